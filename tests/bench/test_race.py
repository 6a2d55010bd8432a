"""Ranked specs, sweeps, faulty plug-ins and `--against`, through the command.

Most runs are on a fake clock, in this process. `run_in_real_time` has a real child process.
"""

import json
from contextlib import contextmanager

import pandas as pd
import pytest
from click.testing import CliRunner

from kfbench.bench.pipeline import run_spec
from kfbench.bench.run import runners, workbench
from kfbench.bench.run.dispatch import Local
from kfbench.bench.run.execute import Limits
from kfbench.bench.specs.reading import read_spec
from kfbench.bench.tasks import timing
from kfbench.cli import cli
from kfbench.estimators.base import ESTIMATORS

PLUGIN = """
import os, time
import numpy as np
import kfbench
from kfbench.bench.tasks import timing

sleep = getattr(timing.perf_counter, "sleep", time.sleep)  # A fake clock has its own.

class Shifted(kfbench.Estimator):
    '''The true eigenvalues, of which a share `self.error(settings)` is moved to the top.'''
    samples = 3

    def setup(self):
        self.values = np.linalg.eigvalsh(self.laplacian.matrix().toarray())

    def sample(self, settings):
        return min(self.error(settings), 1)

    def reconstruct(self, share, settings):
        n = self.laplacian.n
        weights = np.append(np.full(n, (1 - share) / n), share)
        values = np.append(self.values, self.laplacian.bound)
        return kfbench.Spectrum.from_atoms(values, weights, n_nodes=n)

@kfbench.estimator("steady")
class Steady(Shifted):
    options = {"scale": 1.0, "taps": [1, 2]}
    symbols = ("a", "b")

    def error(self, settings):
        assert list(settings.options["taps"]) in ([1, 2], [3])
        sleep(2e-5 * settings.samples)
        return settings.options["scale"] / 10 / settings.samples

@kfbench.estimator("lottery")
class Lottery(Shifted):
    order, max_order, reducible = 1, 16, False

    def error(self, settings):
        sleep(5e-4 * settings.samples)
        return 0 if np.random.default_rng(settings.seed).random() < 0.15 else 0.5

@kfbench.estimator("cliff")
class Cliff(Shifted):
    def error(self, settings):
        self.laplacian.graph
        while settings.samples > 16:
            sleep(1)
        return 0.03

@kfbench.estimator("hangs")
class Hangs(Shifted):
    def error(self, settings):
        while True:
            sleep(1)

@kfbench.estimator("sleeps")
class Sleeps(Shifted):
    def error(self, settings):
        sleep(0.03)
        return 0

@kfbench.estimator("dies")
class Dies(Shifted):
    def error(self, settings):
        print("last words")
        os._exit(3)

@kfbench.family("blocks")
def blocks(n, shares, weight=1):
    sizes = (n * np.array([share for share in shares])).astype(int)
    labels = np.repeat(range(len(sizes)), sizes)
    return weight * np.triu(1.0 + (labels[:, None] == labels), 1)
"""
RANKED = """
plugins = ["mine.py"]
sizes = [100]
runs = 8
time_limit = 0.2
families = { ba.degree = 4, ws.degree = 4 }
"""


class Killed(BaseException):
    """Ends a step on the fake clock. No handler of a method's exceptions catches it."""


class FakeClock:
    """A clock that advances only when it is read or slept on."""

    now, deadline = 0.0, float("inf")

    def __call__(self):
        self.now += timing.MIN_TIMED_SECONDS
        return self.now

    def sleep(self, seconds):
        self.now += seconds
        if self.now > self.deadline:
            raise Killed


class FakeChild(runners.Runner):
    """Runs steps in this process, and ends them by the fake clock."""

    def call(self, step, *arguments, seconds=None):
        clock = timing.perf_counter
        clock.deadline = clock.now + (seconds or float("inf"))
        try:
            return super().call(step, *arguments)
        except Killed:
            self.loaded = "", ""
            raise runners.StepTimeoutError(f"it was stopped after {seconds:g} s") from None


@contextmanager
def fake_time():
    clock, slq = FakeClock(), ESTIMATORS.get("slq")
    sample = slq.sample

    def charged(self, settings):
        clock.sleep(1e-4 * settings.order * settings.samples)
        return sample(self, settings)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(timing, "perf_counter", clock)
        patch.setattr(workbench, "matvec_seconds", lambda _: 1e-5)
        patch.setattr(runners, "ChildRunner", lambda *_, **__: FakeChild())
        patch.setattr(slq, "sample", charged)
        yield


def run(*arguments, **options):
    with fake_time():
        return run_in_real_time(*arguments, **options)


