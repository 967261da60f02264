"""A study's prices and energy beside a real market's: python runs/backcast.py [STUDY] --days ...

The study's folder holds backcast.toml, which names the actuals.
docs/measurements/validation.md describes it.
"""

import argparse
import os
import tomllib
from pathlib import Path

import pandas as pd
import plotly.express as px

import flexplugin as fp

MARKETS = ("day_ahead", "real_time")
SIDES = ("simulated", "actual")
QUICK = {
    "real_time": {"step": "1h", "lookahead": "0h"},
    "day_ahead": {"horizon": "28h"},
    "solver": {"gap": 0.03},
}


def read_terms(path: Path) -> dict:
    if not path.is_file():
        raise SystemExit(f"{path} does not exist. See networks/ercot_2018/backcast.toml for one.")
    terms = tomllib.loads(path.read_text("utf-8-sig"))
    tables = {name: {} for name in ("hubs", *MARKETS, "energy")}
    require(terms, {"actual", "spread", "hub_kv", *tables}, f"{path} has the unknown key")
    require(["actual"], terms, f"{path} lacks the key")
    terms = tables | terms | {"actual": path.parent / os.path.expandvars(terms["actual"])}
    terms["prices"] = [column for market in MARKETS for column in terms[market]]
    if not terms["prices"]:
        raise SystemExit(f"{path} names no price. Give a table [day_ahead] or [real_time].")
    for market in MARKETS:
        for hubs in terms[market].values():
            require(hubs, terms["hubs"], f"{path} has no hub")
    require(terms.get("spread", []), terms["prices"], f"{path}: spread needs the price")
    return terms


def require(names, known, problem: str) -> None:
    if unknown := [name for name in names if name not in known]:
        raise SystemExit(f"{problem} '{unknown[0]}'.")


def read_actuals(terms: dict) -> pd.DataFrame:
    """Hourly means, by the UTC start of the hour."""
    path, groups = terms["actual"], terms["energy"]
    if not path.is_file():
        raise SystemExit(f"{path} does not exist.")
    table = pd.read_csv(path, index_col=0)
    if not table.index.astype(str).str.contains(r":\d\d ?(?:Z|[+-]\d\d:?\d\d)$").all():
        raise SystemExit(f"{path}: begin each row with a time like 2018-03-01 06:00-06:00.")
    needed = [
        *terms["prices"],
        *(column for group in groups.values() for column in group["columns"]),
    ]
    require(needed, table, f"{path} has no column")
    require(needed, table.select_dtypes("number"), f"{path} has text in the column")
    table.index = pd.to_datetime(table.index, utc=True, format="ISO8601")
    energy = {name: table[g["columns"]].sum(axis=1, skipna=False) for name, g in groups.items()}
    return table[terms["prices"]].assign(**energy).resample("h").mean()


def hub_buses(study: fp.Study, terms: dict) -> dict[str, pd.Index]:
    """A hub lists buses, or zones."""
    buses, found = study.network.buses, {}
    zone = buses.get("zone", pd.Series("", buses.index))
    for hub, places in terms["hubs"].items():
        places = list(map(str, places))
        require(places, {*buses.index, *zone}, f"Hub {hub}: the network has no bus or zone")
        inside = zone.isin(places) & (buses["v_nom"] >= terms.get("hub_kv", 0))
        found[hub] = buses.index[inside | buses.index.isin(places)]
        if found[hub].empty:
            raise SystemExit(f"Hub {hub} has no bus of at least hub_kv.")
    return found


def without_limits(study: fp.Study) -> fp.Study:
    network = study.network.copy()
    for branches in (network.lines, network.transformers):
        branches["s_max_pu"] = float("inf")
    return study.replace(network=network)


def simulated(results: fp.Results, case: str, terms: dict, hubs: dict, carrier: pd.Series):
    """The same columns as the actuals have. Energy is that of real time."""
    days = []
    for day in results.dates:
        stages, columns = {market: getattr(results, market)(case, day) for market in MARKETS}, {}
        for market, stage in stages.items():
            lmp = stage["lmp"].to_pandas()
            for column, parts in terms[market].items():
                columns[column] = sum(lmp[hubs[hub]].mean(axis=1) for hub in parts) / len(parts)
        output = stages["real_time"]["p"].to_pandas()
        for name, group in terms["energy"].items():
            chosen = output.columns.map(carrier).isin(group["carriers"])
            columns[name] = output.loc[:, chosen].sum(axis=1)
        days.append(pd.DataFrame({k: v.resample("h").mean() for k, v in columns.items()}))
    return pd.concat(days).tz_localize("UTC")


def paired(ours: pd.DataFrame, theirs: pd.DataFrame, zone: str) -> pd.DataFrame:
    """A row for each column and local hour that both sides have."""
    sides = dict(zip(SIDES, (ours, theirs.reindex(ours.index)), strict=True))
    tidy = {
        side: table.tz_convert(zone).rename_axis("time").unstack() for side, table in sides.items()
    }
    hours = pd.DataFrame(tidy).dropna().rename_axis(["column", "time"]).reset_index()
    if hours.empty:
        raise SystemExit("The actuals have none of the simulated hours.")
    return hours.assign(month=hours["time"].dt.strftime("%Y-%m"), hour=hours["time"].dt.hour)


