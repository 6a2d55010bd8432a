"""speed/refit_costs.py, with no clock."""

import importlib

from helpers import ROOT


def test_the_prediction_of_fill_in_is_among_the_timed_steps(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "speed")
    refit = importlib.import_module("refit_costs")
    monkeypatch.setattr(refit, "clock", lambda *_: 1.0)
    case = "ba", 10**5
    assert case in refit.GRAPHS
    timing = next(refit.factorisations(refit.Problem(refit.Laplacian(refit.shuffled(*case)))))
    present = {"PER_ANALYSED_ENTRY": refit.costs.PER_ANALYSED_ENTRY}
    assert refit.refit([timing], present).keys() == present.keys()
