"""Ranking by any metric, by a count of products, and on matrices."""

import json
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, in_this_process

import kfbench

KPM, LOG_DET = ROOT / "examples/kpm_estimator.py", ROOT / "examples/log_det_metric.py"
COUNTED = """
metric = "w1"
cost = "products"
product_limit = 256
sizes = [100]
runs = 2
families = { grid = {}, gapped = { generator = "test-matrix", spectrum = "gapped" } }
methods = { slq = {}, poly = {}, forests = {}, degrees = {} }
"""
FAMILIES = """
import numpy as np, scipy.sparse as sp, kfbench
from scipy.sparse.linalg import aslinearoperator

def band(n):
    return sp.diags_array([-1.0, 0.5, -1.0], offsets=[-1, 0, 1], shape=(n, n))

kfbench.family("stored")(lambda n: kfbench.Symmetric(band(n)))
kfbench.family("diagonal")(lambda n, rng: kfbench.Symmetric(sp.diags_array(rng.normal(size=n))))
kfbench.family("operator")(lambda n: kfbench.Symmetric(aslinearoperator(band(n))))
"""


def run(folder, spec, *flags, out="out"):
    (folder / "spec.toml").write_text(spec)
    return in_this_process("run", folder / "spec.toml", "--out", folder / out, *flags)


@pytest.fixture(scope="module")
def counted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("counted")
    result = run(folder, COUNTED)
    assert result.exit_code == 0, result.stderr
    return folder


def test_products_are_counted_by_the_harness_up_to_the_limit(counted):
    rows = pd.read_csv(counted / "out/summary.csv")
    steps = np.where(rows["method"] == "slq", rows["order"], (rows["order"] + 1) // 2)
    assert list(rows["products"]) == list(steps * rows["samples"])  # The span is free.
    assert rows["products"].max() == 256 and rows["matvecs"].isna().all()
    assert set(rows["method_label"]) == {"slq", "poly"}
    assert set(rows["sweep"]) == {"main", "explored"}


def test_a_method_that_needs_entries_is_named(counted):
    left_out = json.loads((counted / "out/run.json").read_text())["left_out"]
    assert {entry["method"] for entry in left_out} == {"forests", "degrees"}
    assert all("entries" in entry["reason"] for entry in left_out)
    assert "forests" in (counted / "out/report.md").read_text()


def test_a_counted_ranking_owes_nothing_to_the_clock(counted, monkeypatch):
    monkeypatch.setattr("kfbench.bench.tasks.timing.perf_counter", np.random.default_rng(0).random)
    run(counted, COUNTED, out="again")
    for name in ("summary.csv", "ranking.csv"):
        assert (counted / "again" / name).read_text() == (counted / "out" / name).read_text()


def test_an_entrant_joins_a_counted_run(counted):
    result = run(counted, COUNTED, "--plugin", KPM, "--against", counted / "out", out="entered")
    assert result.exit_code == 0, result.stderr
    ranking = pd.read_csv(counted / "entered/ranking.csv", index_col="method")
    assert ranking["published"].to_dict() == {"kpm": False, "slq": True, "poly": True}
    flags = "--plugin", KPM, "--against", counted / "out", "--metric", "bulk_error"
    assert "another metric than this spec: w1, not" in run(counted, COUNTED, *flags).stderr


def test_the_ladder_follows_a_users_metric_and_an_edit_to_it(tmp_path):
    (plugin := tmp_path / "metric.py").write_text(LOG_DET.read_text())
    spec = "sizes = [400]\nruns = 2\nproduct_limit = 256\nfamilies.grid = {}\nmethods.slq = {}"
    flags = "--plugin", plugin, "--metric", "log_det_error", "--cost", "products"
    assert run(tmp_path, spec, *flags).exit_code == 0
    assert pd.read_csv(tmp_path / "out/ranking.csv")["reached_0.01"][0] == 1
    rows = pd.read_csv(tmp_path / "out/summary.csv").query("sweep == 'main'")
    cheapest = rows.query("log_det_error <= 0.01").sort_values("products").iloc[0]
    assert cheapest["bulk_error"] > 0.03  # It meets none of the default metric's targets.
    plugin.write_text(LOG_DET.read_text().replace("return abs(", "return 1e3 + abs("))
    assert "1 reused" in run(tmp_path, spec, *flags).stderr  # That is the reference.
    assert pd.read_csv(tmp_path / "out/ranking.csv")["reached_0.01"][0] == 0


def test_a_reference_that_is_not_exact_has_an_error_in_any_metric(tmp_path, monkeypatch):
    monkeypatch.setattr("kfbench.bench.tasks.reference.LONG_SECONDS", 0.01)
    spec = "sizes = [300]\nexact_limit = 0\nfamilies.ba = {}\nmethods.degrees = {}\nmetric = 'w1'"
    run(tmp_path, spec)
    run(tmp_path, spec.replace("exact_limit = 0", ""), out="exact")
    counted, exact = (
        pd.read_csv(tmp_path / f"{out}/summary.csv").iloc[0] for out in ("out", "exact")
    )
    assert (counted["reference"], exact["reference_w1"]) == ("inertia", 0)
    assert abs(counted["w1"] - exact["w1"]) <= counted["reference_w1"] < 0.01


def test_matrices_of_every_form_are_timed_too(tmp_path):
    (tmp_path / "forms.py").write_text(FAMILIES)
    spec = "plugins = ['forms.py']\nsizes = [120]\nruns = 1\n"
    spec += "families = { stored = {}, diagonal = {}, operator = {} }\n[methods]\ndegrees = {}\n"
    spec += "slq = { reduce = [false, true] }\nslq-deflated = {}\nforests = {}\ninertia.order = 5"
    result = run(tmp_path, spec)
    assert result.exit_code == 0, result.stderr
    rows = pd.read_csv(tmp_path / "out/summary.csv", index_col=["family", "method_label"])
    assert list(rows.loc["operator"].index) == ["slq", "slq-deflated"]
    assert len(rows.loc["stored"]) == len(rows.loc["diagonal"]) == 5
    assert rows["w1"].max() < 0.1 and (rows["matvecs"] > 0).all()
    assert rows.loc["stored", "slq"]["products"] == 250 < rows.loc["operator", "slq"]["products"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("metric = 'w2'", "unknown metric 'w2'; choose from bulk_error, density_error"),
        ("cost = 'money'", "cost must be time or products"),
        ("product_limit = 0.5", "product_limit must be a whole number"),
        ("metric = 'products'", "taken by a column"),
    ],
)
def test_a_bad_question_is_refused(tmp_path, line, cause):
    kfbench.metric("products", targets=[0.1])(lambda estimate, truth: 0)
    assert (
        cause
        in run(tmp_path, f"{line}\nsizes = [9]\nfamilies.grid = {{}}\nmethods.slq = {{}}").stderr
    )


