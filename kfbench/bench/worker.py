"""Running one task, in this process or on a cluster's worker."""

import json
import traceback
from collections.abc import Callable
from datetime import UTC, datetime
from functools import cached_property
from typing import Any, NamedTuple

import scipy.sparse as sp
from threadpoolctl import threadpool_info

from kfbench.bench import measure, paper_tasks
from kfbench.bench.provenance import machine
from kfbench.bench.reference import reference
from kfbench.bench.tasks import Source, Task
from kfbench.errors import InputError
from kfbench.families.base import make_graph
from kfbench.graph import Graph
from kfbench.laplacian import Laplacian

UNTIMED: dict[str, Callable[[Task, Laplacian], dict[str, Any]]] = {
    "reference": reference,
    "curve": measure.curve,
    "floor": paper_tasks.floor,
    "forest": paper_tasks.forest,
}


class Outcome(NamedTuple):
    """A task's result and provenance, or else why it failed."""

    result: dict[str, Any] | None = None
    provenance: dict[str, Any] | None = None
    failure: str | None = None


class _Loaded:
    def __init__(self, source: Source, graph: Graph | None) -> None:
        if source.generator is not None:
            graph = make_graph(source.generator, source.n, seed=source.seed, **source.options)
        assert graph is not None
        self.laplacian = Laplacian(graph, source.normalized)

    @cached_property
    def matrix(self) -> sp.csr_array:
        return self.laplacian.matrix()


# Tasks come graph by graph, so keeping the last one is enough.
_last: dict[str, _Loaded] = {}


def execute(task: Task, graph: Graph | None = None) -> Outcome:
    """Run `task`. `graph` is needed where the source is a file. A failure is returned."""
    try:
        if task.source.key not in _last:
            _last.clear()
            _last[task.source.key] = _Loaded(task.source, graph)
        loaded = _last[task.source.key]
        if task.kind == "estimate":
            result, threads = measure.estimate(task, loaded.laplacian, loaded.matrix), 1
        else:
            result = UNTIMED[task.kind](task, loaded.laplacian)
            threads = max((pool["num_threads"] for pool in threadpool_info()), default=1)
        plain = json.loads(
            json.dumps(result, default=lambda array: array.tolist(), allow_nan=False)
        )
    except InputError as error:
        return Outcome(failure=str(error))
    except (Exception, SystemExit) as error:
        where = traceback.extract_tb(error.__traceback__)[-1]
        return Outcome(failure=f"{type(error).__name__}: {error} ({where.filename}:{where.lineno})")
    finished = datetime.now(UTC).isoformat(timespec="seconds")
    return Outcome(plain, {**machine(), "threads": threads, "finished": finished})
