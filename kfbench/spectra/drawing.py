"""Drawing a spectrum on Matplotlib axes: its CDF with a band, and its density with spikes."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from kfbench.spectra.histogram import MIN_BIN, bin_edges, split_spikes
from kfbench.spectra.measure import Measure
from kfbench.support.errors import InputWarning

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LOG_AXIS_RATIO = 20  # An axis is logarithmic if max |λ| exceeds this multiple of the median.
OFF_AXIS = 0.002  # So large a share of known eigenvalues may lie left of a logarithmic axis.
BAND_POINTS = 200  # The interval is taken at so many quantiles, and as many even steps.
CURVE_POINTS = 1000  # A density that is smoothed by a Gaussian is drawn through so many points.
MAX_QUANTILES = 20_000  # The bins are chosen from at most this many quantiles.
# A thin peak is cut off at this multiple of the median height, weighted by mass, and is
# marked with an arrowhead. Otherwise one cluster of eigenvalues would flatten all the rest.
PEAK_RATIO = 4
# The largest spikes are labelled with their mass, if they are this share of the axis apart.
MAX_LABELS, LABEL_SPACING = 4, 0.12
MASS_LABEL = "mass of a spike"


class Drawable(Protocol):
    """The part of a Spectrum that its picture is drawn from."""

    @property
    def n_nodes(self) -> int: ...
    @property
    def method(self) -> str: ...
    @property
    def known(self) -> np.ndarray: ...
    @property
    def known_from(self) -> float: ...
    @property
    def signed(self) -> bool: ...
    @property
    def has_interval(self) -> bool: ...
    def cdf(self, thresholds: Any) -> Any: ...
    def interval(self, thresholds: Any) -> tuple[Any, Any]: ...
    def quantile(self, levels: Any) -> Any: ...


def current_axes(ax: Axes | None) -> Axes:
    """Return `ax`, or else pyplot's current axes."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.gca()


def is_fresh(ax: Axes) -> bool:
    """Return whether nothing has been drawn on the axes, and their x axis is still the default."""
    return not ax.has_data() and ax.get_xscale() == "linear" and ax.get_autoscalex_on()


def choose_axis(ax: Axes, spectra: Sequence[Drawable]) -> None:
    """Give the x axis a scale and limits for these spectra: logarithmic if they span decades."""
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        levels = [0, 0.25, 0.5, 0.75, 1]
        least, *quartiles, top = np.transpose([s.quantile(levels) for s in spectra])
        above_zero = [s.quantile(min(s.cdf(0.0) + 0.5 / s.n_nodes, 1)) for s in spectra]
    typical, low, high = np.median(np.abs(quartiles), axis=0).min(), least.min(), top.max()
    known_from = min(spectrum.known_from for spectrum in spectra)
    if not max(high, -low) > LOG_AXIS_RATIO * typical > 1e-9 * high:
        margin = 0.03 * (high - low or abs(high) or 1)
        ax.set_xlim(max(low, known_from) - margin, high + margin)
    elif low < -typical / 1000:
        ax.set_xscale("symlog", linthresh=10 ** math.floor(math.log10(typical)))
        ax.set_xlim(1.3 * low, 1.3 * max(high, typical))
    else:
        # An estimate's lowest mass may be smoothing, so only known eigenvalues extend the axis far.
        known = np.concatenate([s.known[s.known > 0][int(OFF_AXIS * s.n_nodes) :] for s in spectra])
        least = (known / 2).min(initial=typical / 1e4)
        start = np.clip(min(above_zero) / 2, least, typical / 10)
        ax.set(xscale="log", xlim=(max(known_from, start), 1.3 * high))


