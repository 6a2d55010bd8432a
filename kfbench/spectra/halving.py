"""A Hermitian matrix's spectrum, from its real embedding's, which has each eigenvalue twice."""

from dataclasses import dataclass, replace

import numpy as np

from kfbench.spectra.measure import multiplicities
from kfbench.spectra.records import saved_as
from kfbench.spectra.spectrum import Spectrum, parts_of, with_parts
from kfbench.spectra.uncertainty import CountBounds, TraceRule, VectorFunction


@saved_as("HalvedBounds")
@dataclass(frozen=True, eq=False)
class HalvedBounds(CountBounds):
    """Half of the bounds `rest`."""

    rest: CountBounds

    @property
    def is_cheap(self) -> bool:
        return self.rest.is_cheap

    def at(self, thresholds: np.ndarray) -> np.ndarray:
        return self.rest.at(thresholds) / 2


@saved_as("HalvedTrace")
@dataclass(frozen=True, eq=False)
class HalvedTrace(TraceRule):
    """Half of the trace `rest`."""

    rest: TraceRule

    @property
    def has_cheap_interval(self) -> bool:
        return self.rest.has_cheap_interval

    def total(self, function: VectorFunction) -> np.ndarray:
        return self.rest.total(function) / 2

    def interval(self, function: VectorFunction) -> np.ndarray:
        return self.rest.interval(function) / 2


def halved(doubled: Spectrum) -> Spectrum:
    """Return a spectrum with every count halved. An eigenvalue is known if both its copies are."""
    (measure, uncertainty), (values, counts) = parts_of(doubled), multiplicities(doubled.known)
    known = doubled.known[::2] if uncertainty.is_exact else values.repeat(counts // 2)
    bounds, trace, unresolved = uncertainty.bounds, uncertainty.trace, uncertainty.unresolved
    uncertainty = replace(
        uncertainty,
        bounds=bounds and HalvedBounds(bounds),
        trace=trace and HalvedTrace(trace),
        unresolved=unresolved and replace(unresolved, count=unresolved.count / 2),
    )
    info = {**doubled.info, **({"known": len(known)} if "known" in doubled.info else {})}
    half = replace(doubled, n_nodes=doubled.n_nodes // 2, known=known, info=info)
    return with_parts(half, measure * 0.5, uncertainty)
