"""The reference spectrum that estimates are scored against, and the points of comparison."""

from typing import Any, NamedTuple

import numpy as np

from kfbench.bench.tasks.counts import SCORED, matched, shipped_counts
from kfbench.bench.tasks.shipped import shipped_eigenvalues
from kfbench.bench.tasks.task import Task, seed_of
from kfbench.bench.tasks.truth import CLOSED_FORM, packed
from kfbench.estimators.auto import Budget, lanczos_effort
from kfbench.estimators.base import gives
from kfbench.estimators.exact import exact_eigenvalues, exact_spectrum
from kfbench.estimators.inertia import Inertia
from kfbench.estimators.problem import Problem
from kfbench.estimators.running import PreparedMethod
from kfbench.estimators.slq_deflated import SlqDeflated
from kfbench.matrices.base import Operator, StoredMatrix, edges_of
from kfbench.metrics.errors import bulk_points, low_points, nonzero_share
from kfbench.settings import Settings
from kfbench.spectra.spectrum import Spectrum, parts_of
from kfbench.support.errors import InputError

CURVE_LEVELS = np.linspace(0, 1, 501)
MOMENTS = 8  # moments stored for each q, which bounds the order of the floor
# An inertia reference counts at this many shifts, besides the points of comparison. More shifts
# refine the CDF between the points, at one factorisation each. It is used only if a factorisation
# is predicted to take at most MAX_SHIFT_SECONDS.
INERTIA_SHIFTS, MAX_SHIFT_SECONDS = 200, 1.0
# A Lanczos reference uses this order and number of probes, reduced to fit in LONG_SECONDS: more
# time gives a smaller reference error. Its uncertainty is its difference from an independent run
# with CHECK_FRACTION of the order.
LONG_EFFORT, LONG_SECONDS, CHECK_FRACTION = (2000, 64), 25.0, 0.8

Points = dict[str, np.ndarray]  # "thresholds", "bulk" and "low": where each error is scored


class Truth(NamedTuple):
    """A reference `spectrum`, and the bound on its CDF's error at each of its `points`.

    Between the points, its distance from the independent spectrum `check` gauges its error. An
    exact spectrum has no `check`.
    """

    kind: str
    spectrum: Spectrum
    points: Points
    errors: Points
    check: Spectrum | None = None
    is_shipped: bool = False


def reference(task: Task, laplacian: Operator) -> dict[str, Any]:
    """Compute the reference's CDF at the paper's thresholds, in the bulk and at the low end.

    The reference is the first of these that is available: a closed form, which includes a cyclic
    lift's blocks; dense eigenvalues, shipped or computed; inertia counts, shipped or computed; or a
    long run of deflated stochastic Lanczos quadrature. `given["recompute"]` ignores all that is
    shipped or cached.
    """
    problem, recompute = Problem(laplacian), bool(task.given.get("recompute"))
    if _is_closed(laplacian) or task.given["dense"]:
        truth = _exact(problem, recompute)
    else:
        truth = _inexact(problem, recompute, task.seed)
    spectrum, points = truth.spectrum, truth.points
    # The low end's error is relative to the number of nonzero eigenvalues.
    errors = truth.errors | {"low": truth.errors["low"] / nonzero_share(spectrum, points["low"])}
    return {
        "kind": truth.kind,
        "shipped": truth.is_shipped,
        "reducible": _reducible_fraction(problem),
        "nodes": laplacian.n,
        "edges": len(edges.indices) // 2 if (edges := edges_of(laplacian)) else 0,
        "gives": gives(laplacian),
        "points": points,
        "cdf": {name: spectrum.cdf(at) for name, at in points.items()},
        "uncertainty": {name: error.mean() for name, error in errors.items()},
        "moments": _moments(spectrum, laplacian.thresholds) if laplacian.is_laplacian else [],
        "truth": packed(spectrum) if laplacian.closed_form is None else CLOSED_FORM,
        "check": truth.check and packed(truth.check),
        "curve": {"threshold": spectrum.quantile(CURVE_LEVELS), "cdf": CURVE_LEVELS},
    }


