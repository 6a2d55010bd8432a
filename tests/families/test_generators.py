import networkx as nx
import numpy as np
import pytest
from helpers import eigenvalues
from scipy.stats import ttest_ind

import kfbench


def statistics(adjacency):
    degrees = adjacency.sum(axis=1)
    triangles = np.trace(adjacency @ adjacency @ adjacency)
    return [degrees.sum(), degrees.max(), degrees.var(), degrees[0], degrees[-30:].sum(), triangles]


@pytest.mark.parametrize(
    ("family", "options", "theirs"),
    [
        ("er", {"degree": 6}, lambda s: nx.gnp_random_graph(80, 6 / 79, s)),
        ("er", {"density": 0.5}, lambda s: nx.gnp_random_graph(80, 40 / 79, s)),
        ("ba", {"degree": 6}, lambda s: nx.barabasi_albert_graph(80, 3, s)),
        ("ba", {"density": 0.25}, lambda s: nx.barabasi_albert_graph(80, 10, s)),
        ("ws", {"degree": 6, "rewiring": 0.2}, lambda s: nx.watts_strogatz_graph(80, 6, 0.2, s)),
        ("sbm", {"degree": 9}, lambda s: nx.planted_partition_graph(4, 20, 8.1 / 19, 0.015, s)),
        ("geometric", {}, lambda s: nx.random_geometric_graph(80, (4 * np.pi) ** -0.5, seed=s)),
    ],
)
def test_same_distribution_as_networkx(family, options, theirs):
    seeds = range(200)
    graphs = (kfbench.make_graph(family, n=80, seed=seed, **options) for seed in seeds)
    ours = np.array([statistics(graph.adjacency().toarray()) for graph in graphs])
    expected = np.array([statistics(nx.to_numpy_array(theirs(s), range(80))) for s in seeds])
    varies = expected.std(axis=0) > 0
    assert (ours[:, ~varies] == expected[:, ~varies]).all()
    assert ttest_ind(ours[:, varies], expected[:, varies]).pvalue.min() > 1e-4


@pytest.mark.parametrize(
    ("family", "n", "theirs"),
    [
        ("grid", 40, nx.grid_2d_graph(6, 6)),
        ("grid3d", 30, nx.grid_graph([3, 3, 3])),
        ("hypercube", 30, nx.hypercube_graph(5)),
    ],
)
def test_lattices_and_their_closed_forms(family, n, theirs, monkeypatch):
    graph, expected = kfbench.make_graph(family, n=n), eigenvalues(theirs)
    assert nx.is_isomorphic(nx.from_scipy_sparse_array(graph.adjacency()), theirs)
    monkeypatch.delattr(np.linalg, "eigvalsh")
    levels = (np.arange(len(expected)) + 0.5) / len(expected)
    assert kfbench.estimate(graph, "exact").quantile(levels) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    ("n", "options", "size", "length"),
    [(100, {"base_nodes": 24}, 24, 4), (60, {"degree": 2}, 30, 2), (9, {"base_nodes": 20}, 20, 1)],
)
def test_the_product_with_hubs_and_its_closed_form(n, options, size, length):
    graph = kfbench.make_graph("ba-path", n, seed=5, **options)
    base = kfbench.make_graph("ba", size, seed=5, degree=options.get("degree", 4))
    theirs = nx.cartesian_product(nx.path_graph(length), nx.Graph(base.adjacency()))
    expected = nx.to_numpy_array(theirs, sorted(theirs))
    assert np.array_equal(graph.adjacency().toarray(), expected)
    assert kfbench.estimate(graph, "exact").known == pytest.approx(eigenvalues(expected), abs=1e-12)


def test_kernel_weights():
    points = np.random.default_rng(3).standard_normal((40, 2))
    expected = np.exp(-((points[:, None] - points) ** 2).sum(axis=2) / 0.5) - np.eye(40)
    graph = kfbench.make_graph("kernel", n=40, bandwidth=0.5, dimensions=2, seed=3)
    assert graph.adjacency().toarray() == pytest.approx(expected)


def test_the_seed_decides_the_graph():
    first, again, other = (kfbench.make_graph("ba", n=100, seed=s).indices for s in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize(("n", "degree", "edges"), [(1, 0, 0), (9, 0, 0), (9, 8, 36)])
def test_extreme_degrees(n, degree, edges):
    assert kfbench.make_graph("er", n=n, degree=degree, seed=0).n_edges == edges


@pytest.mark.parametrize(
    ("family", "options", "message"),
    [
        ("tree", {"n": 5}, "unknown family 'tree'.*grid"),
        ("er", {"n": 0}, "n must be"),
        ("er", {"n": 10}, "degree must be a number from 0 to 9"),
        ("er", {"n": 50, "degree": 3, "density": 0.1}, "not both"),
        ("ba", {"n": 50, "m": 3}, "no option 'm'.*degree"),
        ("ba-path", {"n": 50, "base_nodes": 4}, "degree must be a number from 0 to 3"),
        ("ba-path", {"n": 50, "base_nodes": 0}, "base_nodes must be"),
        ("er", {"n": 10**6, "density": 0.5}, "edges are more than the limit"),
    ],
)
def test_refusals(family, options, message):
    with pytest.raises(kfbench.InputError, match=message):
        kfbench.make_graph(family, **options)
