"""The ranking as it is shown: in ranking.csv, in the report and in the terminal."""

import re
import textwrap
from collections.abc import Callable, Iterator
from typing import Any

import pandas as pd

from kfbench.bench.publish.cells import (
    graph_count,
    printable,
    rank_range_text,
    rank_text,
    slowdown_text,
)
from kfbench.bench.publish.line_styles import Styles, has_reduction
from kfbench.bench.publish.markdown import escape, header, number, percent, row
from kfbench.bench.publish.selection import SELECTION_NOTE
from kfbench.bench.publish.wording import Wording
from kfbench.bench.race.ranking import OTHER_PENALTIES, rank_variants
from kfbench.bench.race.resampling import DRAWS, SHARED_TIMING_NOISE, TIMING_NOISE
from kfbench.bench.race.rules import MAX_SLOWDOWN
from kfbench.bench.results import Results, to_csv
from kfbench.bench.score.targets import counts, reference_error
from kfbench.bench.score.variants import GRAPH, compared_rows, graph_title, is_set, with_labels

BY_TIME = f"""\
Methods are ranked by their total time to reach {{goal}}, divided by
the fastest method's, each at its best setting for each {{case}}. The slowdown is the geometric
mean of that ratio over the {{cases}} and the targets. A ratio is capped at {MAX_SLOWDOWN:,}, which
is also the penalty for a missed target. A case that every method misses is left out. The last
columns count the {{cases}} on which a method reaches each target, and on which it is the fastest.

Ranges hold 95 % of {DRAWS:,} resamples of the {{cases}} and the runs. Every time is taken to be
uncertain by at least {percent(TIMING_NOISE)}, and all the times of a method together by a further
{percent(SHARED_TIMING_NOISE)}. One method beats another if it is faster in 97.5 % of the resamples.
A rank ends where every later method is beaten by one of its members, but not between two methods
that differ only by timing noise. So a method may still be beaten by another of its rank:
ranking.csv lists those from which each is not separated.
"""
BY_PRODUCTS = f"""\
Methods are ranked by their matrix-vector products to reach {{goal}},
divided by the fewest that any method needs, each at its best setting for each {{case}}. A count of
0 is taken as 1. The table has the geometric mean of that ratio over the {{cases}} and the targets.
A ratio is capped at {MAX_SLOWDOWN:,}, which is also the penalty for a missed target. A case that
every method misses is left out. The last columns count the {{cases}} on which a method reaches each
target, and on which it needs the fewest products.

Ranges hold 95 % of {DRAWS:,} resamples of the {{cases}} and the runs. One method beats another if
it needs fewer products in 97.5 % of the resamples. A rank ends where every later method is beaten
by one of its members. So a method may still be beaten by another of its rank: ranking.csv lists
those from which each is not separated.
"""
TERMINAL_LETTERS = 100
OWN_GRIDS_NOTE = "The spec chose each method's settings, so a longer sweep can rank higher."
FEW_GRAPHS_NOTE = "This ranking rests on under three {cases}, so it says little about others."
PENALTIES = """\
### Other penalties for a miss

Each column gives the ranks with another penalty, which is also the cap on a ratio.
"""
ONE_SETTING = """\
### One setting for all {cases}

A user does not know the best setting for a {case} in advance. Here each method keeps one setting
for each target: the one with the least mean ratio. A {case} on which that setting was not measured
is a miss. Costs are divided by the same least costs as above.
"""


def ranking_table(results: Results) -> pd.DataFrame | None:
    """Return the ranking with a `published` column, or None if the run has no ranking."""
    if "summary" not in results.tables:
        return None
    rows = compared_rows(results.tables["summary"])
    if (ranking := rank_variants(rows, results.question)) is None:
        return None
    published = rows["method_label"][is_set(rows, "published")]
    return ranking.assign(published=ranking["method_label"].isin(published))


