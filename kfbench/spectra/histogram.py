"""A spectrum as it is pictured: spikes for its large atoms, and a histogram of the rest."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from kfbench.spectra.axis import Drawable, axis_for
from kfbench.spectra.measure import Measure, multiplicities, rounding_margin

# A multiple eigenvalue with SPIKE_SHARE of the spectrum is drawn as a spike, if it is among the
# MAX_SPIKES largest.
SPIKE_SHARE, MAX_SPIKES = 0.003, 15
MAX_SEPARATE = 100  # Up to this many eigenvalues are all drawn as spikes.
# A bin holds about √n eigenvalues, and its width lies between these fractions of the axis. Narrower
# bins show more detail, and more of the steps that single eigenvalues make.
MIN_BIN, MAX_BIN = 1 / 500, 1 / 50
MAX_QUANTILES = 20_000  # The bins are chosen from at most this many quantiles.

Map = Callable[[Any], np.ndarray]


def split_spikes(measure: Measure, known: np.ndarray) -> tuple[Measure, Measure]:
    """Return the large atoms among the `known` eigenvalues, and the measure without them.

    Other atoms may be a quadrature's nodes, which are no eigenvalues.
    """
    values, counts = multiplicities(known)
    least = max(SPIKE_SHARE * measure.total, np.sort(counts)[:-MAX_SPIKES].max(initial=1) + 1)
    is_large = (counts >= least) | (measure.total <= MAX_SEPARATE)
    left, ends = measure.counts.copy(), counts.cumsum()
    for end, count in zip(ends[is_large], counts[is_large], strict=True):
        # The copies of a computed eigenvalue differ by rounding, so they may be several atoms.
        margin = rounding_margin(known[end - 1], measure.norm)
        near = (known[end - count] - margin <= measure.atoms) & (
            measure.atoms <= known[end - 1] + margin
        )
        left[near] *= round(1 - count / max(left[near].sum(), count), 9)
    return Measure.from_atoms(values[is_large], counts[is_large]), replace(measure, counts=left)


def histogram(
    spectrum: Drawable,
    rest: Measure,
    n_located: int,
    limits: tuple[float, float],
    scale: tuple[Map, Map],
) -> tuple[np.ndarray, np.ndarray]:
    """Return the edges of the bins of `rest`, and their shares of the whole spectrum.

    They lie within the `limits` of an axis, whose `scale` is a transform and its inverse.
    """
    (low, high), (transform, inverse) = limits, scale
    count = min(round(rest.total), MAX_QUANTILES)
    values = rest.quantile((np.arange(count) + 0.5) / count) if count else np.empty(0)
    values = values[(max(low, spectrum.known_from) <= values) & (values <= high)]
    if len(values) == 0:
        return np.empty(0), np.empty(0)
    is_staircase = rest.counts.sum() - n_located > spectrum.n_nodes / 2
    span = float(np.ptp(transform(np.array(limits))))
    points = inverse(bin_edges(transform(values), span, is_staircase))
    # The quantiles stop short of a band's ends, so each half of a gap counts for its own band.
    gaps, counted_at = np.flatnonzero(np.histogram(values, points)[0] == 0), points.copy()
    counted_at[gaps] = counted_at[gaps + 1] = (points[gaps] + points[gaps + 1]) / 2
    return points, np.diff(rest.count_up_to(counted_at)) / spectrum.n_nodes


def adaptive_density(
    spectrum: Drawable, measure: Measure, located: np.ndarray, at: np.ndarray
) -> np.ndarray:
    """Return the height of the histogram at some points, plus a narrow Gaussian for each spike."""
    axis, (spikes, rest) = axis_for([spectrum]), split_spikes(measure, located)
    limits, scale = (axis.low, axis.high), (axis.transform, axis.inverse)
    points, masses = histogram(spectrum, rest, len(located), limits, scale)
    density = np.zeros(len(at))
    if len(points):
        points = points if spectrum.signed else points.clip(0)
        # What lies left of the axis makes one more bin.
        off_axis = rest.count_up_to(max(axis.low, spectrum.known_from), closed=False)
        points = np.append(min(rest.ends[0], points[0]), points)
        masses = np.append(off_axis / spectrum.n_nodes, masses)
        heights = np.divide(masses, np.diff(points), out=0 * masses, where=np.diff(points) > 0)
        density += np.pad(heights, 1)[np.searchsorted(points, at, "right")]
    thinnest = MIN_BIN * np.ptp(axis.transform(np.array(limits)))
    for value, count in zip(spikes.atoms, spikes.counts, strict=True):
        edges = axis.inverse(axis.transform(max(value, axis.low)) + thinnest * np.array([0, 1]))
        width = np.ptp(edges) / np.sqrt(2 * np.pi)  # The peak is then as high as that bin would be.
        spike = Measure.from_atoms(np.array([value]))
        density += count / measure.total * smoothed_density(spike, at, width, spectrum.signed)
    return density


def smoothed_density(measure: Measure, at: np.ndarray, width: float, signed: bool) -> np.ndarray:
    """Return the density smoothed by a Gaussian. Unless it is `signed`, it is reflected at 0."""
    values = measure.density(at, width)
    return values if signed else (values + measure.density(-at, width)) * (at >= 0)


def bin_edges(values: np.ndarray, span: float, is_staircase: bool) -> np.ndarray:
    """Return the edges of bins for sorted `values`, on an axis of length `span`.

    Each gap of the spectrum is a bin of its own. If the values are the nodes of a quadrature, whose
    CDF `is_staircase`, their spacing is an artefact and the bins are kept wide.
    """
    thinnest, widest, per_bin = MIN_BIN * span, MAX_BIN * span, int(len(values) ** 0.5)
    narrowest = widest if is_staircase else thinnest
    is_gap = np.diff(values) > _narrower_side(values, per_bin).clip(narrowest, widest)
    gaps = np.concatenate([[np.inf], np.diff(values)[is_gap], [np.inf]])
    bands, edges = np.split(values, np.flatnonzero(is_gap) + 1), []
    for band, gap in zip(bands, np.minimum(gaps[:-1], gaps[1:]), strict=True):
        # A lone eigenvalue is given the width of the thinnest bin.
        margin = np.clip((thinnest - np.ptp(band)) / 2, thinnest / 100, gap / 4)
        points = np.concatenate([band[:1] - margin, band, band[-1:] + margin])
        # Each spacing fills a share of a bin, by its one eigenvalue and by its width.
        spacings = np.diff(points)
        shares = np.minimum(1 / per_bin + spacings / widest, spacings / narrowest)
        filled = np.append(0, shares.cumsum())
        cuts = np.linspace(0, filled[-1], max(int(filled[-1]), 1) + 1)
        edges.append(np.interp(cuts, filled, points))
    return np.unique(np.concatenate(edges))


def _narrower_side(values: np.ndarray, count: int) -> np.ndarray:
    """Return, for each spacing, the lesser width of the `count` spacings on either side of it."""
    padded = np.pad(values, count, constant_values=(-np.inf, np.inf))
    before, after = values - padded[: len(values)], padded[-len(values) :] - values
    return np.minimum(before[:-1], after[1:])
