"""Confirmation: which of the explored rungs are run again on fresh seeds, so that they count.

1. Each variant climbs the ladder on the first graph of each ensemble (a family at one size).
2. For each target, the cheapest rung that met it is run again on fresh seeds, on all the ensemble's
   graphs. If it misses, a clearly costlier rung is tried; if none is left, the ladder is climbed
   further.
3. For each target, the one setting that promises to do best over all graphs is run on each.
4. Where products are counted, so is the best rung within each doubling of the count. The curve of
   error against products then rests on means, and not on the luckiest of many single runs.
"""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple, Protocol

import numpy as np

from kfbench.bench.race.rules import one_setting
from kfbench.bench.race.rungs import Climb, ExploringRun, Setting
from kfbench.bench.score.targets import counts
from kfbench.bench.specs.spec import Configuration, Spec
from kfbench.bench.tasks.planning import Ensemble

# A ladder aims at this fraction of the finest target, since a single run may be lucky. Each further
# climb halves the goal. A lower goal, or more climbs, take longer and leave fewer targets missed.
FIRST_GOAL, MAX_CLIMBS = 0.7, 6
# After a rung has missed on fresh seeds, the next must cost this many times as much. So the number
# of attempts depends on their cost, and not on how many settings a method has. A lower factor finds
# the cheapest rung more surely, and gives luck more attempts.
NEXT_ATTEMPT = 1.5
# Where the reduction finds less than this share of the spectrum, it cannot change which rung is
# best. A method's variants with and without it then share one climb, which saves half the time.
NEGLIGIBLE_REDUCTION = 2e-4


class Status(Enum):
    """What is known of a setting on fresh seeds, for one target."""

    UNTRIED = auto()
    CONFIRMED = auto()
    MISSED = auto()
    FAILED = auto()  # It failed, was left out or is not selected, and so has no error.


@dataclass
class Entry:
    """One variant on one ensemble, and what the race has found out about it.

    `explorer` is the variant whose climbs it uses, which is usually itself. `runs` are those of the
    latest climb, cheapest first. `attempts` has the mean error on fresh seeds of each setting that
    was attempted, or None if the attempt failed.
    """

    ensemble: Ensemble
    variant: Configuration
    explorer: Configuration
    targets: list[float]
    limit: float
    climbs: int = 0
    runs: dict[Setting, ExploringRun] = field(default_factory=dict)
    attempts: dict[Setting, float | None] = field(default_factory=dict)

    @property
    def goal(self) -> float:
        """The error at which the latest climb is to end."""
        return FIRST_GOAL * min(self.targets) / 2 ** (self.climbs - 1)

    def at(self, setting: Setting) -> Configuration:
        """Return the variant with a setting."""
        return self.variant._replace(order=setting.order, samples=setting.samples)

    def status(self, setting: Setting, target: float) -> Status:
        if setting not in self.attempts:
            return Status.UNTRIED
        if (error := self.attempts[setting]) is None:
            return Status.FAILED
        return Status.CONFIRMED if error <= target else Status.MISSED

    def candidate(self, target: float) -> Setting | None:
        """Return the cheapest rung that met a target, and has not missed it on fresh seeds."""
        least_cost = 0.0
        for setting, run in self.runs.items():
            cost = run.cost - run.setup_cost
            if run.error > target or cost < least_cost:
                continue
            if self.status(setting, target) is not Status.MISSED:
                return setting
            least_cost = NEXT_ATTEMPT * cost
        return None

    def untried(self) -> list[Setting]:
        """Return the targets' candidates that have yet to be run on fresh seeds."""
        found = set()
        for target in self.targets:
            setting = self.candidate(target)
            if setting is not None and self.status(setting, target) is Status.UNTRIED:
                found.add(setting)
        return sorted(found)

    def curve(self) -> list[Setting]:
        """Return the rung with the least error within each doubling of the cost."""
        worst_first = sorted(self.runs.items(), key=lambda item: -item[1].error)
        best = {np.ceil(np.log2(max(run.cost, 1))): setting for setting, run in worst_first}
        return sorted(best.values())

    def must_climb_further(self) -> bool:
        """Return whether a target has no candidate left, though the last climb reached its goal."""
        lacks_candidate = any(self.candidate(target) is None for target in self.targets)
        reached_goal = any(run.error <= self.goal for run in self.runs.values())
        return lacks_candidate and reached_goal and self.climbs < MAX_CLIMBS

    def expected_cost(self, setting: Setting, target: float) -> float:
        """Return a setting's expected cost, or infinity if it should miss the target or the limit.

        A setting that was not explored is judged by the highest rung below it, and is taken to cost
        more in proportion to its order and samples.
        """
        below = [rung for rung in self.runs if setting.is_at_least(rung)]
        if not below:
            return np.inf
        nearest = max(below, key=lambda rung: (self.at(rung).work, -self.runs[rung].error))
        run, error = self.runs[nearest], self.attempts.get(nearest)
        if error is None:
            error = run.error
        scaled = (run.cost - run.setup_cost) * self.at(setting).work / self.at(nearest).work
        cost = run.setup_cost + scaled
        return cost if error <= target and cost <= self.limit else np.inf


