"""Batch: what all kinds of task share, which is calling steps on a graph and keeping outcomes."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any, NamedTuple

from kfbench.bench.run import runners
from kfbench.bench.run.provenance import machine
from kfbench.bench.tasks.task import Result, Task
from kfbench.inputs.symmetric import Symmetric
from kfbench.matrices.graph import Graph

# The matvec is timed again after this many runs. A lower value follows drift in the machine's speed
# more closely, and spends more time on matvecs.
RUNS_PER_MATVEC = 8


class Outcome(NamedTuple):
    """A task's result and provenance, or else why it failed."""

    result: Result | None = None
    provenance: dict[str, Any] | None = None
    failure: str | None = None


class Batch:
    """The work on one graph, with the `outcomes` of its finished tasks by key.

    `graph` is needed only if the tasks' source is a file. `timeout` is the most seconds for a
    generator, or for a method's step. `running` names the method that is at work, for display.
    """

    def __init__(
        self, runner: runners.Runner, graph: Graph | Symmetric | None, timeout: float | None
    ) -> None:
        self.runner, self.graph, self.timeout = runner, graph, timeout
        self.outcomes: dict[str, Outcome] = {}
        self.running = ""

    def call(
        self, step: str, task: Task, *more: Any, has_task: bool = True, seconds: float | None = None
    ) -> Any:
        """Run a step on the task's graph, which is first loaded if the runner lacks it."""
        runner, source = self.runner, task.source
        if runner.loaded[0] != source.key:
            self.running, runner.loaded = f"making {task.label}", ("", "")
            limit = self.timeout if source.generator else None
            runner.loaded = source.key, runner.call("load", source, self.graph, seconds=limit)
        if task.given.get("graph", runner.loaded[1]) != runner.loaded[1]:
            raise runners.StepError(
                "the family gave another graph than the one whose spectrum is stored. It must "
                "draw from `rng` alone; if its data or a library has changed, use a new folder"
            )
        self.running = task.method or task.kind
        arguments = (task, *more) if has_task else ()
        limit = self.timeout if task.method else None  # A reference takes as long as it needs.
        return runner.call(step, *arguments, seconds=seconds or limit)

    def finish(self, task: Task, result: Result, threads: int = 1) -> None:
        finished = datetime.now(UTC).isoformat(timespec="seconds")
        provenance = {**machine(), "threads": threads, "finished": finished}
        self.outcomes[task.key] = Outcome(result, provenance)

    @contextmanager
    def catching(self, *tasks: Task) -> Iterator[None]:
        """Record a step's failure as that of each of `tasks` that has no outcome yet."""
        try:
            yield
        except runners.StepError as error:
            # A ranked spec tries the reduction unasked, so there a refusal is no failure.
            is_excused = isinstance(error, runners.StepRefusedError)
            for task in (task for task in tasks if task.key not in self.outcomes):
                if is_excused and task.given.keys() & {"time_limit", "product_limit"}:
                    self.finish(task, {"left_out": str(error)})
                else:
                    self.outcomes[task.key] = Outcome(failure=str(error))
