"""Scoring one configuration's raw estimates into a row of the summary table."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from kfbench.bench.question import Question
from kfbench.bench.tasks.estimates import WORK_COUNTERS
from kfbench.bench.tasks.task import Result
from kfbench.bench.tasks.truth import unpacked
from kfbench.metrics.base import METRICS, Metric

# Intervals are scored only where the true CDF is further than this from 0 and from 1, so that
# trivial points in the tails do not dominate the coverage.
TAIL = 0.01
STEPS = {"matvecs": "sample", "setup_matvecs": "setup", "reconstruct_matvecs": "reconstruct"}
SCORE_COLUMNS = (
    *(error + part for error in ("error", "bulk_error") for part in ("", "_se", "_p10", "_p90")),
    *("graphs", "runs", "max_error", *STEPS, "matvecs_se", "total_matvecs_se", "seconds"),
    *(
        "matvec_seconds",
        "products_se",
        "w1",
        *WORK_COUNTERS,
        "coverage",
        "width",
        "bulk_coverage",
        "bulk_width",
    ),
    *("nodes", "edges", "reference", "reference_error", "reference_bulk_error"),
)


def score(pairs: list[tuple[Result, Result]], question: Question) -> dict[str, Any]:
    """Score one configuration, given its result and the reference's result for each graph."""
    results, references = zip(*pairs, strict=True)
    # Indexed by graph, run and point.
    at = "thresholds"
    deviations = np.abs([np.subtract(r["cdf"][at], truth["cdf"][at]) for r, truth in pairs])
    errors = {name: np.array([r["errors"][name] for r in results]) for name in results[0]["errors"]}
    row = {
        "graphs": deviations.shape[0],
        "runs": deviations.shape[1],
        **_statistics("error", deviations.mean(axis=2)),
        "max_error": deviations.max(axis=2).mean(),
        **_statistics("bulk_error", errors["bulk_error"]),
        **_times([result["seconds"] for result in results if "seconds" in result]),
        "w1": errors["w1"].mean(),
        **_statistics(question.metric, errors[question.metric]),
    }
    for name in WORK_COUNTERS:  # A count that some run does not know is blank.
        counts = [result["counts"].get(name) for result in results]
        row[name] = np.mean(counts) if all(counts) else np.nan
    if question.counts_products:
        products = np.array([result["counts"]["products"] for result in results])
        row["products_se"] = _statistics("products", products)["products_se"]
    if all("interval" in result for result in results):
        row |= _intervals(pairs, "thresholds", "") | _intervals(pairs, "bulk", "bulk_")
    return {**row, **score_references(references, question)}


def score_rung(
    errors: dict[str, float], costs: dict[str, float], matvec: float | None
) -> dict[str, Any]:
    """Score a single exploring run. Its errors and times are kept to four digits.

    Without the seconds of a `matvec`, its `costs` are counts of products.
    """
    times = {name: costs[step] / matvec if matvec else np.nan for name, step in STEPS.items()}
    row = {name: float(f"{value:.4g}") for name, value in (errors | times).items()}
    # One run has no standard errors. The columns are needed even if no rung is ever confirmed.
    row |= {f"{name}_se": np.nan for name in (*errors, "matvecs", "total_matvecs")}
    if matvec is None:
        row |= {"products": sum(costs.values()), "products_se": np.nan, "seconds": np.nan}
    return {"graphs": 1, "runs": 1, **row}


def score_references(references: Sequence[Result], question: Question) -> dict[str, Any]:
    """Return the columns that describe a row's graphs and their references."""
    row = {
        "nodes": np.mean([truth["nodes"] for truth in references]),
        "edges": np.mean([truth["edges"] for truth in references]),
        "reference": references[0]["kind"],
        "reference_error": np.mean([truth["uncertainty"]["thresholds"] for truth in references]),
        "reference_bulk_error": np.mean([truth["uncertainty"]["bulk"] for truth in references]),
    }
    column = f"reference_{question.metric}"
    if question.metric == "low_error":
        row[column] = np.mean([truth["uncertainty"]["low"] for truth in references])
    elif column not in row:
        doubts = [_doubt(truth["check"], truth["truth"], question.metric) for truth in references]
        row[column] = np.mean(doubts)
    return row


def _doubt(check: str | None, truth: str, metric: str) -> float:
    """Return a reference's own error: that of the independent spectrum `check`, if it has one."""
    return _error(METRICS.get(metric), check, truth) if check else 0.0


@lru_cache(maxsize=256)
def _error(metric: Metric, estimate: str, truth: str) -> float:
    return metric.of(unpacked(estimate), unpacked(truth))


def _intervals(pairs: list[tuple[Result, Result]], at: str, prefix: str) -> dict[str, float]:
    """Return how often the intervals cover the truth, and their mean width."""
    low, high = np.moveaxis(np.array([result["interval"][at] for result, _ in pairs]), 2, 0)
    truth = np.broadcast_to([[reference["cdf"][at]] for _, reference in pairs], low.shape)
    counted = (truth > TAIL) & (truth < 1 - TAIL)
    if not counted.any():
        return {}
    covered = (low - 1e-9 <= truth) & (truth <= high + 1e-9)
    return {
        f"{prefix}coverage": covered[counted].mean(),
        f"{prefix}width": (high - low)[counted].mean(),
    }


def _statistics(name: str, values: np.ndarray) -> dict[str, float]:
    """Return the mean, standard error and 10th and 90th percentiles of `values[graph, run]`.

    Runs on one graph are correlated, so the standard error is the larger of that over all runs and
    that over the graphs' means.
    """
    error = max(_standard_error(values.ravel()), _standard_error(values.mean(axis=1)))
    low, high = np.quantile(values, [0.1, 0.9])
    return {name: values.mean(), f"{name}_se": error, f"{name}_p10": low, f"{name}_p90": high}


def _standard_error(values: np.ndarray) -> float:
    return float(values.std(ddof=1) / np.sqrt(len(values))) if len(values) > 1 else 0.0


def _times(graphs: list[dict[str, Any]]) -> dict[str, float]:
    """Return the mean, over graphs, of each step's median time in that graph's matvecs."""
    if not graphs:
        return dict.fromkeys([*STEPS, "matvecs_se", "total_matvecs_se", "seconds"], np.nan)
    ratios = {
        name: np.array([np.atleast_1d(times[step]) / times["matvec"] for times in graphs])
        for name, step in STEPS.items()
    }
    return {
        **{name: np.median(ratio, axis=1).mean() for name, ratio in ratios.items()},
        "matvecs_se": _median_error(ratios["matvecs"]),
        "total_matvecs_se": _median_error(np.sum(np.broadcast_arrays(*ratios.values()), axis=0)),
        "seconds": np.mean([np.median(times["sample"]) for times in graphs]),
        "matvec_seconds": np.mean([times["matvec"] for times in graphs]),
    }


def _median_error(ratios: np.ndarray) -> float:
    """Return the standard error of the mean of the rows' medians."""
    if len(ratios) > 1:
        return _standard_error(np.median(ratios, axis=1))
    low, high = np.quantile(ratios, [0.25, 0.75])
    return float(0.93 * (high - low) / np.sqrt(ratios.size))  # 1.253·σ/√runs, with σ = IQR/1.349
