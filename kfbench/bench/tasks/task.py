"""Task: one unit of work, identified by a hash of everything that determines its result."""

import hashlib
import json
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

Result = dict[str, Any]  # what a task computes, as its record stores it


def digest(value: Any) -> str:
    """Hash anything that JSON can hold."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


_digest_once = lru_cache(maxsize=64)(digest)  # Many tasks share one long spectrum.


def seed_of(*coordinates: Any) -> int:
    """Derive a seed from a task's coordinates, so that it depends on nothing else in the spec."""
    return int(digest(coordinates)[:13], 16)


@dataclass(frozen=True)
class Source:
    """One graph: a family's `generator` with its options, or a file with its reader's options.

    `content` is a hash of the generator's code, or of the graph that the file holds.
    """

    generator: str | None
    n: int
    options: dict[str, Any]
    seed: int
    normalized: bool
    content: str

    @cached_property
    def key(self) -> str:
        return digest(asdict(self))


@dataclass(frozen=True)
class Task:
    """A call of the function that `kind` names, on the graph `source`.

    `kind` is "reference", "ladder", "estimate", "floor", "curve" or "forest". `code` is a hash of
    the code that the task runs. `options` are the method's, with `reduce`. `given` holds the other
    arguments: keys of the spec, and values from the reference's result. The field names are keys of
    the stored format, but for `label`: the family's name in messages, which is no part of the key.
    """

    kind: str
    source: Source
    code: str
    method: str = ""
    order: int = 0
    samples: int = 0
    runs: int = 0
    seed: int = 0
    given: dict[str, Any] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)
    label: str = field(default="a graph", compare=False)

    @cached_property
    def variant(self) -> str:
        """Identifies the method with its options. Its tasks on a graph share a set-up."""
        return digest([self.method, self.options, self.counts_products])

    @property
    def counts_products(self) -> bool:
        """Whether the method's cost is counted, and not timed."""
        return self.given.get("cost") == "products"

    @cached_property
    def key(self) -> str:
        return digest(self.as_stored())[:32]

    def as_stored(self) -> dict[str, Any]:
        """Return the fields as a record stores them, with the true spectrum hashed.

        That spectrum, `given["truth"]`, is stored in full only in the reference's own record.
        """
        given = {k: _digest_once(v) if k == "truth" else v for k, v in self.given.items()}
        return {k: v for k, v in asdict(replace(self, given=given)).items() if k != "label"}

    def __str__(self) -> str:
        parameters = {"order": self.order, "samples": self.samples}
        effort = "".join(f", {name} {value}" for name, value in parameters.items() if value)
        effort += "".join(f", {name} = {value}" for name, value in self.options.items())
        return f"{self.method or self.kind}{effort} on {self.label}, n = {self.source.n}"
