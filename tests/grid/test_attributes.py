"""The added columns: their documentation, and their way through PyPSA's files."""

import re
from pathlib import Path

import pypsa
import pytest
from small import OFF, add, clear, near, strict

from flexplugin.grid.attributes import ATTRIBUTES

pytestmark = strict


def test_the_manual_lists_them_as_the_code_does():
    manual = (Path(__file__).parents[2] / "docs/reference/pypsa.md").read_text(encoding="utf-8")
    section = manual.split("## Added attributes")[1].split("\n## ")[0]
    rows = [
        [cell.strip().strip("`") for cell in line.split("|")[1:-1]]
        for line in re.findall(r"^\| \w+ \| `.*", section, re.MULTILINE)
    ]
    blank = {"nan": "blank", "": "blank"}
    assert rows == [
        [kind, name, unit, blank.get(str(default), str(default)), meaning]
        for kind, attributes in ATTRIBUTES.items()
        for name, (unit, default, meaning) in attributes.items()
    ]


@pytest.mark.slow
@pytest.mark.parametrize("form", ["netcdf", "csv_folder"])
def test_partly_filled_columns_survive_a_round_trip(form, tmp_path):
    n = pypsa.Network()
    n.add("Bus", "bus")
    n.add("Load", "load", bus="bus", p_set=60)
    add(n, "a", cost_curve="[[0, 5], [100, 1005]]")
    add(n, "b", marginal_cost=50, p_min_pu=0.2, must_run=True, **OFF)
    add(n, "c", marginal_cost=70)
    path = tmp_path / ("network.nc" if form == "netcdf" else "network")
    getattr(n, f"export_to_{form}")(path)
    near(clear(pypsa.Network(path)).objective, 405 + 20 * 50)
