import numpy as np
import pandas as pd
import pytest
from forecasts.made_profiles import FIRST, FIVE_MINUTES, HOUR, forecasts, noise, profile, sun, table
from numpy.testing import assert_allclose, assert_array_equal


def resampled(actual, step, start=FIRST, end=None, **options):
    source = forecasts(profile("p", actual, **options))
    return source.outlook(start, end or source.span[1], step).actual[:, 0]


def test_short_steps_are_averaged():
    assert_allclose(resampled(table(np.arange(24), FIVE_MINUTES), HOUR), [5.5, 17.5])


def test_long_steps_are_held():
    assert_array_equal(resampled(table([3, 7], 3 * HOUR), HOUR), [3, 3, 3, 7, 7, 7])


def test_hours_that_straddle_the_data_take_half_of_each():
    start = FIRST + HOUR / 2
    assert_allclose(resampled(table([10, 20, 60]), HOUR, start, start + 2 * HOUR), [15, 40])


def test_steps_need_not_divide_each_other():
    actual = table([3, 6, 9], pd.Timedelta("10min"))
    assert_allclose(resampled(actual, pd.Timedelta("15min")), [4, 8])


def test_interpolation_recovers_a_steady_ramp():
    fine = resampled(table(100 + 12 * np.arange(5)), FIVE_MINUTES, interpolate=True)
    assert_allclose(fine[12:48], 106.5 + np.arange(36))


@pytest.mark.parametrize("step", [HOUR, 3 * HOUR])
def test_interpolation_keeps_energy_and_bounds(step):
    means = np.clip(50 + 60 * noise(0, 200), 0, 100)[:, 0]
    fine = resampled(table(means, step), FIVE_MINUTES, capacity=100, interpolate=True)
    assert_allclose(fine.reshape(200, -1).mean(axis=1), means, atol=1e-9)
    assert fine.min() >= 0 and fine.max() <= 100


def test_interpolated_solar_rises_from_a_dark_night():
    fine = resampled(table(100 * sun(24)), FIVE_MINUTES, capacity=100, interpolate=True)
    assert not fine[: 7 * 12].any() and not fine[18 * 12 :].any()
    assert np.abs(np.diff(fine)).max() < 26 / 3  # held constant, it would jump by 26


def test_a_certain_negative_load_keeps_its_energy():
    fine = resampled(table([20, -10, 5, 40]), FIVE_MINUTES, interpolate=True)
    assert_allclose(fine.reshape(4, 12).mean(axis=1), [20, -10, 5, 40])


def test_the_window_does_not_change_the_values():
    actual = table(100 + 10 * noise(0, 12))
    whole = resampled(actual, FIVE_MINUTES, interpolate=True)
    start, end = FIRST + 29 * FIVE_MINUTES, FIRST + 6 * HOUR
    assert_array_equal(resampled(actual, FIVE_MINUTES, start, end, interpolate=True), whole[29:72])


def test_interpolation_reads_only_the_neighbouring_intervals():
    before, after = (table([5, 8, 6, last]) for last in (7, 70))
    before, after = (resampled(t, FIVE_MINUTES, interpolate=True) for t in (before, after))
    assert_array_equal(before[:24], after[:24])


def test_less_than_an_hour_of_data_works():
    source = forecasts(profile("p", table([4, 6], FIVE_MINUTES), table([5, 5], FIVE_MINUTES)))
    assert_array_equal(source.outlook(*source.span, FIVE_MINUTES).central, [[5], [5]])
