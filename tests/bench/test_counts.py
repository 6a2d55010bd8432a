"""References made of exact counts: how the counts are found, stored, checked and scored."""

import runpy
from functools import cache

import networkx as nx
import numpy as np
import pytest
from helpers import ROOT, eigenvalues, local_copy

import kfbench
from kfbench.bench.question import Question
from kfbench.bench.score.summary import score_references
from kfbench.bench.specs.reading import read_spec
from kfbench.bench.tasks import shipped
from kfbench.bench.tasks.counts import SUFFIX, as_text, counts_path, shipped_counts
from kfbench.bench.tasks.estimates import settings_of
from kfbench.bench.tasks.planning import ensemble
from kfbench.bench.tasks.reference import reference
from kfbench.bench.tasks.task import Source, Task
from kfbench.bench.tasks.truth import truth_of
from kfbench.estimators.problem import Problem
from kfbench.inputs.objects import as_matrix
from kfbench.metrics.base import METRICS
from kfbench.metrics.errors import BULK_LEVELS, bulk_points, low_points

SCRIPT = runpy.run_path(str(ROOT / "speed/ship_counts.py"))
SOURCE = Source(None, 0, {}, 0, False, "")
N = 2000


@cache
def network(normalized=False):
    """Return a Laplacian with two components and large atoms, and its eigenvalues.

    The leaves give an atom that the reduction knows, and the paths of two nodes give others.
    """
    graph = nx.barabasi_albert_graph(1190, 2, seed=0)
    graph.add_edges_from((leaf % 5, leaf) for leaf in range(1190, 1490))
    for node in range(1490, 1990, 2):
        nx.add_path(graph, [node % 3, node, node + 1])
    nx.add_cycle(graph, range(1990, N))
    return as_matrix(graph, normalized), eigenvalues(graph, normalized)


@cache
def counted(normalized=False):
    return SCRIPT["exact_counts"](Problem(network(normalized)[0]))


def true_counts(values, points):
    return np.searchsorted(values, np.add(points, 1e-11))


@pytest.fixture(autouse=True)
def short_runs(tmp_path, monkeypatch):
    monkeypatch.setenv("KFBENCH_CACHE", str(tmp_path / "cache"))
    monkeypatch.setitem(SCRIPT["ship"].__globals__, "GUIDE_STEPS", 30)  # It resolves no atom.
    monkeypatch.setattr("kfbench.bench.tasks.reference.LONG_EFFORT", (60, 8))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(shipped, "FOLDER", tmp_path)
    return tmp_path


def run(matrix, **given):
    return reference(Task("reference", SOURCE, "", given={"dense": False, **given}), matrix)


def exact(values):
    return kfbench.Spectrum.from_atoms(values, n_nodes=len(values))


@pytest.mark.parametrize("normalized", [False, True])
def test_the_counts_are_exact_and_near_their_ranks(normalized):
    (matrix, values), counts = network(normalized), counted(normalized)
    assert list(counts.counts) == list(true_counts(values, counts.points))
    assert list(counts.of("thresholds")[0]) == list(matrix.thresholds)
    points, bulk = counts.of("bulk")
    dense = bulk_points(exact(values), matrix.norm)
    on_atom = true_counts(values, dense) - true_counts(values, dense - 1e-6) > 0.05 * N
    assert len({*dense[on_atom]}) == 3
    assert points[on_atom] == pytest.approx(dense[on_atom], rel=1e-5)
    assert list(bulk[on_atom]) == list(true_counts(values, dense[on_atom]))
    is_near = np.abs(bulk - BULK_LEVELS * N) <= 0.004 * N
    assert (is_near | np.isclose(points, dense, rtol=1e-5, atol=0)).all()
    ends = true_counts(values, low_points(exact(values)))[[0, -1]]
    assert counts.of("low")[1][[0, -1]] == pytest.approx(ends, rel=0.1)


def test_mumps_gives_the_same_counts():
    pytest.importorskip("mumps")
    matrix, values = network()
    counts = SCRIPT["exact_counts"](Problem(matrix), SCRIPT["MumpsLDL"])
    assert list(counts.counts) == list(true_counts(values, counts.points))


def test_a_second_run_factors_nothing(folder, monkeypatch):
    matrix = network()[0]
    assert SCRIPT["ship"]("hubs", matrix) is None
    text = counts_path(matrix).read_text()
    assert text.startswith("# hubs, plain Laplacian\nuse,point,count\nother,0.0,2\n")
    monkeypatch.delattr("kfbench.factors.ldl.ShiftedLDL.factor")
    assert SCRIPT["ship"]("hubs", matrix) is None
    assert counts_path(matrix).read_text() == text


