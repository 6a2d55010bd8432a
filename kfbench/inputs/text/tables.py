"""Lines that hold only numbers, with comments after % or #."""

import io
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from kfbench.inputs.text.lines import line_start, lines
from kfbench.inputs.text.numerals import plain_minus
from kfbench.support.errors import InputError
from kfbench.support.silence import ignoring


def uncommented_rows(data: bytes, first: int) -> Iterator[tuple[int, list[str]]]:
    for number, line in lines(data, first):
        if fields := line.partition("%")[0].partition("#")[0].split():
            yield number, fields


def _number_table(data: bytes, first: int) -> np.ndarray:
    """Return the numbers from line `first` on, a row for each line."""
    stream = io.BytesIO(data)
    stream.seek(line_start(data, first))
    with suppress(ValueError), ignoring():
        entries = np.loadtxt(stream, comments="%", ndmin=2, encoding="utf-8")
        return entries if entries.size else np.empty((0, 2))

    rows: list[list[float]] = []
    for line, fields in uncommented_rows(data, first):
        if rows and len(fields) != len(rows[0]):
            raise InputError(f"line {line}: expected {len(rows[0])} fields, found {len(fields)}")
        try:
            # Fortran writes its exponents with a D.
            rows.append([float(plain_minus(field).lower().replace("d", "e")) for field in fields])
        except ValueError:
            found = " ".join(fields)
            raise InputError(f"line {line}: expected numbers, found {found!r:.60}") from None
    return np.array(rows) if rows else np.empty((0, 2))


def promised_rows(
    data: bytes, line: int, counts: tuple[int, ...], what: str
) -> tuple[np.ndarray, Callable[[int], str]]:
    """Return the numbers below the header on `line`, and a function that locates a row of them.

    The number of rows must be among `counts`, the first of which is what the header says.
    """
    table = _number_table(data, line + 1)
    if len(table) not in counts:
        promise = f"promises {counts[0]:,} {what}"
        raise InputError(f"line {line}: {promise}, but the file holds {len(table):,}")
    return table, lambda row: f"line {next(islice(uncommented_rows(data, line + 1), row, None))[0]}"


def node_pairs(
    table: np.ndarray, shape: tuple[int, int], locate: Callable[[int], str]
) -> np.ndarray:
    """Return the first two columns, which count from 1, as two rows that count from 0."""
    ends = table[:, :2]
    is_node = (ends >= 1) & (ends <= shape) & (ends == np.floor(ends))
    if not is_node.all():
        row, side = divmod(int(np.argmin(is_node)), 2)
        raise InputError(f"{locate(row)}: nodes must be whole numbers from 1 to {shape[side]:,}")
    return ends.T.astype(np.int32, order="C") - 1