def run_in_real_time(folder, spec, *flags, out="out"):
    (folder / "mine.py").write_text(PLUGIN)
    (folder / "spec.toml").write_text(spec)
    arguments = ["run", str(folder / "spec.toml"), "--out", folder / out, *map(str, flags)]
    result = CliRunner().invoke(cli, arguments, catch_exceptions=False)
    path = folder / out / "summary.csv"
    return result, pd.read_csv(path) if path.exists() else None


def stored(folder, out="out"):
    return json.loads((folder / out / "run.json").read_text())


@pytest.fixture(scope="module")
def race(tmp_path_factory):
    folder = tmp_path_factory.mktemp("race")
    spec = RANKED + "methods = { steady = {}, lottery = {}, cliff = {}, slq.reduce = false }"
    result, summary = run(folder, spec)
    assert result.exit_code == 0, result.output
    return folder, spec, summary


def test_a_ranked_run_in_real_time_goes_on_after_a_hanging_rung_is_killed(tmp_path):
    spec = RANKED.replace(", ws.degree = 4", "")
    spec += "methods = { cliff.reduce = false, steady.reduce = false }"
    result, summary = run_in_real_time(tmp_path, spec)
    assert result.exit_code == 0, result.output
    (entry,) = stored(tmp_path)["left_out"]
    assert "samples 64 failed: it was stopped" in entry["reason"]
    assert summary.query("sweep == 'main' and method == 'steady'")["bulk_error"].min() <= 0.001
    assert list(pd.read_csv(tmp_path / "out/ranking.csv")["method"]) == ["steady", "cliff"]


def test_a_setting_for_the_finest_target_is_confirmed_with_and_without_the_reduction(race):
    confirmed = race[2].query("sweep == 'main' and method == 'steady' and family == 'ba'")
    assert set(confirmed["method_label"]) == {"steady", "steady + reduction"}
    assert set(confirmed["runs"]) == {8}
    # The bulk error is about 0.05/samples. Which rung is fastest is tested without a clock.
    assert (confirmed.groupby("reduce")["bulk_error"].min() <= 0.001).all()
    assert confirmed["samples"].max() <= 256


def test_luck_in_exploring_earns_nothing(race):
    folder, _, summary = race
    lottery = summary.query("method == 'lottery'")
    assert (lottery["sweep"] == "main").any()
    assert lottery.query("sweep == 'main'")["bulk_error"].min() > 0.02
    assert pd.read_csv(folder / "out/ranking.csv")["method"].iloc[-1] == "lottery"


def test_the_clock_ends_a_rung_and_a_refused_reduction_is_no_failure(race):
    folder, _, summary = race
    assert summary.query("method == 'cliff'")["samples"].max() == 16
    assert set(summary.query("method == 'cliff'")["method_label"]) == {"cliff"}
    assert any(
        "samples 64 failed: it was stopped" in e["reason"] for e in stored(folder)["left_out"]
    )
    assert any("self.laplacian.graph" in entry["reason"] for entry in stored(folder)["left_out"])
    assert "self.laplacian.graph" in (folder / "out/report.md").read_text()


def test_a_second_run_computes_nothing(race):
    result, summary = run(*race[:2])
    assert "computed" not in result.stderr
    assert "Note: cliff, on ba: the run at order 0, samples 64 failed" in result.stderr
    pd.testing.assert_frame_equal(summary, race[2])


def test_a_newcomer_is_ranked_against_a_stored_run(race, tmp_path):
    folder, _, theirs = race
    flags = "--against", folder / "out", "--family", "ba", "--method", "steady"
    result, summary = run(tmp_path, RANKED + "methods.slq = {}", *flags, "--option", "scale=[1,4]")
    assert result.exit_code == 0, result.output
    own, copied = summary[~summary["published"]], summary[summary["published"]]
    assert (set(own["method"]), set(own["scale"])) == ({"steady"}, {1, 4})
    expected = theirs.query("family == 'ba' and method != 'steady'")
    assert list(copied["matvecs"]) == pytest.approx(list(expected["matvecs"]))
    assert stored(tmp_path)["against"]["yardstick"]["ratio"] > 0
    assert stored(tmp_path)["styles"]["steady"]["symbols"] == ["a", "b"]
    assert {"steady", "slq", "lottery"} <= set(pd.read_csv(tmp_path / "out/ranking.csv")["method"])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (("time_limit = 0.2", "time_limit = 1"), "another time_limit"),
        (("ws.degree = 4", "grid = {}"), "no family grid"),
        (("ba.degree = 4, ws.degree = 4", "ba.degree = 6"), "differs from"),
    ],
)
def test_a_run_on_other_terms_is_no_rival(race, tmp_path, change, cause):
    spec = RANKED.replace(*change) + "methods.degrees.reduce = false"
    result, _ = run(tmp_path, spec, "--against", race[0] / "out", "--method", "degrees")
    assert result.exit_code == 1 and cause in result.stderr


