"""The rules that confirmation shares with the ranking and its figures."""

import numpy as np

from kfbench.bench.race.rungs import Setting

# The cap on a slowdown, which is also charged for missing a target. A higher cap makes the ranking
# favour methods that always reach the target over methods that are usually fast.
MAX_SLOWDOWN = 1000
TINY = 1e-300


def one_setting(costs: dict[Setting, np.ndarray], cheapest: np.ndarray) -> Setting | None:
    """Return the setting that does best over all graphs, or None if each misses on every graph.

    `costs` has each setting's cost on each graph, which is infinite where it misses the target.
    `cheapest` has the cost to compare with on each graph; a graph where that is infinite is left
    out. The best setting has the least slowdown, then the fewest misses, and then is the lowest.
    """
    solved, candidates = np.isfinite(cheapest), []
    for setting, cost in costs.items():
        # A method may need no product at all, and 0/0 is then no slowdown.
        ratios = (cost[solved] + TINY) / (cheapest[solved] + TINY)
        if np.isfinite(ratios).any():
            log_slowdown = np.log(np.minimum(ratios, MAX_SLOWDOWN)).sum()
            candidates.append((log_slowdown, np.isinf(ratios).sum(), setting))
    return min(candidates)[-1] if candidates else None
