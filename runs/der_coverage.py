"""How often the 90 % dependable MW is delivered: python runs/der_coverage.py [FIRST_SEED] [SEEDS]

Each seed gives six synthetic years of 200 assets. Scores are fitted on the first three, or on
their last part, and tested on the other three.
"""

import sys

import numpy as np
import pandas as pd

import flexplugin as fp

first = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
seeds = int(sys.argv[2]) if len(sys.argv) > 2 else 20
SPLIT = pd.Timestamp("2021-01-01")


def years(seed: int, correlated: bool) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Past events, and the MW delivered in later ones by event and asset."""
    events = fp.synthetic_der_events(200, events=6 * 1095, correlated=correlated, seed=seed)
    later = events[events["time"] >= SPLIT]
    asked = later.groupby("time")["asked"].first()
    mw = later.pivot(index="time", columns="asset", values="delivered").mul(np.sign(asked), axis=0)
    mw.index = pd.MultiIndex.from_arrays([np.where(asked > 0, "up", "down"), asked.index.hour])
    return events[events["time"] < SPLIT], mw


def met(
    scores: fp.DERScores, mw: pd.DataFrame, assets: pd.Index, independent: bool = False
) -> pd.Series:
    promised = scores.dependable(0.9, assets=assets, independent=independent)["dependable"]
    return mw[assets].sum(axis=1) >= promised.reindex(mw.index)


def cases(seed: int) -> dict[str, pd.Series]:
    past, mw = years(seed, correlated=True)
    scores, fleet = fp.DERScores(past), mw.columns
    up = scores.table.xs("up", level="direction")
    portfolios = {
        "all assets": fleet,
        "grades A and B": up.index[up["grade"] >= "B"],
        "ten assets": fleet[::20],
        **up.groupby("kind").groups,
    }
    histories = {
        "a tenth of the rows": past.sample(frac=0.1, random_state=seed),
        "one year": past[past["time"] >= "2020-01-01"],
        "three months": past[past["time"] >= "2020-10-01"],
    }
    found = {name: met(scores, mw, assets) for name, assets in portfolios.items()}
    found |= {name: met(fp.DERScores(rows), mw, fleet) for name, rows in histories.items()}
    found["correlation ignored"] = met(scores, mw, fleet, independent=True)
    past, mw = years(seed, correlated=False)
    found["uncorrelated failures"] = met(fp.DERScores(past), mw, fleet)
    return found


by_seed = {seed: pd.concat(cases(seed)) for seed in range(first, first + seeds)}
hits = 100 * pd.concat(by_seed).rename_axis(["seed", "case", "direction", "hour"])
coverage = hits.groupby(["case", "seed"], sort=False).mean().unstack()
summary = coverage.agg(["mean", "min", "max"], axis=1)
summary["seeds in 87-93"] = ((coverage >= 87) & (coverage <= 93)).sum(axis=1)
print(f"Later synthetic events in which the MW was delivered, %, over {seeds} seeds")
print(summary.round(1).to_string())
hourly = hits.xs("all assets", level="case").groupby(["hour", "direction"]).mean().unstack()
print("All assets, by hour")
print(hourly.round(1).to_string())
