import cmath
import math

import networkx as nx
import numpy as np
import pytest
import scipy.linalg
from helpers import dense_laplacian, weighted_graph
from matplotlib.figure import Figure
from scipy.stats import norm, wasserstein_distance

import kfbench
from kfbench import InputError, InputWarning, Spectrum

STAR = kfbench.estimate(nx.star_graph(4), "exact")  # 0, 1, 1, 1, 5
RAMP = Spectrum.from_cdf([0, 2, 4], [0.2, 0.6, 0.9], n_nodes=10)


def test_cdf_counts_an_eigenvalue_on_the_threshold():
    assert list(STAR.cdf([-np.inf, -1e-30, 0, 0.999, 1, 5, np.inf])) == [0, 0, 0.2, 0.2, 0.8, 1, 1]
    assert RAMP.cdf([[0, 1], [3, 4]]) == pytest.approx(np.array([[0.2, 0.4], [0.75, 1]]))
    assert isinstance(STAR.cdf(1), float)


def test_count_includes_both_ends():
    assert list(STAR.count([0, 1, 1, 1.5, -np.inf], [0, 1, 5, 2, np.inf])) == [1, 3, 4, 0, 5]
    assert RAMP.count(1, 3) == 3.5


def test_quantile():
    assert STAR.quantile([0, 0.2, 0.21, 0.8, 1]) == pytest.approx([0, 0, 1, 1, 5], abs=1e-12)
    assert RAMP.quantile([0.1, 0.4, 0.75, 0.95]) == pytest.approx([0, 1, 3, 4])


def test_density():
    at, values = np.linspace(0, 12, 2001), np.array([[0, 1, 1, 1, 5]]).T
    expected = (norm.pdf(at, values, 0.5) + norm.pdf(-at, values, 0.5)).mean(axis=0)
    assert STAR.density(at, bandwidth=0.5) == pytest.approx(expected, abs=1e-4)
    assert np.trapezoid(STAR.density(at), at) == pytest.approx(1, abs=1e-4)
    assert RAMP.density([-1, 1, 3], bandwidth=0.01) == pytest.approx([0, 0.2, 0.15])


def test_trace():
    assert RAMP.trace(lambda x: x**2) == pytest.approx(4 * 4 / 3 + 3 * 28 / 3 + 16)
    assert STAR.trace(lambda x: math.log(x + 1)) == pytest.approx(math.log(48))
    assert STAR.trace(lambda x: 1) == pytest.approx(5)


def test_trace_of_complex_values_and_of_rows():
    values, times = np.array([0, 1, 1, 1, 5]), np.array([0.1, 1, 10])
    assert STAR.trace(lambda x: np.exp(1j * x)) == pytest.approx(np.exp(1j * values).sum())
    assert STAR.trace(lambda x: cmath.sqrt(x - 2)) == pytest.approx(np.sqrt(values - 2 + 0j).sum())
    heat = np.exp(-np.outer(values, times)).sum(axis=0)
    for function in (lambda x: np.exp(-np.outer(x, times)), lambda x: np.exp(-times * float(x))):
        assert STAR.trace(function) == pytest.approx(heat)
        assert np.array(STAR.trace_interval(function)) == pytest.approx(np.array([heat, heat]))


def test_distance():
    rng = np.random.default_rng(0)
    a, b = rng.normal(size=30), rng.exponential(size=47)
    ours, theirs = (Spectrum.from_atoms(x, n_nodes=len(x), signed=True) for x in (a, b))
    assert (
        ours.distance(theirs) == theirs.distance(ours) == pytest.approx(wasserstein_distance(a, b))
    )
    at = np.linspace(0, 5, 500_001)
    assert RAMP.distance(STAR) == pytest.approx(
        5 * np.abs(RAMP.cdf(at) - STAR.cdf(at)).mean(), 1e-4
    )
    assert RAMP.distance(RAMP) == 0


def test_slq_gives_smooth_traces_within_their_variance():
    adjacency, samples = weighted_graph(150, 0.05), 200
    laplacian = dense_laplacian(adjacency)
    spectrum = kfbench.estimate(adjacency, "slq", samples=samples, seed=0)
    for function, matrix in (
        (lambda x: np.exp(-x), scipy.linalg.expm(-laplacian)),
        (lambda x: np.log(x + 1), scipy.linalg.logm(laplacian + np.eye(150))),
    ):
        sigma = np.sqrt(2 * ((matrix**2).sum() - (matrix.diagonal() ** 2).sum()) / samples)
        assert spectrum.trace(function) == pytest.approx(matrix.trace(), abs=4 * sigma)


