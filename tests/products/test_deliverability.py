"""Options in a ring of three buses, where two thirds of a transfer take the direct line."""

import numpy as np
import pytest
import xarray as xr
from scipy.optimize import linprog
from small import OFF, add, both_hosts, clear, levels, near, one_bus, replay, strict, unit
from studies import DAY, run

import flexplugin as fp

pytestmark = strict


def ring(load, direct=999, across=999):
    n = one_bus(load, wind=unit(0))
    n.add("Bus", ["far", "via"])
    ends = {"bus0": ["far", "far", "via"], "bus1": ["bus", "via", "bus"]}
    n.add("Line", ["direct", "across", "back"], **ends, x=0.1, s_nom=[direct, across, 999])
    return n


def stranded():
    """The cheap unit can send 60 MW, which is what the load needs when the wind is highest."""
    n = ring([130, 130], direct=40)
    add(n, "cheap", **unit(10, 200, bus="far"))
    add(n, "gas", **unit(50, 80, stand_by_cost=300, **OFF))
    return n


def calm_day(deliverability):
    n = stranded()
    coords = {"time": n.snapshots.values, "percentile": [10, 50, 90], "column": ["wind"]}
    forecast = xr.DataArray([[[10.0], [40], [70]]] * 2, coords, list(coords))
    series = {"component": "Generator", "forecast": forecast}
    series["actual"] = forecast.sel(percentile=10).to_pandas()
    rules = {"percentiles": [10, 50, 90], "deliverability": deliverability}
    return run(n, case="fa", series=[series], flexibility=rules)


@pytest.mark.slow
def test_a_stranded_seller_wins_the_award_and_load_is_shed():
    results = calm_day(False)
    market = results.day_ahead("fa", DAY)
    near(market.option_sold.sel(direction="up").sum("tier"), [[60, 0]] * 2)
    near(results.summary().shed_mwh, 2 * (130 - 10 - 60))


@pytest.mark.slow
@pytest.mark.parametrize("deliverability", [True, "every-level"])
def test_the_award_moves_and_real_time_is_clean(deliverability):
    results = calm_day(deliverability)
    sold = results.day_ahead("fa", DAY).option_sold.sel(direction="up").sum("tier")
    near(sold.sel(seller="cheap"), 0)
    assert sold.sel(seller="gas").min() >= 30 - 1e-6
    near(results.summary()[["shed_mwh", "overload_mwh"]], [0, 0])
    near(results.summary().total_cost, 2 * (60 * 10 + 60 * 50 + 300))
    assert results.audit().empty


def own_prices(market, bus):
    """(direction, tier), by the rule in the manual."""
    market = market.sel(bus=bus)
    price = (market.option_price + market.option_congestion).values.copy()
    for level in market.get("inner_level", xr.DataArray([])).values:
        price[0, level - 1 :] += market.inner_congestion.sel(inner_level=level).item()
        price[1, : level - 1] -= market.inner_congestion.sel(inner_level=level).item()
    return price


def regret(market, n, name):
    """What a seller could add to its expected profit at its own prices, with its status given."""
    seller, up = n.generators.loc[name], market.probability.values.cumsum()[:-1]
    margin = own_prices(market, seller.bus) - np.array([up, up - 1]) * seller.marginal_cost
    gain = np.append(market.lmp.sel(bus=seller.bus) - seller.marginal_cost, margin)
    ones, zeros = np.ones(len(up)), np.zeros(len(up))
    most = seller.p_nom * market.status.sel(generator=name).item()
    best = linprog(-gain, [[1, *ones, *zeros], [-1, *zeros, *ones]], [most, 0])
    award = np.append(market.p.sel(generator=name), market.option_sold.sel(seller=name))
    return -best.fun - gain @ award


def opposed():
    """The cheap unit can give only 15 MW more than the dear one."""
    n = ring(60, across=5)
    add(n, "cheap", **unit(10, bus="far"))
    add(n, "dear", **unit(50, bus="via"))
    return n


@pytest.mark.parametrize("deliverability", [True, "every-level"])
@pytest.mark.parametrize(("system", "wind"), [(stranded, [10, 40, 70]), (opposed, [0, 20, 30, 60])])
def test_no_seller_would_rather_sell_another_amount(system, wind, deliverability):
    n = system()
    market = clear(n, fp.FlexibilityOptions(levels(wind=wind), deliverability=deliverability))
    market = market.isel(time=0)
    assert abs(market.option_congestion).max() > 1
    near([regret(market, n, name) for name in market.seller.values], [0, 0])


@pytest.mark.slow
@both_hosts
def test_the_extremes_allow_a_phantom_saving_and_every_level_does_not(solve):
    """For 30 MW the cheap unit needs 7.5 MW of the dear one beside it, at 40 $/MWh more."""
    wind, true_cost = levels(wind=[0, 30, 60]), (0 + 600 + 1500) / 3
    extremes = solve(opposed(), fp.FlexibilityOptions(wind))
    near(extremes.expected_cost, true_cost - 7.5 * 40 / 3)
    near(replay(opposed(), extremes, wind), true_cost)
    every = solve(opposed(), fp.FlexibilityOptions(wind, deliverability="every-level"))
    near(every.expected_cost, true_cost)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_at_every_level_real_time_costs_no_more_than_promised(seed):
    rng = np.random.default_rng(seed)
    n = ring(rng.uniform(80, 120, 2), *rng.uniform(3, 40, 2))
    for name, bus in zip("abcd", ["far", "via", "far", "via"], strict=True):
        add(n, name, **unit(rng.uniform(10, 90), 50, bus=bus))
    add(n, "oil", **unit(150, 200))
    wind = levels(wind=np.sort(rng.uniform(0, 90, (2, 5))))
    market = clear(n, fp.FlexibilityOptions(wind, deliverability="every-level"))
    assert replay(n, market, wind) < market.expected_cost + 1e-3


def test_another_word_is_refused():
    with pytest.raises(fp.InputError, match="True, False or 'every-level'"):
        fp.FlexibilityOptions(levels(wind=[0, 1]), deliverability="all")
