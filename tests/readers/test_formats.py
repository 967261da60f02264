"""One table gives the same numbers in every format and layout."""

import os
import zipfile
from datetime import timedelta
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

from flexplugin.errors import InputError
from flexplugin.inputs.readers import cubes, files, formats, perform
from flexplugin.inputs.readers.formats import Part
from flexplugin.inputs.readers.parse_options import ParseOptions
from flexplugin.inputs.readers.request import Request
from flexplugin.inputs.readers.series import read_as

TIMES = pd.date_range("2024-01-30 22:00", periods=27, freq="h", name="time")
MW = pd.DataFrame({"Süd": 1200.125 + 37.25 * np.arange(27), "101": 7 + 3 * np.arange(27)}, TIMES)
BAND = pd.concat({p: MW + p for p in (5, 25, 50, 90)}, axis=1, names=["percentile", "name"])
BY_NAME = BAND.swaplevel(axis=1).sort_index(axis=1)
LONG = BY_NAME.stack("percentile", future_stack=True)
ISSUES = pd.concat({TIMES[0]: MW[:8], TIMES[4]: MW[4:12] + 1}, names=["issue_time"])
ARRAY = xr.DataArray(MW.rename_axis(columns="name"), name="load")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "table.xlsx"  # the content tells the format


def read(source, role="forecast", zone="UTC", **spelling):
    request = Request(ParseOptions(**spelling), known=list(MW))
    values = request.problems.attempt(read_as, role, source, request, zone)
    request.problems.refuse()
    return values


def assert_same(values, expected):
    assert list(values.index) == list(expected.index)
    assert set(values.columns) == set(expected.columns)
    np.testing.assert_allclose(values[list(expected.columns)], expected, rtol=1e-9)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(list(row))
    book.save(path)
    return path


WRITERS = {
    "csv": lambda frame, path: frame.to_csv(path),
    "german": lambda frame, path: frame.to_csv(path, sep=";", decimal=",", encoding="cp1252"),
    "excel": lambda frame, path: frame.to_excel(path),
    "parquet": lambda frame, path: frame.to_parquet(path),
}
BARE = MW.reset_index(drop=True)
LAYOUTS = {
    "plain": (MW, MW),
    "shuffled": (MW.reset_index().sample(frac=1, random_state=0), MW),
    "time last": (BARE.assign(when=TIMES), MW),
    "date and time": (BARE.assign(Date=TIMES.normalize(), Time=TIMES.time), MW),
    "hour ending": (BARE.assign(Date=TIMES.date, HE=TIMES.hour + 1.0), MW),
    "interval ending": (MW.shift(1, "h").rename_axis("Interval Ending"), MW),
    "zone in header": (MW.shift(-6, "h").rename_axis("Time (UTC-6)"), MW),
    "kilowatts": ((1000 * MW).add_suffix(" [kW]"), MW),
    "words": (MW.assign(source="metered"), MW),
    "one row each": (MW.rename_axis(columns="zone").stack().rename("MW").to_frame(), MW),
    "percentiles first": (BAND, BAND),
    "names first": (BY_NAME, BAND),
    "percentile rows": (LONG, BAND),
    "suffixes": (BAND.set_axis([f"{name}_p{p}" for p, name in BAND], axis=1), BAND),
    "issues": (ISSUES, ISSUES),
}


@pytest.mark.slow
@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_in_each_format(path, writer, layout):
    frame, expected = LAYOUTS[layout]
    WRITERS[writer](frame, path)
    assert_same(read(path, "intraday" if layout == "issues" else "forecast"), expected)


@pytest.mark.parametrize("compression", ["gzip", "zip"])
def test_a_packed_file(path, compression):
    MW.to_csv(path, compression=compression)
    assert_same(read(path), MW)


def test_a_stated_zone_overrules_the_entry(path):
    MW.tz_localize("UTC").tz_convert("America/Chicago").to_parquet(path)
    assert_same(read(path, timezone="Asia/Tokyo"), MW)
    MW.rename_axis("timestamp_utc").to_csv(path)
    assert_same(read(path, timezone="Asia/Tokyo"), MW)
    hours = ("time", np.arange(27), {"units": "hours since 2024-01-30 16:00:00 -06:00"})
    ARRAY.assign_coords(time=hours).to_netcdf(path)
    assert_same(read(path, timezone="Asia/Tokyo"), MW)


