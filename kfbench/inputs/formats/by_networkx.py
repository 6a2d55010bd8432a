"""The formats that NetworkX parses: node-link JSON, adjacency lists, SIF, graph6 and sparse6.

Each file is checked against the limits first. It is parsed as a directed multigraph, so that
NetworkX does not silently merge edges.
"""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from kfbench.inputs.attributes import Attributes, best_names, dictionaries, with_weights
from kfbench.inputs.edges import RawEdges, each_edge_once
from kfbench.inputs.limits import check_depth, check_nodes
from kfbench.inputs.nodes import in_numeric_order, split_bipartite
from kfbench.inputs.objects import networkx_edges
from kfbench.inputs.options import NO_COMMENTS, Options
from kfbench.inputs.text.lines import lines
from kfbench.inputs.text.rows import Sheet
from kfbench.support.errors import InputError

HEADING = rb"#[^\n]*+\n# GMT \w{3} \w{3} "  # what NetworkX writes above an adjacency list
_NETWORKX_BYTES_PER_NODE = 1024
# Rows are split here and rejoined with NUL, which the text cannot contain, for NetworkX to parse.
_SPLIT = {"delimiter": "\0", "comments": "\0\0\0"}
_JSON_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"')


def read_graph6(data: bytes, options: Options) -> RawEdges:
    """Read graph6, or sparse6, which starts with a colon."""
    codes = re.sub(rb">>(graph|sparse)6<<", b"", data).split()
    if not all(re.fullmatch(rb":?[?-~]+", code) for code in codes):
        raise InputError("this is not graph6 or sparse6, whose characters run from ? to ~")
    if len(codes) != 1:
        raise InputError(f"the file holds {len(codes):,} graphs, one a line; keep one in a file")
    with _networkx("graph6 or sparse6") as nx:
        n_nodes, _ = nx.readwrite.graph6.data_to_n([c - 63 for c in codes[0].lstrip(b":")[:8]])
        check_nodes(n_nodes, "line 1", _NETWORKX_BYTES_PER_NODE)
        parse = nx.from_sparse6_bytes if codes[0].startswith(b":") else nx.from_graph6_bytes
        return networkx_edges(parse(codes[0]), None)


def read_json(data: bytes, options: Options) -> RawEdges:
    marks = np.frombuffer(re.sub(rb"[^][{}]+", b"", _JSON_STRING.sub(b"", data)), np.uint8)
    check_depth(int(np.where(np.isin(marks, list(b"[{")), 1, -1).cumsum().max(initial=0)), "JSON")
    try:
        document = json.loads(data)
    except ValueError as error:
        raise InputError(f"bad JSON: {error!s:.100}") from None
    if not (isinstance(document, dict) and document.keys() & {"links", "edges"}):
        start = f"{json.dumps(document):.80}"
        raise InputError(f'this JSON is not a node-link graph, with "links" or "edges": {start}')
    nodes = document.get("nodes", [])
    edges = document["links" if "links" in document else "edges"]
    with _networkx("node-link JSON") as nx:
        edges = [{k: v for k, v in edge.items() if k != "key"} for edge in edges]
        multigraph = {"directed": True, "multigraph": True, "nodes": nodes, "edges": edges}
        graph = nx.node_link_graph(multigraph, edges="edges")
    if nodes and len(graph) > len(nodes):
        raise InputError(f"an edge names {list(graph)[len(nodes)]!r:.40}, which is not a node's id")
    if len(graph) < len(nodes):
        raise InputError("two nodes have the same id")
    attributes: Attributes = {}
    for i, (*_, values) in enumerate(graph.edges(data=True)):
        for name, value in values.items():
            attributes.setdefault(name, {})[i] = str(value)
    raw = replace(networkx_edges(graph, None), undirected=not document.get("directed"))
    raw = with_weights(raw, attributes, options)
    has_ids = any("id" in node for node in nodes)  # D3's nodes have only names.
    labels = [name for _, name in graph.nodes("name") if not has_ids]
    return replace(raw, names=best_names(list(graph), labels))


def read_adjlist(data: bytes, options: Options) -> RawEdges:
    sheet = Sheet(data, options)
    rows = [fields for _, fields in sheet.rows(1)]
    if re.match(HEADING, data):
        _check_listed((name for row in rows for name in row if name), {row[0] for row in rows})
    return _from_lists(rows, sheet, options)


