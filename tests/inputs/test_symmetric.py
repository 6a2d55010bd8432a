"""Matrices that are no Laplacian: from objects and files, through every method that takes them."""

import pickle
import re
from functools import cache
from itertools import product
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp
from click.testing import CliRunner
from helpers import PUBLIC_FILES, bulk, dense_laplacian, exact_cdf, shared_matrix, weighted_graph
from scipy.sparse import csgraph
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import kfbench
from kfbench import InputError, Symmetric
from kfbench.cli import cli
from kfbench.forests.double_cover import as_laplacians

pytestmark = pytest.mark.filterwarnings("ignore::kfbench.InputWarning")
BY_PRODUCTS = ["auto", "exact", "slq", "slq-deflated", "poly"]
MTX = "%%MatrixMarket matrix coordinate real"


def with_signs(adjacency):
    signs = np.triu(np.random.default_rng(0).choice([-1, 1], adjacency.shape))
    return adjacency * (signs + signs.T)


SIGNED = with_signs(weighted_graph(400, 0.02))
TREE = nx.to_numpy_array(nx.barabasi_albert_graph(400, 1, seed=0))
MATRICES = {
    "indefinite": SIGNED + np.diag(np.linspace(-9, 3, 400)),
    "signed Laplacian": np.diag(np.abs(SIGNED).sum(axis=1)) - SIGNED,
    "dominant": np.diag(np.abs(SIGNED).sum(axis=1) + 5) + SIGNED,
    "negative": -dense_laplacian(np.abs(SIGNED)) - 100 * np.eye(400),
    "adjacency with twins": TREE,
}


@cache
def eigenvalues(name):
    return np.linalg.eigvalsh(MATRICES[name])


@pytest.mark.parametrize(
    ("method", "name"),
    [
        *product([*BY_PRODUCTS, "inertia", "slq-inertia"], MATRICES),
        *product(["forests"], ["signed Laplacian", "dominant"]),
    ],
)
def test_the_spectrum_is_that_of_the_matrix(method, name):
    values = eigenvalues(name)
    spectrum = kfbench.estimate(Symmetric(sp.csr_array(MATRICES[name])), method, seed=0)
    truth = exact_cdf(values, spectrum.thresholds)
    low, high = pickle.loads(pickle.dumps(spectrum)).interval()
    errors = {
        "forests": 0.03,
        "poly": 0.03,
        "slq": 0.02,
        "slq-deflated": 0.01,
        "slq-inertia": 0.003,
    }
    error = errors.get(method, 1e-12)
    assert np.abs(spectrum.cdf() - truth).mean() < error
    assert ((low <= truth + 1e-12) & (truth <= high + 1e-12)).mean() >= 0.9
    assert truth[0] < 0.3 and truth[-1] == 1 and len(set(truth)) > 7
    assert spectrum.count(-np.inf, np.inf) == 400
    mean = spectrum.trace(lambda x: x) / 400
    assert mean == pytest.approx(values.mean(), abs=error * np.ptp(values) + 1e-9)


@pytest.mark.parametrize("name", MATRICES)
def test_the_cover_has_the_spectrum_of_the_matrix_and_of_its_graph(name):
    shift, ((_, double), (_, single)) = as_laplacians(Symmetric(MATRICES[name]))
    both, graph = (np.linalg.eigvalsh(each.matrix().toarray()) for each in (double, single))
    expected = np.sort(np.append(eigenvalues(name) - shift, graph))
    assert both == pytest.approx(expected, abs=1e-9)
    assert (shift < -1e-9) == (name not in ("signed Laplacian", "dominant"))


@pytest.mark.parametrize("name", ["indefinite", "negative", "adjacency with twins"])
def test_after_a_shift_forests_are_coarse_and_their_intervals_say_so(name):
    values = eigenvalues(name)
    spectrum = kfbench.estimate(Symmetric(MATRICES[name]), "forests", seed=0)
    (low, high), truth = spectrum.interval(), exact_cdf(values, spectrum.thresholds)
    assert ((low <= truth) & (truth <= high)).mean() >= 0.9
    width = values[-1] - as_laplacians(Symmetric(MATRICES[name]))[0]
    assert spectrum.quantile(0.5) == pytest.approx(np.median(values), abs=width / 10)


@pytest.mark.parametrize("method", ["slq", "poly"])
def test_an_operator_gives_what_its_matrix_does(method):
    matrix = MATRICES["indefinite"]
    operator = LinearOperator(matrix.shape, matvec=lambda x: matrix @ x, dtype=float)
    given = (Symmetric(each) for each in (matrix, operator))
    stored, implicit = (kfbench.estimate(each, method, order=12, seed=0) for each in given)
    assert implicit.distance(stored) < 1e-9


