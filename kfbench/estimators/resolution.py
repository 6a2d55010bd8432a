"""What floating point can tell of eigenvalues near 0.

`estimate` applies this to every method's result. The benchmark does not, and scores what the
method itself returned.

- A matrix that is semidefinite to the precision of its type has no mass below 0.
- An eigenvalue below the resolution is not listed as known, and widens the intervals.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from kfbench.ends.account import Ends
from kfbench.estimators.costs import reduction_seconds
from kfbench.estimators.problem import Problem
from kfbench.spectra.measure import NUMERICAL_ZERO, RESOLUTION, SOLVER_ERROR, Measure
from kfbench.spectra.spectrum import Spectrum, parts_of, with_parts
from kfbench.spectra.uncertainty import BoundsAbove, Rounded, RoundedTrace, Unresolved

SMALL = 1e-7  # The solver's error is allowed for in eigenvalues below this fraction of the norm.


def within_resolution(spectrum: Spectrum, problem: Problem, seconds: float) -> Spectrum:
    """Return the estimate with its eigenvalues near 0 treated as their precision allows.

    A proof that its negative mass is spurious may take so many `seconds`.
    """
    matrix = problem.matrix
    if matrix.closed_form is not None:
        return spectrum
    (measure, uncertainty), known = parts_of(spectrum), spectrum.known
    norm = matrix.norm if matrix.is_laplacian else min(matrix.norm, 2 * measure.norm)
    resolution = max(RESOLUTION, matrix.precision) * norm
    if not matrix.is_laplacian:
        floor = _proven_floor(problem, spectrum, resolution, seconds)
        rounded = Rounded(floor, -resolution, max(NUMERICAL_ZERO, matrix.precision) * norm)
        if floor > measure.ends[0]:
            points, cumulative = measure.corners
            measure = Measure.from_cdf(
                points.clip(floor), cumulative / measure.total, measure.total
            )
        atoms = Measure.from_atoms(rounded(measure.atoms), measure.counts)
        measure, known = replace(measure, atoms=atoms.atoms, counts=atoms.counts), rounded(known)
        bounds, trace = uncertainty.bounds, uncertainty.trace
        bounds, trace = (
            bounds and BoundsAbove(bounds, floor),
            trace and RoundedTrace(trace, rounded),
        )
        uncertainty = replace(uncertainty, bounds=bounds, trace=trace)
    elif not uncertainty.counts_zeros:  # The method blurs the whole bottom, and says so.
        return spectrum

    count = float(measure.count_up_to(resolution) - measure.count_up_to(0.0))
    known = known[(known <= 0) | (known > resolution)]
    small = known[(known != 0) & (np.abs(known) < SMALL * norm)]
    if count >= 0.5 or len(small):
        least = least_positive(matrix, resolution) if count >= 0.5 else resolution
        unresolved = Unresolved(
            count * (count >= 0.5), least, resolution, small, SOLVER_ERROR * norm
        )
        uncertainty = replace(uncertainty, unresolved=unresolved)
    return with_parts(replace(spectrum, known=known), measure, uncertainty)


def _proven_floor(problem: Problem, spectrum: Spectrum, resolution: float, seconds: float) -> float:
    """Return the lowest eigenvalue, if the estimate's mass at or below 0 may be spurious.

    Otherwise, or if the factorisations would take too long, return -∞.
    """
    matrix, lowest = problem.matrix, parts_of(spectrum)[0].pieces[0][0]
    is_located = lowest in spectrum.known[:1]
    if is_located or lowest > resolution or matrix.extent[0] < -resolution:
        return -np.inf
    if problem.ends:
        return _floor_of(problem.ends, problem, resolution)
    # The proof is no part of the method, and may always reduce.
    if problem.is_declined and reduction_seconds(matrix) < seconds:
        problem = Problem(matrix)
    if problem.reduction.n_unknown < 4 or problem.costs.ends(1, seconds) > seconds:
        return -np.inf
    return _floor_of(problem.end_finder.by_factors(1), problem, resolution)


def _floor_of(ends: Ends, problem: Problem, resolution: float) -> float:
    floor = min([ends.span[0], *ends.located.values, *problem.reduction.known])
    return 0.0 if abs(floor) <= resolution else floor


def least_positive(matrix: Any, resolution: float) -> float:
    """Return a lower bound on the positive eigenvalues.

    For a Laplacian it is Poincaré's: 1 over the total mass times the largest resistance.
    """
    if not matrix.is_laplacian:
        return 1e-6 * resolution
    lightest = matrix.edges.weights.min() if len(matrix.edges.weights) else 1.0
    return float(np.clip(lightest / matrix.n / matrix.mass.sum(), 1e-300, resolution))
