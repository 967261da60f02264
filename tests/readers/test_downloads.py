"""Operators' layouts, with synthetic MW, across both clock changes."""

import numpy as np
import pandas as pd
import pypsa
import pytest
import xarray as xr

from flexplugin.errors import InputError
from flexplugin.inputs.readers.parse_options import ParseOptions
from flexplugin.inputs.readers.problems import Problems
from flexplugin.inputs.readers.profiles import Fleet
from flexplugin.inputs.readers.request import Request
from flexplugin.inputs.study.study import Study
from flexplugin.inputs.study.tables import Reader

ZONE, HOUR = "America/Chicago", pd.Timedelta("1h")
DATE, STAMP = "%m/%d/%Y", "%m/%d/%Y %H:%M"


def days(first, step="h"):
    """Three days of MW, by local time."""
    last = pd.Timestamp(first) + pd.Timedelta("3D")
    times = pd.date_range(first, last, freq=step, tz=ZONE, inclusive="left")
    count = np.arange(len(times))
    return pd.DataFrame({"Coast": 1000.0 + count, "Far West": 500.0 + 3 * count}, times)


SPRING, AUTUMN, SUMMER = days("2024-03-09"), days("2024-11-02"), days("2024-07-01")


@pytest.fixture(scope="module")
def network():
    network = pypsa.Network()
    network.add("Bus", "bus")
    network.add("Load", list(SUMMER), bus="bus", p_set=1000)
    return network


@pytest.fixture
def read(network, tmp_path):
    def read(table, part="", role="actual", group=None, columns=None, stamps="start", **spelling):
        if table is not None:
            table.to_csv(tmp_path / "mw.csv", index=False)
        problems = Problems()
        fleet = Fleet(network, "Load", group, problems.notes)
        options = ParseOptions(**{"timezone": ZONE, **spelling})
        known, assumed = fleet.labels().unique(), "timezone" not in spelling
        request = Request(options, "series", columns, known, assumed, problems, stamps)
        values = Reader(fleet, request, tmp_path, ZONE).read(role, f"mw.csv{part}")
        problems.refuse()
        read.notes = " ".join(problems.notes)
        return values

    return read


def assert_same(values, mw):
    assert list(values.index) == list(mw.index.tz_convert(None))
    assert values.to_dict("list") == mw.to_dict("list")


def total(mw):
    return mw.sum(axis=1).to_frame("system")


def wide(mw, **times):
    return pd.DataFrame({**times, **{name: mw[name].to_numpy() for name in mw}})


def long(mw, name, value, **others):
    parts = [pd.DataFrame({**others, name: each, value: mw[each].to_numpy()}) for each in mw]
    return pd.concat(parts)


def again(times):
    return times.tz_localize(None).duplicated()


def running(times):
    return pd.Series(1, times).groupby(times.date).cumsum().to_numpy()


def ercot(times):
    return {
        "DeliveryDate": times.strftime(DATE),
        "HourEnding": [f"{hour + 1:02}:00" for hour in times.hour],
        "DSTFlag": np.where(again(times), "Y", "N"),
    }


def eia(times):
    return {
        "Data Date": times.strftime(DATE),
        "Hour Number": running(times),
        "Local Time at End of Hour": (times + HOUR).strftime("%m/%d/%Y %I:%M:%S %p"),
        "UTC Time at End of Hour": (times + HOUR).tz_convert(None).strftime("%m/%d/%Y %I:%M:%S %p"),
    }


def gridstatus(times):
    return {"Time": times, "Interval Start": times, "Interval End": times + HOUR}


def calendar(times):
    return {"Year": times.year, "Month": times.month, "Day": times.day}


