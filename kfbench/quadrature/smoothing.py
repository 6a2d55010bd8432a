"""Piecewise-linear CDFs from Gauss rules and exact counts.

A *rule* is an array of three rows: its nodes (Ritz values), the number of eigenvalues that each
stands for, and the residual norms, which bound each node's distance from an eigenvalue.
"""

from functools import reduce
from operator import add

import numpy as np

from kfbench.quadrature.gauss import JacobiMatrix, gauss_rule
from kfbench.spectra.measure import Measure

# The CDF is averaged over up to MAX_RULES Gauss rules, from SHORTEST_RULE of the steps to all of
# them. Their nodes differ, so their errors partly cancel. A long rule is expensive and accurate
# enough alone, so fewer are taken if the sum of their squared sizes would pass RULE_WORK.
SHORTEST_RULE, MAX_RULES, RULE_WORK = 0.85, 8, 2e6
NEGLIGIBLE_COUNT = 1e-9  # A node that stands for fewer eigenvalues is an artefact of rounding.
# A node has converged to an eigenvalue if its residual is below this fraction of the largest node.
CONVERGED_RESIDUAL = 1e-7


def truncated_rules(matrix: JacobiMatrix, n: int) -> list[np.ndarray]:
    """Return Gauss rules for `n` eigenvalues: of the whole matrix, and then of leading parts."""
    alphas, betas = matrix
    size = len(alphas)
    n_rules = int(np.clip(RULE_WORK / size**2, 1, MAX_RULES)) if betas[-1] else 1
    sizes = dict.fromkeys(np.ceil(np.linspace(size, SHORTEST_RULE * size, n_rules)).astype(int))
    rules = (gauss_rule(alphas[:steps], betas[:steps]) * [[1], [n], [1]] for steps in sizes)
    return [rule[:, rule[1] > NEGLIGIBLE_COUNT] for rule in rules]


def smooth(rules: list[np.ndarray], known: np.ndarray, low: float, high: float) -> Measure:
    """Return the mean of the rules, with each node's count spread out between `low` and `high`.

    The `known` eigenvalues are taken out first. Half of a count then goes to each side of its
    node, as far as halfway to the next node, but no further than the node's residual. So a gap in
    the spectrum stays empty, and a node that has converged stays an atom.
    """
    parts = []
    for nodes, counts, residuals in (without_known(rule, known) for rule in rules):
        counts, norm = counts / len(rules), np.abs(nodes).max()
        borders = np.concatenate([[low], (nodes[1:] + nodes[:-1]) / 2, [high]])
        left, right = (np.minimum(abs(b - nodes), residuals) for b in (borders[:-1], borders[1:]))
        # The outer nodes have no neighbour on one side, so their inner side sets the scale.
        left[0], right[-1] = min(left[0], 2 * right[0]), min(right[-1], left[-1])
        is_atom = (residuals <= CONVERGED_RESIDUAL * norm) | (
            np.minimum(left, right) < 1e-13 * norm
        )
        knots = np.column_stack([nodes - left, nodes, nodes + right])[~is_atom].ravel()
        cumulative = counts[~is_atom].cumsum()[:, None] - np.outer(counts[~is_atom], [1, 0.5, 0])
        parts.append(Measure(*map(np.maximum.accumulate, (knots, cumulative.ravel()))))
        parts.append(Measure.from_atoms(nodes[is_atom], counts[is_atom]))
    return reduce(add, parts)


def without_known(rule: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Return the rule less one count for each `known` eigenvalue, taken from the nearest nodes."""
    rule = rule.copy()
    for value, multiplicity in zip(*np.unique(known, return_counts=True), strict=True):
        nodes, counts, _ = rule = _with_pair_merged(rule, value, multiplicity)
        order = np.argsort(np.abs(nodes - value))
        counts[order] -= np.diff(np.minimum(counts[order].cumsum(), multiplicity), prepend=0)
    rule[1] = rule[1].clip(0)
    return rule


def _with_pair_merged(rule: np.ndarray, atom: float, multiplicity: int) -> np.ndarray:
    """Return the rule with one node at the `atom`, if two close ones on either side share it.

    Whatever else the pair stands for lies on both sides. Unmerged, it would all be left on one.
    """
    nodes, counts, residuals = rule
    above = np.searchsorted(nodes, atom)
    if not 2 <= above <= len(nodes) - 2:
        return rule
    pair, (before, between, after) = [above - 1, above], np.diff(nodes[above - 2 : above + 2])
    is_close = between < min(before / 2, after / 2, *residuals[pair])
    if not is_close or multiplicity < counts[pair].sum() / 2:
        return rule
    merged = np.delete(rule, above, axis=1)
    merged[:, above - 1] = atom, counts[pair].sum(), residuals[pair].max()
    return merged


def match_counts(guide: Measure, cuts: np.ndarray, cumulative: np.ndarray) -> Measure:
    """Rescale `guide` in each slice between two `cuts`, to the `cumulative` counts at them.

    A repeated cut is an atom. A slice in which the guide has almost nothing is filled evenly.
    """
    sizes, widths, guessed = np.diff(cumulative), np.diff(cuts), np.diff(guide.count_up_to(cuts))
    is_guided = guessed > sizes / 100
    factors = np.divide(sizes, guessed, out=np.zeros(len(sizes)), where=is_guided)
    slopes = np.divide(sizes, widths, out=np.zeros(len(sizes)), where=~is_guided & (widths > 0))

    def slice_of(points: np.ndarray) -> np.ndarray:
        return (np.searchsorted(cuts, points) - 1).clip(0, len(sizes) - 1)

    knots = np.union1d(guide.knots.clip(cuts[0], cuts[-1]), cuts)
    own = slice_of(knots[1:])
    steps = factors[own] * np.diff(guide.continuous_up_to(knots)) + slopes[own] * np.diff(knots)
    atom_counts = guide.counts * factors[slice_of(guide.atoms)]
    scaled = Measure(knots, np.append(0, steps.cumsum()), guide.atoms, atom_counts)
    return scaled + Measure.from_atoms(cuts[1:][widths == 0], sizes[widths == 0])
