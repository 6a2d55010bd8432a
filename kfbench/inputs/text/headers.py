"""A table's header: whether it has one, and which columns its names mark as an edge's ends."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import combinations

from kfbench.inputs.options import Options
from kfbench.inputs.text.numerals import is_count, is_number
from kfbench.inputs.text.rows import Row, Sheet
from kfbench.support.errors import InputError

_NODE = r"(node|vertex)?(id|name|label)?"
_SOURCE = re.compile(rf"(node|id)?(source|src|from|origin|start|sender){_NODE}")
_TARGET = re.compile(rf"(node|id)?(target|tgt|trg|dst|dest|destination|to|end|receiver){_NODE}")
_PAIR = re.compile(r"(id|[a-z]{3,})[1a] \1[2b]|(v)1 v2|(u) v|(i) j|(head) tail|(subject) object")
_MISSING = {"nan", "na", "n/a", "null", "none", "inf", "-inf", "infinity", "?", "-"}
_TITLE_ROWS = 20
_SIZE = r"(n[mrc]?|nodes|vertices|edges|arcs|size|dimensions?)"
_DECLARATION = re.compile(
    rf"(?i)\W*({_SIZE}(\s*[=:]\s*\d|\s+\d+\s*$)|\w*format\s*[=:]|data\s*:\s*$)"
)

Header = tuple[int, list[str] | None]


def header_key(name: str) -> str:
    """Normalise a column name to lower-case letters and digits."""
    return re.sub(r"[\W_]", "", name.casefold())


def split_header(sheet: Sheet, options: Options, notes: list[str]) -> tuple[Header, list[Row]]:
    """Return the header and its line, or 0 and None, and the rows of the sample below it."""
    rows = sheet.sample
    if options.header is False:
        return (0, None), rows
    top = _below_title(rows, options)
    (line, first), below = rows[top], rows[top + 1 :]
    if top:
        notes.append(f"skipped the title above line {line}")
    if _is_known_header(first, below, options):
        return rows[top], below
    for number, fields in rows[:top]:
        if _DECLARATION.match(text := " ".join(fields)):
            raise InputError(
                f"line {number}: {text!r:.60} declares a size or a format, so this is no edge "
                "list: save the graph in a format that is read, or make that line a comment with #"
            )
    if sheet.preamble:
        commented = [name.strip('"') for name in sheet.split(sheet.preamble[-1].lstrip("#% "))]
        if len(commented) == len(first) and _is_known_header(commented, rows, options):
            return (rows[0][0] - 1, commented), rows[top:]
    if options.header:
        return rows[top], below
    if _has_source_and_target(first):
        raise InputError(
            f"line {line}: this looks like a header, but nodes below have the same names; "
            "--header or --no-header says which it is"
        )
    if _differs_from_data(first, below):
        notes.append(f"took line {line} as a header (--no-header makes it an edge)")
        return rows[top], below
    return (0, None), rows[top:]


def _below_title(rows: list[Row], options: Options) -> int:
    """Count the rows of a title, which is prose that shares no name with the rest."""
    for top, (_, fields) in enumerate(rows[:_TITLE_ROWS]):
        below = rows[top + 1 :]
        if _is_known_header(fields, below, options):
            return top
        if is_number(fields[0]) or (len(fields) > 1 and _recurs(fields[:2], below)):
            break
    width = Counter(len(fields) for _, fields in reversed(rows)).most_common(1)[0][0]
    top = next(i for i, (_, fields) in enumerate(rows) if len(fields) == width)
    title = [fields for _, fields in rows[:top]]
    is_prose = not any(is_number(fields[0]) or _recurs(fields[:2], rows[top:]) for fields in title)
    has_header = options.header or _differs_from_data(rows[top][1], rows[top + 1 :])
    is_numeric = all(map(is_number, rows[top][1]))
    is_lone = all(len(fields) == 1 for fields in title)
    return top if is_prose and (has_header or is_numeric or is_lone) else 0


def _recurs(names: Sequence[str], rows: list[Row]) -> bool:
    """Say whether one of `names` is a node of `rows`. Copies of the header do not count."""
    nodes = {node for _, fields in rows if fields[: len(names)] != names for node in fields[:2]}
    return any(name and name in nodes for name in names)


def _has_source_and_target(fields: list[str]) -> bool:
    """Say whether a row has both a name like "source" and a name like "target"."""
    keys = [header_key(field) for field in fields]
    has_both = any(map(_SOURCE.fullmatch, keys)) and any(map(_TARGET.fullmatch, keys))
    return has_both and not any(map(is_number, fields))


def _is_known_header(fields: list[str], below: list[Row], options: Options) -> bool:
    """Say whether a row is a header by its names: requested columns, or conventional ones."""
    keys = [header_key(field) for field in fields]
    asked = [header_key(name) for name in map(str, options.columns or ()) if not is_count(name)]
    if asked:
        return set(asked) <= set(keys)
    if _has_source_and_target(fields):
        return not _recurs(fields, below)
    if pair := _pair(keys):
        # "node1 node2" is an edge where other nodes are named alike.
        stem = pair[2]
        alike = re.compile(r"[a-z]\d*" if len(stem) == 1 else rf"{stem}(\d+|[a-z])")
        if not any(alike.fullmatch(header_key(name)) for _, row in below for name in row[:4]):
            return bool(below) and not any(map(is_number, fields))
    return "weight" in keys[2:]


def _differs_from_data(fields: list[str], below: list[Row]) -> bool:
    """Say whether a row differs in kind from the rows below, as a header does."""
    if not below or len(fields) < 2:
        return False
    labels = fields if fields[0] else fields[1:]
    if labels == [str(i) for i in range(len(labels))]:  # pandas' names for unnamed columns
        return not fields[0] or not any(is_number(row[0]) for _, row in below)
    if any(is_number(field) or field.casefold() in _MISSING for field in fields):
        return False
    has_numbers = any(is_numeric_column(column, below) for column in range(len(fields)))
    return has_numbers and not _recurs(fields[:2], below)


def is_numeric_column(column: int, rows: list[Row]) -> bool:
    cells = [fields[column] for _, fields in rows if column < len(fields)]
    cells = [cell for cell in cells if cell and cell.casefold() not in _MISSING]
    return bool(cells) and all(map(is_number, cells))


def named_ends(header: Sequence[str]) -> tuple[int, int] | None:
    """Return the columns whose names say that they are an edge's two ends."""
    keys = [header_key(name) for name in header]
    ranked = sorted(range(len(keys)), key=lambda i: _rank(keys[i]))
    sources, targets = ([i for i in ranked if end.fullmatch(keys[i])] for end in (_SOURCE, _TARGET))
    if sources and targets:
        return sources[0], targets[0]
    pair = _pair(keys)
    return pair and pair[:2]


def _pair(keys: list[str]) -> tuple[int, int, str] | None:
    """Find two names such as gene1 and gene2, and their stem. One column may come before them."""
    named = [i for i, key in enumerate(keys) if key][:4]
    for i, j in combinations(named, 2):
        if i in named[:2] and (pair := _PAIR.fullmatch(f"{keys[i]} {keys[j]}")):
            return i, j, next(filter(None, pair.groups()))
    return None


def _rank(key: str) -> int:
    """Rank candidate columns, best first: "start" and "end" may be times, and labels may repeat."""
    return 2 * key.startswith(("start", "end")) + key.endswith(("name", "label"))
