"""The moments h(q, k) at the low end of a Laplacian's spectrum, for the log fit after Lanczos.

Lanczos needs about √(λ_max/t) steps to resolve a threshold t, whereas a forest's cost grows only
slowly as q falls. So coupled forests take over where the Gauss nodes lie far apart.
"""

from typing import Any

import numpy as np

from kfbench.estimators.costs import cards_within
from kfbench.forests.sampler import Sampler
from kfbench.reconstruction.resolvent_moments import MomentEstimates, moment_kernel
from kfbench.settings import Settings
from kfbench.spectra.measure import RESOLUTION, Measure

# The forests descend until their highest moment counts no more than FEW eigenvalues, besides the
# zeros. That is at about the threshold below which there are 40. If a lower threshold was asked
# for, they go on to it, or until they count less than one.
FEW = 25
# They are not sampled if the Gauss nodes around the FEW-th eigenvalue are within this ratio, as
# they are above a gap, or after many steps. Forests could resolve no more there.
RESOLVED_RATIO = 1.25
Q_RATIO = 2.0  # The ratio of each q to the next.
TOP_SHARE = 0.05  # The largest q sees this share of the eigenvalues.
RULE_ORDER = 4  # The moments that are taken from a Gauss rule at each q.
CONVERGED_Q = 2  # They have converged from this multiple of its lowest node.
RULE_ERROR = 0.02  # The relative error that is allowed in each of them, besides the probes' noise.


def forest_moments_below(
    matrix: Any, rule: Measure, zeros: int, settings: Settings, seconds: float
) -> tuple[MomentEstimates | None, int]:
    """Sample `settings.order` coupled forests below what a Gauss `rule` resolves, if need be.

    Return their moments and the cards drawn. They stop after about so many `seconds`, as the cost
    model judges them. `zeros` is the number of components.
    """
    nodes, cumulative, order = rule.atoms, rule.counts.cumsum(), settings.order
    at = np.searchsorted(cumulative, FEW)
    if at + 1 >= len(nodes) or nodes[at + 1] < RESOLVED_RATIO * nodes[at]:
        return None, 0
    q = _descending(order * _top(rule), RESOLUTION * matrix.bound)
    lowest_asked = settings.asked[settings.asked > 0].min(initial=np.inf)
    enough = zeros + np.where(q > lowest_asked, 1, FEW)
    cards = cards_within(seconds / order)
    blocks, drawn = Sampler(matrix.localised).descend(q, enough, cards, settings)
    if not len(blocks):
        return None, drawn
    degrees = Measure.from_atoms(matrix.diagonal)
    return MomentEstimates.of_blocks(blocks, q[: len(blocks)][::-1], degrees, 1), drawn


def rule_moments(rule: Measure, probes: int) -> MomentEstimates:
    """Return the moments of a Gauss rule, at the values of q for which it has converged."""
    nodes, counts = rule.atoms, rule.counts
    lowest = nodes[np.searchsorted(counts.cumsum(), 1).clip(max=len(nodes) - 1)]
    q = _descending(RULE_ORDER * _top(rule), CONVERGED_Q * lowest)[::-1]
    values = moment_kernel(nodes, q, RULE_ORDER)
    h = values @ counts / counts.sum()
    covariance = 2 * (values * counts) @ values.T / probes / counts.sum() ** 2
    covariance += np.diag((RULE_ERROR * h) ** 2)
    return MomentEstimates(q, h.reshape(-1, RULE_ORDER), covariance)


def _top(rule: Measure) -> float:
    """Return a threshold that the rule resolves, and below which the low end lies."""
    cumulative = rule.counts.cumsum()
    at = max(np.searchsorted(cumulative, TOP_SHARE * cumulative[-1]), 2)
    return float(rule.atoms[min(at, len(cumulative) - 1)])


def _descending(high: float, low: float) -> np.ndarray:
    return np.exp(np.arange(np.log(high), np.log(low), -np.log(Q_RATIO)))