def read_sif(data: bytes, options: Options) -> RawEdges:
    """Read SIF, where a row is a source, a relation and its targets, or a single node."""
    delimiter = options.delimiter or ("\t" if b"\t" in data else " ")
    sheet = Sheet(data, replace(options, delimiter=delimiter))
    rows = list(sheet.rows(1))
    if line := next((line for line, fields in rows if len(fields) == 2), None):
        raise InputError(f"line {line}: expected a source, a relation and a target")
    return _from_lists((fields[:1] + fields[2:] for _, fields in rows), sheet, options)


def read_multiline(data: bytes, options: Options) -> RawEdges:
    """Read a multiline adjacency list: a node and its degree, then a row for each neighbour."""
    text_of, sheet = dict(lines(data)), Sheet(data, replace(options, delimiter=" "))
    texts = [text_of[line] for line, _ in sheet.rows(1)]
    texts = [re.sub(r"(?<=[\d}])\s+#\s.*", "", text).strip().rstrip(",;") for text in texts]
    # Names may hold the separator, so a row is split only before its last field.
    found = re.search(r'([,;|]) *"?\d+"?$', texts[0])
    mark = (options.delimiter or (found[1] if found else "")).strip()
    separator = re.escape(mark) or r"\s"
    row = re.compile(rf'(.+?){separator}\s*("?\{{\S+: .*|(?:(?!{separator}).)+)')
    split = (match.groups() if (match := row.fullmatch(text)) else [text] for text in texts if text)
    rows = [[re.sub(r'^"(.*)"$', r"\1", field.strip()) for field in fields] for fields in split]
    with _networkx("a multiline adjacency list") as nx:
        empty = nx.MultiDiGraph()
        joined = map("\0".join, rows)
        graph = nx.parse_multiline_adjlist(joined, create_using=empty, edgetype=str, **_SPLIT)
    # An edge list whose rows differ in length must not pass for names that hold the separator.
    heads = {fields[0] for fields in rows if fields[-1].isdigit()}
    _check_listed((name for name in graph if re.search(separator, name)), heads)
    raw = networkx_edges(graph, None)
    # Parse the dictionaries here: NetworkX silently drops one that holds np.float64(2).
    cells = (cell or "{}" for *_, cell in graph.edges(data="weight"))
    texts = [cell if cell.startswith("{") else f"{{'weight': {cell}}}" for cell in cells]
    raw = with_weights(raw, dictionaries(texts, raw.place), options)
    return each_edge_once(in_numeric_order(raw))


def _check_listed(names: Iterable[str], heads: set[str]) -> None:
    """Refuse a neighbour without a row of its own, which shows that names were split wrongly."""
    if name := next((name for name in names if name not in heads), None):
        raise InputError(
            f"{name!r:.40} starts no row, as every node in NetworkX's lists does; if names "
            "hold spaces or commas, write the file with tabs and give --delimiter tab"
        )


def _from_lists(rows: Iterable[list[str]], sheet: Sheet, options: Options) -> RawEdges:
    texts = ("\0".join(filter(None, fields)) for fields in rows)
    with _networkx("an adjacency list") as nx:
        graph = nx.parse_adjlist(texts, create_using=nx.MultiDiGraph, **_SPLIT)
    raw = in_numeric_order(networkx_edges(graph, None))
    if skipped := [line for line in sheet.ambiguous_comments if line > sheet.sample[0][0]]:
        note = f"skipped {len(skipped):,} of the lines as comments ({NO_COMMENTS} reads them)"
        raw = replace(raw, notes=(note,))
    return split_bipartite(raw) if options.bipartite else each_edge_once(raw)


@contextmanager
def _networkx(what: str) -> Iterator[Any]:
    """Yield the NetworkX module, and turn its exceptions into an InputError about `what`."""
    import networkx

    try:
        yield networkx
    except (InputError, MemoryError):
        raise
    except Exception as error:  # NetworkX raises many types of exception on bad input.
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)
        raise InputError(f"cannot read this as {what}: {cause.replace(chr(0), ' '):.200}") from None
