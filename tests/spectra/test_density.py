"""The pictures of one spectrum: its density with spikes, and its CDF with a band."""

import warnings

import networkx as nx
import numpy as np
import pytest
from helpers import eigenvalues
from matplotlib.figure import Figure
from scipy.special import comb

import kfbench
from kfbench.cli.picture import draw_spectra
from kfbench.spectra import style


def spikes_of(ax):
    twins = [other for other in ax.figure.axes if other.get_ylabel() == "mass of a spike"]
    return twins[0].lines[0].get_data() if twins else np.empty((2, 0))


def plotted_mass(spectrum, **options):
    """Draw a density, and return a function for its area and spikes between two points."""
    ax = spectrum.plot_density(Figure().subplots(), **options)
    (x, y), (at, masses), scale = ax.lines[0].get_data(), spikes_of(ax), ax.xaxis.get_transform()
    x, y = scale.transform(np.array(x, float)), np.array(y)
    area = np.append(0, np.cumsum(np.diff(x) * (y[1:] + y[:-1]) / 2))

    def up_to(points):
        smooth = np.interp(scale.transform(points), x, area) if len(x) else 0
        return smooth + (at <= np.array(points)[..., None]) @ masses

    return lambda low, high: up_to(np.array(high, float)) - up_to(np.array(low, float))


@pytest.mark.parametrize("normalized", [False, True])
@pytest.mark.parametrize(
    "graph",
    [nx.gnp_random_graph(400, 0.3, 0), nx.barabasi_albert_graph(800, 3, 0), nx.wheel_graph(30)],
    ids=["dense", "heavy tail", "small"],
)
def test_the_gap_above_zero_is_empty(graph, normalized):
    values = eigenvalues(graph, normalized)
    mass, gap = plotted_mass(kfbench.estimate(graph, "exact", normalized=normalized)), values[1]
    assert mass(0.03 * gap, 0.97 * gap) == 0
    at = np.quantile(values, [0.25, 0.5, 0.75]) + 1e-9  # A quartile may be a double eigenvalue.
    assert mass(-1, at) == pytest.approx(np.searchsorted(values, at) / len(values), abs=0.04)


def test_a_hypercube_has_mass_only_at_its_eigenvalues():
    mass, k = plotted_mass(kfbench.estimate(nx.hypercube_graph(8), "exact")), np.arange(9)
    assert mass(2 * k - 0.02, 2 * k + 0.02) == pytest.approx(comb(8, k) / 256)


@pytest.mark.parametrize("method", ["slq", "slq-deflated"])
def test_an_estimate_shows_the_true_gap_and_no_false_ones(method):
    graph = nx.gnp_random_graph(1000, 0.3, 0)
    values = eigenvalues(graph, True)
    mass = plotted_mass(kfbench.estimate(graph, method, normalized=True, seed=0))
    assert mass(0.01, 0.99 * values[1]) < 1e-4
    at = np.linspace(values[100], values[-100], 500)
    assert mass(at[:-1], at[1:]).min() > 0.3 * 0.8 / 500


@pytest.mark.parametrize("bandwidth", [None, 0.01])
def test_a_multiple_eigenvalue_inside_a_band_is_a_spike(bandwidth):
    values = np.append(np.linspace(0, 2, 2000), 1 + 1e-15 * np.arange(1000))
    spectrum = kfbench.Spectrum.from_atoms(values, n_nodes=3000).with_certainty(known=values)
    mass = plotted_mass(spectrum, bandwidth=bandwidth)
    assert mass([0.9999, 0.5], [1.0001, 1.5]) == pytest.approx([1 / 3, 2 / 3], abs=0.001)


@pytest.mark.parametrize("n", [1, 5, 500])
def test_a_single_distinct_eigenvalue(n):
    assert plotted_mass(kfbench.estimate(np.zeros((n, n))))(-0.01, 0.01) == pytest.approx(1)


