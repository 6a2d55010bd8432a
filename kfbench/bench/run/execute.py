"""Handing each task of a batch to the code that computes its kind, here or on a worker."""

from typing import NamedTuple

from kfbench.bench.run import runners
from kfbench.bench.run.batch import Batch, Outcome
from kfbench.bench.run.climbing import climb
from kfbench.bench.run.interleaving import time_estimates
from kfbench.bench.tasks.task import Task
from kfbench.extending.plugins import Plugin
from kfbench.inputs.symmetric import Symmetric
from kfbench.matrices.graph import Graph
from kfbench.support.compilation import NOTICE


class Limits(NamedTuple):
    """The most seconds for a generator or a method's step, and whether steps run in a child."""

    timeout: float | None = None
    isolated: bool = False


class Batches:
    """Runs one batch after another, on the same runner."""

    def __init__(self, plugins: tuple[Plugin, ...], limits: Limits, on_worker: bool) -> None:
        self.runner = (
            runners.ChildRunner(plugins, on_worker) if limits.isolated else runners.Runner()
        )
        self.timeout = limits.timeout
        self.current: Batch | None = None
        if on_worker:  # Each worker would repeat the notice, in the middle of the client's bar.
            NOTICE.is_due = False

    @property
    def running(self) -> str:
        """The name of the method that is at work, for display."""
        batch = self.current  # Read once, since the display has a thread of its own.
        return batch.running if batch else ""

    def execute(self, tasks: list[Task], graph: Graph | Symmetric | None) -> list[Outcome]:
        """Run tasks on one graph, and return their outcomes. A failure concerns only its task.

        `graph` is needed only if the tasks' source is a file.
        """
        self.current = batch = Batch(self.runner, graph, self.timeout)
        with batch.catching(*tasks):
            batch.call("release", tasks[0], has_task=False)
            for task in tasks:
                with batch.catching(task):
                    if task.kind == "ladder":
                        batch.finish(task, climb(batch, task).as_stored())
                    elif task.kind != "estimate":
                        batch.finish(task, *batch.call("untimed", task))
            if estimates := [task for task in tasks if task.kind == "estimate"]:
                time_estimates(batch, estimates)
        self.current = None
        return [batch.outcomes[task.key] for task in tasks]
