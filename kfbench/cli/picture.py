"""The picture of `kfbench estimate --plot`: the CDFs of some spectra, beside their densities."""

from itertools import cycle
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from kfbench.spectra import style
from kfbench.spectra.drawing import choose_axis
from kfbench.spectra.spectrum import Spectrum
from kfbench.support.errors import InputWarning
from kfbench.support.silence import ignoring

DASHES = ("-", "--", "-.", ":")


def draw_spectra(
    spectra: dict[str, Spectrum], title: str, path: Path, bandwidth: float | None = None
) -> None:
    """Draw each spectrum. If there are several, a legend names them."""
    with style.paper_style():
        figure = Figure(figsize=(8.4, 3.3 + 0.15 * (len(spectra) - 1)))
        left, right = figure.subplots(1, 2, sharex=True)
        choose_axis(left, [*spectra.values()])
        styles = zip(spectra.items(), cycle(style.PALETTE), cycle(DASHES))
        for (name, spectrum), colour, dashes in styles:
            line = {"color": colour, "linestyle": dashes} | style.named(name)
            line = line if len(spectra) > 1 else {"color": colour}
            spectrum.plot(left, band=True, **line)
            spectrum.plot_density(right, bandwidth=bandwidth, **line)
        if left.get_xscale() == "log":
            style.log_axis(left, "x")
        elif left.get_xscale() == "symlog":
            style.plain_signed_ticks(left)
        left.set_title(_cdf_title([*spectra.values()]))
        figure.suptitle(title)
        if len(spectra) > 1:
            style.shared_legend(figure, columns=3)
        style.save(figure, path)


def _cdf_title(spectra: list[Spectrum]) -> str:
    """Give the bands' mean width, since they are often thinner than the lines."""
    with ignoring(InputWarning):
        levels = np.linspace(0.01, 0.99, 99)
        ends = [s.interval(s.quantile(levels)) for s in spectra if s.has_interval]
    if not ends:
        return "CDF"
    if (width := np.mean([high - low for low, high in ends])) == 0:
        return "CDF, exact" if len(ends) == len(spectra) else "CDF"
    return f"CDF, with a 95 % band of mean width {width:.2g}"
