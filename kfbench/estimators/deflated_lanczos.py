"""Lanczos on a reduced matrix, from probes that are orthogonal to its known eigenvectors."""

import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kfbench.ends.account import MAX_RESIDUAL
from kfbench.estimators.capping import Cap, CappedBounds, capped
from kfbench.estimators.costs import MAX_COUNT_SECONDS
from kfbench.estimators.problem import Problem
from kfbench.matrices.base import edges_of
from kfbench.products.probes import ColouringProbes
from kfbench.quadrature.intervals import LanczosRun
from kfbench.quadrature.reference_density import adaptive_expansion
from kfbench.quadrature.smoothing import NEGLIGIBLE_COUNT, smooth, truncated_rules, without_known
from kfbench.quadrature.traces import ControlVariates, GaussTrace, KnownSums
from kfbench.settings import Settings
from kfbench.spectra.measure import RESOLUTION, Measure, rounding_margin
from kfbench.spectra.records import saved_as
from kfbench.spectra.uncertainty import CountBounds, TraceRule, TraceWithKnown
from kfbench.support.errors import InputError, whole_number

# A larger correction of a count, as a share of it, is owed to a few outlying eigenvalues. It says
# nothing of the noise in the others, and is not made.
MOST_CORRECTION = 0.5


class DeflatedLanczos:
    """Lanczos on the reduction of a `problem`, orthogonal to the eigenvectors in `deflated`.

    `span` bounds the eigenvalues that the probes measure, and `known_probed` lists the known ones
    among them. If there is a `cap`, the matrix that is `probed` has its hubs capped.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.matrix, self.reduction = problem, problem.matrix, problem.reduction
        self.deflated: list[Any] = [self.reduction.null_vectors()]
        self.probed, self.known_probed = self.reduction.matrix, self.reduction.known_structural
        self.recurrences = self.probed.recurrences  # Building them is part of set-up.
        self.cap: Cap | None = None
        self.log_det, (low, high) = np.nan, self.reduction.matrix.span
        # A Laplacian's zeros are deflated, so no other eigenvalue may be estimated as 0.
        self.span = (np.finfo(float).eps * high if self.matrix.is_laplacian else low), high

    def with_ends(self, count: int) -> "DeflatedLanczos":
        """Return a copy that deflates the problem's ends, or else about `count` that it locates."""
        count = min(whole_number("ends", count, least=0), self.reduction.n_unknown // 4)
        if not count and not self.problem.ends:
            return self
        if not self.problem.ends and self.problem.costs.factorisation().seconds > MAX_COUNT_SECONDS:
            raise InputError("the option ends needs a stored matrix whose factors do not fill in")
        ends, other = (
            self.problem.ends or self.problem.end_finder.by_factors(count),
            copy.copy(self),
        )
        # An eigenvalue that the structure gives must not be counted twice, and stays probed.
        values, structural = ends.located.values, np.unique(self.known_probed)
        is_new = (np.abs(values[:, None] - structural) > MAX_RESIDUAL * ends.norm).all(axis=1)
        probed = [*ends.span, *values[~is_new]]
        other.span = (
            max(min(probed), self.span[0] if self.matrix.is_laplacian else -np.inf),
            max(probed),
        )
        other.reduction = replace(self.reduction, known_ends=values[is_new])
        other.deflated = [*self.deflated, ends.located.vectors[:, is_new]]
        other.log_det = ends.log_det
        return other

    def with_cap(self, cap: Cap) -> "DeflatedLanczos":
        """Return a copy for the capped Laplacian. Its eigenvectors differ, but for the zeros'."""
        other = copy.copy(self)
        other.cap, other.probed = cap, capped(self.probed, cap)
        other.deflated = [replace(self.reduction, matrix=other.probed).null_vectors()]
        other.known_probed = np.append(self.known_probed, self.reduction.known_ends)
        return other

    def run(self, settings: Settings) -> LanczosRun:
        """Run `settings.order` steps from each of `settings.samples` colouring probes."""
        matrix = self.probed
        probes = ColouringProbes(edges_of(matrix), self.deflated, settings)
        batches = [
            matrix.lanczos(block, settings.order, threads=settings.threads, progress=progress)
            for block, progress in probes
        ]
        n_probed = self.reduction.n_unknown + len(self.known_probed)
        return LanczosRun.of(batches, probes.weights, n_probed)

    def rules(self, run: LanczosRun) -> list[np.ndarray]:
        """Return the pooled Gauss rule, and a few shorter ones to average it with."""
        rules = truncated_rules(run.pooled, run.n)
        for rule in rules:
            rule[0] = rule[0].clip(*self.span)
        return rules

    def controlled(self, rules: list[np.ndarray]) -> list[np.ndarray]:
        """Return the rules with their counts corrected to give tr L and tr L² exactly.

        That about halves the noise of one probe. Colouring probes have little of it left to remove.
        """
        nodes, counts, _ = rules[0]
        deflated = np.empty(0) if self.cap else self.reduction.known_ends
        sums = KnownSums(self.probed.power_sums).without(
            np.append(self.reduction.known_zeros, deflated)
        )
        factors = ControlVariates(nodes, counts, counts, sums).counts / counts
        if np.abs(factors - 1).max() > MOST_CORRECTION:
            return rules
        corrected = [rule.copy() for rule in rules]
        for rule in corrected:
            rule[1] *= np.interp(rule[0], nodes, factors)
            rule[1] *= counts.sum() / rule[1].sum()
        return corrected

    def sums(self) -> KnownSums:
        """Return the exact sums over all the reduced matrix's eigenvalues."""
        # A structural atom at or below 0 would stay in a Gauss rule, and has no logarithm.
        has_log_det = (self.reduction.known_structural > 0).all()
        return KnownSums(self.reduction.matrix.power_sums, self.log_det if has_log_det else np.nan)

    def trace(self, run: LanczosRun, rule: np.ndarray) -> TraceRule:
        """Return the Gauss rule's sums over all the eigenvalues. The matrix must not be capped."""
        # The trace needs no smoothing, so there the structural atoms simply stay in the rule.
        deflated = np.append(self.reduction.known_zeros, self.reduction.known_ends)
        gauss = GaussTrace(rule, run, self.sums().without(deflated), self.span[0])
        not_probed = np.append(self.reduction.known_removed, deflated)
        return TraceWithKnown(gauss, Measure.from_atoms(not_probed))

    def smoothed(self, rules: list[np.ndarray], atoms: np.ndarray) -> Measure:
        """Return the estimate of the unknown eigenvalues, less some `atoms` among them."""
        return smooth(rules, np.append(self.known_probed, atoms), *self._support(rules[0][0]))

    def expanded(self, rules: list[np.ndarray], atoms: np.ndarray) -> Measure:
        """Return what `smoothed` does, but by Chen's adaptive expansion."""
        rule = without_known(rules[0], np.append(self.known_probed, atoms))
        return adaptive_expansion(rule[:, rule[1] > NEGLIGIBLE_COUNT], self._support(rule[0]))

    def _support(self, nodes: np.ndarray) -> tuple[float, float]:
        """Return `span`, cut at 0 if none of the Ritz values `nodes` lies on the other side."""
        low, high = self.span
        rounding = max(RESOLUTION, self.matrix.precision) * np.abs(nodes).max()
        low = max(low, min(nodes[0], 0)) if nodes[0] >= -rounding else low
        high = min(high, max(nodes[-1], 0)) if nodes[-1] <= rounding else high
        return low, high

    def bounds(self, run: LanczosRun) -> CountBounds:
        """Return the bounds on the counts of the unknown eigenvalues."""
        counts = CappedBounds(run, self.cap.hubs) if self.cap else run
        return BoundsWithoutAtoms(counts, Measure.from_atoms(self.known_probed), self.span)


@saved_as("BoundsWithoutAtoms")
@dataclass(frozen=True, eq=False)
class BoundsWithoutAtoms(CountBounds):
    """The bounds of a `run` on eigenvalues within `span`, less the `structural` atoms."""

    run: LanczosRun | CappedBounds
    structural: Measure
    span: tuple[float, float]

    def at(self, thresholds: np.ndarray) -> np.ndarray:
        known, n_unknown = self.structural, self.run.n - self.structural.total
        margin = rounding_margin(thresholds, max(-self.span[0], self.span[1]))
        counts = self.run.at(np.append(known.atoms, thresholds))
        at_atoms, at_thresholds = np.split(counts, [len(known.atoms)], axis=1)
        low, high = at_thresholds - known.count_up_to(thresholds, margin)
        # Near a large atom the bounds are as wide as the atom, since moments cannot tell on which
        # side of the threshold it lies. At the atom itself, the lower bound excludes it and the
        # upper bound includes it, so both are tight. A count never decreases, so that lower
        # bound also holds above the atom, and that upper bound below it.
        for (least, most), atom, count in zip(at_atoms.T, known.atoms, known.counts, strict=True):
            is_above, known_so_far = atom <= thresholds + margin, known.count_up_to(atom)
            low = np.where(is_above, np.maximum(low, least - known_so_far + count), low)
            high = np.where(is_above, high, np.minimum(high, most - known_so_far))
        bounds = np.clip([low, high], 0, n_unknown) * (thresholds + margin >= self.span[0])
        return np.where(thresholds >= self.span[1], n_unknown, bounds)
