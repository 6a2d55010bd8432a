"""slq: stochastic Lanczos quadrature."""

import numpy as np

from kfbench.estimators.base import Estimator, estimator
from kfbench.products.quadrature import gauss_rule
from kfbench.products.recurrences import Recurrences
from kfbench.settings import Settings
from kfbench.spectrum import Spectrum

Tridiagonal = tuple[np.ndarray, np.ndarray]


@estimator("slq")
class Slq(Estimator):
    """The mean of the Gauss quadratures that Lanczos builds from random probes."""

    order = 50
    samples = 5
    knob = "order"
    max_order = 5000

    def setup(self) -> None:
        self.recurrences = Recurrences(self.laplacian)

    def sample(self, settings: Settings) -> list[Tridiagonal]:
        return self.recurrences.lanczos(settings)

    def reconstruct(self, sampled: list[Tridiagonal], settings: Settings) -> Spectrum:
        nodes, weights = np.concatenate([gauss_rule(*matrix) for matrix in sampled], axis=1)
        products = settings.samples * settings.order
        return Spectrum.from_atoms(nodes, weights, n_nodes=self.laplacian.n, products=products)
