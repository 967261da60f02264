import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from scipy.stats import norm
from small import OFF, add, one_bus, unit

import flexplugin as fp
from flexplugin.api.checks import prepare
from flexplugin.inputs.timeline.timeline import Timeline
from flexplugin.simulation.checking.calibration import calibration

HOURS = pd.date_range("2030-01-01", periods=24 * 30, freq="h", name="time")
SHAPE = 60 - 20 * np.cos(2 * np.pi * (HOURS.hour.to_numpy() - 3) / 24)


def noise(seed, memory=0.9):
    shocks = np.random.default_rng(seed).standard_normal(len(HOURS))
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], shocks)


def network(**units):
    n = one_bus([50] * len(HOURS), A=unit(10, 200), **units)
    return n, n.loads.index[0]


def findings(study, days=("2030-01-15",)):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            prepare(study, list(days))
        except fp.InputError as error:
            return str(error).split("\n")
    return [str(each.message) for each in caught if each.category is fp.FlexpluginWarning]


def load_study(actual, forecast, **more):
    n, name = network()
    tables = {"actual": actual, "forecast": forecast}
    entry = {role: pd.DataFrame({name: mw}, HOURS) for role, mw in tables.items()}
    return fp.Study(n, series=[{"component": "Load", **entry, **more}])


@pytest.mark.parametrize(("hours", "words"), [(1, "1 h earlier"), (-6, "6 h later")])
def test_a_shifted_forecast_is_found(hours, words):
    truth = SHAPE + 5 * noise(0)
    (doubt,) = findings(load_study(truth + 3 * noise(1) + 4, np.roll(truth, hours)))
    assert f"'load' fits its actuals better {words}" in doubt


@pytest.mark.parametrize("seed", range(3))
def test_a_poor_forecast_that_is_in_time_is_not(seed):
    assert findings(load_study(SHAPE + 12 * noise(seed), SHAPE + 5 * noise(seed + 10))) == []


@pytest.mark.slow
def test_intraday_forecasts_that_cannot_be_right():
    name, actual = network()[1], SHAPE + noise(0)
    for mw, delay, words in ((np.roll(SHAPE, 6), "-1h", "miss by"), (SHAPE, "2h", "none is used")):
        table = pd.DataFrame({name: mw, "issue": HOURS + pd.Timedelta(delay)}, HOURS)
        (doubt,) = findings(load_study(actual, SHAPE, intraday=table))
        assert words in doubt


@pytest.mark.slow
def test_load_in_another_unit():
    assert "looks per unit" in findings(load_study(SHAPE / 100, SHAPE / 100))[0]
    assert "above all the 200 MW" in findings(load_study(SHAPE * 1000, SHAPE * 1000))[0]


def test_islands_with_no_supply():
    n, _ = network()
    names = ["cut", "cut too", "fed", "behind", "empty", "own"]
    n.add("Bus", names)
    n.add("Load", names, bus=names, p_set=[1, 1, 1, 1, 0, 1])
    n.add("Line", ["on", "off"], bus0="cut", bus1=["cut too", "bus"], x=1, active=[True, False])
    n.add("Link", ["to", "from"], bus0=["bus", "behind"], bus1=["fed", "bus"], p_nom=5)
    add(n, "local", bus="own", **unit(10))
    first, second = findings(fp.Study(n))
    assert first.startswith("Load 'cut', 'cut too': the island of bus 'cut', 'cut too' has no")
    assert second.startswith("Load 'behind':")


def test_every_faulty_component_is_named():
    stuck = {f"S{i}": unit(20, **OFF, p_min_pu=0.4, ramp_limit_start_up=0.1) for i in range(7)}
    n, _ = network(**stuck, B=unit(20, p_min_pu=0.9, p_max_pu=0.5), C=unit(20, p_init=500))
    n.add("StorageUnit", "full", bus="bus", p_nom=1, state_of_charge_initial=9)
    study = fp.Study(n)
    errors = findings(study)
    assert [error.split(":")[0] for error in errors] == [
        "Generator 'B'",
        "Generator " + ", ".join(f"'{name}'" for name in stuck),
        "Generator 'C'",
        "StorageUnit 'full'",
    ]
    assert study.network.generators["active"].all()


def test_a_unit_derated_below_its_minimum():
    n, _ = network(B=unit(20, **OFF, p_min_pu=0.6, p_max_pu=0.5))
    assert findings(fp.Study(n)) == [
        "Generator 'B' can never start, as p_max_pu stays below p_min_pu."
    ]


@pytest.mark.slow
def test_history_is_checked_for_every_day_that_needs_it():
    n, name = network()
    actual = pd.DataFrame({name: SHAPE}, HOURS)[: 24 * 16]
    study = fp.Study(n, series=[{"component": "Load", "actual": actual, "forecast": actual + 1}])
    days = ["2030-01-01", "2030-01-08"]  # 11 days lie clear of the first, and 8 of the second
    (error,) = findings(study, days)
    assert "too little history to fit forecast errors for '2030-01-08':" in error
    assert findings(study.replace(cases=["bau"]), days) == []
    assert findings(study.replace(cases=["stochastic"]), days) == [error]


def test_limits_on_size():
    study = fp.Study(network()[0], day_ahead={"horizon": "400d"}, real_time={"lookahead": "99d"})
    assert [error.split(", and")[0] for error in findings(study)] == [
        "day_ahead.horizon has 9,600 hours",
        "real_time.lookahead has 2,376 hours",
    ]
    with pytest.raises(fp.InputError, match="less than or equal to 10000"):
        fp.Study("ercot-like", system={"buses": 10**8})
    with pytest.raises(fp.InputError, match="the limit is 20,000"):
        study.replace(days="0001-01-01/9999-12-31")


@pytest.mark.slow
def test_calibration_shows_a_band_that_is_biased_or_too_narrow():
    """Errors have a deviation of 4 MW. The load's band claims 2; the wind's is 4 MW too high."""
    n, name = network(wind=unit(0))
    errors = {name: 4 * noise(1, 0), "wind": 4 * noise(2, 0)}

    def entry(component, column, centre, deviation):
        band = {f"{column} P{p}": SHAPE + centre + deviation * norm.ppf(p / 100) for p in (10, 90)}
        actual = pd.DataFrame({column: SHAPE + errors[column]}, HOURS)
        return {"component": component, "actual": actual, "forecast": pd.DataFrame(band, HOURS)}

    series = [entry("Load", name, 0, 2), entry("Generator", "wind", 4, 4)]
    study = fp.Study(n, series=series, flexibility={"percentiles": [10, 50, 90]})
    found = calibration(Timeline(study), study.profiles)
    scores = norm.ppf([0.1, 0.5, 0.9])
    for row, column, levels in (("load", name, 2 * scores), ("generation", "wind", 4 + 4 * scores)):
        expected = (errors[column][:, None] < levels).mean(axis=0)
        assert list(found.below.loc[row]) == pytest.approx(expected, abs=0.002)
    net = errors["wind"] - 4 - errors[name]
    assert found.errors.at["net load", "bias"] == pytest.approx(net.mean())
    assert found.errors.at["net load", "rmse"] == pytest.approx(np.sqrt((net**2).mean()))
    assert found.below.at["net load", 50] == pytest.approx((net > 0).mean(), abs=0.03)
