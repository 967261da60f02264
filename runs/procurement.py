"""Buy congestion relief in two auctions: python runs/procurement.py [STUDY] [--out DIR]

Prints the published cases, and a backtest on one branch of the study. Writes the plots as HTML.
"""

import argparse
from pathlib import Path

import pandas as pd

import flexplugin as fp

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("study", nargs="?", default="ercot-like")
parser.add_argument("--branch", help="default: the one that the forecasts overload most")
parser.add_argument("--days", help="default: all that have enough history")
parser.add_argument("--errors", default="samples", choices=["samples", "normal"])
parser.add_argument("--out", type=Path, default=Path("results/procurement"))
given = parser.parse_args()

NEED = {"mean": 7, "deviation_early": 4.65, "deviation_late": 3.45}
COSTS = {"cost_early": 10, "cost_late": 20, "penalty": 85}
# Each published case's updated forecast, and how its costs differ.
CASES = {
    "A": (11.65, {}),
    "B": (2.35, {}),
    "C": (11.65, {"cost_early": 20}),
    "D": (11.65, {"penalty": 25}),
}

rows = {}
for case, (updated, changes) in CASES.items():
    plan = fp.two_stage_procurement(**NEED, **COSTS | changes)
    rows[case] = [plan.early, plan.late(updated), plan.updated_cost(updated)]
print("The published cases")
print(pd.DataFrame(rows, ["early_mw", "late_mw", "updated_cost"]).T.round(2).to_string())

plan = fp.two_stage_procurement(**NEED, **COSTS)
print("\nCase A before the update")
print(plan.benchmarks().round(2).to_string())

study = fp.Study.from_file(given.study)
backtest = fp.backtest_procurement(
    study, given.branch, **COSTS, errors=given.errors, days=given.days
)
hours = backtest.hours
print(f"\nBranch '{backtest.branch}' of {study.name}, {len(hours)} hours")
print(backtest.summary().round().to_string())
short = hours["shortfall"][hours["late"] > 0] > 0
planned = COSTS["cost_late"] / COSTS["penalty"]
print(f"Short after {short.sum()} of {len(short)} late purchases; the plan allows {planned:.1%}")

figures = {"policy": plan.plot(), "backtest": backtest.plot()}
for name in ("cost_ratio", "penalty_ratio", "information_gain", "initial_uncertainty"):
    figures[name] = plan.plot_sensitivity(name)
given.out.mkdir(parents=True, exist_ok=True)
for name, figure in figures.items():
    figure.write_html(given.out / f"{name}.html", include_plotlyjs="directory")
print(f"\nThe plots are in {given.out}")
