"""How well a few days stand for all: python runs/day_selection.py DIR [--counts 6 12 36 72]

DIR holds a run of every day, as runs/year.py leaves it. Each method picks days from the inputs
alone, and their stored costs are weighted. Methods with a seed are tried with many.
"""

import argparse
from importlib.util import find_spec

import numpy as np
import pandas as pd
from scipy import stats

import flexplugin as fp


def random_days(dates, count, seed):
    chosen = np.random.default_rng(seed).choice(dates, count, replace=False)
    return pd.DataFrame({"date": chosen, "weight": len(dates) / count})


def k_medoids(net_load, count):
    """tsam's exact k-medoids, on the hourly net load and its forecast error."""
    import tsam

    days = net_load.assign(error=net_load["actual"] - net_load["forecast"]).groupby("date")
    # tsam's days all have 24 hours, also those on which the clocks change.
    hours = [day[["actual", "error"]].iloc[np.minimum(range(24), len(day) - 1)] for _, day in days]
    table = pd.concat(hours).set_axis(pd.date_range("2001", periods=24 * len(hours), freq="h"))
    method = tsam.ClusterConfig(method="kmedoids")
    found = tsam.aggregate(table, count, cluster=method, preserve_column_means=False).clustering
    dates = days.size().index[list(found.cluster_centers)]
    return pd.DataFrame({"date": dates, "weight": np.bincount(found.cluster_assignments)})


def merit_order(study, count, seeds):
    samples = fp.characteristic_days(study.replace(day_selection="merit-order"), count, seeds=seeds)
    return [days for _, days in samples.groupby("seed")]


def margin_95(days, cost):
    """Half the interval that `results.compare()` gives a run of these days."""
    weight, freedom = days["weight"].to_numpy(), len(days) - 2
    if (weight <= 1).all() or freedom < 1:
        return 0.0 if (weight <= 1).all() else np.nan
    known = np.vander(days["merit_order_cost"] - days["merit_order_cost"].mean(), 2)
    unexplained = cost - known @ np.linalg.lstsq(known, cost)[0]
    variance = unexplained @ unexplained / freedom * (weight @ (weight - 1).clip(0))
    return stats.t.ppf(0.975, freedom) * np.sqrt(variance)


def errors(costs, days):
    """Of bau's cost, in %; of each saving over bau, in $ million; and the interval, if any."""
    chosen = costs.loc[days["date"]]
    missed, total = days["weight"].to_numpy() @ chosen - costs.sum(), costs["bau"].sum()
    row = {"cost": 100 * missed["bau"] / total, **(missed["bau"] - missed.drop("bau")) / 1e6}
    if "merit_order_cost" in days:
        margin = margin_95(days, chosen["bau"].to_numpy())
        row |= {"margin": 100 * margin / total, "covered": 100 * (abs(missed["bau"]) <= margin)}
    return row


def over_trials(costs, trials):
    """The first trial's error in cost, then root mean squares and shares of all trials."""
    rows = pd.DataFrame([errors(costs, days) for days in trials])
    rms = (rows[["cost", *costs.columns.drop("bau")]] ** 2).mean() ** 0.5
    within = {"within_1_percent": 100 * (rows["cost"].abs() <= 1).mean()}
    means = rows.filter(["margin", "covered"]).mean()
    return {"first": rows.at[0, "cost"], **rms.add_prefix("rms_"), **within, **means}


def compared(study, costs, counts, seeds):
    net_load, published = study.net_load(), study.replace(day_selection="k-means")
    dates = pd.Index(net_load["date"].unique())
    if missing := set(dates) - set(costs.dropna().index):
        raise SystemExit(f"{len(missing)} days are not run in every case, from {min(missing)}.")
    methods = {
        "k-means": lambda count: [fp.characteristic_days(published, count)],
        "random": lambda count: [random_days(dates, count, seed) for seed in seeds],
        "k-medoids": lambda count: [k_medoids(net_load, count)],
        "merit-order": lambda count: merit_order(study, count, seeds),
    }
    if not find_spec("tsam"):
        print("k-medoids is left out: pip install tsam")
        del methods["k-medoids"]
    rows = {
        (name, count): over_trials(costs.loc[dates], trials(count))
        for name, trials in methods.items()
        for count in counts
    }
    return pd.DataFrame.from_dict(rows, orient="index")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results")
    parser.add_argument("--counts", type=int, nargs="+", default=[6, 12, 36, 72])
    parser.add_argument("--seeds", type=int, default=500)
    parser.add_argument("--figure", choices=["total_cost", "production_cost"], default="total_cost")
    given = parser.parse_args()

    results = fp.open_results(given.results)
    costs = results.summary().pivot(index="date", columns="case", values=given.figure)
    table = compared(results.study(), costs, given.counts, range(given.seeds))
    print(f"bau costs ${costs['bau'].sum() / 1e6:,.3f} million over {len(costs)} days")
    print("Errors of its cost in %, and of each saving over bau in $ million")
    print(table.to_string(float_format="{:,.2f}".format, na_rep=""))


if __name__ == "__main__":
    main()
