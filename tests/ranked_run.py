"""A made-up ranked run, with options, an entrant and names that are unsafe in most formats."""

from itertools import product

import numpy as np
import pandas as pd

from kfbench.bench.results import Results

KINDS = ("=1+$\\bad{$", "<b>|")


def ladder_run(methods=("slq", "poly"), mixings=(0.1, 0.3), rungs=3):
    variants = [
        {"method": m, "method_label": m + " + reduction" * r, "reduce": r, "published": True}
        for m, r in product(methods, (False, True))
    ]
    variants += [
        {"method": "mine", "method_label": f"mine (rank = {r}, kind = {k})", "rank": r, "kind": k}
        for r, k in product((1, 30), KINDS)
    ]
    rng, rows = np.random.default_rng(0), []
    for mixing, (index, variant) in product(mixings, enumerate(variants)):
        graph = {"family": "sbm", "family_label": f"sbm (mixing = {mixing})", "mixing": mixing}
        graph |= {"n": 100, "reference": "slq", "reference_bulk_error": mixing / 500}
        cost = (1 + index) * rng.lognormal(0, 0.3)
        for rung, samples in product(range(rungs), (1, 4, 16, 64)):
            error = 0.05 / 4**rung + 0.003 * rng.lognormal(0, 0.3) / samples**0.5
            row = {**graph, **variant, "order": 2**rung, "samples": samples, "error": error}
            row |= {"bulk_error": error, "matvecs": cost * 2**rung * samples, "setup_matvecs": 1}
            row |= dict.fromkeys(["error_se", "bulk_error_se", "reference_error"], error / 20)
            row |= dict.fromkeys(["matvecs_se", "total_matvecs_se", "reconstruct_matvecs"], 0.1)
            row |= dict.fromkeys(["bulk_error_p10", "bulk_error_p90"], error)
            rows.append(row | {"sweep": "main" if samples == 16 else "explored"})
    yardstick = {"method": "slq", "ratio": 1.07, "low": 0.9, "high": 1.3}
    left_out = {"family": "sbm", "family_label": "sbm (mixing = 0.1)", "n": 100, "method": "slq"}
    run = {
        "failures": [],
        "normalized": False,
        "time_limit": 1.0,
        "options": {"family": ["mixing"], "method": ["reduce", "rank", "kind"]},
        "against": {"name": "beyond", "cpu": "Z80", "entrants": ["mine"], "yardstick": yardstick},
        "styles": {"mine": {"symbols": ["k", "v"], "line_style": ["red", [0, [3, 1]], "o"]}},
        "dropped": ["*old*"],
        "left_out": [left_out | {"reason": "it hung"}],
    }
    return Results(run, {"summary": pd.DataFrame(rows)})
