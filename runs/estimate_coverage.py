"""How often the intervals of fp.estimate cover the truth, on two tiny synthetic systems.

Every day is run once under many draws, which gives the truth. Each seed's estimate then takes its
days and replays from those stored runs, and solves nothing.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa

import flexplugin as fp

FIRST = pd.Timestamp("2030-06-01")
KEYS = {
    "cases": ["bau", "fa"],
    "day_ahead": {"horizon": "24h"},
    "real_time": {"step": "1h", "lookahead": "0h", "commitment_horizon": "1h"},
    "flexibility": {"percentiles": [5, 25, 50, 75, 95]},
    "solver": {"gap": 0.01, "branching": False},
    "draw_model": "generative",
    "block_days": 1,
    "rules": "basic",
}


def weather(days):
    """Hourly MW of load and wind, with a heat wave. The first day only warms the second up."""
    hours = pd.date_range(FIRST - pd.Timedelta(days=1), periods=24 * (days + 1), freq="h")
    time, rng = np.arange(len(hours)) / 24, np.random.default_rng(0)
    heat = 1 + 0.2 * np.exp(-(((time - 0.6 * days) / (0.08 * days)) ** 2))
    level = np.interp(time, np.arange(days + 2), rng.normal(1, 0.05, days + 2))
    load = 700 * heat * level * (1 - 0.22 * np.cos(2 * np.pi * (time - 4 / 24)))
    wind = np.interp(time, np.arange(days + 2), rng.uniform(40, 220, days + 2))
    return pd.DataFrame({"load": load, "wind": wind}, hours)


def study_of(network, days, **keys):
    actual = weather(days)
    series = [
        {"component": "Load", "actual": actual[["load"]], "error": 0.02},
        {"component": "Generator", "actual": actual[["wind"]], "error": 0.1},
    ]
    dates = [day.date() for day in pd.date_range(FIRST, periods=days)]
    return fp.Study(network, series=series, days=dates, **KEYS | keys)


def fleet(name, far):
    """Slow units that the market commits, and one peaker. Wind and coal stand at the bus `far`."""
    n = pypsa.Network(name=name, ignore_standard_types=True)
    n.add("Bus", list(dict.fromkeys(["city", far])))
    n.add("Load", "load", bus="city", p_set=700)
    n.add("Generator", "wind", bus=far, p_nom=300, carrier="wind")
    n.add("Generator", "coal", bus=far, p_nom=450, marginal_cost=18, carrier="coal")
    slow = {"committable": True, "p_min_pu": 0.4, "min_up_time": 4, "carrier": "gas"}
    costs = {"marginal_cost": [26, 29, 33, 38], "start_up_cost": 1500, "stand_by_cost": 400}
    n.add("Generator", [f"gas {k}" for k in range(4)], bus="city", p_nom=130, **slow, **costs)
    n.add("Generator", "peaker", bus="city", p_nom=90, marginal_cost=90, carrier="oil")
    return n


def shortages(days):
    """One bus, where a large error outruns what was committed and sheds load."""
    return study_of(fleet("Rare shortages (synthetic)", "city"), days)


def congestion(days):
    """A line that holds back wind and coal, and a battery. The screen sees neither at work."""
    n = fleet("Congestion and storage (synthetic)", "west")
    n.add("Line", "line", bus0="west", bus1="city", x=0.1, s_nom=540)
    battery = {"max_hours": 3, "efficiency_store": 0.9, "cyclic_state_of_charge": True}
    n.add("StorageUnit", "battery", bus="city", p_nom=40, carrier="battery", **battery)
    return study_of(n, days)


SYSTEMS = {"shortages": shortages, "congestion": congestion}


def summary(trials):
    """By case and figure, over the seeds."""
    error = trials["estimate"] - trials["truth"]
    covered = trials["truth"].between(trials["low"] - 0.005, trials["high"] + 0.005)
    trials = trials.assign(
        error=error, covered=100 * covered, margin=trials.eval("high - estimate")
    )
    return trials.groupby(["case", "figure"]).agg(
        truth=("truth", "first"),
        bias=("error", "mean"),
        its_error=("error", "sem"),
        deviation=("error", "std"),
        margin=("margin", "median"),
        covered=("covered", "mean"),
        days=("days", "mean"),
        replays=("replays", "mean"),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--systems", nargs="+", choices=list(SYSTEMS), default=list(SYSTEMS))
    parser.add_argument("--days", type=int, default=36)
    parser.add_argument("--draws", type=int, default=30)
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=4000, help="lower ones shaped the method")
    parser.add_argument("--budgets", type=int, nargs="+", default=[0, 130], help="days and replays")
    parser.add_argument("--precisions", nargs="+", default=["2%", "1%", "0.5%"])
    parser.add_argument("--workers", type=int)
    parser.add_argument("--out", type=Path, default=Path("results/coverage"))
    given = parser.parse_args()
    seeds = range(given.first_seed, given.first_seed + given.seeds)

    for name in given.systems:
        study, out = SYSTEMS[name](given.days), given.out / name
        keys = {"draws": given.draws, "workers": given.workers, "audit": False, "report": False}
        results = fp.simulate(study, out=out, **keys)
        shed = np.array([results.draws("bau", day)["shed_mwh"] for day in results.dates]) > 1e-3
        print(f"\n{study.name}: bau sheds load in {100 * shed.mean():.1f} % of {shed.size} draws")
        limits = {f"budget {n}": {"precision": 1e-9, "budget": n} for n in given.budgets}
        limits |= {f"precision {share}": {"precision": share} for share in given.precisions}
        tables = {
            label: summary(fp.resample_estimate(results, seeds=seeds, **limit))
            for label, limit in limits.items()
        }
        print("In $, but for the % of seeds whose 95 % interval covered the truth")
        print(pd.concat(tables, names=["limit"]).to_string(float_format="{:,.1f}".format))


if __name__ == "__main__":
    main()
