"""Print the tables of docs/reproduction.md, from results/reference."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from common import print_table
from scipy.stats import linregress

from kfbench.bench.results import Results

REFERENCE = Path(__file__).parents[1] / "results" / "reference"
RIVALS = ("forests", "poly", "slq")
TRUNCATED = "forests (projection = truncate)"


def pivot(title: str, rows: pd.DataFrame, down: str, across: str, cell: Callable[..., str]) -> None:
    """Print a cell for each row, at the place that its columns fill into `down` and `across`."""
    columns: dict[str, dict[str, str]] = {}
    for row in rows.itertuples():
        names = row._asdict()
        columns.setdefault(across.format(**names), {})[down.format(**names)] = cell(row)
    print_table(title, columns)


def error(row: Any) -> str:
    return f"{100 * row.error:.2f}" + f" ± {100 * row.error_se:.2f}" * (row.error_se >= 5e-5)


def both_errors(row: Any) -> str:
    return f"{100 * row.error:.2f} / {100 * row.bulk_error:.1f}"


def brief(value: float) -> str:
    return "–" if np.isnan(value) else f"{value:,.0f}" if value >= 10 else f"{value:.2g}"


def settings_held_fixed(summary: pd.DataFrame) -> None:
    for method in ("forests", TRUNCATED, "floor"):
        rows = summary[summary["method_label"] == method]
        pivot(f"`{method}`", rows.query("n == 5000"), "{family}", "l = {order}", error)
        print(rows.groupby("order")[["projections", "fallbacks"]].mean().T.round(1))
    rows = summary.query("method in ('poly', 'slq')").sort_values("method", kind="stable")
    means = rows.groupby(["method", "n", "samples"], as_index=False)["error"].mean()
    pivot("p = 25", means, "`{method}`, {n:,}", "r = {samples}", lambda r: f"{100 * r.error:.2f}")


def forest_intervals(summary: pd.DataFrame) -> None:
    """Print the widths of the forests' two intervals, and the least coverage of any setting."""
    rows = summary[summary["method"] == "forests"]
    pivot(
        "Width at the thresholds / in the bulk, l = 3",
        rows.query("n == 5000 and order == 3"),
        "`{method_label}`",
        "{family}",
        lambda r: f"{100 * r.width:.0f} / {100 * r.bulk_width:.0f}",
    )
    print(rows.groupby("method_label")[["coverage", "bulk_coverage"]].min())


def races(targets: pd.DataFrame) -> None:
    """For each way of counting, the three methods' times to 2 %, with the fastest in bold."""
    chosen = targets[targets["method"].isin(RIVALS) & (targets["target"] == 0.02)]
    for (metric, clock), rows in chosen.groupby(["metric", "clock"]):
        columns: dict[str, dict[str, str]] = {}
        by_size = rows.sort_values("n", kind="stable")
        for (family, n), panel in by_size.groupby(["family", "n"], sort=False):
            cells = []
            for row in panel.itertuples():
                text = brief(row.matvecs)
                # Bold needs the whole of its range below the whole of the others'.
                others = panel.loc[panel["method"] != row.method, "low"].fillna(np.inf)
                cells.append(f"**{text}**" if row.high < others.min() else text)
            columns.setdefault(f"n = {n:,}", {})[family] = " / ".join(cells)
        print_table(f"{metric}, {clock}", columns)


def slopes(tables: dict[str, pd.DataFrame]) -> None:
    """Fit the logarithm of the time to 2 %, in seconds, to those of the nodes and of the edges."""
    place = ["family", "n", "method", "order", "samples"]
    times = tables["scaling"].query("metric == 'error' and clock == 'estimation'")
    reached = times[place].merge(tables["summary"]).sort_values("n")
    columns: dict[str, dict[str, str]] = {}
    for (family, method), rows in reached.groupby(["family", "method"], sort=False):
        for size in ("nodes", "edges"):
            fit = linregress(np.log(rows[size]), np.log(rows["seconds"]))
            cell = f"{fit.slope:.2f} ± {fit.stderr:.2f}"
            columns.setdefault(f"Slope in {size}", {})[f"{family}, `{method}`"] = cell
        efforts = rows["samples" if method == "forests" else "order"]
        columns.setdefault("s or p", {})[f"{family}, `{method}`"] = ", ".join(map(str, efforts))
    print_table("Time to 2 %", columns)


def times_to(targets: pd.DataFrame, metric: str, target: float, methods: tuple[str, ...]) -> None:
    rows = targets.query("metric == @metric and target == @target and clock == 'total'")
    rows = rows.set_index("method").loc[list(methods)].reset_index()
    pivot(
        f"Total to {target:.1%}, {metric}",
        rows,
        "`{method}`",
        "{family}",
        lambda r: brief(r.matvecs),
    )


if __name__ == "__main__":
    paper, claims = (Results.read(REFERENCE / name).tables for name in ("", "claims"))
    settings_held_fixed(claims["summary"])
    forest_intervals(claims["summary"])
    races(paper["targets"])
    slopes(paper)
    free = paper["summary"].query("n == 10_000 and sweep == 'main'")
    free = free.query("order == 0 or method == 'floor' or samples in (20, 2000)")
    pivot("Error / bulk", free, "`{method}`", "{family}", both_errors)
    times_to(paper["targets"].query("n == 10_000"), "error", 0.02, (*RIVALS, "walks", "degrees"))
