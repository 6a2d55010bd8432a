"""The exact counts that ship with kfbench, for networks too large to have all their eigenvalues.

speed/ship_counts.py writes them, one file for each Laplacian. A row gives the number of eigenvalues
up to a point, and that point's use: "thresholds", "bulk" and "low" are the points of the paper's
error, of `bulk_error` and of `low_error`. A row marked "other" only refines the CDF between them.
"""

import csv
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kfbench.bench.tasks import shipped
from kfbench.bench.tasks.task import digest
from kfbench.matrices.base import StoredMatrix
from kfbench.quadrature.smoothing import match_counts
from kfbench.spectra.measure import Measure

SUFFIX = ".counts"
SCORED = ("thresholds", "bulk", "low")


class Counts(NamedTuple):
    """The exact number of eigenvalues up to each of the increasing `points`, and each one's use.

    The first point is 0. A bulk point is repeated for each quantile that falls on its eigenvalue.
    """

    uses: np.ndarray
    points: np.ndarray
    counts: np.ndarray

    def of(self, use: str) -> tuple[np.ndarray, np.ndarray]:
        """Return the points that have this use, and the counts at them."""
        return self.points[self.uses == use], self.counts[self.uses == use]


def matched(guide: Measure, points: np.ndarray, counts: np.ndarray) -> Measure:
    """Rescale a Laplacian's estimated spectrum to exact counts, whose first point is 0."""
    # A bipartite component's eigenvalue at the bound may have been computed as just above it.
    guide = replace(guide, atoms=guide.atoms.clip(max=points[-1]))
    return match_counts(guide, np.append(0, points), np.append(0, counts))


def counts_path(matrix: StoredMatrix) -> Path:
    """Return the file that holds a matrix's counts, if they ship."""
    return (shipped.FOLDER / shipped.file_name(matrix)).with_suffix(SUFFIX)


def counts_digest() -> str:
    """Hash all the shipped counts, for the key of a task that may read them."""
    paths = sorted(shipped.FOLDER.glob(f"*{SUFFIX}"))
    return digest([(path.name, path.read_text("utf-8", "replace")) for path in paths])


def as_text(counts: Counts, title: str) -> str:
    """Return the contents of a file: a title, a header, and the rows."""
    rows = (f"{use},{float(point)!r},{count}" for use, point, count in zip(*counts, strict=True))
    return "\n".join([f"# {title}", "use,point,count", *rows, ""])


def shipped_counts(matrix: StoredMatrix) -> Counts | None:
    """Return a matrix's shipped counts, or None. A faulty file gives a warning, and None."""
    return shipped.read_checked(counts_path(matrix), _parsed, partial(mismatch, matrix))


def _parsed(contents: bytes) -> Counts:
    uses, points, numbers = zip(*csv.reader(contents.decode().splitlines()[2:]), strict=True)
    return Counts(np.array(uses), np.array(points, float), np.array(numbers, int))


def mismatch(matrix: StoredMatrix, counts: Counts) -> str | None:
    """Return a phrase that says how the counts contradict the matrix, if they do."""
    points, sizes = counts.points, np.diff(counts.counts)
    if not {*SCORED} <= {*counts.uses} or points[0] != 0 or counts.counts[-1] != matrix.n:
        return "is incomplete"
    if not (np.diff(points) >= 0).all() or (sizes < 0).any():
        return "is out of order"
    thresholds, expected = counts.of("thresholds")[0], matrix.thresholds
    if len(thresholds) != len(expected) or not np.allclose(thresholds, expected, 1e-12, 0):
        return "is at other thresholds than the matrix's"
    for power, name in ((1, "L"), (2, "L²")):
        least, most = sizes @ points[:-1] ** power, sizes @ points[1:] ** power
        if not least <= matrix.power_sums[power] <= most:
            return f"does not match tr {name}"
    return None
