"""The Markdown report of a run: the ranking, and each method's cost to reach each error."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kfbench.bench.publish import latex
from kfbench.bench.publish.markdown import escape, header, number, row
from kfbench.bench.publish.selection import SELECTION_NOTE
from kfbench.bench.publish.standings import never_run, not_ranked, ranking_csv, ranking_section
from kfbench.bench.publish.wording import PAPER_QUESTION, Wording
from kfbench.bench.results import Results
from kfbench.bench.score.targets import reference_error, time_to_targets
from kfbench.bench.score.variants import GRAPH, graph_title, is_set, with_labels
from kfbench.bench.specs.spec import LIMIT_NODES
from kfbench.support.atomic import write_atomically

TIME_INTRODUCTION = """\
## Time to reach an error

Times are in matvecs (matrix-vector products). Each is that of the cheapest measured configuration
whose mean error is within the target. The range in brackets shifts errors and times by two standard
errors; it has no upper end if the target may in fact be missed. A dash means that no configuration
reached the target, and "not judged" that the reference is too uncertain for it. The total time adds
set-up and reconstruction to the estimation step.
"""
PRODUCTS_INTRODUCTION = """\
## Products to reach an error

Each count of matrix-vector products includes the set-up, and is that of the cheapest measured
configuration whose mean error is within the target. The range in brackets shifts errors and counts
by two standard errors; it has no upper end if the target may in fact be missed. A dash means that
no configuration reached the target, and "not judged" that the reference is too uncertain for it.
"""
TIME_LIMIT = "{limit:g} s for a run, which grows\nin proportion past {nodes:,} nodes"
PRODUCT_LIMIT = "{limit:,.0f} products for a run"
LADDERS = """\
Every method climbed the same ladder of settings, with a limit of {limit}. A variant with no run \
within it has no row, and misses.
Only a setting that was confirmed on fresh seeds reaches a target. The least error may be that of a
single exploring run, so it can be below a target that was missed.
"""
PAPER_TITLE = """\
Time to the paper's error (the mean over its thresholds), which the ranking does not use. Times are
those of the estimation step, unless marked as total:
"""


def write_report(results: Results, ranking: pd.DataFrame | None, folder: Path) -> list[Path]:
    """Write report.md, and any ranking as CSV and LaTeX. Return the paths, the report's last."""
    csv_path, tex_path = folder / "ranking.csv", folder / "ranking.tex"
    if ranking is not None:
        write_atomically(csv_path, ranking_csv(results, ranking).encode())
        write_atomically(tex_path, latex.ranking_tex(results, ranking).encode())
    else:  # Remove an earlier run's files, but not a user's files of the same names.
        for path, mark in ((csv_path, "not_separated_from"), (tex_path, latex.FIRST_LINE)):
            if path.is_file() and mark.encode() in path.read_bytes():
                path.unlink()
    path = folder / "report.md"
    write_atomically(path, "\n".join(_lines(results, ranking)).encode() + b"\n")
    return [path] if ranking is None else [csv_path, tex_path, path]


def _lines(results: Results, ranking: pd.DataFrame | None) -> Iterator[str]:
    run, question = results.run, results.question
    yield "# Report\n"
    if "selection" in run:
        yield SELECTION_NOTE + "\n"
    if failures := run["failures"]:
        yield "## Failed tasks\n\nTheir configurations are in no table or figure.\n"
        yield from (f"- {escape(failure)}" for failure in failures)
        yield ""
    if dropped := run.get("dropped"):
        yield "## Dropped since the last run\n"
        yield f"In this folder's earlier tables, but not in these: {_names(dropped)}.\n"
    if "summary" not in results.tables:
        yield from not_ranked(results, escape) if question.counts_products else ()
        return
    summary = with_labels(results.tables["summary"])
    if against := run.get("against"):
        yield from _published(against, summary, is_timed=not question.counts_products)
    yield from ranking_section(results, ranking)
    yield PRODUCTS_INTRODUCTION if question.counts_products else TIME_INTRODUCTION
    if limit := run.get("product_limit"):
        yield LADDERS.format(limit=PRODUCT_LIMIT.format(limit=limit))
    elif limit := run.get("time_limit"):
        yield LADDERS.format(limit=TIME_LIMIT.format(limit=limit, nodes=LIMIT_NODES))
    graphs = summary.groupby(GRAPH)
    # Computed again, since an older run's targets.csv does not say which targets count.
    for graph, targets in time_to_targets(summary, question).groupby(GRAPH, sort=False):
        yield from _graph_section(results, graphs.get_group(graph), targets)