def test_frame_and_plot():
    assert STAR.to_frame([1]).to_dict("records") == [{"threshold": 1, "cdf": 0.8, "count": 4}]
    ax = Figure().subplots()
    assert RAMP.plot(ax, label="mine") is ax
    assert ax.lines[0].get_xydata().tolist() == [[0, 0], [0, 0.2], [2, 0.6], [4, 0.9], [4, 1]]


def test_forests_say_what_they_cannot_know():
    graph = nx.path_graph(500)
    spectrum = kfbench.estimate(graph, "forests", seed=0)
    assert spectrum.known_from == pytest.approx(0.01996)
    with pytest.warns(InputWarning, match="nothing below its smallest q"):
        spectrum.cdf(0.001)
    finer = kfbench.estimate(graph, "forests", seed=0, thresholds=[5.0, 0.001])
    assert finer.known_from == 0.001
    assert finer.cdf() == pytest.approx([1, 6 / 500], abs=0.005)


@pytest.mark.parametrize(
    "ask",
    [
        lambda: STAR.cdf(np.nan),
        lambda: STAR.quantile(50),
        lambda: STAR.trace(3),
        lambda: STAR.trace(str),
        lambda: STAR.distance([1]),
        lambda: RAMP.trace_interval(np.sqrt),
        lambda: STAR.count(2, 1),
        lambda: STAR.density(1, bandwidth=0),
        lambda: Spectrum.from_cdf([1, 2], [0.5, 0.4], n_nodes=3),
        lambda: Spectrum.from_cdf([2, 1], [0.4, 0.5], n_nodes=3),
        lambda: Spectrum.from_atoms([1, np.nan], n_nodes=3),
        lambda: Spectrum.from_atoms([1, 2], [2, -1], n_nodes=3),
        lambda: RAMP.with_certainty(interval=(0, 1)),
        lambda: RAMP.with_certainty(known=np.zeros(11)),
    ],
)
def test_refusals(ask):
    with pytest.raises(InputError):
        ask()


def test_one_heavy_edge_does_not_blur_the_small_eigenvalues():
    graph = nx.path_graph(100)
    graph.edges[0, 1]["weight"] = 1e9
    assert kfbench.estimate(graph, "exact").count(0, [0, 0.01, 0.1]).tolist() == [1, 4, 11]


@pytest.mark.parametrize("method", ["forests", "forests-joint"])
@pytest.mark.filterwarnings("error")
def test_a_trace_warns_only_if_it_hangs_on_what_is_unknown(method):
    spectrum = kfbench.estimate(nx.path_graph(300), method, seed=0)
    assert spectrum.trace(lambda x: x) == pytest.approx(2 * 299, rel=0.1)
    with pytest.warns(kfbench.InputWarning, match="knows nothing below"):
        spectrum.trace(lambda x: np.exp(-1000 * x))


@pytest.mark.filterwarnings("error")
def test_zeros_are_certain_if_they_are_listed_and_not_for_a_key_in_info():
    spectrum = Spectrum.from_cdf([0, 2], [0.2, 1], n_nodes=10, known_from=1, components=2)
    with pytest.warns(InputWarning, match="knows nothing below"):
        spectrum.cdf(0)
    assert spectrum.with_certainty(known=[0, 0]).cdf(0) == 0.2


def test_an_attached_interval_is_cut_to_0_and_1_and_holds_the_estimate():
    spectrum = RAMP.with_certainty(interval=lambda at: (at / 2 - 0.5, at / 2 + 0.1))
    assert (RAMP.has_interval, spectrum.has_interval) == (False, True)
    assert np.array(spectrum.interval([0, 3])) == pytest.approx(np.array([[0, 0.75], [0.2, 1]]))


def test_a_count_needs_ends_that_pair_up():
    with pytest.raises(kfbench.InputError, match="low has shape"):
        kfbench.estimate(nx.path_graph(3)).count([1, 2], [1, 2, 3])


def test_a_vague_trace_names_its_columns():
    spectrum = kfbench.estimate(nx.path_graph(3000), "poly", order=10, seed=0)
    times = np.append(np.full(12, 0.1), 1e5)
    with pytest.warns(InputWarning, match="its own size in column 12, counting from 0"):
        spectrum.trace(lambda x: np.exp(-np.outer(x, times)))
