"""MATLAB files up to version 7.

SciPy's compiled reader for versions 5 to 7 trusts the file's tags: damage can crash the
interpreter, and nothing limits expansion or nesting. So the few classes needed are read here.
"""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

from kfbench.inputs.content import inflate
from kfbench.inputs.edges import RawEdges
from kfbench.inputs.formats.variables import variable_edges
from kfbench.inputs.limits import check_depth
from kfbench.inputs.options import OTHER_FORMAT, Options
from kfbench.matrices.graph import check_csr_structure
from kfbench.support.errors import InputError
from kfbench.support.silence import ignoring

UNSUPPORTED = (b"MATLAB 7.3", b"\x89HDF", b"# Created by Octave")
# The NumPy type for each numeric data type of the MAT-file format.
_INTEGERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 12: "i8", 13: "u8"}
_TYPES = _INTEGERS | {7: "f4", 9: "f8"}
_COMPRESSED = 15
_CELL, _STRUCT, _SPARSE, _NUMERIC = 1, 2, 5, range(6, 16)
_IS_COMPLEX, _IS_LOGICAL = 0x800, 0x200

Element = tuple[int, memoryview]
Variable = tuple[str, Any]


def read(data: bytes, options: Options) -> RawEdges:
    if data.startswith(UNSUPPORTED):
        raise InputError("version 7.3 and Octave's text are not read: use save(..., '-v7')")
    order = {b"IM": "<", b"MI": ">"}.get(data[126:128])
    try:
        variables = _version_4(data) if order is None else dict(_version_5(data, order))
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, OverflowError, struct.error, zlib.error) as error:
        raise InputError(f"the MATLAB file is damaged: {error!s:.100}") from None
    return variable_edges(variables, options)


def _version_4(data: bytes) -> dict[str, Any]:
    from scipy.io import loadmat

    # A zero among the first four bytes selects SciPy's pure-Python reader.
    if len(data) < 20 or 0 not in data[:4]:
        raise InputError(f"this is not a MATLAB file; {OTHER_FORMAT}")
    with ignoring():
        try:
            return loadmat(io.BytesIO(data))
        except Exception as error:  # SciPy raises many kinds.
            raise ValueError(error) from None


def _version_5(data: bytes, order: str) -> Iterator[Variable]:
    for kind, content in _elements(memoryview(data)[128:], order):
        if kind == _COMPRESSED:
            [(_, content)] = _elements(memoryview(inflate(bytes(content))), order)
        yield from _matrices(content, order, None, 1)


def _elements(buffer: memoryview, order: str) -> Iterator[Element]:
    """Yield the type and the content of each tagged data element in `buffer`."""
    offset = 0
    while offset < len(buffer):
        kind, size = struct.unpack_from(order + "II", buffer, offset)
        start = offset + 8
        if kind >> 16:  # The small-element format: up to 4 data bytes inside the 8-byte tag.
            kind, size, start = kind & 0xFFFF, kind >> 16, offset + 4
        if not kind or start + size > len(buffer):
            raise ValueError("an element is cut short")
        yield kind, buffer[start : start + size]
        length = start + size - offset
        offset += length if kind == _COMPRESSED else length + -length % 8


def _numbers(element: Element, order: str) -> np.ndarray:
    kind, content = element
    numbers = np.frombuffer(content, dtype=order + _TYPES[kind])
    return numbers.astype(_TYPES[kind], copy=False)


def _matrices(content: memoryview, order: str, name: str | None, depth: int) -> Iterator[Variable]:
    """Yield the numeric arrays within an array, under the names that MATLAB would use."""
    check_depth(depth, "a variable")
    if not content:
        return
    flag_element, *elements = _elements(content, order)
    flags = int(_numbers(flag_element, order)[0])
    kind = flags & 0xFF
    if kind not in (_CELL, _STRUCT, _SPARSE, *_NUMERIC):
        return
    dimensions, (_, own_name), *parts = elements
    shape = tuple(map(int, _numbers(dimensions, order)))
    name = name or bytes(own_name).decode("latin-1")
    if not name:  # MATLAB's own workspace for objects
        return

    if kind in (_CELL, _STRUCT):
        labels = [f"{name}{{{i + 1}}}" for i in range(len(parts))]
        if kind == _STRUCT:
            length, packed, *parts = parts
            texts = np.frombuffer(packed[1], dtype=f"S{_numbers(length, order)[0]}")
            fields = [text.decode("latin-1") for text in texts]
            count = len(parts) // max(len(fields), 1)
            owners = [name] if count == 1 else [f"{name}({i + 1})" for i in range(count)]
            labels = [f"{owner}.{field}" for owner in owners for field in fields]
        for label, (_, part) in zip(labels, parts, strict=True):
            yield from _matrices(part, order, label, depth + 1)
    elif kind == _SPARSE:
        yield name, _sparse(parts, order, shape, flags)
    else:
        values = _values(parts, order, flags)
        if values.size != math.prod(shape):
            raise ValueError("an array does not fill its shape")
        yield name, values.reshape(shape, order="F")


def _values(parts: list[Element], order: str, flags: int) -> np.ndarray:
    real = _numbers(parts[0], order)
    if not flags & _IS_COMPLEX:
        return real
    with np.errstate(all="ignore"):
        return real + 1j * _numbers(parts[1], order)


def _sparse(parts: list[Element], order: str, shape: tuple[int, ...], flags: int) -> sp.csc_array:
    indptr = _numbers(parts[1], order)
    count = int(indptr[-1])
    indices = _numbers(parts[0], order)[:count]
    check_csr_structure(indptr, indices, shape[0])
    # MATLAB tags a logical matrix's values as doubles, but stores a byte each.
    is_bytes = flags & _IS_LOGICAL and len(parts[2][1]) < 8 * count
    values = np.ones(count) if is_bytes else _values(parts[2:], order, flags)[:count]
    return sp.csc_array((values, indices, indptr), shape=shape)