def test_a_method_that_always_raises_stops_at_once_and_says_why(tmp_path):
    plugin = KPM.read_text().replace(
        "    raise kfbench.Input", "    print('raised')\n    raise kfbench.Input"
    )
    (tmp_path / "kpm.py").write_text(plugin)
    spec = "sizes = [100]\ntime_limit = 9\nfamilies.grid = {}\nmethods.degrees.reduce = false"
    flags = (
        "--plugin",
        tmp_path / "kpm.py",
        "--option",
        "damping=jakson",
        "--option",
        "reduce=false",
    )
    result = run(tmp_path, spec, *flags)
    assert result.stdout.count("raised") == 3  # The warm-up, the first rung, and the default.
    assert result.stderr.index("Failed: kpm") < result.stderr.index("Tasks:")
    assert "got 'jakson'" in result.stderr.partition("Tasks:")[0]


def test_another_question_gets_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.toml").write_text("sizes = 36\nfamilies.grid = {}\nmethods.slq.order = 2")
    for flags in ((), ("--metric", "w1", "--cost", "products")):
        assert in_this_process("run", "a.toml", *flags).exit_code == 0
    assert {path.name for path in tmp_path.glob("results/*")} == {"a", "a-w1-products"}


def test_every_doubling_of_the_count_has_a_mean(counted):
    rows = pd.read_csv(counted / "out/summary.csv").query("sweep == 'main'")
    for _, own in rows.groupby(["family", "method"]):
        assert set(own["products"]) == {2**k for k in range(9)}
        assert set(own["runs"]) == {2}


@pytest.mark.parametrize(
    ("old", "new", "said", "noted"),
    [
        ('needs = "products"', "", 'give its class needs = "products"', "kpm, forests, degrees"),
        ('"damping": "jackson"', '"damping": "jakson"', "got 'jakson'", "every run failed: kpm"),
    ],
)
def test_an_entrant_with_no_run_is_an_error(counted, tmp_path, old, new, said, noted):
    (tmp_path / "mine.py").write_text(KPM.read_text().replace(old, new))
    result = run(tmp_path, COUNTED, "--plugin", tmp_path / "mine.py", "--against", counted / "out")
    assert (result.exit_code, said in result.stderr) == (1, True)
    assert noted in (tmp_path / "out/report.md").read_text()
    with patch("kfbench.bench.publish.figures.draw_all", return_value=[]):
        assert noted in in_this_process("plot", tmp_path / "out", "--out", tmp_path).stderr


def test_a_family_is_told_that_its_array_is_read_as_a_graph():
    kfbench.family("bare")(lambda n: np.ones((n, n)))
    with pytest.warns(kfbench.InputWarning) as caught:
        assert kfbench.make_graph("bare", 4).n_edges == 6
    assert "bare returns an array" in str(caught[-1].message)


@pytest.mark.parametrize("reading", ["diagonal", "matrix().toarray()", "matrix()[0, 0]"])
def test_a_failure_names_the_family_and_says_that_entries_were_read(tmp_path, reading):
    span = "low, high = self.laplacian.span"
    plugin = KPM.read_text().replace(span, f"{span}; self.laplacian.{reading}")
    (tmp_path / "mine.py").write_text(plugin)
    said = run(tmp_path, COUNTED, "--plugin", tmp_path / "mine.py", "--method", "kpm").stderr
    assert 'needs = "products" cannot read the entries' in said
    failures = json.loads((tmp_path / "out/run.json").read_text())["failures"]
    assert any("on gapped, n = 100: " in failure for failure in failures)


def test_a_familys_label_is_no_part_of_a_key(tmp_path):
    spec = "sizes = 36\nmethods.slq.order = 2\nfamilies.{}.generator = 'grid'"
    run(tmp_path, spec.format("one"))
    assert "Tasks: 2 reused\n" in run(tmp_path, spec.format("other")).stderr
