"""How sure an estimate is: 95 % bounds on its counts, and on traces.

Every kind of bound is a frozen dataclass, and the built-in ones hold only numbers and arrays.
Each method's own kinds are defined beside its numerics.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from kfbench.spectra.measure import RELATIVE_ROUNDING, Measure, rounding_margin
from kfbench.spectra.records import saved_as

Z = 1.96  # The half-width of a 95 % interval, in standard deviations.
SIDES = np.array([[-1], [1]])  # So centre + SIDES * radius is an interval, as two rows.
SHARP_TRACE = 0.01  # For a trace whose interval is within this share of it, no other is sought.
TRACE_STEPS = 200  # The points in each of the grids on which a CDF's error is integrated.

VectorFunction = Callable[[np.ndarray], np.ndarray]  # Maps m eigenvalues to an m × k array.


class CountBounds(ABC):
    """A 95 % interval for the number of eigenvalues up to each threshold, taken separately."""

    @property
    def is_cheap(self) -> bool:
        """Whether `at` is cheap enough to be called for a user who has asked for no interval."""
        return False

    @abstractmethod
    def at(self, thresholds: np.ndarray) -> np.ndarray:
        """Return the lower and the upper ends, as two rows, for a flat array of thresholds."""

    def as_data(self, grid: Callable[[], np.ndarray]) -> "CountBounds":
        """Return the bounds in a form that can be saved: if need be, tabulated on a `grid`."""
        return self


class TraceRule(ABC):
    """A way to sum a function over the eigenvalues. Each column of its values has its own sum."""

    @property
    def has_cheap_interval(self) -> bool:
        """Whether `interval` is cheap enough to check every `total` against."""
        return True

    @abstractmethod
    def total(self, function: VectorFunction) -> np.ndarray:
        """Return the estimates of the sums."""

    @abstractmethod
    def interval(self, function: VectorFunction) -> np.ndarray:
        """Return the lower and the upper ends of their 95 % intervals, as two rows."""


@saved_as("Unresolved")
@dataclass(frozen=True, eq=False)
class Unresolved:
    """The eigenvalues whose relative error in floating point is large.

    Of `count` of them it is only known that they lie between `least` and the `resolution`. The
    `small` ones are known, but each may be off by `error`.
    """

    count: float
    least: float
    resolution: float
    small: np.ndarray
    error: float

    def trace_errors(self, function: VectorFunction) -> tuple[np.ndarray, np.ndarray]:
        """Return how far the first kind, and the second, can move each sum of a function."""
        unknown = imprecise = np.zeros(1)
        if self.count:
            values = function(np.geomspace(self.least, self.resolution, 30))
            unknown = self.count * np.ptp(values, axis=0)
        if len(self.small):
            changes = function(self.small + self.error) - function(self.small - self.error)
            imprecise = np.abs(changes).sum(axis=0)
        return unknown, imprecise


@saved_as("Uncertainty")
@dataclass(frozen=True)
class Uncertainty:
    """What a method knows of its own error, and what it cannot know.

    Attributes
    ----------
    bounds : CountBounds or None
        The interval for the CDF, if the method has one.
    trace : TraceRule or None
        A better way to a trace than integrating the estimated CDF, if the method has one.
    is_exact : bool
        Every eigenvalue is known, so the intervals have no width.
    counts_zeros : bool
        The zero eigenvalues of a Laplacian are all known, and lie at exactly 0.
    locates_largest : bool
        The upper end of the estimate is an eigenvalue, and not the tail of a smoothed density.
    unresolved : Unresolved or None
        The eigenvalues that are too near 0 for floating point, if there are any.
    has_true_atoms : bool
        The estimate's atoms are eigenvalues, and not a quadrature's nodes, even if their counts
        are only estimates.
    """

    bounds: CountBounds | None = None
    trace: TraceRule | None = None
    is_exact: bool = False
    counts_zeros: bool = False
    locates_largest: bool = True
    unresolved: Unresolved | None = None
    has_true_atoms: bool = False


class QuadratureRule(TraceRule):
    """A trace as a weighted sum of the function's values, with an error to either side."""

    @property
    @abstractmethod
    def quadrature(self) -> tuple[np.ndarray, np.ndarray]:
        """The nodes, and the number of eigenvalues that each stands for."""

    @abstractmethod
    def error(self, function: VectorFunction, values: np.ndarray) -> np.ndarray:
        """Return how far the intervals reach: one row, or one for below and one for above.

        `values` are those of `function` at the nodes.
        """

    def total(self, function: VectorFunction) -> np.ndarray:
        nodes, counts = self.quadrature
        return counts @ function(nodes)

    def interval(self, function: VectorFunction) -> np.ndarray:
        nodes, counts = self.quadrature
        values = function(nodes)
        radius = self.error(function, values)
        is_bounded = np.isfinite(radius)
        ends = counts @ values + SIDES * np.where(is_bounded, radius, 0)
        return np.where(is_bounded, ends, SIDES * np.inf)


