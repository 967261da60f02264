from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from forecasts.made_profiles import DAY, FIRST, HOUR, band, forecasts, profile, table
from numpy.testing import assert_allclose

from flexplugin.errors import FlexpluginWarning, InputError

MW = table(np.tile([10, 20], (6, 1)))
WIND = profile("wind", MW, MW, capacity=50)
FAULTS = {
    "equal steps, but 2021-01-01 01:00:00": {"actual": MW.drop(MW.index[2])},
    "must rise": {"forecast": MW[::-1]},
    "without a time zone": {"actual": MW.tz_localize("UTC")},
    "are empty": {"forecast": MW[:0]},
    "no value for 'c1'": {"forecast": MW.where(MW < 15)},
    "not all numbers": {"actual": MW.assign(c1="many")},
    "differ in the columns 'c1'": {"forecast": MW[["c0"]]},
    "repeat the columns 'c0'": {"actual": MW[["c0", "c0"]]},
    "'c1' in 'wind' is 60 MW": {"actual": 3 * MW},
    "'c0' in 'wind' is -5 MW": {"actual": MW - 15},
    "capacity of zero or more for 'c1'": {"capacity": pd.Series({"c0": 50.0})},
    "no column for 'wind c0 0'": {"members": WIND.members.assign(column=["east", "c1"])},
    "no component takes the columns 'c1'": {"members": WIND.members[:1]},
    "'wind c1 0' must have a share": {"members": WIND.members.assign(share=[1, np.nan])},
    "both a forecast and an error": {"error": 0.05},
    "share no time": {"forecast": MW.shift(freq=DAY)},
    "look like fractions": {"percentiles": band(MW, {0.1: -1, 0.9: 1})},
    "lie in 0..100": {"percentiles": band(MW, {10: -1, 190: 1})},
    "at least two": {"percentiles": band(MW, {50: 0})},
    "labelled dimensions": {"percentiles": band(MW, {10: -1, 90: 1}).rename(column="site")},
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_faulty_profile_is_refused_by_name(message):
    with pytest.raises(InputError, match=message) as refusal:
        forecasts(replace(WIND, **FAULTS[message]))
    assert "'wind'" in str(refusal.value)


def test_a_component_has_only_one_series():
    with pytest.raises(InputError, match="repeated in 'wind', 'gusts'"):
        forecasts(WIND, replace(WIND, name="gusts"))


@pytest.mark.parametrize("percentiles", [(), (50, 10), (10, 10), (0, 50), (50, 100)])
def test_bad_percentiles_are_refused(percentiles):
    with pytest.raises(InputError, match="must ascend"):
        forecasts(percentiles=percentiles)


def test_an_unknown_time_zone_is_refused():
    with pytest.raises(InputError, match="'Texas' is not a time zone"):
        forecasts(timezone="Texas")


@pytest.mark.parametrize(("hours", "message"), [(7, "cover"), (1.5, "whole"), (0, "positive")])
def test_a_bad_window_is_refused(hours, message):
    with pytest.raises(InputError, match=message):
        forecasts(WIND).outlook(FIRST, FIRST + hours * HOUR, HOUR)


def test_every_uncertain_member_needs_a_pool():
    with pytest.raises(InputError, match="No pool is given for 'wind c1 0'"):
        forecasts(WIND).levels(FIRST, FIRST + HOUR, pd.Series(["west"]))


def central(source):
    return forecasts(source).outlook(FIRST, FIRST + HOUR, HOUR).central[0]


def test_columns_are_matched_by_name():
    assert_allclose(central(replace(WIND, forecast=MW[["c1", "c0"]])), [10, 20])
    given = band(MW[["c1", "c0"]], {90: 1, 10: -1}).transpose()
    assert_allclose(central(replace(WIND, forecast=None, percentiles=given)), [10, 20])


def test_a_forecast_above_capacity_is_clipped_with_a_warning():
    with pytest.warns(FlexpluginWarning, match="10 MW for 'c1'"):
        assert_allclose(central(replace(WIND, forecast=3 * MW)), [30, 50])


def test_crossing_percentiles_are_sorted_with_a_warning():
    with pytest.warns(FlexpluginWarning, match="cross, by up to 4 MW"):
        assert_allclose(central(replace(WIND, percentiles=band(MW, {10: 2, 90: -2}))), [10, 20])
