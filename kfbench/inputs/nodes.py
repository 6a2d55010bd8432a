"""The order of the nodes, and the options `bipartite` and `n_nodes`, which change the node set."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count, islice
from typing import Any

import numpy as np

from kfbench.inputs.edges import RawEdges, counted
from kfbench.inputs.limits import check_nodes
from kfbench.inputs.text.numerals import is_count
from kfbench.support.errors import InputError, whole_number

NodeNames = Sequence[object] | np.ndarray


def bipartite_edges(raw: RawEdges, left: NodeNames, right: NodeNames) -> RawEdges:
    """Return a bipartite graph, with sources that index `left` and targets that index `right`."""
    check_nodes(len(left) + len(right), "the two sides")
    names = [f"left {name}" for name in left] + [f"right {name}" for name in right]
    raw = replace(raw, n_nodes=len(names), names=names, target=raw.target + len(left))
    return replace(raw, listed="edges", undirected=True)


def split_bipartite(raw: RawEdges) -> RawEdges:
    """Return a bipartite graph, in which a source and a target of one name are different nodes."""
    names = np.fromiter(range(raw.n_nodes) if raw.names is None else raw.names, object)
    left, source = np.unique(raw.source, return_inverse=True)
    right, target = np.unique(raw.target, return_inverse=True)
    return bipartite_edges(replace(raw, source=source, target=target), names[left], names[right])


def in_numeric_order(raw: RawEdges) -> RawEdges:
    """Sort nodes whose names are all whole numbers. Others stay in order of appearance."""
    names = raw.names
    if not isinstance(names, list) or not all(map(is_count, names)):
        return raw
    order = sorted(range(len(names)), key=[int(name) for name in names].__getitem__)
    rank = np.argsort(order).astype(np.int32)
    names = [names[node] for node in order]
    return replace(raw, source=rank[raw.source], target=rank[raw.target], names=names)


def with_gaps_noted(raw: RawEdges, counts_from_zero: bool) -> RawEdges:
    """Add a note if the names count the nodes but skip a few, so that later rows have shifted."""
    names: Any = raw.names
    if (
        names is None
        or not len(names)
        or not (isinstance(names, np.ndarray) or all(map(is_count, names)))
    ):
        return raw
    least, most = int(names[0]), int(names[-1])
    size = most + 1 - (least == 1 and not counts_from_zero)
    if least < 0 or not len(names) < size <= 2 * len(names):
        return raw
    skipped = counted("left out {} id{} that no edge has", size - len(names))
    return raw.with_notes(f"{skipped}, so later nodes move up (n_nodes={size} keeps every id)")


def with_nodes(raw: RawEdges, n_nodes: int | None) -> RawEdges:
    """Add isolated nodes. Names that count from 0 or from 1 have their gaps filled."""
    if n_nodes is None or (n_nodes := whole_number("n_nodes", n_nodes)) == raw.n_nodes:
        return raw
    if n_nodes < raw.n_nodes:
        raise InputError(f"n_nodes is {n_nodes:,}, but there are {raw.n_nodes:,} nodes already")
    check_nodes(n_nodes, "n_nodes")
    note = counted("added {} isolated node{}", n_nodes - raw.n_nodes)
    names = list(map(str, range(raw.n_nodes) if raw.names is None else raw.names))
    raw = replace(raw, n_nodes=n_nodes).with_notes(note)
    if all(is_count(name) and name == str(int(name)) and int(name) <= n_nodes for name in names):
        ids = np.array(names, dtype=np.int64)
        first = int(ids.max(initial=0) == n_nodes)
        if len(set(names)) == len(names) and (ids >= first).all():
            source, target = ids[raw.source] - first, ids[raw.target] - first
            return replace(raw, source=source, target=target, names=range(first, first + n_nodes))
    taken = set(names)
    spare = (name for k in count(1) if (name := f"isolated {k}") not in taken)
    return replace(raw, names=[*names, *islice(spare, n_nodes - len(names))])
