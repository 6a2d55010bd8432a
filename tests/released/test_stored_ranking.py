"""A ranked run that release 65cbc26 stored can be drawn, ranked against, and run into."""

import json
import shutil

import pandas as pd
import pytest
from helpers import ROOT
from matplotlib.figure import Figure
from released.in_process import invoke, records

STORED = ROOT / "tests/stored/ranked-65cbc26"
SPEC = STORED.with_suffix(".toml")
EXACT, WRONG = "stretched (stretch = 1.0)", "stretched (stretch = 1.5)"
# It imports a neighbour late, in the process that a ranked spec starts for its runs.
NEWCOMER = """
import kfbench

@kfbench.estimator("newcomer")
class Newcomer(kfbench.Estimator):
    random, reducible = False, False

    def sample(self, settings):
        from solver import eigvalsh
        return eigvalsh(self.laplacian.matrix().toarray())

    def reconstruct(self, sampled, settings):
        return kfbench.Spectrum.from_atoms(sampled, n_nodes=self.laplacian.n)
"""


def table(folder, name):
    return pd.read_csv(folder / f"{name}.csv")


def about(folder):
    return json.loads((folder / "run.json").read_text())


def ranking(folder):
    return table(folder, "ranking").set_index("method_label")


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(STORED, tmp_path / "copy")


@pytest.fixture
def no_rendering(monkeypatch):
    """Figures are built, but their files stay empty: rendering takes most of the time of `plot`."""
    monkeypatch.setattr(Figure, "savefig", lambda *arguments, **options: None)


def test_plot_gives_the_stored_ranking(copy, tmp_path, no_rendering):
    (copy / "ranking.csv").unlink()
    invoke("plot", copy, "--out", out := tmp_path / "drawn")
    stored = ranking(STORED)
    pd.testing.assert_frame_equal(ranking(out)[stored.columns], stored)
    figures = ("frontiers", "ranking", "profile", "sweep-stretch")
    files = {f"{figure}.{kind}" for figure in figures for kind in ("png", "pdf")}
    assert files <= {path.name for path in out.iterdir()}
    for name in ("report.md", "report.html", "ranking.tex"):
        assert "degrees + reduction" in (out / name).read_text(encoding="utf-8")
    assert about(STORED)["credits"]["karate"] in (out / "report.md").read_text(encoding="utf-8")


def test_plot_ranks_a_selection(tmp_path, no_rendering):
    flags = "--method", "inertia", "--method", "degrees without reduction", "--family", "lifted"
    invoke("plot", STORED, "--out", tmp_path, *flags)
    rows = ranking(tmp_path)[["rank", "slowdown", "graphs_0.02"]]
    assert rows.T.to_dict("list") == {"inertia (ends = 0)": [1, 1, 1], "degrees": [2, 1000, 1]}


def test_a_newcomer_is_ranked_against_it(copy, tmp_path):
    (tmp_path / "newcomer.py").write_text(NEWCOMER)
    (tmp_path / "solver.py").write_text("from numpy.linalg import eigvalsh")
    flags = "--plugin", tmp_path / "newcomer.py", "--against", copy, "--timeout", 60
    invoke("run", SPEC, *flags, "--out", out := tmp_path / "out")

    ranked = ranking(out)
    published = dict.fromkeys(ranking(STORED).index, True)
    assert ranked["published"].to_dict() == {**published, "newcomer": False}
    assert ranked.at["newcomer", "reached_0.001"] == 2
    assert ranked.at["newcomer", "rank"] < ranked.at[WRONG, "rank"]
    stored, copied = table(STORED, "summary"), table(out, "summary").query("published")
    copied = copied[stored.columns].reset_index(drop=True)
    pd.testing.assert_frame_equal(copied, stored, check_dtype=False)
    assert about(out)["against"]["entrants"] == ["newcomer"]
    assert records(copy) == records(STORED)


def test_a_method_is_ranked_against_a_published_run(tmp_path):
    flags = "--method", "degrees", "--family", "grid", "--against", "published"
    invoke("run", "claims", *flags, "--out", tmp_path)
    ranked = ranking(tmp_path)
    published = {"degrees": False, "forests": True, "poly": True, "slq": True}
    published["forests (projection = truncate)"] = True
    assert ranked["published"].to_dict() == published
    assert ranked.at["poly", "slowdown"] < ranked.at["degrees", "slowdown"]
    assert about(tmp_path)["against"]["yardstick"]["ratio"] > 0


def test_a_published_run_is_drawn_by_its_name(tmp_path, monkeypatch, no_rendering):
    monkeypatch.chdir(tmp_path)
    invoke("plot", "beyond", "--method", "slq", "--family", "grid")
    assert set(ranking(tmp_path / "figures/beyond").index) == {"slq", "slq + reduction"}


def test_a_new_run_in_its_folder_loses_no_record(copy):
    invoke("run", SPEC, "--out", copy)
    assert records(STORED).keys() == set(about(STORED)["records"])
    assert records(copy).items() >= records(STORED).items()

    # The same spec still gives every variant, column and key that it gave then.
    for name in ("summary", "targets", "ranking"):
        old, new = table(STORED, name), table(copy, name)
        assert set(old) <= set(new)
        assert set(old["method_label"]) == set(new["method_label"])
    old, new = about(STORED), about(copy)
    assert old.keys() <= new.keys()
    assert all(new[key] == old[key] for key in ("time_limit", "options", "styles", "credits"))
    assert set(table(copy, "summary")["sweep"]) == {"main", "explored"}
    rows = ranking(copy)[["stretch", "graphs_0.001", "reached_0.001"]]
    assert rows.loc[[EXACT, WRONG]].to_numpy().tolist() == [[1, 2, 2], [1.5, 2, 0]]
    assert ranking(copy).at[WRONG, "slowdown"] == pytest.approx(1000)
