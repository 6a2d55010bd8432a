"""The axis on which a spectrum is pictured: its scale and its limits."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from kfbench.support.errors import InputWarning
from kfbench.support.silence import ignoring

LOG_AXIS_RATIO = 20  # An axis is logarithmic if max |λ| exceeds this multiple of the median.
OFF_AXIS = 0.002  # So large a share of known eigenvalues may lie left of a logarithmic axis.


class Drawable(Protocol):
    """The part of a Spectrum that its picture is drawn from."""

    @property
    def n_nodes(self) -> int: ...
    @property
    def method(self) -> str: ...
    @property
    def known(self) -> np.ndarray: ...
    @property
    def known_from(self) -> float: ...
    @property
    def signed(self) -> bool: ...
    @property
    def has_interval(self) -> bool: ...
    def cdf(self, thresholds: Any) -> Any: ...
    def interval(self, thresholds: Any) -> tuple[Any, Any]: ...
    def quantile(self, levels: Any) -> Any: ...


class Axis(NamedTuple):
    """A Matplotlib `scale`, from `low` to `high`. "symlog" is linear within `unit`."""

    scale: str
    low: float
    high: float
    unit: float = 1.0

    def transform(self, values: Any) -> np.ndarray:
        """Return the positions of some values along the axis, much as Matplotlib would."""
        if self.scale == "symlog":
            return np.arcsinh(np.divide(values, self.unit))
        return np.log10(values) if self.scale == "log" else np.asarray(values)

    def inverse(self, positions: np.ndarray) -> np.ndarray:
        if self.scale == "symlog":
            return self.unit * np.sinh(positions)
        return 10**positions if self.scale == "log" else positions


def axis_for(spectra: Sequence[Drawable]) -> Axis:
    """Return an axis for these spectra: logarithmic if they span decades."""
    with ignoring(InputWarning):
        levels = [0, 0.25, 0.5, 0.75, 1]
        least, *quartiles, top = np.transpose([s.quantile(levels) for s in spectra])
        above_zero = [s.quantile(min(s.cdf(0.0) + 0.5 / s.n_nodes, 1)) for s in spectra]
    typical, low, high = np.median(np.abs(quartiles), axis=0).min(), least.min(), top.max()
    known_from = min(spectrum.known_from for spectrum in spectra)
    if not max(high, -low) > LOG_AXIS_RATIO * typical > 1e-9 * high:
        margin = 0.03 * (high - low or abs(high) or 1)
        return Axis("linear", max(low, known_from) - margin, high + margin)
    if low < -typical / 1000:
        unit = 10.0 ** math.floor(math.log10(typical))
        return Axis("symlog", 1.3 * low, 1.3 * max(high, typical), unit)
    # An estimate's lowest mass may be smoothing, so only known eigenvalues extend the axis far.
    known = np.concatenate([s.known[s.known > 0][int(OFF_AXIS * s.n_nodes) :] for s in spectra])
    least = (known / 2).min(initial=typical / 1e4)
    start = np.clip(min(above_zero) / 2, least, typical / 10)
    return Axis("log", max(known_from, start), 1.3 * high)
