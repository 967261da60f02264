"""What each kind of participant changes: python runs/participants.py {traders,others} [STUDY]

`traders` estimates the year's gap between real-time and day-ahead prices, with virtual traders and
without. `others` runs each other feature beside its baseline, on the same days and draws. Without a
STUDY, the first uses ERCOT-like and the second a small version of it. The same command resumes.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import flexplugin as fp

SMALL = {"buses": 40, "units": 40}
DAYS = "2018-01-25,2018-03-18,2018-05-09"
QUICK = {  # so that a dozen cases fit in minutes
    "day_ahead": {"horizon": "24h"},
    "real_time": {"step": "1h"},
    "operation": {"own_warm_up": False},
}
# Each effect is a case less its baseline, in some figures.
EFFECTS = {
    "wind buys alone": ("alone", "fa", "bought_mwh wind cost"),
    "wind pays at most 30 $/MWh": ("thrifty", "alone", "bought_mwh wind cost"),
    "and is risk averse": ("averse", "thrifty", "bought_mwh wind cost"),
    "or a fund sells to it": ("financial", "thrifty", "financial_mwh fund cost"),
    "an owner marks up": ("markup", "fa", "owner load_payment cost"),
    "mitigation": ("mitigated", "markup", "mitigated_hours owner load_payment cost"),
    "zonal prices": ("zonal", "bau", "moved_among_loads operator"),
    "deviation penalty": ("penalty", "bau", "wind load_payment"),
    "real-time right": ("right", "bau", "fund cost"),
    "two-stage procurement": ("relief", "no_relief", "operator cost"),
}


def with_meter(study):
    """Contracts by which a trader's profit is the day's mean gap in the load-weighted price."""
    n = study.network
    zone, bus = n.buses.get("zone", pd.Series("", n.buses.index)).fillna(""), n.loads["bus"]
    kind, places = ("bus", bus) if (zone[bus] == "").any() else ("zone", bus.map(zone))
    load = n.get_switchable_as_dense("Load", "p_set").mean().groupby(places).sum()
    sides = {"real_time": ("meter", n.loads.index[0]), "day_ahead": (n.loads.index[0], "meter")}
    contracts = [
        {"buyer": buyer, "seller": seller, "market": market, kind: place, "mw": mw, "price": 0}
        for market, (buyer, seller) in sides.items()
        for place, mw in (load / load.sum() / 24).items()
    ]
    return study.replace(traders=["meter"], contracts=contracts)


def traders(study, given):
    study = with_meter(study.replace(real_time={"step": given.step}))
    cases = ["bau", fp.Case("traders", virtual_traders=True)]
    run = {"out": given.out / "traders", **given.run}
    results = fp.estimate(study, cases=cases, precision=1e-6, budget=given.budget, **run)
    kinds = results.expected(by_kind=True).groupby("kind").first()
    table = results.expected() / kinds["days"].sum()
    figures = {
        "profit_trader": ("Price gap, $/MWh", 1),
        "total_cost": ("Cost, $ thousand a day", 1e3),
        "load_payment": ("Load payment, $ thousand a day", 1e3),
        "profit_virtual": ("Traders' profit, $ thousand a day", 1e3),
    }
    print(f"{len(results.dates)} days stand for {kinds['days'].sum()}.")
    for figure, (title, scale) in figures.items():
        print(f"\n{title}\n{(table.xs(figure, level='figure') / scale).round(2).to_string()}")
    gap = table.xs("profit_trader", level="figure")["mean"]
    print(f"\nShare of the gap closed, %: {100 * (1 - abs(gap['traders'] / gap['bau'])):.1f}")
    weights = results.summary().groupby("date")["weight"].first()
    left = [abs(results.day_ahead("traders", day)["trader_gap"]).mean() for day in weights.index]
    print(f"Hourly gap that the traders expect, $/MWh: {np.average(left, weights=weights):.2f}")
    print(f"Audit findings: {len(results.audit())}")


def bottleneck(results):
    """The line that earns most rent day ahead, the buses that it joins, and its rating."""
    lines, rent, flow = results.study().network.lines, 0, 0
    for day in results.dates:
        market = results.day_ahead("bau", day)
        lmp, mw = market["lmp"].to_pandas(), market["flow"].to_pandas()[lines.index]
        full = mw * (abs(mw) > 0.999 * lines["s_nom"] * lines["s_max_pu"])
        rent += (full * (lmp[lines["bus1"]].to_numpy() - lmp[lines["bus0"]].to_numpy())).sum()
        flow += full.sum()
    line = rent.idxmax()
    ends = lines.loc[line, ["bus0", "bus1"]].tolist()[:: -1 if flow[line] < 0 else 1]
    return line, *ends, float(lines.at[line, "s_nom"])


def cases_of(owned, line, source, sink, rating):
    def wind(name, terms, **keys):
        return fp.Case(name, base="fa", buyers={"wind": terms}, **keys)

    def relief(name, penalty):
        terms = {"branch": line, "provider": "relief", "cost_early": 10, "cost_late": 20}
        errors = {"deviation_early": rating / 10, "deviation_late": rating / 20}
        return fp.Case(name, procurement=terms | errors | {"penalty": penalty})

    call = {"trader": "fund", "direction": "up", "mw": 500, "strike": 20, "price": 0.2}
    offers = {unit: {"markup": 0.2, "strike_markup": 0.5} for unit in owned}
    markup = fp.Case("markup", base="fa", offers=offers, owners={"owner": owned})
    right = {"holder": "fund", "source": source, "sink": sink, "mw": rating / 10, "price": 10}
    thrifty = {"willingness_to_pay": 30}
    return [
        *("bau", "fa", wind("alone", {}), wind("thrifty", thrifty)),
        wind("averse", thrifty | {"risk_aversion": 0.5}),
        wind("financial", thrifty, financial_options=[call | {"tier": tier} for tier in (1, 2)]),
        *(markup, fp.Case("mitigated", base=markup, flexibility={"mitigation": True})),
        fp.Case("zonal", settlement={"load_price": "zonal"}),
        fp.Case("penalty", settlement={"deviation_penalty": 5, "deviation_band": 0.05}),
        fp.Case("right", real_time_rights=[right]),
        *(relief("relief", 85), relief("no_relief", 0)),
    ]


def figures_of(results, case, day, owned):
    """Of one day, as means over its draws. Money is in $ thousand."""
    market, drawn = results.day_ahead(case, day), results.draws(case, day).mean("draw") / 1e3
    profit, carrier = drawn["profit"].to_series(), results.settlement(case, day)["carrier"].values
    usual = results.draws("bau", day)["profit"].mean("draw").to_series() / 1e3
    return {
        "cost": drawn["total_cost"].item(),
        "load_payment": drawn["load_payment"].item(),
        "wind": profit[carrier == "wind"].sum(),
        "owner": profit[owned].sum(),
        "fund": profit["fund"],
        "operator": profit["operator"],
        "moved_among_loads": (profit - usual)[carrier == "load"].clip(0).sum(),
        "bought_mwh": np.sum(market.get("option_bought", 0)).item(),
        "financial_mwh": np.sum(market.get("financial_bought", 0)).item(),
        "mitigated_hours": np.atleast_2d(market.get("mitigated", 0)).any(axis=1).sum(),
    }


def risk_premium(study, market):
    """$/MWh that risk aversion adds to the design SCV's day-ahead price, in a day's peak hour."""
    load = market["load_p"].sum("load").to_series()
    peak = load.idxmax().tz_localize("UTC").tz_convert(study.settings.timezone)
    tree = fp.ScenarioTree.from_study(study, days=[peak.date()], hours=[peak.hour])
    designs = {"neutral": "SCV", "averse": {"risk_aversion": 0.2}}
    prices = fp.compare_designs(tree, designs, error_deviation=0.02 * load.max()).prices()
    return prices.at["averse", "day_ahead_energy"] - prices.at["neutral", "day_ahead_energy"]


def show(label, by_day):
    """The interval takes the days as its samples."""
    margin = stats.sem(by_day) * stats.t.ppf(0.975, len(by_day) - 1)
    print(f"{label + ':':<50}{np.mean(by_day):>12,.1f} ± {margin:,.1f}")


def others(study, given):
    study, days = study.replace(**QUICK, traders=["fund"]), given.days.split(",")
    run = {"days": days, **given.run}
    place = bottleneck(fp.simulate(study, cases=["bau"], out=given.out / "pilot", **run))
    n, (line, source, sink, rating) = study.network.copy(), place
    # One owner has every third thermal unit, from the largest down.
    owned = (
        n.generators.query("committable")["p_nom"].sort_values(kind="stable").index[::-3].tolist()
    )
    n.add("Generator", "relief", bus=sink, p_nom=rating / 4, marginal_cost=15, flexible=False)
    cases = cases_of(owned, *place)
    run |= {"cases": cases, "draws": given.draws, "out": given.out / "others"}
    results = fp.simulate(study.replace(network=n), **run)

    print(f"The bottleneck is {line}, of {rating:,.0f} MW from {source} to {sink}.")
    rows = {(c, d): figures_of(results, c, d, owned) for c in results.cases for d in results.dates}
    table = pd.DataFrame(rows).T
    for figure in ("cost", "load_payment", "bought_mwh"):
        show(f"fa, {figure}", table.loc["fa", figure])
    for effect, (case, baseline, figures) in EFFECTS.items():
        for figure in figures.split():
            show(f"{effect}, {figure}", table.loc[case, figure] - table.loc[baseline, figure])
    added = [risk_premium(study, results.day_ahead("bau", day)) for day in results.dates]
    show("risk aversion in SCV, day-ahead price", added)
    print(f"Mean solver gap, $ thousand: {results.summary()['solver_gap_cost'].mean() / 1e3:,.1f}")
    print(f"Audit findings: {len(results.audit())}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["traders", "others"])
    parser.add_argument("study", nargs="?", help="`others` needs lines and the carrier wind")
    parser.add_argument("--budget", default="30min", help="of CPU time, for `traders`")
    parser.add_argument("--step", default="15min", help="of dispatch, for `traders`")
    parser.add_argument("--days", default=DAYS, help="two or more, for `others`")
    parser.add_argument("--draws", type=int, default=2, help="1 or more, for `others`")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--out", type=Path, default=Path("results/participants"))
    given = parser.parse_args()
    if given.draws < 1 or "," not in given.days:
        parser.error("an interval needs two days or more, and a draw of each.")
    given.run = {"workers": given.workers, "report": False, "audit": False}  # audited at the end

    if given.study:
        study = fp.Study.from_file(given.study)
    else:
        study = fp.Study("ercot-like", system=SMALL if given.part == "others" else {})
    study = study.replace(solver={"branching": False}, draw_model="generative")
    {"traders": traders, "others": others}[given.part](study, given)


if __name__ == "__main__":
    main()
