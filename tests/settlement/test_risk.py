"""Draws, and the statistics taken over them."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats
from small import near, one_bus, unit
from studies import DAY, triangle_study, weather

import flexplugin as fp
from flexplugin.inputs.timeline.timeline import Timeline
from flexplugin.outputs.results.comparison import paired
from flexplugin.outputs.results.money import risk_table

DRAWS = 6


def windy(**keys):
    """Wind is normal around 50 MW, with a deviation of 10. The unit at 20 or at 60 is marginal."""
    times = pd.date_range(DAY, periods=24, freq="h", name="time")
    percentiles = [2.5, 50, 97.5]
    values = np.tile(stats.norm(50, 10).ppf(np.array(percentiles) / 100)[:, None], (24, 1, 1))
    coords = {"time": times, "percentile": percentiles, "column": ["wind"]}
    series = {
        "component": "Generator",
        "forecast": xr.DataArray(values, coords, list(coords)),
        "actual": pd.DataFrame({"wind": 30.0}, times),
    }
    network = one_bus(150, wind=unit(0), A=unit(20), B=unit(60, strike_up=50))
    return fp.Study(network, series=[series], real_time={"step": "1h"}, **keys)


@pytest.fixture(scope="module")
def results():
    return fp.simulate(windy(), cases=["perfect", "bau", "fa"], draws=DRAWS, workers=1)


def paths(study, day, count):
    draw = Timeline(study).draws(pd.Timestamp(day).date())
    return np.array([draw(number) for number in range(count)])


@pytest.mark.slow
def test_each_case_meets_the_same_draws_and_pays_their_merit_order_cost(results):
    left = 150 - paths(windy(), DAY, DRAWS)[:, :, 0]
    cost = (20 * left + 40 * (left - 100).clip(0)).sum(axis=1)
    for case in results.cases:
        draws = results.draws(case, DAY)
        near(draws.total_cost, cost)
        near(draws.profit.sum("participant"), -cost)
    near(results.compare().mean_cost, [cost.mean()] * 3)
    near(results.summary().total_cost, [24 * (2000 + 20 * 60)] * 3)


@pytest.mark.slow
def test_the_market_is_cleared_once_but_for_perfect_foresight(results):
    """With no commitment, B earns nothing unless it buys back what the one market scheduled."""
    wind = paths(windy(), DAY, DRAWS)[:, :, 0]
    price, market = np.where(wind < 50, 60, 20), results.day_ahead("bau", DAY)
    sold, lmp = market.p.sel(generator="wind").values, market.lmp.values[:, 0]
    profit = {
        case: results.draws(case, DAY).profit.sel(participant="wind") for case in results.cases
    }
    near(profit["bau"], sold @ lmp + ((wind - sold) * price).sum(axis=1))
    near(profit["perfect"], (wind * price).sum(axis=1))


@pytest.mark.slow
def test_risk_is_that_of_the_stored_draws(results):
    draws = results.draws("fa", DAY).sel(participant="wind")
    risk = results.risk("participant").loc["fa", "wind"]
    for suffix, profit in (
        ("", draws.profit),
        ("_without_options", draws.profit - draws.option_cash),
    ):
        expected = [profit.mean(), profit.std(ddof=1), profit.min()]
        near(risk[[name + suffix for name in ("mean", "std", "worst_5")]], expected)
    assert abs(risk["std"] - risk["std_without_options"]) > 1


@pytest.mark.slow
def test_cash_by_carrier_adds_up_the_participants(results):
    cash = results.settlement("fa", DAY).cash.sel(participant=["wind", "A", "B"])
    table = results.cash().loc["fa", "other"]
    near(table[cash["item"].values], cash.sum("participant"))
    near(results.cash("participant").profit.groupby("case").sum(), -results.summary().total_cost)


@pytest.mark.slow
def test_given_percentiles_are_drawn_with_their_spread_and_persist():
    wind = paths(windy(), DAY, 1000)[:, :, 0]
    near(wind.mean(axis=0), np.full(24, 50), 1.2)
    near(wind.std(axis=0), np.full(24, 10), 0.8)
    near(np.corrcoef(wind[:, 5], wind[:, 6])[0, 1], 0.94, 0.02)
    assert not np.allclose(wind[:3], paths(windy(seed=1), DAY, 3)[:, :, 0])


@pytest.mark.slow
def test_fitted_draws_agree_with_the_levels_that_the_products_hedge():
    study, day = triangle_study(), pd.Timestamp("2030-01-11").date()
    inputs = Timeline(study).inputs(day, with_levels=True)
    net = (paths(study, day, 300)[:, :96] @ [-1, -1, 1]).reshape(-1, 24, 4).mean(axis=2)
    levels = inputs.levels.levels[:, :, 0]
    near([(net < levels[:, level]).mean() for level in (2, 4, 6)], [0.2, 0.5, 0.8], 0.08)


@pytest.mark.slow
def test_draws_use_no_error_of_the_day_itself():
    forecast, actual = weather()
    other = actual.mask((actual.index.day == 11)[:, None] & np.ones(3, bool), actual / 2)
    day = pd.Timestamp("2030-01-11").date()
    near(*(paths(triangle_study(forecast, each), day, 2) for each in (actual, other)), 0)


def test_one_days_interval_is_the_paired_t_interval():
    bau, fa = np.random.default_rng(0).normal(100, 10, (2, 8))
    found = paired({"bau": [bau], "fa": [fa]}, np.array([3.0]), "bau", 0.9)
    interval = stats.ttest_rel(3 * bau, 3 * fa).confidence_interval(0.9)
    near(found.loc["fa"], [3 * fa.mean(), 3 * (bau - fa).mean(), *interval])
    near(found.loc["bau"], [3 * bau.mean(), 0, 0, 0])


def test_two_days_interval_is_welchs():
    first, second = np.random.default_rng(0).normal([[5], [9]], [[1], [4]], (2, 7))
    costs = {"bau": [first, second], "fa": [0 * first, 0 * second]}
    found = paired(costs, np.array([2.0, 1.0]), "bau", 0.95).loc["fa"]
    interval = stats.ttest_ind(2 * first, -second, equal_var=False).confidence_interval()
    near(found[["saving_low", "saving_high"]], interval)


def test_risk_over_days_weights_them_and_over_draws_leaves_the_seasons_out():
    who = xr.Dataset({"carrier": ("participant", ["gas"])})

    def day(profit):
        dims = ("draw", "participant")[-np.ndim(profit) :]
        return xr.Dataset({"profit": (dims, profit), "option_cash": (dims, 0 * np.array(profit))})

    days = risk_table([(2, day([0.0])), (98, day([100.0]))], who, "carrier")
    near(days.iloc[0, :3], [98, 14, 60])
    draws = risk_table([(1, day([[-1.0], [1]])), (1, day([[99.0], [101]]))], who, "carrier")
    near(draws.iloc[0, :3], [50, np.sqrt(2), 49])


@pytest.mark.slow
def test_what_cannot_be_answered_is_refused(results):
    for call, cause in (
        (lambda: results.risk("zone"), "by must be"),
        (lambda: results.risk(over="hours"), "over must be"),
        (lambda: results.compare("reserve"), "baseline 'reserve'"),
        (lambda: results.compare(confidence=95), "between 0 and 1"),
        (lambda: fp.simulate(windy(), draws=-1), "draws must be"),
        (lambda: fp.simulate(windy(), cases=["bau"]).risk(over="draws"), "no draws"),
    ):
        with pytest.raises(fp.InputError, match=cause):
            call()
