"""Which code computes a task. Its hash is part of the task's key, so an edit to it redoes the task.

tests/bench/test_keys.py traces real tasks, and checks that no other code takes part.
"""

from collections.abc import Iterable
from functools import cache

from kfbench.bench.tasks.task import digest
from kfbench.estimators.base import ESTIMATORS
from kfbench.families.base import FAMILIES
from kfbench.metrics.base import METRICS
from kfbench.support import sources
from kfbench.support.fingerprint import all_modules, hash_modules, with_imports
from kfbench.support.registry import Entry

# Every task passes through these. They import the code of every kind of task, so their imports are
# not followed.
HARNESS = frozenset(
    {
        *(f"kfbench.bench.run.{name}" for name in ("execute", "batch", "runners", "workbench")),
        *("kfbench.bench.run.allocator", "kfbench.bench.tasks.task", "kfbench.bench.tasks.terms"),
        "kfbench.support.child",
    }
)
# What each kind of task runs beside the harness, with all that these modules import.
BY_KIND = {
    "reference": ["tasks.reference"],
    "ladder": ["run.climbing", "tasks.estimates", "tasks.timing"],
    "estimate": ["run.interleaving", "tasks.estimates", "tasks.timing"],
    "curve": ["tasks.estimates"],
    "floor": ["tasks.forests"],
    "forest": ["tasks.forests"],
}
# Every matrix has these kernels, but only the methods that are built on KERNEL_USERS call them.
KERNELS = "kfbench.products.recurrences"
KERNEL_USERS = {f"kfbench.estimators.{name}" for name in ("slq", "poly", "deflated_lanczos")}
# Likewise every Problem can find its ends, but only the methods that are built on one module ask.
END_FINDER, END_USER = "kfbench.estimators.end_finder", "kfbench.estimators.deflated_lanczos"
# Every method is run with these at hand. They count only where the method itself reaches them.
ON_DEMAND = frozenset({"kfbench.estimators.costs", KERNELS, END_FINDER})


def task_code(kind: str, method: str = "") -> str:
    """Hash the code that computes a kind of task, with any `method` that it runs."""
    entries = [ESTIMATORS.entry(method)] if method else []
    return _hash(frozenset(task_modules(kind, method)), *entries)


def family_code(generators: Iterable[str]) -> str:
    """Hash the code that generates a graph."""
    entries = [FAMILIES.entry(name) for name in generators]
    return _hash(frozenset().union(*map(modules_of, entries)), *entries)


def metric_code(name: str) -> str:
    """Hash the code of a metric."""
    entry = METRICS.entry(name)
    return _hash(modules_of(entry), entry)


def task_modules(kind: str, method: str = "") -> frozenset[str]:
    """Return the modules of kfbench that compute a kind of task, with any `method`."""
    if not method:
        unused = set() if kind == "reference" else {KERNELS, END_FINDER}
        return _harness_modules(kind, HARNESS | unused)
    return _harness_modules(kind, HARNESS | ON_DEMAND) | modules_of(ESTIMATORS.entry(method))


@cache
def modules_of(entry: Entry) -> frozenset[str]:
    """Return the modules of kfbench behind a registered item. A plug-in may call any."""
    if entry.registry.is_built_in(entry.name):
        modules = with_imports([entry.module], {KERNELS, END_FINDER})
        used = [KERNELS] * bool(modules & KERNEL_USERS) + [END_FINDER] * (END_USER in modules)
        return frozenset(modules | with_imports(used))
    return frozenset(name for name in all_modules() if not name.startswith("kfbench.bench"))


@cache
def _harness_modules(kind: str, avoided: frozenset[str]) -> frozenset[str]:
    roots = [f"kfbench.bench.{name}" for name in BY_KIND[kind]]
    # A task's matrix may be of any kind, and each kind finds its own bounds and thresholds.
    return HARNESS | with_imports([*roots, "kfbench.inputs.symmetric"], avoided)


@cache
def _hash(modules: frozenset[str], *entries: Entry) -> str:
    plugins = [entry for entry in entries if not entry.registry.is_built_in(entry.name)]
    return digest([hash_modules(modules), *(sources.digest(entry.code) for entry in plugins)])
