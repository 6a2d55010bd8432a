import subprocess
import sys
import tracemalloc

import networkx as nx
import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from helpers import eigenvalues, exact_cdf, shared_graph, weighted_graph
from scipy.sparse.csgraph import laplacian
from scipy.sparse.linalg import splu

import kfbench
from kfbench.estimators import exact
from kfbench.estimators.base import ESTIMATORS

METHODS = ESTIMATORS.names()
every_method = pytest.mark.parametrize("method", METHODS)


@every_method
@pytest.mark.parametrize("n", [1, 5])
def test_nothing_to_walk_on(method, n):
    assert kfbench.estimate(np.zeros((n, n)), method).cdf(0) == 1


@every_method
def test_one_seed_gives_the_same_bits_on_any_number_of_threads(method):
    graph = kfbench.as_graph(weighted_graph(200, 0.05))
    one, three = (kfbench.estimate(graph, method, seed=5, threads=t).cdf() for t in (1, 3))
    assert (one == three).all()


@every_method
@pytest.mark.parametrize("scale", [2.0**-200, 2.0**200])
def test_the_weights_unit_does_not_matter(method, scale):
    adjacency = weighted_graph(100, 0.1)
    plain, scaled = (kfbench.estimate(adjacency * s, method, seed=0) for s in (1, scale))
    assert scaled.cdf() == pytest.approx(plain.cdf(), abs=1e-3)


@pytest.mark.parametrize("normalized", [False, True])
@pytest.mark.parametrize("method", ["forests", "poly", "slq"])
def test_within_two_percent(method, normalized):
    graph = nx.powerlaw_cluster_graph(600, 3, 0.3, seed=0)
    order = 200 if method == "poly" else None
    spectrum = kfbench.estimate(graph, method, order=order, seed=0, normalized=normalized)
    truth = exact_cdf(eigenvalues(graph, normalized), spectrum.thresholds)
    assert np.abs(spectrum.cdf() - truth).mean() < 0.02


def test_a_real_power_network_within_two_percent():
    matrix = scipy.io.mmread(shared_graph("bcspwr10.mtx"), spmatrix=False)
    with pytest.warns(kfbench.InputWarning, match="5,300 self-loops"):
        spectrum = kfbench.estimate(matrix, "forests", seed=0)
    # By Sylvester's law, a symmetric factorisation has a negative pivot for each eigenvalue below.
    shifted = (laplacian(matrix) - t * sp.eye_array(5300) for t in spectrum.thresholds)
    factors = (splu(each.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0) for each in shifted)
    truth = [np.mean(factor.U.diagonal() < 0) for factor in factors]
    assert np.abs(spectrum.cdf() - truth).mean() < 0.02


def test_a_generator_as_the_seed():
    def draws():
        rng = np.random.default_rng(3)
        graph = kfbench.make_graph("ba", 100, seed=rng)
        roots = kfbench.sample_forest(graph, 1, seed=rng).roots
        spectra = [kfbench.estimate(graph, "slq", seed=rng) for _ in range(2)]
        again = kfbench.estimate(graph, "slq", seed=spectra[0].info["seed"])
        return [list(roots), *(list(spectrum.cdf()) for spectrum in (*spectra, again))]

    _, first, second, again = drawn = draws()
    assert drawn == draws()
    assert second != first == again


def test_degrees():
    spectrum = kfbench.estimate(nx.star_graph(3), "degrees")
    assert list(spectrum.cdf([0.9, 1, 2.9, 3])) == [0, 0.75, 0.75, 1]


def test_exact_is_cached_by_content_and_a_damaged_cache_is_redone(monkeypatch, tmp_path):
    monkeypatch.setenv("KFBENCH_CACHE", str(tmp_path))
    monkeypatch.setattr(exact, "MIN_CACHED_SECONDS", 0)
    adjacency = weighted_graph(250)
    expected = eigenvalues(adjacency)
    solve, calls = np.linalg.eigvalsh, []
    monkeypatch.setattr(np.linalg, "eigvalsh", lambda a: calls.append(a.shape[-1]) or solve(a))

    def check(solves, scale=1):
        spectrum = kfbench.estimate(scale * adjacency, "exact")
        assert spectrum.cdf() == pytest.approx(exact_cdf(scale * expected, spectrum.thresholds))
        assert calls.count(249) == solves

    check(1)
    check(1)
    (path,) = (tmp_path / "spectra").iterdir()
    path.write_bytes(bytes(800) + path.read_bytes()[800:])
    check(2)
    check(2)
    monkeypatch.setattr(exact, "fingerprint", lambda _: "a solver that has been changed")
    check(3)
    check(3)
    assert list((tmp_path / "spectra").iterdir()) == [path]
    check(4, scale=2)


