"""The benchmark from end to end: run a spec, and write its results to a folder."""

import warnings
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from filelock import AcquireReturnProxy, FileLock, Timeout

from kfbench.bench.measure.tabulate import Tabulator
from kfbench.bench.publish.report import write_report
from kfbench.bench.publish.standings import ranking_table
from kfbench.bench.results import Results, check_writable
from kfbench.bench.run.dispatch import Dispatcher, Executor, Local
from kfbench.bench.run.execute import Limits
from kfbench.bench.run.records import Records
from kfbench.bench.score.published import Rivals
from kfbench.bench.specs.derived import with_downloads
from kfbench.bench.specs.spec import FLOOR, Spec
from kfbench.bench.tasks.planning import content_of
from kfbench.estimators.base import ESTIMATORS
from kfbench.support.atomic import remove_temporary_files
from kfbench.support.errors import InputError, InputWarning


def run_spec(
    spec: Spec,
    folder: Path,
    executor: Executor | None = None,
    say: Callable[[str], None] = print,
    timeout: float | None = None,
    rivals: Rivals | None = None,
) -> Results:
    """Run the tasks that have no record in `folder`, and write the tables and the report.

    Tasks run on `executor`, or else on this machine, where a generator or a method's step is ended
    after `timeout` seconds. `say` receives messages for the user. The tables also get the rows of
    any `rivals`.
    """
    check_writable(folder)
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always", InputWarning)
        spec, read_failures = with_downloads(spec)
    for message in (*(f"Note: {note.message}" for note in notes), *read_failures):
        say(message)
    store = Records(folder)
    store.folder.mkdir(parents=True, exist_ok=True)
    files = {content_of(f): graph for f in spec.families if (graph := f.graph or f.base)}
    with _lock(store.folder, say), ExitStack() as stack:
        if executor is None:
            executor = stack.enter_context(closing(Local(spec.plugins, limits_of(spec, timeout))))
        dispatcher = Dispatcher(store, executor, files)
        remove_temporary_files(store.folder)
        results = Tabulator(spec, dispatcher).run(read_failures, rivals)
        results.run["dropped"] = dropped = _dropped(folder, results)
        if dropped:
            say(
                f"Note: the tables no longer hold {', '.join(dropped)}. The records are kept: "
                "give the earlier run's flags again to bring them back"
            )
        results.write(folder)
        write_report(results, ranking_table(results), folder)
    counts = {
        "computed": dispatcher.computed,
        "reused": len(dispatcher.records) - dispatcher.computed,
        "damaged and redone": len(store.damaged),
        "failed": len(dispatcher.failures) + len(read_failures),
        "from other specs or code, kept aside": len(store.keys() - dispatcher.records.keys()),
    }
    say("Tasks: " + ", ".join(f"{count} {what}" for what, count in counts.items() if count))
    return results


def limits_of(spec: Spec, timeout: float | None) -> Limits:
    """Return how a spec's steps run: in a child process if one may have to be ended, or crash."""
    return Limits(timeout, isolated=bool(timeout or spec.limit or has_plugin_methods(spec)))


def has_plugin_methods(spec: Spec) -> bool:
    """Return whether a spec runs a user's methods, and a child process could load them all."""
    names = {config.method for config in spec.configurations} - {FLOOR}
    entries = [ESTIMATORS.entry(name) for name in names if not ESTIMATORS.is_built_in(name)]
    return bool(entries) and all(Path() not in entry.code for entry in entries)


def _dropped(folder: Path, results: Results) -> list[str]:
    """Return the methods and families that the folder's tables hold, and `results` do not."""
    with suppress(InputError):  # The folder has no tables yet, or damaged ones.
        return sorted(_labels(Results.read(folder)) - _labels(results))
    return []


def _labels(results: Results) -> set[str]:
    summary = results.tables.get("summary", {})
    columns = (summary.get(f"{key}_label", summary.get(key, ())) for key in ("method", "family"))
    return {label for column in columns for label in column}


def _lock(folder: Path, say: Callable[[str], None]) -> AcquireReturnProxy:
    """Lock the folder, waiting for any other run. The system frees a killed process's lock."""
    lock = FileLock(folder / ".lock")
    try:
        return lock.acquire(timeout=0)
    except Timeout:
        say(f"Waiting for another run that is using {folder.parent}")
        return lock.acquire()
