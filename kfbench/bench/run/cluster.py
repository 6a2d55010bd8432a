"""Cluster: runs tasks on Dask workers, which share no disk with this process."""

import logging
import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

from kfbench.bench.run.dispatch import FileGraphs
from kfbench.bench.run.execute import Batches, Limits, Outcome
from kfbench.bench.run.runners import StepOutdatedError, check_current
from kfbench.bench.tasks.task import Task
from kfbench.extending.plugins import Plugin, install_plugins
from kfbench.inputs.symmetric import Symmetric
from kfbench.matrices.graph import Graph
from kfbench.support.child import end_with_parent
from kfbench.support.errors import InputError
from kfbench.support.fingerprint import package_fingerprint
from kfbench.support.silence import ignoring

CONNECT_SECONDS = 10
KILLED = "every worker that ran it died"


class Cluster:
    """The workers of a Dask `client`. If it `owns_workers`, they must end with this process."""

    def __init__(
        self, client: Any, plugins: tuple[Plugin, ...], limits: Limits, owns_workers: bool = False
    ) -> None:
        self.client = client
        name, package = uuid.uuid4().hex, package_fingerprint()
        self.run_on_worker = _RemoteRun(name, plugins, limits, package, owns_workers)
        self.sent: dict[str, Any] = {}

    def run(self, batches: list[list[Task]], files: FileGraphs) -> Iterator[tuple[Task, Outcome]]:
        """Yield each task with its outcome, as its batch finishes.

        Dask attributes a worker's death to every batch that the worker held. The tasks of those
        batches are therefore retried one at a time, so that only the responsible task fails.
        """
        suspects = []
        for tasks, outcomes in self._run(batches, files):
            if outcomes is None:
                suspects += tasks
            else:
                yield from zip(tasks, outcomes, strict=True)
        for task in suspects:
            ((_, outcomes),) = self._run([[task]], files)
            yield task, outcomes[0] if outcomes else Outcome(failure=KILLED)

    def _run(
        self, batches: list[list[Task]], files: FileGraphs
    ) -> Iterator[tuple[list[Task], list[Outcome] | None]]:
        """Yield each batch with its outcomes, or with None if Dask abandoned it as workers died."""
        from distributed import KilledWorker, as_completed

        # Scattered data is lost if its worker dies. A graph sent as a task stays on the scheduler.
        with ignoring(message="Sending large graph"):
            for content, graph in files.items():
                if content not in self.sent or self.sent[content].status == "error":
                    self.sent[content] = self.client.submit(_identity, graph, pure=False)
            waiting = {}
            for rank, tasks in enumerate(batches):
                batch = _RemoteBatch(tasks, self.run_on_worker)
                sent = self.sent.get(tasks[0].source.content)
                waiting[self.client.submit(batch, sent, pure=False, priority=-rank)] = tasks
        for future in as_completed(waiting):
            try:
                outcome = future.result()
            except KilledWorker:
                outcome = None
            except Exception as error:
                cause = f"{type(error).__name__}: {' '.join(str(error).split())}"
                raise InputError(f"the cluster failed ({cause}); finished tasks are kept") from None
            tasks = waiting.pop(future)
            yield tasks, outcome and list(map(_unless_outdated, tasks, outcome))

    def workers(self) -> int:
        return len(self.client.nthreads())

    def running(self) -> str:
        with suppress(Exception):  # The display must not end a run whose workers are in trouble.
            names = self.client.run(_running, on_error="ignore").values()
            return ", ".join(sorted({*names} - {""}))
        return ""


@contextmanager
def connect(
    workers: int | None,
    address: str | None,
    plugins: tuple[Plugin, ...],
    limits: Limits,
    say: Callable[[str], None],
) -> Iterator[Cluster]:
    """Start `workers` processes on loopback, or join the scheduler at `address`."""
    try:
        from distributed import Client, LocalCluster
    except ImportError:
        raise InputError("workers need Dask: pip install distributed") from None
    with ExitStack() as stack:
        target = address or stack.enter_context(
            LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host="127.0.0.1",
                memory_limit=0,
                silence_logs=logging.ERROR,
                # The scheduler always serves a health page: keep it off Dask's well-known port.
                dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
            )
        )
        try:
            client = stack.enter_context(Client(target, timeout=CONNECT_SECONDS))
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        cluster = Cluster(client, plugins, limits, owns_workers=not address)
        if not cluster.workers():
            say(f"Waiting for a worker to join {address}")
        yield cluster


def _unless_outdated(task: Task, outcome: Outcome) -> Outcome:
    """Fail a task if a file in its key has changed here: a new worker may have read the new one."""
    try:
        check_current([task])
    except StepOutdatedError as error:
        return Outcome(failure=str(error))
    return outcome


def _identity(graph: Graph | Symmetric) -> Graph | Symmetric:
    return graph


# A worker that was started with several threads must still time one task at a time.
_ONE_AT_A_TIME = threading.Lock()


_current: dict[str, Batches] = {}  # On a worker: the latest run's state, by the run's name.


def _running() -> str:
    return "".join(batches.running for batches in list(_current.values()))


class _RemoteRun(NamedTuple):
    """What a worker needs to know of a run. `package` is the fingerprint of kfbench's source."""

    name: str
    plugins: tuple[Plugin, ...]
    limits: Limits
    package: str
    owns_workers: bool


class _RemoteBatch:
    """A batch as it is sent to a worker: an opaque object, so Dask does not interpret its data."""

    def __init__(self, tasks: list[Task], run: _RemoteRun) -> None:
        self.tasks, self.run = tasks, run

    def __call__(self, graph: Graph | Symmetric | None) -> list[Outcome]:
        from distributed import get_worker

        name, plugins, limits, package, owns_workers = self.run
        if owns_workers:  # Dask's own guard is a thread, which a kernel can keep from running.
            end_with_parent()
        if package_fingerprint() != package:
            failure = "a worker has another version of kfbench: install this one"
            return [Outcome(failure=failure)] * len(self.tasks)
        worker = get_worker()
        if profiler := worker.periodic_callbacks.get("profile"):
            worker.loop.add_callback(profiler.stop)  # It interrupts the task every 10 ms.
        with _ONE_AT_A_TIME, threadpool_limits(1):
            try:
                install_plugins(plugins)
            except InputError as error:
                return [Outcome(failure=f"on a worker, {error}")] * len(self.tasks)
            if name not in _current:
                while _current:
                    _current.popitem()[1].runner.close()
                _current[name] = Batches(plugins, limits, on_worker=True)
            return _current[name].execute(self.tasks, graph)
