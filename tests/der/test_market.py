"""Portfolios in the markets, on cases small enough to work by hand."""

from dataclasses import replace

import numpy as np
import pytest
from der.sold import DAY, seller, simulate, town
from small import OFF, near, one_bus, strict, two_buses, unit

import flexplugin as fp
from flexplugin.inputs.der.seller import deliverable

pytestmark = strict
PRODUCTS = pytest.mark.parametrize("case", ["fa", "reserve"])
UP = {"direction": "up", "portfolio": "homes"}


def run(case, *arguments, **keys):
    results = simulate(town(*arguments, **keys), case)
    cash = results.settlement(case, DAY).cash
    return results.day_ahead(case, DAY), results.real_time(case, DAY), cash


def paid(cash, participant):
    row = cash.sel(participant=participant).to_series().round(1)
    return row[row != 0].to_dict()


def sold(market, direction="up"):
    """By hour, and for options by tier."""
    name = "option_sold" if "option_sold" in market else "reserve_sold"
    return market[name].sel(seller="homes", direction=direction)


def tight(hours=2, **more):
    """No gas, so reserve is scarce, and what a portfolio does not give is shed."""
    return one_bus([100] * hours, wind=unit(0), coal=unit(20, 60), **more)


def output(real):
    return real.p.sel(generator="homes")


@pytest.mark.slow
def test_a_portfolio_goes_back_to_pypsa_at_its_strikes():
    n = simulate(town([20, 60], seller(down=5, strike_down=30.0)), "fa").to_pypsa("fa", DAY)
    near(n.generators_t.p["homes"], [10, 10, -5, -5])
    near(n.statistics.opex()["Generator", "der"], 10 * 50 - 5 * 30)
    near(n.buses_t.p["bus"], [0] * 4)


@pytest.mark.slow
def test_options_are_sold_delivered_in_part_and_settled():
    market, real, cash = run("fa", [20, 40], seller(delivers=[4, 0]))
    near(output(market), [0, 0])
    near(sold(market), [[10, 0], [10, 0]])
    near(market.option_price.sel(direction="up", tier=1), [0.3 * 500] * 2)
    near(output(real), [4, 4, 0, 0])
    near(real.der_shortfall.sel(UP), [6, 6, 0, 0])
    near(real.cost.sum(), 2 * 60 * 20 + 4 * 50 + 16 * 500)
    assert paid(cash, "homes") == {
        "option_premium": 2 * 10 * 0.3 * (500 - 50),
        "option_payoff": -10 * (500 - 50),
        "real_time_energy": 4 * 500,
        "der_shortfall": -6 * 500,
    }
    assert paid(cash, "wind")["der_shortfall"] == 6 * 500
    assert paid(cash, "operator") == {}
    near(cash.sum(), 0)


@pytest.mark.slow
def test_reserve_is_sold_at_the_worth_of_its_step_and_the_operator_gets_the_charge():
    homes = seller(delivers=[4, 0], shortfall_price=70)
    market, real, cash = run("reserve", [20, 50], homes, network=tight())
    near(sold(market), [10, 10])
    near(real.shed, [16, 16, 0, 0])
    assert paid(cash, "homes") == {
        "reserve": 2 * 10 * 0.3 * 2000,
        "real_time_energy": 4 * 9000,
        "der_shortfall": -6 * 70,
    }
    assert paid(cash, "operator")["der_shortfall"] == 6 * 70


@pytest.mark.slow
def test_reserve_that_is_free_elsewhere_is_not_bought_from_a_portfolio():
    market, real, _ = run("reserve", [20, 20], seller())
    near(sold(market), [0, 0])
    near(output(real), [0] * 4)


@pytest.mark.slow
def test_down_options_take_a_surplus_at_the_strike():
    homes = seller(0, 10, delivers=[0, 7], strike_down=30.0)
    n = one_bus([100] * 2, wind=unit(0), coal=unit(20, 60, flexible=False), gas=unit(500))
    market, real, cash = run("fa", [60, 60], homes, network=n)
    near(sold(market, "down").sum("tier"), [10, 10])
    near(output(real), [-7] * 4)
    near(real.cost.sum(), 2 * (47 * 20 - 7 * 30))
    assert paid(cash, "homes")["der_shortfall"] == -2 * 3 * 20


@pytest.mark.slow
def test_without_an_award_a_portfolio_changes_nothing():
    cases = "perfect", "bau"
    costs = [simulate(town([20, 60], *p), *cases).summary().total_cost for p in ([], [seller()])]
    near(costs, [[1200 + 10_000 + 800] * 2] * 2)


@pytest.mark.slow
def test_a_small_award_is_met_from_all_the_assets():
    market, real, _ = run("fa", [20, 20], seller(50, delivers=[25, 0]))
    near(sold(market).sum("tier"), [20, 20])
    near(output(real), [20] * 4)
    near(real.der_shortfall.sel(UP), [0] * 4)


@pytest.mark.slow
def test_energy_bounds_the_expected_call_of_options():
    market, _, _ = run("fa", [40, 40], seller(30, energy=4.5))
    near(sold(market).sum("time"), [4.5 / 0.3, 0])


