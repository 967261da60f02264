"""Imbalance reserve, against hand calculations."""

import pytest
from small import OFF, clear, levels, near, one_bus, strict, two_buses, unit

import flexplugin as fp

pytestmark = strict
WIND = levels(wind=[10, 30, 50, 70])  # mean 40; the up steps are needed with chance 1/2 and 1/4


def reserve(n, **arguments):
    return clear(n, fp.ImbalanceReserve(WIND, **arguments))


def bought(market):
    return market.reserve_sold.sum("seller")


def tight():
    """Each MW of up reserve moves a MW from coal to oil, for 30."""
    return one_bus(140, wind=unit(0), coal=unit(10), oil=unit(40, flexible=False))


@pytest.mark.parametrize(
    ("arguments", "volume", "price"),
    [
        ({}, 30, 30),
        ({"willingness_to_pay": 100}, 10, 30),
        ({"willingness_to_pay": 50}, 0, None),
        ({"price_cap": 25}, 0, None),
    ],
)
def test_demand_curve_and_cap(arguments, volume, price):
    market = reserve(tight(), **arguments)
    near(market.reserve_requirement, [30, 30])
    near(market.p, [40, 100 - volume, volume])
    near(bought(market).sel(direction="up"), volume)
    if price:
        near(market.reserve_price.sel(direction="up"), price)


@pytest.mark.parametrize(("cap", "price"), [(None, 500), (55, 55)])
def test_a_shortage_is_priced_on_the_curve(cap, price):
    n = one_bus(140, wind=unit(0), coal=unit(10, flexible=False), gas=unit(40, 15))
    market = reserve(n, price_cap=cap)
    near(market.reserve_price.sel(direction="up"), price)
    near(market.objective_term.sel(term="reserve_shortage"), 15 * price)


@pytest.mark.parametrize(("spill_cost", "volume"), [(0, 0), (80, 10), (200, 30)])
def test_down_reserve_is_worth_the_spill_that_it_saves(spill_cost, volume):
    n = one_bus(100, wind=unit(0), coal=unit(10, flexible=False), gas=unit(40))
    near(bought(reserve(n, spill_cost=spill_cost)).sel(direction="down"), volume)


def test_free_reserve_is_taken_and_its_deployment_is_not_charged():
    market = reserve(one_bus(100, wind=unit(0), gas=unit(40)))
    near(bought(market), [30, 30])
    near(market.expected_cost, 60 * 40)


def test_an_idle_fast_unit_sells():
    n = tight()
    n.add("Generator", "ct", bus="bus", **unit(500, p_min_pu=0.2, start_time=0.5, **OFF))
    near(reserve(n).expected_cost, 1000)
    near(reserve(n, fast_start=False).expected_cost, 1000 + 30 * 30)


@pytest.mark.slow
def test_reserve_behind_a_full_line_needs_room_on_it():
    n = two_buses(100, 50, wind=unit(0), coal=unit(10, bus="far"), oil=unit(40, flexible=False))
    near(reserve(n, deliverability=False).flow, 50)
    market = reserve(n)
    near(market.flow, 20)
    local = (market.reserve_price + market.reserve_congestion).sel(direction="up")
    near(local.sel(bus=["bus", "far"]), [30, 0], 0.01)


def test_a_load_is_scheduled_at_its_mean():
    market = clear(one_bus(100, gas=unit(40, 200)), fp.ImbalanceReserve(levels(load=[-130, -90])))
    near(market.p, 110)
    near(bought(market), [20, 20])


@pytest.mark.slow
def test_a_load_that_buys_both_products_leaves_other_buyers_as_they_were():
    def cleared(**loads):
        n = one_bus(20, wind=unit(0), gas=unit(35, 200))
        n.add("Load", "idle", bus="bus", p_set=0)
        outcomes = levels(wind=[20, 60], **loads)
        return clear(n, fp.FlexibilityOptions(outcomes), fp.ImbalanceReserve(outcomes))

    near(cleared(idle=[0, 0]).expected_cost, cleared().expected_cost)


@pytest.mark.parametrize("order", [1, -1])
def test_with_options_on_the_same_buyers_the_rules_of_both_hold(order):
    n = one_bus(100, wind=unit(0), coal=unit(30, 200, flexible=False), gas=unit(35, 200))
    outcomes = levels(wind=[20, 60], load=[-130, -90])
    market = clear(n, *[fp.FlexibilityOptions(outcomes), fp.ImbalanceReserve(outcomes)][::order])
    near(market.p.sel(generator="wind"), 40)
    near(market.load_p, 110)
    near(market.p.sum(), 110)
