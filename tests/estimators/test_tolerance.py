"""A tolerance continues its run."""

import numpy as np
import pytest
from prescribed import operator

import kfbench
from kfbench.estimators import auto

GRAPH = kfbench.make_graph("ba", 3000, seed=0)


@pytest.mark.parametrize("method", ["slq", "slq-deflated", "poly", "auto"])
def test_no_product_is_made_twice(monkeypatch, method):
    monkeypatch.setattr(auto, "DEFAULT", auto.Budget(0.05, for_ends=0.01, extended=0.01))
    rng = np.random.default_rng(0)
    matrix = kfbench.Symmetric(operator(rng.uniform(1, 2, 3000), rng))
    kfbench.estimate(matrix, "poly", seed=0)  # This finds the bounds.
    info = kfbench.estimate(
        matrix, method, order=None if method == "auto" else 20, tolerance=0.02, seed=0
    ).info
    needed = info["order"] * info["samples"] / (2 if method == "poly" else 1)
    assert info["converged"] and info["order"] > 150
    # The pilot takes 64 products, and checking the operator at a new width of block takes a few.
    assert needed <= info["products"] <= needed + 100


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("method", ["slq", "slq-deflated", "poly"])
def test_a_continued_run_is_the_same_as_a_new_one(method, threads):
    continued = kfbench.estimate(GRAPH, method, order=10, tolerance=0.05, seed=0, threads=threads)
    effort = {key: continued.info[key] for key in ("order", "samples", "seed")}
    assert effort["order"] >= 40
    assert np.array_equal(continued.cdf(), kfbench.estimate(GRAPH, method, **effort).cdf())


def test_thresholds_in_a_tail_need_fewer_probes():
    tail, middle = (
        kfbench.estimate(GRAPH, "slq", thresholds=[at], tolerance=0.02, seed=0).info
        for at in (200, 15)
    )
    assert tail["converged"] and middle["converged"] and tail["samples"] < middle["samples"] / 2