def test_exact_caches_only_expensive_spectra(monkeypatch, tmp_path):
    monkeypatch.setenv("KFBENCH_CACHE", str(tmp_path))
    kfbench.estimate(weighted_graph(500), "exact")
    kfbench.estimate(kfbench.make_graph("lift", 3000, seed=0, base_nodes=30), "exact")
    assert not list(tmp_path.iterdir())
    kfbench.estimate(nx.cycle_graph(2200), "exact")
    assert len(list((tmp_path / "spectra").iterdir())) == 1


@pytest.mark.parametrize("method", ["forests", "walks"])
def test_an_interval_at_many_thresholds_takes_little_memory(method):
    adjacency, at = weighted_graph(200, 0.05), np.linspace(0.5, 30, 10_000)
    kfbench.estimate(adjacency, method, seed=0).interval()  # This compiles the kernels.
    spectrum = kfbench.estimate(adjacency, method, thresholds=at, seed=0)
    tracemalloc.start()
    try:
        low, high = spectrum.interval()
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()
    truth = exact_cdf(eigenvalues(adjacency), at)
    assert ((low <= truth) & (truth <= high)).mean() >= 0.95
    assert (high - low).mean() < 0.25


@pytest.mark.parametrize("normalized", [False, True])
def test_exact_gives_zeros_that_are_0(normalized):
    graph = nx.disjoint_union_all([nx.gnp_random_graph(n, 0.3, n) for n in (20, 70, 90)])
    graph.add_edge(0, 30, weight=1e-30)
    spectrum = kfbench.estimate(graph, "exact", normalized=normalized)
    assert spectrum.trace(lambda x: x == 0) == pytest.approx(2)
    assert spectrum.count(0, 0) == 2


def test_a_closed_form_that_is_off_by_rounding_still_has_its_zero():
    kfbench.family("edge", eigenvalues=lambda n: [1e-17, 2])(lambda n: nx.path_graph(2))
    assert list(kfbench.estimate(kfbench.make_graph("edge", 2)).known) == [0, 2]


@every_method
def test_zeros_are_counted_or_else_the_answer_warns(method):
    graph = nx.disjoint_union_all([nx.cycle_graph(n) for n in range(50, 101)])
    spectrum = kfbench.estimate(graph, method, seed=0)
    if method not in ("exact", "inertia", "slq-inertia", "slq-deflated") and "joint" not in method:
        for ask in (lambda: spectrum.count(0, 0), lambda: spectrum.cdf(1e-9)):
            with pytest.warns(kfbench.InputWarning, match="use auto"):
                ask()
    else:
        assert spectrum.count(0, 0) == 51


@pytest.mark.parametrize("method", ["forests", "poly"])
def test_a_smooth_tail_is_not_passed_off_as_the_largest_eigenvalue(method):
    spectrum = kfbench.estimate(nx.star_graph(99), method, seed=0)
    with pytest.warns(kfbench.InputWarning, match="does not locate the largest"):
        spectrum.quantile(1)


def test_exact_refuses_a_large_graph():
    with pytest.raises(kfbench.InputError, match="exact takes at most 20,000 nodes"):
        kfbench.estimate(kfbench.make_graph("er", n=30_000, degree=2, seed=0), "exact")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "lanczos"}, "unknown method 'lanczos'.*slq"),
        ({"order": 0}, "order must be"),
        ({"method": "forests", "order": 9}, "order must be at most 8"),
        ({"samples": 2.5}, "samples must be"),
        ({"seed": -1}, "seed must be"),
        ({"threads": 0}, "threads must be"),
        ({"thresholds": [1, np.nan]}, "thresholds must not be NaN"),
        ({"thresholds": ["a"]}, "thresholds must be real numbers"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(kfbench.InputError, match=message):
        kfbench.estimate(nx.path_graph(3), **options)


def test_the_library_loads_no_heavy_module():
    code = (
        "import sys, kfbench; [getattr(kfbench, name) for name in kfbench.__all__];"
        "print([m for m in ('matplotlib', 'pandas', 'cvxpy', 'dask') if m in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