TIMES = {
    "ERCOT": ercot,
    "EIA-930": eia,
    "gridstatus": gridstatus,
    "NYISO": lambda t: {"Time Stamp": t.strftime(STAMP), "Time Zone": t.strftime("%Z")},
    "PJM": lambda t: {
        "datetime_beginning_utc": t.tz_convert(None),
        "datetime_beginning_ept": t.tz_convert("America/New_York").tz_localize(None),
    },
    "hours to 25": lambda t: {"Date": t.date, "Hour Ending": running(t)},
    "clock to 25:00": lambda t: {"Date": t.date, "HE": [f"{n}:00" for n in running(t)]},
    "calendar to 25": lambda t: {**calendar(t), "Hour Ending": running(t)},
    "25 in its place": lambda t: {"Date": t.date, "HE": np.where(again(t), 25, t.hour + 1)},
    "starred": lambda t: {
        "Date": t.date,
        "Hour End": np.char.add(
            (t.hour + 1).astype(str).to_numpy(str), np.where(again(t), "*", "")
        ),
    },
    "plain hours": lambda t: {"Date": t.date, "Hour": t.hour + 1, "Repeated Hour Flag": again(t)},
    "summer flag": lambda t: {"time": t.tz_localize(None), "DST": t.strftime("%Z") == "CDT"},
    "midnight as 00:00": lambda t: {"Hour Ending": t.tz_localize(None) + HOUR, "DSTFlag": again(t)},
    "two dates": lambda t: {"Trade Date": (t - 30 * HOUR).date, **ercot(t)},
    "a duration": lambda t: {"Time (PT60M)": t.tz_localize(None), "DSTFlag": again(t)},
    "letters": lambda t: {"time": t.strftime(f"{STAMP} %Z")},
    "offsets": lambda t: {"time": t.tz_localize(None), "UTC offset": t.strftime("%z")},
    "column of UTC": lambda t: {"time": t.tz_convert(None), "tz": "UTC"},
    "other letters": lambda t: {"Time (EST)": t.tz_convert("Etc/GMT+5").tz_localize(None)},
    "edge in brackets": lambda t: {"Time (end of interval)": t + HOUR},
    "ends beside": lambda t: {"timestamp": t + HOUR, "Interval End": t + HOUR},
    "hour ending beside": lambda t: {"time_utc": (t + HOUR).tz_convert(None), "HE": t.hour + 1},
    "starts beside": lambda t: {"time": t, "HE": t.hour + 1, "Month": t.month},
}


@pytest.mark.parametrize("style", TIMES)
def test_every_way_to_stamp_an_hour(read, style):
    assert_same(read(wide(SPRING, **TIMES[style](SPRING.index))), SPRING)
    assert_same(read(long(AUTUMN, "Name", "Load", **TIMES[style](AUTUMN.index))), AUTUMN)


@pytest.mark.parametrize("first", ["2024-03-09", "2024-11-02"])
@pytest.mark.parametrize("step", ["h", "15min"])
def test_ends_by_the_old_clock_or_the_new(read, first, step):
    mw = days(first, step)
    length = mw.index[1] - mw.index[0]
    for ends in (mw.index.tz_localize(None) + length, (mw.index + length).tz_localize(None)):
        assert_same(read(long(mw, "Zone", "MW", time=ends), stamps="end", in_order=True), mw)


