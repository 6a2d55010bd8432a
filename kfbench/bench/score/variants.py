"""Variants: a method or a family with one value for each of its options, named by a label."""

import pandas as pd

GRAPH = ["family_label", "n"]  # The columns that identify a graph.
SETTING = ["order", "samples"]


def with_labels(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table with its label columns. Where a label is missing, it is the plain name."""
    labels = {
        f"{name}_label": table.get(f"{name}_label", table[name]).fillna(table[name])
        for name in ("family", "method")
        if name in table
    }
    return table.assign(**labels)


def graph_title(rows: pd.DataFrame) -> str:
    """Return the family and the size of one graph's rows. A lattice's size is not quite `n`."""
    nodes = rows.get("nodes", rows["n"]).fillna(rows["n"]).iloc[0]
    return f"{rows['family_label'].iloc[0]}, n = {nodes:,.0f}"


def compared_rows(summary: pd.DataFrame) -> pd.DataFrame:
    """Return the rows on which methods are compared: all but those of the scaling sweep."""
    return with_labels(summary[summary["sweep"] != "scaling"])


def is_confirmed(summary: pd.DataFrame) -> pd.Series:
    """Return a mask of the rows that may reach a target, which a single exploring run may not."""
    return summary.get("sweep", pd.Series("main", summary.index)) != "explored"


def is_set(table: pd.DataFrame, column: str) -> pd.Series:
    """Return a mask of the rows where a Boolean column, which may be absent or empty, is true."""
    return table.get(column, pd.Series(False, table.index)).isin([True])
