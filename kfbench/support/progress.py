"""A progress bar with the time remaining, on standard error."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

from kfbench.support.compilation import COMPILER, NOTICE, print_line

QUIET_SECONDS = 1.0  # The bar appears after this delay, and is redrawn this often on a terminal.
LOG_SECONDS = 15.0  # between redraws if standard error is not a terminal, to keep logs short


class _Bar(tqdm):
    """A bar whose estimate of the time remaining leaves out the time spent compiling."""

    def __init__(self, **options: Any) -> None:
        self.compiled_before, self.is_drawn = COMPILER.seconds, False
        super().__init__(**options)

    @property
    def format_dict(self) -> dict[str, Any]:
        values = super().format_dict
        working = values["elapsed"] - (COMPILER.seconds - self.compiled_before)
        return {**values, "rate": values["n"] / max(working, 1e-3)}

    def display(self, *arguments: Any, **options: Any) -> Any:
        self.is_drawn = True
        return super().display(*arguments, **options)

    def print_above(self, text: str) -> None:
        """Print a line above the bar. Unlike `tqdm.write`, it draws no bar that is still hidden."""
        with self.get_lock():
            if self.is_drawn:
                self.clear(nolock=True)
            print_line(text)
            if self.is_drawn:
                self.refresh(nolock=True)


@contextmanager
def progress_bar(
    title: str, activity: Callable[[], str] = str
) -> Iterator[Callable[[float], None]]:
    """Show a progress bar, and yield a function to call with the fraction done.

    A background thread redraws the bar, so the elapsed time advances between calls. It
    also shows what `activity` returns.
    """
    interval = QUIET_SECONDS if sys.stderr.isatty() else LOG_SECONDS
    layout = "{desc}: {percentage:3.0f}% |{bar:20}| {elapsed} elapsed, {remaining} left{postfix}"
    finished = threading.Event()
    with _Bar(
        desc=title, total=1.0, bar_format=layout, delay=QUIET_SECONDS, miniters=0, smoothing=0
    ) as bar:

        def report(fraction: float) -> None:
            bar.n = min(fraction, 1.0)

        def redraw() -> None:
            wait = 1.1 * QUIET_SECONDS
            while not finished.wait(wait):
                bar.set_postfix_str(activity(), refresh=False)
                bar.update(0)
                wait = interval

        redrawing = threading.Thread(target=redraw, daemon=True)
        redrawing.start()
        write, NOTICE.write = NOTICE.write, bar.print_above
        try:
            yield report
            report(1.0)
            bar.set_postfix_str(activity(), refresh=False)
        finally:
            NOTICE.write = write
            finished.set()
            redrawing.join()
