"""A spectral measure: atoms plus a piecewise-linear CDF, counted in eigenvalues."""

from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from kfbench.spectra.records import saved_as

# Computed eigenvalues are off by rounding. One counts as equal to a threshold t if it is within
# RELATIVE_ROUNDING·|t| + RESOLUTION·‖matrix‖ of it. So the complete graph on 4 nodes has all its
# eigenvalues at or below 4.
RELATIVE_ROUNDING, RESOLUTION = 1e-11, 2e-13
SOLVER_ERROR = 1e-14  # A backward stable solver may miss an eigenvalue by this share of the norm.
NUMERICAL_ZERO = 4e-15  # Below this share, an eigenvalue of any matrix but a Laplacian counts as 0.
DENOMINATOR = (
    504_000  # Its fractions include all with three decimals, or with a denominator up to 10.
)
_LEGENDRE_NODES, _LEGENDRE_WEIGHTS = np.polynomial.legendre.leggauss(4)
no_values = partial(np.empty, 0)


def rounding_margin(at: np.ndarray | float, norm: float) -> np.ndarray:
    """Return how far an eigenvalue may lie from each threshold, and still count as equal to it."""
    return RELATIVE_ROUNDING * np.minimum(np.abs(at), norm) + RESOLUTION * norm


def snapped(values: np.ndarray) -> np.ndarray:
    """Return computed eigenvalues, with those that are a simple fraction up to rounding set to it.

    A step of a function at 1 or at 4/3 then treats them alike, whichever solver has found them.
    """
    nearest, norms = np.round(values * DENOMINATOR) / DENOMINATOR, np.abs(values).max(-1)[..., None]
    allowed = np.minimum(RELATIVE_ROUNDING * np.abs(values), 10 * SOLVER_ERROR * norms)
    return np.where(np.abs(values - nearest) <= allowed, nearest, values)


