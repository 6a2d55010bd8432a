"""Graphs, public data, and exact answers that owe nothing to kfbench's estimators."""

import os
import subprocess
import sys
import time
import tomllib
import warnings
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from unittest.mock import patch

import networkx as nx
import numpy as np
import pytest
from click.testing import CliRunner

import kfbench
from kfbench.bench.run.runners import Runner
from kfbench.bench.specs.downloads import Download
from kfbench.bench.specs.reading import read_spec
from kfbench.bench.tasks.shipped import shipped_eigenvalues
from kfbench.cli import cli
from kfbench.estimators import costs
from kfbench.estimators.exact import dense_eigenvalues
from kfbench.estimators.problem import Problem
from kfbench.matrices.laplacian import Laplacian
from kfbench.support.machine import cache_folder

ROOT = Path(__file__).parents[1]
COMMAND = [sys.executable, "-m", "kfbench"]
PUBLIC_FILES = tomllib.loads((ROOT / "tests/public_files.toml").read_text(encoding="utf-8"))
# Where `make data` downloads to. It is read on import, before the tests get a cache of their own.
USER_CACHE = cache_folder()


def local_copy(url, sha256):
    """Return a public file from $KFBENCH_DATA or the user's cache, or else skip the test."""
    with patch.dict(os.environ, KFBENCH_CACHE=str(USER_CACHE)):
        path = Download(url, sha256, None, {}).locate(may_fetch=False)
    if path is None:
        pytest.skip("needs public data: run `make data`, or set KFBENCH_DATA to a folder with it")
    return path


def shared_graph(name):
    """Return the path of a graph or a matrix that public_files.toml lists."""
    entry = (PUBLIC_FILES["graphs"] | PUBLIC_FILES["matrices"])[name]
    return local_copy(entry["url"], entry["sha256"])


@cache
def shared_matrix(name):
    """Return one of the public matrices, and its eigenvalues."""
    matrix = kfbench.read_matrix(shared_graph(name), PUBLIC_FILES["matrices"][name]["matrix"])
    return matrix, np.linalg.eigvalsh(matrix.matrix().toarray())


def weighted_graph(n=30, p=0.2, seed=0):
    """Return a dense adjacency matrix with uneven weights. Its last node is isolated."""
    rng = np.random.default_rng(seed)
    upper = np.triu((rng.random((n, n)) < p) * rng.lognormal(size=(n, n)), 1)
    upper[:, -1] = 0
    return upper + upper.T


def dense_laplacian(adjacency, normalized=False):
    if isinstance(adjacency, nx.Graph):
        adjacency = nx.to_numpy_array(adjacency)
    degrees = adjacency.sum(axis=1)
    scale = np.where(degrees > 0, degrees, 1) ** -0.5 if normalized else np.ones(len(degrees))
    return scale[:, None] * (np.diag(degrees) - adjacency) * scale


def eigenvalues(adjacency, normalized=False):
    return np.linalg.eigvalsh(dense_laplacian(adjacency, normalized))


def exact_cdf(values, thresholds):
    return (np.asarray(values) <= np.asarray(thresholds)[:, None] + 1e-9).mean(axis=1)


def kfbench_command(*arguments, **options):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, **options)


def in_this_process(*arguments):
    """Invoke the command with no child process, which would take a second or two to start."""
    with patch("kfbench.bench.run.runners.ChildRunner", lambda *_: Runner()):
        return CliRunner().invoke(cli, [*map(str, arguments)], catch_exceptions=False)


def wait_for(condition, seconds=120):
    """Return the first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the awaited event never came"
        time.sleep(0.05)
    return value


@contextmanager
def draft_figures():
    """Draw all of each figure, but with few pixels, no layout and no embedded TrueType font."""
    import matplotlib as mpl

    from kfbench.spectra import style

    save = style.save

    def save_draft(figure, *arguments):
        figure.set_layout_engine("none")
        with mpl.rc_context({"savefig.dpi": 30, "pdf.fonttype": 3}):
            save(figure, *arguments)

    with patch.object(style, "save", save_draft):
        yield


def slower_machine(factor):
    """Raise the cost model's times, so that a smaller graph takes the route of a large one."""
    times = {name: factor * value for name, value in vars(costs).items() if name.startswith("PER_")}
    return patch.multiple(costs, **times)


def with_twins():
    """Leaves on two hubs, a clique hung on a node, three small components, isolated nodes."""
    graph = nx.gnp_random_graph(90, 0.15, seed=0)
    graph.add_edges_from((hub, f"leaf {hub} {i}") for hub in (0, 1) for i in range(20))
    graph.add_edges_from(nx.complete_graph([2, *"abcde"]).edges, weight=0.7)
    graph.add_edges_from(["xy", "uv", "vw", "wu", "fg", "gh", "hi"])
    graph.add_nodes_from("pq")
    return graph


def gasket(level):
    """Return the Sierpinski gasket, and its normalised eigenvalues by spectral decimation."""
    corners = np.array([[[0, 0], [1, 0], [0, 1]]])
    spectrum = {0.0: 1, 6.0: 2}  # Four times the eigenvalues, with their multiplicities.
    for k in range(1, level + 1):
        corners = np.concatenate([corners + step for step in 2 ** (k - 1) * corners[0]])
        finer = {0.0: 1, 6.0: (3**k + 3) // 2, 5.0: (3 ** (k - 1) - 1) // 2}
        for value, count in list(spectrum.items())[1:]:
            for sign in (1,) if value == 6 else (1, -1):
                finer[(5 + sign * (25 - 4 * value) ** 0.5) / 2] = count
        spectrum = finer
    triangles = [[*map(tuple, triangle)] for triangle in corners.tolist()]
    graph = nx.Graph((each[i - 1], each[i]) for each in triangles for i in range(3))
    return kfbench.as_graph(graph), np.sort(np.repeat([*spectrum], [*spectrum.values()])) / 4


def low_end(values):
    """Return ten points between eigenvalues, with from 40 to n/40 below, and those numbers."""
    ranks = np.geomspace(40, len(values) / 40, 10).astype(int)
    counts = np.searchsorted(values, values[ranks] * (1 + 1e-9))
    return (values[counts - 1] + values[counts]) / 2, counts


def bulk(values):
    """Return points just above the 39 quantiles of sorted eigenvalues, and the CDF there."""
    at = values[np.ceil(np.arange(1, 40) * len(values) / 40).astype(int) - 1] + 1e-9 * values[-1]
    return at, np.searchsorted(values, at) / len(values)


def less(values, taken):
    """Return the eigenvalues less some, which must be among them."""
    rest = list(values)
    for value in taken:
        assert rest.pop(np.abs(np.subtract(rest, value)).argmin()) == pytest.approx(value, abs=1e-9)
    return np.array(rest)


def shared_network(name, normalized):
    """Return a network of the spec `real`, and its eigenvalues: shipped, or else computed."""
    download = next(each.download for each in read_spec("real").families if each.label == name)
    with warnings.catch_warnings(action="ignore"):
        graph = kfbench.read_graph(local_copy(download.url, download.sha256), weight=None)
    values = shipped_eigenvalues(matrix := Laplacian(graph, normalized))
    return graph, dense_eigenvalues(Problem(matrix)) if values is None else values


@cache
def default_estimate(name, normalized):
    """Return what the default method and budget make of a network, and its eigenvalues."""
    graph, values = shared_network(name, normalized)
    return kfbench.estimate(graph, normalized=normalized, seed=0), values
