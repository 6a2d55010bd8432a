"""Restricting a run's tables to the methods and families that a user names."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from kfbench.bench.publish.line_styles import REDUCED_SUFFIX, UNREDUCED_SUFFIX, has_reduction
from kfbench.bench.results import Results
from kfbench.bench.score.variants import with_labels
from kfbench.support.errors import InputError

SELECTION_NOTE = "This shows a selection from the run. Ranks and slowdowns are among the selected."


def select(results: Results, methods: Sequence[str], families: Sequence[str]) -> Results:
    """Return a run with only these methods and families. An empty sequence selects them all.

    A plain name selects all its variants, and a label such as "poly + reduction" selects one.
    "poly without reduction" selects the variant whose label is the plain name.
    """
    if not (methods or families):
        return results
    tables = {name: with_labels(t) for name, t in results.tables.items() if name != "forest"}
    measured = [tables[name] for name in ("summary", "scaling", "curves") if name in tables]
    _check_known(measured, "method", methods)
    _check_known(measured, "family", families)
    chosen = {}
    for name, table in tables.items():
        on_graphs = _is_named(table, "family", families)
        is_kept = on_graphs & _is_named(table, "method", methods)
        if name == "curves":  # The first curve is the reference, which stays with any other.
            is_reference = table["method"] == table["method"].iloc[0]
            is_kept |= is_reference & is_kept.any()
        if is_kept.any():
            chosen[name] = table[is_kept].reset_index(drop=True)
    if not chosen:
        raise InputError(f"the run has no row of {', '.join(methods)} on {', '.join(families)}")
    if "curves" in chosen and "forest" in results.tables:
        chosen["forest"] = results.tables["forest"]

    left_out = results.run.get("left_out") or []
    if left_out:
        entries = with_labels(pd.DataFrame(left_out))
        is_kept = _is_named(entries, "family", families) & _is_named(entries, "method", methods)
        left_out = [entry for entry, keep in zip(left_out, is_kept, strict=True) if keep]
    selection = {"methods": list(methods), "families": list(families)}
    return Results(results.run | {"left_out": left_out, "selection": selection}, chosen)


def _is_named(table: pd.DataFrame, kind: str, names: Sequence[str]) -> pd.Series:
    return _names(table, kind).isin(names).any(axis=1) | (not names)


def _names(table: pd.DataFrame, kind: str) -> pd.DataFrame:
    """Return the names that select each row, in two or three columns."""
    names = table[[kind, f"{kind}_label"]]
    if kind == "family":
        return names
    is_bare = table["method_label"] == table["method"]
    suffix = np.where(has_reduction(table), REDUCED_SUFFIX, UNREDUCED_SUFFIX)
    return names.assign(explicit=table["method_label"] + np.where(is_bare, suffix, ""))


def _check_known(tables: list[pd.DataFrame], kind: str, names: Sequence[str]) -> None:
    plain = {name for table in tables for name in table[kind]}
    labels = {label for table in tables for label in _names(table, kind).to_numpy().ravel()}
    for name in names:
        if name not in labels:
            known = ", ".join(sorted(plain)) or "none"
            raise InputError(f"the run has no {kind} {name!r}; it has {known}")