def ranking_csv(results: Results, ranking: pd.DataFrame) -> str:
    """Return ranking.csv. An option named like another column gets the prefix `option_`."""
    variants = compared_rows(results.tables["summary"]).drop_duplicates("method_label")
    variants = variants.set_index("method_label").loc[ranking["method_label"]]
    names = {
        name: f"option_{name}" if name in ranking else name
        for name in results.options("method")
        if name in variants
    }
    options = variants[list(names)].rename(columns=names).reset_index(drop=True)
    table = pd.concat([ranking.iloc[:, :2], options, ranking.iloc[:, 2:]], axis=1)
    table["not_separated_from"] = table["not_separated_from"].replace("", None)
    return to_csv(table, [*names.values(), "not_separated_from"])


def ranking_lines(results: Results) -> list[str]:
    """Return the ranking as plain text for a terminal, or no lines if the run has none."""
    if (ranking := ranking_table(results)) is None:
        return run_notes(results, None, printable)
    words = Wording(results.question)
    entrants = (results.run.get("against") or {}).get("entrants", ())
    table = [("", "Rank", "Range", "Method", words.slowdown.capitalize(), "With one setting")]
    for entry in ranking.to_dict("records"):
        mark = "*" if entry["method"] in entrants else ""
        label = printable(entry["method_label"])
        fixed = f"{number(entry['fixed_slowdown'])}, rank {rank_text(entry, 'fixed_')}"
        table.append(
            (mark, rank_text(entry), rank_range_text(entry), label, slowdown_text(entry), fixed)
        )
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = [
        "  ".join(cell.ljust(w) for cell, w in zip(cells, widths, strict=True) if w).rstrip()
        for cells in table
    ]
    lines += textwrap.wrap(f"{words.definition} Ranges hold 95 %.", TERMINAL_LETTERS)
    lines.append(
        f"Range: that of the rank. With one setting: the same setting on every {words.case}."
    )
    if ranking["tied"].any() or ranking["fixed_tied"].any():
        lines.append("= marks a shared rank. ranking.csv says which pairs are truly not separated.")
    lines += run_notes(results, ranking, printable)
    if ranking["method"].isin(entrants).any():
        where = "in this run" if results.question.counts_products else "on this machine"
        lines.append(f"* marks an entrant, measured {where}.")
    if not _has_solved_cases(ranking):
        lines.append("No method reached any target.")
    return lines


def ranking_section(results: Results, ranking: pd.DataFrame | None) -> Iterator[str]:
    """Yield the report's lines on the ranking, and on the cases that it leaves out."""
    words = Wording(results.question, escape)
    uncounted = list(_uncounted(compared_rows(results.tables["summary"]), words))
    if ranking is None and not uncounted:
        return
    yield "## Ranking\n"
    if ranking is None:
        yield f"There is no ranking, since no target counts on any {words.case}.\n"
    else:
        method = BY_PRODUCTS if results.question.counts_products else BY_TIME
        goal = f"{words.an_error} of {words.all_targets}"
        yield method.format(goal=goal, case=words.case, cases=words.cases)
        yield from (f"{note}\n" for note in caveats(results, ranking))
        yield from _best_settings(ranking, words)
    yield from (f"{line}\n" for line in run_notes(results, ranking, escape))
    if uncounted:
        yield "A target counts only where the reference is three times more certain than it."
        yield "These cases are left out of the ranking:\n"
        yield from uncounted
        yield ""
    if ranking is not None and _has_solved_cases(ranking):
        yield from _other_penalties(ranking)
        yield from _one_setting(ranking, Styles(results.run), words)


def caveats(results: Results, ranking: pd.DataFrame) -> list[str]:
    """Return sentences on what limits a ranking."""
    notes = [] if results.has_ladders else [OWN_GRIDS_NOTE]
    if graph_count(ranking, results.question) < 3:
        notes.append(FEW_GRAPHS_NOTE.format(cases=Wording(results.question).cases))
    return notes


