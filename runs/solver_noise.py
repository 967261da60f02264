"""Measure how far costs move with the solver's seed: python runs/solver_noise.py [STUDY] [DAY]

Seeds lead to other commitments within the same gap. Cases that differ by less than this spread
cannot be told apart.
"""

import sys

import pandas as pd

import flexplugin as fp

study = fp.Study.from_file(sys.argv[1] if len(sys.argv) > 1 else "ercot-like")
days = sys.argv[2] if len(sys.argv) > 2 else None
costs = pd.DataFrame(
    {
        seed: fp.simulate(study.replace(solver={"seed": seed}), days=days).compare()["total_cost"]
        for seed in range(3)
    }
)

print("Total cost by solver seed, $")
print(costs.assign(spread=costs.max(axis=1) - costs.min(axis=1)).round().to_string())
