"""Problem: a matrix with its reduction and its cost model, as one estimate passes them around."""

import copy
from dataclasses import dataclass
from functools import cached_property

from kfbench.ends.account import Ends
from kfbench.estimators.costs import Costs
from kfbench.estimators.end_finder import EndFinder
from kfbench.matrices.base import Operator
from kfbench.structure.reduction import Reduction, components_only, reduce


@dataclass(eq=False)
class Problem:
    """A `matrix`, and the caller's choice whether to `reduce` it. None leaves that to the method.

    "auto" plans for the same Problem that the method is then set up on, so the two cannot disagree
    on the matrix, and neither repeats the other's passes over it. If the `ends` of the reduced
    matrix have been located already, the methods that can use them do.
    """

    matrix: Operator
    reduce: bool | None = None
    ends: Ends | None = None

    def with_ends(self, ends: Ends) -> "Problem":
        """Return a copy that knows its `ends`, and shares all that has been computed."""
        other = copy.copy(self)
        other.ends = ends
        return other

    @property
    def is_declined(self) -> bool:
        """Whether the caller has said that the matrix must stay whole."""
        return self.reduce is not None and not self.reduce

    @cached_property
    def reduction(self) -> Reduction:
        """The reduction, or just the connected components if the caller has declined it."""
        return components_only(self.matrix) if self.is_declined else reduce(self.matrix)

    @cached_property
    def costs(self) -> Costs:
        """The expected times of the methods that work on `reduction`."""
        return Costs(self.reduction)

    @cached_property
    def end_finder(self) -> EndFinder:
        """What locates the ends of `reduction`."""
        return EndFinder(self.reduction, self.costs, self.matrix.precision)
