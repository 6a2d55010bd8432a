import warnings
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest
from helpers import eigenvalues, shared_network, weighted_graph
from prescribed import cartesian, clique, cycle, path
from scipy.special import entr, logsumexp

import kfbench
from kfbench.analysis import graph_invariants
from kfbench.estimators import auto, end_finder

EXTREMES = ["algebraic_connectivity", "largest_eigenvalue", "spectral_radius"]


def exact_table(adjacency):
    n, values, of_adjacency = len(adjacency), eigenvalues(adjacency), np.linalg.eigvalsh(adjacency)
    return {
        "components": 1,
        "algebraic_connectivity": values[1],
        "largest_eigenvalue": values[-1],
        "kirchhoff_index": n * (1 / values[1:]).sum(),
        "log_spanning_trees": np.log(values[1:]).sum() - np.log(n),
        "von_neumann_entropy": entr(values[1:] / values.sum()).sum(),
        "spectral_radius": of_adjacency[-1],
        "natural_connectivity": logsumexp(of_adjacency) - np.log(n),
        "energy": np.abs(of_adjacency).sum(),
    }


@pytest.fixture
def small_budget(monkeypatch):
    """Make a graph of a thousand nodes too large to solve."""
    monkeypatch.setattr(auto, "DEFAULT", auto.Budget(0.08, extended=0.08))
    monkeypatch.setattr(graph_invariants, "SECONDS", 0.09)
    monkeypatch.setattr(graph_invariants, "LOCATING_SECONDS", 0.2)


def test_the_definitions_are_those_of_networkx():
    graph = nx.from_numpy_array(weighted_graph(p=0.3)[:-1, :-1])
    values = kfbench.invariants(graph)["value"]
    assert values.to_dict() == pytest.approx(exact_table(nx.to_numpy_array(graph)))
    assert values["algebraic_connectivity"] == pytest.approx(nx.algebraic_connectivity(graph))
    resistance = nx.effective_graph_resistance(graph, "weight", invert_weight=False)
    assert values["kirchhoff_index"] == pytest.approx(resistance)
    trees = nx.number_of_spanning_trees(graph, weight="weight")
    assert values["log_spanning_trees"] == pytest.approx(np.log(trees))
    karate = nx.Graph(nx.karate_club_graph().edges)
    estrada = 34 * np.exp(kfbench.invariants(karate).at["natural_connectivity", "value"])
    assert estrada == pytest.approx(nx.estrada_index(karate))


@pytest.mark.parametrize(
    "graph",
    [
        nx.barabasi_albert_graph(1100, 10, seed=0),
        nx.random_labeled_tree(1500, seed=0),
        nx.grid_2d_graph(35, 35),
    ],
    ids=["hubs", "tree", "mesh"],
)
@pytest.mark.parametrize("factors", [False, True])
def test_estimates_hold_the_truth(small_budget, monkeypatch, graph, factors):
    if not factors:
        monkeypatch.setattr("kfbench.estimators.costs.Costs.ends", lambda *_: np.inf)
        monkeypatch.setattr(end_finder, "PRODUCTS_SECONDS", 0.3)
    table = kfbench.invariants(graph)
    for name, truth in exact_table(nx.to_numpy_array(graph)).items():
        value, low, high = table.loc[name]
        assert low - 1e-9 <= truth <= high + 1e-9, name
        tolerance = 1e-6 if name in EXTREMES else 0.02
        assert value == pytest.approx(truth, rel=tolerance, abs=1e-6)
    assert table.at["energy", "low"] < table.at["energy", "high"]


def test_a_real_network_within_half_a_per_cent():
    graph, values = shared_network("power-us-west", normalized=False)
    found = kfbench.invariants(graph)["value"]
    assert found.iloc[1:3].tolist() == pytest.approx(values[[1, -1]], rel=1e-6)
    assert found["kirchhoff_index"] == pytest.approx(
        len(values) * (1 / values[1:]).sum(), rel=0.005
    )