def test_both_axes_are_logarithmic_beside_a_hub_and_area_is_still_mass(monkeypatch):
    graph, figures = nx.barabasi_albert_graph(600, 2, 0), []
    graph.add_edges_from((0, leaf) for leaf in range(600, 800))
    spectrum, values = kfbench.estimate(graph, "slq-deflated", seed=0), eigenvalues(graph)
    monkeypatch.setattr(style, "save", lambda figure, _: figures.append(figure))
    draw_spectra({"a": spectrum}, "", None)
    left, right, twin = figures[0].axes
    assert (left.get_xscale(), right.get_xscale()) == ("log", "log")
    assert (np.array(spikes_of(right))[:, 0], twin.texts[0].get_text()) == (
        pytest.approx([1, 199 / 800]),
        "24.9 %",
    )
    inside = np.mean((values > 2.1) & (values <= 8))  # 2 itself is a multiple eigenvalue.
    assert plotted_mass(spectrum)(2.1, 8) == pytest.approx(inside, abs=0.02)


def test_the_users_own_axis_is_kept():
    ax = Figure().subplots()
    ax.set_xlim(0, 5)
    kfbench.estimate(nx.star_graph(300)).plot_density(ax)
    assert (ax.get_xscale(), ax.get_xlim()) == ("linear", (0, 5))


def test_the_band_is_the_interval():
    spectrum = kfbench.estimate(nx.grid_2d_graph(20, 20), "slq", order=15, seed=0)
    (band,) = spectrum.plot(Figure().subplots(), band=True).collections
    x, y = band.get_paths()[0].vertices.T
    assert np.abs(np.array(spectrum.interval(x)) - y).min(axis=0).max() < 1e-9
    assert not spectrum.plot(Figure().subplots()).collections
    degrees = kfbench.estimate(nx.path_graph(9), "degrees")
    assert not degrees.plot(Figure().subplots(), band=True).collections


def test_a_logarithmic_axis_reaches_down_to_the_known_eigenvalues():
    values = np.append(np.geomspace(1e-6, 1, 50), np.geomspace(1, 1e3, 950))
    spectrum = kfbench.Spectrum.from_atoms(values, n_nodes=1000).with_certainty(known=values)
    assert 1e-7 < spectrum.plot_density(Figure().subplots()).get_xlim()[0] < values[2]


def test_the_default_density_is_what_is_plotted():
    values = np.append(np.linspace(0, 1, 3000), np.linspace(1.2, 1.3, 3000))
    spectrum = kfbench.Spectrum.from_atoms(values, n_nodes=6000).with_certainty(known=values)
    at = [0.5, 1.02, 1.1, 1.18, 1.25, 2]
    assert spectrum.density(at) == pytest.approx([0.5, 0, 0, 0, 5, 0], rel=0.02)
    x, y = spectrum.plot_density(Figure().subplots()).lines[0].get_data()
    assert spectrum.density(at) == pytest.approx(np.interp(at, x, y))


@pytest.mark.parametrize("method", ["exact", "slq", "forests", "slq-deflated"])
def test_the_default_density_has_all_the_mass_on_a_logarithmic_axis_too(method):
    graph = nx.barabasi_albert_graph(600, 2, 0)
    graph.add_edges_from((0, leaf) for leaf in range(600, 800))
    at = np.append(0, np.geomspace(1e-9, 1e3, 200_000))
    with warnings.catch_warnings(action="ignore", category=kfbench.InputWarning):
        density = kfbench.estimate(graph, method, seed=0).density(at)
    assert np.trapezoid(density, at) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("draw", ["plot", "plot_density"])
def test_the_axes_follow_a_wider_spectrum_that_is_drawn_second(draw):
    ax, options = Figure().subplots(), {"band": True} if draw == "plot" else {}
    for top in (10, 2, 7, 20):
        spectrum = kfbench.Spectrum.from_cdf([0, top], [0, 1], n_nodes=1000)
        getattr(spectrum, draw)(ax, **options)
        assert ax.get_xlim()[1] == pytest.approx(1.03 * max(top, 10))


@pytest.mark.parametrize("bandwidth", [None, 0.05])
def test_a_density_may_be_put_on_a_logarithmic_scale_afterwards(bandwidth):
    spectrum = kfbench.estimate(nx.gnp_random_graph(400, 0.3, 0), normalized=True)
    ax = spectrum.plot_density(Figure().subplots(), bandwidth=bandwidth)
    top = ax.get_ylim()[1]
    ax.set_yscale("log")
    assert 1e-10 * top < ax.get_ylim()[0] < top / 3 < ax.get_ylim()[1]
