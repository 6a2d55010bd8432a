"""The method "inertia": exact counts of eigenvalues, by spectrum slicing.

By Sylvester's law of inertia, the number of eigenvalues below t is the number of negative pivots
in a factorisation LDLᵀ of the matrix less t·I. Such a threshold is a *cut*, and the range between
two neighbouring cuts is a *slice*. A count is kept only if iterative refinement verifies its
factorisation (factors/ldl.py); close to an eigenvalue it may only be bracketed.

1. The reduction (structure/reduction.py) takes out the eigenvalues that structure determines.
2. A short run of "slq-deflated" gives a rough CDF, the *guide*. It also locates the lowest few
   eigenvalues, as many as the option `ends` says, and the highest.
3. The count is made exact at each threshold that was asked for. Then about `order` more
   factorisations split the fullest slices, at the guide's medians (factors/slicing.py).
4. The estimate is the guide, rescaled in each slice to the exact count. The interval at a threshold
   is the *bracket*: the counts at the cuts on either side of it.
"""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from kfbench.estimators.base import estimator
from kfbench.estimators.combination import Combination
from kfbench.estimators.costs import MAX_COUNT_SECONDS
from kfbench.estimators.deflated_lanczos import DeflatedLanczos
from kfbench.estimators.problem import Problem
from kfbench.estimators.running import StructuredEstimator
from kfbench.factors.slicing import Slices
from kfbench.matrices.base import THRESHOLD_COUNT
from kfbench.quadrature.smoothing import match_counts
from kfbench.quadrature.traces import SliceTrace
from kfbench.settings import Settings
from kfbench.spectra.measure import Measure, multiplicities, rounding_margin
from kfbench.spectra.records import saved_as
from kfbench.spectra.spectrum import Spectrum
from kfbench.spectra.uncertainty import CountBounds, TraceRule, TraceWithKnown
from kfbench.support.errors import InputError
from kfbench.support.machine import memory

BYTES_PER_ENTRY = 48  # For an entry of the factor, with the copies made in reading the pivots.
GUIDE_STEPS, GUIDE_PROBES = 60, 8  # The guide only places the cuts, so a short run is enough.
# A known eigenvalue that makes up this share of the spectrum often has further copies, which the
# reduction cannot see. So it is tried as a cut: at most one for every 20 factorisations allowed.
LARGE_ATOM = 0.005


@saved_as("Bracket")
@dataclass(frozen=True, eq=False)
class Bracket(CountBounds):
    """Bounds from the exact `cumulative` counts at the `cuts`. `norm` sets the rounding margin."""

    cuts: np.ndarray
    cumulative: np.ndarray
    norm: float

    def at(self, thresholds: np.ndarray) -> np.ndarray:
        margin = rounding_margin(thresholds, self.norm)
        next_cut = np.searchsorted(self.cuts, thresholds + margin, side="right")
        return self.cumulative.take([next_cut - 1, next_cut], mode="clip")


class SlicingResult(NamedTuple):
    """The `guide`, the `rough` estimate that it gave, and the exact counts that followed."""

    guide: Combination
    rough: Measure
    bracket: Bracket
    factorisations: int


@estimator("inertia")
class Inertia(StructuredEstimator):
    """Exact counts by sparse LDLᵀ: at the thresholds, and at `order` more."""

    order = 100
    knob = "order"
    needs = "entries"
    random = False
    options: ClassVar[dict[str, Any]] = {"ends": 8}
    counters = ("products", "factorisations")
    line_style = ("C4", "-", "P")

    @classmethod
    def cost(cls, problem: Problem, order: int, samples: int) -> float:
        return (order + THRESHOLD_COUNT) * problem.costs.factorisation().seconds

    def setup(self) -> None:
        entries, self.count_seconds = self.problem.costs.factorisation()
        refusal = "the factors fill in, so each exact count would {}: use slq-deflated"
        if self.count_seconds > MAX_COUNT_SECONDS:
            raise InputError(refusal.format(f"take over {MAX_COUNT_SECONDS:.0f} s"))
        if (size := BYTES_PER_ENTRY * entries) > memory() / 2:
            raise InputError(refusal.format(f"need {size / 1e9:.3g} GB, over half the memory"))
        self.lanczos = DeflatedLanczos(self.problem)

    def allocate(self, settings: Settings) -> tuple[Settings, np.ndarray, int]:
        """Return the guide's settings, the thresholds to cut at, and the extra factorisations."""
        guide_settings = Settings(GUIDE_STEPS, GUIDE_PROBES, threads=settings.threads)
        return guide_settings, settings.asked, settings.order

    def sample(self, settings: Settings) -> SlicingResult:
        guide_settings, asked, extra = self.allocate(settings)
        # The progress is shared between Lanczos and the counts by their expected times.
        probing = self.problem.costs.stepping(guide_settings.order, guide_settings.samples)
        seconds = probing + (len(asked) + extra) * self.count_seconds

        def report(probed: float, counted: int = 0) -> None:
            settings.progress(min((probed * probing + counted * self.count_seconds) / seconds, 1))

        options = {**self.options, **settings.options}
        guide = Combination(self.lanczos, replace(guide_settings, progress=report, options=options))
        lanczos, reduction, norm = guide.lanczos, guide.lanczos.reduction, self.laplacian.norm
        slices = Slices(
            reduction.matrix, reduction.known_remaining, lanczos.span, norm, self.count_seconds
        )
        slices.cut_at_all(asked, lambda done: report(1, done))
        values, counts = multiplicities(np.sort(np.append(reduction.known, guide.atoms)))
        ranked = np.argsort(-counts)[: extra // 20]
        large = values[ranked[counts[ranked] > LARGE_ATOM * self.laplacian.n]].tolist()
        rough = guide.measure()
        slices.refine(extra, rough, large, lambda done: report(1, len(asked) + done))
        bracket = Bracket(np.array(slices.cuts), np.array(slices.cumulative), norm)
        return SlicingResult(guide, rough, bracket, slices.factorisations)

    def reconstruct(self, sliced: SlicingResult, settings: Settings) -> Spectrum:
        reduction = sliced.guide.lanczos.reduction
        cuts, cumulative = sliced.bracket.cuts, sliced.bracket.cumulative
        # A repeated cut is an eigenvalue that the counts confirm, so the guide must not hold it.
        known_counted = np.repeat(cuts[1:], np.diff(cumulative) * (np.diff(cuts) == 0))
        rough = sliced.guide.measure(known_counted) if len(known_counted) else sliced.rough
        unknown = match_counts(rough, cuts, cumulative)
        bounds = self.bounds(sliced)
        trace = self.trace(sliced, unknown, bounds)
        info = {**sliced.guide.work, "factorisations": sliced.factorisations}
        has_true_atoms = sliced.guide.has_true_atoms
        return reduction.spectrum(unknown, bounds, trace, known_counted, has_true_atoms, **info)

    def bounds(self, sliced: SlicingResult) -> CountBounds:
        """Return the bounds on the counts of the unknown eigenvalues."""
        return sliced.bracket

    def trace(self, sliced: SlicingResult, unknown: Measure, bounds: CountBounds) -> TraceRule:
        """Return the rule for sums over all the eigenvalues."""
        lanczos, reduction = sliced.guide.lanczos, sliced.guide.lanczos.reduction
        sums = lanczos.sums().without(reduction.known_remaining)
        rule = SliceTrace(unknown, sliced.bracket.cuts, sums)
        return TraceWithKnown(rule, Measure.from_atoms(reduction.known))
