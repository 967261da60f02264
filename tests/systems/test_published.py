"""The published examples (doi:10.1109/TEMPR.2025.3529689 and its 2021 forerunner)."""

import numpy as np
import pytest
from scripts import imported
from small import Model, both_hosts, clear, extended, levels, near, one_bus, replay, strict, unit

import flexplugin as fp

pytestmark = strict
published = imported("published_examples.py")

FLEETS = {
    # ramps: cost, schedules of ST1, CT2, CT3 and RE, energy price, tier 2 up and down
    (50, 10, 10, 10, 10): (1055, [45, 0, 0, 155], 29, [17, -12]),
    (6, 8, 10, 10, 10): (1107, [44, 2, 0, 154], 21, [17, -4]),
    (4, 6, 8, 10, 10): (1139, [46, 4, 1, 149], 21, [17, -4]),
    (20, 1, 1, 0, 0): (1292, [30, 9, 8, 153], 50, [38, -12]),
}


@pytest.mark.slow
@both_hosts
def test_five_level_auction(solve):
    n, outcomes = published.five_levels()
    market = solve(n, fp.FlexibilityOptions(outcomes, [0.2] * 5))
    near(market.lmp if solve is clear else n.buses_t.marginal_price, 29, 0.1)
    near(market.option_price, [[10, 17, 21, 25], [-19, -12, -8, -4]], 0.1)
    near(market.expected_cost, 1055)
    near(market.p.sel(generator=["RE1", "RE2", "ST1"]), [83, 72, 45])
    sold = market.option_sold.sel(seller=["ST1", "CT2", "CT3", "CT4"])
    near(sold.sel(direction="up"), [[0, 1, 9, 0], [5, 9, 0, 0], [0] * 4, [0] * 4])
    near(sold.sel(direction="down"), [[0] * 4, [0] * 4, [10, 0, 0, 0], [7, 0, 0, 0]])
    near(market.option_bought.sel(buyer="RE1"), [[7, 9, 0, 0], [0, 0, 7, 5]])
    near(market.option_bought.sel(buyer="RE2"), [[3, 5, 0, 0], [0, 0, 3, 2]])
    near(replay(n, market, outcomes), 1055)


def at_level(n, outcomes, level):
    n.generators.loc[outcomes["name"].values, "p_nom"] = outcomes.values[0, level]
    return n


def test_real_time_prices_by_level():
    n, outcomes = published.five_levels()
    near([clear(at_level(n, outcomes, level)).lmp for level in range(5)], [50, 35, 20, 20, 20])


@pytest.mark.slow
@both_hosts
def test_options_commit_the_more_flexible_unit(solve):
    n, outcomes = published.with_commitment()
    market = solve(n, fp.FlexibilityOptions(outcomes))
    near(market.status.sel(generator=["ST1", "ST2"]), [0, 1])
    near(market.expected_cost, 1138.2)
    near(replay(n, market, outcomes), 1138.2)


@pytest.mark.slow
def test_mean_forecast_and_perfect_knowledge():
    n, outcomes = published.with_commitment()
    market = clear(n)
    near(market.status.sel(generator=["ST1", "ST2"]), [1, 0])
    near(replay(n, market, outcomes), 1155)
    costs = [clear(at_level(n, outcomes, level)).objective for level in range(5)]
    near(np.mean(costs), 1006.2)


@pytest.mark.slow
@both_hosts
@pytest.mark.parametrize("ramps", FLEETS)
def test_ramp_limited_fleets(solve, ramps):
    cost, schedules, price, tier_2 = FLEETS[ramps]
    n, outcomes = published.ramp_limited(ramps)
    market = solve(n, fp.FlexibilityOptions(outcomes))
    near(market.expected_cost, cost, 0.5)
    near(market.p.sel(generator=["ST1", "CT2", "CT3", "RE"]), schedules)
    near(replay(n, market, outcomes), market.expected_cost)
    if solve is clear:
        near(market.lmp, price, 0.1)
        near(market.option_price.sel(tier=2), tier_2, 0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("solve", "ramps", "cost"),
    [
        (clear, (50, 10, 10, 10, 10), 1055),
        (clear, (6, 8, 10, 10, 10), 1166),
        (clear, (4, 6, 8, 10, 10), 1206),
        (extended, (4, 6, 8, 10, 10), 1206),
    ],
)
def test_imbalance_reserve_on_those_fleets(solve, ramps, cost):
    n, outcomes = published.ramp_limited(ramps)
    bid = fp.VirtualBids([{"bus": "bus", "mw": -2.8, "price": 1000}])
    market = solve(n, fp.ImbalanceReserve(outcomes), bid)
    near(market.p.sel(generator=["RE", "ST1"]), [152.8, 50])
    near(market.reserve_sold.sel(direction="up").sum(), 152.8 - 131)
    near(replay(n, market, outcomes), cost, 0.5)


def two_stage_cost(load, outputs, chances, fleet):
    """Schedule and commit first; then move each unit within its ramp, at each level."""
    model, scheduled, actual = Model(), [], [[] for _ in outputs]
    for cost, capacity, minimum, reach, no_load in fleet:
        on, plan = model.variable(0, 1, no_load, whole=True), model.variable()
        moved = [model.variable(cost=chance * cost) for chance in chances]
        for p in (plan, *moved):
            model.row([(1, p), (-capacity, on)], upper=0)
            model.row([(1, p), (-minimum, on)], lower=0)
        for p, terms in zip(moved, actual, strict=True):
            model.row([(1, p), (-1, plan)], -reach, reach)
            terms.append((1, p))
        scheduled.append((1, plan))
    model.row([*scheduled, (1, model.variable(0, outputs[-1]))], load, load)
    for output, chance, terms in zip(outputs, chances, actual, strict=True):
        wind, shed = model.variable(0, output), model.variable(cost=chance * 2000)
        model.row([*terms, (1, wind), (1, shed)], load, load)
    return model.minimum()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_auction_costs_what_the_stochastic_program_does(seed):
    rng = np.random.default_rng(seed)
    count = rng.integers(2, 7)
    outputs, chances = np.sort(rng.uniform(20, 140, count)), rng.dirichlet(np.ones(count))
    fleet = rng.uniform([10, 40, 0, 2, 0], [90, 70, 25, 30, 300], (5, 5))
    n = one_bus(200, wind=unit(0))
    cost, capacity, minimum, reach, no_load = fleet.T
    n.add(
        "Generator",
        list("abcde"),
        bus="bus",
        committable=True,
        p_nom=capacity,
        p_min_pu=minimum / capacity,
        marginal_cost=cost,
        stand_by_cost=no_load,
        ramp_limit_up=reach / capacity,
        ramp_limit_down=reach / capacity,
    )
    market = clear(n, fp.FlexibilityOptions(levels(wind=outputs), chances, tie_break=0))
    near(market.expected_cost, two_stage_cost(200, outputs, chances, fleet), 1e-3)
