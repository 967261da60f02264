"""Ancillary services, virtual bids and the room that all products share."""

import pandas as pd
import pytest
from small import (
    OFF,
    battery,
    clear,
    levels,
    near,
    one_bus,
    ramp,
    strict,
    two_buses,
    unit,
)

import flexplugin as fp

pytestmark = strict


def services(n, **requirements):
    return clear(n, fp.AncillaryServices(**requirements))


def held(market, seller):
    return market.ancillary_sold.sel(seller=seller)


def test_the_price_is_the_opportunity_cost():
    n = one_bus([100, 100], coal=unit(10), oil=unit(40, flexible=False))
    market = services(n, responsive=pd.Series([20, 0], n.snapshots))
    near(market.p, [[80, 20], [100, 0]])
    near(market.ancillary_price.sel(service="responsive"), [30, 0])


def test_regulation_down_holds_a_unit_above_its_minimum():
    n = one_bus(80, coal=unit(10, flexible=False), gas=unit(40, p_min_pu=0.1))
    market = services(n, regulation_down=15)
    near(market.p, [55, 25])
    near(market.ancillary_price.sel(service="regulation_down"), 30)


def test_ramps_nest_by_response_time():
    """One MW a minute: 5 MW in five minutes, 10 in ten and 30 in thirty."""
    n = one_bus(10, gas=unit(40, **ramp(0.6)))
    near(held(services(n, regulation_up=8), "gas"), [5, 0, 0, 0])
    market = services(n, regulation_up=8, responsive=7, non_spinning=40, shortage_price=300)
    gas = held(market, "gas")
    assert gas.sel(service="regulation_up") <= 5 + 1e-6
    assert gas.sel(service=["regulation_up", "responsive"]).sum() <= 10 + 1e-6
    near(gas.sum(), 30)
    near(market.ancillary_price, [300, 0, 300, 300])
    near(market.expected_cost, 400 + 25 * 300)


@pytest.mark.parametrize(
    ("regulation", "responsive", "short"), [(10, 10, 0), (7, 16, 3), (12, 8, 2), (13, 11, 4)]
)
def test_regulation_and_responsive_cost_the_same_bundled_or_not(regulation, responsive, short):
    """Together the two units reach 10 MW in five minutes and 20 in ten."""
    n = one_bus(10, a=unit(40, **ramp(0.6)), b=unit(40, **ramp(0.6)))
    market = services(n, regulation_up=regulation, responsive=responsive)
    near(market.ancillary_shortage.sum(), short)
    assert (market.ancillary_sold.sel(service="regulation_up") <= 5 + 1e-6).all()
    met = market.ancillary_sold.sum("seller") + market.ancillary_shortage
    near(met, [regulation, 0, responsive, 0])


def test_a_dear_service_is_left_short():
    n = one_bus(100, coal=unit(10), oil=unit(40, flexible=False))
    market = services(n, responsive=20, shortage_price=25)
    near(market.ancillary_shortage.sum(), 20)
    near(market.ancillary_price.sel(service="responsive"), 25)


@pytest.mark.parametrize(
    ("service", "start_time", "on"),
    [("non_spinning", 0.5, 0), ("non_spinning", 0.6, 1), ("responsive", 0.1, 1)],
)
def test_only_non_spinning_reserve_comes_from_idle_units(service, start_time, on):
    ct = unit(40, p_min_pu=0.1, start_time=start_time, **OFF)
    market = services(one_bus(100, coal=unit(10, flexible=False), ct=ct), **{service: 30})
    near(market.status.sel(generator="ct"), on)
    near(held(market, "ct").sum(), 30)


@pytest.mark.parametrize(
    ("service", "volume"), [("responsive", 16), ("non_spinning", 2), ("regulation_down", 48)]
)
def test_storage_backs_each_service_with_energy(service, volume):
    store = battery(50, 10, 0.8, efficiency_dispatch=0.8, efficiency_store=0.8)
    n = one_bus(0, store=store | {"p_max_pu": 0 if service == "regulation_down" else 1})
    near(held(services(n, **{service: 60}), "store").sum(), volume)


def test_no_megawatt_is_sold_twice():
    n = one_bus(60, wind=unit(0), gas=unit(30, 25), store=battery(10, 1000, 100))
    products = fp.FlexibilityOptions(levels(wind=[20, 60])), fp.AncillaryServices(responsive=12)
    market = clear(n, *products)
    room = market.option_sold.sel(direction="up").sum("tier") + market.ancillary_sold.sum("service")
    near(room.sel(seller="gas") + market.p.sel(generator="gas"), 25)
    near(room.sel(seller="store") + market.storage_p, 10)
    unmet = market.option_unhedged.sel(direction="up") + market.ancillary_shortage.sum()
    near(unmet, 40 + 12 - 35)


def test_one_start_is_not_sold_twice():
    n = one_bus(
        60, wind=unit(0), ct=unit(30, 45, p_min_pu=0.5, start_time=0.1, stand_by_cost=9, **OFF)
    )
    products = fp.FlexibilityOptions(levels(wind=[20, 60])), fp.AncillaryServices(non_spinning=30)
    market = clear(n, *products)
    unmet = market.option_unhedged.sel(direction="up") + market.ancillary_shortage.sum()
    near(unmet, 40 + 30 - 45)


def test_virtual_bids_clear_by_price_at_their_bus():
    n = two_buses([80, 80], 50, coal=unit(10, bus="far"), gas=unit(40))
    bids = pd.DataFrame(
        {
            "bus": ["bus", "far", "far"],
            "mw": [20, 20, -15],
            "price": [pd.Series([30, 45], n.snapshots), 30, 25],
        },
        ["near", "behind", "demand"],
    )
    market = clear(n, fp.VirtualBids(bids))
    near(market.virtual_p.sel(bid=["near", "behind", "demand"]), [[20, 0, -15], [0, 0, -15]])
    near(market.p, [[65, 10], [65, 30]])
    near(market.objective, 2 * (650 - 15 * 25) + 40 * 40 + 20 * 30)
