"""Registering a family, and generating its graphs or matrices."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import scipy.sparse as sp

from kfbench.inputs.objects import as_graph
from kfbench.inputs.symmetric import Symmetric, with_spectrum
from kfbench.matrices.graph import MAX_NODES, Graph, with_closed_form
from kfbench.support.errors import (
    InputError,
    InputWarning,
    Seed,
    finite_list,
    seed_from,
    whole_number,
)
from kfbench.support.registry import Registry, check_name

Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Family:
    """A registered generator of graphs or matrices. `family` describes the fields."""

    name: str
    generate: Callable[..., Any]
    eigenvalues: Callable[..., np.ndarray] | None
    check: Callable[..., object] | None

    @property
    def is_random(self) -> bool:
        return _takes_rng(self.generate)

    @property
    def options(self) -> dict[str, inspect.Parameter]:
        """The generator's parameters other than `n` and `rng`."""
        parameters = inspect.signature(self.generate).parameters
        return {name: p for name, p in parameters.items() if name not in ("n", "rng")}

    def check_options(self, n: int, options: dict[str, Any]) -> None:
        """Raise an InputError for an invalid size or option, without generating the graph."""
        whole_number("n", n, most=MAX_NODES)
        named = {name: p for name, p in self.options.items() if p.kind != p.VAR_KEYWORD}
        # A generator with **kwargs accepts any option.
        for name in options.keys() - named.keys() if named == self.options else ():
            choices = f"its options are {', '.join(named)}" if named else "it has none"
            raise InputError(f"the family {self.name} has no option {name!r}; {choices}")
        for name in named.keys() - options.keys():
            if named[name].default is inspect.Parameter.empty:
                raise InputError(f"the family {self.name} needs the option {name!r}")
        if self.check is not None:
            self.check(n=n, **{name: p.default for name, p in named.items()} | options)


FAMILIES: Registry[Family] = Registry("family", "kfbench.families")


def family(
    name: str,
    *,
    eigenvalues: Callable[..., np.ndarray] | None = None,
    check: Callable[..., object] | None = None,
) -> Callable[[Function], Function]:
    """Return a decorator that registers a function as a family of graphs or matrices.

    The decorated function is called with keyword arguments: `n`, the number of nodes; `rng`, a
    NumPy Generator, if it has a parameter of that name; and its own options. It returns anything
    that `as_graph` accepts, or a Symmetric matrix of any kind. A random family must draw only from
    `rng`.

    Parameters
    ----------
    name : str
        The family's name in `make_graph` and in specs. It may replace an earlier plug-in's family,
        but not a built-in one.
    eigenvalues : callable, optional
        Returns all eigenvalues of the plain Laplacian, or of the Symmetric matrix, in closed form
        and in any order. The benchmark then has an exact reference at any size. It is called with
        `n` and the options that the caller gave. If it has a parameter `rng`, that is a Generator
        in the state in which the family got its own, so the same draws give the same numbers.
    check : callable, optional
        Raises InputError if the arguments are invalid. It is called with `n` and every option,
        defaults included, so that a bad spec is rejected before any of its tasks runs.

    Returns
    -------
    callable
        A decorator, which returns the function unchanged.

    Raises
    ------
    InputError
        If `name` is not a printable string, or is reserved by kfbench.

    Examples
    --------
    >>> import networkx as nx
    >>> import kfbench
    >>> @kfbench.family("complete", eigenvalues=lambda n: [0] + [n] * (n - 1))
    ... def complete(n):
    ...     return nx.complete_graph(n)
    >>> kfbench.make_graph("complete", 4).n_edges
    6
    >>> import numpy as np
    >>> @kfbench.family("reflection", eigenvalues=lambda n: [-1] + [1] * (n - 1))
    ... def reflection(n):
    ...     return kfbench.Symmetric(np.eye(n) - 2 / n)
    >>> kfbench.make_graph("reflection", 3).closed_form
    array([-1.,  1.,  1.])
    """
    check_name(name)

    def register(generate: Function) -> Function:
        FAMILIES.add(name, Family(name, generate, eigenvalues, check), generate.__module__)
        return generate

    return register


