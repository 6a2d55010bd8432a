"""Write the exact counts that ship with kfbench: python speed/ship_counts.py [NETWORK ...].

They are those of the networks of the spec `real-large`, for both Laplacians. Each is the inertia of
a factorisation that iterative refinement has verified (kfbench/factors/ldl.py). Where the factors
fill in, MUMPS makes them. Every count goes to the disk cache, so an interrupted run resumes.
"""

import json
import sys
import warnings
from importlib.util import find_spec
from typing import Any

import numpy as np

import kfbench
from kfbench.bench.specs.reading import read_spec
from kfbench.bench.tasks.counts import Counts, as_text, counts_path, matched, mismatch
from kfbench.estimators.problem import Problem
from kfbench.estimators.running import PreparedMethod
from kfbench.estimators.slq_deflated import SlqDeflated
from kfbench.factors.ldl import ShiftedLDL
from kfbench.inputs.objects import as_matrix
from kfbench.matrices.base import StoredMatrix
from kfbench.metrics.errors import BULK_LEVELS, LOW_COUNT, LOW_POINTS
from kfbench.settings import Settings
from kfbench.spectra.measure import multiplicities
from kfbench.spectra.spectrum import parts_of
from kfbench.support.atomic import read_cached, write_cached
from kfbench.support.fingerprint import fingerprint
from kfbench.support.machine import cache_folder

MAX_OWN_SECONDS = 1.0  # If one of our own factorisations is predicted to take longer, use MUMPS.
# MUMPS delays a pivot that is below this share of its column. Its default of 0.01 doubles the time
# near an atom, for a stability that the verification makes needless.
PIVOT_TOLERANCE = 1e-6
# A point lies this share of a repeated eigenvalue above it. Nearer, more counts fail verification.
OFFSET = 1e-6
# A point's count may miss its rank by this share of n in the bulk, and of the rank at the low end.
# Both are well within the spacing of the ranks. Less would take more factorisations.
BULK_TOLERANCE, LOW_TOLERANCE = 0.004, 0.1
# If so many guesses miss a rank, the guide has overlooked an atom, and bisection takes over.
GUESSES, MAX_ATTEMPTS = 3, 50
# The guide is a Lanczos run of at most so many steps, and so many steps times rows: some seconds.
GUIDE_STEPS, GUIDE_WORK, GUIDE_PROBES = 3000, 200_000_000, 8
NEEDS_MUMPS = (
    "needs MUMPS, since its factors fill in, so its counts are left as they were. "
    "kfbench/bench/exact_spectra/README.md says how to install conda-forge's python-mumps."
)


class MumpsLDL(ShiftedLDL):
    """ShiftedLDL with the multifrontal factorisation of MUMPS, which pivots and uses BLAS."""

    def factor(self, threshold: float | np.ndarray) -> np.ndarray:
        """Factor the shifted matrix, and return the signs of the pivots, in no particular order."""
        import mumps

        self.upper.data[self.upper.indptr[1:] - 1] = self.diagonal - threshold
        is_analysed, n = self.solver is not None, len(self.diagonal)
        self.solver = self.solver or mumps.Context()
        self.solver.set_matrix(self.upper, symmetric=True)
        try:
            self.solver.factor(
                ordering="amf", pivot_tol=PIVOT_TOLERANCE, reuse_analysis=is_analysed
            )
        except mumps.MUMPSError as error:
            if error.error != -10:  # That code means a singular matrix.
                raise
            return np.zeros(1)
        negative = (n - self.solver.signature(discard_factors=False)) // 2
        return np.repeat([-1, 1], [negative, n - negative])


