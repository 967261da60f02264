"""Commitment, costs and prices of one clearing, against hand calculations."""

import numpy as np
import pandas as pd
import pytest
from small import OFF, battery, both_hosts, clear, extended, near, one_bus, ramp, strict, unit

pytestmark = strict
STARTS = {
    "committable": True,
    "p_min_pu": 0.5,
    "start_up_cost": 100,
    "start_up_cost_warm": 300,
    "start_up_cost_cold": 700,
    "warm_after": 2,
    "cold_after": 4,
}


def term(market, name):
    return market.objective_term.sel(term=name)


@pytest.mark.parametrize(("off", "cost"), [(1, 100), (2, 300), (3, 300), (4, 700)])
def test_a_start_costs_more_the_longer_the_unit_was_off(off, cost):
    near(term(clear(one_bus([60] + [0] * off + [60], a=unit(10, **STARTS))), "start_up"), cost)
    before = unit(10, **STARTS, up_time_before=0, down_time_before=1)
    near(term(clear(one_bus([0] * (off - 1) + [60], a=before)), "start_up"), cost)


@pytest.mark.parametrize("seed", range(12))
def test_every_start_of_a_unit_that_cools_in_the_window_has_its_own_cost(seed):
    rng = np.random.default_rng(seed)
    on, rested = rng.random(rng.integers(3, 10)) < 0.35, rng.integers(1, 5)
    off, due = rested, 0
    for running in on:
        due += running * [0, 100, 300, 300, 700][min(off, 4)]
        off = 0 if running else off + 1
    before = unit(10, **STARTS, up_time_before=0, down_time_before=rested)
    near(term(clear(one_bus(60 * on, a=before)), "start_up"), due)


def test_a_unit_off_for_an_unknown_time_starts_cold():
    near(term(clear(one_bus(60, a=unit(10, **STARTS | OFF))), "start_up"), 700)


def test_warm_after_is_in_hours():
    n = one_bus([60, 0, 0, 0, 60], "30min", a=unit(10, **STARTS))
    near(term(clear(n), "start_up"), 100)


@pytest.mark.slow
@both_hosts
def test_the_added_attributes_hold_in_both_hosts(solve):
    n = one_bus(
        [95, 20, 20, 135],
        curved=unit(999, cost_curve="[[50, 600], [70, 800], [100, 1700]]", **STARTS),
        kept=unit(50, p_min_pu=0.1, committable=True, must_run=True),
        solar=unit(70, 5, must_take=True),
    )
    market = solve(n)
    near(market.p, [[80, 10, 5], [0, 15, 5], [0, 15, 5], [100, 30, 5]])
    near(market.objective, 1100 + 1700 + 300 + 50 * 70 + 70 * 20)


def test_the_price_follows_the_cost_curve_beyond_its_points():
    n = one_bus([10, 60, 90], a=unit(0, cost_curve="[[20, 300], [50, 600], [80, 1500]]"))
    market = clear(n)
    near(market.lmp, [10, 30, 30])
    near(market.objective, 200 + 900 + 1800)


def test_the_start_limit_binds_in_the_first_step():
    a = unit(10, ramp_limit_start_up=0.3, **ramp(0.5), **OFF)
    near(clear(one_bus([80, 80], a=a, b=unit(50))).p.sel(generator="a"), [30, 80])


@pytest.mark.parametrize(
    ("load", "min_up", "output"),
    [([80, 80, 0], 2, [30, 40, 0]), ([0, 80, 0], 1, [0, 30, 0]), ([80] * 3, 1, [30, 80, 80])],
)
def test_start_and_stop_limits_without_ramp_limits(load, min_up, output):
    limits = {"ramp_limit_start_up": 0.3, "ramp_limit_shut_down": 0.4, "min_up_time": min_up}
    n = one_bus(load, a=unit(10, p_min_pu=0.2, **limits, **OFF), b=unit(50))
    near(clear(n).p.sel(generator="a"), output)