@pytest.mark.parametrize("method", BY_PRODUCTS)
def test_a_large_operator(method):
    values = np.sinh(np.linspace(-2, 3, 300 if method == "exact" else 5000))
    spectrum = kfbench.estimate(Symmetric(aslinearoperator(sp.diags_array(values))), method, seed=0)
    assert np.abs(spectrum.cdf() - exact_cdf(values, spectrum.thresholds)).mean() < 0.02


@pytest.mark.parametrize("method", [*BY_PRODUCTS, "inertia", "forests"])
@pytest.mark.parametrize(
    "matrix", [[[-3.0]], np.zeros((3, 3)), [[0, 2], [2, 0]], np.ones((70, 70))]
)
def test_tiny_and_degenerate_matrices(method, matrix):
    values = np.linalg.eigvalsh(matrix)
    spectrum = kfbench.estimate(Symmetric(matrix), method, seed=0)
    assert list(spectrum.cdf([values[0] - 100, values[-1] + 100])) == [0, 1]


@pytest.mark.parametrize("matrix", [[[-3.0]], np.zeros((3, 3)), 2 * np.eye(70)])
@pytest.mark.parametrize("method", BY_PRODUCTS)
def test_an_operator_with_one_eigenvalue(method, matrix):
    spectrum = kfbench.estimate(Symmetric(aslinearoperator(np.array(matrix))), method, seed=0)
    assert spectrum.quantile(0.5) == pytest.approx(matrix[0][0], abs=1e-3)


@pytest.mark.parametrize("method", ["forests", "forests-joint", "degrees"])
def test_a_laplacian_is_recognised(method):
    adjacency = weighted_graph(100, 0.1)
    given = Symmetric(dense_laplacian(adjacency)), adjacency
    as_matrix, as_graph = (kfbench.estimate(each, method, seed=0) for each in given)
    assert as_matrix.cdf() == pytest.approx(as_graph.cdf(), abs=1e-9)
    assert as_matrix.info == as_graph.info


@pytest.mark.parametrize("form", [sp.csr_array, np.asarray])
def test_a_laplacian_is_recognised_to_the_precision_of_its_type(form):
    star = 0.1 * nx.to_numpy_array(nx.star_graph(1000))
    adjacency = sp.block_diag([weighted_graph(100, 0.2), weighted_graph(200, 0.9), star]).toarray()
    single = csgraph.laplacian(form(adjacency.astype(np.float32)))
    assert single.dtype == np.float32
    components = csgraph.connected_components(adjacency)[0]
    assert kfbench.estimate(Symmetric(single), seed=0).count(0, 0) == components
    double, identity = dense_laplacian(adjacency), np.eye(len(adjacency))
    assert Symmetric(form(double + 1e-9 * identity)).graph is None
    assert Symmetric(form((double + 1e-5 * identity).astype(np.float32))).graph is None


@pytest.mark.parametrize(
    "graph",
    [
        nx.path_graph(2),
        kfbench.as_graph(nx.path_graph(2)),
        SimpleNamespace(  # The two methods of an igraph Graph that are needed.
            is_weighted=lambda: True, get_adjacency_sparse={"weight": [[0, 1], [1, 0]]}.get
        ),
    ],
)
def test_the_advice_for_a_graph_can_be_followed(graph):
    with pytest.raises(InputError) as refusal:
        Symmetric(graph)
    names = {"kfbench": kfbench, "networkx": nx, "graph": graph}
    spectrum, matrix = (eval(code, names) for code in re.findall(r"kf\S+", str(refusal.value)))
    assert spectrum.known == pytest.approx([0, 2])
    assert kfbench.estimate(matrix).known == pytest.approx([-1, 1])


def test_rows_of_very_uneven_size_get_exact_counts():
    stiffness = kfbench.make_graph("grid3d", 3375).laplacian() + sp.eye_array(3375)
    scales = sp.diags_array(np.random.default_rng(0).permutation(np.geomspace(1, 1e4, 3375)))
    spectrum = kfbench.estimate(Symmetric(scales @ stiffness @ scales), seed=0)
    at = np.geomspace(10, 1e8, 20)
    assert spectrum.method == "inertia"
    assert np.ptp(spectrum.interval(at), axis=0).mean() < 0.02


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: Symmetric([[1, 2], [2.001, 1]]), r"not symmetric.*\(0, 1\) is 2, but"),
        (lambda: Symmetric([[1e12, 0, 0], [0, 1, 2], [0, 3, 1]]), "not symmetric"),
        (lambda: Symmetric([[1, 1j], [1j, 1]]), "not Hermitian"),
        (lambda: Symmetric([[1, 0], [0, np.inf]]), r"not finite.*\(1, 1\)"),
        (lambda: Symmetric(np.ones((2, 3))), "square"),
        (lambda: Symmetric(nx.path_graph(3)), "got a graph"),
        (lambda: Symmetric(aslinearoperator(np.triu(np.ones((9, 9))))), "not symmetric"),
        (lambda: Symmetric(aslinearoperator(1j * np.eye(2))), "nor Hermitian"),
        (lambda: Symmetric(aslinearoperator(np.nan * np.eye(2))), "not finite"),
        (lambda: kfbench.estimate(aslinearoperator(TREE)), "kfbench.Symmetric takes"),
        (lambda: kfbench.estimate(Symmetric(TREE), "degrees"), "degrees needs a graph"),
        (lambda: kfbench.estimate(Symmetric(aslinearoperator(TREE)), "inertia"), "entries"),
        (lambda: kfbench.estimate(Symmetric(TREE), normalized=True), "normalized is for graphs"),
        (lambda: kfbench.sample_forest(Symmetric(TREE), 1), "needs a graph"),
        (lambda: kfbench.estimate(SIGNED), "abs_weights.*kfbench.Symmetric"),
        (lambda: kfbench.estimate([[1, -1], [-1, 1]]), "kfbench.Symmetric.*abs_weights"),
        (lambda: kfbench.estimate(dense_laplacian(TREE, True)), "Symmetric.*takes it as it is$"),
    ],
)
def test_refusals(ask, message):
    with pytest.raises(InputError, match=message):
        ask()


