"""What the simulator is allowed to do passes, and a little more does not."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from audit.audited import EVE, Run, by
from small import OFF, hours, one_bus, ramp, strict, two_buses, unit

import flexplugin as fp
from flexplugin.outputs.results.auditor import Auditor

pytestmark = strict
A, B = unit(10), unit(50)


def clean_run(n, folder, step="1h", case="bau", **keys):
    settings = {"cases": [case], "real_time": {"step": step}, "solver": {"gap": 0}}
    run = Run.of(fp.Study(n, **settings | keys), folder)
    assert run.sizes() == {}
    return run


def load_series(forecast, actual):
    tables = {"forecast": forecast, "actual": actual}
    by_hour = {key: pd.DataFrame({"load": mw}, hours(len(mw))) for key, mw in tables.items()}
    return [{"component": "Load", **by_hour}]


def test_a_derate_outranks_the_ramp_only_as_far_as_it_must(tmp_path):
    n = one_bus([100] * 3, A=A | ramp(0.1) | {"p_max_pu": [1, 0.2, 0.2], "p_init": 100}, B=B)
    run = clean_run(n, tmp_path)  # 30, 20, 20
    run.edit("real_time/p", {"time": 0, "generator": "A"}, 27, "bau", EVE)
    assert run.sizes()["real_time.ramp_down", "A"] == pytest.approx(3)


@pytest.mark.slow
def test_a_derate_that_could_have_been_met_in_time_excuses_nothing(tmp_path):
    n = one_bus([100] * 4, A=A | ramp(0.3) | {"p_max_pu": [1, 1, 1, 0.2], "p_init": 100}, B=B)
    run = clean_run(n, tmp_path)  # 100, 80, 50, 20
    run.edit("real_time/p", {"generator": "A"}, [100, 100, 100, 20], "bau", EVE)
    assert run.sizes()["real_time.ramp_down", "A"] == pytest.approx(50)


@pytest.mark.slow
def test_a_unit_that_is_too_high_for_a_derate_may_stop_instead(tmp_path):
    limits = {"committable": True, "p_init": 100, "ramp_limit_shut_down": 0.3}
    a = unit(90, stand_by_cost=1, **limits) | ramp(0.1) | {"p_max_pu": [1, 0.2, 0.2]}
    n = one_bus([100] * 3, A=a, B=B)
    run = clean_run(n, tmp_path)  # 30, then off
    n.generators_t["p_max_pu"]["A"] = 1.0
    run.auditor = Auditor(fp.Study(n, real_time={"step": "1h"}))
    assert run.sizes()["real_time.ramp_down", "A"] == pytest.approx(60)


@pytest.mark.slow
def test_a_unit_is_on_through_an_outage_of_part_of_an_hour_only(tmp_path):
    a = A | ramp(0.1) | {"committable": True, "p_min_pu": 0.4, "min_down_time": 24}
    n = one_bus([100] * 12, "15min", A=a | {"p_max_pu": [1] * 6 + [0, 1] + [0] * 4}, B=B)
    run = clean_run(n, tmp_path, "15min")
    run.edit("real_time/status", {"generator": "A"}, 1, "bau", EVE)
    assert run.sizes()["real_time.status", "A"] == 1


@pytest.mark.slow
def test_an_outage_ends_a_minimum_up_time_but_not_before_it_comes(tmp_path):
    a = A | {"committable": True, "p_min_pu": 0.4, "min_up_time": 6, "p_max_pu": [1, 1, 0, 0]}
    run = clean_run(one_bus([80] * 4, A=a, B=B), tmp_path)
    run.edit("real_time/status", {"time": 1, "generator": "A"}, 0, "bau", EVE)
    assert run.sizes()["real_time.min_up_time", "A"] == 4


@pytest.mark.slow
def test_an_added_unit_may_stop_early_to_rest_before_its_scheduled_start(tmp_path):
    times = {"start_time": 0, "min_up_time": 5, "min_down_time": 6}
    b = B | OFF | times | {"p_min_pu": 0.1, "p_max_pu": [1] * 8 + [0, 1, 1]}
    series = load_series([80] * 9 + [130] * 2, [130] * 7 + [80] * 2 + [130] * 2)
    run = clean_run(one_bus([80] * 11, A=A, B=b), tmp_path, series=series)
    assert xr.load_dataset(run.file("bau", EVE), group="real_time").status[:, 1].sum() == 3 + 2
    run.edit("real_time/status", {"time": 1, "generator": "B"}, 0, "bau", EVE)
    assert run.sizes()["real_time.min_up_time", "B"] == 4


@pytest.mark.slow
def test_a_forecast_frees_a_generator_to_fall_but_not_to_rise(tmp_path):
    wind = pd.DataFrame({"wind": [90.0, 10, 90]}, hours(3))
    series = [{"component": "Generator", "actual": wind, "forecast": wind}]
    run = clean_run(one_bus([100] * 3, wind=unit(0) | ramp(0.2), B=B), tmp_path, series=series)
    run.edit("real_time/p", {"time": 2, "generator": "wind"}, 90, "bau", EVE)
    assert run.sizes()["real_time.ramp_up", "wind"] == pytest.approx(60)


def test_an_overload_passes_as_far_as_it_is_paid_for(tmp_path):
    n = two_buses([50, 50], 10, A=A | {"bus": "far"})
    run = clean_run(n, tmp_path, penalties={"overload": 100})
    run.edit("day_ahead/flow", {"time": 0}, by(1), "bau", EVE)
    assert run.sizes()["day_ahead.branch_limit", "line"] == pytest.approx(41)


@pytest.mark.slow
def test_a_stop_is_sold_only_where_the_study_allows_it(tmp_path):
    coords = {"time": hours(2).values, "percentile": [10, 50, 90], "column": ["load"]}
    forecast = xr.DataArray(np.tile([[0.0], [40], [80]], (2, 1, 1)), coords, list(coords))
    actual = pd.DataFrame({"load": 40.0}, hours(2))
    series = [{"component": "Load", "actual": actual, "forecast": forecast}]
    n = one_bus([40] * 2, A=A | {"committable": True, "p_min_pu": 0.3, "start_time": 0})
    rules = {"percentiles": [10, 50, 90], "fast_stop": True}
    run = clean_run(n, tmp_path, case="fa", series=series, flexibility=rules)
    barred = fp.Study(n, series=series, real_time={"step": "1h"})
    run.auditor = Auditor(barred.replace(flexibility=rules | {"fast_stop": False}))
    assert run.sizes()["day_ahead.headroom", "A"] == pytest.approx(30)


@pytest.mark.slow
@pytest.mark.parametrize(("day", "steps"), [("2030-03-10", 23), ("2030-11-03", 25)])
def test_a_day_has_as_many_hours_as_its_clock_gives_it(tmp_path, day, steps):
    n = one_bus(10, A=A)
    n.loads["p_set"], n.loads_t["p_set"] = 10.0, n.loads_t["p_set"].iloc[:, :0]
    n.set_snapshots(["now"])  # with no dates, any day can be run
    run = clean_run(n, tmp_path, days=[day], timezone="America/Chicago")
    with run.rewriting("bau", day) as groups:
        assert groups["real_time"].sizes["time"] == steps
        groups["real_time"] = groups["real_time"].isel(time=slice(-1))
    assert run.sizes() == {("real_time.complete", "time"): 1}