@saved_as("CdfTrace")
@dataclass(frozen=True, eq=False)
class CdfTrace(QuadratureRule):
    """The default trace: the integral over the `measure`. `bounds` is None if that is exact.

    If the bounds resolve the low end, which `is_logarithmic` says, so does the error's grid.
    """

    measure: Measure
    bounds: CountBounds | None
    is_logarithmic: bool = False

    @property
    def has_cheap_interval(self) -> bool:
        return self.bounds is not None and self.bounds.is_cheap

    @cached_property
    def quadrature(self) -> tuple[np.ndarray, np.ndarray]:
        return self.measure.quadrature()

    def error(self, function: VectorFunction, values: np.ndarray) -> np.ndarray:
        """Integrate by parts: |∫ f dF - ∫ f dG| ≤ ∫ |F - G| |df|, with |F - G| at its bound."""
        if self.bounds is None:
            return np.zeros(values.shape[1])
        grid, gaps = self._gaps
        error = gaps @ np.abs(np.diff(function(grid), axis=0))
        if grid[0] < 0 < grid[-1] and gaps[np.searchsorted(grid, 0) - 1] > 0:
            # The grid would step over a pole at 0, where the bounds allow an eigenvalue.
            with np.errstate(all="ignore"):
                error[np.isinf(function(np.zeros(1))[0])] = np.inf
        return error

    @cached_property
    def _gaps(self) -> tuple[np.ndarray, np.ndarray]:
        """A grid over the measure, and the bound on the error of the count in each of its cells."""
        assert self.bounds is not None
        quantiles = self.measure.quantile(np.linspace(0, 1, TRACE_STEPS))
        grid = np.union1d(quantiles, np.linspace(*self.measure.ends, TRACE_STEPS))
        if self.is_logarithmic:
            lowest = max(grid[0], np.finfo(float).eps * grid[-1])
            grid = np.union1d(grid, np.geomspace(lowest, grid[-1], TRACE_STEPS))
        middles = (grid[1:] + grid[:-1]) / 2
        counts = self.measure.count_up_to(middles, rounding_margin(middles, self.measure.norm))
        gaps = SIDES * (self.bounds.at(middles).clip(0, self.measure.total) - counts)
        return grid, gaps.max(axis=0).clip(0)


@saved_as("ExactCounts")
@dataclass(frozen=True, eq=False)
class ExactCounts(CountBounds):
    """Bounds of no width, for a `measure` that is exact."""

    measure: Measure

    def at(self, thresholds: np.ndarray) -> np.ndarray:
        margin = rounding_margin(thresholds, self.measure.norm)
        return np.tile(self.measure.count_up_to(thresholds, margin), (2, 1))


@saved_as("BoundsWithKnown")
@dataclass(frozen=True, eq=False)
class BoundsWithKnown(CountBounds):
    """Bounds on some eigenvalues, `rest`, plus the exact count of the `known` ones.

    `norm` sets the rounding margin. If the matrix `is_laplacian`, all its zeros are known.
    """

    rest: CountBounds
    known: Measure
    norm: float
    is_laplacian: bool

    @property
    def is_cheap(self) -> bool:
        return self.rest.is_cheap

    def at(self, thresholds: np.ndarray) -> np.ndarray:
        margin = rounding_margin(thresholds, self.norm)
        counts = self.rest.at(thresholds) + self.known.count_up_to(thresholds, margin)
        return np.where((thresholds == 0) & self.is_laplacian, self.known.count_up_to(0.0), counts)


@saved_as("WithinBracket", bracket="safer")
@dataclass(frozen=True, eq=False)
class BoundsWithin(CountBounds):
    """The `likely` bounds, clipped to `safer` ones. Where the two are disjoint, the safer ones."""

    likely: CountBounds
    safer: CountBounds

    def at(self, thresholds: np.ndarray) -> np.ndarray:
        likely, safer = self.likely.at(thresholds), self.safer.at(thresholds)
        is_disjoint = (likely[0] > safer[1]) | (likely[1] < safer[0])
        return np.where(is_disjoint, safer, likely.clip(*safer))


@saved_as("TraceWithKnown")
@dataclass(frozen=True, eq=False)
class TraceWithKnown(TraceRule):
    """The trace over some eigenvalues, `rest`, plus the exact sum over the `known` ones."""

    rest: TraceRule
    known: Measure

    @property
    def has_cheap_interval(self) -> bool:
        return self.rest.has_cheap_interval

    def total(self, function: VectorFunction) -> np.ndarray:
        return self.rest.total(function) + self._terms(function).sum(axis=0)

    def interval(self, function: VectorFunction) -> np.ndarray:
        terms = self._terms(function)
        rounding = RELATIVE_ROUNDING * np.abs(terms).sum(axis=0)
        ends = terms.sum(axis=0) + SIDES * np.nan_to_num(rounding, posinf=0)
        return self.rest.interval(function) + np.where(np.isfinite(rounding), ends, SIDES * np.inf)

    def _terms(self, function: VectorFunction) -> np.ndarray:
        atoms, counts = self.known.atoms, self.known.counts
        return counts[:, None] * function(atoms) if len(atoms) else np.zeros((1, 1))


