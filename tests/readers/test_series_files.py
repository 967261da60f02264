"""Every way of saving a table gives the numbers of the clean one, or a message with the cause."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from flexplugin.errors import InputError
from flexplugin.inputs.readers.parse_options import ParseOptions
from flexplugin.inputs.readers.series import read_series

CLEAN = "time,Süd,Nord\n2024-01-31 23:00,1200.5,7\n2024-02-01 00:00,990.125,8\n"
TIMES = ["2024-01-31 23:00", "2024-02-01 00:00"]
CHICAGO = "America/Chicago"


@pytest.fixture
def read(tmp_path):
    def read(content, columns=None, **spelling):
        path = tmp_path / "load.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_series(path, ParseOptions(**spelling), columns=columns)

    return read


def stamps(values):
    return list(values.index.strftime("%Y-%m-%d %H:%M"))


def rows(header, lines):
    return "\n".join([header, *(f"{line},{value}" for value, line in enumerate(lines))])


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",,\n,,,,\n\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
        CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1\u00a0200"),
        CLEAN.replace("1200.5", '"1,200.5"'),
        CLEAN.replace("time", "TIME"),
        CLEAN.replace("time", ""),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Load by zone,,\n# in MW, hourly, actual\n\n" + CLEAN,
        "time,Süd,Nord\n2024-02-01 00:00,990.125,8\n2024-01-31 23:00,1200.5,7",
        ",time,Süd,Nord,Notes\n0,2024-01-31 23:00,1200.5,7,ok\n1,2024-02-01 00:00,990.125,8,",
    ],
)
def test_a_table_saved_another_way_reads_the_same(read, content):
    values = read(content)
    assert stamps(values) == TIMES
    assert values.to_dict("list") == {"Süd": [1200.5, 990.125], "Nord": [7, 8]}


@pytest.mark.parametrize(
    "lines",
    [
        ("2024-01-31T23:00:00Z", "2024-02-01T00:00:00.000Z"),
        ("2024-01-31 17:00-06:00", "2024-02-01 05:30:00 +0530"),
        ("2024/1/31 23:00", "2024/1/31 24:00"),
        ("31/01/2024 23:00", "01/02/2024 00:00"),
        ("1/31/24 11:00 PM", "2/1/24 12:00 AM"),
        ("31.01.2024 23:00", "01.02.2024"),
        ("31-Jan-2024 23:00", '"Thursday, February 1st, 2024 12 am"'),
        ("202401312300", "202402010000"),
        ("1706742000", "1706745600"),
        ("45322.958333", "45323"),
    ],
)
def test_spellings_of_a_time(read, lines):
    assert stamps(read(rows("time,a", lines))) == TIMES


@pytest.mark.parametrize(
    ("header", "lines"),
    [
        ("Date,Time", ("2024-01-31,23:00", "2024-02-01,00:00")),
        ("Date,Hour Ending", ("2024-01-31,24", "2024-02-01,1")),
        ("Year,Month,Day,Hour,Minute", ("2024,1,31,23,0", "2024,2,1,0,0")),
        ("Issue_time,Forecast_time", [f"2024-01-30 18:00,{time}" for time in TIMES]),
    ],
)
def test_times_in_several_columns(read, header, lines):
    values = read(rows(f"{header},a", lines))
    assert (stamps(values), list(values)) == (TIMES, ["a"])


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize(("count", "last"), [(24, "05:00"), (288, "05:55")])
def test_periods_count_from_zero_or_one(read, first, count, last):
    lines = [f"2020,7,1,{first + period}" for period in range(count)]
    values = read(rows("Year,Month,Day,Period,a", lines), timezone="Etc/GMT+6")
    assert stamps(values)[:: count - 1] == ["2020-07-01 06:00", f"2020-07-02 {last}"]
    assert list(values["a"]) == list(range(count))


def test_periods_follow_a_clock_change_or_are_refused(read):
    def days(hours):
        lines = [f"2020,3,{day},{hour + 1}" for day in hours for hour in range(hours[day])]
        return read(rows("Year,Month,Day,Period,a", lines), timezone=CHICAGO)

    assert stamps(days({8: 23, 9: 24}))[23] == "2020-03-09 05:00"
    with pytest.raises(InputError, match=r"line 4: clocks in America/Chicago skip.*Etc/GMT"):
        days({8: 24, 9: 24})


def test_order_of_day_and_month(read):
    one_day = rows("time,a", ["01/02/2024 00:00", "01/02/2024 01:00"])
    with pytest.raises(InputError, match="day_first"):
        read(one_day)
    assert stamps(read(one_day, day_first=True))[0] == "2024-02-01 00:00"
    assert stamps(read(one_day, day_first=False))[0] == "2024-01-02 00:00"
    overnight = rows("time,a", ["01/02/2024 23:00", "02/02/2024 00:00"])
    assert stamps(read(overnight))[0] == "2024-02-01 23:00"


def test_the_repeated_hour(read):
    expected = [f"2018-11-04 0{hour}:00" for hour in (5, 6, 7, 8)]
    bare = rows("time,a", [f"2018-11-04 0{hour}:00" for hour in (0, 1, 1, 2)])
    with pytest.raises(InputError, match=r"line 3.*in_order"):
        read(bare, timezone=CHICAGO)
    flags = ["01:00,N", "02:00,N", "02:00,Y", "03:00,N"]
    flagged = rows("OperDay,HourEnding,DSTFlag,a", [f"11/04/2018,{flag}" for flag in flags])
    ends = ["01:00", "02:00", "02:00 DST", "03:00"]
    marked = rows("Hour Ending,a", [f"11/04/2018 {end}" for end in ends])
    for values in (
        read(bare, timezone=CHICAGO, in_order=True),
        read(flagged, timezone=CHICAGO, day_first=False),
        read(marked, timezone=CHICAGO, day_first=False),
    ):
        assert (stamps(values), list(values["a"])) == (expected, [0, 1, 2, 3])


def test_a_doubtful_decimal_mark_needs_its_key(read):
    text = "time;a\n2024-01-01 00:00;1.234\n2024-01-01 01:00;987"
    with pytest.raises(InputError, match=r"'1\.234'.*decimal"):
        read(text)
    assert list(read(text, decimal=",")["a"]) == [1234, 987]
    assert list(read(text, decimal=".")["a"]) == [1.234, 987]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("990.125", ""), "line 3: column 'Süd' has no value"),
        (CLEAN.replace("990.125", "NaN"), "line 3: column 'Süd' has no value"),
        (CLEAN.replace("990.125", "inf"), "holds 'inf'"),
        (CLEAN.replace("990.125", "#REF!"), "holds '#REF!'"),
        (CLEAN.replace(".", ","), "line 2: 4 cells under 3 headers"),
        (CLEAN.replace(",", ";").replace("990.125", "99,5"), "differ in their decimal mark"),
        (CLEAN.replace("Nord", "Süd"), "'Süd' twice"),
        (CLEAN + "2024-02-01 00:00,1,2", "line 4: the time 2024-02-01 00:00:00 UTC comes twice"),
        (CLEAN + "2024-02-01 02:00,1,2", "after 2024-02-01 00:00 UTC comes 2024-02-01 02:00"),
        (CLEAN + "soon,1,2", "line 4: time 'soon' is not a time"),
        (CLEAN.replace("02-01", "02-30"), "line 3.*not a time"),
        (CLEAN.replace("23:00", "23:00 BST"), "line 2.*not a time"),
        (CLEAN.replace("23:00", "23:00Z"), "line 3.*no UTC offset"),
        ("Year,Month,Day,Period,a\n2020,1,1,1,5\n2020,1,1,2,5", "how long a period is"),
        ("Year,Month,Day,Period,a\n2020,1,1,1,5\n2020,13,1,2,5", "line 3.*no date"),
        (rows("time,a", [f"2024-01-01 {h + 1}:00" for h in range(24)]), 'stamps = "end"'),
        ("time,a\n", "no rows"),
        ("\n", "is empty"),
        (b"PK\x03\x04workbook", "cannot be unpacked"),
        (b"\xd0\xcf\x11\xe0workbook", "Save it as .xlsx"),
        (b"\x89PNG\r\n\x00\x00", "not a text file"),
        (CLEAN.partition("\n")[2], "has no header"),
    ],
)
def test_a_faulty_table_is_refused_with_its_cause(read, content, message):
    with pytest.raises(InputError, match=f"load.csv.*{message}"):
        read(content)


def test_a_time_that_clocks_skip_is_refused(read):
    with pytest.raises(InputError, match="line 3: clocks in America/Chicago skip"):
        read(rows("time,a", ["2018-03-11 01:00", "2018-03-11 02:00"]), timezone=CHICAGO)


def test_columns_not_chosen_are_not_read(read):
    assert list(read(CLEAN.replace(",7", ",?"), columns=["süd"])) == ["Süd"]


@pytest.fixture
def cube():
    coords = {"time": pd.to_datetime(TIMES), "name": ["b", "a"], "percentile": [90, 10]}
    return xr.DataArray(np.array([[[2, 1], [4, 3]], [[6, 5], [8, 7]]]), coords)


def test_every_layout_of_percentiles(read, cube):
    wide = cube.stack(both=["name", "percentile"]).to_pandas()
    long = cube.to_series().unstack("name")
    in_memory = [cube, wide, wide.swaplevel(axis=1), long, long.reset_index()]
    tables = [read_series(source, ParseOptions()) for source in in_memory]
    tables += [read(frame.to_csv()) for frame in (wide, wide.swaplevel(axis=1), long)]
    for values in tables:
        assert stamps(values) == TIMES
        assert list(values.columns.unique(0)) == [10, 90]
        assert values.to_dict("list") == {
            (10, "b"): [1, 5],
            (90, "b"): [2, 6],
            (10, "a"): [3, 7],
            (90, "a"): [4, 8],
        }


def test_faulty_percentiles_are_refused(cube):
    for source, message in (
        (-cube, "percentile 10 of 'b' is above percentile 90"),
        (cube.assign_coords(percentile=[0.9, 0.1]), "from 0 to 100"),
        (cube.to_series().unstack("name").iloc[1:], "has no row for percentile 90"),
        (cube.stack(both=["name", "percentile"]).to_pandas().iloc[:, 1:], "'b' lacks"),
    ):
        with pytest.raises(InputError, match=message):
            read_series(source, ParseOptions())


def test_a_frame_keeps_its_own_time_zone():
    frame = pd.DataFrame({"a": [1, 2]}, pd.date_range("2024-01-31 17:00", periods=2, freq="h"))
    assert stamps(read_series(frame, ParseOptions(timezone=CHICAGO))) == TIMES
    assert (
        stamps(read_series(frame.tz_localize(CHICAGO), ParseOptions(timezone="Asia/Tokyo")))
        == TIMES
    )
    with pytest.raises(InputError, match="needs a column of times"):
        read_series(frame.reset_index(drop=True), ParseOptions())
