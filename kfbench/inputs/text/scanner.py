"""Compiled kernels that parse regular edge lists, and report failure on any irregular line.

With `pandas.read_csv` in their place, `read_graph` takes about twice as long on 10⁷ edges between
short text names, and the same memory. On numbers, unchecked pandas 3.1 is about as fast without
weights, and faster with them (0.75 to 0.87 of the time). Made to check for names such as 007, it
takes 1.3 to 1.6 times as long; pandas 2.2 takes 2 to 3 times as long. `speed/reading.py` repeats
the comparison, without those checks.

A *span* is the start and end offset of a field's bytes.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import uint64

from kfbench.support.bits import GOLDEN, mix
from kfbench.support.jit import inline, lean_kernel, prefetch

TAB, NEWLINE, SPACE, QUOTE, HASH, PERCENT, PARENTHESIS, PLUS, MINUS, ZERO, E = b'\t\n "#%(+-0e'
POWERS = np.array([float(f"1e{k}") for k in range(309)])
ONE = uint64(1)
AHEAD = 16  # Hash slots are prefetched this many rows ahead, to hide cache misses.


class Layout(NamedTuple):
    """`roles` says for each column whether it is the source (0), target (1), weight (2) or -1."""

    roles: np.ndarray
    delimiter: int
    has_comments: bool


class Names(NamedTuple):
    """An open-addressing hash table of node names.

    Each row of `slots` is a key (0 if empty) and a node number. `text` holds the names, each ended
    by a newline, and `starts` their offsets by node number.
    """

    slots: np.ndarray
    text: np.ndarray
    starts: np.ndarray


@lean_kernel
def count_lines(text: np.ndarray) -> int:
    count = 0
    for at in range(len(text)):
        count += text[at] == NEWLINE
    return count


@lean_kernel
def split_rows(text: np.ndarray, at: Any, layout: Layout, spans: np.ndarray) -> tuple[int, Any]:
    """Fill `spans` by row and role, from offset `at` of a text that ends with a newline.

    Return the number of rows, or -1 if one is irregular, and the next offset.
    """
    roles, delimiter, has_comments = layout
    is_spaced, n_rows, needed = delimiter == SPACE, 0, spans.shape[1]
    while at < len(text) and n_rows < len(spans):
        if has_comments and text[at] in (HASH, PERCENT) and text[at + ONE] in (SPACE, NEWLINE):
            while text[at] != NEWLINE:
                at += ONE
        column = found = filled = 0
        while True:
            while text[at] == SPACE or (is_spaced and text[at] == TAB):
                at += ONE
            start = end = at
            if text[at] == QUOTE:
                start = at = at + ONE
                while text[at] != QUOTE:
                    if text[at] == NEWLINE:
                        return -1, at
                    at += ONE
                end, at = at, at + ONE
                if text[at] != NEWLINE and text[at] != delimiter:
                    return -1, at
            elif is_spaced:
                while text[at] > SPACE:
                    at += ONE
                end = at
                if text[at] not in (SPACE, TAB, NEWLINE) or text[start] in (HASH, PARENTHESIS):
                    return -1, at
            else:
                while text[at] != delimiter and text[at] != NEWLINE:
                    at += ONE
                end = at
                while end > start and text[end - ONE] == SPACE:
                    end -= ONE
            if end > start or (is_spaced and text[end] == QUOTE):
                is_marked = has_comments and column == 0 and text[start] in (HASH, PERCENT)
                if column >= len(roles) or is_marked or text[start] <= SPACE or end == start:
                    return -1, at
                filled += 1
                if roles[column] >= 0:
                    spans[n_rows, roles[column], 0], spans[n_rows, roles[column], 1] = start, end
                    found += 1
            at += ONE
            if text[at - ONE] == NEWLINE:
                break
            column += 1
        if filled and found < needed:
            return -1, at
        n_rows += filled > 0
    return n_rows, at


@inline
def _digit(byte: Any) -> Any:
    return np.int64(byte) - ZERO


@lean_kernel
def whole_numbers(text: np.ndarray, spans: np.ndarray, ends: np.ndarray) -> bool:
    """Parse the endpoints as integers. False if one is not in canonical form, such as 007."""
    for row in range(len(spans)):
        for side in range(2):
            start, end, value = spans[row, side, 0], spans[row, side, 1], 0
            if end - start > 18 or (text[start] == ZERO and end - start > 1):
                return False
            for at in range(start, end):
                if not 0 <= _digit(text[at]) <= 9:
                    return False
                value = 10 * value + _digit(text[at])
            ends[side, row] = value
    return True


@lean_kernel
def real_numbers(text: np.ndarray, spans: np.ndarray, mark: int, weights: np.ndarray) -> bool:
    """Read the weights: exactly up to 15 digits, and else to the last bit or two."""
    for row in range(len(spans)):
        at, end = spans[row, 2, 0], spans[row, 2, 1]
        sign = -1.0 if text[at] == MINUS else 1.0
        at += uint64(text[at] in (PLUS, MINUS))
        digits, n_digits, exponent, is_past_mark = 0, 0, 0, False
        while at < end and text[at] | 32 != E:
            if 0 <= _digit(text[at]) <= 9:
                has_room = digits < 10**17
                digits = 10 * digits + _digit(text[at]) if has_room else digits
                n_digits, exponent = n_digits + 1, exponent + (not has_room) - is_past_mark
            elif text[at] == mark and not is_past_mark:
                is_past_mark = True
            else:
                return False
            at += ONE
        if at < end:
            power_sign, power = -1 if text[at + ONE] == MINUS else 1, 0
            at += ONE + uint64(text[at + ONE] in (PLUS, MINUS))
            if not at < end <= at + uint64(3):
                return False
            for place in range(at, end):
                if not 0 <= _digit(text[place]) <= 9:
                    return False
                power = 10 * power + _digit(text[place])
            exponent += power_sign * power
        if n_digits == 0 or abs(exponent) > 280:
            return False
        scale = POWERS[abs(exponent)]
        weights[row] = sign * (digits / scale if exponent < 0 else digits * scale)
    return True


@inline
def _key(text: Any, start: Any, end: Any) -> Any:
    """Return a key: the bytes of a name shorter than 8, or else a hash with its top bit set."""
    key = uint64(0)
    for at in range(start, end):
        key = (key << uint64(8) | uint64(text[at])) + (key >> uint64(56)) * GOLDEN
    return key | uint64(end - start > 7) << uint64(63)


@inline
def _slot(key: Any, n_slots: Any) -> Any:
    return mix(key) & uint64(n_slots - 1)


@inline
def _name_equals(names: Any, number: Any, text: Any, start: Any, end: Any) -> Any:
    own, differences = names.starts[number], 0
    if names.starts[number + ONE] - own != end - start + ONE:
        return False
    for offset in range(end - start):
        differences += names.text[own + offset] != text[start + offset]
    return differences == 0


@lean_kernel
def number_names(
    text: np.ndarray, spans: np.ndarray, names: Names, count: int, ends: np.ndarray
) -> int:
    """Number the ends in order of appearance, after `count` names. Return the new count."""
    slots = names.slots
    for row in range(len(spans)):
        for side in range(2):
            ends[side, row] = _key(text, spans[row, side, 0], spans[row, side, 1])
    for row in range(len(spans)):
        for side in range(2):
            prefetch(slots, _slot(uint64(ends[side, min(row + AHEAD, len(spans) - 1)]), len(slots)))
            key, start, end = uint64(ends[side, row]), spans[row, side, 0], spans[row, side, 1]
            slot = _slot(key, len(slots))
            while slots[slot, 0] and not (
                slots[slot, 0] == key
                and (end - start < 8 or _name_equals(names, slots[slot, 1], text, start, end))
            ):
                slot = (slot + ONE) & uint64(len(slots) - 1)
            if not slots[slot, 0]:
                slots[slot, 0], slots[slot, 1], own = key, count, names.starts[count]
                for offset in range(end - start):
                    names.text[own + offset] = text[start + offset]
                names.text[own + end - start] = NEWLINE
                count += 1
                names.starts[count] = own + end - start + ONE
            ends[side, row] = slots[slot, 1]
    return count


@lean_kernel
def rehash(old: np.ndarray, new: np.ndarray) -> None:
    """Insert a hash table's entries into a larger table."""
    for row in range(len(old)):
        if old[row, 0]:
            slot = _slot(old[row, 0], len(new))
            while new[slot, 0]:
                slot = (slot + ONE) & uint64(len(new) - 1)
            new[slot, 0], new[slot, 1] = old[row, 0], old[row, 1]
