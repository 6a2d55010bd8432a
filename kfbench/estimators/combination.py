"""One estimate from a deflated Lanczos run and from what is added to it, each where it is best.

- *Atoms.* Patches of the graph give the values of localised eigenvalues (structure/localised.py),
  and the run weighs them (quadrature/christoffel.py). They are taken out before any smoothing.
- *Hubs.* A second run, with the hubs capped, resolves the bulk more finely (capping.py).
- *The low end.* Forests give the moments below the first Gauss nodes (low_end.py), for the log fit
  (reconstruction/log_fit.py).

The counts are averaged with their inverse variances as weights (spectra/joining.py), and the
interval is the intersection of the intervals.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from kfbench.estimators.capping import Cap, cap_for
from kfbench.estimators.costs import patches_within
from kfbench.estimators.deflated_lanczos import DeflatedLanczos
from kfbench.estimators.low_end import forest_moments_below, rule_moments
from kfbench.quadrature.christoffel import christoffel, weighed_atoms
from kfbench.quadrature.intervals import LanczosRun
from kfbench.quadrature.smoothing import without_known
from kfbench.reconstruction.log_fit import LogFit, log_fit
from kfbench.reconstruction.resolvent_moments import MomentEstimates
from kfbench.settings import Settings
from kfbench.spectra.joining import Part, joined, log_grid
from kfbench.spectra.measure import Measure, no_values, rounding_margin
from kfbench.spectra.uncertainty import (
    BoundsWithin,
    CdfTrace,
    CountBounds,
    NarrowerTrace,
    TraceRule,
    TraceWithKnown,
)
from kfbench.structure.localised import localised_eigenvalues
from kfbench.support.errors import InputError, whole_number

CAPPED_STEPS = 2  # The capped run has one probe, and this many times the steps of the other.
MOST_HUBS, MOST_FORESTS = 0.5, 8
# The forests, and the search for localised eigenvalues, may take these shares of the time that
# Lanczos is expected to take. With fewer than FEWEST_PATCHES there is no search.
FORESTS_SHARE, PATCHES_SHARE = 0.75, 0.06
FEWEST_PATCHES, MOST_PATCHES = 16, 128
# The Markov–Krein bounds are typically this many times as wide as a smoothed rule's error.
WIDTH_PER_ERROR = 10


@dataclass(frozen=True, eq=False)
class Probed:
    """A `run` of a DeflatedLanczos."""

    lanczos: DeflatedLanczos
    run: LanczosRun

    @cached_property
    def rules(self) -> list[np.ndarray]:
        return self.lanczos.rules(self.run)

    def measure(self, taken: np.ndarray, is_adaptive: bool) -> Measure:
        """Return the estimate of the unknown eigenvalues, less those that are `taken` out."""
        lanczos, rules = self.lanczos, self.rules
        if self.run.probes == 1 and self.run.order > 2:
            rules = lanczos.controlled(rules)
        return lanczos.expanded(rules, taken) if is_adaptive else lanczos.smoothed(rules, taken)

    def part(self, measure: Measure) -> Part:
        """Return the run's `measure` with its errors: from the rule, the probes and any cap."""
        (nodes, weights, _), cap = self.rules[0], self.lanczos.cap
        grid = log_grid(nodes[0] / 100, self.lanczos.span[1])
        counts = measure.count_up_to(grid)
        # Beside a gap the bounds are narrow, but smoothing moves part of a node's weight there.
        widths = np.maximum(christoffel(self.run, grid), np.interp(grid, nodes, weights))
        variances = (widths / WIDTH_PER_ERROR) ** 2
        variances += 2 * counts * (1 - counts / measure.total) / self.run.probes
        if cap:  # Its bias is a guess, which reaches the bound at the cap itself.
            variances += (counts.clip(max=cap.hubs) * (grid / cap.level).clip(max=1)) ** 2
        return Part(measure, grid, np.sqrt(variances.clip(0)))


