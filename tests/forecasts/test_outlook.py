import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from forecasts.made_profiles import (
    DAY,
    END,
    FIRST,
    FIVE_MINUTES,
    HOUR,
    START,
    band,
    forecasts,
    mixed,
    noise,
    one_pool,
    profile,
    table,
)
from numpy.testing import assert_allclose, assert_array_equal

from flexplugin.errors import InputError

HOURS = 24 * 130


def test_columns_are_shared_out_to_components():
    source = forecasts(
        profile("load", table([[100, 40]]), split=(0.75, 0.25)),
        profile("wind", table([30]), table([20]), capacity=50),
    )
    outlook = source.outlook(FIRST, FIRST + HOUR, HOUR)
    assert_allclose(outlook.actual @ outlook.load_shares, [[75, 25, 30, 10]])
    assert_allclose(outlook.central @ outlook.generator_shares, [[20]])
    assert list(outlook.generators) == ["wind c0 0"]
    assert source.members["uncertain"].tolist() == [False] * 4 + [True]


def test_the_span_is_where_all_series_overlap():
    source = forecasts(profile("p", table(np.ones(10)), table(np.ones(20), first=FIRST + 2 * HOUR)))
    assert source.span == (FIRST + 2 * HOUR, FIRST + 10 * HOUR)


def test_no_profiles_give_empty_answers():
    source = forecasts()
    assert source.span is None and source.members.empty
    assert source.outlook(START, END, HOUR).update(0, 3).shape == (3, 0)
    assert source.levels(START, END, one_pool(source)).levels.shape == (36, 9, 0)


def test_a_bias_by_hour_and_level_is_removed():
    forecast = 1000 + 100 * noise(0, HOURS)
    expected = 0.8 * forecast + 150 + 5 * (np.arange(HOURS) % 24)[:, None]
    source = forecasts(profile("load", table(expected + 5 * noise(1, HOURS)), table(forecast)))
    central = source.outlook(START, END, HOUR).central
    assert np.abs(central - expected[480:516]).mean() < 1.5


@pytest.mark.parametrize("memory", [0.5, 0.9])
def test_the_update_fades_as_past_errors_did(memory):
    actual = 1000 + 20 * noise(0, HOURS, memory=memory)
    actual[480] = 1100
    source = forecasts(profile("load", table(actual), table(np.full(HOURS, 1000))))
    outlook = source.outlook(START, END, HOUR)
    moved = (outlook.update(0, 5) - outlook.central[:5])[:, 0]
    assert_allclose(moved / moved[0], memory ** np.arange(5), atol=0.06)


def test_little_history_gives_the_raw_forecast_and_no_levels():
    source = forecasts(profile("load", table(np.full(72, 200)), table(np.full(72, 100))))
    outlook = source.outlook(FIRST, FIRST + DAY, HOUR)
    assert_array_equal(outlook.central, 100)
    assert_allclose(outlook.update(0, 7)[[0, 1, 6], 0], [200, 194, 149])
    with pytest.raises(InputError, match=r"'load' has too little history.*Give percentiles"):
        source.levels(FIRST, FIRST + DAY, one_pool(source))


def test_a_ramp_that_the_hourly_forecast_foretells_is_no_error():
    load = 1000 + 10.0 * np.arange(12 * 72)
    source = forecasts(
        profile("load", table(load, FIVE_MINUTES), table(load.reshape(-1, 12).mean(1)))
    )
    outlook = source.outlook(FIRST + DAY, FIRST + 2 * DAY, FIVE_MINUTES)
    assert_allclose(outlook.update(12, 48), outlook.actual[12:48])


def test_a_forecast_keeps_its_stairs_where_the_actuals_have_them():
    load = 1000 + 120.0 * np.arange(72)
    source = forecasts(profile("load", table(load.repeat(12), FIVE_MINUTES), table(load)))
    outlook = source.outlook(FIRST + DAY, FIRST + 2 * DAY, FIVE_MINUTES)
    assert_allclose(outlook.central, outlook.actual)


