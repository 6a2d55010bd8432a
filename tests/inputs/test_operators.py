"""Operators as people write them: each gives the spectrum of the matrix that it stands for."""

import pickle
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp
from helpers import exact_cdf
from scipy.ndimage import convolve1d
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import kfbench
from kfbench import InputError, Symmetric
from kfbench.matrices.user_operator import MAX_COLUMNS

N = 300
SINGLE = float(np.finfo(np.float32).eps)
T = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(N, N)).tocsr()
OF_T = 2 - 2 * np.cos(np.pi * np.arange(1, N + 1) / (N + 1))
D = np.linspace(-1, 3, N)
SYMBOL = 2 - 2 * np.cos(2 * np.pi * np.arange(N) / N)
BUFFER = np.empty(N)


def operator(matvec, dtype=float, **more):
    return LinearOperator((N, N), matvec, dtype=dtype, **more)


def duck(matvec, **more):
    return SimpleNamespace(shape=(N, N), matvec=matvec, **more)


def convolved(v):
    return convolve1d(v, [-1, 2, -1], mode="constant")


def only_single(v):
    if v.dtype != np.float32:
        raise TypeError("expected float32")
    return T.astype(np.float32) @ v


def wrong_at_one_width(block):
    return T @ block * (2 if block.shape[1] == N - MAX_COLUMNS else 1)


class Subclass(LinearOperator):
    def _matvec(self, v):
        return convolved(v)


OPERATORS = {
    "ndimage": (operator(convolved), OF_T),
    "convolve": (operator(lambda v: np.convolve(v, [-1, 2, -1], "same"), None), OF_T),
    "diagonal": (operator(lambda v: D * v), D),
    "complex FFT": (operator(lambda v: np.fft.ifft(SYMBOL * np.fft.fft(v)), complex), SYMBOL),
    "reused output": (operator(lambda v: np.multiply(D, v, out=BUFFER)), D),
    "overwritten input": (operator(lambda v: np.multiply(D, v, out=v)), D),
    "list": (duck(lambda v: list(T @ v)), OF_T),
    "column": (duck(lambda v: (T @ v)[:, None]), OF_T),
    "integer": (aslinearoperator(T.astype(int)), OF_T),
    "only single": (operator(only_single, np.float32), OF_T),
    "subclass": (Subclass(None, (N, N)), OF_T),
    "sum": (2 * operator(convolved) - aslinearoperator(T), OF_T),
    "matmat on the wrong axis": (operator(convolved, matmat=convolved), OF_T),
    "matmat that broadcasts": (operator(lambda v: D * v, matmat=lambda v: D * v), D),
    "matmat wrong at one width": (operator(convolved, matmat=wrong_at_one_width), OF_T),
    "transposed matmat": (duck(convolved, matmat=lambda block: (T @ block).T), OF_T),
    "wrong rmatvec": (operator(convolved, rmatvec=lambda v: 0 * v), OF_T),
}


@pytest.mark.parametrize("name", OPERATORS)
def test_the_spectrum_is_that_of_the_matrix(name):
    given, values = OPERATORS[name]
    matrix, values = Symmetric(given), np.sort(values)
    assert kfbench.estimate(matrix).known == pytest.approx(values, abs=1e-9)
    for method in ("slq", "slq-deflated", "poly"):
        spectrum = kfbench.estimate(matrix, method, seed=0)
        assert np.abs(spectrum.cdf() - exact_cdf(values, spectrum.thresholds)).mean() < 0.03


@pytest.mark.parametrize("name", [name for name in OPERATORS if OPERATORS[name][1] is OF_T])
def test_a_plugin_can_use_the_operator_in_any_way(name):
    seen = Symmetric(OPERATORS[name][0]).operator
    block = np.random.default_rng(1).normal(size=(N, 3))
    for x in (block, block[:, :1], block[:, 0], 1j * block, np.ones(N, int)):
        for product in (seen @ x, seen.T @ x, seen.H @ x, (x.T @ seen).T):
            assert product == pytest.approx(T @ x, abs=1e-5)
    assert seen.rmatvec(block[:, 0]) == pytest.approx(T @ block[:, 0], abs=1e-5)


def test_the_operator_keeps_its_attributes_and_can_be_pickled():
    seen = pickle.loads(pickle.dumps(Symmetric(aslinearoperator(T)))).operator
    assert (seen.A != T).nnz == 0


def test_a_right_block_product_is_used_and_matvec_gets_only_vectors():
    shapes = []

    def product(x):
        shapes.append(x.shape)
        return T @ x

    for given, expected in [
        (operator(product, matmat=product), [(N, 8)]),
        (operator(product), [(N,)] * 8),
        (2 * operator(product), [(N,)] * 8),
    ]:
        seen = Symmetric(given).operator
        seen @ np.ones((N, 8))
        assert (N, 1) not in shapes
        shapes.clear()
        seen @ np.ones((N, 8))
        assert shapes == expected


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (duck(lambda v: v[N]), r"matvec failed on a float64 array of shape \(300,\): IndexError"),
        (duck(lambda v: v[1:]), "must return 300 numbers"),
        (duck(lambda v: None), "must return 300 numbers"),
        (duck(lambda v: v + 1), "not symmetric"),
        (duck(lambda v: v + 0.01j * v), "nor Hermitian"),
        (SimpleNamespace(matvec=abs), "needs a shape"),
        (SimpleNamespace(matvec=abs, shape=(2, 3)), "square"),
    ],
)
def test_refusals(given, message):
    with pytest.raises(InputError, match=message):
        Symmetric(given)


def test_a_later_failure_is_named():
    factors = iter([1.0] * 20)
    matrix = Symmetric(duck(lambda v: next(factors) * D * v))
    with pytest.raises(InputError, match=r"matvec failed.*StopIteration"):
        kfbench.estimate(matrix)


@pytest.mark.parametrize(
    ("given", "precision"),
    [
        (T / 3, 0),
        (T.astype(int), 0),
        (T.astype(np.float32), 0),
        ((T / 3).astype(np.float32), SINGLE),
        ((T * 1e9 / 3).astype(np.float32), SINGLE),
        ((T / 3).toarray().astype(np.float16), 2**-10),
        (aslinearoperator(T), 0),
        (aslinearoperator(T.astype(int)), 0),
        (aslinearoperator(T.astype(np.float32)), SINGLE),
        (duck(lambda v: only_single(v.astype(np.float32)).astype(float)), SINGLE),
    ],
)
def test_precision(given, precision):
    for matrix in (Symmetric(given), Symmetric(given, mass=D + 2)):
        assert matrix.precision == matrix.uncached().precision == precision


@pytest.mark.parametrize("form", [aslinearoperator, sp.csr_array])
@pytest.mark.parametrize("centre", [0, 1, -5])
@pytest.mark.parametrize(
    "outliers", [np.linspace(30, 300, 10), np.linspace(-300, 300, 10), np.linspace(30, 300, 100)]
)
def test_default_thresholds_lie_in_a_bulk_beside_outliers(form, centre, outliers):
    values = np.append(centre + 0.01 * np.random.default_rng(0).normal(size=3990), outliers)
    thresholds = Symmetric(form(sp.diags_array(values))).thresholds
    shares = exact_cdf(np.sort(values), thresholds)
    assert len(thresholds) == 15 and (np.diff(thresholds) > 0).all() and shares[-1] == 1
    assert ((shares > 0.02) & (shares < 0.97)).sum() >= (7 if form is aslinearoperator else 2)
