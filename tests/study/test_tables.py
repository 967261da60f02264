"""An entry's tables: parts of files, several files, and intra-day forecasts."""

from dataclasses import replace

import pandas as pd
import pytest

from flexplugin.errors import InputError
from flexplugin.inputs.study.fingerprint import fingerprint
from flexplugin.inputs.study.stored import read_inputs, write_inputs
from flexplugin.inputs.study.study import Study


@pytest.fixture
def profile(network, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda **entry: Study(network, series=[{"component": "Load", **entry}]).profiles[0]


def test_sheets_of_one_workbook(profile, hourly, tmp_path):
    (tmp_path / "C#").mkdir()
    with pd.ExcelWriter("C#/data.xlsx") as book:
        hourly(A=[1, 2, 3]).to_excel(book, sheet_name="Load #1")
        hourly(P10=[0, 1, 2], P90=[4, 5, 6]).to_excel(book, sheet_name="Forecast")
    load = profile(actual="C#/data.xlsx#Load #1", forecast="C#/DATA.xlsx#forecast")
    assert list(load.actual["A"]) == [1, 2, 3]
    assert load.percentiles.sel(column="A").to_numpy().tolist() == [[0, 4], [1, 5], [2, 6]]


@pytest.mark.slow
def test_several_files_are_joined(profile, hourly):
    hourly(A=[1, 2]).to_csv("a 1.csv")
    hourly("2024-01-01 02:00", A=[3, 4]).to_parquet("a 2.parquet")
    hourly(b=[5, 6, 7, 8]).to_csv("b.csv")
    both = {"A": [1, 2, 3, 4], "B": [5, 6, 7, 8]}
    assert profile(actual=["a *", "b.csv"]).actual.to_dict("list") == both
    assert profile(actual="*", columns=["B"]).actual.to_dict("list") == {"B": both["B"]}
    assert profile(actual={"C": "b.csv"}).actual.to_dict("list") == {"C": both["B"]}
    for entry, message in (
        ({"actual": ["b.csv", "b.csv"]}, "is in more than one table"),
        ({"actual": ["a 1.csv", "b.csv"]}, "differ in their times"),
        ({"actual": ["a 1.csv", hourly("2024-01-02", A=[1, 2])]}, "Fill the gap"),
        ({"actual": "*", "columns": ["C"]}, "has no column 'C'"),
        ({"actual": {"A": hourly(x=[1, 2], y=[1, 2])}}, "'A' can name only one"),
        ({"actual": "c*.csv"}, "no such file"),
        ({"actual": "."}, "is a folder"),
        ({"actual": "b.csv#Load"}, "has no column 'Load'"),
        ({"actual": "data\new.csv"}, "backslash"),
        ({"actual": "b.csv", "intraday": "b.csv"}, "no day-ahead forecast"),
    ):
        with pytest.raises(InputError, match=message):
            profile(**entry)


def test_the_system_total_is_shared_among_all_loads(profile, hourly):
    load = profile(group="system", actual=hourly(ERCOT=[9, 9, 9]), forecast=hourly(BA=[8, 8, 8]))
    assert load.members["share"].to_dict() == {"A": 10 / 45, "B": 30 / 45, "C": 5 / 45}
    with pytest.raises(InputError, match="Choose the total"):
        profile(group="system", actual=hourly(a=[1, 2, 3], b=[1, 2, 3]))


def test_netcdf_without_a_zone_is_doubted_unless_the_entry_names_one(network, hourly, tmp_path):
    hourly(A=[1, 2, 3]).to_xarray().to_netcdf(tmp_path / "load.nc")
    for stated, hour in (({}, 6), ({"timezone": "UTC"}, 0)):
        entry = {"component": "Load", "actual": tmp_path / "load.nc", **stated}
        study = Study(network, series=[entry], timezone="America/Chicago")
        assert study.profiles[0].actual.index[0].hour == hour
        assert any("states no time zone" in note for note in study.notes) == (not stated)


@pytest.mark.slow
def test_intraday_forecasts_are_stored_and_fingerprinted(network, hourly, tmp_path):
    issues = {
        pd.Timestamp(f"2024-01-01 0{hour}:00"): hourly(w1=[hour, 2, 1 / 3]) for hour in (0, 1)
    }
    entry = {"component": "Generator", "error": 0.1, "actual": hourly(w1=[1, 2, 3])}
    study = Study(network, series=[{**entry, "intraday": pd.concat(issues, names=["issue"])}])
    write_inputs(study, tmp_path)
    stored = read_inputs(tmp_path)
    (wind,) = stored.profiles
    assert list(wind.intraday["w1"]) == [0, 2, 1 / 3, 1, 2, 1 / 3]
    assert list(wind.intraday.index) == list(pd.concat(issues).index)
    seen = [fingerprint(stored)]
    assert seen == [fingerprint(study)]
    later = wind.intraday.rename(lambda issue: issue + pd.Timedelta("1min"), level="issue")
    for other in (None, wind.intraday + 1e-9, later):
        stored.profiles[0] = replace(wind, intraday=other)
        seen.append(fingerprint(stored))
    assert len(set(seen)) == 4
