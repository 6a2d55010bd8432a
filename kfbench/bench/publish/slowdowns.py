"""The ranking as a figure: each method's slowdown, with its range."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from kfbench.bench.publish.cells import graph_count, rank_text
from kfbench.bench.publish.line_styles import MANY_VARIANTS, Styles
from kfbench.bench.publish.markdown import number
from kfbench.bench.publish.wording import Wording
from kfbench.bench.question import DEFAULT_QUESTION, Question
from kfbench.bench.race.rules import MAX_SLOWDOWN
from kfbench.spectra import style

BEST: style.LineStyle = {"marker": "o", "markersize": 6, "linewidth": 1.6}
FIXED: style.LineStyle = {"marker": "D", "color": "0.35", "markerfacecolor": "white", "ls": ""}
FIXED["markersize"] = 6.5  # It stays visible behind the dot of the best setting.
TITLE_LETTERS = 80  # A longer title is wrapped.


def slowdowns_figure(
    ranking: pd.DataFrame,
    styles: Styles,
    caveats: Sequence[str] = (),
    question: Question = DEFAULT_QUESTION,
) -> Figure:
    """Plot a row for each variant. If there are many, each method shows only its best variant."""
    words = Wording(question)
    shown = ranking if len(ranking) <= MANY_VARIANTS else ranking.drop_duplicates("method")
    widest = max(map(len, shown["method_label"]))
    figure = Figure(figsize=(6.6 + 0.07 * widest, 1.7 + 0.26 * len(shown)))
    ax = figure.subplots()
    entries = shown.to_dict("records")
    entrants = {m: styles.method_line(m)["color"] for m in shown["method"] if styles.is_entrant(m)}
    for row, entry in enumerate(entries):
        colour = entrants.get(entry["method"], style.BLUE)
        ends = [entry["slowdown_low"], entry["slowdown"], entry["slowdown_high"]]
        ax.plot(ends, [row] * 3, markevery=[1], color=colour, clip_on=False, zorder=4, **BEST)
        ax.plot(entry["fixed_slowdown"], row, clip_on=False, zorder=3, **FIXED)
    columns = {34: ["rank", *map(rank_text, entries)]}  # by their distance in points from the axes
    columns[88] = [
        "ratio" if question.counts_products else "slowdown",
        *map(number, shown["slowdown"]),
    ]
    place: dict[str, Any] = {"xycoords": ax.get_yaxis_transform(), "textcoords": "offset points"}
    for offset, cells in columns.items():
        for row, cell in enumerate(cells, start=-1):
            ax.annotate(cell, (1, row), (offset, 0), ha="right", va="center_baseline", **place)
    ax.set_yticks(np.arange(len(shown)), shown["method_label"])
    for label, method in zip(ax.get_yticklabels(), shown["method"], strict=True):
        if method in entrants:
            label.set(color=entrants[method], fontweight="bold")
    ax.set(xlim=(0.9, 1.1 * MAX_SLOWDOWN), ylim=(len(shown) - 0.4, -0.6))
    ax.tick_params(axis="y", length=0)
    style.log_axis(ax, "x")
    name = "" if question.counts_products else "slowdown: "
    ax.set_xlabel(f"{name}{words.ratio}, geometric mean")

    goal = f"{words.an_error} of {words.all_targets}".replace(" %", "\xa0%")  # Do not wrap there.
    title = f"{words.cost.capitalize()} to {goal}, on {words.count(graph_count(ranking, question))}"
    ax.set_title(textwrap.fill(title, TITLE_LETTERS))
    note = f"= marks a shared rank. A missed target counts as {MAX_SLOWDOWN:,}, unless all miss it."
    if len(shown) < len(ranking):
        note += f"\nEach method shows its best variant, ranked among all {len(ranking)}."
    figure.legend(
        [Line2D([], [], color=style.BLUE, **BEST), Line2D([], [], **FIXED)],
        [
            f"best setting for each {words.case}, with a 95 % range",
            f"one setting for all {words.cases}",
        ],
        loc="outside lower center",
        ncols=2,
        title="\n".join([note, *(textwrap.fill(text, 120) for text in caveats)]),
        title_fontsize="small",
    )
    return figure