def make_graph(family: str, n: int, *, seed: Seed = None, **options: Any) -> Any:
    """Generate a graph, or a symmetric matrix, from a built-in or registered family.

    Parameters
    ----------
    family : str
        A plug-in's name, or one of these, shown with their options and defaults:

        - "grid", "grid3d", "hypercube": lattices, with spectra in closed form.
        - "er": Erdős–Rényi [1]_, with a mean `degree` (20) or a `density`, which is degree / n.
        - "ba": Barabási–Albert [2]_, with `degree` (20) or `density`.
        - "ba-path": the Cartesian product of a path and a "ba" graph of `base_nodes` (up to 1,000)
          and `degree` (4). It has hubs, and a spectrum in closed form.
        - "ws": Watts–Strogatz [3]_, with `degree` (20) and `rewiring` (0.1).
        - "sbm": stochastic block model, with `degree` (20), `blocks` (4) and `mixing` (0.1).
        - "geometric": random geometric graph in the unit square, with `degree` (20).
        - "kernel": Gaussian weights on random points, with `bandwidth` (0.2), `dimensions` (3).
        - "lift": a random cyclic lift, whose spectrum the method "exact" finds at any size. Its
          `base` ("ba") is a family's name, a graph file's path or a Graph. A generated base has
          `base_nodes` (up to 400) and `degree` (6). `shuffle` (True) numbers the nodes at random.
        - "test-matrix": a Symmetric operator with random eigenvectors. Its `spectrum` is "gaussian"
          (the default), "uniform", "low-rank", "power-law", "inverse", "gapped", "spiked" or
          "hessian".
        - "test-hamiltonian": a stored Symmetric matrix, -Δ + V on a periodic cubic lattice.
    n : int
        The number of nodes or rows. A lattice rounds it to a square, a cube or a power of 2, and
        a lift or a product to a multiple of its base's size.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same graph. By default each call gives a new one.
    **options
        The family's own options.

    Returns
    -------
    Graph or Symmetric
        A Symmetric matrix if the family returns one, unless that is recognised as the Laplacian of
        a Graph. Its `closed_form` holds the eigenvalues, if the family knows them.

    Raises
    ------
    InputError
        If the family is unknown, or `n` or an option is invalid for it.

    References
    ----------
    .. [1] E. N. Gilbert, "Random graphs", Ann. Math. Statist. 30, 1141 (1959).
    .. [2] A.-L. Barabási and R. Albert, "Emergence of scaling in random networks",
       Science 286, 509 (1999).
    .. [3] D. J. Watts and S. H. Strogatz, "Collective dynamics of 'small-world' networks",
       Nature 393, 440 (1998).

    Examples
    --------
    >>> import kfbench
    >>> graph = kfbench.make_graph("ba", n=100, degree=4, seed=0)
    >>> graph.n_nodes, graph.n_edges
    (100, 196)
    >>> kfbench.make_graph("grid", n=10).n_nodes
    9
    """
    chosen = FAMILIES.get(family)
    chosen.check_options(n, options)
    options["n"] = int(n)
    seed = seed_from(seed)
    made = _call(chosen.generate, options, seed)
    is_matrix = isinstance(made, Symmetric) and made.graph is None
    if not is_matrix:
        made = _as_graph(made, family)
    if chosen.eigenvalues is None:
        return made
    values = finite_list("eigenvalues", _call(chosen.eigenvalues, options, seed))
    size, unit = (made.n, "rows") if is_matrix else (made.n_nodes, "nodes")
    if len(values) != size:
        raise InputError(f"{family} gives {len(values)} eigenvalues for {size} {unit}")
    return with_spectrum(made, values) if is_matrix else with_closed_form(made, values)


def _as_graph(made: Any, family: str) -> Graph:
    """Read what a family made as a graph. An array with a diagonal may be meant as a matrix."""
    graph, is_array = as_graph(made), sp.issparse(made) or isinstance(made, np.ndarray)
    if is_array and made.shape == (graph.n_nodes,) * 2 and made.diagonal().any():
        warnings.warn(
            f"the family {family} returns an array, which is read as a graph's adjacency matrix. "
            "For the array's own spectrum, return kfbench.Symmetric of it",
            InputWarning,
            stacklevel=3,
        )
    return graph


def _call(function: Callable[..., Any], arguments: dict[str, Any], seed: int) -> Any:
    """Call a function of a family, with a new Generator from `seed` if it takes `rng`."""
    if _takes_rng(function):
        return function(**arguments, rng=np.random.default_rng(seed))
    return function(**arguments)


def _takes_rng(function: Callable[..., Any]) -> bool:
    try:
        return "rng" in inspect.signature(function).parameters
    except ValueError:  # A compiled function may have no signature.
        return False
