"""The error bars of `diagonal` and `invariants`, on spectra of every kind and scale.

KFBENCH_COVERAGE_RUNS sets the number of matrices of each kind and scale.
"""

import os
import warnings

import numpy as np
import pytest
import scipy.sparse as sp
from prescribed import SPECTRA, cartesian, clique, cycle, path, rotations, weighted
from scipy.sparse.linalg import aslinearoperator
from scipy.special import entr, logsumexp

import kfbench
from kfbench.analysis import graph_invariants
from kfbench.estimators import auto, end_finder

RUNS = int(os.environ.get("KFBENCH_COVERAGE_RUNS", "1"))
SCALES = [1e-12, 1, 1e12]
FUNCTIONS = {
    "heat": lambda x: np.exp(-np.outer(x, [1, 30])),
    "growth": lambda x: np.exp(20 * x),
    "wave": lambda x: np.cos(5 * x),
    "resolvent": lambda x: 1 / (np.abs(x) + 0.01),
    "pseudoinverse": lambda x: 1 / np.where(np.abs(x) > 1e-11, x, np.inf),
    "nullity": lambda x: np.abs(x) < 1e-11,
}
ROUTES = {"dense": (200, 1.0), "stored": (800, 0.1), "operator": (800, 0.1)}


@pytest.mark.filterwarnings("ignore::kfbench.InputWarning")
@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("kind", SPECTRA)
def test_no_value_of_a_diagonal_is_ten_errors_off(kind, route):
    """That holds even where it warns, and nearly all values are within three."""
    (n, seconds), scores = ROUTES[route], []
    for seed in range(RUNS):
        for place, (name, function) in enumerate(FUNCTIONS.items()):
            if name in ("pseudoinverse", "nullity") and kind == "indefinite":
                continue
            rng, scale = np.random.default_rng([seed, place]), SCALES[(seed + place) % 3]
            values, vectors = rng.permutation(SPECTRA[kind](rng, n)), rotations(n, rng)
            matrix = vectors @ sp.diags_array(scale * values) @ vectors.T
            matrix = kfbench.Symmetric(aslinearoperator(matrix) if route == "operator" else matrix)
            nodes = kfbench.diagonal(
                matrix, lambda x, f=function, s=scale: f(x / s), seed=seed, seconds=seconds
            )
            truth = vectors.power(2) @ function(values).astype(float)
            errors = (np.abs(nodes.values - truth) - 1e-11 * np.abs(truth)).clip(0)
            assert (errors <= 10 * nodes.stderr).all(), (name, scale, seed)
            scores.extend((errors <= 3 * nodes.stderr).ravel())
    print(f"{kind} {route}: {np.mean(scores):.4f} of {len(scores)} within three errors")
    assert np.mean(scores) > 0.98


GRAPHS = {
    "repeated": lambda rng: cartesian(*[clique(rng.integers(3, 5))] * 3, cycle(12)),
    "clustered": lambda rng: cartesian(clique(30), weighted(cycle(30), 10 ** rng.uniform(-4, -2))),
    "wide": lambda rng: cartesian(
        *(weighted(path(10), 10 ** rng.uniform(-k, 0)) for k in (0, 3, 6))
    ),
    "nearly singular": lambda rng: cartesian(
        cycle(20), cycle(21), weighted(path(2), 10 ** rng.uniform(-16, -9))
    ),
    "crowded ends": lambda rng: cartesian(path(rng.integers(800, 1200))),
}


def exact_invariants(values, radii):
    n, small = len(values), np.abs(radii).max() < 1e-6
    return {
        "algebraic_connectivity": values[1],
        "largest_eigenvalue": values[-1],
        "kirchhoff_index": n * (1 / values[1:]).sum(),
        "log_spanning_trees": np.log(values[1:]).sum() - np.log(n),
        "von_neumann_entropy": entr(values / values.sum()).sum(),
        "spectral_radius": radii[-1],
        "natural_connectivity": (radii**2 / 2 + radii**3 / 6).mean()
        if small
        else logsumexp(radii) - np.log(n),
        "energy": np.abs(radii).sum(),
    }


@pytest.mark.parametrize("route", ["dense", "factors", "products"])
@pytest.mark.parametrize("kind", GRAPHS)
def test_no_invariant_is_ten_errors_off(monkeypatch, kind, route):
    if route != "dense":
        monkeypatch.setattr(auto, "DEFAULT", auto.Budget(0.015, for_ends=0.3, extended=0.015))
        monkeypatch.setattr(graph_invariants, "SECONDS", 0.016)
        monkeypatch.setattr(graph_invariants, "LOCATING_SECONDS", 0.05)
    if route == "products":
        monkeypatch.setattr("kfbench.estimators.costs.Costs.ends", lambda *_: np.inf)
        monkeypatch.setattr("kfbench.estimators.auto.FEWEST_COUNTS", 10**9)
        monkeypatch.setattr(end_finder, "QUICK_SECONDS", 0.02)
        monkeypatch.setattr(end_finder, "PRODUCTS_SECONDS", 0.05)
    held = []
    for seed in range(3 * RUNS):
        rng = np.random.default_rng([seed, len(kind)])
        adjacency, *spectra = weighted(GRAPHS[kind](rng), SCALES[seed % 3])
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", kfbench.InputWarning)
            table = kfbench.invariants(adjacency, seed)
        assert bool(caught) == table["value"].isna().any()
        for name, truth in exact_invariants(*spectra).items():
            value, low, high = table.loc[name]
            low, high = low - 1e-14 * abs(truth), high + 1e-14 * abs(truth)
            held.append(low <= truth <= high)
            # An interval is four standard errors wide. That of an extreme eigenvalue is sure.
            beyond = (
                0 if name.endswith(("ic_connectivity", "value", "radius")) else 2 * (high - low)
            )
            assert low - beyond <= truth <= high + beyond, (name, seed)
            assert np.isnan(value) or low <= value <= high
    print(f"{kind} {route}: {np.mean(held):.3f} of {len(held)} intervals hold")
    assert np.mean(held) > 0.87
