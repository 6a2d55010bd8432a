"""Child: a process that calls functions for this one, and may crash or be stopped by a clock.

A thread cannot stop a kernel that hangs, so any time limit needs a child. Both sides send each
other pickles, over the child's standard input and output.

Nor can the child's own threads notice that its parent was killed, while a kernel holds the GIL. So
a third process, the *watchdog*, waits on a pipe from the parent, and then kills the child's process
group. That group holds the child, the programs that it has started, and the watchdog itself.
"""

import multiprocessing
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from math import inf
from typing import IO, Any

from kfbench.support.compilation import COMPILER, NOTICE

HAS_GROUPS = os.name == "posix"  # Without process groups, only the child itself is killed.
WATCHDOG = "import os, sys; os.read(0, 1); os.kill(int(sys.argv[1]), 9)"


class ChildCrashedError(Exception):
    """The child died during a call."""


class ChildTimeoutError(Exception):
    """The child was killed, because a call took too long."""


class Child:
    """A process with these `variables` added to its environment. A call starts it, if need be."""

    def __init__(self, variables: Mapping[str, str] | None = None) -> None:
        path = os.pathsep.join(sys.path)
        self.environment = {**os.environ, **(variables or {}), "PYTHONPATH": path}
        self.process: Any = None

    @property
    def is_running(self) -> bool:
        return self.process is not None

    def call(
        self,
        function: Callable[..., Any],
        *arguments: Any,
        seconds: float | None = None,
        reminder: tuple[float, str] | None = None,
    ) -> Any:
        """Return the result of a module's `function` in the child, or raise its exception.

        The child is killed after so many `seconds`, not counting Numba's compilation. A `reminder`
        is a time, counted likewise, and a note to print if the call takes longer than that.
        """
        if not self.is_running:
            self._start()
        with suppress(OSError):  # A child that has died is noticed below.
            _send(self.process.stdin, (function, arguments))
        allowed, (note_after, note) = seconds or inf, reminder or (inf, "")
        spent, is_paused = 0.0, False
        while True:
            start, due = time.monotonic(), inf if is_paused else min(allowed, note_after)
            wait = min(max(due - spent, 0.01), threading.TIMEOUT_MAX)
            try:
                kind, value = self.replies.get(timeout=wait)
            except queue.Empty:
                kind = "timeout" if allowed <= note_after else "reminder"
            if not is_paused:
                spent += time.monotonic() - start
            match kind:
                case "result":
                    return value
                case "error":
                    raise value
                case "closed":
                    code = self.process.wait()
                    self.close()
                    raise ChildCrashedError(f"its process died, with {_describe_exit(code)}")
                case "timeout":
                    self.close()
                    raise ChildTimeoutError(f"it was stopped after {seconds:g} s")
                case "reminder":
                    NOTICE.write(note)
                    note_after = inf
                case "notice":
                    NOTICE.say(value)
                case "pause":
                    is_paused = value
                case "restart":
                    spent = 0.0

    def close(self) -> None:
        """Kill the child, and the programs that it has started."""
        if self.is_running:
            self.watchdog.communicate(b"!")
            self.process.kill()
            self.process.wait()
            with suppress(OSError):
                self.process.stdin.close()
            self.process = None

    def _start(self) -> None:
        command = [sys.executable, "-P", "-u", "-c", f"from {__name__} import serve; serve()"]
        pipe, group = subprocess.PIPE, 0 if HAS_GROUPS else None
        process: Any = subprocess.Popen(
            command, stdin=pipe, stdout=pipe, env=self.environment, process_group=group
        )
        self.watchdog = _start_watchdog(process.pid, pipe)
        self.process, self.replies = process, _listen(process.stdout)


def restart_clock() -> None:
    """Give the current call its full time again. Outside a child this does nothing."""
    _tell_parent("restart", None)


@contextmanager
def clock_paused() -> Iterator[None]:
    """Leave a block out of the current call's time. Outside a child this does nothing."""
    _tell_parent("pause", True)
    try:
        yield
    finally:
        _tell_parent("pause", False)


@cache
def end_with_parent() -> "subprocess.Popen[bytes] | None":
    """Give this process a watchdog, if `multiprocessing` started it, as it does a Dask worker."""
    parent = multiprocessing.parent_process()
    if parent is None or not HAS_GROUPS:
        return None
    os.setpgid(0, 0)
    return _start_watchdog(os.getpid(), parent.sentinel)


def _start_watchdog(leader: int, pipe: int) -> "subprocess.Popen[bytes]":
    """Start a process that kills the `leader`'s group, once `pipe` is written to or closed."""
    target, group = (-leader, leader) if HAS_GROUPS else (leader, None)
    command, nowhere = [sys.executable, "-I", "-S", "-c", WATCHDOG, str(target)], subprocess.DEVNULL
    return subprocess.Popen(
        command, stdin=pipe, stdout=nowhere, stderr=nowhere, process_group=group
    )


def _describe_exit(code: int) -> str:
    """Describe an exit code. A negative one is the number of the signal that ended the process."""
    with suppress(ValueError):
        return f"the exit code {code} ({signal.Signals(-code).name}: {signal.strsignal(-code)})"
    return f"the exit code {code}"


def _send(stream: IO[bytes], message: Any) -> None:
    stream.write(pickle.dumps(message))
    stream.flush()


def _receive(stream: IO[bytes]) -> Iterator[Any]:
    """Yield messages until the other side has gone."""
    with stream, suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            yield pickle.load(stream)


def _listen(stream: IO[bytes]) -> "queue.Queue[Any]":
    """Read messages into a queue, on a thread. The last is ("closed", None)."""
    messages: queue.Queue[Any] = queue.Queue()

    def read() -> None:
        try:
            for message in _receive(stream):
                messages.put(message)
        finally:
            messages.put(("closed", None))

    threading.Thread(target=read, daemon=True).start()
    return messages


_to_parent: IO[bytes] | None = None  # It is set only in a child.


def _tell_parent(kind: str, value: Any) -> None:
    if _to_parent is not None:
        with suppress(BrokenPipeError):  # The watchdog is about to end this process.
            _send(_to_parent, (kind, value))


def serve() -> None:
    """Be the child: answer calls until the parent has gone."""
    global _to_parent
    if HAS_GROUPS:  # A terminal may otherwise suspend a background group that prints.
        signal.signal(signal.SIGTTOU, signal.SIG_IGN)
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    # The pipes move to other descriptors, so that a plug-in may print, and cannot read a request.
    requests, _to_parent = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(null := os.open(os.devnull, os.O_RDWR), 0)
    os.dup2(2, 1)
    if HAS_GROUPS:  # A fork that kept the pipe open would hide this process's death.
        replies = _to_parent.fileno()
        os.register_at_fork(after_in_child=lambda: os.dup2(null, replies, inheritable=False))
    COMPILER.observers.append(lambda is_compiling: _tell_parent("pause", is_compiling))
    NOTICE.write = lambda text: _tell_parent("notice", text)  # The parent says it once.
    for function, arguments in _receive(requests):
        try:
            _tell_parent("result", function(*arguments))
        except Exception as error:
            _tell_parent("error", error)
