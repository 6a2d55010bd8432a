"""A graph family of your own. Try `kfbench check examples/wheel_family.py`."""

import networkx as nx
import numpy as np

import kfbench


def eigenvalues(n: int) -> np.ndarray:
    rim = 3 - 2 * np.cos(2 * np.pi * np.arange(1, n - 1) / (n - 1))
    return np.append([0, n], rim)


# The closed form is optional. A random family takes `rng` after `n`, and then its own options.
@kfbench.family("wheel", eigenvalues=eigenvalues)
def wheel(n: int) -> nx.Graph:
    """A hub joined to every node of a cycle."""
    return nx.wheel_graph(n)
