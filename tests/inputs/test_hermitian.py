"""Complex Hermitian matrices, against a dense complex solver."""

from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import kfbench


def magnetic(n):
    """Return the magnetic Laplacian of a random directed graph, at the charge 1/5."""
    directed = (
        sp.random_array((n, n), density=4 / n, rng=np.random.default_rng(0)).astype(bool) * 1.0
    )
    weights = ((directed + directed.T) / 2).toarray()
    phases = np.exp(0.4j * np.pi * (directed - directed.T).toarray())
    return np.diag(weights.sum(axis=1)) - weights * phases


MATRIX = magnetic(500)
VALUES, VECTORS = np.linalg.eigh(MATRIX)


def in_place(vector):
    """A product that keeps the type of its argument."""
    result = np.empty_like(vector)
    result[:] = MATRIX @ vector
    return result


FORMS = {
    "dense": MATRIX,
    "sparse": sp.csr_array(MATRIX),
    "single": sp.coo_matrix(MATRIX.astype(np.complex64)),
    "operator": aslinearoperator(sp.csr_array(MATRIX)),
    "in place": LinearOperator(MATRIX.shape, in_place, dtype=complex),
    "plain object": SimpleNamespace(shape=MATRIX.shape, matvec=sp.csr_array(MATRIX).dot),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_small_matrix_is_solved(form):
    matrix = kfbench.Symmetric(FORMS[form])
    spectrum = kfbench.estimate(matrix)
    assert matrix.n == spectrum.n_nodes == 500
    assert spectrum.known == pytest.approx(VALUES, abs=1e-5)
    assert spectrum.trace(np.square) == pytest.approx((VALUES**2).sum())


@pytest.mark.parametrize("method", ["slq", "poly", "slq-deflated", "slq-inertia"])
def test_counts_traces_and_their_intervals_are_halved_and_saved(tmp_path, method):
    kfbench.estimate(kfbench.Symmetric(FORMS["sparse"]), method, seed=0).save(tmp_path / "a.npz")
    spectrum = kfbench.load_spectrum(tmp_path / "a.npz")
    truth, (least, most) = np.count_nonzero(VALUES <= 4), spectrum.count_interval(-1, 4)
    assert least <= truth <= most < least + 80
    low, high = spectrum.trace_interval(np.cos)
    assert low <= np.cos(VALUES).sum() <= high
    assert spectrum.trace(np.square) == pytest.approx((VALUES**2).sum(), rel=0.1)
    assert np.abs(spectrum.known[:, None] - VALUES).min(axis=1).max(initial=0) < 1e-9


@pytest.mark.parametrize("seconds", [1, 0.1])
@pytest.mark.parametrize("form", ["sparse", "operator"])
def test_the_diagonal(form, seconds):
    nodes = kfbench.diagonal(kfbench.Symmetric(FORMS[form]), lambda x: np.exp(-x), seconds=seconds)
    truth = np.abs(VECTORS) ** 2 @ np.exp(-VALUES)
    assert (np.abs(nodes.values - truth) <= 6 * nodes.stderr + 1e-12).all()
    assert nodes.stderr.mean() < truth.std() / 5


def test_a_mass():
    mass = np.linspace(1, 3, 500)
    spectrum = kfbench.estimate(kfbench.Symmetric(MATRIX, mass=mass))
    scaled = MATRIX / np.sqrt(np.outer(mass, mass))
    assert spectrum.known == pytest.approx(np.linalg.eigvalsh(scaled), abs=1e-12)


@pytest.mark.parametrize("form", [np.array, aslinearoperator])
def test_a_complex_symmetric_matrix_is_refused(form):
    with pytest.raises(kfbench.InputError, match="Hermitian"):
        kfbench.Symmetric(form(np.array([[1, 2j], [2j, 1]])))


def test_graphene_in_a_field_has_its_zeroth_landau_level_in_a_gap():
    sites = np.arange(100 * 50).reshape(100, 50)
    n, phases = sites.size, np.exp(2j * np.pi * np.arange(100).repeat(50) / 50)
    others = np.concatenate([sites, np.roll(sites, 1, 0), np.roll(sites, 1, 1)]).ravel()
    hops = np.append(np.ones(2 * n), phases), (np.tile(np.arange(n), 3), n + others)
    half = sp.coo_array(hops, shape=(2 * n, 2 * n))
    spectrum = kfbench.estimate(kfbench.Symmetric(half + half.conj().T), seed=0)
    least, most = spectrum.count_interval(-0.1, 0.1)
    assert least <= 2 * n / 50 <= most < 300  # Each quantum of flux has two states there.
    assert spectrum.density(0.2) < 1e-6 and spectrum.density(0) > 1
