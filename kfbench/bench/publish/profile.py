"""The performance profile of Dolan and Moré, which shows the ratios behind the ranking."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from kfbench.bench.publish.line_styles import Styles, split_by_reduction
from kfbench.bench.score.ranking import MAX_SLOWDOWN, RANKED_TARGETS, slowdowns
from kfbench.plots import style

MARKERS = 5  # on each curve


def profile_figure(rows: pd.DataFrame, ranking: pd.DataFrame, styles: Styles) -> Figure:
    """Plot the fraction of graphs on which each variant is within a factor of the fastest."""
    ratios, lines = slowdowns(rows), styles.lines(rows)
    ranks = {
        row.method_label: f"{row.rank}{'=' if row.tied else '.'} {row.method_label}"
        for row in ranking.itertuples()
    }
    parts = split_by_reduction(rows)
    figure = Figure(figsize=(13, max(3.9 * len(parts) + 0.3, 0.19 * len(ranks) + 0.5)))
    grid = figure.subplots(len(parts), len(RANKED_TARGETS), sharey=True, squeeze=False)
    for axes, (part, labels) in zip(grid, parts.items(), strict=True):
        shown = [label for label in ranks if label in labels]
        for ax, target in zip(axes, RANKED_TARGETS, strict=True):
            cases = ratios[ratios.index.get_level_values("target") == target]
            for place, label in enumerate(shown if len(cases) else ()):
                props = {**lines[label], "label": ranks[label], "zorder": 3 - place / len(shown)}
                _draw_curve(ax, cases[label].to_numpy(), (place + 0.5) / len(shown), props)
            if not np.isfinite(cases.to_numpy()).any():
                note = "no method reaches it" if len(cases) else "no reference is certain enough"
                ax.text(0.5, 0.5, note, ha="center", transform=ax.transAxes)
            graphs = f"{len(cases)} graph{'s' * (len(cases) != 1)}"
            ax.set_title(f"to {100 * target:g} % in the bulk, {graphs}" + f"\n{part}" * bool(part))
            ax.set(xlim=(0.95, MAX_SLOWDOWN), ylim=(-0.02, 1.02))
            ax.set_xlabel("total time over the fastest method's")
            style.log_axis(ax, "x")
        axes[0].yaxis.set_major_formatter(PercentFormatter(1))
        axes[0].set_ylabel("share of the graphs")
    handles = [Line2D([], [], **lines[label]) for label in ranks]
    title = "rank (= marks a tie)"
    figure.legend(handles, ranks.values(), loc="outside right center", title=title)
    return figure


def _draw_curve(ax: Axes, ratios: np.ndarray, phase: float, props: style.LineStyle) -> None:
    """Draw one variant's steps. `phase` shifts its markers, so that equal curves stay visible."""
    marked = MAX_SLOWDOWN ** ((np.arange(MARKERS) + phase) / MARKERS)
    factors = np.unique([1, *marked, *ratios[ratios < MAX_SLOWDOWN], MAX_SLOWDOWN])
    shares = (ratios[:, None] <= factors).mean(axis=0)
    steps = np.sort(ratios[ratios < MAX_SLOWDOWN])
    middle_step = steps[len(steps) // 2 :][:1]  # Marked too, so that a steep curve can be named.
    marks = list(np.searchsorted(factors, [*marked, *middle_step]))
    ax.plot(factors, shares, drawstyle="steps-post", markevery=marks, **props)
