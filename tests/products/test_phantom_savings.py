"""Real time must not cost more than the auction promised. Each case also breaks its rule."""

import numpy as np
import pytest
from small import OFF, add, battery, clear, levels, near, one_bus, replay, strict, two_buses, unit

import flexplugin as fp

pytestmark = strict
WIND = levels(wind=[20, 40, 60])


def phantom(n, outcomes=WIND, **arguments):
    market = clear(n, fp.FlexibilityOptions(outcomes, **arguments))
    return replay(n, market, outcomes) - market.expected_cost.item()


def test_battery():
    store = battery(40, 50, 2, efficiency_dispatch=0.9, efficiency_store=0.9)
    n = one_bus([60] * 4, wind=unit(0), oil=unit(200), store=store)
    assert phantom(n) < 1e-3
    # A battery that must back each hour alone sells the same energy again and again.
    assert phantom(n, levels(wind=[20, 60]), storage_backing=1) > 100


@pytest.mark.slow
def test_load_pocket():
    n = two_buses(100, 30, wind=unit(0, bus="far"), dear=unit(90))
    assert phantom(n) < 1e-3
    assert phantom(n, deliverability=False) > 500


@pytest.mark.slow
def test_sellers_behind_a_full_line():
    n = two_buses(100, 30, wind=unit(0), cheap=unit(10, bus="far"), dear=unit(90))
    assert phantom(n) < 1e-3
    assert phantom(n, deliverability=False) > 500


def test_cost_curve():
    gas = unit(0, committable=True, p_min_pu=0.2, cost_curve="[[20, 500], [55, 1200], [100, 5700]]")
    n = one_bus(100, wind=unit(0), gas=gas)
    assert abs(phantom(n)) < 1e-3
    assert phantom(n, strike_up={"gas": 20}) > 500


def test_fast_start_unit():
    ct = unit(30, 40, p_min_pu=0.5, start_up_cost=600, stand_by_cost=100, start_time=0.2, **OFF)
    n, outcomes = one_bus(60, wind=unit(0), ct=ct, oil=unit(200)), levels(wind=[20, 60])
    market = clear(n, fp.FlexibilityOptions(outcomes))
    near(market.status.sel(generator="ct"), 0)
    near(market.expected_cost, 0.5 * (40 * 30 + 600 + 100))
    assert abs(phantom(n, outcomes)) < 1e-3
    assert phantom(n, outcomes, strike_up={"ct": 10}) > 300


def test_wind_behind_a_full_line_is_curtailed():
    n = two_buses(100, 15, wind=unit(0, bus="far"), gas=unit(30))
    market = clear(n, fp.FlexibilityOptions(WIND))
    near(market.p, [15, 85])
    near(market.expected_cost, 85 * 30)
    near(market.option_sold.sum(), 0)
    assert market.buyer_curtailed >= 5 - 1e-6


@pytest.mark.slow
def test_meshed_network():
    """Two thirds of what the far bus sends take the direct line."""
    n = two_buses(100, 30, wind=unit(0), cheap=unit(10, bus="far"), dear=unit(90))
    n.add("Bus", "via")
    n.add("Line", ["out", "back"], bus0=["far", "via"], bus1=["via", "bus"], x=0.1, s_nom=99)
    assert phantom(n) < 1e-3
    assert phantom(n, deliverability=False) > 100


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_random_two_bus_systems(seed):
    rng = np.random.default_rng(seed)
    n = two_buses(rng.uniform(80, 140, 3), rng.uniform(10, 70))
    places = iter(rng.choice(["bus", "far"], 5))
    add(n, "wind", bus=next(places), marginal_cost=rng.choice([0, 25]))
    add(n, "store", **battery(20, 30, 2, bus=next(places), efficiency_store=0.8))
    add(n, "oil", marginal_cost=150, p_nom=200)
    for name in "abc":
        operation = {"committable": True, "p_min_pu": 0.3, "stand_by_cost": rng.uniform(0, 400)}
        add(n, name, **unit(rng.uniform(10, 90), 50, bus=next(places), **operation))
    assert phantom(n, levels(wind=np.sort(rng.uniform(0, 90, (3, 4))))) < 1e-3
