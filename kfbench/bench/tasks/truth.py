"""The true spectrum as a reference's record stores it, so that any metric can be scored on it."""

import zlib
from base64 import b64decode, b64encode
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from kfbench.matrices.base import Operator
from kfbench.spectra.spectrum import Spectrum, parts_of
from kfbench.structure.components import count_components, with_exact_zeros

CLOSED_FORM = "closed form"  # This stands for eigenvalues that the matrix itself gives at no cost.


def encode(values: np.ndarray) -> bytes:
    """Compress sorted numbers without loss: the differences of their bits, by byte planes."""
    steps = np.diff(values.astype("<f8").view("<u8"), prepend=np.uint64(0))
    return zlib.compress(steps.astype("<u8").view(np.uint8).reshape(-1, 8).T.tobytes(), 9)


def decode(content: bytes) -> np.ndarray:
    """Return the numbers that `encode` compressed."""
    planes = np.frombuffer(zlib.decompress(content), np.uint8).reshape(8, -1)
    return np.frombuffer(planes.T.tobytes(), "<u8").cumsum().view(np.float64)


def packed(spectrum: Spectrum) -> str:
    """Return a spectrum as text: its eigenvalues if all are known, or else its CDF's corners."""
    is_exact = len(spectrum.known) == spectrum.n_nodes
    arrays = [spectrum.known] if is_exact else parts_of(spectrum)[0].corners
    words = [b64encode(encode(array)).decode() for array in arrays]
    return " ".join(["signed" if spectrum.signed else "unsigned", str(spectrum.n_nodes), *words])


@lru_cache(maxsize=2)  # Tasks run graph by graph, so each spectrum is built once.
def unpacked(text: str) -> Spectrum:
    """Return the spectrum that `packed` wrote."""
    sign, n, *words = text.split()
    values, *cumulative = (decode(b64decode(word)) for word in words)
    if not cumulative:
        return _of_eigenvalues(values, sign == "signed")
    cdf = cumulative[0] / cumulative[0][-1]
    return Spectrum.from_cdf(values, cdf, n_nodes=int(n), signed=sign == "signed")


def truth_of(text: str, points: dict[str, list[float]], matrix: Operator) -> Spectrum:
    """Return the truth that a metric is given, with the points at which its CDF was made exact."""
    truth = _closed_form(matrix) if text == CLOSED_FORM else unpacked(text)
    info = {"bulk": points["bulk"], "low": points["low"]}
    return replace(truth, thresholds=np.array(points["thresholds"]), info=info)


@lru_cache(maxsize=1)
def _closed_form(matrix: Any) -> Spectrum:
    values = matrix.closed_form
    if matrix.is_laplacian:
        values = np.sort(with_exact_zeros(values, count_components(matrix)))
    return _of_eigenvalues(values, not matrix.is_laplacian)


def _of_eigenvalues(values: np.ndarray, signed: bool) -> Spectrum:
    spectrum = Spectrum.from_atoms(values, n_nodes=len(values), signed=signed)
    return spectrum.with_certainty(known=values)
