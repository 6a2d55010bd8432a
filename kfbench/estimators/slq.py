"""slq: stochastic Lanczos quadrature."""

from dataclasses import replace
from functools import partial

import numpy as np

from kfbench.estimators.base import Estimator, estimator
from kfbench.moments.bounds import markov_krein, recurrence_of_atoms, with_probe_noise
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
        spectrum = Spectrum.from_atoms(nodes, weights, n_nodes=self.laplacian.n, products=products)
        is_complete = all(len(diagonal) < settings.order for diagonal, _ in sampled)
        steps = None if is_complete else settings.order - 1
        return replace(spectrum, _bounds=partial(_bounds, spectrum, steps, settings.samples))


def _bounds(spectrum: Spectrum, steps: int | None, probes: int, at: np.ndarray) -> np.ndarray:
    """The Gauss rules share `steps` of their recurrence with what the probes see, or else all."""
    if steps is None:
        seen = np.tile(spectrum.cdf(at), (2, 1))
    else:
        nodes, _, weights = spectrum._pieces
        seen = markov_krein(*recurrence_of_atoms(nodes, weights, steps), at)
    return with_probe_noise(seen, spectrum.n_nodes, probes)
