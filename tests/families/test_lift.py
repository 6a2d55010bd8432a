import pickle

import networkx as nx
import numpy as np
import pytest
from helpers import eigenvalues, weighted_graph, with_twins

import kfbench
from kfbench.estimators.auto import DEFAULT, plans
from kfbench.estimators.exact import Exact
from kfbench.estimators.problem import Problem
from kfbench.families.lift import is_base_file
from kfbench.matrices.laplacian import Laplacian


@pytest.fixture(autouse=True)
def _own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("KFBENCH_CACHE", str(tmp_path / "cache"))


def assert_exact(graph, normalized):
    adjacency = graph.adjacency().toarray()
    found = kfbench.estimate(graph, "exact", normalized=normalized).known
    assert found == pytest.approx(eigenvalues(adjacency, normalized), abs=1e-11)
    assert (found == 0).sum() == nx.number_connected_components(nx.from_numpy_array(adjacency))


@pytest.mark.parametrize("normalized", [False, True])
@pytest.mark.parametrize(
    ("n", "options", "nodes"),
    [
        (10, {}, 10),
        (64, {}, 64),
        (300, {}, 300),
        (7, {"base_nodes": 30}, 30),
        (215, {"base_nodes": 30, "shuffle": False}, 210),
        (240, {"base": "er", "base_nodes": 40, "degree": 1.5}, 240),
        (200, {"base": "grid", "base_nodes": 24}, 200),
        (250, {"base": kfbench.as_graph(weighted_graph())}, 240),
        (450, {"base": kfbench.as_graph(with_twins())}, 438),
        (12, {"base": kfbench.as_graph(np.zeros((3, 3)))}, 12),
    ],
)
def test_the_spectrum_is_exact(n, options, nodes, normalized):
    graph = kfbench.make_graph("lift", n, seed=0, **options)
    assert graph.n_nodes == nodes
    assert_exact(graph, normalized)


def test_a_file_as_the_base(tmp_path):
    (path := tmp_path / "base.csv").write_text("a,b,2\nb,c,0.5\nc,a,1\nc,d,3\ne,f,1\n")
    graph = kfbench.make_graph("lift", 60, seed=0, base=str(path), shuffle=False)
    assert graph.degrees == pytest.approx(np.repeat(kfbench.read_graph(path).degrees, 10))
    assert_exact(graph, normalized=True)
    shuffled = kfbench.make_graph("lift", 60, seed=0, base=path)
    assert sorted(shuffled.degrees) == sorted(graph.degrees)
    assert list(shuffled.degrees) != list(graph.degrees)
    assert [is_base_file(base) for base in (path, "x.csv", "ba", 3)] == [True, True, False, False]


def test_beyond_the_dense_solver_with_progress_and_a_cache(monkeypatch):
    monkeypatch.setattr("kfbench.estimators.exact.MIN_CACHED_SECONDS", 0)
    with monkeypatch.context() as patched:
        patched.delattr(np.linalg, "eigvalsh")
        graph = kfbench.make_graph("lift", 30_000, seed=0, base_nodes=30)
    graph, fractions = pickle.loads(pickle.dumps(graph)), []
    values = kfbench.estimate(graph, "exact", progress=fractions.append).known
    laplacian = graph.laplacian()
    square = laplacian @ laplacian
    assert (values**3).sum() == pytest.approx(square.multiply(laplacian).sum(), rel=1e-12)
    assert (values**4).sum() == pytest.approx((square.data**2).sum(), rel=1e-12)
    assert len(fractions) > 2 and fractions == sorted(fractions) and fractions[-1] == 1
    monkeypatch.delattr(np.linalg, "eigvalsh")
    assert np.array_equal(kfbench.estimate(graph, "exact").known, values)


@pytest.mark.parametrize(("n", "is_affordable"), [(8000, True), (80_000, False)])
def test_auto_takes_the_blocks_only_within_its_budget(n, is_affordable):
    matrix = Laplacian(kfbench.make_graph("lift", n, seed=0))
    assert matrix.closed_form is None
    assert (Exact.cost(Problem(matrix), 0, 0) <= DEFAULT.seconds) == is_affordable
    assert (
        next(plans(Problem(matrix), None, None, None, DEFAULT)).method == "exact"
    ) == is_affordable


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"base": "bba"}, "neither a file nor a family .*ba"),
        ({"base": 3}, "base must be"),
        ({"base": __file__, "degree": 4}, "only if the base is a family"),
        ({"base": "grid", "degree": 4}, "the base.*no option 'degree'"),
        ({"base_nodes": 10, "degree": 12}, "the base, with n = 10: degree must be"),
        ({"base_nodes": 0}, "base_nodes must be"),
        ({"base_nodes": 10**5}, "base_nodes must be at most"),
        ({"shuffle": "no"}, "shuffle must be"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(kfbench.InputError, match=message):
        kfbench.make_graph("lift", 100, **options)
