"""Drawing a spectrum on Matplotlib axes: its CDF with a band, and its density with spikes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from kfbench.spectra.axis import Axis, Drawable, axis_for
from kfbench.spectra.histogram import MIN_BIN, histogram, smoothed_density, split_spikes
from kfbench.spectra.measure import Measure
from kfbench.support.errors import InputWarning
from kfbench.support.silence import ignoring

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BAND_POINTS = 200  # The interval is taken at so many quantiles, and as many even steps.
CURVE_POINTS = 1000  # A density that is smoothed by a Gaussian is drawn through so many points.
# A thin peak is cut off at this multiple of the median height, weighted by mass, and is
# marked with an arrowhead. Otherwise one cluster of eigenvalues would flatten all the rest.
PEAK_RATIO = 4
# The largest spikes are labelled with their mass, if they are this share of the axis apart.
MAX_LABELS, LABEL_SPACING = 4, 0.12
MASS_LABEL = "mass of a spike"
FAINTEST = 1e-8  # A smoothed density below this share of its peak is drawn as 0.

Limits = tuple[float, float]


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
    axis = axis_for(spectra)
    _set_scale(ax, axis)
    ax.set_xlim(axis.low, axis.high)


def draw_cdf(ax: Axes, spectrum: Drawable, measure: Measure, band: bool, style: Any) -> None:
    """Draw the CDF from `known_from` upwards, and if `band`, any interval around it."""
    limits, before = _limits(ax, spectrum) if band else None, ax.dataLim.frozen()
    points, counts = measure.corners
    shown = points >= spectrum.known_from
    style = {"label": spectrum.method, **({"linewidth": 1} if band else {}), **style}
    (line,) = ax.plot(points[shown], counts[shown] / counts[-1], **style)
    ax.set(xlabel="threshold τ", ylabel="fraction of eigenvalues ≤ τ")
    if limits and spectrum.has_interval:
        quantiles = measure.quantile(np.linspace(0, 1, BAND_POINTS))
        # A point just below each quantile makes the band jump where the CDF does.
        steps = _steps(ax, limits, BAND_POINTS)
        at = np.concatenate([quantiles, quantiles - 1e-9 * measure.norm, steps])
        at = np.unique(at.clip(max(points[0], spectrum.known_from), points[-1]))
        with ignoring(InputWarning):
            low, high = spectrum.interval(at)
        ax.fill_between(at, low, high, color=line.get_color(), alpha=0.3, linewidth=0)
    if limits:
        _autoscale(ax, line, before, x=limits)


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
    limits, before = _limits(ax, spectrum), ax.dataLim.frozen()
    spikes, rest = split_spikes(measure, located)
    if bandwidth is None:
        x, y, top = _histogram(ax, limits, spectrum, rest, len(located))
    else:
        x, y, top = _smoothed(ax, limits, spectrum, rest, bandwidth)
    (line,) = ax.plot(x, y, **{"label": spectrum.method, "linewidth": 1, **style})
    ax.fill_between(x, y, color=line.get_color(), alpha=0.2, linewidth=0)
    label = "density" if ax.get_xscale() == "linear" else "density, per decade"
    ax.set(xlabel="eigenvalue λ", ylabel=label)
    top = max(top, before.y1) or 1
    if len(cut := np.compress(np.greater(y, top), x)):
        ax.scatter(cut, [top] * len(cut), s=12, marker="^", color=line.get_color(), clip_on=False)
    _autoscale(ax, line, before, x=limits, y=(0, top))
    if len(spikes.atoms):
        _draw_spikes(ax, spikes.atoms, spikes.counts / measure.total, line.get_color())


def _set_scale(ax: Axes, axis: Axis) -> None:
    ax.set_xscale(axis.scale, **({"linthresh": axis.unit} if axis.scale == "symlog" else {}))


def _limits(ax: Axes, spectrum: Drawable) -> Limits:
    """Return the range of x to draw, and choose the scale of fresh axes. Fixed limits stay."""
    if not ax.get_autoscalex_on():
        return min(ax.get_xlim()), max(ax.get_xlim())
    axis = axis_for([spectrum])
    if is_fresh(ax):
        _set_scale(ax, axis)
    is_cut = ax.get_xscale() == "log" != axis.scale
    return max(axis.low, axis.high / 1000) if is_cut else axis.low, axis.high


def _autoscale(ax: Axes, line: Any, before: Any, **limits: Limits) -> None:
    """Let the axes scale as if a `line` had these limits. `before` bounds what they held already.

    Setting the limits instead would stop them from following later curves, or a change of scale.
    """
    for name, (low, high) in limits.items():
        old = getattr(before, f"interval{name}")
        setattr(ax.dataLim, f"interval{name}", (min(old[0], low), max(old[1], high)))
        getattr(line.sticky_edges, name)[:] = low, high
    ax.autoscale_view()


def _steps(ax: Axes, limits: Limits, count: int) -> np.ndarray:
    """Return points that are evenly spaced along the x axis as it is drawn."""
    scale = ax.xaxis.get_transform()
    low, high = scale.transform(limits)
    return scale.inverted().transform(np.linspace(low, high, count))


def _histogram(
    ax: Axes, limits: Limits, spectrum: Drawable, rest: Measure, n_located: int
) -> tuple[Any, Any, float]:
    """Return the outline of the histogram of `rest`, and the height up to which to show it."""
    scale = ax.xaxis.get_transform()
    maps = scale.transform, scale.inverted().transform
    points, masses = histogram(spectrum, rest, n_located, limits, maps)
    if len(points) == 0:
        return [], [], 0
    widths = np.diff(scale.transform(points))
    heights, is_broad = masses / widths, widths > 2 * MIN_BIN * np.ptp(scale.transform(limits))
    order = heights.argsort()
    median = np.interp(masses.sum() / 2, masses[order].cumsum(), heights[order])
    top = np.clip(PEAK_RATIO * median, heights[is_broad].max(initial=0), heights.max())
    return points.repeat(2), np.pad(heights.repeat(2), 1), 1.05 * top


def _smoothed(
    ax: Axes, limits: Limits, spectrum: Drawable, rest: Measure, width: float
) -> tuple[Any, Any, float]:
    """Return the density of `rest` smoothed by a Gaussian, and the height to show it up to."""
    x = _steps(ax, limits, CURVE_POINTS)
    x = x[x >= spectrum.known_from] if spectrum.known_from > rest.ends[0] else x
    if rest.total < 0.5:
        return [], [], 0
    y = smoothed_density(rest, x, width, spectrum.signed)
    y *= rest.total / spectrum.n_nodes * np.gradient(x, ax.xaxis.get_transform().transform(x))
    # A Gaussian's far tail would stretch a logarithmic axis over hundreds of decades.
    return x, y * (y > FAINTEST * y.max()), 1.05 * y.max()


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
