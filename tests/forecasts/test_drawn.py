import numpy as np
import pandas as pd
import pytest
from forecasts.made_profiles import END, HOUR, START, forecasts, noise, profile, sun, table
from numpy.testing import assert_allclose

from flexplugin.errors import InputError
from flexplugin.inputs.forecasts.drawn import draw_forecast

YEAR = 8760
WIND = table(np.clip(40 + 35 * noise(0, YEAR, 4, 0.98), 0, 100))
SOLAR = table(100 * sun(YEAR) * np.clip(0.8 + 0.2 * noise(1, YEAR, 4, 0.9), 0, 1))
LOAD = table(1000 + 300 * sun(YEAR) + 50 * noise(2, YEAR, 4, 0.98))


def draw(actual, error, capacity=100.0, seed=0, name="wind"):
    return draw_forecast(actual, pd.Series(capacity, actual.columns), error, seed=seed, name=name)


def rmse(forecast, actual):
    return np.sqrt(((forecast - actual).sum(axis=1) ** 2).mean())


@pytest.mark.parametrize("actual", [WIND, SOLAR], ids=["wind", "solar"])
@pytest.mark.parametrize("error", [0.02, 0.15])
def test_the_error_is_as_asked_after_bounding(actual, error):
    forecast = draw(actual, error)
    assert rmse(forecast, actual) == pytest.approx(400 * error, rel=1e-4)
    assert forecast.min().min() >= 0 and forecast.max().max() <= 100


def test_a_load_error_is_relative_to_the_peak():
    peak = LOAD.sum(axis=1).max()
    assert rmse(draw(LOAD, 0.02, np.inf), LOAD) == pytest.approx(0.02 * peak, rel=1e-4)


def test_errors_are_correlated_in_time_and_between_sites():
    error = draw(LOAD, 0.02, np.inf) - LOAD
    assert error["c0"].autocorr(1) == pytest.approx(0.94, abs=0.01)
    assert error["c0"].autocorr(6) == pytest.approx(0.49, abs=0.05)
    assert error["c0"].corr(error["c1"]) == pytest.approx(0.5, abs=0.07)


def test_solar_is_zero_at_night():
    assert not draw(SOLAR, 0.08)[sun(YEAR)[:, 0] == 0].to_numpy().any()


def test_the_seed_and_the_name_fix_the_draw():
    first = draw(WIND, 0.05)
    assert first.equals(draw(WIND, 0.05))
    assert not first.equals(draw(WIND, 0.05, seed=1))
    assert not first.equals(draw(WIND, 0.05, name="offshore"))


@pytest.mark.parametrize(("step", "rows"), [("5min", 9), ("3h", 100)])
def test_the_forecast_is_hourly_at_the_finest(step, rows):
    assert len(draw(table(np.full(100, 50), pd.Timedelta(step)), 0.05)) == rows


def test_the_markets_see_the_whole_drawn_error():
    source = forecasts(profile("solar", SOLAR, capacity=100, error=0.08))
    expected = draw(SOLAR, 0.08, name="solar")[START : END - HOUR]
    assert_allclose(source.outlook(START, END, HOUR).central, expected)


@pytest.mark.parametrize(("error", "message"), [(6.4, "fraction"), (0.9, "as large as")])
def test_an_impossible_error_is_refused(error, message):
    with pytest.raises(InputError, match=message):
        draw(SOLAR, error)