def captions(results: Results, ranking: pd.DataFrame) -> list[str]:
    """Return the sentences that a figure or table of a ranking needs, to stand alone."""
    rows = with_labels(results.tables["summary"])
    is_implied = has_reduction(rows) & (rows["method_label"] == rows["method"])
    names = ", ".join(map(printable, rows["method"][is_implied].unique()))
    notes = caveats(results, ranking) + [SELECTION_NOTE] * ("selection" in results.run)
    if names and Styles(results.run).shows_reduction:
        notes.append(f"With the reduction unless labelled otherwise: {names}.")
    return notes


def run_notes(
    results: Results, ranking: pd.DataFrame | None, text: Callable[[str], str]
) -> list[str]:
    """Return sentences on the variants that were left out, and on load that distorted the times."""
    # Without a ranking, only a sentence that gives a reason says something new.
    has_names = ranking is not None or results.question.counts_products
    notes = not_ranked(results, text) if has_names else []
    return notes + [text(warning) for warning in results.run.get("load") or ()]


def never_run(results: Results) -> dict[str, str]:
    """Return the label of each variant whose every run was left out, with the first reason."""
    summary = results.tables.get("summary")
    measured = set() if summary is None else set(compared_rows(summary)["method_label"])
    reasons: dict[str, str] = {}
    for entry in results.run.get("left_out", ()):
        if (label := entry.get("method_label") or entry["method"]) not in measured:
            reasons.setdefault(label, entry.get("reason") or "")
    return reasons


def not_ranked(results: Results, text: Callable[[str], str]) -> list[str]:
    """Return sentences that name the variants whose every run was left out.

    If products are counted, there is a sentence for each reason. In a timed run the reasons vary
    with the graph, so only the report's section on each graph gives them.
    """
    by_reason: dict[str, list[str]] = {}
    for label, reason in (reasons := never_run(results)).items():
        by_reason.setdefault(reason if results.question.counts_products else "", []).append(label)
    sentences = []
    for reason, labels in by_reason.items():
        names = ", ".join(map(text, labels))
        if reason:
            reason = re.sub("^it ", "each ", reason) if len(labels) > 1 else reason
            sentences.append(f"Left out ({text(reason).rstrip('.')}): {names}.")
        else:
            sentences.append(f"Not ranked, since every run was left out: {names}.")
    failed = [name for name in absent_entrants(results) if name not in reasons]
    if failed and results.run["failures"]:
        sentences.append(f"Not ranked, since every run failed: {', '.join(map(text, failed))}.")
    return sentences


def absent_entrants(results: Results) -> list[str]:
    """Return the methods that were to be ranked against another run, and have no row."""
    entrants = (results.run.get("against") or {}).get("entrants", ())
    if "selection" in results.run or "summary" not in results.tables:
        return []
    return [name for name in entrants if name not in {*results.tables["summary"]["method"]}]


def _has_solved_cases(ranking: pd.DataFrame) -> bool:
    return bool(ranking.filter(regex="^reached_").any(axis=None))


def _uncounted(rows: pd.DataFrame, words: Wording) -> Iterator[str]:
    question = words.question
    for _, graph in rows.groupby(GRAPH, sort=False):
        uncertainty = reference_error(graph, question.metric)
        if targets := [words.value(t) for t in question.targets if not counts(t, uncertainty)]:
            size = f"{words.value(uncertainty, '.2g')} {words.uncertain_in}"
            reason = f"the reference is uncertain by {size}"
            yield f"- On {escape(graph_title(graph))}: {', '.join(targets)} ({reason})"


