"""The comparison's estimates that need more than one command.

`benchmarks` adds a perfect forecast, a cautious operator and the stochastic case to the days of an
estimate of ERCOT-like. `texas` estimates a year of Texas-7k, with 15-minute dispatch.
"""

import argparse
from pathlib import Path

import flexplugin as fp

NETWORKS = Path(__file__).parents[1] / "networks"
PRODUCTS = ["bau", "reserve", "fa"]
CAUTIOUS = fp.Case("cautious", operation={"reliability_margin": 97.5})


def show(title, table):
    print(f"\n{title}\n{table.to_string(float_format='{:,.2f}'.format)}")


def show_savings(results):
    savings = results.compare()[["mean_cost", "mean_saving", "saving_low", "saving_high"]]
    show("Over all days, $ million", savings / 1e6)
    costs = results.expected(by_kind=True).xs("total_cost", level="figure")
    changes = costs.filter(like="change").div(costs["days"], axis=0)
    show("The change from bau on a day of each kind, $ thousand", changes / 1e3)


def benchmarks(study, **keys):
    """The budget is spent already, so the further cases get the same days and draws."""
    fp.estimate(study, cases=PRODUCTS, report=False, audit=False, **keys)
    cases = [*PRODUCTS, CAUTIOUS, "stochastic", "perfect"]
    results = fp.estimate(study, cases=cases, **keys | {"budget": "0s"})
    show_savings(results)
    for case in cases[-2:]:
        show(f"The share of the saving of {case}", results.captured(case))


def texas(study, **keys):
    # A number of days, in place of the study's two dates, lets the estimate stand for all of them.
    year = study.replace(days=6, real_time={"step": "15min"})
    show_savings(fp.estimate(year, cases=PRODUCTS, **keys))


ESTIMATES = {"benchmarks": (benchmarks, "ercot-like"), "texas": (texas, NETWORKS / "texas7k")}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("estimate", choices=list(ESTIMATES))
    parser.add_argument("--budget", default="1h", help="CPU time for bau, reserve and fa")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--out", type=Path)
    given = parser.parse_args()
    run, source = ESTIMATES[given.estimate]
    out = given.out or Path("results", given.estimate)
    run(
        fp.Study.from_file(source),
        budget=given.budget,
        workers=given.workers,
        out=out,
    )


if __name__ == "__main__":
    main()
