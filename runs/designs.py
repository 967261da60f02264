"""Compare market designs for scarcity pricing: python runs/designs.py [STUDY] [--out DIR]

With no study, on the published tree of wind outcomes with a synthetic fleet.
"""

import argparse
from pathlib import Path

import flexplugin as fp

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("study", nargs="?")
parser.add_argument("--days", help="default: the study's")
parser.add_argument("--hours", type=int, nargs="+", default=[4, 10, 16, 22], help="of each day")
parser.add_argument("--load", type=float, default=490, help="MW, of the example")
parser.add_argument("--error-deviation", type=float, help="MW; the example's is 15")
parser.add_argument("--error-mean", type=float, default=0, help="MW")
parser.add_argument("--minimum-contingency", type=float, default=0, help="MW")
parser.add_argument("--out", type=Path, default=Path("results/designs"))
given = parser.parse_args()

if given.study is None:
    tree = fp.ScenarioTree.example(given.load)
elif given.error_deviation is None:
    parser.error("a study needs --error-deviation: that of the imbalance which reserve must meet")
else:
    study = fp.Study.from_file(given.study)
    tree = fp.ScenarioTree.from_study(study, days=given.days, hours=given.hours)

designs = fp.compare_designs(
    tree,
    error_deviation=15 if given.error_deviation is None else given.error_deviation,
    error_mean=given.error_mean,
    minimum_contingency=given.minimum_contingency,
)
print(tree)
print("\nExpected prices, $/MWh and $/MW per hour")
print(designs.prices().round(2).to_string())
print("\nExpected costs, $/h")
print(designs.costs().round().to_string())
print("\nExpected profit less investment, $/MW per hour")
print(designs.profits("carrier")["surplus"].unstack(sort=False).round(2).to_string())

given.out.mkdir(parents=True, exist_ok=True)
for name, figure in {"prices": designs.plot_prices(), "profits": designs.plot_profits()}.items():
    figure.write_html(given.out / f"{name}.html", include_plotlyjs="directory")
print(f"\nThe plots are in {given.out}")
