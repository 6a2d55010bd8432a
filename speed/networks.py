"""Score the default on real networks: python speed/networks.py.

The files are found in the folder $KFBENCH_DATA, or else downloaded once.
"""

import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from common import Network, bulk_points, networks, print_table, true_eigenvalues, uncached
from fetch_data import public_files
from threadpoolctl import threadpool_limits

import kfbench
from kfbench.bench.specs.downloads import Download
from kfbench.bench.tasks.timing import timed
from kfbench.inputs.objects import as_matrix

SEEDS = 3
SMOOTHINGS = ("linear", "adaptive")


def bulk_error(spectrum: kfbench.Spectrum, values: np.ndarray) -> float:
    at, truth = bulk_points(values)
    return 100 * np.abs(spectrum.cdf(at) - truth).mean()


def score(network: Network, normalized: bool) -> tuple[str, dict[str, float]]:
    """Return the method that auto takes, and means over the seeds."""
    values, rows = network.eigenvalues[normalized], []
    at, truth = bulk_points(values)
    for seed in range(SEEDS):
        estimate = partial(kfbench.estimate, network.graph, seed=seed, normalized=normalized)
        with uncached():
            spectrum, seconds = timed(estimate)
        assert spectrum.count(0, 0) == np.count_nonzero(values < 1e-9)
        low, high = spectrum.interval(at)
        row = {
            "seconds": seconds,
            "bulk error": bulk_error(spectrum, values),
            "coverage": 100 * np.mean((low - 1e-12 <= truth) & (truth <= high + 1e-12)),
            "width": 100 * np.mean(high - low),
        }
        for method in ("slq-deflated", "slq"):
            brief = estimate(method, order=50, samples=8)
            row[f"`{method}`"] = bulk_error(brief, values)
        rows.append(row)
    return spectrum.method, {name: float(np.mean([r[name] for r in rows])) for name in rows[0]}


def report(title: str, scores: dict[str, tuple[str, dict[str, float]]]) -> None:
    columns = {"takes": {name: f"`{method}`" for name, (method, _) in scores.items()}}
    for column in next(iter(scores.values()))[1]:
        values = {name: row[column] for name, (_, row) in scores.items()}
        values["mean"] = float(np.mean(list(values.values())))
        digits = {"bulk error": 3, "coverage": 0, "seconds": 1}.get(column, 2)
        columns[column] = {name: f"{value:.{digits}f}" for name, value in values.items()}
    print_table(title, columns)


def compare_smoothings(loaded: list[Network], order: int) -> dict[str, str]:
    """Score slq-deflated with one probe, on the plain Laplacians."""

    def error(network: Network, smoothing: str) -> float:
        given: dict[str, Any] = {"order": order, "samples": 1, "options": {"smoothing": smoothing}}
        runs = (kfbench.estimate(network.graph, "slq-deflated", seed=s, **given) for s in range(10))
        return float(np.mean([bulk_error(each, network.eigenvalues[False]) for each in runs]))

    linear, adaptive = (np.array([error(each, s) for each in loaded]) for s in SMOOTHINGS)
    return {
        "Linear smoothing": f"{linear.mean():.2f}",
        "Adaptive smoothing": f"{adaptive.mean():.2f}",
        "Networks on which adaptive is better": f"{(adaptive < linear).sum()} of {len(loaded)}",
    }


def score_matrix(download: Download) -> dict[str, str]:
    matrix = download.read()
    values, cells = true_eigenvalues(as_matrix(matrix)), {}
    for method in ("auto", "inertia", "slq-inertia", "slq-deflated", "slq", "poly", "forests"):
        with uncached():
            runs = [timed(partial(kfbench.estimate, matrix, method, seed=s)) for s in range(SEEDS)]
        error = np.mean([bulk_error(spectrum, values) for spectrum, _ in runs])
        taken = f", by `{runs[0][0].method}`" * (method == "auto")
        seconds = runs[0][1] if method == "auto" else min(time for _, time in runs)
        cells[f"`{method}`"] = f"{error:.2f} ({seconds:.2g} s{taken})"
    return cells


if __name__ == "__main__":
    warnings.simplefilter("ignore", kfbench.InputWarning)
    loaded, files = networks(), public_files("matrices")
    with threadpool_limits(1):
        score(loaded[0], False)  # It loads the kernels.
        for normalized, title in enumerate(("Laplacian", "Normalised")):
            report(title, {each.name: score(each, bool(normalized)) for each in loaded})
        smoothings = {f"p = {p}": compare_smoothings(loaded, p) for p in (16, 50, 150)}
        print_table("Bulk error, one probe", smoothings)
        matrices = {Path(name).stem: score_matrix(each) for name, each in files.items()}
        print_table("Bulk error", matrices)