def test_quarters_of_each_hour(read):
    mw = days("2024-11-02", "15min")
    times = {"DeliveryHour": mw.index.hour + 1, "DeliveryInterval": mw.index.minute // 15 + 1}
    assert_same(read(wide(mw, DeliveryDate=mw.index.date, **times, DSTFlag=again(mw.index))), mw)


def test_a_table_that_says_where_its_stamps_lie_overrules_the_key(read):
    assert_same(read(wide(SUMMER, **ercot(SUMMER.index)), stamps="end"), SUMMER)
    assert_same(read(wide(SUMMER, **gridstatus(SUMMER.index)), stamps="end"), SUMMER)
    assert "'Interval Start' starts its intervals" in read.notes


@pytest.mark.parametrize(
    ("title", "header", "late", "words"),
    [
        ("", "Time (CST)", 0, "says CST, but its times are read in America/Chicago"),
        ("", "time", 1, "from a step after midnight to midnight"),
        ("Load by hour ending\n", "time", 0, "says 'hour ending' at its top"),
        ("# All times are UTC\n", "time", 0, "says 'UTC' at its top"),
        ("", "Time (LST)", 0, "says 'LST' at its top"),
        ("Load in kW\n", "time", 0, "says 'kW' at its top"),
    ],
)
def test_a_hint_that_is_not_certain_is_pointed_out(read, tmp_path, title, header, late, words):
    table = wide(SUMMER, **{header: SUMMER.index.tz_localize(None) + late * HOUR})
    (tmp_path / "mw.csv").write_text(title + table.to_csv(index=False))
    assert_same(read(None), SUMMER.shift(late, "h"))
    assert words in read.notes


def test_the_balance_file_of_many_authorities(read):
    demand = total(AUTUMN)["system"].to_numpy()
    table = pd.concat(
        pd.DataFrame(
            {
                "Balancing Authority": name,
                **eia(AUTUMN.index),
                "Demand Forecast (MW)": [f"{mw + 9:,.0f}" for mw in demand * scale],
                "Demand (MW)": [f"{mw:,.0f}" for mw in demand * scale],
                "Net Generation (MW)": 800,
                "Demand (MW) (Imputed)": None,
                "Region": region,
            }
        )
        for name, region, scale in (("AECI", "MIDW", 2), ("ERCO", "TEX", 1))
    )
    keys = {"group": "system", "decimal": "."}
    assert_same(read(table, "#ERCO#Demand", **keys), total(AUTUMN))
    assert_same(read(table, "#ERCO#Demand", "forecast", **keys), total(AUTUMN) + 9)
    assert_same(read(table, columns=["AECI", "Demand (MW)"], **keys), 2 * total(AUTUMN))
    with pytest.raises(InputError, match=r"each 'Balancing Authority'.*`columns`.*#AECI"):
        read(table, **keys)


def test_the_long_table_of_the_eias_api(read):
    period = (SPRING.index + HOUR).tz_convert(None).strftime("%Y-%m-%dT%H")
    kinds = pd.DataFrame({"D": total(SPRING)["system"], "DF": total(SPRING)["system"] + 9})
    table = long(kinds, "type", "value", period=period, respondent="ERCO")
    table["value-units"] = "megawatthours"
    assert_same(read(table, "#D", group="system"), total(SPRING))
    assert_same(read(table, "#DF", "forecast", group="system"), total(SPRING) + 9)


def test_ercots_models_and_its_total(read):
    afternoon = AUTUMN.index.hour >= 12
    table = pd.concat(
        wide(mw.assign(SystemTotal=mw.sum(axis=1)), **ercot(mw.index), Model=model, InUseFlag=flag)
        for model, mw, flag in (
            ("A3", AUTUMN, np.where(afternoon, "Y", "N")),
            ("E", AUTUMN + 7, np.where(afternoon, "N", "Y")),
        )
    )
    in_use = AUTUMN.add(7 * ~afternoon, axis=0)
    assert_same(read(table, role="forecast"), in_use)
    assert "'InUseFlag' marks" in read.notes
    assert "'SystemTotal' is the sum of the others" in read.notes
    assert_same(read(table, role="forecast", group="system"), total(in_use))
    assert_same(read(table, "#E", "forecast"), AUTUMN + 7)
    with pytest.raises(InputError, match=r"each 'Model' \('A3', 'E'\)"):
        read(table.drop(columns="InUseFlag"))


def test_nyisos_zones_with_their_numbers_and_an_extra_run_of_dispatch(read):
    mw = days("2024-11-02", "5min")
    extra = pd.concat([mw, mw[40:41].shift(131, "s")]).sort_index()
    stamps = {
        "Time Stamp": extra.index.strftime(f"{STAMP}:%S"),
        "Time Zone": extra.index.strftime("%Z"),
    }
    table = long(extra, "Name", "Load", **stamps)
    table.insert(3, "PTID", table["Name"].map({"Coast": 61757, "Far West": 61754}))
    assert_same(read(table), mw)
    assert "'PTID' holds no MW" in read.notes
    assert "line 43: its time lies between two steps" in read.notes
    assert_same(read(table, columns=["coast"]), mw[["Coast"]])


def test_a_long_table_under_any_headers(read):
    table = long(SUMMER / 1000, "Weather Region", "Quantity", when=SUMMER.index, UoM="GW")
    np.testing.assert_allclose(read(table), SUMMER)
    table = long(SUMMER, "Zone", "Metered", time=SUMMER.index).assign(Price=30)
    assert_same(read(table, "#Metered"), SUMMER)
    with pytest.raises(InputError, match=r"several columns of numbers.*#Metered"):
        read(table)
    band = table.assign(P10=table["Metered"] - 5, P90=table["Metered"] + 5).iloc[:, [0, 1, 4, 5]]
    assert_same(read(band, role="forecast")[90], SUMMER + 5)


def test_a_chosen_header_keeps_its_unit(read):
    table = wide(total(SUMMER) * 1000, time=SUMMER.index).assign(other=1)
    table = table.rename(columns={"system": "Demand (kW) (Adjusted)"})
    values = read(table, group="system", columns=["Demand (kW) (Adjusted)"])
    np.testing.assert_allclose(values, total(SUMMER))


@pytest.mark.parametrize("mw", [SPRING, AUTUMN], ids=["spring", "autumn"])
@pytest.mark.parametrize("header", ["{}", "HE{:02}", "Hour {}", "{}:00"])
def test_a_row_for_each_day(read, mw, header):
    table = long(mw, "Zone", "MW", Date=mw.index.date, hour=running(mw.index))
    table = table.pivot(index=["Date", "Zone"], columns="hour", values="MW")
    table = table.rename(columns=header.format).assign(Total=1).reset_index()
    assert_same(read(table), mw)
    assert "'Total' is not read" in read.notes
    table = table.astype(object)
    table.iloc[1, 5] = "?"
    with pytest.raises(InputError, match=r"line 3: .* holds '\?'"):
        read(table)


def test_hour_25_of_a_day_that_has_24(read):
    with pytest.raises(InputError, match=r"Hour Ending '25' is past the day's end in UTC"):
        read(wide(AUTUMN, **TIMES["hours to 25"](AUTUMN.index)), timezone="UTC")


def test_actuals_and_forecasts_in_one_table(network):
    table = SUMMER.join((SUMMER + 9).add_suffix(" Forecast"))
    for columns in (None, list(SUMMER), list(table)):
        entry = {"component": "Load", "actual": table, "forecast": table, "columns": columns}
        (load,) = Study(network, series=[entry]).profiles
        assert_same(load.actual, SUMMER)
        assert_same(load.forecast, SUMMER + 9)


def test_forecasts_that_run_on_after_the_last_actual(read):
    table = wide(total(SUMMER), time=SUMMER.index).rename(columns={"system": "Forecast"})
    table["Load"] = table["Forecast"][:50] - 9
    assert_same(read(table, group="system"), total(SUMMER)[:50] - 9)
    assert "'Load' is read from 2024-07-01 05:00:00 to 2024-07-03 06:00:00 UTC" in read.notes
    assert_same(read(table, role="forecast", group="system"), total(SUMMER))


@pytest.mark.parametrize(
    "columns",
    [{"Demand": 9, "Interchange": 2, "Generation": 11}, {"Demand": 9, "Forecast Horizon": 24}],
)
def test_the_system_load_is_never_guessed(read, columns):
    with pytest.raises(InputError, match="Choose the total"):
        read(pd.DataFrame({"time": SUMMER.index, **columns}), role="forecast", group="system")


@pytest.mark.slow
def test_choices_hold_for_each_of_several_files(network, tmp_path):
    for number, mw in enumerate((SUMMER[:30], SUMMER[30:])):
        table = long(mw, "Zone", "Metered", time=mw.index).assign(Price=30)
        table.to_csv(tmp_path / f"{number}.csv", index=False)
    for keys, names in (
        ({"actual": f"{tmp_path}/*.csv#Metered"}, list(SUMMER)),
        ({"actual": f"{tmp_path}/*.csv", "columns": ["Metered"]}, list(SUMMER)),
        ({"actual": f"{tmp_path}/*.csv", "columns": ["Metered", "Coast"]}, ["Coast"]),
    ):
        study = Study(network, series=[{"component": "Load", **keys}])
        assert_same(study.profiles[0].actual, SUMMER[names])


@pytest.mark.parametrize(("shift", "minutes"), [("0h", 0), ("1h", 60), ("-1h30min", -90)])
def test_stamps_and_shift_move_every_table(network, tmp_path, shift, minutes):
    moved, issued = pd.Timedelta(minutes=minutes), SUMMER.index[0]
    fine = days("2024-07-01", "15min")
    SUMMER.shift(1, "h").to_csv(tmp_path / "forecast.csv")
    entry = {
        "component": "Load",
        "actual": fine.shift(15, "min"),
        "forecast": tmp_path / "forecast.csv",
        "intraday": SUMMER.shift(1, "h").assign(Issue_time=issued),
    }
    (load,) = Study(network, series=[{**entry, "stamps": "end", "shift": shift}]).profiles
    assert_same(load.actual, fine.shift(freq=moved))
    assert_same(load.forecast, SUMMER.shift(freq=moved))
    assert_same(load.intraday.loc[(issued + moved).tz_convert(None)], SUMMER.shift(freq=moved))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"actual": SUMMER, "shift": 1}, "shift: 1 has no unit"),
        ({"actual": SUMMER, "stamps": "middle"}, "stamps must be 'start' or 'end'"),
        ({"shift": "1h"}, "no table for stamps or shift"),
    ],
)
def test_faulty_stamps_and_shift(network, keys, message):
    with pytest.raises(InputError, match=message):
        Study(network, series=[{"component": "Load", **keys}])