def test_a_disconnected_graph(small_budget):
    part = nx.barabasi_albert_graph(1100, 3, seed=0)
    values = kfbench.invariants(nx.disjoint_union_all([part, part, nx.empty_graph(1)]))["value"]
    truth = exact_table(nx.to_numpy_array(part))
    assert values.iloc[[0, 1, 3, 4]].tolist() == [3, 0, np.inf, -np.inf]
    for name in ("largest_eigenvalue", "spectral_radius", "natural_connectivity"):
        assert values[name] == pytest.approx(truth[name], rel=1e-6 if name in EXTREMES else 0.005)


@pytest.mark.parametrize(("n", "kirchhoff", "trees"), [(1, 0, 0), (3, np.inf, -np.inf)])
def test_a_graph_without_edges(n, kirchhoff, trees):
    values = kfbench.invariants(nx.empty_graph(n))["value"].tolist()
    assert values == [n, 0, 0, kirchhoff, trees, 0, 0, 0, 0]


def test_a_dense_graph_does_not_overflow():
    value = kfbench.invariants(1 - np.eye(800)).at["natural_connectivity", "value"]
    assert value == pytest.approx(799 - np.log(800))


def test_what_the_budget_cannot_buy_is_not_guessed(small_budget, monkeypatch):
    monkeypatch.setattr("kfbench.estimators.costs.Costs.ends", lambda *_: np.inf)
    monkeypatch.setattr(end_finder, "QUICK_SECONDS", 0.01)
    monkeypatch.setattr(end_finder, "PRODUCTS_SECONDS", 0.01)
    with pytest.warns(kfbench.InputWarning, match="algebraic_connectivity.*kirchhoff_index"):
        table = kfbench.invariants(nx.path_graph(20_000))
    for name, truth in (("algebraic_connectivity", 2.5e-8), ("kirchhoff_index", 20_000**3 / 6)):
        value, low, high = table.loc[name]
        assert np.isnan(value) and low <= truth <= high


def assert_holds(table, name, truth, error):
    value, low, high = table.loc[name]
    assert low <= truth <= high and value == pytest.approx(truth, rel=error, abs=0)


def test_repeated_eigenvalues_all_count_in_the_estrada_index():
    adjacency, _, values = cartesian(*[clique(4)] * 6)
    table = kfbench.invariants(adjacency)
    assert_holds(table, "natural_connectivity", logsumexp(values) - np.log(4096), 1e-4)


@pytest.mark.parametrize("n", [2, 1500])
def test_a_bridge_below_the_resolution(small_budget, n):
    halves = [nx.barabasi_albert_graph(n, min(3, n - 1), seed=seed) for seed in range(2)]
    graph = nx.disjoint_union(*halves)
    graph.add_edge(1, n, weight=1e-13)
    with pytest.warns(kfbench.InputWarning, match="algebraic_connectivity"):
        table = kfbench.invariants(graph)
    for name, truth in (("algebraic_connectivity", 2e-13 / n), ("kirchhoff_index", n * n * 1e13)):
        assert table.at[name, "low"] <= truth <= table.at[name, "high"]


def test_crowded_extreme_eigenvalues():
    adjacency, values, radii = path(30_001)
    table = kfbench.invariants(adjacency)
    assert_holds(table, "largest_eigenvalue", values.max(), 1e-6)
    assert_holds(table, "spectral_radius", radii.max(), 1e-6)
    assert_holds(kfbench.invariants(cycle(5000)[0]), "spectral_radius", 2, 1e-12)


def test_a_meshs_kirchhoff_index_gets_factors_that_the_default_cannot_afford(monkeypatch):
    monkeypatch.setattr(auto, "DEFAULT", auto.Budget(0.05, for_ends=0.01))
    monkeypatch.setattr(graph_invariants, "SECONDS", 1)
    adjacency, values, _ = cartesian(path(150), path(150))
    truth = len(values) * (1 / values[1:]).sum()
    assert_holds(kfbench.invariants(adjacency), "kirchhoff_index", truth, 0.02)


def test_threads_leave_the_warnings_filters_as_they_were():
    graphs = [nx.path_graph(n) for n in range(20, 60)]
    kfbench.invariants(graphs[0])  # A library may add a filter when it is imported.
    before = [*warnings.filters]
    with ThreadPoolExecutor(4) as pool:
        tables = [*pool.map(kfbench.invariants, graphs)]
    assert len(tables) == 40 and warnings.filters == before
