import os

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from helpers import ROOT, kfbench_command
from scipy.sparse.linalg import aslinearoperator

import kfbench
from kfbench.cli import cli
from kfbench.estimators.base import ESTIMATORS
from kfbench.extending.contract import check_family, check_method
from kfbench.families.base import FAMILIES
from kfbench.metrics.base import METRICS

EXAMPLES = ROOT / "examples"
ESTIMATOR = (EXAMPLES / "submatrix_estimator.py").read_text()
FAMILY = (EXAMPLES / "wheel_family.py").read_text()
CERTAIN = (EXAMPLES / "interlacing_estimator.py").read_text()
KPM = (EXAMPLES / "kpm_estimator.py").read_text()
DRAW = "        rng = "
SPAN = "low, high = self.laplacian.span"
WRONG_SPAN = f"""{SPAN}
        if type(self.laplacian).__name__ == "ReducedMatrix":
            high /= 4"""
SCRIBBLE = (
    "        degrees = self.laplacian.graph.degrees\n"
    "        degrees.flags.writeable = True\n"
    "        degrees[0] += 1\n"
)


class NoChild:
    """Stands for a child process, which would take a second or two to start."""

    is_running = False

    def call(self, function, *arguments, seconds=None):
        self.is_running = True
        return function(*arguments)

    def close(self):
        pass


@pytest.fixture(autouse=True)
def _in_this_process(monkeypatch):
    monkeypatch.setattr("kfbench.extending.contract.Child", NoChild)


@pytest.mark.parametrize("name", ESTIMATORS.names())
def test_built_in_methods_keep_the_contract(name):
    assert [fault for _, fault in check_method(name)] == [None] * 12


@pytest.mark.parametrize("name", FAMILIES.names())
def test_built_in_families_keep_the_contract(name):
    clauses = 3 + (name in ("test-matrix", "ba-path"))  # These are random, with a closed form.
    assert [fault for _, fault in check_family(name, {})] == [None] * clauses


def check(tmp_path, code, *options):
    (tmp_path / "mine.py").write_text(code)
    arguments = ["check", str(tmp_path / "mine.py"), *options]
    return CliRunner().invoke(cli, arguments, catch_exceptions=False)


@pytest.mark.parametrize("code", [ESTIMATOR, FAMILY], ids=["estimator", "family"])
def test_the_examples_are_short_and_pass(tmp_path, code):
    assert len(code.splitlines()) < 30
    result = check(tmp_path, code)
    assert result.exit_code == 0
    assert "  ok  " in result.stdout


def test_the_example_with_an_interval_passes_and_works_to_a_tolerance(tmp_path):
    assert check(tmp_path, CERTAIN).exit_code == 0
    spectrum = kfbench.estimate(nx.path_graph(500), "interlacing", tolerance=0.5, seed=0)
    assert (spectrum.info["samples"], list(spectrum.known)) == (800, [0])


@pytest.mark.parametrize(
    ("code", "old", "new", "message"),
    [
        (ESTIMATOR, "(settings.seed)", "()", "FAIL  same seed"),
        (ESTIMATOR, "from_atoms(sampled", "from_atoms(sampled * np.nan", "FAIL  valid CDF"),
        (ESTIMATOR, ": settings.samples]", ":9]", "FAIL  error falls"),
        (ESTIMATOR, "[: settings", "[2 : settings", "FAIL  tiny"),
        (ESTIMATOR, DRAW, SCRIBBLE + DRAW, "FAIL  graph left unchanged"),
        (CERTAIN, " + n - len(sampled)", "", "FAIL  intervals"),
        (CERTAIN, "known=self.zeros", "known=[0]", "0 is listed 1 times, and occurs 4"),
        (CERTAIN, "known=self.zeros", "known=others[-1:]", "and occurs 0 times"),
        (CERTAIN, "append(self.zeros,", "append(self.zeros + 1,", "the CDF lacks it"),
        (FAMILY, "3 - 2", "2 - 2", "FAIL  closed form"),
        (ESTIMATOR, '"submatrix"', '"slq"', "'slq' is taken"),
        (ESTIMATOR, '("submatrix")', "", "needs a name"),
        (FAMILY, "import numpy", "import nupmy", "mine.py, line 4: ModuleNotFoundError"),
        (FAMILY, "@kfbench", "#", "defines nothing"),
        (KPM, '{"damping": "jackson"}', '["damping"]', "FAIL  options"),
        (KPM, '{"damping":', '{"reduce": 1, "damping":', "'reduce' is taken"),
        (KPM, '{"damping":', '{1: 1, "damping":', "must be a string"),
        (KPM, '"crimson"', '"crimsn"', "FAIL  symbols and line style"),
        (KPM, '"--", "h"', '"--"', "(colour, dashes, marker)"),
        (KPM, '("degree", "probes")', '"dp"', "a pair of strings"),
        (KPM, '"degree"', r'r"$\nosuch$"', "FAIL  symbols and line style"),
        (KPM, SPAN, WRONG_SPAN, "FAIL  the reduction"),
    ],
    ids=range(22),
)
def test_a_broken_plugin_is_caught(tmp_path, code, old, new, message):
    result = check(tmp_path, code.replace(old, new))
    assert result.exit_code == 1
    assert message in result.output