def test_rounding_is_no_asymmetry_and_the_input_is_left_alone():
    factor = np.random.default_rng(0).normal(size=(30, 30)).astype(np.float32)
    matrix = factor @ np.diag(np.arange(30, dtype=np.float32)) @ factor.T
    before = matrix.copy()
    assert (matrix != matrix.T).any()
    assert Symmetric(matrix).matrix().toarray() == pytest.approx(matrix, abs=1e-4)
    assert (matrix == before).all()


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (f"{MTX} symmetric / 2 2 2 / 1 1 3 / 2 1 -2", {}, [[3, -2], [-2, 0]]),
        (f"{MTX} symmetric / 2 2 2 / 1 2 -2 / 2 1 -2", {}, [[0, -2], [-2, 0]]),
        (f"{MTX} general / 2 2 3 / 1 2 -2 / 2 1 -2 / 2 2 1", {}, [[0, -2], [-2, 1]]),
        ("1 -2 / -2 5", {"format": "matrix"}, [[1, -2], [-2, 5]]),
        ("a a 4 / a b -1 / b a -1 / c b 2", {}, [[4, -1, 0], [-1, 0, 2], [0, 2, 0]]),
        ("a a 4 / a b -1 / b a -2", {"kind": "adjacency"}, [[0, -3], [-3, 0]]),
        ("a b -1 / b a -2", {"kind": "adjacency", "merge": "mean"}, [[0, -1.5], [-1.5, 0]]),
        ("a b -1 / b a -1", {"kind": "adjacency"}, [[0, -1], [-1, 0]]),
        ("a b -1 / b c 2", {"kind": "signed"}, [[1, 1, 0], [1, 3, -2], [0, -2, 2]]),
        ("a b / b c", {"kind": "signed"}, [[1, -1, 0], [-1, 2, -1], [0, -1, 1]]),
        (f"{MTX} general / 2 2 1 / 2 1 3", {}, "not symmetric.*--matrix adjacency"),
        (f"{MTX} skew-symmetric / 2 2 1 / 2 1 3", {}, "not symmetric"),
        ("a b 1 / b a 2", {}, "not symmetric"),
        ("a a nan / a b 2", {}, "line 1"),
        ("a b 1", {"kind": "laplacian"}, "as-is, adjacency, signed"),
    ],
)
def test_files(tmp_path, text, options, expected):
    (path := tmp_path / "m.txt").write_text(text.replace(" / ", "\n"))
    if isinstance(expected, str):
        with pytest.raises(InputError, match=expected):
            kfbench.read_matrix(path, **options)
    else:
        assert kfbench.read_matrix(path, **options).matrix().toarray().tolist() == expected


@pytest.mark.parametrize("method", ["auto", "inertia"])
@pytest.mark.parametrize("name", PUBLIC_FILES["matrices"])
def test_public_matrices(name, method):
    matrix, values = shared_matrix(name)
    at, truth = bulk(values)
    spectrum = kfbench.estimate(matrix, method, seed=0)
    assert np.abs(spectrum.cdf(at) - truth).mean() < 0.01


def test_a_family_of_a_spec(tmp_path):
    scipy.io.mmwrite(tmp_path / "m.mtx", sp.coo_array(MATRICES["indefinite"]))
    spec = 'runs = 2\nfamilies.m = { file = "m.mtx", matrix = "as-is" }\nmethods.slq = {}\n'
    (tmp_path / "spec.toml").write_text(spec)
    arguments = ["run", f"{tmp_path}/spec.toml", "--out", tmp_path / "out"]
    assert CliRunner().invoke(cli, arguments).exit_code == 0
    assert 0 < pd.read_csv(tmp_path / "out/summary.csv")["bulk_error"].item() < 0.03
    (tmp_path / "spec.toml").write_text(spec + "methods.degrees = {}")
    assert "families.m: degrees needs a graph" in CliRunner().invoke(cli, arguments).stderr
