"""Time read_graph beside pandas.read_csv, then reading and estimating in a fresh process."""

import subprocess
import sys
import tempfile
import timeit
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from kfbench.readers import read_graph

ROWS = {"integers": "{},{}\n", "weighted": "{},{},{:.4f}\n", "text": "n{},n{}\n"}
# VmHWM is Linux's peak memory. Unlike ru_maxrss, it is not inherited from the parent.
ESTIMATE = """
import re, sys, time, kfbench
kfbench.estimate([[0, 1], [1, 0]]), kfbench.estimate([[0, 2], [2, 0]])
start = time.perf_counter()
kfbench.estimate(kfbench.read_graph(sys.argv[1]), seed=0)
peak = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
print(f"{time.perf_counter() - start:16.1f} {peak * 1024 / 1e9:7.2f}")
"""


def write_edges(path: Path, row: str, n_edges: int) -> None:
    """Write a random graph of mean degree 20."""
    rng = np.random.default_rng(0)
    with path.open("w") as file:
        for _ in range(n_edges // 10**5):
            source, target = rng.integers(n_edges // 10, size=(2, 10**5)).tolist()
            file.writelines(map(row.format, source, target, rng.uniform(1, 2, 10**5).tolist()))


warnings.simplefilter("ignore")
print("kind          edges read_csv s read_graph s ratio read + estimate s peak GB")
with tempfile.TemporaryDirectory() as folder:
    path = Path(folder, "edges.csv")
    for kind, row in ROWS.items():
        for n_edges in (10**6, 10**7):
            write_edges(path, row, n_edges)
            theirs, ours = (
                min(timeit.repeat(read, number=1, repeat=2))
                for read in (partial(pd.read_csv, path, header=None), partial(read_graph, path))
            )
            command = [sys.executable, "-W", "ignore", "-c", ESTIMATE, str(path)]
            cost = subprocess.check_output(command, text=True).rstrip()
            print(
                f"{kind:8} {n_edges:10,} {theirs:10.2f} {ours:12.2f} {ours / theirs:5.1f}  {cost}"
            )
