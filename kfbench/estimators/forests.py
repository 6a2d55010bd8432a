"""The method "forests": the paper's coupled Kirchhoff forests and fixed-q reconstruction."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from kfbench.estimators.base import Estimator, estimator
from kfbench.estimators.joint_model import JointModel
from kfbench.estimators.problem import Problem
from kfbench.forests.double_cover import as_laplacians
from kfbench.forests.sampler import Moments, Sampler
from kfbench.matrices.base import StoredMatrix
from kfbench.quadrature.markov_krein import cantelli
from kfbench.reconstruction import fixed_q
from kfbench.reconstruction.interpolation import monotone_cubic
from kfbench.reconstruction.resolvent_moments import MomentEstimates, variance_bound
from kfbench.settings import Settings
from kfbench.spectra.measure import Measure
from kfbench.spectra.records import saved_as
from kfbench.spectra.spectrum import Spectrum, assemble
from kfbench.spectra.uncertainty import CountBounds, TabulatedBounds, Uncertainty

CURVE_KNOTS = 256  # The cubic through the CDF's values at the grid of q is sampled this often.
# The interval gives the prior at most this concentration. Without the control variate, moments are
# too noisy to expose a poor prior.
MAX_PRIOR_CONCENTRATION = 12.0
# The interval's fit takes at most this many values of q for each factor e, and MAX_FITTED_Q in all.
# Closer ones have nearly the same moments and errors, and the fit's memory is quadratic in them.
FITTED_Q_PER_E, MAX_FITTED_Q = 16, 128


@estimator("forests")
class Forests(Estimator):
    """Moments from coupled Kirchhoff forests, and maximum entropy at each q alone."""

    order = 3
    samples = 20
    max_order = 8
    needs = "entries"
    in_paper = True
    options: ClassVar[Mapping[str, Any]] = {"projection": "wolfe"}
    option_choices: ClassVar[Mapping[str, tuple[Any, ...]]] = {
        "projection": ("wolfe", "sdp", "truncate")
    }
    symbols = ("l", "s")
    line_style = ("C0", "-", "o")

    def setup(self) -> None:
        # A Laplacian is its own only part. Another matrix is a signed sum of two graphs' spectra.
        self.shift, self.parts = as_laplacians(self.laplacian)
        self.samplers = [Sampler(laplacian.localised) for _, laplacian in self.parts]

    def sample(self, settings: Settings) -> list[Moments]:
        q = self._grid(settings)
        return [
            sampler.moments(replace(settings, thresholds=q, seed=settings.seed + (k << 64)))
            for k, sampler in enumerate(self.samplers)
        ]

    def reconstruct(self, sampled: list[Moments], settings: Settings) -> Spectrum:
        q, weights = self._grid(settings), np.array([weight for weight, _ in self.parts])
        h = np.tensordot(weights, [moments.mean for moments in sampled], 1)
        matrix, samples = self.laplacian, settings.samples / np.abs(weights).sum()
        cards = sum(moments.cards for moments in sampled)
        projection = settings.options.get("projection", Forests.options["projection"])
        bounds: CountBounds
        if projection == "truncate":
            each = [
                variance_bound(moments.mean, sampler.n, settings.samples)
                for moments, sampler in zip(sampled, self.samplers, strict=True)
            ]
            variances = np.tensordot(weights**2, each, 1)  # They add, even where moments cancel.
            points = self._unshifted(q, settings)
            bounds = TruncationBounds(matrix, q, h, variances, samples, self.shift, points)
        else:
            variances = variance_bound(h, matrix.n, settings.samples)
            bounds = ForestBounds(matrix, q, h, variances)
        return from_moments(
            matrix, q, h, samples, self.shift, bounds, projection, variances, cards=cards
        )

    def _grid(self, settings: Settings) -> np.ndarray:
        """Return the values of q: the paper's, and any other thresholds that were asked for."""
        if self.laplacian.is_laplacian:
            return settings.thresholds
        asked = np.setdiff1d(settings.thresholds, self.laplacian.thresholds) - self.shift
        # After a large shift, the spectrum lies between few of the paper's values. So the matrix's
        # own thresholds are added.
        own, paper = self.laplacian.thresholds - self.shift, self.parts[0][1].thresholds
        grid = np.concatenate([paper[paper < own[-1]], own[own > paper[0]], asked[asked > 0]])
        return np.union1d(grid, own[-1:])

    def _unshifted(self, q: np.ndarray, settings: Settings) -> np.ndarray:
        """Return q + shift, with no rounding error where that is one of the thresholds."""
        thresholds = np.union1d(settings.thresholds, self.laplacian.thresholds)
        exact = dict(zip(thresholds - self.shift, thresholds, strict=True))
        return np.array([exact.get(value, value + self.shift) for value in q])


