"""The forests' option projection="truncate", through the public interface."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import eigenvalues, exact_cdf, in_this_process, with_twins

import kfbench
from kfbench.reconstruction import fixed_q, truncation

GRID = nx.grid_2d_graph(15, 20)
ADJACENCY = nx.to_numpy_array(nx.gnp_random_graph(100, 0.05, seed=0)) / 3
# A Laplacian plus 5·I. Its moments are the small difference of its double cover's large ones.
DEFINITE = nx.laplacian_matrix(nx.cycle_graph(100)).toarray() + 5.0 * np.eye(100)
CASES = {
    "plain": (GRID, {}, eigenvalues(GRID)),
    "normalized": (with_twins(), {"normalized": True}, eigenvalues(with_twins(), True)),
    "reduced": (with_twins(), {"reduce": True}, eigenvalues(with_twins())),
    "indefinite": (kfbench.Symmetric(ADJACENCY), {}, np.linalg.eigvalsh(ADJACENCY)),
    "reduced matrix": (
        kfbench.Symmetric(ADJACENCY),
        {"reduce": True},
        np.linalg.eigvalsh(ADJACENCY),
    ),
    "definite": (kfbench.Symmetric(DEFINITE), {}, np.linalg.eigvalsh(DEFINITE)),
}


def truncated(graph, seed=0, **settings):
    options = {"projection": "truncate"}
    return kfbench.estimate(graph, "forests", seed=seed, options=options, **settings)


def holds(spectrum, values, at):
    (low, high), truth = spectrum.interval(at), exact_cdf(values, at)
    return (low <= truth + 1e-9) & (truth <= high + 1e-9)


@pytest.mark.parametrize("order", range(1, 9))
@pytest.mark.parametrize("case", CASES)
def test_the_interval_holds_at_and_between_the_thresholds(case, order):
    graph, settings, values = CASES[case]
    spectrum = truncated(graph, order=order, **settings)
    at = np.union1d(spectrum.thresholds, np.linspace(values[0], values[-1], 40) + 1e-6)
    assert holds(spectrum, values, at).all()
    assert np.abs(spectrum.cdf() - exact_cdf(values, spectrum.thresholds)).mean() < 0.2
    assert spectrum.info["fallbacks"] == 0


def test_the_interval_holds_only_because_it_allows_for_noise(monkeypatch):
    # A complete graph's spectrum is two atoms, so it nearly attains the Markov–Krein bounds.
    graph = nx.complete_graph(50)
    values = eigenvalues(graph)

    def least_coverage():
        runs = (truncated(graph, seed, samples=1) for seed in range(40))
        return np.mean([holds(run, values, run.thresholds) for run in runs], axis=0).min()

    assert least_coverage() >= 0.95
    monkeypatch.setattr(
        fixed_q,
        "upper_mass_bounds",
        lambda moments, radii, lower: truncation.upper_mass_bounds(moments, 0 * radii, lower),
    )
    assert least_coverage() < 0.85


def test_one_moment_gives_the_default_estimate():
    default = kfbench.estimate(GRID, "forests", order=1, seed=0)
    assert np.array_equal(truncated(GRID, order=1).cdf(), default.cdf())


def test_a_shift_does_not_round_a_threshold_away_from_its_bounds():
    at = np.linspace(-0.7, 0.7, 12)
    spectrum = truncated(kfbench.Symmetric(ADJACENCY), thresholds=at, samples=500)
    low, high = spectrum.interval()
    assert np.array_equal(low, spectrum.interval(at + 1e-9)[0])
    assert np.array_equal(high, spectrum.interval(at - 1e-9)[1])


@pytest.mark.parametrize("case", CASES)
def test_a_saved_spectrum_keeps_its_interval(case, tmp_path):
    graph, settings, values = CASES[case]
    spectrum = truncated(graph, **settings)
    spectrum.save(tmp_path / "saved.npz")
    loaded, at = (
        kfbench.load_spectrum(tmp_path / "saved.npz"),
        np.append(values, spectrum.thresholds),
    )
    assert np.array_equal(loaded.interval(at), spectrum.interval(at))


def test_a_tolerance_raises_the_samples_or_warns():
    spectrum = truncated(GRID, samples=1, thresholds=[1.0], tolerance=0.5)
    assert spectrum.info["converged"] and spectrum.info["samples"] > 1
    with pytest.warns(kfbench.InputWarning, match="cannot get to a tolerance"):
        truncated(GRID, tolerance=0.01)


def test_the_command_takes_the_option(tmp_path):
    spec = tmp_path / "spec.toml"
    spec.write_text("sizes = [100]\nruns = 2\n[families.grid]\n[methods.forests]")
    flags = "--method", "forests", "--option", 'projection=["wolfe","truncate"]'
    assert in_this_process("run", spec, *flags, "--out", tmp_path / "run").exit_code == 0
    rows = pd.read_csv(tmp_path / "run/summary.csv").query("samples == 20")
    errors = rows.set_index("projection")["error"]
    assert errors["wolfe"] != errors["truncate"] < 0.05
