"""Registry: the graph families, or the estimators, by name."""

import pkgutil
from importlib import import_module
from typing import Generic, TypeVar

from kfbench.errors import InputError

Item = TypeVar("Item")


class Registry(Generic[Item]):
    """Things of one `kind`. The built-in ones register themselves as `package`'s modules load."""

    def __init__(self, kind: str, package: str) -> None:
        self.kind, self.package = kind, package
        self.items: dict[str, Item] = {}

    def add(self, name: str, item: Item) -> None:
        self.items[name] = item

    def get(self, name: str) -> Item:
        if not isinstance(name, str):
            raise InputError(f"a {self.kind} is named by a string; got {name!r}")
        # Loading only the module of that name keeps a command's start short.
        if name not in self.items and name.replace("-", "_") in self._modules():
            import_module(f"{self.package}.{name.replace('-', '_')}")
        if name not in self.items and name not in self.names():
            raise InputError(f"unknown {self.kind} {name!r}; choose from {', '.join(self.names())}")
        return self.items[name]

    def names(self) -> list[str]:
        for module in self._modules():
            import_module(f"{self.package}.{module}")
        return sorted(self.items)

    def _modules(self) -> list[str]:
        return [
            module.name for module in pkgutil.iter_modules(import_module(self.package).__path__)
        ]