@pytest.mark.parametrize(
    ("epoch", "more", "first"),
    [
        ("2024-7-1 0:0:0 -5", {}, "05:00"),
        ("2024-07-01 3:00 0:00", {}, "03:00"),
        ("2024-07-01T12:00:00+0530", {}, "06:30"),
        ("2024-07-01 00:00:00 EST", {}, "05:00"),
        ("2024-07-01 02:00 UTC", {"bounds": "edges"}, "01:00"),
        ("2024-07-01 02:00Z", {"long_name": "end of the averaging period"}, "01:00"),
        ("2024-07-01", {"time_zone": "Europe/London", "long_name": "time"}, "2024-06-30 23:00"),
    ],
)
def test_all_that_netcdf_says_of_its_times(read, tmp_path, epoch, more, first):
    hours = np.arange(3.0)
    data = xr.Dataset({"Coast": ("time", 100 + hours)})
    data["time"] = ("time", hours, {"units": f"hours since {epoch}", **more})
    if "bounds" in more:
        data["edges"] = (("time", "side"), hours[:, None] + [-1, 0])
    data.to_netcdf(tmp_path / "mw.csv")
    values = read(None)
    assert values.index[0] == pd.Timestamp(first if "-" in first else f"2024-07-01 {first}")
    assert (list(values["Coast"]), read.notes) == ([100, 101, 102], "")
