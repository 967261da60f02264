import datetime

import numpy as np
import pytest
from forecasts.made_profiles import FIRST, HOUR, band, forecasts, mixed, noise, profile, table

from flexplugin.errors import FlexpluginWarning, InputError
from flexplugin.inputs.forecasts.days import characteristic_days


def daily(values):
    return table(np.repeat(values, 24))


@pytest.fixture(scope="module")
def source():
    return forecasts(*mixed())


def test_days_split_by_forecast_and_then_by_error():
    # Three kinds of forecast, each on 3 days that fall short and 5 that overshoot.
    forecast = daily(np.repeat([1000, 2000, 3000], 8))
    actual = forecast + daily(np.tile([-52, -50, -48, 46, 48, 50, 52, 54], 3))
    load = profile("load", actual, percentiles=band(forecast, {10: -60, 90: 60}))
    days = characteristic_days(forecasts(load), 6)
    assert [date.day for date in days["date"]] == [2, 6, 10, 14, 18, 22]
    assert days["weight"].tolist() == [3, 5] * 3
    assert days["day_ahead_cluster"].tolist() == [0, 0, 1, 1, 2, 2]
    assert days["real_time_cluster"].tolist() == [0, 1] * 3


def test_days_of_equal_mean_split_by_spread():
    centre = daily(np.full(10, 1000))
    width = np.repeat([10] * 7 + [80] * 3, 24)[:, None, None]
    given = 1000 + width * (band(centre, {10: -1, 90: 1}) - 1000)
    days = characteristic_days(forecasts(profile("load", centre, percentiles=given)), (2, 1))
    assert days["weight"].tolist() == [7, 3]


@pytest.mark.parametrize(("number", "count"), [(1, 1), (7, 7), ((2, 4), 8), (40, 40)])
def test_any_number_of_days_stands_for_all(source, number, count):
    days = characteristic_days(source, number)
    assert days["date"].nunique() == len(days) == count
    assert days["weight"].sum() == 40
    assert all(type(date) is datetime.date for date in days["date"])


@pytest.mark.slow
def test_the_choice_is_repeatable(source):
    assert characteristic_days(source, 6).equals(characteristic_days(forecasts(*mixed()), 6))


@pytest.mark.parametrize(
    ("timezone", "first", "hours"),
    [
        ("America/Chicago", "2021-03-13 06:00", 71),
        ("America/Chicago", "2021-11-06 05:00", 73),
        ("America/Havana", "2021-03-13 05:00", 71),  # the clocks skip midnight
        ("Asia/Kolkata", "2021-03-12 18:30", 72),
    ],
)
def test_only_whole_local_days_count(timezone, first, hours):
    for length, whole in ((hours, 3), (hours - 1, 2)):
        load = profile("load", table(100 + np.arange(length), first=first))
        days = characteristic_days(forecasts(load, timezone=timezone), 1)
        assert days["weight"].tolist() == [whole]


def test_a_certain_net_load_alone_is_enough():
    net_load = daily([10, 11, 12, 50, 51, 52, 53, 54])["c0"].tz_localize("UTC")
    days = characteristic_days(forecasts(), 2, certain_net_load=net_load)
    assert [date.day for date in days["date"]] == [2, 6]
    assert days["weight"].tolist() == [3, 5]


def test_generation_counts_against_a_certain_net_load():
    wind = profile("wind", daily([0, 40, 0, 40]), capacity=50)
    net_load = daily([60, 100, 60, 200])["c0"]
    days = characteristic_days(forecasts(wind), 2, certain_net_load=net_load)
    assert days["weight"].tolist() == [3, 1]


def test_too_few_days_are_all_taken_with_a_warning():
    load = profile("load", table(100 + noise(0, 72)), daily([100, 100, 100]))
    with pytest.warns(FlexpluginWarning, match="only 3"):
        assert characteristic_days(forecasts(load), 6)["weight"].tolist() == [1, 1, 1]


def test_equal_days_are_one_day():
    with pytest.warns(FlexpluginWarning, match="only 1"):
        days = characteristic_days(forecasts(profile("load", daily([0.1] * 9))), 4)
    assert days["weight"].tolist() == [9]


def test_the_net_load_spread_is_that_of_the_joint_error():
    centre = daily(np.full(130, 500))
    source = forecasts(
        profile("load", centre + 30 * noise(0, 3120), centre),
        profile("wind", centre - 300 + 40 * noise(1, 3120), centre - 300, capacity=500),
    )
    net_load = source.net_load(FIRST, FIRST + 48 * HOUR).mean()
    assert net_load[["mean", "deviation"]].tolist() == pytest.approx([300, 50], abs=3)


@pytest.mark.parametrize("number", [0, (3, 0), (1, 2, 3), 2.5])
def test_a_bad_number_is_refused(source, number):
    with pytest.raises(InputError, match="positive whole number"):
        characteristic_days(source, number)


def test_less_than_a_day_is_refused():
    with pytest.raises(InputError, match="no whole day"):
        characteristic_days(forecasts(profile("load", table(np.ones(23)))), 1)
    with pytest.raises(InputError, match="need a series"):
        characteristic_days(forecasts(), 1)
