"""The entry point to the forest kernels, which handles seeds, threads and the limit on work."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from kfbench.forests import counting, kernels
from kfbench.forests.alias import step_law
from kfbench.forests.compositions import composition_chains
from kfbench.matrices.base import StoredMatrix
from kfbench.reconstruction.resolvent_moments import variance_bound
from kfbench.settings import Progress, Settings, no_progress
from kfbench.spectra.records import saved_as
from kfbench.support.errors import InputError
from kfbench.support.pools import map_lazily

# The largest k for which `forest_moments` estimates h(q, k).
MAX_ORDER = 16
# One forest may draw BASE_CARDS + CARDS_PER_NODE·n cards, so that a tiny q is an error and not a
# hang. At the paper's smallest q, a forest is expected to draw at most 101 cards for each node.
BASE_CARDS = 10**9
CARDS_PER_NODE = 1000
# A sample that is expected to draw fewer cards than this runs on the calling thread. That saves
# starting a thread, but Ctrl-C takes effect only once the sample ends.
UNINTERRUPTED_CARDS = 10**7
QUEUED_PER_THREAD = 16  # So many samples wait for each thread, so that none runs idle.

Job = Callable[[kernels.ForestState, kernels.Budget], Any]


@saved_as("Forest")
class Forest(NamedTuple):
    """A rooted spanning forest of a graph with n nodes, as `sample_forest` returns it.

    Attributes
    ----------
    parents : ndarray of int, shape (n,)
        The next node on the path from each node to its root, or -1 for a root.
    roots : ndarray of int, shape (n,)
        The root of each node's tree. A root's entry is its own index.

    References
    ----------
    .. [1] D. B. Wilson, "Generating random spanning trees more quickly than the cover time",
       STOC 1996.

    Examples
    --------
    >>> import kfbench
    >>> graph = kfbench.make_graph("grid", n=100)
    >>> forest = kfbench.sample_forest(graph, q=0.5, seed=0)
    >>> forest.parents.shape
    (100,)
    >>> bool((forest.parents[forest.roots] == -1).all())
    True
    """

    parents: np.ndarray
    roots: np.ndarray


@saved_as("Moments")
@dataclass(frozen=True)
class Moments:
    """Unbiased estimates of the moments h(q, k), as `forest_moments` returns them.

    h(q, k) is the mean of (q / (q + λ))^k over the n eigenvalues λ of the Laplacian.

    Attributes
    ----------
    mean : ndarray, shape (len(q), order)
        The estimates, with a row for each q and a column for each k = 1 … order.
    stderr : ndarray, shape (len(q), order)
        The standard errors of `mean`, from the variance between the samples. With a single sample
        they come from the bound h/n on the variance.
    cards : int
        The total work, as the number of random steps drawn in Wilson's algorithm. Each step, or
        *card*, either moves to a neighbour or makes its node a root.

    References
    ----------
    .. [1] S. Barthelmé et al., "Estimating a graph's spectrum via random Kirchhoff forests",
       arXiv:2503.24236.

    Examples
    --------
    A single edge has the eigenvalues 0 and 2, so h(2, 1) = (1 + 1/2)/2 = 0.75.

    >>> import networkx as nx
    >>> import kfbench
    >>> moments = kfbench.forest_moments(nx.path_graph(2), [2.0], order=2, samples=500, seed=0)
    >>> moments.mean.shape
    (1, 2)
    >>> bool(abs(moments.mean[0, 0] - 0.75) < 4 * moments.stderr[0, 0])
    True
    """

    mean: np.ndarray
    stderr: np.ndarray
    cards: int


class Sampler:
    """A sampler of the Kirchhoff forests of one Laplacian. See `kernels` for the algorithm."""

    def __init__(self, laplacian: StoredMatrix) -> None:
        self.n, self.law = laplacian.n, step_law(laplacian)
        self.mean_degree = float(laplacian.diagonal.mean())

    def wilson(self, q: float, seed: int, count: int = 1) -> Forest:
        """Sample independent forests by Wilson's algorithm, as arrays of shape (count, n)."""

        def job(forests: kernels.ForestState, budget: kernels.Budget) -> Any:
            return self._snapshot(forests) if kernels.wilson(self.law, forests, q, budget) else None

        (forests,) = self._run_to(job, q, _streams(seed, 1, count))
        return forests

    def coupled(self, decreasing_q: np.ndarray, seed: int, count: int = 1) -> Forest:
        """Sample independent coupled forests, as arrays of shape (len(decreasing_q), count, n)."""

        def job(forests: kernels.ForestState, budget: kernels.Budget) -> Any:
            kernels.initialise(self.law, forests)
            snapshots = []
            for q in decreasing_q:
                if not kernels.decrease_q(self.law, forests, q, budget):
                    return None
                snapshots.append(self._snapshot(forests))
            return Forest(*np.stack(snapshots, axis=1))

        (forests,) = self._run_to(job, decreasing_q[-1], _streams(seed, 1, count))
        return forests

    def moments(self, settings: Settings) -> Moments:
        """Estimate h(q, k), with the settings' thresholds as q, for k up to the settings' order."""
        results = list(self._count(counting.fixed_points, settings))
        draws = np.array([counts for counts, _ in results])[:, ::-1] / self.n
        mean = draws.mean(axis=0)
        variance = draws.var(axis=0, ddof=1) if len(draws) > 1 else variance_bound(mean, self.n, 1)
        return Moments(mean, np.sqrt(variance / len(draws)), sum(cards for _, cards in results))

    def controlled_counts(self, settings: Settings) -> tuple[np.ndarray, int]:
        """Return the fixed-point counts minus their control variate, and the cards drawn.

        The counts are those of `counting.controlled_counts`, summed over the samples. Their shape
        is (thresholds, order, blocks), with the thresholds in increasing order.
        """
        blocks, cards = np.zeros(1), 0
        for counts, drawn in self._count(counting.controlled_counts, settings):
            counts += blocks
            blocks, cards = counts, cards + drawn
        return blocks[::-1], cards

    def descend(
        self, decreasing_q: np.ndarray, enough: np.ndarray, max_cards: int, settings: Settings
    ) -> tuple[np.ndarray, int]:
        """Return one sample of `controlled_counts`, for as many of `decreasing_q` as it reaches.

        It ends at the first q at which the highest moment's count is no more than its entry of
        `enough`, or before the first at which a forest would draw over `max_cards`.
        """
        chains = composition_chains(settings.order)
        counts = np.zeros((len(decreasing_q), settings.order, 1 << counting.BLOCK_BITS))

        def job(forests: kernels.ForestState, budget: kernels.Budget) -> Any:
            reached, drawn = 0, float(self.n)
            follow = counting.start_controlled(self.law, forests, *chains, budget)
            for i in range(len(decreasing_q)):
                if not follow(decreasing_q[i : i + 1], counts[i : i + 1]):
                    break
                reached += 1
                before, drawn = drawn, float(forests.cards.mean())
                # The next step is likely to multiply the cards as this one did.
                if counts[i, -1].sum() <= enough[i] or drawn * drawn / before > max_cards:
                    break
            return counts[:reached][::-1], int(forests.cards.sum())

        (result,) = self._run(job, max_cards, max_cards, _streams(settings.seed, 1, settings.order))
        return result

    def _count(self, kernel: Any, settings: Settings) -> Iterator[tuple[np.ndarray, int]]:
        """Run a kernel of `counting` once for each sample, and yield its counts and cards drawn."""
        decreasing_q, chains = settings.thresholds[::-1].copy(), composition_chains(settings.order)

        def job(forests: kernels.ForestState, budget: kernels.Budget) -> Any:
            counts, is_complete = kernel(self.law, forests, decreasing_q, *chains, budget)
            return (counts, int(forests.cards.sum())) if is_complete else None

        streams = _streams(settings.seed, settings.samples, settings.order)
        return self._run_to(job, decreasing_q[-1], streams, settings.threads, settings.progress)

    def _snapshot(self, forests: kernels.ForestState) -> Forest:
        """Copy the kernels' state into a `Forest` whose arrays have shape (count, n)."""
        parents, roots = (array[:, : self.n].astype(np.int64) for array in forests[:2])
        return Forest(np.where(roots == np.arange(self.n), -1, parents), roots)

    def _run_to(
        self,
        job: Job,
        smallest_q: float,
        streams: np.ndarray,
        threads: int = 1,
        progress: Progress = no_progress,
    ) -> Iterator[Any]:
        """`_run` a job that must reach `smallest_q`. It returns None if it runs out of cards."""
        limit = BASE_CARDS + CARDS_PER_NODE * self.n
        too_small = InputError(
            f"q = {smallest_q:g} is too small for this graph: a forest would take more than "
            f"{limit:.2g} steps. Raise the smallest q or threshold, or estimate by 'auto'"
        )
        # A forest is expected to draw between `steps` and n·(1 + `steps`) cards.
        steps = self.mean_degree / float(smallest_q)
        if steps > limit:
            raise too_small

        def completed(forests: kernels.ForestState, budget: kernels.Budget) -> Any:
            if (result := job(forests, budget)) is None:
                raise too_small
            return result

        return self._run(completed, self.n * (1 + steps), limit, streams, threads, progress)

    def _run(
        self,
        job: Job,
        cards: float,
        max_cards: int,
        streams: np.ndarray,
        threads: int = 1,
        progress: Progress = no_progress,
    ) -> Iterator[Any]:
        """Yield `job(forests, budget)` for each sample, in order.

        `streams` holds generator states, with shape (samples, forests in a sample). A forest may
        draw `max_cards`, and is expected to draw `cards` at most.
        """
        budget = kernels.Budget(max_cards, np.zeros(1, bool))
        is_short = streams.shape[1] * cards < UNINTERRUPTED_CARDS

        # Python handles Ctrl-C only on the main thread, and not inside a kernel. So long jobs run
        # on worker threads, which the `finally` clause cancels.
        pool = None if threads == 1 and is_short else ThreadPoolExecutor(threads)
        try:
            results = (partial(map_lazily, pool, QUEUED_PER_THREAD * threads) if pool else map)(
                lambda row: job(kernels.ForestState.allocate(self.n, row), budget), streams
            )
            for done, result in enumerate(results, start=1):
                yield result
                progress(done / len(streams))
        finally:
            budget.is_cancelled[0] = True
            if pool:
                pool.shutdown(cancel_futures=True)


def _streams(seed: int, samples: int, forests: int) -> np.ndarray:
    """Return generator states of shape (samples, forests), so that threads affect no result."""
    states = np.random.SeedSequence(seed).generate_state(samples * forests, np.uint64)
    return states.reshape(samples, forests)
