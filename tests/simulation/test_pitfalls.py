"""Small inputs on which rolling simulations often go wrong. The answers are worked by hand."""

import numpy as np
import pandas as pd
import pytest
from small import OFF, add, battery, hours, near, one_bus, ramp, strict, unit
from studies import DAY, real_time, run

import flexplugin as fp

pytestmark = strict
A, B = unit(10), unit(50)


def output(result, name):
    return result.p.sel(generator=name)


@pytest.mark.slow
def test_hours_on_carry_over_between_windows():
    b = B | {"committable": True, "p_min_pu": 0.1, "min_up_time": 5, "up_time_before": 1}
    for start_time in (np.inf, 0):
        result = real_time(one_bus([20] * 6, A=A, B=b | {"start_time": start_time}))
        near(output(result, "B"), [10, 10, 10, 10, 0, 0])


@pytest.mark.slow
def test_minimum_times_carry_over_midnight():
    load = np.full(48, 20.0)
    load[22] = 150
    b = B | OFF | {"p_min_pu": 0.1, "min_up_time": 5, "stand_by_cost": 1}
    results = run(one_bus(load, A=A, B=b), day_ahead={"horizon": "24h"})
    on = [results.real_time("bau", day).status.sel(generator="B") for day in results.dates]
    # Not seeing tomorrow, the first market starts it as late as it can.
    assert np.flatnonzero(np.concatenate(on)).tolist() == [22, 23, 24, 25, 26]


def test_a_ramp_limit_at_a_windows_edge_is_no_infeasibility():
    n = one_bus([80] * 4, A=A | ramp(0.1) | {"p_init": 80}, B=B | {"committable": True})
    near(output(real_time(n), "A"), [80] * 4)


def test_the_start_limit_binds_in_the_first_step():
    n = one_bus([80, 80], A=A | OFF | ramp(0.5) | {"ramp_limit_start_up": 0.3}, B=B)
    near(output(real_time(n), "A"), [30, 80])


def test_a_unit_that_can_never_start_is_refused():
    n = one_bus([80, 80], A=A | OFF | {"p_min_pu": 0.4, "ramp_limit_start_up": 0.1})
    with pytest.raises(fp.InputError, match=r"'A'.*never start"):
        run(n)


def test_an_impossible_initial_output_is_refused():
    with pytest.raises(fp.InputError, match=r"'A'.*p_init"):
        run(one_bus([80, 80], A=A | {"p_init": 120}))


def test_prices_come_from_a_commitment_and_costs_include_starts_and_weights():
    n = one_bus([50, 120], A=unit(20), B=B | OFF | {"start_up_cost": 100})
    results = run(n, days=pd.DataFrame({"date": [DAY], "weight": [365]}))
    near(results.day_ahead("bau", DAY).lmp, [20, 50])
    near(results.real_time("bau", DAY).lmp, [20, 50])
    near(results.summary().total_cost, 4100)
    near(results.compare().total_cost, 1_496_500, 0.01)
    near(results.settlement("bau", DAY).cash.sel(participant="B", item="make_whole").sum(), 100)


def test_an_inactive_unit_among_ramp_limited_ones_is_left_out():
    limited = ramp(0.5) | {"committable": True}
    n = one_bus([80, 80], old=unit(1, active=False) | limited, A=A | limited)
    near(fp.clear(n).objective, 1600)
    near(output(real_time(n), "A"), [80, 80])


def test_ramps_are_per_hour():
    n = one_bus([80, 80], A=A | ramp(0.2) | {"p_init": 0}, B=B)
    near(output(real_time(n, "15min"), "A")[:3], [5, 10, 15])


@pytest.mark.slow
def test_ramps_and_minimum_times_of_short_snapshots_are_converted():
    b = B | {"committable": True, "p_min_pu": 0.1, "min_up_time": 5, "start_time": 0}
    n = one_bus([80] * 8, "15min", A=A | ramp(0.05) | {"p_init": 0}, B=b, C=unit(30))
    result = real_time(n, "5min")
    near(output(result, "A")[[2, 5]], [5, 10])
    near(result.status.sel(generator="B").sum(), 12)


@pytest.mark.slow
def test_minimum_times_are_hours_not_steps():
    load = pd.DataFrame({"load": 50.0}, hours(36, "5min"))
    load.iloc[15:18] = 130
    fast = {"p_min_pu": 0.1, "min_up_time": 1, "start_time": 0, "stand_by_cost": 1}
    n = one_bus([50] * 3, A=A, B=B | OFF | fast)
    result = real_time(n, "5min", series=[{"component": "Load", "actual": load}])
    on = np.flatnonzero(result.status.sel(generator="B"))
    assert len(on) == 12 and np.ptp(on) == 11
    near(result.shed.sum(), 0)


def test_neither_cost_nor_price_scales_with_the_step():
    result = real_time(one_bus([60, 60], A=unit(20)), "5min")
    near(result.lmp[0], 20)
    near(result.cost[0].sum(), 100)


@pytest.mark.parametrize("lookahead", ["0h", "1h"])
def test_a_unit_due_to_stop_is_ramped_down_in_time(lookahead):
    limits = {"p_min_pu": 0.4, "ramp_limit_shut_down": 0.4, "p_init": 100, "committable": True}
    n = one_bus([100, 100, 10], A=A | ramp(0.4) | limits, B=B)
    result = real_time(n, "15min", real_time={"lookahead": lookahead})
    near(output(result, "A"), [100, 100, 90, 80, 70, 60, 50, 40, 0, 0, 0, 0])
    near(result.shed.sum() + result.over_generation.sum(), 0)


def test_a_derate_outranks_the_ramp_limit():
    n = one_bus([100, 100], A=A | ramp(0.2) | {"p_init": 100, "p_max_pu": [0.5, 0.5]}, B=B)
    near(output(real_time(n, "15min"), "A"), [50] * 8)


def test_scarcity_is_shed_and_priced():
    results = run(one_bus([50, 150, 50], A=A))
    result = results.real_time("bau", DAY)
    near(result.shed, [0, 50, 0])
    near(result.lmp, [10, 9000, 10])
    near(results.summary().penalty_cost, 450_000, 0.01)


@pytest.mark.slow
def test_storage_is_not_refilled_and_the_network_is_not_changed():
    n = one_bus([10] * 4, A=A)
    add(n, "battery", **battery(10, 30))
    before = n.copy()
    results = run(n, "5min")
    near(results.real_time("bau", DAY).storage_p.sum() / 12, 30)
    # The 30 MWh are valued at A's cost, so using them up is no saving.
    near(results.summary()[["production_cost", "storage_adjustment"]], [100, 300])
    assert n.equals(before)


@pytest.mark.slow
@pytest.mark.parametrize(("day", "length"), [("2020-03-08", 23), ("2020-11-01", 25)])
def test_clock_changes(day, length):
    times = pd.date_range(pd.Timestamp(day) - pd.Timedelta("1D"), periods=96, freq="h")
    n = one_bus([100] * 96, A=A)
    n.set_snapshots(times)
    n.loads_t.p_set["load"] = 100.0
    results = run(n, days=[day], timezone="America/Los_Angeles")
    assert results.real_time("bau", day).sizes["time"] == length
    assert results.day_ahead("bau", day).sizes["time"] == length
    near(results.summary().load_mwh, 100 * length)
