"""Compiled counts of the fixed points of composed root maps, which estimate n·h(q, k).

A forest's *root map* sends each node to the root of its tree. As a 0/1 matrix it has the mean
q·(q·I + L)⁻¹. So the composition of k independent root maps has n·h(q, k) fixed points on average
(arXiv:2503.24236). A fixed point must be a root of the map that is applied last, so only those
roots are followed.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy import uint16, uint32, uint64

from kfbench.forests.alias import StepLaw
from kfbench.forests.kernels import (
    ONE,
    WORD,
    Budget,
    ForestState,
    append_nodes,
    initialise,
    update_forest,
)
from kfbench.support.bits import GOLDEN
from kfbench.support.jit import count_ones, inline, lean_kernel, subroutine

# The nodes are hashed into 2^BLOCK_BITS blocks, and the covariance of the moments is estimated from
# the blocks' counts. More blocks give that estimate more degrees of freedom, and take more memory.
BLOCK_BITS = 9


@subroutine
def _intersect(sets: np.ndarray, common: np.ndarray) -> int:
    """Intersect bit `sets` (count, words) into `common` (words,), and return the result's size."""
    count = 0
    for word in range(len(common)):
        common[word] = sets[0, word]
        for f in range(1, len(sets)):
            common[word] &= sets[f, word]
        count += count_ones(common[word])
    return count


@inline
def _difference(included: Any, excluded: Any, nodes: Any) -> Any:
    """List the nodes in the bit set `included` but not in `excluded`, in the buffer `nodes`."""
    count = 0
    for word in range(len(included)):
        count = append_nodes(nodes, count, word, included[word] & ~excluded[word])
    return nodes[:count]


@subroutine
def _count_fixed_points(
    forests: ForestState,
    roots: np.ndarray,
    chain: np.ndarray,
    weights: np.ndarray,
    counts: np.ndarray,
) -> None:
    """Add `weights[k]` times the fixed points of a chain's first k + 1 maps to `counts[k]`, k ≥ 1.

    `chain` and `weights` are matching rows from `composition_chains`, and `counts` also has shape
    (order,). The map of forest `chain[0]` is applied last, and `roots` lists those of its roots
    that are to be tested.
    """
    last_map, before, images = forests.root_of[chain[0]], roots, forests.scratch
    for k in range(1, len(chain)):
        if chain[k] < 0:
            break
        next_map, fixed = forests.root_of[chain[k]], 0
        for j in range(len(roots)):
            images[j] = node = next_map[before[j]]
            fixed += last_map[node] == roots[j]
        counts[k] += weights[k] * fixed
        before = images[: len(roots)]


