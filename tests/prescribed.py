"""Matrices and graphs whose spectra are known by construction."""

import numpy as np
import scipy.sparse as sp
from scipy.fft import dct, idct
from scipy.sparse.linalg import LinearOperator

SPECTRA = {
    "repeated": lambda rng, n: np.resize(rng.uniform(0.01, 4, n // rng.choice([2, 3, 8, 60])), n),
    "clustered": lambda rng, n: rng.choice(rng.uniform(0.1, 4, 6), n) * rng.lognormal(0, 1e-3, n),
    "gapped": lambda rng, n: rng.uniform(0, 1, n) + rng.choice([0.01, 3], n),
    "wide": lambda rng, n: 4 * 10 ** rng.uniform(-rng.uniform(4, 9), 0, n),
    "singular": lambda rng, n: (
        4 * rng.uniform(0.01, 1, n) ** 2 * (np.arange(n) >= rng.integers(1, 30))
    ),
    "indefinite": lambda rng, n: rng.standard_normal(n),
}


def rotations(n, rng):
    """Return a banded orthogonal matrix: three layers of plane rotations."""
    vectors = sp.eye_array(n)
    for layer in range(3):
        first, angles = (np.arange(0, n, 2) + layer) % n, rng.uniform(0.3, 1.2, n // 2)
        second, c, s = (first + 1) % n, np.cos(angles), np.sin(angles)
        places = np.r_[first, first, second, second], np.r_[first, second, first, second]
        vectors = sp.csr_array((np.r_[c, s, -s, c], places)) @ vectors
    return vectors


def stored(values, rng):
    diagonal, vectors = sp.diags_array(rng.permutation(values)), rotations(len(values), rng)
    matrix = vectors @ diagonal @ vectors.T
    return (matrix + matrix.T) / 2


def operator(values, rng):
    signs, values = rng.choice([-1, 1], (len(values), 1)), rng.permutation(values)[:, None]

    def product(x):
        return signs * idct(values * dct(signs * x.reshape(len(signs), -1), axis=0), axis=0)

    return LinearOperator((len(values),) * 2, product, matmat=product, dtype=float)


def path(n):
    """Return a path's adjacency matrix, with the eigenvalues of its Laplacian and its own."""
    adjacency = sp.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(n, n), format="csr")
    angles = np.pi * np.arange(n)
    return adjacency, 4 * np.sin(angles / 2 / n) ** 2, 2 * np.cos((angles + np.pi) / (n + 1))


def cycle(n):
    adjacency = sp.diags_array([1.0] * 4, offsets=[1 - n, -1, 1, n - 1], shape=(n, n), format="csr")
    angles = np.pi * np.arange(n) / n
    return adjacency, 4 * np.sin(angles) ** 2, 2 * np.cos(2 * angles)


def clique(n):
    is_first = np.arange(n) == 0
    return sp.csr_array(1 - np.eye(n)), n * (1.0 - is_first), n * is_first - 1.0


def weighted(graph, weight):
    return tuple(weight * part for part in graph)


def cartesian(*graphs):
    """Return the product of such graphs, whose eigenvalues are the sums of theirs."""
    adjacency, *spectra = graphs[0]
    for other, *others in graphs[1:]:
        adjacency = sp.csr_array(sp.kronsum(other, adjacency))
        spectra = [np.add.outer(*pair).ravel() for pair in zip(spectra, others, strict=True)]
    return adjacency, *map(np.sort, spectra)


def block_model(n, blocks, inside, outside, seed=0):
    """Return a stochastic block model, with these mean degrees within and between the blocks."""
    rng, size = np.random.default_rng(seed), n // blocks
    ends = rng.integers(n, size=(2, n * (inside + outside) // 2))
    within = slice(n * inside // 2)
    ends[1, within] = ends[0, within] // size * size + ends[1, within] % size
    half = sp.coo_array((np.ones(ends.shape[1]), ends), shape=(n, n)).tocsr()
    half = sp.triu(half + half.T, 1).astype(bool).astype(float)
    return sp.csr_array(half + half.T)
