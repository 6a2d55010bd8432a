"""The reference task's exact spectra: shipped, cached, recomputed, or from a lift."""

import runpy
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from helpers import ROOT, dense_laplacian, eigenvalues, exact_cdf, weighted_graph

import kfbench
from kfbench.bench.specs.reading import read_spec
from kfbench.bench.tasks import shipped
from kfbench.bench.tasks.reference import reference
from kfbench.bench.tasks.task import Source, Task
from kfbench.bench.tasks.truth import decode, encode
from kfbench.inputs.objects import as_matrix

SCRIPT = runpy.run_path(str(ROOT / "speed/ship_spectra.py"))
ADJACENCY = weighted_graph(220, 0.05)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("KFBENCH_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(shipped, "FOLDER", tmp_path)
    return tmp_path


def run(graph, normalized=False, **given):
    source = Source(None, 0, {}, 0, normalized, "")
    task = Task("reference", source, "", given={"dense": True, **given})
    return reference(task, as_matrix(graph, normalized))


def assert_right(result, values):
    assert result["cdf"]["bulk"] == pytest.approx(exact_cdf(values, result["points"]["bulk"]))
    assert result["uncertainty"] == {"thresholds": 0, "bulk": 0, "low": 0}


@pytest.mark.parametrize("normalized", [False, True])
@pytest.mark.parametrize("is_weighted", [False, True])
@pytest.mark.parametrize("density", [0.03, 0.6])
def test_the_trace_of_the_cube(density, is_weighted, normalized):
    adjacency = weighted_graph(300, density)
    adjacency = adjacency if is_weighted else np.sign(adjacency)
    expected = np.trace(np.linalg.matrix_power(dense_laplacian(adjacency, normalized), 3))
    found = shipped.trace_of_cube(as_matrix(adjacency, normalized))
    assert found == pytest.approx(expected, rel=1e-13)


def test_the_encoding_is_lossless():
    values = np.array([-3.5, -1e-300, 0, 0, 1e-150, np.pi, np.pi, 1e100])
    assert decode(encode(values)).tobytes() == values.tobytes()


def test_the_key_ignores_only_the_last_bits():
    def name(adjacency, normalized=False):
        return shipped.file_name(as_matrix(adjacency, normalized))

    noise = np.random.default_rng(0).integers(-2, 3, ADJACENCY.shape) * 2.0**-52
    assert name(ADJACENCY * (1 + noise + noise.T)) == name(ADJACENCY)
    others = [ADJACENCY, ADJACENCY * 1.000001, np.sign(ADJACENCY), ADJACENCY[::-1, ::-1]]
    assert len({name(each, normalized) for each in others for normalized in (False, True)}) == 8


def test_shipped_spectra_serve_only_the_reference(folder, monkeypatch):
    monkeypatch.setattr("kfbench.estimators.exact.MIN_CACHED_SECONDS", 0)
    values = eigenvalues(ADJACENCY)
    (folder / shipped.file_name(as_matrix(ADJACENCY))).write_bytes(encode(values))
    solve, solved = np.linalg.eigvalsh, []

    def counted(blocks):
        solved.extend([1] * (blocks.shape[-1] > 200))
        return solve(blocks)

    monkeypatch.setattr(np.linalg, "eigvalsh", counted)
    result = run(ADJACENCY)
    assert (result["kind"], result["shipped"], len(solved)) == ("dense", True, 0)
    assert_right(result, values)
    kfbench.estimate(ADJACENCY, "exact")  # This fills the disk cache.
    assert len(solved) == 1
    result = run(ADJACENCY, recompute=True)
    assert (result["shipped"], len(solved)) == (False, 2)
    assert_right(result, values)
    assert not run(ADJACENCY, normalized=True)["shipped"]


def reflected(values):
    """Keep the sum and the sum of squares, by reflecting three eigenvalues about their mean."""
    values, at = values.copy(), [20, 30, 200]
    values[at] = 2 * values[at].mean() - values[at]
    return np.sort(values)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda values: b"", "cannot be read"),
        (lambda values: encode(values)[:-9], "cannot be read"),
        (lambda values: encode(values[1:]), "has 219 eigenvalues"),
        (lambda values: encode(values * np.nan), "out of bounds"),
        (lambda values: encode(values * (1 + 1e-8)), "match tr L,"),
        (lambda values: encode(np.full(220, values.mean())), "match tr L²"),
        (lambda values: encode(reflected(values)), "match tr L³"),
    ],
)
def test_a_faulty_file_warns_and_is_not_used(folder, damage, message):
    values = eigenvalues(ADJACENCY)
    (folder / shipped.file_name(as_matrix(ADJACENCY))).write_bytes(damage(values))
    with pytest.warns(kfbench.InputWarning, match=message):
        result = run(ADJACENCY)
    assert not result["shipped"]
    assert_right(result, values)


@pytest.mark.parametrize("normalized", [False, True])
def test_a_lift_is_its_own_reference_above_the_exact_limit(folder, normalized):
    graph = kfbench.make_graph("lift", 300, seed=0, base_nodes=30)
    result = run(graph, normalized, dense=False)
    assert (result["kind"], result["shipped"]) == ("closed form", False)
    assert_right(result, eigenvalues(graph.adjacency().toarray(), normalized))


def test_the_reducible_fraction(folder):
    ring = nx.cycle_graph(101)
    assert run(ring)["reducible"] == 0
    assert run(nx.star_graph(100))["reducible"] == 1
    assert run(nx.disjoint_union(ring, nx.path_graph(10)))["reducible"] == pytest.approx(10 / 110)


def test_the_script_replaces_the_folder(folder):
    (folder / "stale.spectrum").touch()
    (folder / "spec.toml").write_text(
        "sizes = [50, 90]\nexact_limit = 80\nmethods.degrees = {}\n"
        "families = { grid = {}, lift = {}, ba = {} }\n"
        'example = { family = "ba", n = 60, methods.degrees = {} }'
    )
    spec = read_spec(folder / "spec.toml")
    SCRIPT["ship"]([spec, spec], folder)
    matrices = [matrix for _, matrix in SCRIPT["dense_references"](spec)]
    assert [matrix.n for matrix in matrices] == [50, 60]
    assert len(list(folder.glob("*.spectrum"))) == 2
    assert all(run(matrix.graph)["shipped"] for matrix in matrices)


def test_the_small_graphs_of_the_default_spec_are_shipped():
    matrices = list(SCRIPT["dense_references"](replace(read_spec("default"), exact_limit=2000)))
    assert matrices
    for label, matrix in matrices:
        values = shipped.shipped_eigenvalues(matrix)
        assert values is not None, f"{label}, n = {matrix.n}, is not shipped: run `make spectra`"
        assert values == pytest.approx(eigenvalues(matrix.graph.adjacency().toarray()), abs=1e-9)
