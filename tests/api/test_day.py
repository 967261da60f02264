"""`study.day` against the simulator's own day-ahead market, and against the series."""

import pandas as pd
import pytest
from small import near
from studies import DAY, triangle, triangle_study, weather

import flexplugin as fp
from flexplugin.inputs.readers.system import System
from flexplugin.inputs.systems import catalog

FORECAST, ACTUAL = weather()
NET = pd.Series({"city": -1, "port": -1, "wind": 1})


@pytest.fixture(scope="module")
def study():
    return triangle_study(
        FORECAST,
        ACTUAL,
        day_ahead={"horizon": "24h"},
        flexibility={"percentiles": [10, 50, 90], "pools": "carrier", "strike_tolerance": 0},
        ancillary={"responsive": 20},
        solver={"gap": 0},
    )


@pytest.mark.slow
def test_clearing_a_day_gives_the_simulators_objective(study):
    """The first day has no warm-up. Slow starts and the wind's ramp limit must count alike."""
    study = study.replace(real_time={"step": "1h", "lookahead": "0h", "fast_start_time": "0h"})
    study.network.generators.loc["wind", "ramp_limit_down"] = 0.01
    study.network.generators.loc[["coal", "cc1", "cc2"], "must_run"] = True  # quick to prove
    results = fp.simulate(study, days=[DAY], cases=["bau", "reserve", "fa"], workers=1, audit=False)
    day = study.day(DAY)
    buyers = {"probabilities": day.probabilities, "members": day.members, "shares": day.shares}
    products = {
        "bau": [],
        "reserve": [fp.ImbalanceReserve(day.levels, **buyers)],
        "fa": [fp.FlexibilityOptions(day.levels, **buyers)],
    }
    for case, own in products.items():
        market = fp.clear(day.network, fp.AncillaryServices(responsive=20), *own, solver={"gap": 0})
        near(market["objective"], results.day_ahead(case, DAY)["objective"], 0.01)


@pytest.mark.slow
def test_the_actuals_and_levels_of_a_short_local_day(study):
    forecast, actual = (table.shift(59, "D") for table in (FORECAST, ACTUAL))
    series = [
        {"component": "Load", "actual": actual[["city"]], "forecast": forecast[["city"]]},
        {"component": "Generator", "actual": actual[["wind"]], "error": 0.1},
    ]
    series = [entry | {"timezone": "UTC"} for entry in series]
    day = study.replace(timezone="America/Chicago", series=series).day("2030-03-10")
    hours = pd.date_range("2030-03-10 06:00", periods=23, freq="h")
    assert list(day.network.snapshots) == list(day.levels.snapshot.values) == list(hours)
    assert day.members == {"load": ["city"], "wind": ["wind"]}
    near(day.actual, (actual * NET).resample("h").mean().loc[hours, ["city", "wind"]])
    assert repr(day) == "<Day 2030-03-10: 23 hours from 2030-03-10 06:00:00 UTC>"


@pytest.mark.slow
def test_a_window_begins_with_the_actuals_and_counts_in_its_own_steps(study):
    day, at = study.day("2030-01-05"), "2030-01-05 10:30"
    n = day.window("2h", "15min", at=at)
    assert len(n.snapshots) == 8 and n.snapshots[0] == pd.Timestamp(at)
    near(n.loads_t.p_set.iloc[0], ACTUAL.loc[at, ["city", "port"]])
    near(n.generators_t.p_max_pu["wind"].iloc[0] * 150, ACTUAL.loc[at, "wind"])
    near(n.generators.loc["coal", ["min_up_time", "ramp_limit_up"]].astype(float), [20, 0.1])
    for call, message in (
        (lambda: day.window("1h", "10min"), "step must be one or more"),
        (lambda: day.window("1h", at="2030-01-06"), "does not begin a step of the day"),
        (lambda: study.day("2030-01-01/2030-01-02"), "Give one date"),
        (lambda: study.day("2031-01-01"), "outside the data"),
    ):
        with pytest.raises(fp.InputError, match=message):
            call()


@pytest.mark.slow
def test_a_certain_study_has_a_network_but_no_levels():
    day = fp.Study(triangle(), series=[{"component": "Load", "actual": ACTUAL[["city"]]}]).day(DAY)
    near(day.network.loads_t.p_set["city"], ACTUAL.loc[DAY, "city"].resample("h").mean())
    with pytest.raises(fp.InputError, match="has no levels"):
        _ = day.levels


@pytest.mark.slow
def test_a_load_with_a_generators_name():
    n = triangle()
    n.add("Load", "wind", bus="bus", p_set=150)
    load = ACTUAL[["city"]].set_axis(["wind"], axis=1)
    tables = {"Load": load, "Generator": ACTUAL[["wind"]]}
    series = [{"component": kind, "actual": mw, "error": 0.05} for kind, mw in tables.items()]
    day = fp.Study(n, series=series).day(DAY)
    assert day.members == {"system": ["Load wind", "wind"]}
    assert list(day.network.loads_t.p_set) == ["Load wind"]
    assert list(day.network.generators_t.p_max_pu) == ["wind"]


@pytest.mark.slow
def test_net_load(study):
    table = study.net_load()
    near(table["actual"], -(ACTUAL @ NET).resample("h").mean())
    assert abs(table["forecast"] + FORECAST @ NET).mean() < 10  # corrected for its bias
    assert table["date"].nunique() == 21


@pytest.mark.slow
def test_a_closed_farm_and_a_removed_load_leave_the_rest_to_clear(study, monkeypatch):
    system = System(study.replace().network, study.profiles)
    monkeypatch.setattr(catalog, "build", lambda name, parameters: system)
    built_in = fp.Study("ercot-like")
    built_in.network.generators.loc["wind", "p_nom"] = 0
    built_in.network.remove("Load", "port")
    day = built_in.replace(network=built_in.network).day(DAY)
    near(day.actual["system"], -ACTUAL.loc[DAY, "city"].resample("h").mean())
    near(day.network.generators_t.p_max_pu["wind"], 0)
    assert day.levels.notnull().all() and day.members == {"system": ["city", "wind"]}