def test_a_sheet_as_people_keep_it(path):
    top = [["Load by zone"], [], ["Date", "Hour Ending", "Süd", 101], ["", "", "MW", "MW"]]
    drift = timedelta(milliseconds=40)
    rows = [(t.date(), timedelta(hours=t.hour + 1) - drift, *mw) for t, *mw in MW.itertuples()]
    rows[3] += (None, "check this")
    foot = [[], ["Total", None, 1, 2], ["Source: meters, 2024"]]
    workbook(path, Notes=[["Read me"], ["Version", 3]], Load=top + rows + foot)
    assert_same(read(path), MW)
    # 1200.125 is stored as a number, so its point separates no thousands.
    assert_same(read(path, decimal=","), MW)


def test_choosing_a_sheet_or_a_variable(path):
    rows = [["time", *MW], *MW.itertuples()]
    workbook(path, Actual=rows, Forecast=[rows[0], *(MW + 1).itertuples()])
    assert_same(read(Part(path, "forecast")), MW + 1)
    with pytest.raises(InputError, match=r"sheets 'Actual', 'Forecast'.*#Actual"):
        read(path)
    with pytest.raises(InputError, match="Did you mean 'Actual'"):
        read(Part(path, "actuals"))
    xr.Dataset({"actual": ARRAY, "forecast": ARRAY + 1}).to_netcdf(path)
    assert_same(read(Part(path, "forecast")), MW + 1)
    with pytest.raises(InputError, match=r"variables 'actual', 'forecast'.*#actual"):
        read(path)


def test_layouts_of_netcdf(path):
    cube = xr.DataArray(LONG.rename_axis(columns="name").stack().to_xarray(), name="load")
    quantiles = cube.rename(percentile="quantile").assign_coords(quantile=[0.05, 0.25, 0.5, 0.9])
    leads = {"time": TIMES[[0, 4]], "step": pd.to_timedelta(range(8), "h"), "name": list(MW)}
    for data, expected in (
        (ARRAY.T.rename(time="snapshot").expand_dims(scenario=["base"]), MW),
        ((ARRAY / 1000).assign_attrs(units="GW"), MW),
        (MW.to_xarray(), MW),
        (cube, BAND),
        (quantiles.to_dataset("name"), BAND),
        (ISSUES.to_xarray(), ISSUES),
        (xr.DataArray(ISSUES.to_numpy().reshape(2, 8, 2), leads, name="load"), ISSUES),
    ):
        data.to_netcdf(path, format="NETCDF3_64BIT" if data is cube else "NETCDF4")
        assert_same(read(path, "intraday" if expected is ISSUES else "forecast"), expected)


