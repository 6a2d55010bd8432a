"""The joint fit as a model of a graph: from its structure, and any moments, to a Spectrum.

1. The reduction (structure/reduction.py) gives the known eigenvalues. They stay exact atoms, and
   their share of the moments h(q, k) is subtracted.
2. The reduced matrix is summarised by classes of nodes, which give two priors for the histogram of
   the unknown eigenvalues (reconstruction/priors.py).
3. That histogram is fitted to tr L, tr L² and the moments (reconstruction/joint_fit.py).
4. The interval is the fit's posterior one, widened for features that smooth moments cannot see.
5. That histogram has no resolution where few eigenvalues lie. So "forests-joint" joins it to a
   second fit, of the low end on a logarithmic scale (reconstruction/log_fit.py).

The fit works in units of the matrix's upper bound, so that the eigenvalues lie in [0, 1]. The
fit's own constants were chosen for accuracy on 25 graphs. Those below were chosen separately, for
the intervals' coverage on 39: see docs/intervals.md.
"""

from dataclasses import dataclass

import numpy as np

from kfbench.estimators.problem import Problem
from kfbench.quadrature.markov_krein import cantelli
from kfbench.reconstruction import joint_fit
from kfbench.reconstruction.log_fit import log_fit
from kfbench.reconstruction.priors import ClassSummary, priors
from kfbench.reconstruction.resolvent_moments import MomentEstimates
from kfbench.spectra.joining import Part, joined, log_grid
from kfbench.spectra.measure import Measure
from kfbench.spectra.records import saved_as
from kfbench.spectra.spectrum import Spectrum
from kfbench.spectra.uncertainty import SIDES, BoundsWithin, CountBounds, Z
from kfbench.structure.node_classes import summarise_classes

# A prior's *concentration* is its weight, as an equivalent number of draws from the true
# distribution. For the interval, though not for the estimate, it is capped at this.
DEFAULT_MAX_CONCENTRATION = 150.0
# If this share of the nodes are in one class, the graph may be symmetric, with large atoms that no
# moment of low order shows. The prior is then worth only REGULAR_CONCENTRATION.
REGULAR_SHARE, REGULAR_CONCENTRATION = 0.98, 3.0
# Identical branches have the same eigenvalues. So the interval allows for a hidden atom with this
# multiplicity for each leaf of the commonest kind.
ATOM_PER_LEAF = 1 / 3
# In a normalised Laplacian, nodes with nearly the same neighbours put a peak of eigenvalues near 1.
# The interval is widened by up to PEAK of the unknown eigenvalues on the side that a peak would
# cause, and by half that on the other. This decays exponentially with the distance from 1, over
# PEAK_WIDTH standard deviations of the spectrum.
PEAK, PEAK_WIDTH = 0.35, 0.5
# At the low end, the histogram's standard error is taken as its interval's width over this. A
# higher value gives the histogram more weight against the log fit.
WIDTH_PER_ERROR = 5


class JointModel:
    """The eigenvalues that a graph's structure determines, and priors for the others."""

    def __init__(self, problem: Problem) -> None:
        self.reduction, self.unit = problem.reduction, problem.matrix.bound
        self.n = problem.matrix.n
        if self.reduction.n_unknown:
            self.classes = summarise_classes(self.reduction, self.unit)
            self.bin_edges, self.priors = priors(self.classes)

    def spectrum(
        self,
        estimates: MomentEstimates | None = None,
        max_concentration: float = DEFAULT_MAX_CONCENTRATION,
        fits_low_end: bool = False,
    ) -> Spectrum:
        """Fit the unknown eigenvalues. `max_concentration` caps the priors' weight in the interval.

        Without `estimates` nothing tests the priors, so there is no interval.
        """
        if not self.reduction.n_unknown:
            return self.reduction.spectrum(Measure(), fallbacks=0)
        classes, bin_edges, n = self.classes, self.bin_edges, self.reduction.n_unknown
        if classes.sizes.max() > REGULAR_SHARE * classes.sizes.sum():
            max_concentration = min(max_concentration, REGULAR_CONCENTRATION)
        moments = estimates and estimates.without(self.reduction.known, self.n)
        observed = moments and self._observations(moments)
        mean, variance = classes.mean_and_variance
        fit = joint_fit.fit(bin_edges, self.priors, mean, variance, observed, max_concentration)
        # An upper tail with less than half an eigenvalue is cut off, but the largest eigenvalue is
        # at least the largest diagonal entry.
        end = np.interp(1 - 0.5 / n, fit.cdf, bin_edges)
        end = np.clip(end, self.reduction.matrix.diagonal.max() / self.unit, classes.upper_bound)
        knots = np.append(bin_edges[bin_edges < end], end)
        cumulative = np.append(np.minimum(n * fit.cdf[: len(knots) - 1], n - 0.5), n)
        # The entries tell a normalised Laplacian, even if it has been reduced.
        normalized = self.unit == 2 and bool(np.median(self.reduction.matrix.diagonal) == 1)
        bounds: CountBounds | None
        bounds = estimates and JointBounds(fit, bin_edges, classes, self.unit, normalized)
        unknown = Measure(knots * self.unit, cumulative)
        if fits_low_end and moments and bounds and (low := log_fit(moments, n, self.unit)):
            grid = log_grid(low.knots[0], low.knots[-1])
            bulk = Part(unknown, grid, np.ptp(bounds.at(grid), axis=0) / WIDTH_PER_ERROR)
            unknown = joined([bulk, low.part(Measure())], unknown.ends)
            bounds = BoundsWithin(low.bounds(Measure(), n), bounds)
        return self.reduction.spectrum(unknown, bounds, fallbacks=fit.fallbacks)

    def _observations(self, moments: MomentEstimates) -> joint_fit.Observations:
        """Return the moments in the fit's units."""
        n_q, order = moments.h.shape
        q, k = np.repeat(moments.q, order) / self.unit, np.tile(np.arange(1, order + 1), n_q)
        return joint_fit.Observations(q, k, moments.h.ravel(), moments.covariance)


@saved_as("JointBounds")
@dataclass(frozen=True, eq=False)
class JointBounds(CountBounds):
    """The posterior interval of a `fit` at its `bin_edges`, with allowances for hidden features."""

    fit: joint_fit.JointFit
    bin_edges: np.ndarray
    classes: ClassSummary
    unit: float
    normalized: bool

    def at(self, thresholds: np.ndarray) -> np.ndarray:
        x, n = thresholds / self.unit, self.classes.unknown
        mean, variance = self.classes.mean_and_variance
        hidden = np.full((2, len(x)), ATOM_PER_LEAF * self.classes.similar_leaves / n)
        if self.normalized:
            width = PEAK_WIDTH * self.unit * variance**0.5 or 1
            peak = PEAK * np.exp(-np.abs(thresholds - 1) / width)
            hidden += peak * np.where([thresholds < 1, thresholds >= 1], 1, 0.5)
        # The last term allows for the true CDF's steps of one eigenvalue.
        radius = np.hypot(Z * np.interp(x, self.bin_edges, self.fit.std), hidden) + 1 / n
        bounds = np.interp(x, self.bin_edges, self.fit.cdf) + SIDES * radius
        bounds = bounds.clip(*cantelli(mean, variance, x))
        return n * np.where(x >= self.classes.upper_bound, 1, bounds)