def draw_cdf(ax: Axes, spectrum: Drawable, measure: Measure, band: bool, style: Any) -> None:
    """Draw the CDF from `known_from` upwards, and if `band`, any interval around it."""
    if band and is_fresh(ax):
        choose_axis(ax, [spectrum])
    points, counts = measure.corners
    shown = points >= spectrum.known_from
    style = {"label": spectrum.method, **({"linewidth": 1} if band else {}), **style}
    (line,) = ax.plot(points[shown], counts[shown] / counts[-1], **style)
    ax.set(xlabel="threshold τ", ylabel="fraction of eigenvalues ≤ τ")
    if band and spectrum.has_interval:
        quantiles = measure.quantile(np.linspace(0, 1, BAND_POINTS))
        # A point just below each quantile makes the band jump where the CDF does.
        at = np.concatenate([quantiles, quantiles - 1e-9 * measure.norm, _steps(ax, BAND_POINTS)])
        at = np.unique(at.clip(max(points[0], spectrum.known_from), points[-1]))
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            low, high = spectrum.interval(at)
        ax.fill_between(at, low, high, color=line.get_color(), alpha=0.3, linewidth=0)


def draw_density(
    ax: Axes,
    spectrum: Drawable,
    measure: Measure,
    located: np.ndarray,
    bandwidth: float | None,
    style: Any,
) -> None:
    """Draw the large atoms as spikes, and the density of the rest per unit of the x axis.

    `located` lists the atoms that are eigenvalues, each as often as it occurs.
    """
    top_before = ax.get_ylim()[1] if ax.has_data() else 0
    if is_fresh(ax) or ax.get_autoscalex_on():
        _set_limits(ax, spectrum)
    spikes, rest = split_spikes(measure, located)
    if bandwidth is None:
        x, y, top = _histogram(ax, spectrum, rest, len(located))
    else:
        x, y, top = _smoothed(ax, spectrum, rest, bandwidth)
    (line,) = ax.plot(x, y, **{"label": spectrum.method, "linewidth": 1, **style})
    ax.fill_between(x, y, color=line.get_color(), alpha=0.2, linewidth=0)
    label = "density" if ax.get_xscale() == "linear" else "density, per decade"
    ax.set(xlabel="eigenvalue λ", ylabel=label, ylim=(0, top := max(top, top_before) or 1))
    cut = np.compress(np.greater(y, top), x)
    ax.scatter(cut, [top] * len(cut), s=12, marker="^", color=line.get_color(), clip_on=False)
    if len(spikes.atoms):
        _draw_spikes(ax, spikes.atoms, spikes.counts / measure.total, line.get_color())


def _set_limits(ax: Axes, spectrum: Drawable) -> None:
    """Choose the axis. If the user has drawn on it or set its scale, keep that scale."""
    scale = None if is_fresh(ax) else ax.get_xscale()
    choose_axis(ax, [spectrum])
    if scale not in (None, ax.get_xscale()):
        low, high = ax.get_xlim()
        ax.set(xscale=scale, xlim=(max(low, high / 1000) if scale == "log" else low, high))


def _steps(ax: Axes, count: int) -> np.ndarray:
    """Return points that are evenly spaced along the x axis as it is drawn."""
    scale = ax.xaxis.get_transform()
    low, high = scale.transform(ax.get_xlim())
    return scale.inverted().transform(np.linspace(low, high, count))


def _histogram(
    ax: Axes, spectrum: Drawable, rest: Measure, n_located: int
) -> tuple[Any, Any, float]:
    """Return the outline of the histogram of `rest`, and the height up to which to show it."""
    scale, (low, high) = ax.xaxis.get_transform(), sorted(ax.get_xlim())
    if (count := min(round(rest.total), MAX_QUANTILES)) == 0:
        return [], [], 0
    values = rest.quantile((np.arange(count) + 0.5) / count)
    values = values[(max(low, spectrum.known_from) <= values) & (values <= high)]
    if len(values) == 0:
        return [], [], 0
    is_staircase = rest.counts.sum() - n_located > spectrum.n_nodes / 2
    span = float(np.ptp(scale.transform([low, high])))
    edges = bin_edges(scale.transform(values), span, is_staircase)
    points, widths = scale.inverted().transform(edges), np.diff(edges)
    # The quantiles stop short of a band's ends, so each half of a gap counts for its own band.
    gaps, counted_at = np.flatnonzero(np.histogram(values, points)[0] == 0), points.copy()
    counted_at[gaps] = counted_at[gaps + 1] = (points[gaps] + points[gaps + 1]) / 2
    masses = np.diff(rest.count_up_to(counted_at)) / spectrum.n_nodes
    heights, is_broad = masses / widths, widths > 2 * MIN_BIN * span
    order = heights.argsort()
    median = np.interp(masses.sum() / 2, masses[order].cumsum(), heights[order])
    top = np.clip(PEAK_RATIO * median, heights[is_broad].max(initial=0), heights.max())
    return points.repeat(2), np.pad(heights.repeat(2), 1), 1.05 * top


