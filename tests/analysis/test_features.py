import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest
from helpers import eigenvalues, weighted_graph

import kfbench
from kfbench.analysis import feature_vectors

SMALL = [nx.gnp_random_graph(n, 0.1, seed=n) for n in range(1, 90)]


def heat_and_zeros(x):
    return np.column_stack([np.exp(-x), np.exp(-0.1 * x), x == 0])


def exact_row(graph, normalized=False):
    values = eigenvalues(graph, normalized)
    return heat_and_zeros(np.where(values < 1e-9, 0, values)).mean(axis=0)


@pytest.mark.parametrize("normalized", [False, True])
def test_small_graphs_of_every_kind_are_exact(normalized, tmp_path, monkeypatch):
    monkeypatch.setenv("KFBENCH_CACHE", str(tmp_path))
    weighted = weighted_graph()
    graphs = [*SMALL, nx.from_numpy_array(weighted), weighted, nx.path_graph(300)]
    graphs.append(nx.Graph([("a", "b", {"weight": 1e4}), ("b", "c", {"weight": 1e-4})]))
    matrix = kfbench.features(iter(graphs), heat_and_zeros, normalized)
    assert matrix == pytest.approx(np.array([exact_row(graph, normalized) for graph in graphs]))
    assert not list(tmp_path.iterdir())


def test_a_small_graph_is_cleaned_like_any_other():
    with pytest.warns(kfbench.InputWarning, match="self-loop"):
        matrix = kfbench.features([nx.Graph([(0, 1), (1, 1)])], np.square)
    assert matrix == pytest.approx(np.array([[2]]))


def test_a_large_graph_is_estimated():
    large = kfbench.make_graph("ba", 20_000, seed=0)
    matrix = kfbench.features([SMALL[20], large], np.square)
    assert matrix[1, 0] == pytest.approx((large.degrees**2 + large.degrees).mean())


def test_no_graphs_give_no_rows():
    assert kfbench.features([], heat_and_zeros).shape == (0, 3)


@pytest.mark.parametrize("executor", [None, ThreadPoolExecutor(2)])
def test_a_graph_that_fails_is_named(executor):
    bad = nx.Graph([(0, 1, {"weight": -1})], name="caffeine")
    with pytest.raises(kfbench.InputError, match=r"graph 89 \('caffeine'\).*negative"):
        kfbench.features([*SMALL, bad], np.exp, executor=executor)


@pytest.mark.parametrize("graphs", [SMALL[5], np.eye(3), {"a": SMALL[5]}, "a.csv", 3])
def test_what_is_no_collection_is_refused(graphs):
    with pytest.raises(kfbench.InputError, match="list or an iterator"):
        kfbench.features(graphs, np.exp)


@pytest.mark.parametrize("executor", [2, ThreadPoolExecutor])
def test_a_number_or_a_class_is_no_executor(executor):
    with pytest.raises(kfbench.InputError, match="executor must be"):
        kfbench.features(SMALL, np.exp, executor=executor)


def test_the_progress_bar_ends_with_the_count(capsys):
    def slow(x):
        time.sleep(0.7)
        return x

    kfbench.features(SMALL[4:6], slow)
    assert capsys.readouterr().err.rstrip().endswith("2 graphs done")


def test_an_executor_is_fed_lazily(monkeypatch):
    monkeypatch.setattr(feature_vectors, "BATCH_NODES", 1)
    monkeypatch.setattr(feature_vectors, "MAX_PENDING", 2)
    graphs = iter(["no graph", *SMALL])
    with ThreadPoolExecutor(1) as pool, pytest.raises(kfbench.InputError, match="graph 0"):
        kfbench.features(graphs, np.exp, executor=pool)
    assert len(list(graphs)) >= len(SMALL) - 2


def test_a_process_pool():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        matrix = kfbench.features(SMALL, np.sqrt, executor=pool)
        with pytest.raises(kfbench.InputError, match="pickled"):
            kfbench.features(SMALL, lambda x: x, executor=pool)
    assert np.array_equal(matrix, kfbench.features(SMALL, np.sqrt))


def test_a_dask_cluster_on_loopback():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        matrix = kfbench.features(SMALL, lambda x: np.exp(-x), executor=client.get_executor())
    assert matrix[:, 0] == pytest.approx([exact_row(graph)[0] for graph in SMALL])


@pytest.mark.parametrize(
    ("graph", "low", "share"),
    [
        (nx.star_graph(20), 1, 19 / 21),
        (nx.cycle_graph(12), 1, 2 / 12),
        (nx.path_graph(9), 2, 1 / 9),
    ],
)
def test_a_step_at_an_eigenvalue_treats_every_form_of_a_graph_alike(graph, low, share):
    forms = [graph, nx.to_numpy_array(graph)]
    rows = kfbench.features(forms, lambda x: (low <= x) & (x < low + 0.2), normalized=True)
    assert rows.ravel() == pytest.approx([share, share])
