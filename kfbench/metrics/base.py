"""What a metric is, and how one is declared."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from kfbench.spectra.spectrum import Spectrum
from kfbench.support.errors import InputError, InputWarning, finite_list
from kfbench.support.registry import Registry, check_name
from kfbench.support.silence import ignoring

MAX_TARGETS = 6  # Each has a column in the ranking, and a panel in a figure.
WORST = 1e6  # An error that is larger, or is not a number, is scored as this.

Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Metric:
    """A registered metric. `metric` describes the fields."""

    name: str
    function: Callable[[Spectrum, Spectrum], float]
    targets: tuple[float, ...]
    title: str

    def of(self, estimate: Spectrum, truth: Spectrum) -> float:
        """Return an estimate's error. It is scored even where its method warns of a guess."""
        with (
            ignoring(InputWarning),
            np.errstate(all="ignore"),
        ):
            error = np.asarray(self.function(estimate, truth))[()]
        if not isinstance(error, Real) or error < 0:
            raise InputError(
                f"the metric {self.name} must return one number, not negative; got {error!r:.60}"
            )
        return float(error) if error < WORST else WORST


METRICS: Registry[Metric] = Registry("metric", "kfbench.metrics")


def metric(
    name: str, targets: Sequence[float], *, title: str | None = None
) -> Callable[[Function], Function]:
    """Return a decorator that registers a function as a metric of the benchmark.

    The decorated function is given two Spectrum objects, an estimate and the truth. It returns the
    estimate's error: a number that is not negative, and is lower for a better estimate.

    Parameters
    ----------
    name : str
        What a spec's `metric` and `--metric` call it, and its column in the summary. A built-in
        name is refused.
    targets : sequence of float
        The errors at which methods are ranked: from one to six positive numbers.
    title : str, optional
        What figures and reports call it. By default its name.

    Returns
    -------
    callable
        A decorator, which returns the function unchanged.

    Examples
    --------
    >>> import kfbench
    >>> @kfbench.metric("median_error", targets=[0.01, 0.001])
    ... def median_error(estimate, truth):
    ...     return abs(estimate.quantile(0.5) / truth.quantile(0.5) - 1)
    """
    check_name(name)
    levels = sorted(set(finite_list("targets", targets).tolist()), reverse=True)
    if levels[-1] <= 0 or len(levels) > MAX_TARGETS:
        raise InputError(f"targets must be at most {MAX_TARGETS} positive errors; got {targets}")

    def register(function: Function) -> Function:
        if not callable(function):
            raise InputError(f"the metric {name!r} must be a function of two Spectrum objects")
        item = Metric(name, function, tuple(levels), str(title or name))
        METRICS.add(name, item, getattr(function, "__module__", None) or "")
        return function

    return register