def _smoothed(ax: Axes, spectrum: Drawable, rest: Measure, width: float) -> tuple[Any, Any, float]:
    """Return the density of `rest` smoothed by a Gaussian, and the height to show it up to."""
    x = _steps(ax, CURVE_POINTS)
    x = x[x >= spectrum.known_from] if spectrum.known_from > rest.ends[0] else x
    if rest.total < 0.5:
        return [], [], 0
    y = rest.density(x, width)
    if not spectrum.signed:  # As in Spectrum.density, the mass below 0 is reflected.
        y = (y + rest.density(-x, width)) * (x >= 0)
    y *= rest.total / spectrum.n_nodes * np.gradient(x, ax.xaxis.get_transform().transform(x))
    return x, y, 1.05 * y.max()


def _draw_spikes(ax: Axes, values: np.ndarray, masses: np.ndarray, colour: Any) -> None:
    """Draw spikes against a second y axis, which all the spectra on `ax` share."""
    from matplotlib.ticker import PercentFormatter

    siblings = ax.get_shared_x_axes().get_siblings(ax)
    twins = [
        a for a in siblings if a.get_ylabel() == MASS_LABEL and a.bbox.bounds == ax.bbox.bounds
    ]
    twin = twins[0] if twins else ax.twinx()
    top = max(1.15 * masses.max(), twin.get_ylim()[1] if twins else 0)
    twin.set(ylabel=MASS_LABEL, ylim=(0, top))
    twin.yaxis.set_major_formatter(PercentFormatter(1, symbol=" %"))
    twin.spines["right"].set_visible(True)
    twin.grid(False)
    # A logarithmic axis has no 0, so the zeros are drawn at its left end.
    scale, (low, high) = ax.xaxis.get_transform(), sorted(ax.get_xlim())
    is_at_end = (values == 0) & (ax.get_xscale() == "log")
    at = np.where(is_at_end, low, values)
    at, masses, is_at_end = (a[(low <= at) & (at <= high)] for a in (at, masses, is_at_end))
    colour = (
        "0.15" if not twins and len(ax.lines) == 1 and ax.lines[0].get_gid() is None else colour
    )
    twin.vlines(at, 0, masses, colors=[colour], linewidth=1.2, clip_on=False)
    twin.plot(at, masses, "o", color=colour, markersize=3.5, clip_on=False)
    places = np.interp(scale.transform(at), scale.transform([low, high]), [0, 1])
    labelled: list[int] = []
    for i in np.argsort(-masses, kind="stable"):
        is_crowded = np.abs(places[labelled] - places[i]) < LABEL_SPACING
        is_crowded &= masses[labelled] - masses[i] < LABEL_SPACING * top
        if len(labelled) < MAX_LABELS and not is_crowded.any():
            labelled.append(i)
            text = f"{100 * masses[i]:.3g} %" if masses[i] >= 0.1 else f"{100 * masses[i]:.2g} %"
            text += " at 0" if is_at_end[i] else ""
            offset, side = ((4, 2), "left") if places[i] < 1 - LABEL_SPACING else ((-4, 2), "right")
            label = twin.annotate(text, (at[i], masses[i]), offset, textcoords="offset points")
            label.set(size="small", ha=side, bbox={"color": "white", "alpha": 0.75, "pad": 0.5})
