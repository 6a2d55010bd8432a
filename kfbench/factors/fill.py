"""The fill-in of a sparse factorisation, predicted by a symbolic minimum-degree analysis.

The solver orders by approximate minimum degree (Amestoy, Davis and Duff, 1996), but cannot do so
without factoring too. So the same rule is followed here on the quotient graph, without arithmetic,
and is abandoned once the factorisation would be too expensive.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import uint64

from kfbench.factors.interrupts import call_interruptibly
from kfbench.matrices.base import StoredMatrix
from kfbench.support.jit import lean_kernel, subroutine

# A node's states. An eliminated node stands for the clique of its neighbours (AMD's "element"),
# until a larger clique absorbs it.
LIVE, CLIQUE, GONE = range(3)
DENSE_ROW = 10  # As in AMD, a row with more than this many times √n entries is eliminated last.


class Fill(NamedTuple):
    """The `entries` of the factor, the `flops` that compute it, and the analysis's own `steps`."""

    entries: float
    flops: float
    steps: float


def predict_fill(matrix: StoredMatrix, max_flops: float, max_steps: float = np.inf) -> Fill:
    """Return the size of the factorisation, or an infinite one as soon as a limit is passed."""
    n, (indptr, indices, _) = matrix.n, matrix.edges
    start, length = indptr[:-1].astype(np.int64), np.diff(indptr).astype(np.int64)
    state = np.where(length > DENSE_ROW * np.sqrt(n), GONE, LIVE)
    links, pool = np.tile(np.arange(2 * n), (2, 1)), np.empty(4 * n, np.int32)
    _enqueue_live(links, length, state)
    graph = start, length, indices.astype(np.int32), state, links
    marks, dense = (np.full(n, -1), np.zeros(n, np.int64)), int(np.count_nonzero(state))
    tally = n - dense, 0, dense**2 / 2, dense**3 / 3, 0.0
    limits = float(max_flops), float(max_steps)
    while True:
        tally = call_interruptibly(_eliminate, *graph, *marks, pool, dense, tally, *limits)
        left, used, entries, flops, steps = tally
        if flops > max_flops or (left and steps > max_steps):
            return Fill(np.inf, np.inf, steps)
        if not left:
            return Fill(entries, flops, steps)
        pool, full = np.empty(2 * len(pool), np.int32), pool
        pool[:used] = full[:used]


@subroutine
def _enqueue(links: Any, node: Any, head: Any) -> None:
    """Insert `node` after `head` in a circular list. `links` has rows for next and previous."""
    links[0, node], links[1, node] = links[0, head], head
    links[1, links[0, head]] = node
    links[0, head] = node


@subroutine
def _dequeue(links: Any, node: Any) -> None:
    links[0, links[1, node]], links[1, links[0, node]] = links[0, node], links[1, node]


@lean_kernel
def _enqueue_live(links: np.ndarray, length: np.ndarray, state: np.ndarray) -> None:
    for node in range(len(state)):
        if state[node] == LIVE:
            _enqueue(links, node, len(state) + length[node])


@lean_kernel
def _eliminate(
    start: np.ndarray,
    length: np.ndarray,
    lists: np.ndarray,
    state: np.ndarray,
    links: np.ndarray,
    seen_by: np.ndarray,
    outside: np.ndarray,
    pool: np.ndarray,
    dense: int,
    tally: tuple[int, int, float, float, float],
    max_flops: float,
    max_steps: float,
) -> tuple[int, int, float, float, float]:
    """Eliminate nodes of least degree until none is left, `pool` is full or a limit is passed.

    Return the new `tally`: the live nodes left, the entries of `pool` used, the factor's
    entries and flops so far, and the `steps`: the entries of lists that were read. `dense` is the
    number of rows that are left until last.

    From `start`, a live node has `length` entries in `lists`: its cliques and other neighbours. A
    clique has its nodes in `pool` instead. In `links`, the live nodes of degree d form a circular
    list, whose head is n + d. `seen_by` holds the last pivot to have reached each node or clique,
    and `outside` counts its neighbours or nodes outside that pivot's clique.
    """
    n, least = len(state), 0
    left, used, entries, flops, steps = tally
    while left and flops <= max_flops and steps <= max_steps and used + n <= len(pool):
        while links[0, n + least] == n + least:
            least += 1
        pivot = links[0, n + least]
        _dequeue(links, pivot)
        # The pivot's live neighbours, direct or through older cliques, form a new clique.
        state[pivot], size = CLIQUE, 0
        for at in range(start[pivot], start[pivot] + length[pivot]):
            entry = uint64(lists[at])
            nodes, first, count = lists, at, 1
            if state[entry] == CLIQUE:
                nodes, first, count, state[entry] = pool, start[entry], length[entry], GONE
            for slot in range(uint64(first), uint64(first + count)):
                other = uint64(nodes[slot])
                if state[other] == LIVE and seen_by[other] != pivot:
                    pool[used + size], seen_by[other] = other, pivot
                    size += 1

        # Count, for each older clique that touches the new one, its nodes outside the new one.
        for k in range(used, used + size):
            node = np.int64(pool[k])
            _dequeue(links, node)
            steps += length[node] + 4
            for slot in range(uint64(start[node]), uint64(start[node] + length[node])):
                entry = uint64(lists[slot])
                if state[entry] == CLIQUE:
                    before = outside[entry] if seen_by[entry] == pivot else length[entry]
                    outside[entry], seen_by[entry] = before - 1, pivot
        # Prune each member's list, and sum its neighbours outside: an upper bound on its degree.
        outside[pivot] = kept = 0
        for k in range(used, used + size):
            node = np.int64(pool[k])
            end, outside[node] = start[node], 0
            for slot in range(uint64(start[node]), uint64(start[node] + length[node])):
                entry = uint64(lists[slot])
                is_other_node = state[entry] == LIVE and seen_by[entry] != pivot
                if is_other_node or (state[entry] == CLIQUE and outside[entry]):
                    outside[node] += 1 if is_other_node else outside[entry]
                    lists[end] = entry
                    end += 1
            lists[end], length[node] = pivot, end + 1 - start[node]
            if outside[node]:
                pool[used + kept] = node
                kept += 1
            else:  # It has no neighbour outside the clique, so it is eliminated too.
                state[node] = GONE
        for column in range(kept + dense, size + dense + 1):
            left, entries, flops = left - 1, entries + column, flops + float(column) * column
        start[pivot], length[pivot], used = used, kept, used + kept
        for k in range(used - kept, used):
            node = np.int64(pool[k])
            degree = min(kept - 1 + outside[node], left - 1)
            _enqueue(links, node, n + degree)
            least = min(least, degree)
        if flops + float(kept) * kept * kept / 3 > max_flops:  # The clique is yet to be factored.
            flops = np.inf
    return left, used, entries, flops, steps
