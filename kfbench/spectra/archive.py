"""The file of a saved spectrum: an .npz archive of numbers, with no pickle.

The array `format` holds the version. The array `tree` holds UTF-8 JSON that describes the spectrum,
and names the other arrays. In it a number, string, boolean, null or list stands for itself, and
any other value is an object with one of the keys `array`, `tuple`, `dict` and `record`. records.py
lists the records.
"""

import io
import json
import os
from collections.abc import Callable, Mapping
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from kfbench.spectra.records import ALIGNED, BY_CLASS, BY_RECORD, FORMAT
from kfbench.spectra.uncertainty import CountBounds
from kfbench.support.atomic import atomic_file
from kfbench.support.errors import InputError

FilePath = str | os.PathLike[str]
Grid = Callable[[], np.ndarray]  # Gives the points at which a plug-in's interval is tabulated.
MAX_DEPTH = 100  # Deeper nesting is not saved, since reading it could exhaust Python's stack.
# An array of over LARGE_BYTES that is compressed more than MOST_RATIO times is read only if it is
# in `info`, or has at most BYTES_PER_NODE for each eigenvalue. So damage cannot fill the memory.
LARGE_BYTES, MOST_RATIO, BYTES_PER_NODE = 2**25, 20, 16


def write_archive(value: Any, path: FilePath, grid: Grid) -> None:
    """Write the archive of a value, atomically."""
    arrays = _encoded(value, grid)
    with atomic_file(_checked(path)) as file:
        np.savez_compressed(file, **arrays)


def can_store(value: Any, grid: Grid) -> bool:
    """Return whether a value can be written, and read again. Both are tried, in memory."""
    try:
        np.savez(file := io.BytesIO(), **_encoded(value, grid))
        with np.load(io.BytesIO(file.getvalue()), allow_pickle=False) as arrays:
            _decoded(arrays)
    except (TypeError, ValueError):
        return False
    return True


def read_archive(path: FilePath) -> Any:
    """Return the value in an archive. The classes of its records must have been imported."""
    path = _checked(path)
    try:
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    try:
        with file, np.load(file, allow_pickle=False) as arrays:
            version = int(_read(arrays, "format", 0))
            if version < 1:
                raise ValueError("there is no such format")
            if version <= FORMAT:
                return _decoded(arrays)
    except Exception:  # zipfile, zlib and NumPy raise many types of exception on a damaged file.
        raise InputError(f"{path} is damaged, or is no spectrum that kfbench saved") from None
    raise InputError(f"{path} has format {version}, and this kfbench reads {FORMAT}: upgrade it")


def _encoded(root: Any, grid: Grid) -> dict[str, Any]:
    """Return the arrays of a value's archive, by name. Raise a TypeError if it is not data."""
    arrays: dict[int, tuple[str, np.ndarray]] = {}  # By identity, so that each is stored once.

    def node(value: Any, depth: int) -> Any:
        if isinstance(value, CountBounds):
            value = value.as_data(grid)
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, bool | int | float | str | None):
            return value
        if depth > MAX_DEPTH or np.ma.isMaskedArray(value):  # NumPy would drop the mask.
            raise TypeError("this value cannot be saved whole")
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            name, _ = arrays.setdefault(id(value), (f"a{len(arrays)}", value))
            return {"array": name}
        if binding := BY_CLASS.get(type(value)):
            parts = {field: getattr(value, name) for field, name in binding.attributes.items()}
            fields = {field: node(part, depth + 1) for field, part in parts.items()}
            return {"record": binding.record, "fields": fields}
        if isinstance(value, Mapping):
            return {"dict": [node(list(pair), depth + 1) for pair in value.items()]}
        if isinstance(value, list | tuple):
            items = [node(item, depth + 1) for item in value]
            return items if isinstance(value, list) else {"tuple": items}
        raise TypeError(f"a {type(value).__name__} cannot be saved")

    tree = np.frombuffer(json.dumps(node(root, 0)).encode(), np.uint8)
    if len(tree) > LARGE_BYTES:
        raise TypeError("this value is too long a list")
    return {"format": FORMAT, "tree": tree, **dict(arrays.values())}


def _read(archive: Any, name: str, allowed_bytes: float) -> np.ndarray:
    """Return an array, unless it is large, highly compressed and more than is allowed."""
    member = archive.zip.getinfo(f"{name}.npy")
    if member.file_size > max(LARGE_BYTES, MOST_RATIO * member.compress_size, allowed_bytes):
        raise ValueError("an array is larger than the spectrum can need")
    return archive[name]


def _decoded(archive: Any) -> Any:
    """Return the value that an open archive describes. Raise a ValueError if it is damaged."""
    read = cache(partial(_read, archive))  # An array that is named twice is read once.

    def value(node: Any, is_info: bool, n: int) -> Any:
        match node:
            case list():
                return [value(item, is_info, n) for item in node]
            case {"array": name}:
                return read(name, np.inf if is_info else BYTES_PER_NODE * n)
            case {"tuple": items}:
                return tuple(value(items, is_info, n))
            case {"dict": pairs}:
                return dict(value(pairs, is_info, n))
            case dict():
                record, n = node["record"], node["fields"].get("n_nodes", n)
                fields = {k: value(v, is_info or k == "info", n) for k, v in node["fields"].items()}
                # Older files may have any of kfbench's classes in `info`. Its fields are kept.
                if is_info and record not in BY_RECORD:
                    return fields
                if not is_info:
                    _check_fields(record, fields)
                kind, _, attributes = BY_RECORD[record]
                return kind(**{name: fields[k] for k, name in attributes.items() if k in fields})
        return node

    # An entry of `info` that `can_store` tries is a dict, and no record.
    tree = json.loads(read("tree", 0).tobytes())
    return value(tree, is_info=not (isinstance(tree, dict) and "record" in tree), n=0)


def _check_fields(record: str, fields: dict[str, Any]) -> None:
    """Raise a ValueError if a record holds NaN, or if its arrays do not go together."""
    for name, part in fields.items():
        # A log det may be unknown, and a plug-in's interval may be anything.
        may_be_nan = (record, name) in (("KnownSums", "log"), ("TabulatedBounds", "counts"))
        if isinstance(part, float | np.ndarray) and not may_be_nan and np.isnan(part).any():
            raise ValueError("a number is NaN")
    for names in ALIGNED.get(record, ()):
        first, second = (len(getattr(fields[name], "T", fields[name])) for name in names)
        if not 0 <= first - second <= (record == "JacobiMatrix"):
            raise ValueError("two arrays differ in length")


def _checked(path: FilePath) -> Path:
    if not isinstance(path, str | os.PathLike) or not Path(path).name:
        raise InputError(f"path must be the name of a file; got {path!r:.60}")
    return Path(path)
