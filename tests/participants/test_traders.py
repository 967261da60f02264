"""Virtual traders. In the example the real-time price is 50, 20 or 20, and so 29 on average."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from participants.example import HIGH, LEVELS, LOW, MIDDLE, cash, network, series, solved, study
from settlement.test_published import at_level
from small import OFF, near, one_bus, two_buses, unit
from studies import DAY, quietly, run, triangle_study, weather

import flexplugin as fp
from flexplugin.api.checks import prepare
from flexplugin.inputs.timeline.errors import Errors
from flexplugin.inputs.timeline.timeline import Timeline
from flexplugin.inputs.timeline.trading import HubBids
from flexplugin.simulation.day import plan_day
from flexplugin.simulation.stages.day_ahead_market import DayAheadMarket
from flexplugin.simulation.stages.reliability_commitment import DayAheadRUC
from flexplugin.simulation.stages.stage import Plan

ON = {"cases": ["bau"], "virtual_traders": True}
TRADERS = "Virtual traders", "virtual_traders"


def traded(*arguments, **keys):
    return solved(*arguments, **ON | keys).day_ahead("bau", DAY)


def first_day(study):
    timeline, days, runner = prepare(study, None)
    return runner.groups["bau"].inputs(days.index[0]), runner.cases["bau"], timeline.initial


@pytest.mark.slow
def test_the_five_level_example_clears_at_29_without_any_option():
    """As published: 2.8 MW of virtual demand fill the steam unit."""
    near(at_level(2, "bau").day_ahead("bau", DAY).lmp, 20)
    for level, price in ((0, 50), (4, 20)):
        results = at_level(level, "bau", virtual_traders=True)
        market = results.day_ahead("bau", DAY)
        near([market.lmp.item(), market.trader_p.item(), market.trader_gap.item()], [29, -2.8, 0])
        near(cash(results, "bau")[TRADERS], 2.8 * (price - 29))


@pytest.mark.parametrize(
    ("coal", "premium", "price", "sold", "gap"),
    [
        (70, 0, 29, -10, 0),
        (70, 4, 25, -10, 4),
        (70, 10, 20, 0, 9),
        (55, 0, 41, 5, 0),  # gas sets the price at the middle level too
        (55, 4, 45, 5, -4),
    ],
)
def test_the_price_meets_the_expected_one_less_the_premium(coal, premium, price, sold, gap):
    n = network(coal=unit(20, coal), gas=unit(50, 50))
    market = traded(n=n, virtual_risk_premium=premium)
    near([market.lmp.item(), market.trader_p.item(), market.trader_gap.item()], [price, sold, gap])


def test_their_mean_profit_is_their_premium():
    profits = [cash(solved(mw, **ON, virtual_risk_premium=4), "bau")[TRADERS] for mw in LEVELS]
    near(profits, [10 * (50 - 25), 10 * (20 - 25), 10 * (20 - 25)])
    near(np.dot(profits, [0.3, 0.4, 0.3]), 10 * 4)


def test_with_no_error_they_do_not_trade_even_where_the_screen_is_wrong():
    """On one bus the price would be 10. The line is full, so it is 50 at the load."""
    n = two_buses(100, 40, cheap=unit(10, 200, bus="far"), dear=unit(50, 80))
    results = run(n, virtual_traders=True)
    market = results.day_ahead("bau", DAY)
    near([market.trader_p.item(), market.trader_expected_price.item()], [0, 50])
    near(cash(results, "bau")[TRADERS], 0)


def test_they_trade_at_each_bus_by_its_share_of_the_load():
    n = network()
    n.loads_t.p_set["load"] = 75.0
    n.add("Bus", "far")
    n.add("Line", "line", bus0="bus", bus1="far", x=0.1, s_nom=100)
    n.add("Load", "village", bus="far", p_set=25)
    near(traded(n=n).flow, 25 + 0.25 * 10)


def with_a_slow_unit(start):
    slow = unit(30, 20, **OFF, start_up_cost=start)
    return network(coal=unit(20, 70), slow=slow, oil=unit(200, 50))


@pytest.mark.parametrize(("start", "cost"), [(100, 100 + 10 * 30), (900, 10 * 200)])
def test_they_commit_a_unit_that_pays_in_expectation(start, cost):
    """It saves 0.3 x 10 MW x (200 - 30) = $510. The market without them leaves it off."""
    cases = ["bau", fp.Case("traders", virtual_traders=True)]
    costs = solved(LOW, with_a_slow_unit(start), cases=cases).summary().set_index("case")
    near(costs.total_cost[["bau", "traders"]] - 70 * 20, [10 * 200, cost])


def test_they_leave_a_stochastic_commitment_as_it_is_and_have_no_use_for_foresight():
    results = solved(LOW, with_a_slow_unit(100), **ON | {"cases": ["stochastic", "perfect"]})
    market = results.day_ahead("stochastic", DAY)
    near(market.status.sel(generator="slow"), 1)
    near(market.lmp, 0.3 * 30 + 0.7 * 20)
    near(market.expected_cost, 100 + 0.3 * (1400 + 300) + 0.4 * 1200 + 0.3 * 800)
    near(results.day_ahead("perfect", DAY).trader_p, 0)


def test_their_supply_is_no_capacity():
    n = one_bus(100, base=unit(10, 80), slow=unit(30, 50, **OFF, p_min_pu=0.2, start_up_cost=9))
    with quietly():
        inputs, case, state = first_day(fp.Study(n, **ON, rules="iso"))
    inputs = replace(inputs, hub_bids=HubBids(*np.array([30.0, 5, 1]).reshape(3, 1, 1)))
    plan = DayAheadRUC(case, inputs).run(DayAheadMarket(case, inputs).run(Plan(), state), state)
    near(plan.market.trader_p, 30)
    slow = plan.market.sel(generator="slow")
    near([slow.status.item(), slow.reliability_status.item()], [0, 1])


def test_they_know_how_often_units_fail_but_not_when():
    """A unit at 10 is out a tenth of the time, and one at 50 then takes its place."""
    fails = unit(10, 150, forced_outage_rate=0.1, mean_repair_time=1)
    results = run(one_bus([100] * 24, A=fails, B=unit(50, 150)), forced_outages=True, **ON)
    assert results.real_time("bau", DAY).outage[6:].any()
    near(results.day_ahead("bau", DAY).lmp[6:], [0.9 * 10 + 0.1 * 50] * 18, 1.3)


@pytest.mark.slow
def test_the_actuals_of_the_day_do_not_move_their_bids():
    forecast, actual = weather()
    other = actual.copy()
    other.loc["2030-01-11", "wind"] = 0.0
    keys = ON | {"real_time": {"step": "1h"}, "day_ahead": {"horizon": "24h"}}
    one, two = (
        plan_day(*first_day(triangle_study(forecast, each, **keys))).market
        for each in (actual, other)
    )
    assert one.trader_p.any() and one.equals(two)


def test_their_draws_are_like_those_of_the_run_and_none_is_the_same():
    timeline = Timeline(triangle_study(**ON, draw_model="generative"))
    day = pd.Timestamp("2030-01-11").date()
    inputs, drawn = timeline.inputs(day, with_levels=False), timeline.draws(day).hourly(range(1000))
    own, judged = inputs.beliefs.errors, Errors.of_draws(inputs.grid, inputs.outlook, drawn, 24)
    assert not np.isin(own.load[:, 0].round(9), judged.load[:, 0].round(9)).any()
    assert own.rise.std() == pytest.approx(judged.rise.std(), rel=0.1)


def test_a_point_forecast_without_history_is_refused():
    given = series("farm", MIDDLE)
    given["forecast"] = given["actual"] * 0 + HIGH
    with pytest.raises(fp.InputError, match="has too little history"), quietly():
        fp.simulate(study(series=[given], **ON))


@pytest.mark.slow
def test_an_estimate_gives_their_profit_and_explain_names_them(tmp_path):
    cases = ["bau", fp.Case("traders", virtual_traders=True, virtual_risk_premium=4)]
    with quietly():
        given = study([LOW] * 2, cases=cases)
        results = fp.estimate(given, precision=0.5, workers=1, out=tmp_path, report=False)
    assert results.audit().empty
    assert results.expected().loc[("traders", "profit_virtual"), "mean"] != 0
    near(results.cash().loc[("traders", "virtual"), "virtual_traders"], 2 * 10 * (50 - 25))
    near(results.explain("traders").payments.loc["virtual", "virtual_traders"], 500)
    drawn = {line.name: line.y[0] for line in fp.Report(results).plot_products("traders").data}
    near([drawn["Expected in real time"], drawn["Real time"]], [29, 50])
