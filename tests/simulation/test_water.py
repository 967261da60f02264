"""Stored water has a value beyond the day-ahead horizon."""

import pytest
from small import battery, near, one_bus, strict, unit
from studies import DAY, run

import flexplugin as fp

pytestmark = strict


def lake(energy, **attributes):
    return battery(100, energy, max_hours=50, p_min_pu=0, **attributes)


def totals(results, variable):
    return [float(results.real_time("bau", day)[variable].sum()) for day in results.dates]


@pytest.mark.slow
def test_a_lake_with_room_keeps_its_inflow_for_a_dry_day():
    """The wet day leaves 40 x 24 = 960 MWh, which serve the dry one."""
    wet = [50.0] * 24 + [0.0] * 24
    n = one_bus([10] * 24 + [40] * 24, gas=unit(100), lake=lake(0, inflow=wet))
    results = run(n, day_ahead={"horizon": "24h"})
    near([totals(results, "storage_spill"), totals(results, "p")], [[0, 0], [0, 0]])


@pytest.mark.slow
@pytest.mark.parametrize("cyclic", [False, True])
def test_water_waits_for_the_dear_day(cyclic):
    """Coal sets $20 on the first day and gas $80 on the second, so water is worth $45 to $55."""
    store = lake(2000, inflow=[1.0] * 48, cyclic_state_of_charge=cyclic)
    n = one_bus([50] * 24 + [150] * 24, coal=unit(20), gas=unit(80), lake=store)
    near(totals(run(n, day_ahead={"horizon": "24h"}), "storage_p"), [0, 50 * 24])


@pytest.mark.parametrize(
    ("value", "mw"), [(10, 100), (50, 50), ({"lake": 90}, 0), ({"lake": 50}, 50)]
)
def test_a_stated_value_is_its_place_in_the_merit_order(value, mw):
    store = lake(2000, inflow=[1.0] * 2, efficiency_dispatch=0.5)
    n = one_bus([150] * 2, coal=unit(20), gas=unit(80), lake=store)
    results = run(n, day_ahead={"water_value": value})
    near(results.real_time("bau", DAY).storage_p, [mw] * 2)


def test_an_unknown_lake_is_named():
    with pytest.raises(fp.InputError, match=r"'lak' is no storage unit. Did you mean 'lake'"):
        run(one_bus([1], gas=unit(1), lake=lake(0)), day_ahead={"water_value": {"lak": 1}})
