"""What is added to deflated Lanczos: localised atoms, a cap on the hubs, and forests."""

import warnings

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from helpers import bulk, eigenvalues, gasket, low_end, slower_machine, weighted_graph
from matplotlib.figure import Figure
from scipy.sparse.linalg import aslinearoperator

import kfbench
from kfbench.estimators.capping import cap_for, capped
from kfbench.matrices.base import Sparse
from kfbench.matrices.laplacian import Laplacian
from kfbench.quadrature.christoffel import weighed_atoms
from kfbench.quadrature.gauss import gauss_rule
from kfbench.quadrature.intervals import LanczosRun
from kfbench.quadrature.smoothing import without_known
from kfbench.spectra.measure import Measure
from kfbench.structure.localised import localised_eigenvalues


def product(first, length):
    """Return a graph's Cartesian product with a path, and its eigenvalues."""
    path = nx.path_graph(length)
    adjacency = sp.kronsum(*map(nx.to_scipy_sparse_array, (path, first)))
    values = np.sort(np.add.outer(eigenvalues(first), eigenvalues(path)), None)
    return kfbench.as_graph(adjacency.astype(float)), np.append(0, values[1:])


def with_hubs():
    """A ring with chords, and hubs of many sizes, times a path."""
    graph, rng = nx.connected_watts_strogatz_graph(1500, 4, 0.3, seed=0), np.random.default_rng(0)
    for hub, degree in enumerate(np.geomspace(100, 1400, 7).astype(int)):
        graph.add_edges_from((hub, node) for node in 7 + rng.permutation(1493)[:degree])
    return product(graph, 20)


def covers(spectrum, at, counts):
    low, high = spectrum.n_nodes * np.array(spectrum.interval(at))
    return (low <= counts + 1e-6) & (counts <= high + 1e-6)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_patches_give_true_eigenvalues(scale):
    graph, values = gasket(5)
    assert values == pytest.approx(eigenvalues(graph.adjacency().toarray(), True), abs=1e-12)
    matrix = Laplacian(kfbench.as_graph(scale * graph.adjacency()))
    plain = np.linalg.eigvalsh(matrix.matrix().toarray()) / scale
    found = localised_eigenvalues(matrix, 8).atoms / scale
    assert {3, 5, 6} <= set(found.round(11))
    assert np.abs(found[:, None] - plain).min(axis=1).max() < 1e-12


def test_a_graph_with_random_weights_has_no_localised_eigenvalue():
    matrix = Laplacian(kfbench.as_graph(weighted_graph(300, 0.05)[:-1, :-1]))
    assert not len(localised_eigenvalues(matrix, 16).atoms)


def test_the_atoms_of_the_gasket_are_found_and_weighed():
    graph, values = gasket(8)
    effort = {"order": 400, "samples": 48}
    spectrum = kfbench.estimate(graph, "slq-deflated", **effort, normalized=True, seed=0)
    for atom in (0.75, 1.25, 1.5):
        truth = np.count_nonzero(np.abs(values - atom) < 1e-12)
        noise = np.sqrt(2 * truth / spectrum.info["samples"])
        assert spectrum.count(atom, atom) == pytest.approx(truth, abs=4 * noise + 0.02 * truth)
    at, truth = bulk(values)
    assert np.abs(spectrum.cdf(at) - truth).mean() < 0.002
    density = spectrum.plot_density(Figure().subplots())
    spikes = dict(density.figure.axes[1].lines[0].get_xydata().round(2).tolist())
    assert (spikes[0.75], spikes[1.25], spikes[1.5]) == (0.11, 0.11, 0.33)


@pytest.mark.parametrize("copies", [0, 600])
def test_a_peak_of_the_density_is_not_taken_for_an_atom(copies):
    values = np.append(np.random.default_rng(0).laplace(0, 0.1, 5000).clip(-1, 1), [0] * copies)
    matrix = Sparse.of(sp.csr_array((len(values),) * 2), values, np.ones(len(values)), False)
    run = LanczosRun.of([matrix.lanczos(np.ones(len(values)), 60)] * 50, np.ones(50), len(values))
    nodes, seen = gauss_rule(*run.pooled)[0], Measure.from_atoms(np.zeros(1000))
    assert len(weighed_atoms(run, nodes, seen, Measure())) == pytest.approx(copies, rel=0.15)


def test_a_flat_band_that_touches_the_others_is_found():
    honeycomb = nx.hexagonal_lattice_graph(50, 50, periodic=True, with_positions=False)
    kagome = nx.line_graph(honeycomb)
    flat = honeycomb.number_of_edges() - len(honeycomb) + 1
    spectrum = kfbench.estimate(kagome, "slq-deflated", order=400, samples=64, seed=0)
    assert spectrum.count(6, 6) == pytest.approx(flat, abs=4 * np.sqrt(2 * flat / 64))