def test_updates_begin_at_the_actual_and_keep_to_bounds_and_nights():
    outlook = forecasts(*mixed()[2:4]).outlook(START, END, FIVE_MINUTES)
    night = (outlook.times.hour < 7) | (outlook.times.hour >= 18)
    for now in range(0, 432, 7):
        update = outlook.update(now, 432)
        assert_array_equal(update[0], outlook.actual[now])
        assert update.min() >= 0 and np.all(update <= [100, 100, 100, 60, 60])
        assert not update[night[now:], 3:].any()


def test_wind_forecast_at_zero_is_not_taken_for_night():
    forecast = np.r_[np.zeros(6), np.full(66, 50)]
    source = forecasts(profile("wind", table(np.full(72, 50)), table(forecast), capacity=100))
    assert source.outlook(FIRST, FIRST + DAY, HOUR).update(0, 2)[1, 0] == pytest.approx(47)


def test_a_perfect_outlook_sees_the_actuals():
    outlook = forecasts(*mixed()).outlook(START, END, FIVE_MINUTES, perfect=True)
    assert_array_equal(outlook.central, outlook.actual)
    assert_array_equal(outlook.update(100, 140), outlook.actual[100:140])


@pytest.mark.parametrize("kind", ["forecast", "percentiles", "error"])
@pytest.mark.parametrize("step", [FIVE_MINUTES, HOUR, 3 * HOUR])
def test_a_forecast_equal_to_the_actual_is_perfect(kind, step):
    actual = table(np.clip(50 + 40 * noise(0, 40 * DAY // step, 2, 0.9), 0, 100), step)
    given = {"forecast": actual, "percentiles": band(actual, {10: 0, 50: 0, 90: 0}), "error": 0}
    source = forecasts(profile("p", actual, capacity=100, interpolate=True, **{kind: given[kind]}))
    for asked in (FIVE_MINUTES, HOUR):
        outlook = source.outlook(START, END, asked)
        assert_array_equal(outlook.central, outlook.actual)
        assert_array_equal(outlook.update(5, 30), outlook.actual[5:30])
    pooled = source.levels(START, END, one_pool(source))
    assert not np.ptp(pooled.levels, axis=1).any()
    assert_allclose(pooled.shares.sum(axis=1), 1)


def halved(profiles, start, end):
    """The same forecasts, with the uncertain actuals halved from `start` to `end`."""
    times = profiles[0].actual.index
    factor = np.where((times >= start) & (times < end), 0.5, 1)[:, None]
    return [replace(p, actual=p.actual * factor) if p.uncertain else p for p in profiles]


def test_nothing_sees_later_actuals():
    profiles = mixed(interpolate=False)
    sources = forecasts(*profiles), forecasts(*halved(profiles, START + 10 * HOUR, END + 3 * DAY))
    before, after = (source.outlook(START, END, FIVE_MINUTES) for source in sources)
    assert_array_equal(before.central, after.central)
    for now in range(120):
        assert_array_equal(before.update(now, 432), after.update(now, 432))
    assert not np.allclose(before.update(120, 432)[1], after.update(120, 432)[1])
    before, after = (source.levels(START, END, one_pool(source)) for source in sources)
    assert_array_equal(before.levels, after.levels)
    assert_array_equal(before.shares, after.shares)


@pytest.mark.parametrize(("days", "seen"), [(3, False), (4, True)])
def test_fits_leave_out_the_three_days_before(days, seen):
    profiles = mixed(interpolate=False)
    sources = forecasts(*profiles), forecasts(*halved(profiles, START - days * DAY, START))
    before, after = (source.outlook(START, END, HOUR).central for source in sources)
    assert np.array_equal(before, after) != seen


def test_times_with_a_zone_are_converted():
    local = (time.tz_localize("UTC").tz_convert("Asia/Tokyo") for time in (START, END))
    assert (
        forecasts().outlook(*local, HOUR).times.equals(pd.date_range(START, periods=36, freq="h"))
    )


def test_an_outlook_survives_pickling():
    outlook = forecasts(*mixed()).outlook(START, END, HOUR)
    assert_array_equal(pickle.loads(pickle.dumps(outlook)).update(3, 9), outlook.update(3, 9))
