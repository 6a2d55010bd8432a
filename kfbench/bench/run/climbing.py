"""Computing a ladder task: the exploring runs that the ladder asks for are made under the clock."""

from dataclasses import replace
from statistics import median

import numpy as np

from kfbench.bench.race.ladder import Ladder
from kfbench.bench.race.rungs import Climb, ExploringRun, FailedRun, Setting
from kfbench.bench.run import runners
from kfbench.bench.run.batch import RUNS_PER_MATVEC, Batch
from kfbench.bench.tasks.task import Task, seed_of
from kfbench.estimators.base import ESTIMATORS

# An exploring run is killed after this multiple of the time limit, plus a second. Until then it is
# cheaper to wait than to start a new process. A method's set-up and its first run may import and
# compile, so they get FIRST_STEP_SECONDS more.
KILL_FACTOR, FIRST_STEP_SECONDS = 2, 20
# A ladder is not begun if the method's own `cost` predicts this multiple of the time limit. A lower
# factor wastes less time, and leaves out more methods whose prediction is too high.
HOPELESS_FACTOR = 5
# Where products are counted, no clock decides. This one only ends a run that seems to hang.
HANG_SECONDS = 120


def climb(batch: Batch, task: Task) -> Climb:
    """Explore a method's ladder, and return its runs that stayed within the limit."""
    is_timed, matvecs = not task.counts_products, list[float]()
    limit = task.given["time_limit" if is_timed else "product_limit"]

    def explore(setting: Setting) -> ExploringRun | FailedRun:
        if is_timed and len(ladder.runs) >= RUNS_PER_MATVEC * len(matvecs):
            matvecs.append(batch.call("matvec", task, has_task=False))
        seed = seed_of(task.seed, *setting)
        rung = replace(task, order=setting.order, samples=setting.samples, seed=seed)
        return _explore(batch, rung, is_first=not ladder.runs)

    ladder = Ladder(ESTIMATORS.get(task.method), explore, limit)
    lowest = replace(task, order=ladder.orders[0], samples=ladder.counts[0])
    if not is_timed or batch.call("cost", lowest) <= HOPELESS_FACTOR * limit:
        ladder.climb(task.given["goal"], task.given["targets"])
    reasons = {setting: failure.reason for setting, failure in ladder.failures.items()}
    if ladder.runs:
        return Climb(ladder.runs, reasons, median(matvecs) if is_timed else None)
    first_reason = next(iter(reasons.values()), "")
    if not all(failure.is_killed for failure in ladder.failures.values()):
        raise runners.StepError(first_reason)
    killed = f", where {first_reason}" if reasons else ""
    unit = "s" if is_timed else "products"
    return Climb(left_out=f"it takes over {limit:,g} {unit} at its lowest setting{killed}")


def _explore(batch: Batch, rung: Task, is_first: bool) -> ExploringRun | FailedRun:
    """Make one exploring run, under the clock."""
    is_timed = not rung.counts_products
    seconds = KILL_FACTOR * rung.given["time_limit"] + 1 if is_timed else HANG_SECONDS
    patient = batch.timeout or (seconds + FIRST_STEP_SECONDS if is_timed else seconds)
    is_cold = is_first or not batch.runner.loaded[0]
    try:
        setup = batch.call("set_up", rung, seconds=patient)
        run = batch.call("run", rung, 0, seconds=patient if is_cold else min(seconds, patient))
    except runners.StepTimeoutError as error:
        if batch.timeout and (is_cold or batch.timeout <= seconds):  # The user's own limit.
            raise
        return FailedRun(str(error), is_killed=True)
    except (runners.StepRefusedError, runners.StepCrashedError):
        raise
    except runners.StepError as error:
        return FailedRun(str(error))
    metric = rung.given["metric"]
    if not run:  # It asked for too many products.
        return ExploringRun(metric, {}, {"setup": np.inf})
    deviations = np.subtract(run["cdf"]["thresholds"], rung.given["cdf"]["thresholds"])
    errors = {"error": np.abs(deviations).mean().item(), **run["errors"]}
    if is_timed:
        return ExploringRun(metric, errors, {"setup": setup["seconds"], **run["seconds"]})
    later = run["counts"]["products"] - setup["products"]
    return ExploringRun(metric, errors, {"setup": setup["products"], "run": later})