@pytest.mark.parametrize("method", ["slq-deflated", "slq", "poly", "kpm-adaptive", "forests"])
def test_an_atom_that_was_not_located_is_not_denied_in_silence(method):
    spectrum = kfbench.estimate(gasket(6)[0], method, order=8, normalized=True, seed=0)
    with pytest.warns(kfbench.InputWarning, match="cannot rule out"):
        assert spectrum.count(1.25, 1.25) == 0
    with warnings.catch_warnings(action="error"):
        spectrum.count([0.5, 1.2, 1], [1, 1.3, np.inf])


def test_large_atoms_at_the_low_end_widen_the_interval_and_warn():
    """A hub with 300 arms of 100 nodes: each mode of one arm, held at the hub, occurs 299 times."""
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(100, 100))
    for arm in range(300):
        nx.add_path(graph, [0, *((arm, step) for step in range(100))])
    atoms = 4 * np.sin(np.array([3, 5]) * np.pi / 402) ** 2
    at = np.outer(atoms, [0.98, 1.02]).ravel()
    counts = kfbench.estimate(graph, "inertia", order=1, thresholds=at).count(0, at)
    assert (np.diff(counts)[::2] >= 299).all()
    spectrum = kfbench.estimate(graph, "slq-deflated", order=250, options={"forests": 4}, seed=0)
    assert spectrum.info["cards"] and covers(spectrum, at, counts).all()
    with pytest.warns(kfbench.InputWarning, match="cannot rule out"):
        spectrum.count(atoms[0], atoms[0])


def test_progress_rises_to_the_end_over_both_runs():
    reported, graph = [], nx.barabasi_albert_graph(500, 2, seed=0)
    kfbench.estimate(graph, "slq-deflated", options={"hubs": 0.01}, progress=reported.append)
    assert len(reported) > 1 and (np.diff(reported) > 0).all() and reported[-1] == 1
    with pytest.raises(kfbench.InputError, match="progress must be a function"):
        kfbench.estimate(graph, progress=True)


def test_a_count_that_is_certain_does_not_warn():
    graph, values = gasket(6)
    spectrum = kfbench.estimate(graph, "inertia", normalized=True, thresholds=[1.1, 1.25])
    with warnings.catch_warnings(action="error"):
        counts = spectrum.count([1.1, 1.25], [1.1, 1.25])
    assert counts.tolist() == [0, np.count_nonzero(values == 1.25)]


def test_what_two_nodes_around_an_atom_leave_lies_at_the_atom():
    rule = np.array([[0, 1, 1.98, 2.2, 3, 4], [20, 20, 700, 80, 20, 20], [1.0] * 6])
    nodes, counts, _ = without_known(rule, np.full(750, 2.0))
    assert (nodes.tolist(), counts.tolist()) == ([0, 1, 2, 3, 4], [20, 20, 30, 20, 20])


@pytest.mark.parametrize("share", [0.02, 0.3])
def test_a_cap_raises_each_count_by_at_most_the_number_of_hubs(share):
    matrix = Laplacian(kfbench.as_graph(weighted_graph(200, 0.05)[:-1, :-1]))
    cap = cap_for(matrix, share)
    true, lowered = (
        np.linalg.eigvalsh(m.matrix().toarray()) for m in (matrix, capped(matrix, cap))
    )
    assert 0 < cap.hubs <= share * matrix.n and lowered[-1] <= 2 * cap.level
    assert (lowered <= true + 1e-12).all() and (
        true[: -cap.hubs] <= lowered[cap.hubs :] + 1e-12
    ).all()


@pytest.mark.parametrize("hubs", [0.005, 0.3])
def test_the_interval_allows_for_the_bias_of_any_cap(hubs):
    graph, values = with_hubs()
    at = np.append(bulk(values)[0], [20, 100, 499, 600])
    spectrum = kfbench.estimate(graph, "slq-deflated", order=40, options={"hubs": hubs}, seed=0)
    assert covers(spectrum, at, np.searchsorted(values, at)).all()
    assert spectrum.trace(np.square) == pytest.approx(values @ values)


