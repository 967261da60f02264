"""Scarcity prices against hand calculations from the normal distribution."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.stats import norm
from small import OFF, battery, hours, near, one_bus, ramp, strict, unit
from studies import DAY, run, triangle_study

import flexplugin as fp
from flexplugin.inputs.timeline.timeline import Timeline

pytestmark = strict
A, B = unit(10), unit(50)
LOST = 9000


def curve(mode, **period):
    error = [{"mean": 10, "deviation": 20} | period]
    return {"mode": mode, "minimum_contingency": 20, "error": error}


def lolp(fast, slow=0):
    """Of the hour's two halves."""
    return np.array([norm.sf(fast - 20, 5, 20 / 2**0.5), norm.sf(fast + slow - 20, 10, 20)])


def audited(n, step="1h", case="bau", **keys):
    results = run(n, step, case, **keys)
    assert results.audit().empty
    return results, results.real_time(case, DAY)


@pytest.mark.slow
@pytest.mark.parametrize("step", ["1h", "15min"])
def test_the_adder_is_lost_load_less_the_price_times_its_probability(step):
    _, real = audited(one_bus([160], A=A, B=B), step, scarcity=curve("adder"))
    near(real.lmp, 50 + (LOST - 50) * lolp(40).mean())
    near(real.lolp, lolp(40).mean())
    near(real.p[0], [100, 60])


@pytest.mark.slow
def test_below_the_minimum_contingency_level_the_price_is_that_of_lost_load():
    _, real = audited(one_bus([185], A=A, B=B), scarcity=curve("adder"))
    near(real.lmp, LOST)
    near(real.shed, 0)


@pytest.mark.slow
def test_slow_reserve_counts_in_the_second_half_hour_only():
    spare = unit(500, 30, **OFF, start_time=0.2, start_up_cost=1e5, stand_by_cost=1e3)
    late = spare | {"start_time": 0.8}
    _, real = audited(one_bus([160], A=A, B=B, C=spare, D=late), scarcity=curve("adder"))
    near(real.operating_reserve, [[0, 40, 0, 0], [0, 0, 30, 0]])
    first, second = (LOST - 50) * lolp(40, 30) / 2
    near(real.operating_reserve_price, [first + second, second])


@pytest.mark.slow
def test_fast_reserve_is_limited_by_the_ramp_and_by_stored_energy():
    store = battery(30, 8, p_min_pu=0, marginal_cost=900)
    n = one_bus([110], A=A, B=B | ramp(0.5), store=store)
    _, real = audited(n, scarcity=curve("adder"))
    near(real.operating_reserve.sel(speed="fast"), [0, 25, 8])


@pytest.mark.slow
def test_co_optimised_energy_less_its_cost_is_the_price_of_reserve():
    _, real = audited(one_bus([160], A=A, B=B), scarcity=curve("co-optimised"))
    price = float(real.operating_reserve_price.sel(speed="fast")[0])
    near(real.lmp, 50 + price)
    # A step of the curve is at most 100 / 24 MW wide.
    assert (LOST - 50) * lolp(45).mean() < price < (LOST - 50) * lolp(35).mean()


@pytest.mark.slow
def test_only_co_optimisation_holds_a_cheap_unit_back_and_starts_another():
    fleet = {"A": A | {"p_nom": 200}, "B": B | OFF | {"p_min_pu": 0.1, "start_up_cost": 500}}
    for mode, output in (("adder", [170, 0]), ("co-optimised", [160, 10])):
        near(audited(one_bus([170], **fleet), scarcity=curve(mode))[1].p, output)
    slow_to_ramp = {"A": A | {"p_nom": 200}, "B": B | {"ramp_limit_up": 0.1}}
    real = audited(one_bus([190], **slow_to_ramp), scarcity=curve("co-optimised"))[1]
    assert real.p[0, 1] > 10


@pytest.mark.slow
def test_no_load_is_shed_to_keep_reserve():
    _, real = audited(one_bus([195], A=A, B=B), scarcity=curve("co-optimised"))
    near(real.shed, 0)
    near(real.lmp, LOST, 0.02)


def load_series(forecast, actual):
    """Two half hours."""
    times = hours(2, "30min")
    coords = {"time": times.values, "percentile": [10, 50, 90], "column": ["load"]}
    band = xr.DataArray(np.tile(np.c_[forecast] * 1.0, (2, 1, 1)), coords, list(coords))
    table = pd.DataFrame({"load": actual}, times)
    series = [{"component": "Load", "forecast": band, "actual": table}]
    return {"series": series, "flexibility": {"percentiles": [10, 50, 90]}}