def test_the_script_says_when_it_needs_mumps(folder, monkeypatch):
    monkeypatch.setitem(SCRIPT["ship"].__globals__, "MAX_OWN_SECONDS", 0)
    monkeypatch.setitem(SCRIPT["ship"].__globals__, "find_spec", lambda name: None)
    assert "python-mumps" in SCRIPT["ship"]("hubs", network()[0])
    assert not list(folder.glob(f"*{SUFFIX}"))


@pytest.mark.parametrize("is_shipped", [False, True])
@pytest.mark.parametrize("normalized", [False, True])
def test_errors_are_scored_where_the_counts_are_exact(folder, normalized, is_shipped):
    matrix, values = network(normalized)
    counts_path(matrix).write_text(as_text(counted(normalized), ""))
    result = run(matrix, recompute=not is_shipped)
    assert (result["kind"], result["shipped"]) == ("inertia", is_shipped)
    for name, points in result["points"].items():
        assert result["cdf"][name] == pytest.approx(true_counts(values, points) / N, abs=1e-12)
    truth = truth_of(result["truth"], result["points"], matrix)
    for name in ("bulk_error", "low_error"):
        assert METRICS.get(name).of(exact(values), truth) < 1e-9
        assert score_references([result], Question(name))[f"reference_{name}"] < 1e-9
    low = result["points"]["low"]
    halved = (true_counts(values * 2, low) - 2) / (true_counts(values, low) - 2)
    assert METRICS.get("low_error").of(exact(values * 2), truth) == pytest.approx(1 - halved.mean())
    # Between the points the reference is not exact, and its uncertainty says so.
    doubt = score_references([result], Question("w1"))["reference_w1"]
    assert 0 < METRICS.get("w1").of(exact(values), truth) <= doubt


def test_a_lanczos_reference_is_uncertain_at_the_low_end(monkeypatch):
    monkeypatch.setattr("kfbench.bench.tasks.reference.MAX_SHIFT_SECONDS", 0)
    result = run(network()[0])
    assert result["kind"] == "slq"
    assert score_references([result], Question("low_error"))["reference_low_error"] > 0.001


def test_a_method_is_told_only_how_low_the_points_reach():
    matrix = network()[0]

    def told(*points):
        given = {"metric": "low_error", "points": {"low": points}}
        return list(settings_of(Task("estimate", SOURCE, "", "slq", given=given), matrix, 0).asked)

    assert told(0.001, 0.002) == told(0.0015, 0.01, 0.02)
    assert told(0.001)[0] == 2**-10


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda counts: "", "cannot be read"),
        (lambda counts: as_text(counts, "") + "bulk,1\n", "cannot be read"),
        (lambda counts: as_text(counts, "").partition("bulk")[0], "incomplete"),
        (lambda counts: as_text(counts, "").replace("0.0,2", "0.0,900"), "out of order"),
        (lambda counts: as_text(counts._replace(points=counts.points * 2), ""), "other thresholds"),
        (lambda counts: as_text(counts._replace(counts=counts.counts * 0 + N), ""), "match tr L,"),
    ],
)
def test_a_faulty_file_warns_and_is_not_used(folder, damage, message):
    matrix = network()[0]
    counts_path(matrix).write_text(damage(counted()))
    with pytest.warns(kfbench.InputWarning, match=message):
        assert shipped_counts(matrix) is None


def test_an_edit_to_the_counts_redoes_the_references_that_may_read_them(folder):
    def keys():
        spec = read_spec("large")
        return [ensemble(spec, spec.families[-1], n).references[0].key for n in (1000, 100_000)]

    (folder / f"some{SUFFIX}").write_text("bulk,1.0,5")
    before = keys()
    (folder / f"some{SUFFIX}").write_text("bulk,1.0,6")
    assert [old == new for old, new in zip(before, keys(), strict=True)] == [True, False]


def test_the_specs_share_their_networks_and_all_have_counts():
    large, low, real = (
        {f.label: f.download for f in read_spec(name).families if f.download}
        for name in ("real-large", "low-end", "real")
    )
    assert large == low
    assert [large[name] == real[name] for name in large.keys() & real.keys()] == [True] * 3
    titles = [path.read_text().partition("\n")[0] for path in shipped.FOLDER.glob(f"*{SUFFIX}")]
    expected = [f"# {name}, {kind} Laplacian" for name in large for kind in ("plain", "normalized")]
    assert sorted(titles) == sorted(expected)


@pytest.mark.filterwarnings("ignore:.*(skipped the title|self-loops)")
@pytest.mark.parametrize("family", read_spec("real-large").families, ids=lambda f: f.label)
def test_the_shipped_counts_belong_to_their_networks(family):
    path = local_copy(family.download.url, family.download.sha256)
    graph = kfbench.read_graph(path, weight=None)
    for normalized in (False, True):
        counts = shipped_counts(as_matrix(graph, normalized))
        assert counts is not None, f"{family.label} has no counts: run `make spectra`"
        assert len(counts.of("bulk")[0]) == len(BULK_LEVELS)
