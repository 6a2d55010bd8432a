"""The tasks that run a method. They keep raw estimates, to be scored later."""

from typing import Any

import numpy as np

from kfbench.bench.tasks.task import Task, seed_of
from kfbench.bench.tasks.truth import truth_of
from kfbench.estimators.base import ESTIMATORS, options_for
from kfbench.estimators.problem import Problem
from kfbench.estimators.running import PreparedMethod
from kfbench.matrices.base import Operator
from kfbench.metrics.base import METRICS
from kfbench.metrics.errors import bulk_error, w1
from kfbench.settings import Settings
from kfbench.spectra.spectrum import Spectrum
from kfbench.support.errors import InputWarning
from kfbench.support.silence import ignoring

WORK_COUNTERS = ("products", "cards", "projections", "fallbacks")
# The summary has these metrics, whichever is ranked. The import puts their code in a task's key.
ALWAYS_SCORED = (bulk_error.__name__, w1.__name__)
CURVE_POINTS = 400


def curve(task: Task, laplacian: Operator) -> dict[str, Any]:
    """Run a method once, and return its CDF over the whole range of the thresholds."""
    problem = Problem(laplacian, task.options.get("reduce"))
    method = PreparedMethod(ESTIMATORS.get(task.method), problem)
    spectrum = method.estimate(settings_of(task, laplacian, 0))
    marked = laplacian.thresholds
    spaced = np.geomspace if marked[0] > 0 else np.linspace
    at = np.union1d(marked, spaced(marked[0], marked[-1], CURVE_POINTS))
    cdf = _cdf(spectrum, at)
    return {"threshold": at, "cdf": cdf, "marked": np.isin(at, marked)}


def read_estimate(spectrum: Spectrum, task: Task, laplacian: Operator) -> dict[str, Any]:
    """Return the CDF at each set of points, and the error by each metric that the task wants."""
    given = task.given
    # An exploring run needs no more than the ladder does.
    names = [given["metric"], *(ALWAYS_SCORED[:1] if task.kind == "ladder" else ALWAYS_SCORED)]
    truth = truth_of(given["truth"], given["points"], laplacian)
    return {
        "cdf": {name: _cdf(spectrum, at) for name, at in given["points"].items()},
        "errors": {name: METRICS.get(name).of(spectrum, truth) for name in dict.fromkeys(names)},
    }


def read_extras(spectrum: Spectrum, task: Task) -> dict[str, Any]:
    """Return the work that the method reports, and its intervals if the task wants them."""
    counts = {name: float(spectrum.info[name]) for name in WORK_COUNTERS if name in spectrum.info}
    extras: dict[str, Any] = {"counts": counts}
    if task.given.get("intervals") and spectrum.has_interval:
        points = task.given["points"]
        extras["interval"] = {name: spectrum.interval(at) for name, at in points.items()}
    return extras


def stack_runs(runs: list[dict[str, dict[str, Any]]]) -> dict[str, Any]:
    """Turn a list of runs into one list for each measurement that all the runs have."""
    return {
        part: {
            name: [run[part][name] for run in runs]
            for name in names
            if all(name in run[part] for run in runs)
        }
        for part, names in runs[0].items()
        if all(part in run for run in runs)
    }


def _cdf(spectrum: Spectrum, at: Any) -> np.ndarray:
    """Evaluate the CDF without warnings: a method is scored even outside its valid range."""
    with ignoring(InputWarning):
        return spectrum.cdf(at)


def settings_of(task: Task, laplacian: Operator, run: int) -> Settings:
    """Return the settings of a task's run number `run`."""
    given = {name: value for name, value in task.options.items() if name != "reduce"}
    at, options = laplacian.thresholds, options_for(ESTIMATORS.get(task.method), given)
    if task.given.get("metric") == "low_error":
        at = _reaching(at, task.given["points"]["low"])
    seed = seed_of(task.seed, run)
    return Settings(task.order, task.samples, seed, thresholds=at, asked=at, options=options)


def _reaching(thresholds: np.ndarray, points: list[float]) -> np.ndarray:
    """Extend log-spaced thresholds down to a power of 2 below the `points`, which stay unknown."""
    if not 0 < points[0] < thresholds[0]:
        return thresholds
    lowest, ratio = 2.0 ** np.floor(np.log2(points[0])), thresholds[1] / thresholds[0]
    steps = int(np.ceil(np.log(thresholds[0] / lowest) / np.log(max(ratio, 1.5))))
    return np.append(np.geomspace(lowest, thresholds[0], steps, endpoint=False), thresholds)
