"""Measurements: runs configurations on ensembles of graphs, and keeps a scored row for each."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from kfbench.bench.run.dispatch import Dispatcher
from kfbench.bench.score.columns import Columns
from kfbench.bench.score.summary import score
from kfbench.bench.specs.spec import FLOOR, Configuration, Spec, estimator_class
from kfbench.bench.tasks import planning
from kfbench.bench.tasks.planning import Ensemble
from kfbench.bench.tasks.task import Result, Task
from kfbench.estimators.base import lacks

Case = tuple[str, int, Configuration]  # A family's full label, a size, and what ran on them.
Row = dict[str, Any]  # A row of the summary, by column.


def case_of(ensemble: Ensemble, config: Configuration) -> Case:
    return ensemble.family.full_label, ensemble.n, config


class Measurements:
    """The `rows` of the summary so far, and an entry in `left_out` for each skipped case."""

    def __init__(self, spec: Spec, dispatcher: Dispatcher) -> None:
        self.spec, self.dispatcher, self.columns = spec, dispatcher, Columns(spec)
        self.rows: dict[Case, Row] = {}
        self.left_out: dict[Case, dict[str, Any]] = {}

    def complete(self, tasks: list[tuple[Ensemble, Task]], title: str) -> None:
        """Run the tasks that the spec selects, and load the stored records of the others."""
        self.dispatcher.load_stored(task for _, task in tasks)
        selected = [
            replace(task, label=ensemble.family.full_label)
            for ensemble, task in tasks
            if self.spec.is_selected(ensemble.family.label, task.method)
        ]
        self.dispatcher.complete(selected, title)

    def references(self, ensemble: Ensemble) -> list[Result]:
        """Return the reference of each of the ensemble's graphs, or none if any is missing."""
        truths = [self.dispatcher.result(task) for task in ensemble.references]
        return truths if all(truths) else []

    def admits(self, ensemble: Ensemble, config: Configuration) -> bool:
        """Return whether a variant can work on the ensemble's matrices. If not, leave it out."""
        is_counted = self.spec.question.counts_products
        given = "products" if is_counted else self.references(ensemble)[0]["gives"]
        missing = lacks(estimator_class(config.method), given)
        if config.method == FLOOR and given != "graph":
            missing = "a graph"
        if is_counted and (missing or config.options.get("reduce")):
            missing = "the matrix's entries, and gets only products"
        elif given == "products" and config.options.get("reduce"):
            missing = "the matrix's entries for the reduction, and an operator gives only products"
        if missing:
            self.leave_out(ensemble, config, f"it needs {missing}")
        return not missing

    def measure(
        self, cases: Iterable[tuple[Ensemble, Configuration]], sweep: str
    ) -> list[Row | None]:
        """Run and score each configuration on all the graphs of its ensemble, and return the rows.

        A configuration that fails on any graph gets no row, since the mean over the remaining
        graphs would be biased in its favour.
        """
        cases, planned = list(cases), []
        for ensemble, config in cases:
            is_new = case_of(ensemble, config) not in self.rows
            if (truths := self.references(ensemble)) and is_new and self.admits(ensemble, config):
                tasks = [
                    planning.estimate_task(self.spec, reference.source, config, truth)
                    for reference, truth in zip(ensemble.references, truths, strict=True)
                ]
                planned.append((ensemble, config, tasks, truths))
        everything = [(ensemble, task) for ensemble, _, tasks, _ in planned for task in tasks]
        self.complete(everything, f"Estimates ({sweep})")

        for ensemble, config, tasks, truths in planned:
            results = [self.dispatcher.result(task) for task in tasks]
            if skipped := [result for result in results if result and "left_out" in result]:
                self.leave_out(ensemble, config, skipped[0]["left_out"])
            elif all(results):
                scores = score(list(zip(results, truths, strict=True)), self.spec.question)
                row = {**self.columns.of(ensemble, config), **scores, "sweep": sweep}
                self.rows[case_of(ensemble, config)] = row
        return [self.rows.get(case_of(ensemble, config)) for ensemble, config in cases]

    def leave_out(self, ensemble: Ensemble, config: Configuration, reason: str | bool) -> None:
        """Note a case that has no row. The `reason` True means that its `cost` was too high."""
        entry = self.columns.identity(ensemble, config)
        for key in ("family", "method"):
            if entry[f"{key}_label"] == entry[key]:
                del entry[f"{key}_label"]
        self.left_out[case_of(ensemble, config)] = entry | (
            {} if reason is True else {"reason": reason}
        )