@pytest.mark.slow
def test_reserve_that_is_used_is_bought_back_at_the_real_time_price():
    keys = load_series([140, 150, 160], 160) | {"scarcity": curve("co-optimised")}
    results, real = audited(one_bus([150], A=A, B=B), **keys)
    ahead = results.day_ahead("bau", DAY)
    prices = [float(market.operating_reserve_price[0, 0]) for market in (ahead, real)]
    assert 0 < prices[0] < prices[1]
    cash = results.settlement("bau", DAY).cash.sel(item="operating_reserve")
    earned = 50 * prices[0] - 10 * prices[1]
    near(cash.sel(participant=["A", "B", "load", "operator"]), [0, earned, -earned, 0], 0.01)


@pytest.mark.slow
def test_under_an_adder_only_what_is_held_beyond_the_ancillary_services_is_paid():
    keys = {"scarcity": curve("adder"), "ancillary": {"responsive": 15}}
    results, _ = audited(one_bus([160], A=A, B=B), **keys)
    cash = results.settlement("bau", DAY).cash.sel(item="operating_reserve", participant="B")
    near(cash, (40 - 15) * (LOST - 50) * lolp(40).mean(), 0.01)


@pytest.mark.slow
def test_the_adder_reaches_option_payoffs():
    payoffs = []
    for mode in ("off", "adder"):
        keys = load_series([140, 150, 160], 160) | {"scarcity": curve(mode)}
        results, _ = audited(one_bus([150], A=A, B=B), case="fa", **keys)
        payoffs.append(results.settlement("fa", DAY).cash.loc["load", "option_payoff"])
    bought = results.day_ahead("fa", DAY).option_bought.sel(direction="up").sum()
    assert bought > 1
    near(payoffs, [0, bought * (LOST - 50) * lolp(40).mean()], 0.5)


def test_periods_go_by_local_month_and_hour():
    error = [
        {"months": [12], "hours": [18], "deviation": 1},
        {"months": [12], "hours": [h for h in range(24) if h != 18], "deviation": 2},
        {"months": list(range(1, 12)), "mean": 5, "deviation": 3},
    ]
    keys = {"timezone": "America/Chicago", "scarcity": {"mode": "adder", "error": error}}
    timeline = Timeline(fp.Study(one_bus([50] * 8, A=A), real_time={"step": "1h"}, **keys))
    found = timeline.inputs(timeline.dates()[0], with_levels=False).reserve_error
    near(found["deviation"], [1, 2, 2, 2, 2, 2, 3, 3])
    near(found["mean"], [0] * 6 + [5, 5])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"mode": "adder", "error": [{"months": [1], "deviation": 1}]}, "no period for month 2"),
        ({"mode": "adder", "error": [{"deviation": 1}] * 2}, "two periods for month 1 at hour 0"),
        ({"minimum_contingency": 5}, "set mode"),
        ({"mode": "adder"}, "fitted, which needs"),
    ],
)
def test_a_curve_that_is_not_whole_is_refused(table, message):
    with pytest.raises(fp.InputError, match=message):
        run(one_bus([50], A=A), scarcity=table)


def test_the_fit_recovers_what_an_hour_adds_to_the_error_and_ignores_its_own_week():
    times, rng = hours(24 * 120), np.random.default_rng(1)
    shocks, error = rng.normal(size=len(times)) * np.where(times.hour < 12, 2, 6), [0.0]
    for shock in shocks[1:]:
        error.append(0.9 * error[-1] + shock)
    forecast = pd.DataFrame({"load": 300.0}, times)
    actual = forecast.add(error, axis=0)
    actual.loc["2030-03-01":"2030-03-03"] += 500
    series = [{"component": "Load", "actual": actual, "forecast": forecast}]
    study = fp.Study(one_bus([1], A=A), series=series, scarcity={"mode": "adder"})
    found = Timeline(study).inputs(pd.Timestamp("2030-03-02").date(), with_levels=False)
    deviation = found.reserve_error["deviation"]
    np.testing.assert_allclose(deviation, np.where(deviation.index.hour < 12, 2, 6), rtol=0.12)


@pytest.mark.slow
def test_all_four_cases_run_clean_and_an_adder_changes_no_cost():
    costs = {}
    for mode in ("off", "adder", "co-optimised"):
        study = triangle_study(scarcity={"mode": mode, "minimum_contingency": 20})
        study = study.replace(real_time={"step": "1h"})
        results = fp.simulate(study, cases=["fa"] if mode != "co-optimised" else None, workers=1)
        assert results.audit().empty
        costs[mode] = results.summary().set_index("case").loc["fa"]
    assert costs["adder"].total_cost == pytest.approx(costs["off"].total_cost, abs=1e-6)
    assert costs["adder"].load_payment != pytest.approx(costs["off"].load_payment, abs=1)
