"""The outputs of a run whose metric or cost is not the default."""

import re
from dataclasses import replace

import pytest
from matplotlib.text import Text
from ranked_run import NEEDS_ENTRIES, W1_BY_PRODUCTS, asked_run

from kfbench.bench.publish.figures import _figures
from kfbench.bench.publish.report import write_report
from kfbench.bench.publish.standings import ranking_lines, ranking_table
from kfbench.bench.publish.wording import Wording
from kfbench.bench.question import DEFAULT_QUESTION, Question
from kfbench.spectra import style

NAME = "<b>$\\bad{$_%\n|"
OF_TIME = re.compile("(?i)time|timing|clock|matvec|machine|Z80|fast|slowdown|graph|reduction")


def texts(results, folder):
    """Return the report, the LaTeX table and the terminal's lines."""
    _, tex, report = write_report(results, ranking_table(results), folder)
    return report.read_text("utf-8"), tex.read_text("utf-8"), "\n".join(ranking_lines(results))


def footnote(tex):
    return " ".join(re.findall(r"\\footnotesize (.*)}", tex))


def figures(results):
    with style.paper_style():
        return dict(_figures(results, ranking_table(results)))


def test_texts_of_a_count_say_nothing_of_time_and_give_a_reason_once(tmp_path):
    report, tex, terminal = texts(asked_run(), tmp_path)
    for text in (report, footnote(tex), terminal):
        assert not OF_TIME.search(text)
        assert "Products over the fewest" in text and "a Wasserstein-1 error" in text
        assert text.count("only products") == 1 and "forests, inertia." in text
    assert not OF_TIME.search(tex)
    assert NEEDS_ENTRIES in report and "20,000 products" in report
    assert r"& \textbf{mine} &" in tex and "Bold marks the entrant." in footnote(tex)
    assert r"& 1\,\% & 0.1\,\% & 0.01\,\% \\" in tex


def test_figures_of_a_count_have_one_line_for_each_method():
    drawn = figures(asked_run(families=["gapped"]))
    assert list(drawn) == ["frontiers", "ranking", "profile"]
    for figure in drawn.values():
        assert not any(OF_TIME.search(text.get_text()) for text in figure.findobj(Text))
    (ax,), (legend,) = drawn["frontiers"].axes, drawn["frontiers"].legends
    lines = {line.get_label(): line for line in ax.lines if line.get_linestyle() != "None"}
    assert list(lines)[:4] == ["slq", "poly", "mine (entrant)", "guess"]
    assert list(lines["guess"].get_xdata()) == [1]
    assert lines["slq"].get_markerfacecolor() != "white"
    assert [t.get_text() for t in legend.texts if t.get_fontweight() == "bold"] == [
        "mine (entrant)"
    ]


def test_a_users_metric_stays_text_and_load_is_reported(tmp_path):
    results = asked_run(Question(NAME, NAME, (5.0,)), families=["gapped"])
    results.run["load"] = ["The machine was busy."]
    report, tex, terminal = texts(results, tmp_path)
    assert "<b>" not in report and "| Measured | 5 |" in report
    assert r"\bad" not in re.sub("(?m)^%.*", "", tex)
    assert "The machine was busy." in report and "The machine was busy." in terminal


def test_hand_written_grids_and_sweeps_follow_the_question():
    results = asked_run(has_ladders=False)
    results.run["options"]["family"] = ["gap"]
    summary = results.tables["summary"]
    summary["gap"], summary["family_label"] = summary["family"].factorize()[0], summary["family"]
    summary["family"] = "gapped"
    drawn = figures(results)
    assert list(drawn) == ["frontiers", "ranking", "profile", "sweep-gap"]
    labels = [ax.get_ylabel() for ax in drawn["sweep-gap"].axes]
    assert labels == ["Wasserstein-1 error", "matrix-vector products"]
    assert not any(OF_TIME.search(text.get_text()) for text in drawn["sweep-gap"].findobj(Text))


def test_the_log_axis_reaches_well_below_the_finest_target():
    words = Wording(replace(W1_BY_PRODUCTS, targets=(2.0, 1e-6)))
    assert words.smallest_error == pytest.approx(1e-8) and words.all_targets == "2 and 1e-06"


def test_a_curve_leaves_out_a_row_that_a_cheaper_one_beats():
    results = asked_run(families=["gapped"])
    summary = results.tables["summary"]
    summary.loc[summary.eval("method == 'slq' and order == 32 and samples == 4"), "w1"] = 1.0
    (line,) = (x for x in figures(results)["frontiers"].axes[0].lines if x.get_label() == "slq")
    assert list(line.get_xdata()) == [8, 4096]


@pytest.mark.parametrize("question", [W1_BY_PRODUCTS, DEFAULT_QUESTION])
def test_the_latex_footnote_explains_the_tables_marks(tmp_path, question):
    note = footnote(texts(asked_run(question), tmp_path)[1])
    assert all(words in note for words in ("= marks", "in brackets", "One setting:", "of 1,000"))


def test_an_entrant_has_one_colour_in_every_figure():
    results = asked_run(families=["gapped"])
    results.run["styles"]["mine"]["line_style"] = None
    drawn = figures(results)
    lines = [*drawn["frontiers"].axes[0].lines, *drawn["profile"].axes[0].lines]
    (colour,) = {line.get_color() for line in lines if line.get_label().startswith("mine")}
    ax = drawn["ranking"].axes[0]
    (label,) = (text for text in ax.get_yticklabels() if text.get_text() == "mine")
    assert label.get_color() == colour and colour in [line.get_color() for line in ax.lines]