class Counter:
    """The search for a Laplacian's points. `found` has the count at each point tried so far."""

    def __init__(self, problem: Problem, solver: type[ShiftedLDL]) -> None:
        matrix, reduction = problem.matrix, problem.reduction
        self.ldl, self.removed = solver(reduction.matrix), np.sort(reduction.known_removed)
        self.found = {0.0: int(np.count_nonzero(reduction.known == 0)), matrix.bound: matrix.n}
        steps = min(GUIDE_STEPS, GUIDE_WORK // reduction.matrix.n, reduction.matrix.n)
        run = PreparedMethod(SlqDeflated, problem).estimate(Settings(steps, GUIDE_PROBES, 0))
        self.guide = parts_of(run)[0]
        self.path = cache_folder() / "counts" / matrix.content_hash()
        self.stamp = fingerprint("kfbench.factors.ldl", "kfbench.structure.reduction")
        self.cached: dict[float, Any] = dict(json.loads(read_cached(self.path, self.stamp) or "[]"))

    def count(self, point: float) -> int | None:
        """Return the number of eigenvalues up to `point`, or None if it cannot be verified."""
        if point not in self.found:
            if point not in self.cached:
                self.cached[point] = self.ldl.count(point)
                write_cached(self.path, json.dumps([*self.cached.items()]).encode(), self.stamp)
            if self.cached[point] is None:
                return None
            self.found[point] = self.cached[point] + int(self.removed.searchsorted(point, "right"))
        return self.found[point]

    def beside(self, value: float, side: int) -> float:
        """Count at a point just to one `side` of a value, as near as is safe, and return it."""
        for offset in OFFSET * 3.0 ** np.arange(6):
            if self.count(point := float(f"{value * (1 + side * offset):.8g}")) is not None:
                return point
        sys.exit(f"no count near {value} can be verified")

    def bracket(self, rank: float) -> tuple[float, float]:
        """Return the nearest points so far below and above the eigenvalue of this rank."""
        below = max(point for point, count in self.found.items() if count < rank)
        return below, min(point for point in self.found if point > below)

    def above_atom(self, rank: float) -> float | None:
        """Return the point just above the eigenvalue of this rank, if counts have located it."""
        low, high = self.bracket(rank)
        return high if high - low <= 5 * OFFSET * high else None

    def point_for(self, rank: float, tolerance: float) -> float:
        """Return a point whose count is within `tolerance` of `rank`, or else `above_atom`."""
        for attempt in range(MAX_ATTEMPTS):
            if point := self.above_atom(rank):
                return point
            guess = sum(self.bracket(rank)) / 2
            if attempt < GUESSES:
                measure = matched(self.guide, *np.transpose(sorted(self.found.items())))
                guess = float(measure.quantile(np.array(rank / measure.total)))
            if abs(self.found[point := self.beside(guess, 1)] - rank) <= tolerance:
                return point
        return self.bracket(rank)[1]  # No nearer point is safe.


def exact_counts(problem: Problem, solver: type[ShiftedLDL] = ShiftedLDL) -> Counts:
    """Count a Laplacian's eigenvalues at its thresholds, its bulk quantiles and its low end."""
    counter, n = Counter(problem, solver), problem.matrix.n
    thresholds = problem.matrix.thresholds.tolist()
    for threshold in thresholds:
        if counter.count(threshold) is None:
            sys.exit(f"the count at the threshold {threshold} cannot be verified")
    values, copies = multiplicities(np.sort(problem.reduction.known))
    for atom in values[(copies > BULK_TOLERANCE * n) & (values > 0)]:
        counter.beside(atom, -1)
        counter.beside(atom, 1)
    near = {rank: counter.point_for(rank, BULK_TOLERANCE * n) for rank in BULK_LEVELS * n}
    # A later search may have located the atom on which an earlier quantile falls.
    bulk = [counter.above_atom(rank) or point for rank, point in near.items()]
    ranks = np.geomspace(n / LOW_COUNT, LOW_COUNT, LOW_POINTS).round()
    low = {counter.point_for(counter.found[0] + rank, LOW_TOLERANCE * rank) for rank in ranks}
    others = counter.found.keys() - {*thresholds, *bulk, *low}
    by_use = {"thresholds": thresholds, "bulk": bulk, "low": low, "other": others}
    rows = sorted((point, use) for use, points in by_use.items() for point in points)
    points, uses = map(np.array, zip(*rows, strict=True))
    return Counts(uses, points, np.array([counter.found[point] for point in points]))


def ship(label: str, matrix: StoredMatrix) -> str | None:
    """Write a Laplacian's counts, or else return why they were not written."""
    title = f"{label}, {'normalized' if matrix.normalized else 'plain'} Laplacian"
    problem = Problem(matrix)
    fills_in = problem.costs.factorisation().seconds > MAX_OWN_SECONDS
    if fills_in and not find_spec("mumps"):
        return f"{title}, {NEEDS_MUMPS}"
    counts = exact_counts(problem, MumpsLDL if fills_in else ShiftedLDL)
    if fault := mismatch(matrix, counts):
        return f"the counts of {title}, {fault}"
    counts_path(matrix).write_text(as_text(counts, title), encoding="utf-8", newline="\n")
    print(counts_path(matrix).name, title, f"{len(set(counts.points))} points", flush=True)
    return None


if __name__ == "__main__":
    warnings.simplefilter("ignore", kfbench.InputWarning)
    networks = {f.label: f.download for f in read_spec("real-large").families if f.download}
    if unknown := set(sys.argv[1:]) - networks.keys():
        sys.exit(f"there is no network {min(unknown)}; choose from {', '.join(networks)}")
    failures = []
    for name in sys.argv[1:] or networks:
        graph = networks[name].read()
        failures += [ship(name, as_matrix(graph, normalized)) for normalized in (False, True)]
    sys.exit("\n".join(filter(None, failures)) or None)
