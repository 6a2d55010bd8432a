"""An estimator of your own. Try `kfbench check examples/submatrix_estimator.py`."""

import numpy as np

import kfbench


@kfbench.estimator("submatrix")
class Submatrix(kfbench.Estimator):
    """The eigenvalues of a random principal submatrix."""

    samples = 200  # the default: here, how many nodes are drawn

    def setup(self) -> None:
        self.matrix = self.laplacian.matrix()

    def sample(self, settings: kfbench.Settings) -> np.ndarray:
        rng = np.random.default_rng(settings.seed)
        nodes = rng.permutation(self.laplacian.n)[: settings.samples]
        return np.linalg.eigvalsh(self.matrix[nodes][:, nodes].toarray())

    def reconstruct(self, sampled: np.ndarray, settings: kfbench.Settings) -> kfbench.Spectrum:
        return kfbench.Spectrum.from_atoms(sampled, n_nodes=self.laplacian.n)