def agreement(hours: pd.DataFrame, cap: float) -> pd.Series:
    """Of one price. The first three figures have both sides capped."""
    both = hours[list(SIDES)]
    ours, theirs = (both[side].clip(upper=cap) for side in SIDES)
    figures = {
        "correlation": ours.corr(theirs) if ours.std() > 0 and theirs.std() > 0 else None,
        "mean absolute error": (ours - theirs).abs().mean(),
        "bias": (ours - theirs).mean(),
        "hours": len(hours),
    }
    statistics = {
        "mean": both.mean(),
        "median": both.median(),
        f"hours above {cap:g}": (both > cap).sum(),
        "hours below 0": (both < 0).sum(),
    }
    sided = {f"{name}, {side}": each[side] for name, each in statistics.items() for side in SIDES}
    return pd.Series(figures | sided, dtype=float)


def tables(hours: pd.DataFrame, terms: dict, cap: float) -> dict[str, pd.DataFrame]:
    prices, sides = hours[hours["column"].isin(terms["prices"])], list(SIDES)
    by_price = dict(list(prices.groupby("column", sort=False)))
    name, first = next(iter(by_price.items()))
    found = {
        "Prices, $/MWh": pd.DataFrame({k: agreement(v, cap) for k, v in by_price.items()}),
        f"{name} by month": pd.DataFrame({k: agreement(v, cap) for k, v in first.groupby("month")}),
        f"{name} by hour, capped": first[sides].clip(upper=cap).groupby(first["hour"]).mean().T,
    }
    if spread := terms.get("spread"):
        one, other = (by_price[column].set_index(["month", "time"])[sides] for column in spread)
        found[" less ".join(spread)] = (one - other).dropna().groupby("month").mean()
    if terms["energy"]:
        fuels = hours[hours["column"].isin(list(terms["energy"]))]
        every = pd.concat([fuels, fuels.assign(month="all")])
        gwh = every.groupby(["column", "month"], sort=False)[sides].sum() / 1e3
        found["Energy, GWh"] = gwh.assign(
            **{"error, %": 100 * (gwh["simulated"] / gwh["actual"] - 1)}
        )
    return found


def plots(hours: pd.DataFrame, terms: dict, cap: float) -> dict:
    prices = hours[hours["column"].isin(terms["prices"])]
    rows = prices.melt(["column", "time", "month", "hour"], list(SIDES), "side", "price")
    rows = rows.sort_values("price", ascending=False)
    rows["exceeded"] = 100 * rows.groupby(["column", "side"])["price"].rank(
        "first", False, pct=True
    )
    first = rows[rows["column"] == terms["prices"][0]].sort_values("time")
    first = first.assign(price=first["price"].clip(upper=cap))
    shape = first.groupby(["month", "side", "hour"], as_index=False)["price"].mean()
    labels = {"price": "$/MWh", "exceeded": "Share of the hours with a higher price, %"}
    style = {"y": "price", "color": "side", "labels": labels, "category_orders": {"side": SIDES}}
    span, title = [min(0, rows["price"].min()), 2 * cap], f"{terms['prices'][0]}, capped at {cap:g}"
    return {
        "duration": px.line(rows, "exceeded", facet_col="column", range_y=span, **style),
        "shape": px.line(shape, "hour", facet_col="month", title=title, **style),
        "hourly": px.line(first, "time", facet_row="month", title=title, **style).update_xaxes(
            matches=None, showticklabels=True
        ),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", nargs="?", type=Path, default=Path("networks/ercot_2018"))
    parser.add_argument("--days", help="dates and ranges; default: the study's")
    parser.add_argument("--case", default="bau")
    parser.add_argument("--quick", action="store_true", help=f"set {QUICK}")
    parser.add_argument("--copper-plate", action="store_true", help="lift all branch limits")
    parser.add_argument("--cap", type=float, default=100, help="$/MWh, for correlation and error")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--out", type=Path, default=Path("results/backcast"))
    given = parser.parse_args()

    terms = read_terms(
        (given.study if given.study.is_dir() else given.study.parent) / "backcast.toml"
    )
    study = fp.Study.from_file(given.study)
    if given.quick:
        study = study.replace(**QUICK)
    if given.copper_plate:
        study = without_limits(study)
    actual, hubs = read_actuals(terms), hub_buses(study, terms)
    carrier = study.network.generators["carrier"]
    for name, group in terms["energy"].items():
        require(group["carriers"], set(carrier), f"energy.{name}: no generator has the carrier")
    keys = {"cases": [given.case], "workers": given.workers, "report": False}
    results = fp.simulate(study, days=given.days, out=given.out / "run", **keys)

    ours = simulated(results, given.case, terms, hubs, carrier)
    hours = paired(ours, actual, study.settings.timezone)
    hours.to_csv(given.out / "hours.csv", index=False)
    for title, table in tables(hours, terms, given.cap).items():
        print(f"{title}\n{table.to_string(float_format='{:,.2f}'.format)}\n")
    for name, figure in plots(hours, terms, given.cap).items():
        figure.write_html(given.out / f"{name}.html", include_plotlyjs="directory")
    summary = results.summary().query("case == @given.case")
    print(f"Days: {len(results.dates)}\nLost load, MWh: {summary['shed_mwh'].sum():,.0f}")
    print(f"Audit findings: {len(results.audit())}\nThe hours and the plots are in {given.out}")


if __name__ == "__main__":
    main()