def fixed_points(
    law: StepLaw,
    forests: ForestState,
    decreasing_q: np.ndarray,
    chains: np.ndarray,
    weights: np.ndarray,
    budget: Budget,
) -> tuple[np.ndarray, bool]:
    """Sample one set of coupled forests, and return its unbiased estimate of n·h(q, k).

    Parameters
    ----------
    law
        The graph's transition law.
    forests
        Newly allocated state for `order` forests.
    decreasing_q : ndarray, shape (n_q,)
        The values of q, largest first.
    chains, weights : ndarray, shape (n_chains, order)
        The result of `composition_chains(order)`.
    budget : Budget
        The most cards that one forest may draw.

    Returns
    -------
    counts : ndarray, shape (n_q, order)
        The number of fixed points, averaged over the k-tuples of forests. Column 0 is for k = 1.
    is_complete : bool
        False if the budget ran out, in which case the counts are not valid.
    """
    order, size = forests.parent.shape
    nodes, common = np.empty(size, uint32), np.empty(size // WORD, uint64)
    counts = np.zeros((len(decreasing_q), order))
    initialise(law, forests)
    arguments = law, forests, decreasing_q, chains, weights, budget
    return counts, _follow_fixed_points(*arguments, nodes, common, counts)


@lean_kernel
def _follow_fixed_points(
    law: StepLaw,
    forests: ForestState,
    decreasing_q: np.ndarray,
    chains: np.ndarray,
    weights: np.ndarray,
    budget: Budget,
    nodes: np.ndarray,
    common: np.ndarray,
    counts: np.ndarray,
) -> bool:
    """Fill the `counts` of `fixed_points` from initialised forests. Return `is_complete`.

    `nodes` and `common` are workspace for a list and a bit set of nodes.
    """
    order = len(forests.streams)
    for i in range(len(decreasing_q)):
        for f in range(order):
            if not update_forest(law, forests, f, decreasing_q[i], budget):
                return False
        # A node that is a root in every forest is a fixed point for all k, and needs no test.
        n_common = _intersect(forests.roots, common)
        for k in range(order):
            counts[i, k] = n_common
        for f in range(order):
            roots = _difference(forests.roots[f], common, nodes)
            counts[i, 0] += len(roots) / order
            for c in range(len(chains)):
                if chains[c, 0] == f:
                    _count_fixed_points(forests, roots, chains[c], weights[c], counts[i])
    return True


@lean_kernel
def _assign_blocks(forests: ForestState, block_of: np.ndarray) -> None:
    """Hash each node into a block, so that nodes which are counted together tend to share one.

    At a large q, nearly every fixed point that is counted comes from two first cards that point
    along one edge in opposite directions, and both ends are often counted. So the hash is of the
    undirected edge on a node's first card. Among the forests, the card with the highest level is
    used, since it is the first to take effect as q decreases. Longer cycles are not grouped: on a
    graph of small cliques, the true variance is up to 1.15 times the estimate.

    The forests must be newly initialised. Their random state selects the hash's multiplier.
    """
    multiplier, levels, parent = GOLDEN * (forests.streams[0] | ONE), forests.levels, forests.parent
    for node in range(uint64(len(block_of))):
        highest, other = 0.0, uint64(node)
        for f in range(len(levels)):
            level, neighbour = levels[f, node], uint64(parent[f, node])
            # Arithmetic selects the neighbour, since a branch would often be mispredicted.
            other += (neighbour - other) * uint64(level > highest)
            highest = max(highest, level)
        edge = np.minimum(node, other) << uint64(32) | np.maximum(node, other)
        block_of[node] = edge * multiplier >> uint64(64 - BLOCK_BITS)


@subroutine
def _count_blocks(
    forests: ForestState,
    roots: np.ndarray,
    chain: np.ndarray,
    weights: np.ndarray,
    block_of: np.ndarray,
    initial: np.ndarray,
    blocks: np.ndarray,
) -> None:
    """Add a chain's weighted fixed points, without those of the control variate, to `blocks`.

    `roots`, `chain` and `weights` are as in `_count_fixed_points`. `blocks` has shape (order,
    2^BLOCK_BITS), and `block_of` gives each node's block. `initial` is workspace for a bit set: the
    nodes whose first card makes them a root in every forest of the chain so far.
    """
    last_map, before, images = forests.root_of[chain[0]], roots, forests.scratch
    for k in range(1, len(chain)):
        if chain[k] < 0:
            break
        next_map = forests.root_of[chain[k]]
        so_far = initial if k > 1 else forests.initial_roots[chain[0]]
        for word in range(len(initial)):
            initial[word] = so_far[word] & forests.initial_roots[chain[k], word]
        for j in range(len(roots)):
            images[j] = node = next_map[before[j]]
            root = uint64(roots[j])
            # Test "is fixed, and is no initial root" in one branch, which is rarely taken. Two
            # separate branches would often be mispredicted.
            is_initial = initial[root // uint64(WORD)] >> root % uint64(WORD) & ONE
            if (last_map[node] ^ root) | is_initial == 0:
                blocks[k, block_of[root]] += weights[k]
        before = images[: len(roots)]


def controlled_counts(
    law: StepLaw,
    forests: ForestState,
    decreasing_q: np.ndarray,
    chains: np.ndarray,
    weights: np.ndarray,
    budget: Budget,
) -> tuple[np.ndarray, bool]:
    """Sample one set of coupled forests, and count its fixed points minus a control variate.

    A node whose first card makes it a root in all k forests is always a fixed point. That has the
    known probability (q/(q + d))^k, where d is the node's diagonal entry. So only the other fixed
    points are counted, and the caller adds the known mean. arXiv:2206.07421 stratifies by the same
    first-visit roots.

    The parameters are those of `fixed_points`. Return the counts in each block of nodes, of shape
    (n_q, order, 2^BLOCK_BITS), and whether the budget sufficed. Each sample hashes the nodes into
    blocks differently.
    """
    counts = np.zeros((len(decreasing_q), len(forests.streams), 1 << BLOCK_BITS))
    return counts, start_controlled(law, forests, chains, weights, budget)(decreasing_q, counts)


def start_controlled(
    law: StepLaw, forests: ForestState, chains: np.ndarray, weights: np.ndarray, budget: Budget
) -> Callable[[np.ndarray, np.ndarray], bool]:
    """Start the forests of `controlled_counts`, and return a function that continues them.

    That function takes the next values of q, and zeros that receive their counts.
    """
    size = forests.parent.shape[1]
    nodes, common = np.empty(size, uint32), np.empty(size // WORD, uint64)
    initial, block_of = np.empty_like(common), np.empty(len(law.diagonal), uint16)
    initialise(law, forests)
    _assign_blocks(forests, block_of)

    def follow(decreasing_q: np.ndarray, counts: np.ndarray) -> bool:
        arguments = law, forests, decreasing_q, chains, weights, budget
        return _follow_blocks(*arguments, block_of, nodes, common, initial, counts)

    return follow


@lean_kernel
def _follow_blocks(
    law: StepLaw,
    forests: ForestState,
    decreasing_q: np.ndarray,
    chains: np.ndarray,
    weights: np.ndarray,
    budget: Budget,
    block_of: np.ndarray,
    nodes: np.ndarray,
    common: np.ndarray,
    initial: np.ndarray,
    counts: np.ndarray,
) -> bool:
    """Fill the `counts` of `controlled_counts` from initialised forests. Return `is_complete`.

    `nodes` is workspace for a list of nodes, and `common` and `initial` for bit sets.
    """
    order = len(forests.streams)
    for i in range(len(decreasing_q)):
        for f in range(order):
            if not update_forest(law, forests, f, decreasing_q[i], budget):
                return False
        _intersect(forests.initial_roots, common)
        for f in range(order):
            for root in _difference(forests.roots[f], forests.initial_roots[f], nodes):
                counts[i, 0, block_of[root]] += 1 / order
            roots = _difference(forests.roots[f], common, nodes)
            for c, chain in enumerate(chains):
                if chain[0] == f:
                    _count_blocks(forests, roots, chain, weights[c], block_of, initial, counts[i])
    return True
