"""Score the default and forests-joint on the large networks: python speed/large_networks.py.

The truth is the exact counts that ship with kfbench. The files are found in the folder
$KFBENCH_DATA, or else downloaded once.
"""

import warnings
from functools import partial
from typing import Any

import numpy as np
from common import matvec, print_table, race
from fetch_data import real_networks
from threadpoolctl import threadpool_limits

import kfbench
from kfbench.bench.tasks.counts import shipped_counts
from kfbench.matrices.laplacian import Laplacian

SEEDS = 4
# Each column's format. All but the time and the widest interval are in per cent.
FORMATS = {
    "matvecs": ".0f",
    "bulk error": ".3f",
    "width": ".2f",
    "coverage": ".0f",
    "low-end error": ".1f",
    "widest": ".2f",
    "low-end coverage": ".0f",
}


def scores(spectrum: kfbench.Spectrum, counts: Any) -> list[float]:
    """Return the columns of FORMATS, but for the first. The networks are connected."""
    row, n = [], spectrum.n_nodes
    for kind in ("bulk", "low"):
        at, truth = counts.of(kind)
        low, high = n * np.array(spectrum.interval(at))
        scale = n if kind == "bulk" else truth - 1
        error, widths = np.abs(n * spectrum.cdf(at) - truth) / scale, (high - low) / scale
        is_covered = (low <= truth + 1e-6) & (truth <= high + 1e-6)
        width = 100 * widths.mean() if kind == "bulk" else widths.max()
        row += [100 * error.mean(), width, 100 * is_covered.mean()]
    return row


def measure(graph: kfbench.Graph, normalized: bool) -> dict[str, np.ndarray]:
    """Return each method's median time, and its mean scores."""
    matrix = Laplacian(graph, normalized)
    counts: Any = shipped_counts(matrix)
    estimate = partial(kfbench.estimate, graph, normalized=normalized)
    joint = partial(
        estimate, "forests-joint", order=4, samples=2, thresholds=counts.of("low")[0][0]
    )
    jobs = {
        "matvec": matvec(matrix),
        "auto": lambda seed: estimate(seed=seed),
        "forests-joint": lambda seed: joint(seed=seed),
    }
    times, results = race(jobs, SEEDS, warm=False)
    rows = {}
    for name in ("auto", "forests-joint"):
        means = np.mean([scores(spectrum, counts) for spectrum in results[name]], axis=0)
        rows[name] = np.append(times[name] / times["matvec"], means)
    return rows


if __name__ == "__main__":
    warnings.simplefilter("ignore", kfbench.InputWarning)
    measured = {}
    with threadpool_limits(1):
        for network, download in real_networks("real-large").items():
            graph = kfbench.as_graph(download.read())
            measured[network] = measure(graph, False)
            measured[f"{network}, normalised"] = measure(graph, True)
    for method in ("auto", "forests-joint"):
        columns = {
            column: {network: format(rows[method][k], form) for network, rows in measured.items()}
            for k, (column, form) in enumerate(FORMATS.items())
        }
        print_table(f"`{method}`", columns)
