import json
import os
import platform
import subprocess
import sys
import time
from contextlib import closing
from itertools import groupby

import pytest

from kfbench.bench.pipeline import run_spec
from kfbench.bench.run import runners, workbench
from kfbench.bench.run.dispatch import Local
from kfbench.bench.run.execute import Limits
from kfbench.bench.specs.reading import read_spec
from kfbench.bench.tasks import timing
from kfbench.support.compilation import NOTICE

SPY = """
import kfbench
from kfbench.bench.tasks import timing

@kfbench.estimator("spy")
class Spy(kfbench.Estimator):
    samples = 1

    def sample(self, settings):
        calls, now = timing.spied
        if self.laplacian.n == 9:  # The warm-up has another graph.
            calls.append(settings.samples)
        now.append(now[-1] + {1: 1e-4, 2: 1}[settings.samples])

    def reconstruct(self, sampled, settings):
        return kfbench.Spectrum.from_atoms([1], n_nodes=self.laplacian.n)
"""
FAULTS = """
import resource, sys
import numpy as np
from kfbench.bench.run.allocator import configure_allocator
if sys.argv[1] == "steady":
    configure_allocator()
before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
for _ in range(200):
    np.ones(50_000)
print(resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before)
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="the setting is glibc's")
def test_dasks_setting_no_longer_makes_every_array_fault_in_anew():
    env = {**os.environ, "MALLOC_TRIM_THRESHOLD_": "65536"}
    steady, left = (
        int(subprocess.check_output([sys.executable, "-c", FAULTS, how], env=env))
        for how in ("steady", "left")
    )
    assert steady < left / 20


def test_the_provenance_has_the_allocator(project):
    project.run()
    origins = json.loads((project.out / "run.json").read_text())["provenance"]
    (allocator,) = {origin["allocator"] for origin in origins}
    assert "M_TRIM_THRESHOLD" in allocator or platform.libc_ver()[0] != "glibc"


def test_configurations_are_interleaved_and_short_runs_are_repeated(tmp_path, monkeypatch):
    calls, now = [], [0.0]
    monkeypatch.setattr(timing, "perf_counter", lambda: now[-1])
    monkeypatch.setattr(workbench, "matvec_seconds", lambda _: 1.0)

    monkeypatch.setattr(timing, "spied", (calls, now), raising=False)
    (tmp_path / "spy.py").write_text(SPY)
    spec = (
        'plugins = "spy.py"\nsizes = 9\nruns = 3\nfamilies.grid = {}\nmethods.spy.samples = [1, 2]'
    )
    (tmp_path / "spec.toml").write_text(spec)
    spec, in_this_process = read_spec(tmp_path / "spec.toml"), Local((), Limits())
    summary = run_spec(spec, tmp_path / "out", in_this_process).tables["summary"]
    turns = [(samples, len(list(run))) for samples, run in groupby(calls)]
    assert [samples for samples, _ in turns] == [1, 2] * 3
    assert turns[-2][1] >= timing.MIN_TIMED_SECONDS / 1e-4
    assert turns[-1][1] == 1
    assert list(summary["seconds"]) == pytest.approx([1e-4, 1], rel=1e-3)


@pytest.mark.parametrize(
    ("seconds", "advice"), [(None, "If it hangs, give --timeout"), (90, "It ends after 90 s")]
)
def test_a_long_step_is_pointed_out_once(seconds, advice, monkeypatch):
    said = []
    monkeypatch.setattr(runners, "SUSPECT_SECONDS", 0)
    monkeypatch.setattr(NOTICE, "write", said.append)
    runner = runners.ChildRunner((), False)
    call = runner.child.call
    runner.child.call = lambda *_, **limits: call(time.sleep, 0.2, **limits)
    with closing(runner):
        runner.call("run", "mine on grid", 0, seconds=seconds)
    (note,) = said
    assert note.startswith(f"Note: one step of mine on grid has taken 0 s. {advice}")
