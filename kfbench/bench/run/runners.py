"""Where a Workbench's steps run: in this process, or in a child process that a clock can kill."""

from collections.abc import Iterable
from functools import cache
from typing import Any

from kfbench.bench.run.workbench import Workbench
from kfbench.bench.tasks.task import Task
from kfbench.estimators.running import NotReducibleError
from kfbench.extending.plugins import (
    Plugin,
    check_dependencies,
    check_unedited,
    error_location,
    install_plugins,
)
from kfbench.support.child import Child, ChildCrashedError, ChildTimeoutError
from kfbench.support.errors import InputError

THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
SUSPECT_SECONDS = 60  # A method's step is pointed out after so long.


class StepError(Exception):
    """A step raised an exception, which this one describes."""


class StepRefusedError(StepError):
    """The method cannot take the reduction."""


class StepCrashedError(StepError):
    """The child process died during a step."""


class StepOutdatedError(StepCrashedError):
    """A plug-in's file changed during the run. As after a crash, the task must store nothing."""


class StepTimeoutError(StepError):
    """A step was ended by the clock."""


class Runner:
    """Runs steps in this process, with no time limit.

    `loaded` identifies the graph that the workbench holds, with that graph's signature.
    """

    def __init__(self) -> None:
        self.workbench = Workbench()
        self.loaded = "", ""

    def call(self, step: str, *arguments: Any, seconds: float | None = None) -> Any:
        """Call the workbench's method `step`. Any failure is raised as a StepError."""
        try:
            return getattr(self.workbench, step)(*arguments)
        except NotReducibleError as error:
            raise StepRefusedError(str(error)) from None
        except InputError as error:
            raise StepError(str(error)) from None
        except (Exception, SystemExit) as error:
            raise StepError(f"{type(error).__name__}: {error} ({error_location(error)})") from None
        finally:
            check_current(arguments)

    def close(self) -> None:
        """Free what the runner holds."""


class ChildRunner(Runner):
    """Runs steps in a child process, which is started again after it has been killed."""

    def __init__(self, plugins: tuple[Plugin, ...], single_threaded: bool) -> None:
        self.plugins, self.loaded = plugins, ("", "")
        self.child = Child(dict.fromkeys(THREAD_VARIABLES, "1") if single_threaded else {})

    def call(self, step: str, *arguments: Any, seconds: float | None = None) -> Any:
        """Call a step, and end it after so many `seconds`, not counting Numba's compilation."""
        try:
            if not self.child.is_running:
                self.child.call(_prepare_child, self.plugins)
            reminder = _reminder(arguments[0], seconds) if step in ("set_up", "run") else None
            return self.child.call(
                _call_in_child, step, *arguments, seconds=seconds, reminder=reminder
            )
        except ChildTimeoutError as error:
            self.close()
            raise StepTimeoutError(str(error)) from None
        except (ChildCrashedError, InputError) as error:  # The latter: a plug-in does not load.
            self.close()
            raise StepCrashedError(str(error)) from None
        finally:
            check_current(arguments)  # A new child takes an installed plug-in as it finds it.

    def close(self) -> None:
        self.child.close()
        self.loaded = "", ""


def _reminder(task: Task, seconds: float | None) -> tuple[float, str]:
    """Return when to point out that a step with a limit of `seconds` may hang, and the words."""
    note = f"Note: one step of {task} has taken {SUSPECT_SECONDS:g} s."
    if seconds:
        return SUSPECT_SECONDS, f"{note} It ends after {seconds:g} s, or sooner with --timeout"
    return SUSPECT_SECONDS, f"{note} If it hangs, give --timeout"


def check_current(arguments: Iterable[Any]) -> None:
    """Raise a StepOutdatedError unless the tasks among `arguments` ran the code in their keys."""
    try:
        check_unedited()
        for task in arguments:
            if isinstance(task, Task):
                check_dependencies(task.method, task.source.generator)
    except InputError as error:
        raise StepOutdatedError(str(error)) from None


@cache
def _childs_runner() -> Runner:
    return Runner()


def _prepare_child(plugins: tuple[Plugin, ...]) -> None:
    install_plugins(plugins)
    _childs_runner()


def _call_in_child(step: str, *arguments: Any) -> Any:
    return _childs_runner().call(step, *arguments)