def _is_closed(matrix: Operator) -> bool:
    return matrix.closed_form is not None or matrix.lift is not None


def _exact(problem: Problem, recompute: bool) -> Truth:
    """Return the reference that has every eigenvalue."""
    matrix, shipped = problem.matrix, None
    if isinstance(matrix, StoredMatrix) and not (_is_closed(matrix) or recompute):
        shipped = shipped_eigenvalues(matrix)
    values = exact_eigenvalues(problem, recompute=recompute) if shipped is None else shipped
    spectrum = exact_spectrum(matrix, values)
    kind, points = "closed form" if _is_closed(matrix) else "dense", _points(spectrum, matrix)
    return Truth(kind, spectrum, points, _no_errors(points), is_shipped=shipped is not None)


def _inexact(problem: Problem, recompute: bool, seed: int) -> Truth:
    """Return a reference that has at best the exact counts at its points."""
    matrix, run = problem.matrix, _long_run(problem, 1.0, seed)
    if isinstance(matrix, StoredMatrix) and not recompute and (counts := shipped_counts(matrix)):
        knots, cumulative = matched(parts_of(run)[0], counts.points, counts.counts).corners
        spectrum = Spectrum.from_cdf(knots, cumulative / matrix.n, n_nodes=matrix.n)
        points = {use: counts.of(use)[0] for use in SCORED}
        check = _long_run(problem, CHECK_FRACTION, seed)
        return Truth("inertia", spectrum, points, _no_errors(points), check, is_shipped=True)
    points = _points(run, matrix)
    if counted := _by_inertia(problem, np.concatenate([*points.values()])):
        errors = {name: np.ptp(counted.interval(at), axis=0) / 2 for name, at in points.items()}
        return Truth("inertia", counted, points, errors, check=run)
    check = _long_run(problem, CHECK_FRACTION, seed)
    errors = {name: np.abs(check.cdf(at) - run.cdf(at)) for name, at in points.items()}
    return Truth("slq", run, points, errors, check)


def _points(spectrum: Spectrum, matrix: Operator) -> Points:
    bulk = bulk_points(spectrum, matrix.norm)
    return {"thresholds": matrix.thresholds, "bulk": bulk, "low": low_points(spectrum)}


def _no_errors(points: Points) -> Points:
    return {name: np.zeros(len(at)) for name, at in points.items()}


def _reducible_fraction(problem: Problem) -> float:
    """Return the fraction of the eigenvalues that the reduction knows, less a Laplacian's one 0."""
    trivial = int(problem.matrix.is_laplacian)
    return (len(problem.reduction.known) - trivial) / max(problem.matrix.n - trivial, 1)


def _long_run(problem: Problem, fraction: float, seed: int) -> Spectrum:
    costs = problem.costs
    order, samples = lanczos_effort(costs, Budget(min(LONG_SECONDS, costs.lanczos(*LONG_EFFORT))))
    settings = Settings(round(fraction * order), samples, seed_of(seed, fraction))
    return PreparedMethod(SlqDeflated, problem).estimate(settings)


def _by_inertia(problem: Problem, at: np.ndarray) -> Spectrum | None:
    """Count the eigenvalues up to each point exactly, or return None if that is too expensive."""
    if problem.costs.factorisation().seconds > MAX_SHIFT_SECONDS:
        return None
    try:
        return PreparedMethod(Inertia, problem).estimate(Settings(INERTIA_SHIFTS, 0, asked=at))
    except InputError:  # The factors do not fit in memory.
        return None


def _moments(spectrum: Spectrum, q: np.ndarray) -> np.ndarray:
    """Return h(q, k), the mean of (q / (q + λ))^k, with a row for each q and k = 1..MOMENTS."""
    powers = np.arange(1, MOMENTS + 1)

    def row(at: float) -> np.ndarray:
        return spectrum.trace(lambda x: (at / (at + x[:, None].clip(0))) ** powers)

    return (np.array(list(map(row, q))) / spectrum.n_nodes).round(12)
