"""A sparse matrix from scipy.sparse.save_npz, or dense ones from numpy.savez or numpy.save."""

import io
from typing import Any

import numpy as np
import scipy.sparse as sp

from kfbench.inputs.edges import RawEdges
from kfbench.inputs.formats.variables import variable_edges
from kfbench.inputs.options import Options
from kfbench.support.errors import InputError
from kfbench.support.silence import ignoring

NPY = b"\x93NUMPY"


def read(data: bytes, options: Options) -> RawEdges:
    try:
        with ignoring():
            variables = _variables(data, options.variable)
    except Exception as error:  # zipfile, zlib and NumPy share no narrower class.
        raise InputError(f"cannot read this NumPy file: {error!s:.200}") from None
    return variable_edges(variables, options)


def _variables(data: bytes, wanted: str | None) -> dict[str, Any]:
    if data.startswith(NPY):
        return {"matrix": np.load(io.BytesIO(data), allow_pickle=False)}
    with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
        if {"format", "shape", "data"} <= set(arrays):
            return {"matrix": sp.load_npz(io.BytesIO(data))}
        names = [wanted] if wanted and wanted in arrays else list(arrays)
        return {name: np.asarray(arrays[name]) for name in names}
