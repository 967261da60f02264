"""Money, shares and accountants' negatives are read where they can mean only one thing."""

import pytest

from flexplugin.errors import InputError
from flexplugin.inputs.readers.parse_options import ParseOptions
from flexplugin.inputs.readers.series import read_series
from flexplugin.inputs.readers.table import from_text


def numbers(header, cells, file="generators.csv", delimiter=","):
    lines = [f"name{delimiter}{header}", *(f'unit{delimiter}"{cell}"' for cell in cells)]
    return list(from_text("\n".join(lines), file, None).numbers(header))


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        (
            "start_up_cost",
            ["$15,000.00", "-$5", "($2.50)", "$ (7)", " $ - ", "3"],
            [15000, -5, -2.5, -7, 0, 3],
        ),
        ("Fuel Price $/MMBTU", ["$1,500", "$2"], [1500, 2]),
        ("marginal_cost", ["1.200,50 €", "3 €"], [1200.5, 3]),
        ("p_set", ["(25)", "(1,200.5)"], [-25, -1200.5]),
        ("p_min_pu", ["40%", "0.5", "-7.5 %"], [0.4, 0.5, -0.075]),
        ("FOR", ["3,5%"], [0.035]),
        ("Storage Roundtrip Efficiency", ["85%", "90"], [85, 90]),
    ],
)
def test_a_symbol_that_fits_its_column(header, cells, expected):
    for delimiter in ",;":
        assert numbers(header, cells, delimiter=delimiter) == expected


def test_a_file_of_one_attribute():
    assert numbers("wind", ["40%"], "generators-p_max_pu.csv") == [0.4]
    assert numbers("gas", ["$40"], "generators-marginal_cost.csv") == [40]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("p_nom", ["40%"]),
        ("p_nom", ["$40"]),
        ("p_nom", ["(-4)"]),
        ("p_min_pu", ["$4"]),
        ("marginal_cost", ["40%"]),
        ("marginal_cost", ["$40", "€30"]),
        ("marginal_cost", ["4$5"]),
        ("Fuel Price $/MMBTU", ["€3"]),
    ],
)
def test_one_that_does_not_is_refused(header, cells):
    with pytest.raises(InputError, match=f"line 2: column '{header[:5]}.*not a number"):
        numbers(header, cells)


def test_a_series_is_mw_whatever_its_headers(tmp_path):
    (tmp_path / "wind.csv").write_text("time,wind_pu\n2024-01-01 00:00,40%\n2024-01-01 01:00,9%")
    with pytest.raises(InputError, match=r"holds '40%', not a number\. Its symbol does not fit"):
        read_series(tmp_path / "wind.csv", ParseOptions())
