"""Time the forest sampler and the two recurrences on the paper's families, in matvecs."""

import numpy as np

import kfbench
from kfbench.bench.spec import read_spec
from kfbench.bench.timing import time_runs
from kfbench.estimators.base import ESTIMATORS
from kfbench.laplacian import Laplacian
from kfbench.settings import Settings

for family in read_spec("paper").families:
    laplacian = Laplacian(
        kfbench.make_graph(str(family.generator), 10_000, seed=0, **family.options)
    )
    for method, order, samples in (("forests", 3, 1), ("poly", 25, 5), ("slq", 25, 5)):
        runs = [Settings(order, samples, seed, 1, laplacian.thresholds) for seed in range(10)]
        timed = time_runs(ESTIMATORS.get(method), laplacian, laplacian.matrix(), runs)
        print(f"{family.label:10} {method:8} {np.median(timed.sample) / timed.matvec:6.2f}")