@pytest.mark.parametrize(
    ("methods", "cause"),
    [
        ("slq.order = 5", "the ladder chooses"),
        ("steady.size = 5", "its options are scale, taps"),
        ("steady.scale = []", "must not be empty"),
        ("slq.reduce = 'yes'", "reduce"),
        ("forests.projection = 'any'", "must be one of"),
    ],
)
def test_a_bad_ranked_spec_is_refused(tmp_path, methods, cause):
    result, summary = run(tmp_path, RANKED + f"methods.{methods}")
    assert (result.exit_code, summary) == (1, None) and cause in result.stderr


GRID = 'plugins = ["mine.py"]\nsizes = [80]\nruns = 2\n'


def test_lists_of_options_are_swept_unless_the_option_is_a_list(tmp_path):
    spec = GRID + (
        "families.sbm = { degree = 8, mixing = [0.1, 0.3] }\n"
        "families.blocks = { shares = [0.25, 0.75], weight = [1, 2] }\n"
        "methods.steady = { samples = 1, scale = [0.5, 1], taps = [3], reduce = [false, true] }"
    )
    result, summary = run(tmp_path, spec)
    assert result.exit_code == 0, result.output
    assert len(summary) == 4 * 4
    assert set(summary.query("family == 'sbm'")["mixing"]) == {0.1, 0.3}
    assert set(summary.query("family == 'blocks'")["weight"]) == {1, 2}
    errors = summary.query("family == 'sbm'").groupby("scale")["bulk_error"].mean()
    assert errors[1] == pytest.approx(2 * errors[0.5], rel=0.05)


@pytest.mark.parametrize("workers", [(), ("--workers", 1)])
def test_a_faulty_plugin_costs_only_its_own_rows(tmp_path, workers):
    spec = GRID + "families.grid = {}\nmethods = { slq = {}, hangs = {}, dies = {}, degrees = {} }"
    result, summary = run_in_real_time(tmp_path, spec, "--timeout", 2, *workers)
    assert result.exit_code == 1
    assert (list(summary["method"]), set(summary["runs"])) == (["slq", "degrees"], {2})
    hung, died = stored(tmp_path)["failures"]
    assert hung.startswith("hangs") and "stopped after 2 s" in hung
    assert died.startswith("dies") and "exit code 3" in died


def test_a_method_that_is_too_slow_everywhere_is_named_as_not_ranked(tmp_path):
    spec = GRID.replace("80", "400")  # The reduction alone would solve a smaller graph.
    spec += "time_limit = 0.01\nmethods = { degrees = {}, sleeps = {} }\n"
    result, _ = run(tmp_path, spec + "families = { grid = {}, hypercube = {} }")
    assert "Runs were also left out on hypercube" in result.stderr
    for text in (result.output, (tmp_path / "out/report.md").read_text()):
        assert "Not ranked, since every run was left out: sleeps, sleeps + reduction." in text


def test_a_method_that_drops_out_of_a_folder_is_named(tmp_path):
    spec = GRID + "families.grid = {}\nmethods.degrees = {}"
    run(tmp_path, spec, "--method", "steady")
    result, _ = run(tmp_path, spec)
    assert "no longer hold steady" in result.stderr
    assert "steady" in (tmp_path / "out/report.md").read_text()


def test_a_race_in_which_no_rung_meets_a_target_is_still_ranked(tmp_path):
    spec = "sizes = [400]\ntime_limit = 9\nfamilies.grid = {}\nmethods.degrees.reduce = false\n"
    (tmp_path / "spec.toml").write_text(spec)
    results = run_spec(read_spec(tmp_path / "spec.toml"), tmp_path / "out", Local((), Limits()))
    assert list(results.tables["summary"]["sweep"]) == ["explored"]
    assert "No method reached any target" in (tmp_path / "out/report.md").read_text()


def test_the_timeout_limits_generators_and_methods_but_no_reference(tmp_path, monkeypatch):
    limits, call = {}, FakeChild.call

    def spy(self, step, *arguments, seconds=None):
        limits.setdefault(step, set()).add(seconds)
        return call(self, step, *arguments, seconds=seconds)

    monkeypatch.setattr(FakeChild, "call", spy)
    spec = GRID + "cost = 'products'\nproduct_limit = 4\nfamilies.grid = {}\nmethods.slq = {}"
    run(tmp_path, spec, "--timeout", 5)
    assert [limits[step] for step in ("untimed", "load", "set_up", "run")] == [{None}, *[{5}] * 3]
    limits.clear()
    run(tmp_path, spec.replace("80", "60"))
    assert limits["set_up"] == limits["run"] == {120, None}  # Only exploring runs have a limit.