def _published(against: dict[str, Any], summary: pd.DataFrame, is_timed: bool) -> Iterator[str]:
    """Say which rows were not measured here and, if they are timed, how far the machines differ."""
    published, labels = is_set(summary, "published"), summary["method_label"]
    yield "## Against a published run\n"
    source = f"the published run {escape(against['name'])}"
    if is_timed:
        source += f" on {escape(against.get('cpu') or 'an unknown processor')}"
    yield f"Not measured here, but taken from {source}: {_names(labels[published])}.\n"
    yield f"Measured here: {_names(labels[~published])}.\n"
    if yardstick := against.get("yardstick"):
        ratio, low, high = (f"{yardstick[name]:.2f}" for name in ("ratio", "low", "high"))
        yield (
            f"As a yardstick, {escape(yardstick['method'])} was timed again. Its total time in"
            f" matvecs is {ratio} times the published one (geometric mean; from {low} to {high}"
            " over the graphs). No time is corrected for this, and the ranking's ranges do not"
            " include it: a difference of this size between a method measured here and a"
            " published one may be due to the machine.\n"
        )
    elif is_timed:
        yield "No yardstick was timed, so how far this machine differs is not known.\n"


def _graph_section(results: Results, rows: pd.DataFrame, targets: pd.DataFrame) -> Iterator[str]:
    family, label, n = rows[["family", *GRAPH]].iloc[0]
    yield f"## {escape(graph_title(rows))}\n"
    credits = results.run.get("credits", {})
    if credit := credits.get(label) or credits.get(family):
        yield f"Data: {escape(credit)}\n"
    yield from _left_out(results, label, n)
    question, words = results.question, Wording(results.question, escape)
    paper = Wording(PAPER_QUESTION)
    has_paper_table = not (results.has_ladders or question.counts_products)
    if (rows["reference"] == "slq").any():
        uncertainty = reference_error(rows, question.metric)
        sizes = [f"{words.value(uncertainty, '.2g')} {words.uncertain_in}"] * bool(uncertainty)
        if has_paper_table:
            size = paper.value(reference_error(rows, PAPER_QUESTION.metric), ".2g")
            sizes.append(f"{size} at the paper's thresholds")
        by = f", itself uncertain by about {', and '.join(sizes)}" if sizes else ""
        yield f"Scored against a long Lanczos run{by}.\n"
    elif (rows["reference"] == "inertia").any():
        uncertainty = reference_error(rows, question.metric)
        by = f", between which it is uncertain by about {words.value(uncertainty, '.2g')}"
        yield f"Scored against exact counts of the eigenvalues{by * bool(uncertainty)}.\n"
    published = {*rows["method_label"][is_set(rows, "published")]}
    ranked = targets[(targets["metric"] == question.metric) & (targets["clock"] != "estimation")]
    ranked = ranked[ranked["target"].isin(question.targets)]
    yield f"{words.total_cost.capitalize()} to {words.an_error}, as in the ranking:\n"
    yield from _table(ranked, words, f"Least {words.title}", published)
    if has_paper_table:
        yield PAPER_TITLE
        yield from _table(targets.query("metric == 'error'"), paper, "Least error", published)


def _left_out(results: Results, family_label: str, n: int) -> Iterator[str]:
    """Say what was left out on one graph, unless the ranking's section has given the reason."""
    stated = never_run(results) if results.question.counts_products else {}
    by_reason: dict[str, list[str]] = {}
    for entry in results.run.get("left_out", ()):
        label, reason = entry.get("method_label") or entry["method"], entry.get("reason") or ""
        if reason and stated.get(label) == reason:
            continue
        if (entry.get("family_label") or entry["family"], entry["n"]) == (family_label, n):
            by_reason.setdefault(reason, []).append(label)
    for reason, labels in by_reason.items():
        why = f": {escape(reason).rstrip('.')}" if reason else " as too expensive"
        yield f"Some configurations of {_names(labels)} were left out{why}.\n"


def _table(
    table: pd.DataFrame, words: Wording, least_title: str, published: set[str]
) -> Iterator[str]:
    table = table.sort_values(["clock", "target"], ascending=[True, False])
    columns = table[["clock", "target"]].drop_duplicates().to_numpy()
    heads = [words.value(t) + (", total" if clock == "total" else "") for clock, t in columns]
    yield header("Method", *heads, least_title)
    table = table.assign(cost=table["products" if words.question.counts_products else "matvecs"])
    form = ".2f" if words.is_default or words.question == PAPER_QUESTION else ".3g"
    for label, rows in table.groupby("method_label"):
        name = escape(label) + (" (published)" if label in published else "")
        least = words.value(rows["best_error"].iloc[0], form)
        yield row(name, *map(_cell, rows.itertuples()), least)
    yield ""


def _cell(target: Any) -> str:
    if not target.counts:
        return "not judged"
    if np.isnan(target.cost):
        return "–"
    if target.low == target.high:  # A single run says nothing of the spread.
        return number(target.cost)
    high = "" if np.isnan(target.high) else number(target.high)
    return f"{number(target.cost)} ({number(target.low)}–{high})"


def _names(names: Iterable[str]) -> str:
    return ", ".join(map(escape, dict.fromkeys(names))) or "none"
