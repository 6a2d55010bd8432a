"""forests: the paper's method."""

from dataclasses import replace

import numpy as np
from scipy.interpolate import PchipInterpolator

from kfbench.estimators.base import Estimator, estimator
from kfbench.forests.sampler import Moments, Sampler
from kfbench.laplacian import Laplacian
from kfbench.moments import fixed_q
from kfbench.settings import Settings
from kfbench.spectrum import Spectrum

KNOTS = 256  # of the curve through the values at the grid of q


@estimator("forests")
class Forests(Estimator):
    """Moments from coupled Kirchhoff forests, and maximum entropy at each q alone."""

    order = 3
    samples = 20
    max_order = 8

    def setup(self) -> None:
        self.sampler = Sampler(self.laplacian)

    def sample(self, settings: Settings) -> Moments:
        return self.sampler.moments(settings)

    def reconstruct(self, sampled: Moments, settings: Settings) -> Spectrum:
        spectrum = from_moments(self.laplacian, settings.thresholds, sampled.mean, settings.samples)
        return replace(spectrum, info={**spectrum.info, "cards": sampled.cards})


def from_moments(
    laplacian: Laplacian, q: np.ndarray, moments: np.ndarray, samples: int | None
) -> Spectrum:
    """Reconstruct from h(q, k), which is exact if `samples` is None."""
    n = laplacian.n
    fit = fixed_q.reconstruct(q, moments, bound=laplacian.bound, n=n, samples=samples)
    knots = np.union1d(q, np.geomspace(q[0], q[-1], KNOTS))
    log_q, distinct = np.unique(np.log(q), return_index=True)
    curve = PchipInterpolator(log_q, fit.cdf[distinct])(np.log(knots))
    # Each isolated node is a zero eigenvalue, and the rest of the graph has at least one.
    zeros = int(np.count_nonzero(laplacian.diagonal == 0)) + 1
    return Spectrum.from_cdf(
        np.append(0, knots),
        np.append(min(zeros / n, curve[0]), curve),
        n_nodes=n,
        known_from=float(q[0]),
        projections=fit.projections,
        fallbacks=fit.fallbacks,
    )
