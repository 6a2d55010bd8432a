"""Where an edge list's data starts, and which columns hold what."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from kfbench.inputs.options import BIPARTITE, NO_WEIGHTS, Options
from kfbench.inputs.text.headers import header_key, is_numeric_column, named_ends, split_header
from kfbench.inputs.text.numerals import is_count, is_number
from kfbench.inputs.text.rows import Row, Sheet
from kfbench.inputs.text.shapes import check_ends, check_shape
from kfbench.support.errors import InputError

_TIME = r".*(time|date|stamp|year|created|updated|modified|epoch).*|ts?|start|end|when"
_MOMENT = re.compile(r"(?i:.+[\W_]at)|.*[a-z]At")  # As in sent_at, or sentAt.
_UNIX_TIME = re.compile(r"([6-9]\d{8}|1\d{9})(\d{3})?(\.\d*)?")
_NO_WEIGHT = re.compile(rf"{_TIME}|(edge)?(id|key|index|label|type)|")
_ID = re.compile(r"(.*[\W_])?id|.*(Id|ID)")
_NO_NODE = re.compile(r"id|edge|edgeid|(edge|interaction|relation)?(type)?|predicate")


@dataclass(frozen=True)
class EdgeColumns:
    """The layout of an edge list. `source`, `target` and `weight` are column indices from 0."""

    header_line: int  # 0 if there is no header
    first_line: int
    header: list[str] | None
    width: int
    source: int
    target: int
    weight: int | None
    notes: tuple[str, ...]


def find_columns(sheet: Sheet, options: Options) -> EdgeColumns:
    notes: list[str] = []
    (header_line, header), rows = split_header(sheet, options, notes)
    if not rows:
        raise InputError("there are no edges below the header")
    line, first = rows[0]
    numbered = (fields[0] == str(i) for i, (_, fields) in enumerate(rows, 1))
    if header is not None and {len(row) for _, row in rows} == {len(header) + 1} and all(numbered):
        header = ["", *header]  # R leaves the column of row names out of the header.
    width = len(header or first)

    weight: int | None
    if options.columns is not None:
        source, target, *rest = (_position(name, header, width) for name in options.columns)
        weight = rest[0] if rest else None
        if len({source, target, weight}) < 3:
            raise InputError("--columns names one column twice")
    elif header is not None:
        source, target = header_ends(header, rows)
    else:
        check_shape(rows)
        source, target = 0, 1
    if header is not None and options.bipartite is None and max(source, target) < len(header):
        notes += _bipartite_notes(header, (source, target), rows)
    if not options.weighted:
        weight = None
    elif len(first) > 2 and re.fullmatch(r"\{('.*)?\}", first[-1]):
        if len(first) > 3:
            raise InputError(
                f"line {line}: names hold spaces: write the file with another delimiter"
            )
        weight = 2 if b"{'" in sheet.data or options.named_weight else None
    elif options.named_weight is not None:
        weight = _position(options.named_weight, header, width)
    elif options.columns is None and header is not None:
        weight = weight_by_name(header, (source, target), rows, notes)
    elif options.columns is None:
        weight = _weight_by_position(rows, notes)
    return EdgeColumns(header_line, line, header, width, source, target, weight, tuple(notes))


def _position(column: str | int, header: list[str] | None, width: int) -> int:
    if isinstance(column, str) and header is not None:
        for spell in (str, header_key):
            if spell(column) in (names := [spell(name) for name in header]):
                return names.index(spell(column))
    if is_count(str(column)) and 1 <= int(column) <= width:
        return int(column) - 1
    choice = f"1 to {width}" if header is None else _listed(header)
    raise InputError(f"there is no column {column!r}; the columns are {choice}")


def _listed(names: Sequence[str]) -> str:
    return ", ".join(f"{name!r:.40}" for name in names[:10]) + ", …" * (len(names) > 10)


def header_ends(header: list[str], rows: list[Row]) -> tuple[int, int]:
    """Return the source and target columns: by name, or else the first two plausible ones."""
    if ends := named_ends(header):
        return ends
    keys = [header_key(name) for name in header]
    named = [i for i, key in enumerate(keys) if not re.fullmatch(r"|unnamed\d+|index|weight", key)]
    for i in named[:2]:
        if len(named) > 2 and _NO_NODE.fullmatch(keys[i]):
            named.remove(i)
    if len(named) < 2:
        raise InputError(f"the header {_listed(header)} has no two columns of nodes")
    if len(named) > 2 and rows:
        check_ends(rows, named[:3])
    return named[0], named[1]


def _bipartite_notes(header: list[str], ends: tuple[int, int], rows: list[Row]) -> list[str]:
    """Return a note if the two columns may number different things, such as users and films."""
    cells = [{fields[end] for _, fields in rows if end < len(fields)} for end in ends]
    is_one_kind = named_ends(header) == ends or any(len(header[end]) < 3 for end in ends)
    if is_one_kind or not all(map(is_count, cells[0] | cells[1])):
        return []
    names = " and ".join(f"{header[end]!r:.40}" for end in ends)
    return [f"took {names} as one kind of node ({BIPARTITE} keeps their numbers apart)"]


def weight_by_name(
    header: list[str], ends: tuple[int, int], rows: list[Row], notes: list[str]
) -> int | None:
    """Return the weight column of a table with a header, if any, and add assumptions to `notes`."""
    others = {i: header_key(name) for i, name in enumerate(header) if i not in ends}
    others = {i: key for i, key in others.items() if not re.fullmatch(r"|unnamed\d+|index", key)}
    for pattern in ("weight", r"(edge)?weights?|w", "value"):
        found = [i for i, key in others.items() if re.fullmatch(pattern, key)]
        if len(found) > 1:
            raise InputError(f"several columns are named {header[found[0]]!r}; use --columns")
        if found:
            return found[0]
    possible = [i for i in others if is_numeric_column(i, rows)]
    numeric = [i for i in possible if not _NO_WEIGHT.fullmatch(others[i])]
    numeric = [i for i in numeric if not (_ID.fullmatch(header[i]) or _MOMENT.fullmatch(header[i]))]
    numeric = [i for i in numeric if not _holds_times(i, rows)]
    if len(numeric) > 1:
        raise InputError(
            f"any of {_listed([header[i] for i in numeric])} may be the weight; "
            f"weight= (--weight) names it, and {NO_WEIGHTS} ignores them"
        )
    if numeric:
        notes.append(f"took column {header[numeric[0]]!r} as the weight ({NO_WEIGHTS} ignores it)")
        return numeric[0]
    if others:
        ignored = _listed([header[i] for i in others])
        advice = " (weight=, or --weight, names their column)" * bool(possible)
        notes.append(f"ignored {ignored} and read no weights{advice}")
    return None


def _holds_times(column: int, rows: list[Row]) -> bool:
    """Say whether every number in a column is a Unix time, in seconds or milliseconds."""
    return all(len(fields) > column and _UNIX_TIME.fullmatch(fields[column]) for _, fields in rows)


def _weight_by_position(rows: list[Row], notes: list[str]) -> int | None:
    line, first = rows[0]
    if len(first) < 3:
        return None
    if _holds_times(2, rows):
        raise InputError(
            f"line {line}: the third column looks like a time; --columns 1,2 ignores it, "
            "and --columns 1,2,3 takes it as the weight"
        )
    if not any(len(fields) > 2 and is_number(fields[2]) for _, fields in rows):
        raise InputError(
            f"line {line}: the third field, {first[2]!r:.40}, is not a weight; --columns 1,2 "
            "ignores it, and --columns 1,3 or --columns 2,3 takes it as a node"
        )
    if len(first) > 3:
        notes.append("took column 3 as the weight and ignored the rest (--columns chooses)")
    return 2