def test_the_example_with_an_option_passes_and_takes_the_reduction(tmp_path):
    result = check(tmp_path, KPM)
    assert result.exit_code == 0
    assert "  ok    the reduction does no harm\n" in result.stdout
    assert "damping=jackson" in CliRunner().invoke(cli, ["list"]).stdout


def test_an_option_reaches_the_method_that_declares_it(tmp_path):
    assert check(tmp_path, KPM, "grid", "--option", "damping=lanczos").exit_code == 0
    assert "got 'other'" in check(tmp_path, KPM, "--option", "damping=other").stdout
    assert "they have damping" in check(tmp_path, KPM, "--option", "dumping=none").stderr


def test_a_refusal_of_the_reduction_is_no_fault(tmp_path):
    result = check(tmp_path, ESTIMATOR.replace(DRAW, "        self.laplacian.graph\n" + DRAW))
    assert result.exit_code == 0
    assert "  ok    the reduction does no harm (refused: " in result.stdout


def test_an_exception_is_located_once(tmp_path):
    result = check(
        tmp_path, ESTIMATOR.replace("from_atoms(sampled", "from_atoms(np.linalg.inv(sampled)")
    )
    assert result.stdout.count("LinAlgError") == result.stdout.count("mine.py:23") == 1
    assert 'the same error as in "valid CDF"' in result.stdout


def test_plugins_named_in_a_spec_reach_every_table(tmp_path):
    result = CliRunner().invoke(cli, ["run", str(EXAMPLES / "plugins.toml"), "--out", tmp_path])
    assert result.exit_code == 0
    rows = pd.read_csv(tmp_path / "summary.csv").query("method == 'submatrix'")
    assert list(rows["reference"]) == ["closed form"] * 3 + ["dense"] * 3
    assert "| submatrix |" in (tmp_path / "report.md").read_text()
    scored = pd.read_csv(tmp_path / "summary.csv").query("method == 'interlacing'")
    assert list(scored["bulk_coverage"]) == [1] * 4


def test_a_plugin_installed_through_an_entry_point(tmp_path):
    (tmp_path / "mine.py").write_text(ESTIMATOR)
    (info := tmp_path / "mine-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: mine\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[kfbench.plugins]\nmine = mine\nlost = no_such_module")
    result = kfbench_command("list", env={**os.environ, "PYTHONPATH": tmp_path})
    assert "submatrix" in result.stdout
    assert "hypercube" in result.stdout
    assert "plug-in lost does not load" in result.stderr


@pytest.mark.parametrize("wrap", [np.asarray, aslinearoperator])
def test_a_family_of_matrices(monkeypatch, wrap):
    def faults(seed_for):
        def make(name, n, seed):
            entries = np.random.default_rng(seed_for(seed)).normal(size=(9, 9))
            return kfbench.Symmetric(wrap(entries + entries.T))

        monkeypatch.setattr("kfbench.extending.family_clauses.make_graph", make)
        return [bool(fault) for _, fault in check_family("er", {})]

    assert faults(lambda seed: seed) == [False, False, False]
    assert faults(lambda seed: None) == [False, True, False]
    assert faults(lambda seed: 0) == [False, False, True]


def test_built_in_metrics_keep_the_contract():
    result = CliRunner().invoke(cli, ["check", *METRICS.names()])
    assert (result.exit_code, result.stdout.count("  ok  ")) == (0, 8)


@pytest.mark.parametrize(
    ("error", "fault"),
    [
        ("abs(log_det(estimate) / log_det(truth) - 1)", None),
        (
            "log_det(estimate) / log_det(truth)",
            "FAIL  the truth meets every target: its error is 1,",
        ),
        ("0", "lower must mean better"),
        ("[0, 1]", "must return one number"),
    ],
)
def test_a_metric_is_checked(tmp_path, error, fault):
    text = (EXAMPLES / "log_det_metric.py").read_text().rpartition("return ")[0]
    result = check(tmp_path, f"{text}return {error}")
    assert result.exit_code == bool(fault)
    assert (fault or "metric log_det_error") in result.stdout
    assert "log_det_error" in CliRunner().invoke(cli, ["list"]).stdout


@pytest.mark.parametrize("signed", [False, True])
def test_only_a_spectrum_that_is_not_signed_is_told_to_be(signed):
    @kfbench.estimator("ones")
    class Ones(kfbench.Estimator):
        needs, random = "entries", False

        def sample(self, settings):
            return np.ones(self.laplacian.n)

        def reconstruct(self, sampled, settings):
            return kfbench.Spectrum.from_atoms(sampled, n_nodes=len(sampled), signed=signed)

    fault = dict(check_method("ones"))["matrices other than Laplacians"]
    assert "not half" in fault and ("signed=True" in fault) != signed