def spreadsheet_of_another_kind(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("content.xml", "")
        archive.writestr("mimetype", "")


@pytest.mark.parametrize(
    ("write", "message"),
    [
        ((MW > 9).to_excel, "#Sheet1, row 2: column 'Süd' holds 'True'"),
        (MW.mask(MW == 10).convert_dtypes().to_parquet, "row 2: column '101' has no value"),
        (lambda path: path.write_bytes(MW.to_parquet()[:500]), "cannot be read"),
        (ARRAY.assign_attrs(units="p.u.").to_netcdf, "is in 'p.u.'"),
        (MW[::2].add_suffix(" (MWh)").to_csv, "is in 'MWh'"),
        (ARRAY.drop_vars("name").to_netcdf, "each with its coordinate"),
        (spreadsheet_of_another_kind, "Save it as .xlsx"),
        ((-BAND).to_csv, "chances of being exceeded"),
        (MW.assign(**{"a P10": 1, "a P90": 2}).to_csv, "'Süd', '101' has no percentile"),
    ],
)
def test_a_faulty_file_is_refused_with_its_cause(path, write, message):
    write(path)
    with pytest.raises(InputError, match=f"table.xlsx.*{message}"):
        read(path)


def test_components_named_like_percentiles_are_components(path):
    MW.set_axis(["unit P1", "unit P2"], axis=1).to_csv(path)
    request = Request(ParseOptions(), known=["unit P1", "unit P2"])
    assert list(read_as("forecast", path, request, "UTC")) == ["unit P1", "unit P2"]


def test_a_table_over_the_limit_is_refused_unread(path, monkeypatch):
    for module in (formats, cubes, perform):
        monkeypatch.setattr(module, "MOST_VALUES", 50)
    for write in (MW.to_parquet, ARRAY.to_netcdf, lambda path: h5(path, TIMES, actuals=MW)):
        write(path)
        with pytest.raises(InputError, match="values, and the limit is 50"):
            read(path)
    with path.open("wb") as file:
        file.truncate(files.MOST_BYTES + 1)  # sparse
    with pytest.raises(InputError, match="bytes, and the limit is 4,000,000,000"):
        read(path)
    path.unlink()


def test_the_day_ahead_market_takes_the_last_issue_that_it_could_have():
    day = pd.date_range("2024-07-03 00:00", periods=24, freq="h", tz="America/Chicago", name="time")
    issued = {"2024-07-01 13:00": 1, "2024-07-02 13:00": 2, "2024-07-02 14:00": 3}
    tables = {pd.Timestamp(at): pd.DataFrame({"a": mw}, day) for at, mw in issued.items()}
    frame = pd.concat(tables, names=["Issue_time"])
    zones = {"zone": "America/Chicago", "timezone": "America/Chicago"}
    assert list(read(frame, **zones)["a"]) == [2] * 24
    with pytest.raises(InputError, match="comes twice"):
        read(frame, "actual", **zones)


def test_intraday_percentiles_become_their_mean():
    normal = {10: ISSUES - 12.8155, 50: ISSUES, 97.5: ISSUES + 19.5996}  # deviation 10
    values = read(pd.concat(normal, axis=1), "intraday")
    np.testing.assert_allclose(values[list(MW)], ISSUES, atol=1e-3)


def test_an_issue_in_the_repeated_hour_counts_as_the_later():
    times = pd.date_range("2018-11-04 03:00", periods=2, freq="h", name="time")
    frame = pd.DataFrame({"Issue_time": "2018-11-04 01:00", "a": 1}, times)
    issue, _ = read(frame, "intraday", timezone="America/Chicago").index[0]
    assert issue == pd.Timestamp("2018-11-04 07:00")


def test_faulty_intraday_tables():
    with pytest.raises(InputError, match="Add a column Issue_time"):
        read(MW, "intraday")
    with pytest.raises(InputError, match="row 3: steps are 60 minutes"):
        read(ISSUES.drop(ISSUES.index[2]), "intraday")


def h5(path, times, issues=None, sites=(), **values):
    with h5py.File(path, "w") as file:
        for name, stamps in (
            ("time_index" if "actuals" in values else "forecast_time", times),
            ("issue_time", issues),
        ):
            if stamps is not None:
                file[name] = np.array([f"{time}+00:00" for time in stamps], "S25")
        file["meta"] = np.array([(site,) for site in sites], [("site_ids", "S8")])
        file.update({name: np.asarray(table) for name, table in values.items()})
    return path


def test_layouts_of_perform(tmp_path):
    sites = read(h5(tmp_path / "sites.h5", TIMES, sites=["w1", "w2"], actuals=MW), "actual")
    assert_same(sites, MW.set_axis(["w1", "w2"], axis=1))
    band = MW[["101"]].to_numpy() + np.arange(1, 100)
    with_point = np.hstack([np.zeros((27, 2)), band])
    for name, values, column in (
        ("Zone_Far_West_load_day-ahead_fcst_2018.h5", band, "Far_West"),
        ("BA_wind_day-ahead_fcst_2018.h5", band.T, "wind"),
        ("Site_Big_Spring_wind_day-ahead_fcst_2018.h5", with_point, "w1"),
    ):
        found = read(h5(tmp_path / name, TIMES, TIMES[:5], ["w1"], forecasts=values))
        assert_same(
            found, pd.concat({p: MW["101"].to_frame(column) + p for p in range(1, 100)}, axis=1)
        )
    issues, times = (ISSUES.index.get_level_values(level) for level in (0, 1))
    flat = ISSUES[["101"]].to_numpy() + np.arange(-49, 50)
    path = h5(tmp_path / "BA_load_intra-hour_fcst_2018.h5", times, issues, forecasts=flat)
    assert_same(read(path, "intraday"), ISSUES["101"].to_frame("load"))


@pytest.mark.parametrize(
    ("name", "column", "rows"),
    [
        ("BA_load_actuals_2018.h5", "load", 105_120),
        ("BA_solar_day-ahead_fcst_Existing_2018.h5", "solar", 8760),
        ("Site_solar21_solar_day-ahead_fcst_2018.h5", "solar21", 8760),
    ],
)
def test_published_perform_files(name, column, rows):
    path = Path(os.environ.get("FLEXPLUGIN_DATA", "nowhere"), "perform", name)
    if not path.is_file():
        pytest.skip("needs FLEXPLUGIN_DATA")
    values = read(path, timezone="America/Chicago")
    assert (len(values), values.index[0]) == (rows, pd.Timestamp("2018-01-01"))
    with h5py.File(path) as file:
        stored = file["actuals" if column == "load" else "forecasts"][...]
    if column == "load":
        np.testing.assert_array_equal(values["load"], stored)
    else:
        median = values[50, column]
        np.testing.assert_array_equal(median, stored.take(49, stored.shape.index(99)))
        assert 17 <= median.groupby(median.index.hour).mean().idxmax() <= 20  # noon in Texas
