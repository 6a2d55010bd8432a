"""An adjacency matrix as a table, with or without names along its top and side."""

from array import array

import numpy as np

from kfbench.errors import InputError
from kfbench.readers.entries import each_edge_once
from kfbench.readers.numerals import is_number, parse_weights
from kfbench.readers.options import Options
from kfbench.readers.table import SAMPLE_ROWS, Table
from kfbench.records import Records

_ZEROS = {"", "0", "0.0", "0.000000000000000000e+00"}


def recognise(table: Table) -> bool:
    """Say whether the table is a matrix. Refuse one that is as good an edge list."""
    rows = [fields for _, fields in table.sample]
    if len(rows) > 2 and _has_side_names(rows):
        return True
    n = len(rows[0])
    has_top = len(rows) == n + 1 or not all(map(is_number, rows[0]))
    body = rows[has_top:]
    is_square = len(body) == n or len(rows) == SAMPLE_ROWS <= n
    if n < 3 or not is_square or not all(len(row) == n for row in body):
        return False
    if not all(is_number(cell) for row in body for cell in row[:SAMPLE_ROWS]):
        return False
    if n > 4:
        return True
    is_hollow = not any(row[i].strip("0.,e+") for i, row in enumerate(body))
    is_symmetric = body == [list(column) for column in zip(*body, strict=True)]
    if has_top:
        return is_hollow and is_symmetric
    if n == 3 and (is_hollow or is_symmetric):
        raise InputError(
            "three rows of three numbers may be edges or a matrix; "
            "--format edgelist or --format matrix says which"
        )
    return is_hollow or is_symmetric


def _has_side_names(rows: list[list[str]]) -> bool:
    """Say whether the first column repeats the first row, which may have a corner cell."""
    top, side = rows[0], [row[0] for row in rows[1:]]
    if len(rows) == SAMPLE_ROWS:
        return side in (top[: len(side)], top[1 : len(side) + 1])
    if side == top:
        return all(len(row) == len(top) + 1 for row in rows[1:])
    is_bare = all(map(is_number, top))
    has_numbers = all(is_number(cell) for row in rows[1:] for cell in row[1:] if cell)
    return side == top[1:] and has_numbers and not is_bare and (len(top) > 3 or not top[0])


def read(data: bytes, options: Options) -> Records:
    table = Table(data, options.delimiter)
    sample = [fields for _, fields in table.sample]
    top = sample[0]
    has_side = (
        options.header is not False and len(sample) > 1 and (not top[0] or _has_side_names(sample))
    )
    has_top = options.header
    if has_top is None:
        has_top = has_side or not all(map(is_number, top))
    rows = list(table.rows(table.sample[0][0]))
    if options.header is None and top == [str(i) for i in range(len(rows) - 1)]:
        has_top = True
    rows = rows[has_top:]
    n = len(rows)
    names = top[len(top) > n :] if has_top else None
    if names is not None and len(names) != n:
        raise InputError(f"the matrix has {len(names):,} columns but {n:,} rows")

    source, target, texts = array("i"), array("i"), []
    for i, (line, fields) in enumerate(rows):
        cells = fields[has_side:]
        if names is not None and has_side and fields[0] != names[i]:
            raise InputError(f"line {line}: expected the row {names[i]!r:.40}, as in the header")
        if len(cells) > n or (len(cells) < n and not has_side):
            raise InputError(f"line {line}: {len(cells):,} columns in a matrix of {n:,} rows")
        for j, cell in enumerate(cells):
            if cell not in _ZEROS:
                source.append(i)
                target.append(j)
                texts.append(cell)

    lines = [line for line, _ in rows]

    def locate(position: int) -> str:
        return f"line {lines[source[position]]}"

    weight = parse_weights(texts, options.decimal, locate)
    kept = weight if options.weighted else (weight != 0).astype(np.float64)
    notes = ("read the table as an adjacency matrix",)
    return each_edge_once(
        Records(n, np.array(source), np.array(target), kept, names, locate, notes)
    )