@saved_as("NarrowerTrace")
@dataclass(frozen=True, eq=False)
class NarrowerTrace(TraceRule):
    """For each sum the `usual` rule, unless that is vague and the `other` is less so.

    If the other `sees_lower`, it also gives the estimate of a sum that neither can bound usefully.
    """

    usual: TraceRule
    other: TraceRule
    sees_lower: bool

    def total(self, function: VectorFunction) -> np.ndarray:
        (is_other, ends), total = self._choice(function), self.usual.total(function)
        if self.sees_lower:
            is_other |= np.ptp(ends, axis=0) > np.abs(total)
        if not is_other.any():
            return total
        return np.where(is_other, self.other.total(function).clip(*ends), total)

    def interval(self, function: VectorFunction) -> np.ndarray:
        return self._choice(function)[1]

    def _choice(self, function: VectorFunction) -> tuple[np.ndarray, np.ndarray]:
        """Return which sums take the other rule's interval, and the intervals."""
        with np.errstate(all="ignore"):
            usual = self.usual.interval(function)
            is_vague = np.ptp(usual, axis=0) > SHARP_TRACE * np.abs(usual).min(axis=0)
            other = self.other.interval(function) if is_vague.any() else usual
            is_other = is_vague & (np.ptp(other, axis=0) < np.ptp(usual, axis=0))
        return is_other, np.where(is_other, other, usual)


@saved_as("BoundsAbove")
@dataclass(frozen=True, eq=False)
class BoundsAbove(CountBounds):
    """The bounds `rest`, for a matrix that is proven to have no eigenvalue below `floor`."""

    rest: CountBounds
    floor: float

    @property
    def is_cheap(self) -> bool:
        return self.rest.is_cheap

    def at(self, thresholds: np.ndarray) -> np.ndarray:
        return np.where(thresholds < self.floor, 0, self.rest.at(thresholds))


@saved_as("Rounded")
@dataclass(frozen=True)
class Rounded:
    """Raises values to a `floor`, and takes those from `low` to `high` for 0."""

    floor: float
    low: float
    high: float

    def __call__(self, values: np.ndarray) -> np.ndarray:
        values = values.clip(self.floor)
        return np.where((self.low <= values) & (values <= self.high), 0.0, values)


@saved_as("RoundedTrace")
@dataclass(frozen=True, eq=False)
class RoundedTrace(TraceRule):
    """The rule `rest`, with its nodes `rounded` before a function sees them."""

    rest: TraceRule
    rounded: Rounded

    @property
    def has_cheap_interval(self) -> bool:
        return self.rest.has_cheap_interval

    def total(self, function: VectorFunction) -> np.ndarray:
        return self.rest.total(lambda nodes: function(self.rounded(nodes)))

    def interval(self, function: VectorFunction) -> np.ndarray:
        return self.rest.interval(lambda nodes: function(self.rounded(nodes)))


@dataclass(frozen=True, eq=False)
class SuppliedBounds(CountBounds):
    """A plug-in's own function from thresholds to bounds on the fraction of `n` eigenvalues."""

    function: Callable[[np.ndarray], Any]
    n: int

    def at(self, thresholds: np.ndarray) -> np.ndarray:
        fractions = np.empty((2, len(thresholds)))
        fractions[:] = self.function(thresholds)
        return self.n * fractions

    def as_data(self, grid: Callable[[], np.ndarray]) -> CountBounds:
        points = grid()
        return TabulatedBounds(points, self.at(points), self.n)


@saved_as("TabulatedBounds")
@dataclass(frozen=True, eq=False)
class TabulatedBounds(CountBounds):
    """Bounds on `n` eigenvalues, from their `counts` at some `points`.

    A count never decreases, so between two points the wider of their bounds hold.
    """

    points: np.ndarray
    counts: np.ndarray
    n: int

    def at(self, thresholds: np.ndarray) -> np.ndarray:
        low = np.append(0, self.counts[0])[np.searchsorted(self.points, thresholds, "right")]
        high = np.append(self.counts[1], self.n)[np.searchsorted(self.points, thresholds)]
        return np.array([low, high])


@dataclass(frozen=True, eq=False)
class SuppliedTrace(TraceRule):
    """A plug-in's own `rule`, which returns three rows: the sums, and their intervals' ends."""

    rule: Callable[[VectorFunction], Any]
    has_cheap_interval = False

    def total(self, function: VectorFunction) -> np.ndarray:
        return self.rule(function)[0]

    def interval(self, function: VectorFunction) -> np.ndarray:
        return self.rule(function)[1:]
