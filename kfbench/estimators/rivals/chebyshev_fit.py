"""The method "chebyshev-fit": the distribution whose moments are nearest to the measured ones.

This is the moment regression of Musco, Musco, Rosenblatt and Singh (arXiv:2408.12385).
"""

import numpy as np
from scipy.fft import dst, idst
from scipy.optimize import isotonic_regression

from kfbench.estimators.base import estimator
from kfbench.estimators.poly import Poly
from kfbench.quadrature.chebyshev import series_cdf

MIN_ANGLES, ANGLES_PER_ORDER = 256, 8  # The grid on which the CDF is fitted.
ITERATIONS = 20  # Of the projected gradient. More would be more accurate, and slower.


@estimator("chebyshev-fit")
class ChebyshevFit(Poly):
    """The moments of poly, fitted by least squares with weights 1/k² and no damping."""

    in_paper = False
    line_style = ("#8c510a", "-", "p")

    @staticmethod
    def cdf(moments: np.ndarray) -> np.ndarray:
        """Fit a monotone CDF by Nesterov's accelerated projected gradient.

        With weights 1/k², the misfit of the moments equals that of the CDF's first sine
        coefficients, as a function of the angle. So a gradient step restores those coefficients,
        and the projection is an isotonic regression.
        """
        order = len(moments) - 1
        angles = max(MIN_ANGLES, 2 ** (ANGLES_PER_ORDER * order - 1).bit_length())
        wanted = cdf = extrapolated = series_cdf(moments, angles)[1:-1]
        for step in range(ITERATIONS):
            misfit = dst(wanted - extrapolated, type=1)[:order]
            moved = extrapolated + idst(misfit, type=1, n=len(cdf))
            before, cdf = cdf, isotonic_regression(moved).x.clip(0, 1)
            extrapolated = cdf + step / (step + 3) * (cdf - before)
        return np.concatenate([[0], cdf, [1]])
