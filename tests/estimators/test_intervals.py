import pickle

import networkx as nx
import numpy as np
import pytest
from helpers import eigenvalues, exact_cdf, weighted_graph, with_twins

import kfbench

METHODS = ["forests", "forests-joint", "slq", "poly", "slq-deflated"]
GRAPHS = {
    "clustered": nx.powerlaw_cluster_graph(800, 3, 0.5, seed=1),
    "weighted": weighted_graph(600, 0.02, seed=1),
    "tree": nx.random_labeled_tree(700, seed=1),
}


@pytest.mark.parametrize("name", GRAPHS)
@pytest.mark.parametrize("method", [*METHODS, "inertia"])
def test_intervals_cover_the_truth_and_are_of_use(method, name):
    graph, values = kfbench.as_graph(GRAPHS[name]), eigenvalues(GRAPHS[name])
    at = np.quantile(values, np.linspace(0.05, 0.95, 10)) * 1.013
    truth, order = exact_cdf(values, at), {"poly": 200, "inertia": 30}.get(method)
    spectra = (kfbench.estimate(graph, method, order=order, seed=seed) for seed in range(10))
    low, high = np.swapaxes([spectrum.interval(at) for spectrum in spectra], 0, 1)
    assert ((low <= truth) & (truth <= high)).mean() >= 0.9
    assert (high - low).mean() < (0.25 if method == "forests" else 0.12)


@pytest.mark.parametrize("is_small", [False, True])
@pytest.mark.parametrize("method", [*METHODS, "inertia", "slq-inertia", "exact"])
def test_a_pickled_interval_holds_the_truth_at_any_threshold(method, is_small):
    # The reduction solves all of Les Misérables, and leaves the other graph's core to the method.
    graph, middle = (nx.les_miserables_graph(), 30) if is_small else (with_twins(), 12)
    spectrum = kfbench.estimate(graph, method, seed=0)
    at = np.array([[-np.inf, -1, 1.5], [middle, 1e300, np.inf]])
    low, high = pickle.loads(pickle.dumps(spectrum)).interval(at)
    truth = exact_cdf(eigenvalues(graph), at.ravel()).reshape(at.shape)
    assert (low - 1e-12 <= truth).all() and (truth <= high + 1e-12).all()
    assert (high[0, :2] == 0).all() and (low[1, 1:] > 0.97).all()
    assert spectrum.interval(middle) == pytest.approx((low[1, 0], high[1, 0]))
    assert np.array_equal((low, high), spectrum.interval(at))
    if not is_small and method != "exact":
        assert 0 < high[1, 0] - low[1, 0] < 0.25


@pytest.mark.parametrize("method", ["degrees", "degrees-joint"])
def test_a_method_without_an_interval_says_so(method):
    with pytest.raises(kfbench.InputError, match=f"{method} gives no interval"):
        kfbench.estimate(nx.path_graph(99), method).interval(1)
    with pytest.raises(kfbench.InputError, match="gives no interval"):
        kfbench.estimate(nx.path_graph(99), method, tolerance=0.1)


@pytest.mark.parametrize(("method", "share"), [("slq", 0.2), ("poly", 0.2), ("forests", 0.9)])
def test_effort_rises_until_the_tolerance_is_met(method, share):
    graph, options = kfbench.as_graph(GRAPHS["weighted"]), {"seed": 0, "samples": 1}
    tolerance = share * np.ptp(kfbench.estimate(graph, method, **options).interval(), axis=0).max()
    spectrum = kfbench.estimate(graph, method, tolerance=tolerance, **options)
    assert spectrum.info["converged"]
    assert np.ptp(spectrum.interval(), axis=0).max() <= tolerance
    truth = exact_cdf(eigenvalues(GRAPHS["weighted"]), spectrum.thresholds)
    assert np.abs(spectrum.cdf() - truth).max() < tolerance


@pytest.mark.parametrize("method", METHODS)
def test_a_tolerance_out_of_reach_is_reported(method):
    with pytest.warns(kfbench.InputWarning, match=f"{method} cannot get to a tolerance of 1e-06"):
        spectrum = kfbench.estimate(nx.gnp_random_graph(70, 0.1, 0), method, tolerance=1e-6, seed=0)
    assert not spectrum.info["converged"]
