"""The 95 % intervals of CDFs and traces, on matrices whose spectra are prescribed.

KFBENCH_COVERAGE_RUNS sets the number of matrices of each kind, and adds the default method.
"""

import os

import numpy as np
import pytest
from prescribed import SPECTRA, operator, stored
from scipy.stats import binom

import kfbench

RUNS = int(os.environ.get("KFBENCH_COVERAGE_RUNS", "0"))

NAMES = ["exp(-|x|)", "exp(-30x²)", "cos 5x", "√|x|", "x⁴", "log x", "1/x"]


def functions(x):
    size = np.where(x > 1e-11, x, 1)  # log and the inverse are taken of the positive eigenvalues.
    smooth = [np.exp(-np.abs(x)), np.exp(-30 * x**2), np.cos(5 * x), np.sqrt(np.abs(x)), x**4]
    return np.column_stack([*smooth, np.log(size), 1 / size])


CASES = [("slq", operator), ("slq-deflated", operator), ("slq-deflated", stored)]
CASES += [("inertia", stored), ("slq-inertia", stored)]
CASES += [("auto", stored), ("auto", operator)] * bool(RUNS)


def trials(method, form, kind):
    """Return whether each interval held the truth: those of the CDF, and each function's."""
    n, effort = 400, {"order": 40} if "inertia" in method else {}
    # An operator's intervals are nearly tight, so telling 95 % from 90 % takes more runs.
    quick = 40 if form is operator else 5
    n, runs = (2400, RUNS) if method == "auto" else (n, RUNS or quick)
    in_cdf, in_trace = [], []
    for seed in range(runs):
        rng = np.random.default_rng([seed, len(kind)])
        values = np.sort(SPECTRA[kind](rng, n))
        spectrum = kfbench.estimate(
            kfbench.Symmetric(form(values, rng)), method, seed=seed, **effort
        )
        at = np.append(
            rng.choice(values, 10) * 1.0001 + 1e-12, rng.uniform(values[0], values[-1], 10)
        )
        (low, high), truth = spectrum.interval(at), np.searchsorted(values, at) / n
        in_cdf.append((low - 1e-9 <= truth) & (truth <= high + 1e-9))
        # In an indefinite spectrum, log x and 1/x have a pole inside the spectrum's range.
        kept = slice(5 if kind == "indefinite" else None)
        (low, high), truth = spectrum.trace_interval(functions), functions(values).sum(axis=0)
        slack = 1e-7 * np.abs(truth)  # Building the matrix moved its eigenvalues by rounding.
        in_trace.append(((low - slack <= truth) & (truth <= high + slack))[kept])
    return np.array(in_cdf), np.transpose(in_trace)


def could_be_95_per_cent(held):
    """Allow 8 misses in 40 trials, and 26 in 240: true 95 % intervals pass 4,999 times in 5,000."""
    return len(held) - sum(held) <= binom.isf(2e-4, len(held), 0.05)


@pytest.mark.filterwarnings("ignore::kfbench.InputWarning")
@pytest.mark.parametrize(("method", "form"), CASES)
def test_the_intervals_of_each_function_hold_the_truth(method, form):
    in_all_kinds = {name: [] for name in NAMES}
    for kind in SPECTRA:
        in_cdf, in_trace = trials(method, form, kind)
        print(
            f"{method} {form.__name__} {kind}: {in_cdf.mean():.2f}", in_trace.mean(axis=1).round(2)
        )
        assert in_cdf.mean() >= 0.9, kind
        assert in_trace.mean() >= 0.9, kind
        for name, held in zip(NAMES, in_trace, strict=False):
            assert could_be_95_per_cent(held), (kind, name)
            in_all_kinds[name].extend(held)
    for name, held in in_all_kinds.items():
        assert could_be_95_per_cent(held), name
