"""Loading a saved spectrum. spectra/archive.py and spectra/records.py describe the file."""

from __future__ import annotations

from kfbench.analysis import node_values
from kfbench.estimators import forests, slq_inertia
from kfbench.spectra import halving
from kfbench.spectra.archive import FilePath, read_archive
from kfbench.spectra.consistency import is_consistent
from kfbench.spectra.spectrum import Spectrum
from kfbench.support.errors import InputError

# With the modules that they import, these declare a class for every record.
DECLARING_MODULES = forests, halving, node_values, slq_inertia


def load_spectrum(path: FilePath) -> Spectrum:
    """Read a spectrum that `Spectrum.save` wrote, with its intervals and traces.

    Parameters
    ----------
    path : str or path-like
        The file. Nothing in it is run as code.

    Returns
    -------
    Spectrum

    Raises
    ------
    InputError
        If the file is missing or damaged, or was written by a newer kfbench.

    Examples
    --------
    >>> Spectrum.from_atoms([0, 2, 2, 4], n_nodes=4).save("cycle.npz")
    >>> load_spectrum("cycle.npz").cdf([1, 2])
    array([0.25, 0.75])
    """
    spectrum = read_archive(path)
    if not isinstance(spectrum, Spectrum):
        raise InputError(f"{path} is no spectrum that kfbench saved")
    if not is_consistent(spectrum):
        raise InputError(f"{path} is damaged: its parts do not make a spectrum")
    return spectrum