class LazyBounds(CountBounds):
    """Bounds that are computed on first use, since they cost more than the estimate."""

    @abstractmethod
    def compute(self) -> CountBounds: ...

    def at(self, thresholds: np.ndarray) -> np.ndarray:
        return self._computed.at(thresholds)

    def as_data(self, grid: Callable[[], np.ndarray]) -> CountBounds:
        return self._computed

    @cached_property
    def _computed(self) -> CountBounds:
        return self.compute()


@dataclass(frozen=True, eq=False)
class TruncationBounds(LazyBounds):
    """The Markov–Krein bounds, widened for noise, from those of the moments `h` that are kept.

    The moments are those of the matrix less `shift`·I. Each `q` bounds the count at one of the
    `points`, which are q + shift.
    """

    matrix: StoredMatrix
    q: np.ndarray
    h: np.ndarray
    variances: np.ndarray
    samples: float
    shift: float
    points: np.ndarray

    def compute(self) -> CountBounds:
        n, bound, has_zero = self.matrix.n, self.matrix.bound - self.shift, self.matrix.is_laplacian
        ends = fixed_q.cdf_bounds(
            self.q,
            self.h,
            self.variances,
            bound=bound,
            n=n,
            samples=self.samples,
            has_zero=has_zero,
        )
        return TabulatedBounds(self.points, n * ends, n)


@dataclass(frozen=True, eq=False)
class ForestBounds(LazyBounds):
    """The interval of the joint fit to the moments `h` at each `q`, which have these `variances`.

    The Markov–Krein bounds from the few moments at one q are far wider: see `TruncationBounds`.
    """

    matrix: Any
    q: np.ndarray
    h: np.ndarray
    variances: np.ndarray

    def compute(self) -> CountBounds:
        if not self.matrix.is_laplacian:  # The fit is calibrated on graphs only.
            return CantelliBounds(self.matrix.power_sums)
        _, kept = np.unique(np.floor(FITTED_Q_PER_E * np.log(self.q)), return_index=True)
        kept = kept[:: -(-len(kept) // MAX_FITTED_Q)]
        q, h, variances = self.q[kept], self.h[kept], self.variances[kept]
        # Moments whose q are within a factor e are strongly correlated. In place of a covariance,
        # each variance is multiplied by the number of such moments.
        n_correlated = h.shape[1] * (np.abs(np.log(q) - np.log(q)[:, None]) < 1).sum(axis=1)
        estimates = MomentEstimates(q, h, np.diag((n_correlated[:, None] * variances).ravel()))
        model = JointModel(Problem(self.matrix))
        return FittedBounds(model.spectrum(estimates, MAX_PRIOR_CONCENTRATION))


@saved_as("FittedBounds")
@dataclass(frozen=True, eq=False)
class FittedBounds(CountBounds):
    """The interval of another estimate, the `fit`."""

    fit: Spectrum

    def at(self, thresholds: np.ndarray) -> np.ndarray:
        return self.fit.n_nodes * np.array(self.fit.interval(thresholds))


@saved_as("CantelliBounds")
@dataclass(frozen=True, eq=False)
class CantelliBounds(CountBounds):
    """Cantelli's bounds, from the `power_sums` n, tr M and tr M²."""

    power_sums: np.ndarray

    def at(self, thresholds: np.ndarray) -> np.ndarray:
        _, mean, square = self.power_sums / self.power_sums[0]
        return self.power_sums[0] * cantelli(mean, square - mean**2, thresholds)


def from_moments(
    matrix: StoredMatrix,
    q: np.ndarray,
    h: np.ndarray,
    samples: float | None,
    shift: float = 0.0,
    bounds: CountBounds | None = None,
    projection: str = "wolfe",
    variances: np.ndarray | None = None,
    **info: Any,
) -> Spectrum:
    """Reconstruct the CDF from the moments h(q, k) of the matrix less `shift`·I.

    `samples` sets their variance, and is None if they are exact. Truncation judges them by
    their `variances`, if those are given.
    """
    n, bound, signed = matrix.n, matrix.bound - shift, not matrix.is_laplacian
    fit = fixed_q.reconstruct(
        q,
        h,
        bound=bound,
        n=n,
        samples=samples,
        has_zero=not signed,
        projection=projection,
        variances=variances,
    )
    log_q, distinct = np.unique(np.log(q), return_index=True)
    knots = np.sort(np.append(q, np.exp(np.linspace(log_q[0], log_q[-1], CURVE_KNOTS)[1:-1])))
    curve = monotone_cubic(log_q, fit.cdf[distinct], np.log(knots))
    # Each isolated node has a zero eigenvalue, and the rest of the graph has at least one.
    zeros = 0 if signed else int(np.count_nonzero(matrix.diagonal == 0)) + 1
    cdf = np.append(min(zeros / n, curve[0]), curve)
    measure = Measure.from_cdf(np.append(0, knots) + shift, cdf, n)
    info = {"projections": fit.projections, "fallbacks": fit.fallbacks, **info}
    uncertainty = Uncertainty(bounds, locates_largest=False)
    return assemble(measure, uncertainty, n, signed, info, known_from=float(q[0]) + shift)