@pytest.mark.slow
def test_energy_bounds_expected_reserve():
    market, _, _ = run("reserve", [40, 40], seller(energy=4.5), network=tight())
    near(sold(market).sum(), 4.5 / 0.3)


@pytest.mark.slow
@PRODUCTS
def test_real_time_stops_when_the_energy_is_used(case):
    market, real, cash = run(case, [20] * 3, seller(energy=14), network=tight(3))
    near(sold(market).sum(), 30)
    near(output(real), [10, 10, 4, 4, 0, 0])
    assert "der_shortfall" not in paid(cash, "homes")


@pytest.mark.slow
@PRODUCTS
def test_real_time_stops_when_the_calls_are_used_and_a_failed_call_counts(case):
    _, real, _ = run(case, [50, 20, 20], seller(calls=1, delivers=[0, 0]), network=tight(3))
    near(real.der_callable.sel(UP), [10, 10, 10, 10, 0, 0])
    near(real.der_shortfall.sel(UP), [0, 0, 10, 10, 0, 0])


@pytest.mark.slow
@pytest.mark.parametrize(("calls", "expected"), [(1, [20, 0]), (3, [10, 20])])
def test_few_calls_keep_a_portfolio_to_the_rare_tier(calls, expected):
    # With 120 MW of load, gas would have to run at the middle level too, where a MW saves most.
    market, _, _ = run("fa", [40] * 3, seller(30, calls=calls), load=120)
    near(sold(market).isel(time=0), expected)


@pytest.mark.slow
@PRODUCTS
def test_too_few_calls_for_any_tier_are_a_warning(case):
    with pytest.warns(fp.FlexpluginWarning, match="'homes' sells nothing up"):
        market, _, _ = run(case, [40] * 4, seller(calls=1), network=tight(4))
    near(sold(market).sum(), 0)


@pytest.mark.slow
def test_the_commitment_counts_on_the_award_and_not_on_the_draw():
    ct = unit(300, 10, **OFF, start_time=0, start_up_cost=100, p_min_pu=0.5)
    _, real, _ = run("fa", [30, 30], seller(delivers=[4, 0]), network=tight(ct=ct))
    near(real.status.sel(generator="ct"), [0] * 4)
    near(real.shed, [6] * 4)


@pytest.mark.slow
def test_a_portfolio_behind_a_full_line_sells_what_gets_through():
    n = two_buses([100] * 2, 3, wind=unit(0), coal=unit(20, 60), gas=unit(500))
    market, real, _ = run("fa", [20, 20], seller(bus="far"), network=n)
    near(sold(market).sum("tier"), [3, 3])
    near(output(real), [3] * 4)


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["adder", "co-optimised"])
def test_it_sells_no_ancillary_service_and_no_operating_reserve(mode):
    scarcity = {"mode": mode, "error": [{"deviation": 50}]}
    keys = {"ancillary": {"responsive": 5, "regulation_down": 2}, "scarcity": scarcity}
    market, real, _ = run("fa", [20, 55], seller(10, 10, delivers=[4, 4]), **keys)
    assert sold(market).sum() > 0
    for held in (market.ancillary_sold, real.ancillary_sold, real.operating_reserve):
        near(held.sel(seller="homes").sum(), 0)


@pytest.mark.slow
def test_an_adder_that_lifts_the_price_past_the_strike_is_no_call():
    scarcity = {"mode": "adder", "error": [{"deviation": 200}]}
    _, real, _ = run("fa", [55, 55], seller(delivers=[0, 0]), scarcity=scarcity)
    assert (real.lmp > 50).all() and (real.der_callable.sel(UP) > 0).all()
    near(real.der_shortfall.sel(UP), [0] * 4)


def uncertain(**terms):
    """It can deliver anything from 0 to 20 MW, and so 2 MW nine times in ten."""
    outcomes = np.broadcast_to((np.arange(500) + 0.5) / 25, (24, 2, 500))
    return replace(seller(2, 2, **terms), outcomes=outcomes)


def test_the_dependable_mw_is_drawn_as_often_as_promised():
    hours = np.arange(5000) * 3600 * 10**9
    drawn = deliverable([uncertain(), uncertain()], hours, "UTC", seed=0)
    near((drawn[..., 0] >= 2).mean(axis=0), [0.9, 0.9], 0.015)
    assert (drawn[..., 0] == drawn[..., 1]).all()
    assert (deliverable([uncertain()], hours[7:9], "UTC", 0) == drawn[7:9, :, :1]).all()
    for other in ({"seed": 1}, {"seed": 0, "draw": 0}):
        assert (deliverable([uncertain()], hours[:9], "UTC", **other) != drawn[:9, :, :1]).any()


@pytest.mark.slow
def test_every_case_meets_the_same_draw_on_any_number_of_workers():
    study, cases = town([20, 25, 20], uncertain(), draws=2), ("bau", "reserve", "fa")
    one, two = (simulate(study, *cases, workers=count) for count in (1, 2))
    drawn = [r.real_time(case, DAY).der_deliverable for r in (one, two) for case in cases]
    assert all(each.equals(drawn[0]) for each in drawn) and drawn[0].std("time").min() > 0
    assert one.draws("fa", DAY).equals(two.draws("fa", DAY))
