"""What scored DERs change: python runs/der_market.py [FOLDER] [DRAWS] [STUDY]

Runs the study without its portfolios and with them. The default is the ERCOT-like system with
2,000 MW enrolled, on three characteristic days with 15-minute dispatch and the basic rules.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

import flexplugin as fp

FOLDER = Path(sys.argv[1] if len(sys.argv) > 1 else "results/der_market")
DRAWS = int(sys.argv[2]) if len(sys.argv) > 2 else 5
CASES = ("reserve", "fa")
if len(sys.argv) > 3:
    STUDY = fp.Study.from_file(sys.argv[3])
else:
    KEYS = {"rules": "basic", "days": 3, "real_time": {"step": "15min"}}
    STUDY = fp.Study("ercot-like", system={"der": 2000, "calibrated": False}, **KEYS)
if not STUDY.portfolios:
    sys.exit(f"{STUDY.name} has no portfolios of DERs. See docs/explanation/der.md.")
HOURS = STUDY.settings.real_time.step.total_seconds() / 3600  # of a step


def awards(market: xr.Dataset, ders: list[str]) -> dict[str, float]:
    """Means over the hours."""
    options = "option_sold" in market
    sold, figures = market["option_sold" if options else "reserve_sold"], {}
    for way in ("up", "down"):
        mw = sold.sel(direction=way) / market.sizes["time"]
        figures[f"{way} sold, MW"] = mw.sum()
        figures[f"{way} sold by DERs, MW"] = mw.sel(seller=ders).sum()
    price = market["option_price" if options else "reserve_price"].sel(direction="up")
    if not options:
        return figures | {"up price, $/MW/h": price.mean()}
    by_tier = sold.sel(direction="up", seller=ders).sum("seller").mean("time")
    for tier in price["tier"].values[:3]:
        figures[f"up price of tier {tier}, $/MW/h"] = price.sel(tier=tier).mean()
        figures[f"up sold by DERs in tier {tier}, MW"] = by_tier.sel(tier=tier)
    return figures


def one_day(results: fp.Results, case: str, day: str, ders: list[str]) -> pd.Series:
    real, money = results.real_time(case, day), results.settlement(case, day)
    output = real["p"].sel(generator=ders) * HOURS
    short = real["der_shortfall"].sum() * HOURS if ders else 0
    cash = money["cash"].sel(participant=ders).sum("participant").to_series()
    figures = awards(results.day_ahead(case, day), ders) | {
        "DERs delivered up, MWh": output.clip(0).sum(),
        "DERs delivered down, MWh": -output.clip(max=0).sum(),
        "DER shortfall, MWh": short,
        **{f"DER {item}, $": dollars for item, dollars in cash.items() if abs(dollars) > 0.01},
        "DER profit, $": money["profit"].sel(participant=ders).sum(),
    }
    return pd.Series({name: float(value) for name, value in figures.items()})


def mean_day(results: fp.Results, case: str, ders: list[str]) -> pd.Series:
    totals = results.summary().query("case == @case").set_index("date")
    days = pd.DataFrame([one_day(results, case, day, ders) for day in totals.index], totals.index)
    days = totals[["total_cost", "solver_gap_cost", "shed_mwh"]].join(days.fillna(0))
    drawn = [results.draws(case, day).mean("draw") for day in days.index] if DRAWS else []
    for name in ("total_cost", "shed_mwh") if drawn else ():
        days[f"{name} over the draws"] = [float(day[name]) for day in drawn]
    if drawn:
        profits = (day["profit"].sel(participant=ders).sum() for day in drawn)
        days["DER profit over the draws, $"] = list(map(float, profits))
    return totals["weight"] @ days / totals["weight"].sum()


def saving(runs: list[fp.Results], case: str, weights: np.ndarray) -> str:
    """Draw by draw, as both runs meet the same ones."""
    without, with_ders = (
        np.array([run.draws(case, day)["total_cost"] for day in run.dates]) for run in runs
    )
    saved = weights @ (without - with_ders) / weights.sum()
    margin = stats.sem(saved) * stats.t.ppf(0.975, DRAWS - 1)
    return f"{case}: DERs save {saved.mean():,.0f} +- {margin:,.0f} $ a day (95 %)"


runs, table = [], {}
for name, study in {"without": STUDY.replace(portfolios=[]), "with": STUDY}.items():
    out = FOLDER / name
    runs.append(fp.simulate(study, cases=CASES, draws=DRAWS, out=out, workers=1, report=False))
    ders = [seller.name for seller in study.portfolios]
    table |= {(case, name): mean_day(runs[-1], case, ders) for case in CASES}

days = runs[0].summary().drop_duplicates("date").sort_values("date")[["date", "weight"]]
dependable = sum(seller.dependable for seller in STUDY.portfolios).mean(axis=0)
print(days.to_string(index=False))
print("Mean dependable MW: {:.0f} up, {:.0f} down".format(*dependable))
print("\nA weighted mean day, without DERs and with them")
print(
    pd.concat(table, axis=1)
    .sort_index(axis=1, ascending=[True, False])
    .to_string(float_format="{:,.2f}".format)
)
for case in CASES if DRAWS > 1 else ():
    print(saving(runs, case, days["weight"].to_numpy()))
