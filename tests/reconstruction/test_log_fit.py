"""The log fit, alone and as part of forests-joint, against spectra in closed form."""

import numpy as np
import pytest
from helpers import bulk, low_end

import kfbench
from kfbench.reconstruction.log_fit import log_fit
from kfbench.reconstruction.resolvent_moments import MomentEstimates, exact_moments
from kfbench.spectra.joining import Part, joined
from kfbench.spectra.measure import Measure


@pytest.mark.parametrize("exponent", [0.5, 1, 2])
def test_a_power_law_is_recovered_and_continued(exponent):
    n = 100_000
    values = ((np.arange(n) + 0.5) / n) ** (1 / exponent)
    q = np.geomspace(values[400], 1, 24)
    h = exact_moments(values, q, 3)
    fit = log_fit(MomentEstimates(q, h, np.diag(h.ravel() / n / 100)), n, 1.0)
    ranks = np.array([300, 400, 1000, 2000])
    assert np.interp(values[ranks], fit.knots, fit.counts) == pytest.approx(ranks, rel=0.04)


def test_moments_of_the_bulk_alone_give_no_fit():
    q = np.geomspace(1, 8, 5)
    h = exact_moments(np.linspace(0, 1, 100), q, 2)
    assert log_fit(MomentEstimates(q, h, 1e-6 * np.eye(10)), 100, 1.0) is None


def test_forests_joint_counts_the_low_end_of_a_grid():
    graph = kfbench.make_graph("grid", 40_000)
    values = np.sort(graph.closed_form)
    (at, counts), (middle, cdf) = low_end(values), bulk(values)
    errors, covered = [], []
    for seed in range(6):
        spectrum = kfbench.estimate(
            graph, "forests-joint", order=4, samples=2, thresholds=at, seed=seed
        )
        low, high = graph.n_nodes * np.array(spectrum.interval())
        errors.append(np.abs(spectrum.count(0, at) / counts - 1).mean())
        covered.append((low <= counts) & (counts <= high))
        assert (high - low < counts).all()
        assert np.abs(spectrum.cdf(middle) - cdf).mean() < 0.025
        assert spectrum.count(0, 0) == 1
    # Eight forests count 40 roots to 1/√320 = 5.6 %, and the larger counts better.
    assert np.mean(errors) < 0.05
    assert np.mean(covered) >= 0.9


@pytest.mark.parametrize("order", [1, 2, 8])
@pytest.mark.parametrize("family", ["grid", "er", "hypercube"])
def test_every_order_gives_a_distribution_on_graphs_with_and_without_a_gap(family, order):
    graph, at = kfbench.make_graph(family, 1024, seed=0), np.geomspace(1e-3, 200, 60)
    values = np.linalg.eigvalsh(graph.laplacian().toarray())
    spectrum = kfbench.estimate(graph, "forests-joint", order=order, thresholds=at, seed=0)
    low, high = spectrum.interval()
    truth = np.searchsorted(values, at) / len(values)
    assert (np.diff(spectrum.cdf()) >= 0).all() and spectrum.cdf()[-1] == pytest.approx(1)
    assert np.mean((low <= truth + 1e-6) & (truth <= high + 1e-6)) >= 0.9


def test_joining_weighs_by_the_inverse_variance_and_keeps_an_atom():
    grid = np.array([1.0, 2.0, 3.0, 5.0])
    first = Measure(grid[[0, 3]], np.array([0, 400.0]), np.array([4.0]), np.array([100.0]))
    second = Measure(grid[:3], np.array([0, 150.0, 200.0]))
    parts = [
        Part(first, grid, np.full(4, 2.0)),
        Part(second, grid, np.array([1, 1, *[np.inf] * 2])),
    ]
    measure = joined(parts, (1, 5))
    assert measure.count_up_to(grid) == pytest.approx([0, (100 + 4 * 150) / 5, 200, 500])
    assert measure.counts[measure.atoms == 4] == pytest.approx(100)
