"""The Christoffel function of a Lanczos run: its resolution, and the atoms that it can weigh.

With p_k the run's orthonormal polynomials, w(x) = 1/Σ p_k(x)² is the weight of x in the Gauss–Radau
rule with a node there, and so the distance between the Markov–Krein bounds. An atom at x adds
exactly its own mass to w(x). The rest of w(x) is the density times the spacing of the nodes, and is
extrapolated from either side. See Nevai, "Géza Freud, orthogonal polynomials and Christoffel
functions", J. Approx. Theory 48 (1986).
"""

import numpy as np

from kfbench.quadrature.intervals import LanczosRun
from kfbench.spectra.measure import Measure, rounding_margin

# An atom must exceed this share of the smooth part of w, and this many standard deviations of the
# probes' noise. Lower values find smaller atoms, and take more bumps of the density for atoms.
LEAST_SHARE, LEAST_DEVIATIONS = 0.25, 3
# Moments cannot tell an atom from a narrow cluster around it. So no atom is given more than this
# multiple of its count in the patches, which miss the eigenvectors that cross their borders.
MOST_PER_SEEN = 6
MOST_RISE = 1.5  # The smooth part rises by at most this factor over the last spacing.


def christoffel(run: LanczosRun, at: np.ndarray) -> np.ndarray:
    """Return w at each point, as a number of eigenvalues."""
    alphas, betas = run.pooled
    previous, current, total = np.zeros(at.shape), np.ones(at.shape), np.ones(at.shape)
    with np.errstate(all="ignore"):  # In a gap the polynomials overflow, and w is 0.
        for alpha, before, after in zip(alphas, np.append(0, betas), betas[:-1], strict=False):
            previous, current = current, ((at - alpha) * current - before * previous) / after
            total += current**2
    return np.nan_to_num(run.n / total)


def weighed_atoms(run: LanczosRun, nodes: np.ndarray, seen: Measure, known: Measure) -> np.ndarray:
    """Return the copies of the `seen` eigenvalues that a run shows, beyond the `known` ones.

    `nodes` are those of its Gauss rule. Within one of their spacings, only one atom is weighed.
    """
    if len(nodes) < 3 or not len(seen.atoms):
        return np.empty(0)
    values, margin = seen.atoms, rounding_margin(seen.atoms, np.abs(nodes).max())
    spacing = np.interp(values, nodes, np.gradient(nodes))
    around = christoffel(run, values + np.outer([0, -1, 1, -2, 2], spacing))
    weight, near, far = around[0], around[1:3], around[3:]
    # A density that rises towards the value goes on rising, or a peak would be taken for an atom.
    background = (2 * near - far).clip(near, MOST_RISE * near).mean(axis=0)
    counted = known.count_up_to(values, margin) - known.count_up_to(values, margin, closed=False)
    excess = np.minimum(weight - background - counted, MOST_PER_SEEN * seen.counts)
    noise = np.sqrt(2 * weight / run.probes)
    excess[excess < np.maximum(LEAST_SHARE * background, LEAST_DEVIATIONS * noise)] = 0
    copies = np.zeros(len(values), int)
    for i in np.argsort(-excess, kind="stable")[: np.count_nonzero(excess)]:
        if not copies[np.abs(values - values[i]) < spacing[i]].any():
            copies[i] = round(excess[i])
    return values.repeat(copies)
