"""The registry class, which looks up graph families or estimators by name."""

import pkgutil
import warnings
from functools import cache
from importlib import import_module
from importlib.metadata import entry_points
from typing import Generic, TypeVar

from kfbench.support.errors import InputError, InputWarning
from kfbench.support.origins import current_origin, defining_modules, record

ENTRY_POINTS = "kfbench.plugins"
RESERVED = ("auto", "floor")  # These have a meaning in `estimate` or in specs, and are not items.

Item = TypeVar("Item")


class Registry(Generic[Item]):
    """A mapping from names to the built-in and plug-in items of one kind.

    `kind` is the word for an item in messages: "family" or "method". The built-in items register
    themselves when the modules of `package` are imported, which happens on first use. `modules`
    records which module registered each item, which is the one to fingerprint, and `files` the
    file whose top-level code did.
    """

    def __init__(self, kind: str, package: str) -> None:
        self.kind, self.package = kind, package
        self.items: dict[str, Item] = {}
        self.modules: dict[str, str] = {}
        self.files: dict[str, str] = {}
        self._replaced: dict[str, list[tuple[Item, str, str]]] = {}

    def add(self, name: str, item: Item, module: str) -> None:
        """Register `item`, defined in `module`, for the caller. It may replace a plug-in's item."""
        origin = current_origin()
        if not origin.module.startswith(f"{self.package}."):
            self._load_built_in()
            if name in RESERVED or self.is_built_in(name):
                raise InputError(f"the {self.kind} name {name!r} is taken by kfbench itself")
            record(origin.module, {module, *origin.callers, *defining_modules(item)})
        if self.modules.get(name, origin.module) != origin.module:
            earlier = self.items[name], self.modules[name], self.files[name]
            self._replaced.setdefault(name, []).append(earlier)
        elif name not in self.items:
            self._replaced.pop(name, None)
        self.items[name], self.modules[name], self.files[name] = item, origin.module, origin.file

    def remove_module(self, module: str) -> None:
        """Remove the items that `module` registered, and restore those that they replaced."""
        for replaced in self._replaced.values():
            replaced[:] = [entry for entry in replaced if entry[1] != module]
        for name in [name for name, home in self.modules.items() if home == module]:
            del self.items[name], self.modules[name], self.files[name]
            if self._replaced.get(name):
                self.items[name], self.modules[name], self.files[name] = self._replaced[name].pop()

    def get(self, name: str) -> Item:
        """Return the item of this name, or raise an InputError that lists the known names."""
        if not isinstance(name, str):
            raise InputError(f"a {self.kind} is named by a string; got {name!r}")
        if name not in self.items:
            # Try the module of the same name first: importing all of them slows start-up.
            self._load_built_in(only=name.replace("-", "_"))
        if name not in self.items and name not in self.names():
            choices = f"choose from {', '.join(self.names())}, or load the plug-in that defines it"
            raise InputError(f"unknown {self.kind} {name!r}; {choices}")
        return self.items[name]

    def names(self) -> list[str]:
        """Return all names in order, after loading the built-in items and installed plug-ins."""
        self._load_built_in()
        _load_installed()
        return sorted(self.items)

    def is_built_in(self, name: str) -> bool:
        return self.modules.get(name, "").startswith(f"{self.package}.")

    def _load_built_in(self, only: str | None = None) -> None:
        """Import all the modules of the package, or `only` those of one name."""
        folders = import_module(self.package).__path__
        for module in pkgutil.walk_packages(folders, f"{self.package}."):
            if only in (None, module.name.rpartition(".")[2]):
                import_module(module.name)


def check_name(name: str) -> None:
    """Raise an InputError unless a registering decorator was given a printable name."""
    if not isinstance(name, str) or not name or not name.isprintable():
        raise InputError(f'the decorator needs a name, as in ("mine"); got {name!r}')


@cache
def _load_installed() -> None:
    """Import the plug-ins that installed packages declare as entry points. Warn of failures."""
    for entry in entry_points(group=ENTRY_POINTS):
        try:
            entry.load()
        except Exception as error:
            message = f"the installed plug-in {entry.name} does not load: {error!r}"
            warnings.warn(message, InputWarning, stacklevel=2)
