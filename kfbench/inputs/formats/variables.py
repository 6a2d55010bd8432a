"""Choosing the matrix among the variables of a MATLAB or NumPy file."""

from collections.abc import Mapping
from typing import Any

from kfbench.inputs.edges import RawEdges
from kfbench.inputs.limits import check_nodes
from kfbench.inputs.objects import matrix_edges
from kfbench.inputs.options import TWO_SIDES, Options
from kfbench.support.errors import InputError

_AS_EDGES = "if it lists edges, load it in Python and call kfbench.as_graph(array, edges=True)"


def variable_edges(variables: Mapping[str, Any], options: Options) -> RawEdges:
    """Read the variable that was asked for, or else the only square matrix."""
    if {"format", "tree"} <= variables.keys() and variables["tree"].ndim == 1:
        raise InputError("this is a saved spectrum, not a graph: kfbench.load_spectrum opens it")
    flat = {name: a.shape for name, a in variables.items() if a.ndim == 2}
    square = [name for name, (m, n) in flat.items() if m == n or options.bipartite]
    square = [name for name in square if max(flat[name]) > 1] or square
    name = options.variable
    if name is None and "Problem.A" in variables:
        name = "Problem.A"  # SuiteSparse keeps other matrices beside it.
    elif name is None and 1 in (len(square), len(variables)):
        name = (square or list(variables))[0]
    if name is None or name not in variables:
        shapes = ", ".join(f"{key!r:.40} {variables[key].shape}" for key in square or variables)
        raise InputError(f"--variable must name a square matrix; found {shapes or 'none':.300}")
    matrix = variables[name]
    sides = set(flat.get(name, ()))
    if len(sides) == 2 and sides & {2, 3} and not options.bipartite:
        raise InputError(f"the matrix is not square, but {matrix.shape}: {_AS_EDGES}; {TWO_SIDES}")
    check_nodes(max(matrix.shape, default=1), f"variable {name!r:.40}")
    return matrix_edges(matrix, options.weighted, bool(options.bipartite))
