"""The records of a saved spectrum, and their fields. This table, and no class, defines the format.

A class says by `saved_as` which record it is saved as. So:

- A class may be renamed or moved, and the format does not change.
- An attribute may be renamed, if `saved_as` is told which field it holds.
- A field may be added here, if its attribute has a default that is right for the older files.

No record and no field may leave the table. Any other change needs a new `FORMAT`, and a conversion
of the older files.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

FORMAT = 1
FIELDS = {
    "Spectrum": "measure n_nodes method thresholds known_from info known signed uncertainty",
    "Measure": "knots cumulative atoms counts",
    "Uncertainty": "bounds trace is_exact counts_zeros locates_largest unresolved has_true_atoms",
    "Unresolved": "count least resolution small error",
    # Bounds on the counts.
    "ExactCounts": "measure",
    "BoundsWithKnown": "rest known norm is_laplacian",
    "BoundsAbove": "rest floor",
    "BoundsWithoutAtoms": "run structural span",
    "CappedBounds": "run hubs",
    "HalvedBounds": "rest",
    "TabulatedBounds": "points counts n",
    "LanczosRun": "matrices weights order n",
    "ChebyshevBounds": "moments span n",
    "NoiseBounds": "measure probes n",
    "JointBounds": "fit bin_edges classes unit normalized",
    "CantelliBounds": "power_sums",
    "FittedBounds": "fit",
    "Bracket": "cuts cumulative norm",
    "WithinBracket": "likely bracket",
    # Rules for traces.
    "GaussTrace": "rule run sums floor",
    "SliceTrace": "measure cuts sums",
    "TraceWithKnown": "rest known",
    "CdfTrace": "measure bounds is_logarithmic",
    "NarrowerTrace": "usual other sees_lower",
    "RoundedTrace": "rest rounded",
    "HalvedTrace": "rest",
    # Parts of those bounds and rules.
    "JacobiMatrix": "alphas betas",
    "KnownSums": "powers log",
    "JointFit": "cdf std fallbacks",
    "ClassSummary": "sizes means coupling known upper_bound similar_leaves",
    "Rounded": "floor low high",
    # The library's other results, which a spectrum's `info` may hold.
    "NodeValues": "values stderr",
    "Moments": "mean stderr cards",
    "Forest": "parents roots",
}
# In each of these records, these fields have an entry for each of the same things. A Jacobi matrix
# may lack its last beta.
ALIGNED = {
    "Measure": [("knots", "cumulative"), ("atoms", "counts")],
    "TabulatedBounds": [("points", "counts")],
    "LanczosRun": [("matrices", "weights")],
    "Bracket": [("cuts", "cumulative")],
    "JacobiMatrix": [("alphas", "betas")],
}


class Binding(NamedTuple):
    """A class, the `record` that it is saved as, and the attribute that holds each field."""

    kind: type
    record: str
    attributes: dict[str, str]


BY_CLASS: dict[type, Binding] = {}
BY_RECORD: dict[str, Binding] = {}
Kind = TypeVar("Kind", bound=type)


def saved_as(record: str, **renamed: str) -> Callable[[Kind], Kind]:
    """Declare that a class is saved as a `record`. Its constructor takes the attributes by name.

    `renamed` gives the attribute for each field that has another name in the class.
    """

    def bind(kind: Kind) -> Kind:
        attributes = {field: renamed.get(field, field) for field in FIELDS[record].split()}
        BY_CLASS[kind] = BY_RECORD[record] = Binding(kind, record, attributes)
        return kind

    return bind
