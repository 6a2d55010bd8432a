"""The moments h(q, k): those of a known spectrum, and their estimates with a covariance."""

from typing import NamedTuple

import numpy as np

from kfbench.spectra.measure import Measure

# Neighbouring moments are strongly correlated, and a covariance that is estimated from few events
# overstates how well their differences are known. So each variance is raised by this share of
# itself, and by 1, in squared counts.
DIAGONAL_LOADING = 0.005


class MomentEstimates(NamedTuple):
    """Estimates `h` of h(q, k), with a row for each `q`, and the `covariance` of `h.ravel()`."""

    q: np.ndarray
    h: np.ndarray
    covariance: np.ndarray

    @classmethod
    def of_blocks(
        cls, blocks: np.ndarray, q: np.ndarray, diagonal: Measure, samples: int
    ) -> "MomentEstimates":
        """Estimate from forests' controlled counts by q, by k and by block of nodes.

        The matrix's `diagonal` entries give the control variate's mean. The blocks are treated as
        independent samples, so that even one forest gives a covariance.
        """
        draws = diagonal.total * samples
        control_mean = exact_moments(diagonal.atoms, q, blocks.shape[1], diagonal.counts)
        covariance = np.cov(blocks.reshape(-1, blocks.shape[2])) * blocks.shape[2]
        covariance = np.atleast_2d(covariance)
        covariance += np.diag(DIAGONAL_LOADING * covariance.diagonal() + 1)
        return cls(q, control_mean + blocks.sum(axis=2) / draws, covariance / draws**2)

    def without(self, known: np.ndarray, n: int) -> "MomentEstimates":
        """Return the moments of `n` eigenvalues less the `known` ones."""
        if not len(known):
            return self
        share, (values, counts) = 1 - len(known) / n, np.unique(known, return_counts=True)
        h = self.h - (1 - share) * exact_moments(values, self.q, self.h.shape[1], counts)
        return MomentEstimates(self.q, h / share, self.covariance / share**2)


def exact_moments(
    eigenvalues: np.ndarray, q: np.ndarray, order: int, weights: np.ndarray | None = None
) -> np.ndarray:
    """Return h(q, k), the mean of (q/(q + λ))^k, for k = 1 … order, with shape (len(q), order).

    `eigenvalues` is a vector, whose negative entries are taken as 0. `weights`, if given, holds
    their multiplicities.
    """
    powers = range(1, order + 1)
    ratios = (value / (value + np.maximum(eigenvalues, 0)) for value in q)
    return np.array([[np.average(x**k, weights=weights) for k in powers] for x in ratios])


def moment_kernel(points: np.ndarray, q: np.ndarray, order: int) -> np.ndarray:
    """Return (q/(q + λ))^k, with a column for each of the `points` λ, and a row for each (q, k)."""
    ratios = q[:, None] / (q[:, None] + points)
    return (ratios[:, None] ** np.arange(1, order + 1)[:, None]).reshape(-1, len(points))


def variance_bound(moments: np.ndarray, n: int, samples: float) -> np.ndarray:
    """Return the bound h/(n·s) of arXiv:2503.24236 on the variance of each estimate h in `moments`.

    s is the number of `samples`, and the result has the shape of `moments`. An estimate below 1/n
    is raised to 1/n, which is what the zero eigenvalue alone contributes.
    """
    return np.maximum(moments, 1 / n) / (n * samples)
