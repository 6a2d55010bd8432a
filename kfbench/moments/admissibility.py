"""Whether numbers m_1 … m_l are the moments of a probability measure on [lower, 1]."""

import numpy as np

# The moments of a few atoms give singular matrices, which rounding may tip either way.
ROUNDING = 1e-12


def is_admissible(moments: np.ndarray, lower: float) -> bool:
    """Return whether some probability measure on [lower, 1] has these moments, up to rounding."""
    sequence = np.append(1.0, moments)
    return all(
        np.linalg.eigvalsh(hankel @ sequence)[0] >= -ROUNDING
        for hankel in hankel_maps(len(moments), lower)
    )


def hankel_maps(order: int, lower: float) -> list[np.ndarray]:
    """Return the two linear maps that take (1, m_1, …, m_l) to its Hankel matrices, by `@`.

    Entry (i, j) of a matrix is the mean of g(x)·x^(i+j), for a polynomial g that is non-negative
    on [lower, 1]. The moments are admissible exactly when both are positive semidefinite.
    """
    if order % 2:
        polynomials = [[-lower, 1.0], [1.0, -1.0]]  # x − lower and 1 − x
    else:
        polynomials = [[1.0], [-lower, 1.0 + lower, -1.0]]  # 1 and (x − lower)(1 − x)
    return [_hankel_map(coefficients, order) for coefficients in polynomials]


def _hankel_map(coefficients: list[float], order: int) -> np.ndarray:
    size = (order + 1 - len(coefficients)) // 2 + 1
    hankel = np.zeros((size, size, order + 1))
    for i, j in np.ndindex(size, size):
        hankel[i, j, i + j : i + j + len(coefficients)] = coefficients
    return hankel