def test_the_default_caps_large_hubs_and_gains_by_it():
    graph, values = with_hubs()
    at, truth = bulk(values)
    with slower_machine(30):
        chosen = kfbench.estimate(graph, seed=0)
    assert chosen.info["options"]["hubs"] > 0
    effort = {"order": chosen.info["products"] // chosen.info["samples"], "seed": 0}
    plain = kfbench.estimate(graph, "slq-deflated", samples=chosen.info["samples"], **effort)
    widths = [np.ptp(each.interval(at), axis=0).mean() for each in (chosen, plain)]
    assert widths[0] < widths[1] / 1.5 and covers(chosen, at, len(values) * truth).all()


@pytest.fixture(scope="module")
def strip():
    return product(nx.path_graph(60), 1000)


def test_forests_count_what_lies_below_the_first_gauss_node(strip):
    graph, values = strip
    at, counts = low_end(values)
    effort, errors, covered = {"order": 40, "samples": 8, "options": {"forests": 4}}, [], []
    for seed in range(4):
        spectrum = kfbench.estimate(graph, "slq-deflated", **effort, seed=seed)
        errors.append(np.abs(spectrum.count(0, at) / counts - 1).mean())
        covered.append(covers(spectrum, at, counts))
        assert (len(values) * np.ptp(spectrum.interval(at), axis=0) < counts).all()
    assert np.mean(errors) < 0.06 and np.mean(covered) >= 0.9  # 4 forests count 40 to 8 %.

    def heat(x):
        return np.exp(-np.outer(x, [1, 200]))

    low, high = spectrum.trace_interval(heat)
    assert ((low < heat(values).sum(axis=0)) & (heat(values).sum(axis=0) < high)).all()
    assert (high - low < [0.01, 0.6] * high).all()


def test_the_forests_descend_to_the_lowest_threshold_and_no_further(strip):
    def cards(lowest):
        given = {"order": 60, "samples": 16, "options": {"forests": 2}, "thresholds": [lowest]}
        return kfbench.estimate(strip[0], "slq-deflated", **given, seed=0).info["cards"]

    assert cards(1e-4) > cards(0.1) == cards(1) > 0


def test_no_forest_is_sampled_above_a_gap():
    graph = kfbench.make_graph("er", 20_000, seed=0)
    with slower_machine(10):
        assert kfbench.estimate(graph, seed=0).info["cards"] == 0


def test_the_default_counts_exactly_at_a_few_thresholds(strip):
    graph, values = strip
    at, counts = low_end(values)
    with slower_machine(2):
        unasked, asked = (kfbench.estimate(graph, thresholds=t, seed=0) for t in (None, at[::4]))
    assert (unasked.method, asked.method) == ("slq-deflated", "slq-inertia")
    assert asked.count(0, at[::4]).tolist() == counts[::4].tolist()


def test_the_log_fit_helps_a_short_lanczos_run():
    graph, values = product(nx.barabasi_albert_graph(1000, 1, seed=0), 30)
    at, counts = low_end(values)

    def error(smoothing, seed):
        given = {"order": 30, "options": {"smoothing": smoothing}, "seed": seed}
        return np.abs(kfbench.estimate(graph, "slq-deflated", **given).count(0, at) / counts - 1)

    linear, log = (np.mean([error(s, seed) for seed in range(3)]) for s in ("linear", "log"))
    assert log < linear / 1.5


@pytest.mark.parametrize("method", ["slq-deflated", "slq-inertia"])
@pytest.mark.parametrize("order", [1, 2, 5, 40])
@pytest.mark.parametrize("ends", [0, 4])
def test_all_the_options_together_give_a_distribution_that_can_be_saved(
    method, order, ends, tmp_path
):
    graph = nx.disjoint_union(nx.barabasi_albert_graph(900, 1, seed=0), nx.path_graph(80))
    values, at = eigenvalues(graph), np.geomspace(1e-5, 300, 80)
    options = {"ends": ends, "forests": 3, "hubs": 0.02, "smoothing": "log"}
    one, two = (
        kfbench.estimate(graph, method, order=order, options=options, threads=threads, seed=0)
        for threads in (1, 2)
    )
    assert (np.diff(one.cdf(at)) >= 0).all() and one.cdf([0, 300]) == pytest.approx([2 / 980, 1])
    assert covers(one, at, np.searchsorted(values, at)).mean() >= 0.9
    two.save(tmp_path / "s.npz")
    loaded = kfbench.load_spectrum(tmp_path / "s.npz")
    assert np.array_equal(loaded.interval(at), one.interval(at))
    assert loaded.trace_interval(np.cos) == one.trace_interval(np.cos)


@pytest.mark.parametrize(
    "options", [{"forests": 9}, {"forests": 1.5}, {"hubs": 2}, {"hubs": "all"}, {"hubs": np.nan}]
)
def test_a_bad_option_is_refused(options):
    with pytest.raises(kfbench.InputError, match=f"option {next(iter(options))} must"):
        kfbench.estimate(nx.path_graph(100), "slq-deflated", options=options)


@pytest.mark.parametrize("options", [{"forests": 2}, {"hubs": 0.01}, {"smoothing": "log"}])
@pytest.mark.parametrize("wrap", [sp.csr_array, aslinearoperator])
def test_other_matrices_are_refused(options, wrap):
    matrix = kfbench.Symmetric(wrap(nx.to_numpy_array(nx.path_graph(100))))
    with pytest.raises(kfbench.InputError, match="entries of a Laplacian"):
        kfbench.estimate(matrix, "slq-deflated", options=options)
