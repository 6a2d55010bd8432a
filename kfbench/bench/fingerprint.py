"""Hashes of code, by which a task notices that what computes it has changed."""

import ast
import hashlib
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parents[1]


def fingerprint(*modules: str) -> str:
    """Hash the files of `modules`, and of all that they import from kfbench, however indirectly."""
    files = {_file(module) or Path(str(sys.modules[module].__file__)) for module in modules}
    waiting = list(files)
    while waiting:
        new = _read(waiting.pop())[1] - files
        files |= new
        waiting += new
    return hashlib.sha256(b"".join(sorted(_read(file)[0] for file in files))).hexdigest()


@cache
def _read(file: Path) -> tuple[bytes, frozenset[Path]]:
    """Return a file's hash and the kfbench files that it imports.

    It is read once, as it is imported once: a later edit does not change the code that runs.
    """
    code = file.read_bytes().replace(b"\r\n", b"\n")
    imported = (_file(name) for name in _imports(ast.parse(code)))
    return hashlib.sha256(code).digest(), frozenset(path for path in imported if path)


def _imports(tree: ast.AST) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield node.module
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def _file(module: str) -> Path | None:
    top, *rest = module.split(".")
    path = PACKAGE.joinpath(*rest)
    candidates = (path / "__init__.py", path.with_suffix(".py")) if top == "kfbench" else ()
    return next((file for file in candidates if file.is_file()), None)
