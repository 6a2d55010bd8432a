"""The ranking as a LaTeX table, which needs no package."""

import re
import textwrap

import pandas as pd

from kfbench.bench.publish.cells import (
    printable,
    rank_range_text,
    rank_text,
    slowdown_text,
    solved_texts,
)
from kfbench.bench.publish.line_styles import Styles
from kfbench.bench.publish.standings import captions, not_ranked
from kfbench.bench.publish.wording import Wording
from kfbench.bench.race.rules import MAX_SLOWDOWN
from kfbench.bench.results import Results

FIRST_LINE = "% The ranking, written by `kfbench plot`."
USE = "Use it with \\input, inside a table environment."
DEFINITIONS = "report.md has the full definitions."
LEGEND = (
    "Best settings: the best for each {case} and target. One setting: for each target, the same on"
    " all {cases}. A missed target counts as a ratio of {penalty:,}, unless all miss it. Ranges in"
    " brackets hold 95% of the resamples, and = marks a shared rank."
)
GAP = r"@{\hspace{0.7em}}"  # Narrower than usual, so that the table fits the class `article`.
NOTE_LETTERS = 80  # A longer note is wrapped, so that it does not widen the table.
# Each of these is special to TeX, or prints as another character in the default font encoding.
REPLACEMENTS = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "–": "--",
}
# pdfLaTeX has these letters only in mathematics.
GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau phi "
    "chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
REPLACEMENTS |= {
    letter: f"$\\{name}$"
    for letter, name in zip("αβγδεζηθικλμνξπρστφχψωΓΔΘΛΞΠΣΦΨΩ", GREEK.split(), strict=True)
}


def escape(text: str) -> str:
    """Keep a user's text from being read as LaTeX. Other letters outside ASCII stay UTF-8."""
    text = re.sub("-(?=-)", "-\0", printable(text))  # Two hyphens would print as a dash.
    return text.translate(str.maketrans(REPLACEMENTS | {"\0": "{}"}))


def ranking_tex(results: Results, ranking: pd.DataFrame) -> str:
    """Return a `tabular` with a row for each variant. Comments above it suggest a caption."""
    words, styles = Wording(results.question), Styles(results.run)
    targets = [target.replace(" %", r"\,\%") for target in words.targets]
    over = [
        _spanning(2, "c", words.slowdown.capitalize()),
        _spanning(len(targets), "c", f"{words.cases.capitalize()} solved"),
    ]
    head = [["", "", *over], ["Rank", "Method", "Best settings", "One setting", *targets]]
    body = []
    for entry in ranking.to_dict("records"):
        rank, label = f"{rank_text(entry)} ({rank_range_text(entry)})", entry["method_label"]
        ratios = slowdown_text(entry), slowdown_text(entry, "fixed_")
        cells = list(map(escape, [rank, label, *ratios, *solved_texts(entry, results.question)]))
        if styles.is_entrant(entry["method"]):
            cells[1] = rf"\textbf{{{cells[1]}}}"
        body.append(cells)

    comments = [words.definition, DEFINITIONS, *captions(results, ranking)]
    lines = [f"{FIRST_LINE} {USE}", *(f"% {comment}" for comment in comments)]
    columns = GAP.join("llrr" + "r" * len(targets))
    lines += [rf"\begin{{tabular}}{{@{{}}{columns}@{{}}}}", r"\hline"]
    for rows in (head, body):
        lines += [*(" & ".join(cells) + r" \\" for cells in rows), r"\hline"]

    notes = [] if words.is_default else [words.definition]
    notes.append(LEGEND.format(case=words.case, cases=words.cases, penalty=MAX_SLOWDOWN))
    if ranking["method"].map(styles.is_entrant).any():
        notes.append("Bold marks the entrant.")
    for line in textwrap.wrap(" ".join(notes + not_ranked(results, printable)), NOTE_LETTERS):
        lines.append(_spanning(4 + len(targets), "l", rf"\footnotesize {escape(line)}") + r" \\")
    return "\n".join([*lines, r"\end{tabular}"]) + "\n"


def _spanning(columns: int, alignment: str, text: str) -> str:
    return rf"\multicolumn{{{columns}}}{{{alignment}}}{{{text}}}"