def test_a_unit_neither_starts_nor_stops_while_its_minimum_is_beyond_the_limit():
    a = unit(10, p_min_pu=[0.6, 0.2, 0.2], ramp_limit_start_up=0.3, **OFF)
    near(clear(one_bus([80] * 3, a=a, b=unit(50))).p.sel(generator="a"), [0, 30, 80])
    a = unit(90, p_min_pu=[0.6, 0.2, 0.2], ramp_limit_shut_down=0.3, p_init=60, committable=True)
    near(clear(one_bus([80] * 3, a=a, b=unit(50))).p.sel(generator="a"), [60, 20, 0])


def test_a_unit_ramps_down_before_it_stops():
    a = unit(90, p_min_pu=0.2, p_init=80, ramp_limit_shut_down=0.2, committable=True, **ramp(0.3))
    near(clear(one_bus([80] * 3, a=a, b=unit(50))).p.sel(generator="a"), [50, 20, 0])


def test_minimum_times_count_from_before_the_first_snapshot():
    b = unit(50, p_min_pu=0.1, committable=True, min_up_time=5, up_time_before=1)
    near(clear(one_bus([20] * 6, a=unit(10), b=b)).status.sel(generator="b"), [1, 1, 1, 1, 0, 0])


def test_down_time_before_overrules_the_default_up_time():
    a = unit(10, committable=True, min_down_time=3, down_time_before=1, start_up_cost=5)
    market = clear(one_bus([20] * 3, a=a, b=unit(50)))
    near(market.objective, 2 * 1000 + 200 + 5)


def test_an_outage_stops_a_unit():
    a = unit(10, committable=True, p_min_pu=0.2, p_max_pu=[1, 0, 1], start_up_cost=5)
    near(clear(one_bus([50] * 3, a=a, b=unit(50))).objective, 500 + 2500 + 505)


@pytest.mark.parametrize("weight", [1, 365])
def test_a_commitment_has_prices(weight):
    n = one_bus([50, 120], a=unit(20), b=unit(50, start_up_cost=100, **OFF))
    n.snapshot_weightings["objective"] = weight
    market = clear(n)
    near(market.lmp, [20, 50])
    near(market.objective, 4000 * weight + 100)  # PyPSA does not weight starts


def test_short_steps_scale_costs_and_not_prices():
    n = one_bus([60, 60], "5min", a=unit(20))
    n.snapshot_weightings["objective"] = 1 / 12
    market = clear(n)
    near(market.lmp, [20, 20])
    near(market.objective, 2 * 100)


def test_a_battery_gives_no_more_than_it_holds():
    market = clear(one_bus([10] * 4, a=unit(10), store=battery(10, 30)))
    near(market.storage_p.sum(), 30)


def test_later_snapshots_of_an_unsolved_network_begin_from_its_initial_state():
    n = one_bus([50] * 3, a=unit(10, start_up_cost=100, **OFF))
    near(clear(n, snapshots=n.snapshots[1:]).objective, 1000 + 100)


def test_later_snapshots_begin_from_the_stored_results():
    b = unit(50, p_min_pu=0.1, min_up_time=3, ramp_limit_down=0.3, **OFF)
    n = one_bus([90] * 4, a=unit(10), b=b)
    n.generators_t.status = pd.DataFrame({"b": [1.0, 1, 1, 1]}, n.snapshots)
    n.generators_t.p = pd.DataFrame({"a": 10.0, "b": 80.0}, n.snapshots)
    near(clear(n, snapshots=n.snapshots[1:]).p.sel(generator="b"), [50, 20, 0])


@pytest.mark.slow
def test_a_unit_stays_on_into_a_later_window_of_pypsas():
    n = one_bus([50, 50], a=unit(10, committable=True), b=unit(50))
    n.generators_t.status = pd.DataFrame({"a": 1.0}, n.snapshots)
    n.generators_t.p = pd.DataFrame({"a": 50.0, "b": 0.0}, n.snapshots)
    near(extended(n, snapshots=n.snapshots[1:]).p, [50, 0])
