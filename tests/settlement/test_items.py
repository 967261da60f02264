"""Each item of cash on a case small enough to work by hand."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from small import OFF, add, battery, clear, hours, near, one_bus, two_buses, unit
from studies import DAY, run

import flexplugin as fp

HOUR = hours(2, "30min").rename("time")


def cash(network, case="bau", **keys):
    """The non-zero entries, by participant and item."""
    table = run(network, case=case, **keys).settlement(case, DAY).cash.to_series().round(1)
    return table[table != 0].to_dict()


def missed(component, name, forecast, actual):
    if isinstance(forecast, list):
        coords = {"time": HOUR, "percentile": np.linspace(25, 75, len(forecast)), "column": [name]}
        forecast = xr.DataArray([[[level] for level in forecast]] * 2, coords, list(coords))
    else:
        forecast = pd.DataFrame({name: forecast}, HOUR)
    actual = pd.DataFrame({name: actual}, HOUR)
    return {"component": component, "forecast": forecast, "actual": actual}


def needs_a_start():
    return one_bus([50, 120], A=unit(20), B=unit(50, **OFF, start_up_cost=100))


def test_a_start_that_prices_do_not_cover_is_made_whole_by_load():
    assert cash(needs_a_start()) == {
        ("A", "day_ahead_energy"): 50 * 20 + 100 * 50,
        ("B", "day_ahead_energy"): 20 * 50,
        ("B", "make_whole"): 100,
        ("load", "day_ahead_energy"): -7000,
        ("load", "make_whole"): -100,
    }


@pytest.mark.slow
def test_extended_prices_spread_the_start_over_capacity_and_change_no_dispatch():
    results = run(needs_a_start(), day_ahead={"pricing": "extended"})
    near(results.day_ahead("bau", DAY).lmp, [20, 50 + 100 / 100])
    near(results.summary()[["total_cost", "make_whole"]], [4100, 100 - 20 * 1])
    market = clear(needs_a_start(), pricing="extended")
    near(market.lmp, [20, 51])
    near(market.p.sel(generator="B"), [0, 20])
    with pytest.raises(fp.InputError, match="pricing must be 'fixed' or 'extended'"):
        clear(needs_a_start(), pricing="hull")


@pytest.mark.slow
def test_congestion_rent_in_both_markets():
    """The line is scheduled at 30 MW and uncongested. The load then fills it, at 40."""
    network = two_buses(30, 40, A=unit(10, bus="far"), B=unit(50))
    assert cash(network, series=[missed("Load", "load", 30, 70)], step="15min") == {
        ("A", "day_ahead_energy"): 300,
        ("A", "real_time_energy"): 100,
        ("B", "real_time_energy"): 30 * 50,
        ("load", "day_ahead_energy"): -300,
        ("load", "real_time_energy"): -40 * 50,
        ("operator", "real_time_congestion_rent"): 10 * 40,
    }
    network = two_buses(70, 40, A=unit(10, bus="far"), B=unit(50))
    assert cash(network)["operator", "day_ahead_congestion_rent"] == 40 * 40


@pytest.mark.slow
def test_prices_are_split_and_averaged_by_load():
    network = two_buses(75, 40, A=unit(10, bus="far"), B=unit(50))
    network.add("Load", "village", bus="far", p_set=25)
    network.add("Bus", "spur")
    network.add("Line", "spur", bus0="far", bus1="spur", x=0.1, s_nom=10)
    network.buses["zone"] = ["east", "east", ""]
    for market in (clear(network), run(network).real_time("bau", DAY)):
        near(market.lmp_energy, [40, 40, 40])
        near(market.lmp_congestion, [10, -30, -30])
        assert market.zonal_price.isel(time=0).to_series().to_dict() == {"east": 40, "other": 10}


def test_a_virtual_bid_buys_back_in_real_time():
    network = one_bus(110, A=unit(10), B=unit(50))
    found = cash(network, virtual_bids=[{"bus": "bus", "mw": 30, "price": 5}])
    assert found["Virtual bid 1", "virtual_bids"] == 30 * (10 - 50)
    assert not any(name == "operator" for name, _ in found)


def test_loads_pay_for_ancillary_services_by_their_energy():
    network = one_bus(90, A=unit(10), B=unit(50, flexible=False))
    network.add("Load", "small", bus="bus", p_set=30)
    found = cash(network, ancillary={"responsive": 10})
    near([found[name, "ancillary"] for name in ("A", "load", "small")], [400, -300, -100])


def test_lost_load_is_not_paid_for_and_is_the_loads_own_cost():
    network = one_bus(90, A=unit(10))
    network.add("Load", "small", bus="bus", p_set=30)
    loads = run(network).settlement("bau", DAY).sel(participant=["load", "small"])
    near(loads.cash.sum("item"), [-75 * 9000, -25 * 9000], 1)
    near(loads.cost, [15 * 9000, 5 * 9000], 1)


def test_the_operator_takes_over_generation_at_the_price():
    settlement = run(one_bus(30, A=unit(10, p_min_pu=0.5))).settlement("bau", DAY)
    near(settlement.cash.sum("item").sel(participant=["A", "load"]), [-50_000, 30_000])
    near(settlement.cash.sel(participant="operator", item="over_generation"), 20_000)
    near(settlement.profit.sel(participant="operator"), 0)


@pytest.mark.slow
def test_a_link_and_a_battery_earn_their_spreads():
    network = one_bus([20, 80], B=unit(50), store=battery(10, 0))
    network.add("Bus", "far")
    add(network, "A", bus="far", **unit(10))
    network.add("Link", "cable", bus0="far", bus1="bus", p_nom=50, efficiency=0.8)
    found = cash(network)
    assert found["cable", "day_ahead_energy"] == 40 * 50 - 50 * 10
    assert found["store", "day_ahead_energy"] == 10 * (50 - 12.5)


@pytest.mark.slow
@pytest.mark.parametrize(("actual", "charged"), [(40, 0), (26, 4), (5, 10)])
def test_whoever_falls_short_pays_for_reserve_up_to_its_cost(actual, charged):
    """A holds back 10 MW for wind's lower level, and B's energy replaces it: 40 $/MW."""
    network = one_bus(140, wind=unit(0), A=unit(10), B=unit(50, flexible=False))
    series = [missed("Generator", "wind", [20, 40], actual)]
    found = cash(network, "reserve", series=series, flexibility={"percentiles": [25, 75]})
    assert (found["A", "reserve"], found["operator", "reserve"]) == (400, -400)
    assert found.get(("wind", "reserve_allocation"), 0) == -40 * charged
    assert found.get(("operator", "reserve_allocation"), 0) == 40 * charged


@pytest.mark.slow
def test_each_cost_segment_pays_off_at_its_own_strike():
    """A sells 10 MW at 20 and 10 at 60. At a price of 45, their mean strike would pay 100."""
    curve = json.dumps([[0, 0], [70, 1400], [100, 3200]])
    network = one_bus(100, wind=unit(0), A=unit(0, cost_curve=curve), B=unit(45, flexible=False))
    series = [missed("Generator", "wind", [20, 40, 41], 20)]
    rules = {"percentiles": [25, 50, 75], "strike_tolerance": 0}
    results = run(network, case="fa", series=series, flexibility=rules)
    market, price = results.day_ahead("fa", DAY), results.real_time("fa", DAY).lmp.item()
    sold = market.offer_sold.sel(direction="up", tier=1).squeeze()
    strikes = market.offer_strike.sel(direction="up").squeeze()
    near([*strikes[sold > 1e-6], *sold[sold > 1e-6], price], [20, 60, 10, 10, 45])
    payoff = results.settlement("fa", DAY).cash.sel(item="option_payoff")
    near(payoff.sel(participant=["A", "wind"]), [-250, 250])


def test_components_that_share_a_name_are_told_apart():
    network = one_bus(50)
    add(network, "load", **unit(10, 30))
    add(network, "operator", **unit(20))
    network.add("Load", "Load load", bus="bus", p_set=10)
    found = run(network).settlement("bau", DAY)
    assert found.cash.sum("item").to_series().round().to_dict() == {
        "operator": 0,
        "load": 600,
        "Generator operator": 600,
        "Load Load load": -1000,
        "Load load": -200,
    }
    assert list(found["name"].values) == ["operator", "load", "operator", "load", "Load load"]
