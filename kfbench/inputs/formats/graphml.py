"""GraphML. NetworkX's reader gives no line numbers, and ignores the defaults of keys."""

import re

import numpy as np

from kfbench.inputs.attributes import AttributedGraph
from kfbench.inputs.edges import RawEdges
from kfbench.inputs.formats import xml
from kfbench.inputs.options import Options
from kfbench.support.errors import InputError


def read(data: bytes, options: Options) -> RawEdges:
    document = _Document()
    xml.parse(data, document.start, document.end, document.text.append)
    # igraph makes up the ids n0, n1 and so on, and keeps the names in an attribute.
    ids = document.graph.numbers
    labels = [document.names.get(node) for node in ids if re.fullmatch(r"n\d+", node)]
    return document.graph.raw_edges(options, labels, np.array(document.undirected, dtype=bool))


class _Document:
    """The state of the XML parse. Nested graphs are flattened into one."""

    def __init__(self) -> None:
        self.graph = AttributedGraph()
        self.open: list[tuple[str, dict[str, str]]] = []
        self.text: list[str] = []
        self.key_names: dict[str | None, str] = {}
        self.defaults: dict[str, str] = {}
        self.names: dict[str | None, str] = {}
        self.undirected: list[bool] = []
        self.has_graph = False

    def start(self, tag: str, attributes: dict[str, str], line: int) -> None:
        parent, of_parent = self.open[-1] if self.open else (None, {})
        self.open.append((tag, attributes))
        self.text.clear()
        match parent, tag:
            case None, _ if tag != "graphml":
                advice = "if it is a server's error message, download again"
                raise InputError(f"line {line}: this XML is <{tag:.40}>, not GraphML: {advice}")
            case "graphml", "key":
                key = attributes.get("id")
                self.key_names[key] = attributes.get("attr.name", key or "")
            case "graphml", "graph":
                if self.has_graph:
                    raise InputError(f"line {line}: a second graph; keep one graph in a file")
                self.has_graph = True
            case "graph", "node":
                self.graph.add_node(attributes.get("id"), line)
            case "graph", "edge":
                self.graph.add_edge(attributes.get("source"), attributes.get("target"), line)
                usual = "true" if of_parent.get("edgedefault") == "directed" else "false"
                self.undirected.append(attributes.get("directed", usual) == "false")
                inline = {"weight": attributes["weight"]} if "weight" in attributes else {}
                for name, value in (self.defaults | inline).items():
                    self.graph.describe_edge(name, value)
            case "graph", "hyperedge":
                raise InputError(f"line {line}: hyperedges are not read")
            case _, "node" | "edge" if all(name != "data" for name, _ in self.open):
                raise InputError(f"line {line}: <{tag}> stands outside a <graph>")

    def end(self, _: str) -> None:
        tag, attributes = self.open.pop()
        parent, of_parent = self.open[-1] if self.open else ("", {})
        name = self.key_names.get(key := attributes.get("key", ""), key)
        if (parent, tag) == ("edge", "data") and self.open[-2][0] == "graph":
            self.graph.describe_edge(name, "".join(self.text))
        elif (parent, tag, name) == ("node", "data", "name"):
            self.names[of_parent.get("id")] = "".join(self.text).strip()
        elif (parent, tag) == ("key", "default") and of_parent.get("for", "all") in ("edge", "all"):
            self.defaults[self.key_names.get(of_parent.get("id"), "")] = "".join(self.text)
