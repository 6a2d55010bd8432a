"""Figure 2 and the frontiers: error against cost, a panel for each family and size."""

import textwrap
from math import ceil

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kfbench.bench.publish.line_styles import FEW_VARIANTS, Styles, embolden_entrants
from kfbench.bench.publish.wording import PAPER_QUESTION, Wording
from kfbench.bench.question import Question
from kfbench.bench.score.targets import reference_error
from kfbench.bench.score.variants import GRAPH, SETTING, graph_title, is_confirmed, with_labels
from kfbench.bench.specs.spec import FLOOR
from kfbench.spectra import style

MAX_COLUMNS = 5
TITLE_LETTERS = 12  # for each inch of a panel's width; a longer title is wrapped
BANDS_NOTE = "Markers are means, and bands span the 10th to the 90th percentile of the runs."
FRONTS_NOTE = (
    "A line is the least error within each time. Strong lines and markers are means over repeated"
    " runs. Faint lines include single exploring runs, which the ranking does not use. A variant"
    " with no run within the time limit is absent. Hollow markers mean the reduction."
)
CURVES_NOTE = (
    "A line joins the settings of a method that no cheaper one beats, and ends at its least error."
    " Markers are means over repeated runs, and bars are their standard errors."
)
LABEL_HEIGHT = 0.07  # The share of a panel's height that one label of a floor takes.


def panels_figure(
    summary: pd.DataFrame,
    question: Question = PAPER_QUESTION,
    clock: str = "estimation",
    styles: Styles | None = None,
    note: str = "",
) -> Figure:
    """Plot a question's metric against its cost, with a panel for each family and size.

    Families are columns and sizes are rows if they form a full grid. Otherwise the panels wrap.
    """
    summary, words = with_labels(summary), Wording(question)
    styles = styles or Styles(summary=summary)
    panels = dict(list(summary.groupby(GRAPH, sort=False)))
    families, sizes = summary["family_label"].unique(), sorted(summary["n"].unique())
    columns = ceil(len(panels) / ceil(len(panels) / MAX_COLUMNS))  # The rows are equally full.
    if len(panels) == len(families) * len(sizes) and 1 < len(families) <= MAX_COLUMNS:
        panels = {(family, n): panels[family, n] for n in sizes for family in families}
        columns = len(families)
    rows = ceil(len(panels) / columns)

    named = summary.drop_duplicates("method_label")
    variants = list(map(styles.marked, named["method"], named["method_label"]))
    is_papers = words.is_default or question == PAPER_QUESTION
    frontiers = shows_frontiers(summary) or not is_papers
    side = 3.2 if frontiers else 2.3
    width = max(side * columns + 0.5, 5)
    legend_columns = style.legend_columns(variants, width, most=max(columns, 2))
    height = (side - 0.2) * rows + 0.9 + 0.2 * len(variants) / min(columns, legend_columns)
    figure = Figure(figsize=(width, height))
    # The paper's figures mark only the paper's own target, which is the coarsest.
    targets = question.targets if frontiers else question.targets[:1]
    for place, panel in enumerate(panels.values(), start=1):
        ax = figure.add_subplot(rows, columns, place)
        _draw_lines(ax, panel, styles, words, clock, frontiers)
        for target in targets:
            name = style.named(f"error of {', '.join(map(words.value, targets))}")
            ax.axhline(target, color="0.3", lw=0.6, zorder=1.5, **name)
        _scale_axes(ax, words)
        title = graph_title(panel).replace("n = ", "n\xa0=\xa0")  # Do not wrap inside this.
        title = textwrap.fill(title, int(TITLE_LETTERS * side)).replace("\xa0", " ")
        is_estimated = (panel["reference"] == "slq").any()
        ax.set_title(title + "\n(against a long Lanczos run)" * bool(is_estimated))
        if place + columns > len(panels):
            ax.set_xlabel(words.cost_label(clock), fontsize="medium" if frontiers else "small")
        _label_floors(ax, panel[panel["method"] == FLOOR], words)
    figure.supylabel(words.error_label, fontsize="medium")
    order, usual = (variants, FRONTS_NOTE) if frontiers else ([], BANDS_NOTE)
    if question.counts_products:
        usual = CURVES_NOTE
        if (summary[question.metric] < words.smallest_error).any():
            usual += f" An error below {words.value(words.smallest_error)} is drawn there."
    style.shared_legend(figure, legend_columns, order, f"{usual} {note}")
    embolden_entrants(figure)
    return figure


def shows_frontiers(summary: pd.DataFrame) -> bool:
    """Return whether there are too many variants or settings to draw every configuration."""
    return summary["method_label"].nunique() > FEW_VARIANTS or not is_confirmed(summary).all()


def one_row_per_setting(rows: pd.DataFrame) -> pd.DataFrame:
    """Drop the explored row of each setting that was also confirmed."""
    confirmed = is_confirmed(rows)
    keys = [rows[name] for name in (*GRAPH, "method_label", *SETTING)]
    return rows[confirmed | ~confirmed.groupby(keys).transform("any")]


def draw_panel(
    ax: Axes, panel: pd.DataFrame, styles: Styles, words: Wording, clock: str, frontiers: bool
) -> None:
    """Draw each variant's Pareto front, or its mean errors with a 10th to 90th percentile band."""
    _draw_lines(ax, panel, styles, words, clock, frontiers)
    _scale_axes(ax, words)