class Combination:
    """The runs and the forests that the `settings` and their options ask for, once sampled.

    `main` is the run on the matrix itself, and `runs` has the capped one after it, if there is one.
    """

    def __init__(self, lanczos: DeflatedLanczos, settings: Settings) -> None:
        forests, hubs, self.smoothing = _checked_options(settings, lanczos.matrix.is_laplacian)
        self.lanczos = lanczos = lanczos.with_ends(settings.options.get("ends", 0))
        costs, order = lanczos.problem.costs, settings.order
        seconds = costs.stepping(order, settings.samples)
        cap = cap_for(lanczos.probed, hubs) if hubs else Cap(np.inf, 0)
        # The progress is shared between the runs by their expected times.
        share = seconds / (seconds + bool(cap.hubs) * costs.stepping(CAPPED_STEPS * order, 1))
        first = replace(settings, progress=lambda done: settings.progress(share * done))
        self.main = Probed(lanczos, lanczos.run(first))
        self.runs = [self.main]
        # The other samples have a stream of their own.
        other = replace(settings, samples=1, seed=settings.seed + (1 << 64))
        if cap.hubs:
            capped = lanczos.with_cap(cap)
            second = replace(
                other,
                order=CAPPED_STEPS * order,
                progress=lambda done: settings.progress(1 - (1 - share) * (1 - done)),
            )
            self.runs.append(Probed(capped, capped.run(second)))
        products = sum(each.run.order * each.run.probes for each in self.runs)
        self.work: dict[str, Any] = {"products": products}

        patches = min(patches_within(PATCHES_SHARE * seconds), MOST_PATCHES)
        self.seen = Measure()
        if costs.is_stored and patches >= FEWEST_PATCHES and lanczos.problem.reduction.seeks_atoms:
            self.seen = localised_eigenvalues(lanczos.probed, patches)

        self.moments: MomentEstimates | None = None
        if forests:
            zeros = int(np.count_nonzero(lanczos.reduction.known == 0))
            rule = Measure.from_atoms(*self.runs[-1].rules[0][:2])
            self.moments, self.work["cards"] = forest_moments_below(
                lanczos.matrix, rule, zeros, replace(other, order=forests), FORESTS_SHARE * seconds
            )

    @cached_property
    def atoms(self) -> np.ndarray:
        """The unknown eigenvalues that are localised, each as often as the runs suggest."""
        if not len(self.seen.atoms):
            return no_values()
        sharpest, values = self.runs[-1], self.seen.atoms
        low, high = self.lanczos.span
        # Near a cap, the capped nodes have eigenvalues of their own.
        if cap := sharpest.lanczos.cap:
            high = cap.level / 2
        if self.lanczos.matrix.is_laplacian:  # A patch that is a whole component has a zero.
            low = max(low, float(rounding_margin(0, self.lanczos.matrix.norm)))
        is_inside = (low <= values) & (values <= high + rounding_margin(high, abs(high)))
        seen = Measure(atoms=values[is_inside], counts=self.seen.counts[is_inside])
        known = Measure.from_atoms(sharpest.lanczos.known_probed)
        atoms = weighed_atoms(sharpest.run, sharpest.rules[0][0], seen, known)
        return atoms if len(atoms) < self.lanczos.reduction.n_unknown else no_values()

    def measure(self, known_counted: np.ndarray | tuple[()] = ()) -> Measure:
        """Return the estimate of the unknown eigenvalues, less any that are `known_counted`."""
        atoms = self.atoms
        for value in np.unique(known_counted):
            atoms = atoms[np.abs(atoms - value) > rounding_margin(value, self.lanczos.matrix.norm)]
        taken = np.append(atoms, known_counted)
        measures = [each.measure(taken, self.smoothing == "adaptive") for each in self.runs]
        if len(measures) > 1 or self._low:
            parts = [each.part(part) for each, part in zip(self.runs, measures, strict=True)]
            if self._low:
                known = np.append(self.lanczos.reduction.known_ends, taken)
                parts.append(self._low.part(Measure.from_atoms(known)))
            measures = [joined(parts, self.lanczos.span)]
        return measures[0] + Measure.from_atoms(atoms)

    @property
    def has_true_atoms(self) -> bool:
        """Whether the estimate's atoms are eigenvalues. Smoothing leaves only converged nodes."""
        return self.smoothing != "adaptive"

    @property
    def bounds(self) -> CountBounds:
        """The bounds on the counts of the unknown eigenvalues."""
        bounds, *others = (each.lanczos.bounds(each.run) for each in self.runs)
        if self.moments and self._low:
            reduction = self.lanczos.reduction
            ends = Measure.from_atoms(reduction.known_ends)
            others.append(self._low.bounds(ends, reduction.n_unknown))
        for likely in others:
            bounds = BoundsWithin(likely, bounds)
        return bounds

    def trace(self, unknown: Measure, bounds: CountBounds) -> TraceRule:
        """Return the main run's Gauss rule, or the CDF's integral where that knows more."""
        gauss = self.lanczos.trace(self.main.run, self.main.rules[0])
        if not self.moments and len(self.runs) == 1:
            return gauss
        known = Measure.from_atoms(self.lanczos.reduction.known)
        by_cdf = TraceWithKnown(CdfTrace(unknown, bounds, is_logarithmic=True), known)
        return NarrowerTrace(gauss, by_cdf, sees_lower=bool(self.moments and self._low))

    @cached_property
    def _low(self) -> LogFit | None:
        """The log fit of the unknown eigenvalues and the located ends, which continue them."""
        reduction, matrix = self.lanczos.reduction, self.lanczos.matrix
        n = reduction.n_unknown + len(reduction.known_ends)
        if self.moments:
            known = replace(reduction, known_ends=no_values()).known
            return log_fit(self.moments.without(known, matrix.n), n, matrix.bound)
        if self.smoothing != "log":
            return None
        sharpest = self.runs[-1]
        nodes, counts, _ = without_known(sharpest.rules[0], sharpest.lanczos.known_probed)
        rule = Measure.from_atoms(nodes, counts) + Measure.from_atoms(reduction.known_ends)
        return log_fit(rule_moments(rule, sharpest.run.probes), n, matrix.bound)


def _checked_options(settings: Settings, is_laplacian: bool) -> tuple[int, float, str]:
    """Return the options forests, hubs and smoothing."""
    options = settings.options
    forests = whole_number("the option forests", options.get("forests", 0), 0, MOST_FORESTS)
    hubs, smoothing = options.get("hubs", 0), options.get("smoothing", "linear")
    if isinstance(hubs, bool) or not isinstance(hubs, Real) or not 0 <= float(hubs) <= MOST_HUBS:
        raise InputError(
            f"the option hubs must be a share of the nodes, from 0 to {MOST_HUBS}; got {hubs!r:.60}"
        )
    if not is_laplacian and (forests or hubs or smoothing == "log"):
        raise InputError(
            'the options forests, hubs and smoothing="log" need the entries of a Laplacian, and '
            "this is another matrix, or an operator"
        )
    return forests, float(hubs), smoothing
