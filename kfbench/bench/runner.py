"""Running a spec into a folder."""

from collections.abc import Callable
from pathlib import Path

from kfbench.bench.ledger import Executor, InProcess, Ledger
from kfbench.bench.spec import Spec
from kfbench.bench.store import Store
from kfbench.bench.sweep import Sweep
from kfbench.results import Results


def run_spec(
    spec: Spec, folder: Path, executor: Executor | None = None, say: Callable[[str], None] = print
) -> Results:
    """Do the tasks that `folder` lacks, and write its tables."""
    folder.mkdir(parents=True, exist_ok=True)
    files = {family.graph._digest: family.graph for family in spec.families if family.graph}
    ledger = Ledger(Store(folder), executor or InProcess(), files)
    results = Sweep(spec, ledger).run()
    results.write(folder)
    tally = f"{ledger.computed} tasks computed, {len(ledger.records) - ledger.computed} reused"
    if ledger.store.damaged:
        tally += f", {len(ledger.store.damaged)} damaged and redone"
    say(tally)
    return results
