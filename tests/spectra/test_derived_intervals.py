"""count_interval and quantile_interval."""

import networkx as nx
import numpy as np
import pytest
from helpers import eigenvalues

import kfbench

GRAPH = nx.barabasi_albert_graph(900, 2, seed=0)
VALUES = eigenvalues(GRAPH).round(11)
STARTS, ENDS = np.array([0, 0, 0.5, 1.3, 2, 2, 5.5]), np.array([0, 1.1, 0.9, 2, 2, 7, np.inf])
COUNTS = np.searchsorted(VALUES, ENDS, "right") - np.searchsorted(VALUES, STARTS)
RANKS = np.array([1, 2, 3, 10, 100, 450, 800, 899, 900])
pytestmark = pytest.mark.filterwarnings("ignore::kfbench.InputWarning")


@pytest.mark.parametrize(
    "method", ["slq", "poly", "slq-deflated", "slq-inertia", "inertia", "exact"]
)
def test_the_intervals_hold_the_truth_and_the_estimate(method):
    held = []
    for seed in range(4):
        spectrum = kfbench.estimate(GRAPH, method, order=200 if method == "poly" else 40, seed=seed)
        least, most = spectrum.count_interval(STARTS, ENDS)
        low, high = spectrum.quantile_interval(RANKS / 900)
        counts, values = spectrum.count(STARTS, ENDS), spectrum.quantile(RANKS / 900)
        assert ((least <= counts) & (counts <= most)).all()
        assert ((low <= values) & (values <= high)).all()
        assert (most - least).max() < 350 and high[5] - low[5] < 2
        held += [*((least <= COUNTS) & (most >= COUNTS))]
        held += [*((low - 1e-11 <= VALUES[RANKS - 1]) & (VALUES[RANKS - 1] <= high + 1e-11))]
    assert np.mean(held) >= (0.95 if method in ("slq", "poly", "slq-deflated") else 1)


def test_exact_counts_and_located_eigenvalues_leave_only_rounding():
    spectrum = kfbench.estimate(GRAPH, "inertia", thresholds=[0.5, 0.9, 2, 7])
    least, most = spectrum.count_interval(STARTS[[0, 2, 4, 5]], ENDS[[0, 2, 4, 5]])
    assert [*least] == [*most] == [*COUNTS[[0, 2, 4, 5]]]
    assert spectrum.quantile_interval(1 / 900) == (0, 0)
    for rank in (2, 3, 900):
        low, high = spectrum.quantile_interval(rank / 900)
        assert low < high and (low, high) == pytest.approx([VALUES[rank - 1]] * 2, rel=1e-8)


def test_a_bound_on_the_cdf_gives_its_inverse():
    uniform = kfbench.Spectrum.from_cdf([0, 4], [0, 1], n_nodes=10**6)
    spectrum = uniform.with_certainty(interval=lambda t: (t / 4 - 0.1, t / 4 + 0.1))
    assert spectrum.quantile_interval(0.5) == pytest.approx((1.6, 2.4), abs=1e-3)
    assert spectrum.count_interval(1, 3) == (300_000, 700_000)
    assert spectrum.quantile_interval([[0.2, 0.5]])[0].shape == (1, 2)


def test_an_eigenvalue_below_the_resolution_has_an_interval_that_holds_it():
    graph = nx.path_graph(4)
    graph[1][2]["weight"] = 1e-13
    low, high = kfbench.estimate(graph).quantile_interval(0.5)
    assert low <= 1e-13 <= high < 1e-11


@pytest.mark.parametrize("name", ["count_interval", "quantile_interval"])
def test_a_method_without_an_interval_and_bad_arguments_are_refused(name):
    with pytest.raises(kfbench.InputError, match="gives no interval"):
        getattr(kfbench.estimate(GRAPH, "degrees"), name)(*[0.5, 1][: 1 + (name[0] == "c")])
    with pytest.raises(kfbench.InputError, match="must"):
        getattr(kfbench.estimate(GRAPH, "slq"), name)(*[2, 1][: 1 + (name[0] == "c")])
