"""Legal input at the edges of what the simulator takes. The answers are worked by hand."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from small import OFF, hours, near, one_bus, ramp, strict, two_buses, unit
from studies import DAY, real_time, run

import flexplugin as fp

pytestmark = strict
A, B = unit(10), unit(50)


def output(result, name):
    return result.p.sel(generator=name)


def load_series(forecast, actual):
    tables = {"forecast": forecast, "actual": actual}
    by_hour = {key: pd.DataFrame({"load": mw}, hours(len(mw))) for key, mw in tables.items()}
    return [{"component": "Load", **by_hour}]


@pytest.mark.slow
def test_a_derate_that_the_last_market_did_not_see_outranks_the_ramp():
    n = one_bus([100] * 27, A=A | ramp(0.1) | {"p_max_pu": [1] * 25 + [0.2] * 2}, B=B)
    results = run(n, days=[DAY, "2030-01-02"], day_ahead={"horizon": "24h"})
    result = results.real_time("bau", "2030-01-02")
    near(result.initial_p.sel(generator="A"), 100)
    near(output(result, "A"), [30, 20, 20])


@pytest.mark.slow
@pytest.mark.parametrize(("snapshot", "step"), [("h", "15min"), ("4h", "1h")])
def test_bounds_that_jump_between_snapshots_outrank_the_ramp(snapshot, step):
    # A snapshot's ramp of 30 MW reaches the next bounds, but a quarter of it does not.
    bounds = {"p_max_pu": [0.8, 0.5, 0.8], "p_min_pu": [0.7, 0.5, 0.7]}
    n = one_bus([100] * 3, snapshot, A=A | ramp(0.3) | bounds, B=B)
    n.snapshot_weightings.loc[:] = 4 * pd.Timedelta(step) / pd.Timedelta("1h")
    near(output(real_time(n, step), "A"), [80, 80, 77.5, 70, 50, 50, 50, 50, 70, 77.5, 80, 80])


@pytest.mark.parametrize("start_time", [np.inf, 0])
def test_an_outage_within_a_scheduled_hour(start_time):
    limits = {"committable": True, "p_min_pu": 0.4, "min_down_time": 24, "start_time": start_time}
    a = A | ramp(0.1) | limits | {"p_max_pu": [1] * 6 + [0, 1]}
    result = real_time(one_bus([100] * 8, "15min", A=a, B=B), "15min")
    near(output(result, "A"), [90, 80, 70, 60, 50, 40, 0, 40])


@pytest.mark.slow
def test_an_outage_ends_a_minimum_up_time():
    times = {"min_up_time": 6, "min_down_time": 3, "up_time_before": 1}
    a = A | times | {"committable": True, "p_min_pu": 0.4, "p_max_pu": [1, 0, 1, 1, 1, 1]}
    near(output(real_time(one_bus([80] * 6, A=a, B=B)), "A"), [80, 0, 0, 0, 80, 80])


@pytest.mark.slow
def test_an_added_unit_rests_in_time_for_its_scheduled_start_after_an_outage():
    fast = {"start_time": 0, "p_min_pu": 0.1, "min_down_time": 6, "p_max_pu": [1] * 8 + [0, 1, 1]}
    series = load_series([80] * 9 + [130] * 2, [130] * 7 + [80] * 2 + [130] * 2)
    result = real_time(one_bus([80] * 11, A=A, B=B | OFF | fast), series=series)
    near(output(result, "B"), [30] * 3 + [0] * 6 + [30] * 2)


@pytest.mark.slow
def test_a_fast_unit_starts_though_its_notice_is_as_long_as_the_commitment_horizon():
    n = one_bus([80] * 4, A=A, B=B | OFF | {"start_time": 1, "p_min_pu": 0.1})
    series = load_series([80] * 4, [130] * 4)
    result = real_time(n, series=series, real_time={"commitment_horizon": "1h"})
    near(output(result, "B"), [0, 30, 30, 30])


@pytest.mark.slow
def test_a_blackout_after_the_load_has_moved_within_the_hour():
    n = two_buses([50, 0], 10, A=A | {"bus": "far", "p_max_pu": [1, 0]})
    n.add("Load", "near", bus="far", p_set=50)
    forecast = pd.DataFrame({"load": 50.0}, hours(4, "30min"))
    actual = forecast.assign(load=[50.0, 20, 20, 20])
    series = [{"component": "Load", "actual": actual, "forecast": forecast}]
    near(real_time(n, "30min", series=series).shed.sum("bus"), [40, 10, 70, 70])


@pytest.mark.slow
def test_the_series_of_an_inactive_component_goes_to_no_other():
    n = one_bus([50, 50], retired=unit(0, active=False), wind=unit(0), A=A)
    n.add("Load", "closed", bus="bus", active=False)
    supply = pd.DataFrame({"retired": 20.0, "wind": 5.0}, hours(2))
    series = [
        {"component": "Generator", "actual": supply, "forecast": supply},
        {"component": "Load", "actual": pd.DataFrame({"closed": 7.0}, hours(2))},
    ]
    near(real_time(n, series=series).p, [[5, 45], [5, 45]])


@pytest.mark.slow
def test_a_day_with_less_than_an_hour_of_data_trades_no_product():
    # Midnight in Kolkata is 18:30 UTC, and the data end at 19:00.
    actual = pd.DataFrame({"load": 80.0}, hours(19))
    coords = {"time": actual.index.values, "percentile": [10, 50, 90], "column": ["load"]}
    forecast = xr.DataArray(np.tile([[70.0], [80], [90]], (19, 1, 1)), coords, list(coords))
    series = [{"component": "Load", "actual": actual, "forecast": forecast, "timezone": "UTC"}]
    n = one_bus([80] * 19, A=A)
    results = run(n, "30min", "fa", ["2030-01-02"], timezone="Asia/Kolkata", series=series)
    near(results.summary().total_cost, 400)


@pytest.mark.parametrize("day", ["3030-01-01", "0230-01-01", "9999-12-31"])
def test_a_slip_in_the_year_is_bad_input(day):
    with pytest.raises(fp.InputError, match=day):
        run(one_bus([10, 20], A=A), days=[day])


def test_characteristic_days_of_half_an_hour_are_refused():
    with pytest.raises(fp.InputError, match="whole days"):
        fp.characteristic_days(fp.Study(one_bus([10, 20], "15min", A=A)))


def whole_day():
    return fp.Study(one_bus([10] * 24, A=A), real_time={"step": "1h"}, cases=["perfect", "bau"])


def test_another_programs_run_json_does_not_make_a_folder_ours(tmp_path):
    (tmp_path / "run.json").write_text('{"mine": 1}')
    (tmp_path / "inputs").mkdir()
    (tmp_path / "inputs" / "load.csv").write_text("kept")
    with pytest.raises(fp.InputError, match="not from flexplugin"):
        fp.simulate(whole_day(), out=tmp_path, overwrite=True)
    assert (tmp_path / "inputs" / "load.csv").read_text() == "kept"


@pytest.mark.slow
def test_a_unit_that_begins_the_warm_up_off_has_no_stop_to_put_off():
    idle = unit(90, committable=True, p_min_pu=0.5)
    n = one_bus([50] * 26, A=A | ramp(0.1), one=idle, two=idle, three=idle)
    result = real_time(n, "15min", days=["2030-01-02"])
    assert np.isinf(result.initial_hours.sel(generator=["one", "two", "three"])).all()
