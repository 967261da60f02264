"""Write the synthetic series of study_1, run it into results_1, and note the values in expected_1.

Once format version 1 is released, those folders stay as they are. A new format gets new ones.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import flexplugin as fp

HERE = Path(__file__).resolve().parent
STUDY, RESULTS, EXPECTED = (HERE / f"{name}_1" for name in ("study", "results", "expected"))
GROUPS = ("day_ahead", "real_time", "settlement", "draws", "final_state")
TABLES = {
    "summary": lambda results: results.summary().set_index(["date", "case"]),
    "compare": lambda results: results.compare(),
    "cash": lambda results: results.cash("participant"),
    "risk": lambda results: results.risk(),
    "risk_over_days": lambda results: results.risk(over="days"),
}


def write_series(rng):
    # Enough days to fit the errors of a point forecast.
    times = pd.date_range("2025-06-02", periods=17 * 24, freq="h", name="time")
    hour, count = times.hour.to_numpy(), len(times)

    load = pd.DataFrame({"East": 150 - 35 * np.cos(2 * np.pi * (hour - 4) / 24)}, times)
    load.index -= pd.Timedelta(hours=1)  # standard time
    german = {"sep": ";", "decimal": ",", "date_format": "%d/%m/%Y %H:%M"}
    load.round(1).to_csv(STUDY / "load_forecast.csv", **german)
    (load + rng.normal(0, 4, load.shape)).round(1).to_csv(STUDY / "load_actual.csv", **german)

    wind = 60 + 40 * np.sin(np.arange(count) / 7)
    actual = {
        "wind": (wind + rng.normal(0, 12, count)).clip(0, 120),
        "solar": 28 * np.sin(np.pi * (hour - 6) / 13).clip(0) * rng.uniform(0.6, 1, count),
    }
    actual = pd.DataFrame(actual, times).round(1)
    band = pd.DataFrame({"wind P10": wind - 15, "wind P50": wind, "wind P90": wind + 15}, times)
    later = pd.concat({times[10]: actual[["wind"]][11:15]}, names=["Issue_time", "Forecast_time"])
    tables = {"generation_actual": actual, "wind_forecast": band, "wind_intraday": later}
    for name, table in tables.items():
        table.round(1).to_csv(STUDY / f"{name}.csv", date_format="%Y-%m-%d %H:%M")

    cells = {"time": times[:48], "asked": [1, -1], "asset": ["first", "second"]}
    events = pd.MultiIndex.from_product(cells.values(), names=list(cells)).to_frame(index=False)
    events["time"] += pd.to_timedelta(2 * (events["asked"] < 0), "D")
    events["delivered"] = (events["asked"] * rng.uniform(0.5, 1, len(events))).round(2)
    events.to_csv(STUDY / "events.csv", index=False, date_format="%Y-%m-%d %H:%M")


def described(days):
    """Each variable and coordinate of one group, over the days: its layout, then its values."""
    found = {}
    for name, first in days[0].variables.items():
        layout = ", ".join(f"{dim} {size}" for dim, size in first.sizes.items())
        values = np.concatenate([day[name].to_numpy().ravel() for day in days])
        if values.dtype.kind == "M":
            held = np.datetime_as_string(values[[0, -1]], "m").tolist()
        elif values.dtype.kind in "OU":
            held = first.to_numpy().ravel().tolist()
        else:
            # The count of finite values, their sum, and a sum that depends on their order.
            finite = np.isfinite(values)
            values = np.where(finite, values, 0).astype(float)
            sums = values.sum(), values @ np.linspace(1, 2, len(values))
            held = [int(finite.sum()), *(round(float(each), 5) for each in sums)]
        found[name] = [layout, first.attrs.get("units", ""), *held]
    return found


def write_expected(results):
    for name, table in TABLES.items():
        table(results).round(6).to_csv(EXPECTED / f"{name}.csv")
    # Read with plain xarray, so that these owe nothing to the reader under test.
    lines = []
    for case in results.cases:
        files = sorted((RESULTS / case).glob("*.nc"))
        for group in GROUPS:
            days = [xr.load_dataset(file, group=group, decode_timedelta=False) for file in files]
            lines += [[case, group, name, *held] for name, held in described(days).items()]
    text = "".join(json.dumps(line) + "\n" for line in lines)
    (EXPECTED / "variables.jsonl").write_text(text, encoding="utf-8")


def main():
    write_series(np.random.default_rng(0))
    shutil.rmtree(RESULTS, ignore_errors=True)
    days = pd.DataFrame({"date": ["2025-06-02", "2025-06-03"], "weight": [3, 1]})
    days["merit_order_cost"] = [60_000, 70_000]  # made up, so that the files hold that variable
    study = fp.Study.from_file(STUDY)
    results = fp.simulate(study, days=days, out=RESULTS, workers=1, audit=False, report=False)
    (RESULTS / ".flexplugin.lock").unlink(missing_ok=True)
    for file in RESULTS.rglob("*.*"):
        if str(HERE).encode() in file.read_bytes():
            raise SystemExit(f"{file} holds a path of this machine.")
    write_expected(results)


if __name__ == "__main__":
    main()
