"""The method "forests-joint": forests with a control variate, and one fit to all their moments.

A Kirchhoff forest with parameter q maps each node to the root of its tree. On average, k such maps
composed have n·h(q, k) = Σ (q/(q + λ))^k fixed points. Each node starts from a random draw, its
first *card* (forests/kernels.py). If its first cards make a node of degree d a root in all k
forests, it is a fixed point, and that has the known probability (q/(q + d))^k. So only the other
fixed points are counted, and the known mean is added. arXiv:2206.07421 stratifies by the same
first-visit roots. The fit is described in joint_model.py.
"""

from dataclasses import replace

import numpy as np

from kfbench.estimators.base import estimator
from kfbench.estimators.joint_model import JointModel
from kfbench.estimators.running import StructuredEstimator
from kfbench.forests.sampler import Sampler
from kfbench.reconstruction.resolvent_moments import MomentEstimates
from kfbench.settings import Settings
from kfbench.spectra.measure import Measure
from kfbench.spectra.spectrum import Spectrum


@estimator("forests-joint")
class ForestsJoint(StructuredEstimator):
    """Forests with the first-card control variate, and one fit to every moment."""

    order = 3
    samples = 20
    max_order = 8
    symbols = ("l", "s")
    counters = ("fallbacks", "cards")
    line_style = ("C3", "-", "D")

    def setup(self) -> None:
        self.sampler = Sampler(self.laplacian.localised)
        self.model = JointModel(self.problem)
        self.diagonal = Measure.from_atoms(self.laplacian.diagonal)

    def sample(self, settings: Settings) -> tuple[np.ndarray, int]:
        return self.sampler.controlled_counts(replace(settings, thresholds=self._grid(settings)))

    def reconstruct(self, sampled: tuple[np.ndarray, int], settings: Settings) -> Spectrum:
        blocks, cards = sampled
        estimates = self.moments(blocks, settings)
        spectrum = self.model.spectrum(estimates, fits_low_end=True)
        known_from = float(estimates.q[0])
        return replace(spectrum, known_from=known_from, info={**spectrum.info, "cards": cards})

    def moments(self, blocks: np.ndarray, settings: Settings) -> MomentEstimates:
        """Return h(q, k) and its covariance, from the counts by q, by k and by block of nodes."""
        q = self._grid(settings)
        return MomentEstimates.of_blocks(blocks, q, self.diagonal, settings.samples)

    def _grid(self, settings: Settings) -> np.ndarray:
        """Return the paper's grid of q, extended at least as finely to the smallest threshold."""
        grid, lowest = self.laplacian.thresholds, settings.thresholds[0]
        steps = int(np.ceil((np.log(grid[0]) - np.log(lowest)) / np.log(grid[1] / grid[0])))
        return np.append(np.geomspace(lowest, grid[0], max(steps, 0), endpoint=False), grid)
