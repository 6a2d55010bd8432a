"""The method "slq-inertia": "inertia" with a long Lanczos run for its guide.

Lanczos gives the shape of the CDF, and exact counts remove its error at the cuts.
"""

from typing import Any, ClassVar

import numpy as np

from kfbench.estimators.base import estimator
from kfbench.estimators.costs import Costs
from kfbench.estimators.inertia import Inertia, SlicingResult
from kfbench.estimators.problem import Problem
from kfbench.estimators.slq_deflated import SlqDeflated
from kfbench.settings import Settings
from kfbench.spectra.measure import Measure
from kfbench.spectra.uncertainty import BoundsWithin, CountBounds, TraceRule

COUNTING_RATIO = 1.5  # The time spent on exact counts, over that spent on Lanczos.
MAX_FACTORISATIONS = 2000
FEWEST_FOR_TRACE = 30  # With no more counts than this, the Gauss rule gives better traces.


def counts_allowed(costs: Costs, order: int, samples: int) -> int:
    """Return the number of factorisations that go with a Lanczos run of this effort."""
    seconds = COUNTING_RATIO * costs.lanczos(order, samples)
    return min(int(seconds / costs.factorisation().seconds) + 1, MAX_FACTORISATIONS)


@estimator("slq-inertia")
class SlqInertia(Inertia):
    """slq-deflated, corrected by as many exact counts as cost 1.5 times its products."""

    order = 200
    samples = 16
    random = True
    max_order = SlqDeflated.max_order
    options: ClassVar[dict[str, Any]] = {**SlqDeflated.options, **Inertia.options}
    option_choices = SlqDeflated.option_choices
    symbols = ("p", "r")
    line_style = ("C6", "-", "X")

    @classmethod
    def cost(cls, problem: Problem, order: int, samples: int) -> float:
        costs = problem.costs
        return (1 + COUNTING_RATIO) * costs.lanczos(order, samples) + costs.factorisation().seconds

    def allocate(self, settings: Settings) -> tuple[Settings, np.ndarray, int]:
        """Cut at the thresholds that were asked for only if the budget covers them all."""
        budget = counts_allowed(self.problem.costs, settings.order, settings.samples)
        asked = settings.asked if len(settings.asked) <= budget else np.empty(0)
        return settings, asked, budget - len(asked)

    def bounds(self, sliced: SlicingResult) -> CountBounds:
        return BoundsWithin(sliced.guide.bounds, sliced.bracket)

    def trace(self, sliced: SlicingResult, unknown: Measure, bounds: CountBounds) -> TraceRule:
        run = sliced.guide.main.run
        if counts_allowed(self.problem.costs, run.order, run.probes) <= FEWEST_FOR_TRACE:
            return sliced.guide.trace(unknown, bounds)
        return super().trace(sliced, unknown, bounds)