def multiplicities(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct values among sorted eigenvalues, up to rounding, and their counts."""
    gaps = np.diff(values, prepend=-np.inf)
    starts = np.flatnonzero(gaps > rounding_margin(values, np.abs(values).max(initial=0)))
    counts = np.diff(starts, append=len(values))
    return values[starts + counts // 2], counts


@saved_as("Measure")
@dataclass(frozen=True, eq=False)
class Measure:
    """A distribution of eigenvalues. Its unit is one eigenvalue, but counts need not be whole.

    Attributes
    ----------
    knots, cumulative : ndarray
        The continuous part: increasing knots, and its cumulative count at each, starting from 0.
        The count is linear between the knots.
    atoms, counts : ndarray
        The discrete part: increasing values, and the number of eigenvalues on each.
    """

    knots: np.ndarray = field(default_factory=no_values)
    cumulative: np.ndarray = field(default_factory=no_values)
    atoms: np.ndarray = field(default_factory=no_values)
    counts: np.ndarray = field(default_factory=no_values)

    @classmethod
    def from_atoms(cls, values: np.ndarray, counts: np.ndarray | None = None) -> "Measure":
        """Put `counts`, by default 1 each, on `values`, which may repeat and be in any order."""
        atoms, atom_of = np.unique(values, return_inverse=True)
        return cls(atoms=atoms, counts=np.bincount(atom_of, counts).astype(float))

    @classmethod
    def from_cdf(cls, knots: np.ndarray, cdf: np.ndarray, total: float) -> "Measure":
        """Join the fractions `cdf` at `knots` by straight lines, for `total` eigenvalues.

        The CDF jumps at a repeated knot, from 0 at the first knot, and to 1 at the last.
        """
        steps = total * np.diff(np.maximum.accumulate(cdf.clip(0, 1)), prepend=0, append=1)
        ends = np.append(knots, knots[-1])
        is_jump = np.diff(ends, prepend=knots[0]) == 0
        jumps = cls.from_atoms(ends[is_jump], steps[is_jump])
        return cls(knots, np.where(is_jump, 0, steps)[:-1].cumsum(), jumps.atoms, jumps.counts)

    def __add__(self, other: "Measure") -> "Measure":
        knots = np.union1d(self.knots, other.knots)
        cumulative = self.continuous_up_to(knots) + other.continuous_up_to(knots)
        both = np.append(self.atoms, other.atoms), np.append(self.counts, other.counts)
        discrete = Measure.from_atoms(*both)
        return Measure(knots, cumulative, discrete.atoms, discrete.counts)

    def __mul__(self, factor: float) -> "Measure":
        return Measure(self.knots, factor * self.cumulative, self.atoms, factor * self.counts)

    def without(self, known: "Measure", lowest: float = -np.inf) -> "Measure":
        """Return the measure less the atoms of `known`, each taken from the mass nearest to it.

        Whatever remains below `lowest` is raised to that value.
        """
        (points, cumulative), atoms, counts = self.corners, known.atoms, known.counts
        remaining = self.total - known.total
        # An atom takes a range of ranks. Among the ranges that touch it, take the most central.
        margin = rounding_margin(atoms, self.norm)  # Computed copies of an atom differ by rounding.
        ends = self.count_up_to(atoms, margin) - counts, self.count_up_to(atoms, margin, False)
        firsts = np.linspace(*ends, 65).clip(0, self.total - counts)
        low, high = np.interp([firsts, firsts + counts], cumulative, points)
        first = firsts[np.maximum(atoms - low, high - atoms).argmin(axis=0), np.arange(len(atoms))]
        # Move the ranges apart if they overlap. `kept` counts what remains below each.
        taken = counts.cumsum()
        kept = np.maximum.accumulate(first - taken + counts).clip(0, remaining)
        ranks = np.column_stack([kept + taken - counts, kept + taken]).ravel()
        points = np.sort(np.append(points, np.interp(ranks, cumulative, points)))
        old = np.concatenate([[0], ranks, [self.total]])
        new = np.concatenate([[0], kept.repeat(2), [remaining]])
        cumulative = np.interp(np.sort(np.append(cumulative, ranks)), old, new)
        return Measure.from_cdf(points.clip(lowest), cumulative / remaining, remaining)

    def continuous_up_to(self, at: np.ndarray | float) -> np.ndarray:
        """Return the count of the continuous part up to each point."""
        if len(self.knots) == 0:
            return np.zeros(np.shape(at))
        return np.interp(at, self.knots, self.cumulative)

    def count_up_to(
        self, at: np.ndarray | float, margin: np.ndarray | float = 0.0, closed: bool = True
    ) -> np.ndarray:
        """Return the count up to each point. Atoms within `margin` of it count only if `closed`."""
        if closed:
            n_atoms = np.searchsorted(self.atoms, at + margin, side="right")
        else:
            n_atoms = np.searchsorted(self.atoms, at - margin, side="left")
        return self.continuous_up_to(at) + np.append(0, self.counts.cumsum())[n_atoms]

    @cached_property
    def total(self) -> float:
        """The number of eigenvalues."""
        return float(self.count_up_to(np.inf))

    @property
    def ends(self) -> tuple[float, float]:
        """The first and the last of the knots and atoms, whether they have any count or not."""
        ends = [*self.knots[:1], *self.knots[-1:], *self.atoms[:1], *self.atoms[-1:]]
        return float(min(ends)), float(max(ends))

    @cached_property
    def corners(self) -> tuple[np.ndarray, np.ndarray]:
        """The points and the cumulative counts at the CDF's corners. A jump is two corners."""
        points = np.union1d(self.knots, self.atoms)
        before, after = self.count_up_to(points, closed=False), self.count_up_to(points)
        is_corner = np.column_stack([before < after, np.ones(len(points), bool)])
        return np.repeat(points, 2)[is_corner.ravel()], np.column_stack([before, after])[is_corner]

    @cached_property
    def pieces(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The two ends and the count of each piece of the CDF that rises. An atom's ends agree."""
        points, counts = self.corners[0], np.diff(self.corners[1])
        return points[:-1][counts > 0], points[1:][counts > 0], counts[counts > 0]

    @cached_property
    def norm(self) -> float:
        """The largest absolute value in the support."""
        rises = np.flatnonzero(self.cumulative[1:] > self.cumulative[:-1])
        support = self.atoms[self.counts > 0], self.knots[rises], self.knots[rises + 1]
        return float(np.abs(np.concatenate(support)).max())

    @property
    def has_smooth_tail(self) -> bool:
        """Whether either of the last two pieces is continuous, and so no eigenvalue's position."""
        return bool((self.pieces[0][-2:] < self.pieces[1][-2:]).any())

    def quantile(self, levels: np.ndarray) -> np.ndarray:
        """Return the smallest value at which the CDF reaches each fraction in `levels`."""
        low, high, counts = self.pieces
        after, wanted = self.corners[1][1:][np.diff(self.corners[1]) > 0], levels * self.total
        piece = np.searchsorted(after, wanted * (1 - RELATIVE_ROUNDING))
        remaining = ((after[piece] - wanted) / counts[piece]).clip(0, 1)
        return high[piece] - remaining * (high[piece] - low[piece])

    def density(self, at: np.ndarray, width: float) -> np.ndarray:
        """Return the probability density at a flat array of points, smoothed by a Gaussian."""
        from scipy.special import ndtr

        low, high, counts = self.pieces
        high = np.maximum(high, low + 1e-5 * width)  # An atom is treated as a very short piece.
        height = counts / self.total / (high - low)
        parts = np.array_split(
            at[:, None], 1 + len(at) * len(low) // 10**6
        )  # That bounds the memory.
        shares = (ndtr((x - low) / width) - ndtr((x - high) / width) for x in parts)
        return np.concatenate([share @ height for share in shares])

    def quadrature(self) -> tuple[np.ndarray, np.ndarray]:
        """Return nodes and their counts: the atoms, and a Gauss–Legendre rule on each piece."""
        low, high, counts = self.pieces
        is_atom = low == high
        nodes = low[~is_atom, None] + np.outer((high - low)[~is_atom], (_LEGENDRE_NODES + 1) / 2)
        weights = np.outer(counts[~is_atom], _LEGENDRE_WEIGHTS / 2)
        return np.append(low[is_atom], nodes), np.append(counts[is_atom], weights)

    def distance(self, other: "Measure") -> float:
        """Return the Wasserstein-1 distance: the area between the two CDFs, as fractions."""
        points = np.union1d(self.corners[0], other.corners[0])
        start, end = (
            self.count_up_to(at, 0, closed) / self.total
            - other.count_up_to(at, 0, closed) / other.total
            for at, closed in ((points[:-1], True), (points[1:], False))
        )
        heights = np.abs(start) + np.abs(end)
        crosses = start * end < 0  # Where the CDFs cross, the area is two triangles.
        heights[crosses] = (start**2 + end**2)[crosses] / heights[crosses]
        return float(heights @ np.diff(points) / 2)