def _draw_lines(
    ax: Axes, panel: pd.DataFrame, styles: Styles, words: Wording, clock: str, frontiers: bool
) -> None:
    question, panel = words.question, one_row_per_setting(panel)
    uncertainty = reference_error(panel, question.metric)
    mean, low, high = (
        panel.get(question.metric + part, panel[question.metric]).clip(words.smallest_error)
        for part in ("", "_p10", "_p90")
    )
    cost = question.positive_cost(panel) if clock == "total" else panel["matvecs"]
    panel = panel.assign(cost=cost, error=panel[question.metric], mean=mean, low=low, high=high)
    line_styles = styles.lines(panel)
    # Hollow markers mean the reduction if any variant has it, and a method's further lines if not.
    has_hollow = any("markerfacecolor" in line for line in line_styles.values())
    for variant, rows in panel.groupby("method_label", sort=False):
        method = rows["method"].iloc[0]
        is_front = frontiers and method != FLOOR
        lines = [(variant, rows)] if is_front else _lines(rows, styles)
        for rank, (label, line) in enumerate(lines):
            props = {**line_styles[variant], **style.named(styles.marked(method, label))}
            if rank:
                props |= {"linewidth": 0.8, "markersize": 4 + rank if has_hollow else 3 + rank}
                props |= {} if has_hollow else {"markerfacecolor": "white"}
            if method == FLOOR and len(lines) > 1:
                props |= style.named(styles.legend_label(rows) + ", with l at the right")
            has_parameters = line[["order", "samples"]].any(axis=None)
            if method == FLOOR or not (has_parameters or clock == "total"):
                ax.axhline(line["mean"].iloc[0], **{**props, "marker": "", "linewidth": 1.1})
                continue
            props["marker"] = props["marker"] or "."
            if frontiers and question.counts_products:
                _draw_curve(ax, rows, props, question.metric)
            elif frontiers:
                _draw_fronts(ax, rows, props)
            else:
                ax.plot(line["cost"], line["mean"], **props)
                band = {"color": props["color"], "alpha": 0.2, "lw": 0}
                ax.fill_between(line["cost"], line["low"], line["high"], **band)
    if uncertainty > words.smallest_error:
        label = "reference's uncertainty"
        ax.axhline(uncertainty, color="0.8", lw=5, zorder=1, **style.named(label))


def _draw_curve(ax: Axes, rows: pd.DataFrame, props: style.LineStyle, metric: str) -> None:
    """Join a variant's confirmed rows that no cheaper confirmed row beats, with error bars."""
    curve = _pareto_front(rows[is_confirmed(rows)])
    line: style.LineStyle = props | {"markersize": 4}
    ax.plot(curve["cost"], curve["mean"], **line)
    spread = curve[f"{metric}_se"]
    # A standard error of numbers that are not negative may be as large as their mean.
    low = (curve["mean"] - spread).clip(curve["mean"] / 10)
    ax.vlines(curve["cost"], low, curve["mean"] + spread, color=props["color"], lw=0.7)


def _draw_fronts(ax: Axes, rows: pd.DataFrame, props: style.LineStyle) -> None:
    """Draw the front of a variant's confirmed rows, over a faint front of all its rows."""
    confirmed = rows[is_confirmed(rows)]
    unnamed: style.LineStyle = props | {"label": None, "gid": None}
    layers: list[tuple[pd.DataFrame, style.LineStyle]] = [
        (_pareto_front(rows), unnamed | {"alpha": 0.35, "linewidth": 0.8, "markersize": 2}),
        (_pareto_front(confirmed), props | {"markevery": []}),
        (confirmed, unnamed | {"linestyle": "", "markersize": 5}),
    ]
    for shown, line in layers:
        ax.plot(shown["cost"], shown["mean"], drawstyle="steps-post", **line)


def _label_floors(ax: Axes, floors: pd.DataFrame, words: Wording) -> None:
    """Write each floor's order in the margin, if there are several. Close floors share a label."""
    if floors["order"].nunique() < 2:
        return
    low, high = ax.get_ylim()
    groups: dict[float, list[int]] = {}  # The orders, by the highest of their errors.
    top = float("inf")
    errors = floors[words.question.metric].clip(words.smallest_error)
    for error, order in sorted(zip(errors, floors["order"], strict=True), reverse=True):
        if top / error > (high / low) ** LABEL_HEIGHT:
            top = error
        groups.setdefault(top, []).append(order)
    for error, orders in groups.items():
        text, transform = ", ".join(map(str, orders)), ax.get_yaxis_transform()
        ax.text(1.02, error, text, transform=transform, size=7, va="center")


def _scale_axes(ax: Axes, words: Wording) -> None:
    if all(line.get_marker() in ("", "None") for line in ax.lines):
        ax.set_xlim(0.1, 10)  # All lines are horizontal.
    style.log_axis(ax, "x")
    style.log_axis(ax, "y", percent=words.is_percent)


def _pareto_front(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the configurations that no cheaper one beats in error, in order of cost."""
    rows = rows.sort_values(["cost", "error"])
    return rows[rows["error"] <= rows["error"].cummin()]


def _lines(rows: pd.DataFrame, styles: Styles) -> list[tuple[str, pd.DataFrame]]:
    """Split a variant's rows into lines, along whichever of order and samples has more values."""
    is_floor = rows["method"].iloc[0] == FLOOR
    by_order = is_floor or rows["order"].nunique() <= rows["samples"].nunique()
    fixed = "order" if by_order else "samples"
    lines = rows.sort_values(["order", "samples"]).groupby(fixed)
    return [(styles.legend_label(rows, **{fixed: value}), line) for value, line in lines]