class Attempt(NamedTuple):
    """A setting that is to be run on fresh seeds, on all the graphs of an entry's ensemble."""

    entry: Entry
    setting: Setting


class Harness(Protocol):
    """Makes the runs that the race asks for, and keeps their rows for the ranking."""

    def climb(self, entries: list[Entry]) -> list[Climb]:
        """Return the climb of each entry's `explorer` to the entry's `goal`."""

    def confirm(self, attempts: list[Attempt]) -> list[float | None]:
        """Return each attempt's mean error, or None where it failed."""

    def has_row(self, variant: Configuration) -> bool:
        """Return whether any run so far, exploring or confirming, gave the variant a row."""


def entries_on(
    ensemble: Ensemble, spec: Spec, reference_error: float, reducible: float
) -> list[Entry]:
    """Return an entry on the ensemble for each of the spec's variants.

    `reference_error` is the uncertainty of the ensemble's references, and `reducible` is the share
    of its first graph's eigenvalues that the reduction finds.
    """
    ranked = spec.question.targets
    targets = [target for target in ranked if counts(target, reference_error)] or [max(ranked)]
    entries = []
    for variant in spec.configurations:
        default = variant.with_default_reduction()
        shares_climb = reducible < NEGLIGIBLE_REDUCTION and default in spec.configurations
        explorer = default if shares_climb else variant
        entries.append(Entry(ensemble, variant, explorer, targets, spec.limit_at(ensemble.n)))
    return entries


def run_race(entries: list[Entry], harness: Harness) -> None:
    """Explore and confirm in rounds until no entry has more to try, then confirm one setting."""
    climbing, attempts = entries, list[Attempt]()
    while climbing or attempts:
        _explore(climbing, harness)
        attempts = [Attempt(entry, setting) for entry in entries for setting in entry.untried()]
        climbing = [e for e in entries if not e.untried() and e.must_climb_further()]
        for (entry, setting), error in zip(attempts, harness.confirm(attempts), strict=True):
            entry.attempts[setting] = error
    _confirm_one_setting(entries, harness)


def confirm_curves(entries: list[Entry], harness: Harness) -> None:
    """Run each entry's `curve` on fresh seeds, after the race."""
    harness.confirm([Attempt(entry, setting) for entry in entries for setting in entry.curve()])


def _explore(entries: list[Entry], harness: Harness) -> None:
    """Climb, or climb further, each entry's ladder."""
    for entry in entries:
        entry.climbs += 1
    for entry, climb in zip(entries, harness.climb(entries), strict=True):
        entry.runs = dict(sorted(climb.runs.items(), key=lambda item: item[1].cost))


def _confirm_one_setting(entries: list[Entry], harness: Harness) -> None:
    """Run each variant's most promising setting for each target, on all graphs where it may do."""
    attempts = []
    for variant in dict.fromkeys(entry.variant for entry in entries):
        own = [entry for entry in entries if entry.variant == variant and entry.runs]
        if not own:
            continue
        targets = sorted({target for entry in own for target in entry.targets}, reverse=True)
        promising = [attempt for t in targets for attempt in _with_one_setting(own, t)]
        # A variant that only borrowed its climbs and met no target needs a row to be ranked by.
        if not promising and not harness.has_row(variant):
            promising = [Attempt(own[0], next(iter(own[0].runs)))]
        attempts += promising
    harness.confirm(attempts)


def _with_one_setting(entries: list[Entry], target: float) -> list[Attempt]:
    """Return attempts of one variant's most promising setting, where it should meet the target."""
    judged = [entry for entry in entries if target in entry.targets]
    costs = {
        setting: np.array([entry.expected_cost(setting, target) for entry in judged])
        for setting in {setting for entry in entries for setting in entry.runs}
    }
    best = one_setting(costs, cheapest=np.min([*costs.values()], axis=0))
    if best is None:
        return []
    return [Attempt(e, best) for e, cost in zip(judged, costs[best], strict=True) if cost < np.inf]