def _best_settings(ranking: pd.DataFrame, words: Wording) -> Iterator[str]:
    source = ["Measured"] if ranking["published"].any() else []
    titles = ("Rank", "Method", "Tie", "Rank range", words.slowdown.capitalize())
    yield header(*titles, *source, *words.targets)
    for entry in ranking.to_dict("records"):
        where = ["published run" if entry["published"] else "**here**" for _ in source]
        reached = [
            f"{entry[f'reached_{t}']} of {entry[f'graphs_{t}']}, {entry[f'fastest_{t}']} first"
            for t in words.question.targets
        ]
        yield row(*_standing(entry), *where, *reached)
    yield ""
    if not _has_solved_cases(ranking):
        yield "No method reached any target, so all are tied.\n"


def _other_penalties(ranking: pd.DataFrame) -> Iterator[str]:
    ranks = {penalty: ranking[f"rank_penalty_{penalty}"] for penalty in OTHER_PENALTIES}
    columns = pd.DataFrame(ranks | {MAX_SLOWDOWN: ranking["rank"]}).sort_index(axis=1)
    yield PENALTIES
    yield " ".join(_verdict(ranking, ranks)) + "\n"
    yield header("Method", *(f"Penalty {penalty:,}" for penalty in columns))
    for label, values in zip(ranking["method_label"], columns.to_numpy(), strict=True):
        yield row(escape(label), *map(str, values))
    yield ""


def _verdict(ranking: pd.DataFrame, ranks: dict[int, pd.Series]) -> Iterator[str]:
    """Yield sentences that say whether the order, and the first place, survive other penalties."""
    usual, labels = ranking["rank"].to_numpy(), ranking["method_label"].map(escape).to_numpy()
    reversals = []
    for penalty, column in ranks.items():
        other = column.to_numpy()
        ahead, behind = ((usual[:, None] < usual) & (other[:, None] > other)).nonzero()
        if len(ahead):
            example = f"{labels[behind[0]]} overtakes {labels[ahead[0]]}"
            more = f" (one of {len(ahead)} reversed pairs)" if len(ahead) > 1 else ""
            reversals.append(f"with {penalty:,}, {example}{more}")
    if reversals:
        yield f"The order does not survive: {'; '.join(reversals)}."
    elif all((other == usual).all() for other in ranks.values()):
        yield "The order survives: every rank is the same under each penalty."
    else:
        yield "The order survives: no penalty reverses two ranks, though some ties form or break."
    changes = {p: other == 1 for p, other in ranks.items() if ((other == 1) != (usual == 1)).any()}
    for penalty, is_first in changes.items():
        yield f"With {penalty:,}, the first rank goes to {', '.join(labels[is_first])}."
    if reversals and not changes:
        yield "The first rank does not change."


def _one_setting(ranking: pd.DataFrame, styles: Styles, words: Wording) -> Iterator[str]:
    yield ONE_SETTING.format(case=words.case, cases=words.cases)
    slowdown = words.slowdown.capitalize()
    titles = ("Rank", "Method", "Tie", "Rank range", slowdown, f"{slowdown}, best settings")
    yield header(*titles, *(f"Setting for {target}" for target in words.targets))
    ordered = ranking.sort_values(["fixed_rank", "fixed_slowdown"], kind="stable")
    for entry in ordered.to_dict("records"):
        settings = [_setting(entry, target, styles) for target in words.question.targets]
        yield row(*_standing(entry, "fixed_"), number(entry["slowdown"]), *settings)
    yield ""


def _setting(entry: dict[Any, Any], target: float, styles: Styles) -> str:
    order, samples = entry[f"fixed_order_{target}"], entry[f"fixed_samples_{target}"]
    if pd.isna(order):
        return "–"
    return escape(styles.setting(entry["method"], order, samples)) or "has no settings"


def _standing(entry: dict[Any, Any], prefix: str = "") -> list[str]:
    rank, tie = str(entry[f"{prefix}rank"]), "tie" if entry[f"{prefix}tied"] else ""
    label = escape(entry["method_label"])
    return [rank, label, tie, rank_range_text(entry, prefix), slowdown_text(entry, prefix)]
