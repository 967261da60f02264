"""Commitment defaults by carrier."""

import re
from pathlib import Path

import numpy as np
import pytest
from small import clear, near, one_bus, strict, unit

import flexplugin as fp
from flexplugin.inputs.systems.defaults import SYNONYMS
from flexplugin.inputs.systems.thermal import OPERATION

pytestmark = strict


def filled(n, rows=True):
    return fp.Study(n, system={"commitment_defaults": rows})


def test_only_what_is_missing_is_filled_and_the_notes_say_what():
    given = {"committable": True, "min_up_time": 3, "start_up_cost": 1, "p_min_pu": 0.1}
    units = {"bare": unit(20, carrier="lignite"), "known": unit(20, carrier="coal", **given)}
    study = filled(one_bus([50], **units, dam=unit(1, carrier="hydro")))
    table = study.network.generators
    columns = ["p_min_pu", "min_up_time", "min_down_time", "start_up_cost", "start_time"]
    near(table[columns], [[0.38, 20, 12, 6000, 12], [0.1, 3, 12, 1, 12], [0, 0, 0, 0, np.inf]])
    assert table.committable.tolist() == [True, True, False]
    assert re.search(
        r"coal fill committable \(1\).*min_down_time, .*'bare', 'known'", study.notes[0]
    )
    assert "Carrier 'hydro' has no commitment defaults" in study.notes[1]


def test_nothing_is_filled_unless_asked():
    study = fp.Study(one_bus([50], A=unit(20, carrier="coal")))
    assert not study.network.generators.committable.any()
    assert study.replace(system={"commitment_defaults": True}).network.generators.committable.all()


def test_a_filled_unit_is_free_to_stop_at_once_and_a_peaker_begins_off():
    n = one_bus([10, 10], coal=unit(20, carrier="coal"), ct=unit(60, 20, carrier="OCGT"))
    market = clear(filled(n).network)
    near(market.p, [[0, 10], [0, 10]])
    near(market.objective, 2 * 600 + 22 * 20)


def test_defaults_suit_short_snapshots_and_derated_units():
    n = one_bus([50, 50], "15min", A=unit(20, carrier="boiler", p_max_pu=[0.3, 1]))
    table = filled(n, {"boiler": "coal"}).network.generators
    near(table[["p_min_pu", "min_up_time", "ramp_limit_up"]], [0.3, 80, 0.125])


@pytest.mark.parametrize(
    ("rows", "message"),
    [({"coal": "steam"}, "'steam' is not among"), ({"cole": "coal"}, "'cole'"), ("yes", "true")],
)
def test_a_wrong_table_is_refused(rows, message):
    with pytest.raises(fp.InputError, match=f"commitment_defaults.*{message}"):
        filled(one_bus([50], A=unit(20, carrier="coal")), rows)


def test_the_documented_table_is_the_one_used():
    page = (Path(__file__).parents[2] / "docs/reference/networks.md").read_text("utf-8")
    for row, typical in OPERATION.items():
        cells = re.search(rf"^\| `{row}` \|(.*)\|$", page, re.MULTILINE)[1].split("|")
        assert re.findall("`(.*?)`", cells[0]) == list(SYNONYMS.get(row, ()))
        near([float(cell) for cell in cells[1:-1]], typical[:7])
        assert cells[-1].strip() == ("on" if typical.starts_on else "off")
