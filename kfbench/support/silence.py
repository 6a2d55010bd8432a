"""Ignoring warnings in one thread.

`warnings.catch_warnings` swaps a global list. It silences every thread while it lasts, and if two
threads overlap in it, for ever.
"""

import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any


class _Pattern(threading.local):
    """A filter's pattern of messages. It matches none, except in a thread that replaces `match`."""

    match = re.compile("(?!)").match


@contextmanager
def ignoring(category: type[Warning] = Warning, message: str = "") -> Iterator[None]:
    """Ignore this thread's warnings of a `category`, whose text starts with `message`."""
    pattern: Any = _Pattern()
    filters: Any = warnings.filters
    pattern.match = re.compile(re.escape(message)).match
    filters.insert(0, entry := ("ignore", pattern, category, None, 0))
    try:
        yield
    finally:
        del pattern.match  # Another thread may have copied the list.
        with suppress(ValueError):
            filters.remove(entry)
