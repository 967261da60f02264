"""The shipped studies, against published totals and an outside conversion of the same tables."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from flexplugin.inputs.study.study import Study

NETWORKS = Path(__file__).parents[2] / "networks"


def data(name):
    folder = os.environ.get("FLEXPLUGIN_DATA")
    if not folder or not Path(folder, name).exists():
        pytest.skip(f"set FLEXPLUGIN_DATA to a folder that holds {name}")
    return Path(folder, name)


@pytest.mark.slow
def test_texas7k():
    data("texas7k")
    study = Study.from_file(NETWORKS / "texas7k")
    network, units = study.network, study.network.generators
    assert (len(network.buses), len(network.lines)) == (6717, 9140)
    assert (len(units), len(network.storage_units), units["committable"].sum()) == (725, 6, 536)
    gigawatts = {"gas_cc": 37.1, "wind": 25.7, "coal": 14.4, "gas_steam": 11.8, "nuclear": 5.0}
    capacity = units.groupby("carrier")["p_nom"].sum() / 1000
    assert capacity[list(gigawatts)].round(1).to_dict() == gigawatts
    assert (units.query("committable").eval("ramp_limit_start_up >= p_min_pu")).all()
    load, solar, wind = study.profiles
    demand = load.actual.loc["2018"].sum(axis=1)
    assert (demand.sum() / 1e6, demand.max() / 1e3) == pytest.approx((377, 73), rel=0.01)
    assert len(load.members) == len(network.loads)
    assert str(demand.idxmax()) == "2018-07-19 21:00:00"  # ERCOT's record: from 4 to 5 p.m. CDT
    # The sun is highest over West Texas at about 18:50 UTC.
    output = solar.actual.sum(axis=1)
    assert np.average((output.index.hour - 6) % 24 + 6.5, weights=output) == pytest.approx(
        18.8, abs=0.4
    )
    assert (len(wind.members), wind.error) == (153, 0.064)


@pytest.fixture(scope="module")
def rts():
    data("rts-gmlc")
    return Study.from_file(NETWORKS / "rts_gmlc")


@pytest.mark.slow
def test_rts_gmlc(rts):
    network = rts.network
    counts = [len(t) for t in (network.buses, network.lines, network.links, network.generators)]
    assert counts == [73, 120, 1, 157]
    assert network.loads["p_set"].sum() == 8550
    assert list(network.links.iloc[0][["p_nom", "p_min_pu"]]) == [100, -1]
    assert network.storage_units.at["313_STORAGE_1", "max_hours"] == 3
    assert network.generators["must_take"].sum() == 20 + 31
    assert {(len(p.actual), len(p.forecast)) for p in rts.profiles} == {(366 * 288, 366 * 24)}
    keys = rts.settings.ancillary
    assert keys.regulation_up.mw[:3] == (55, 50, 55) and len(keys.regulation_down.mw) == 366 * 24
    first_day = {zone: max(table["responsive"].mw[:24]) for zone, table in keys.zones.items()}
    assert first_day == {"1": 40.413, "2": 42.851, "3": 56.666}  # as in reserves.csv


@pytest.mark.slow
def test_rts_gmlc_agrees_with_pglib_uc(rts):
    case = json.loads(data("pglib-uc/rts_gmlc_2020-07-06.json").read_text())
    units = rts.network.generators.query("committable")
    assert set(units.index) == set(case["thermal_generators"])
    for name, theirs in case["thermal_generators"].items():
        ours = units.loc[name]
        points = np.array(
            [(point["mw"], point["cost"]) for point in theirs["piecewise_production"]]
        )
        curve = np.array(json.loads(ours.cost_curve))
        # They charge the nuclear unit's last 4 MW its average heat rate; the table has zero.
        close = 0.011 if ours.carrier == "nuclear" else 0.001
        assert np.interp(points[:, 0], *curve.T) == pytest.approx(points[:, 1], rel=close), name
        assert ours.start_up_cost_cold == pytest.approx(theirs["startup"][-1]["cost"], abs=0.01)
        assert ours.min_up_time == theirs["time_up_minimum"]
        assert ours.min_down_time == theirs["time_down_minimum"]
        assert ours.must_run == theirs["must_run"]
    (load,) = (profile for profile in rts.profiles if profile.component == "Load")
    forecast = load.forecast.loc["2020-07-06":"2020-07-07"].sum(axis=1)
    assert list(forecast) == pytest.approx(case["demand"], abs=0.1)


@pytest.mark.slow
def test_the_upstream_pointers_work(tmp_path):
    source = data("rts-gmlc/SourceData/timeseries_pointers.upstream.csv").parent
    shutil.copytree(source, tmp_path / "SourceData", copy_function=shutil.copyfile)
    pointers = tmp_path / "SourceData/timeseries_pointers.csv"
    shutil.copyfile(source / "timeseries_pointers.upstream.csv", pointers)
    for file in source.parent.glob("timeseries_data_files/*/*.csv"):
        start = tmp_path / file.relative_to(source.parent)
        start.parent.mkdir(parents=True, exist_ok=True)
        with file.open() as lines:
            start.write_text("".join(line for _, line in zip(range(289), lines, strict=False)))
    assert sum(len(profile.members) for profile in Study(tmp_path).profiles) == 81 + 51


@pytest.mark.slow
def test_ercot_2018():
    data("texas7k"), data("ercot")
    study = Study.from_file(NETWORKS / "ercot_2018")
    assert study.profiles[1].actual.sum().item() / 1e6 == pytest.approx(70, rel=0.01)  # TWh of wind
    # In gen.csv this unit costs 38.50 to 38.69 $/MWh: 4.5 of upkeep, and gas at 3.553 $/MMBtu.
    # Gas for January 3 was traded at 6.24, and the study's basis is -0.30.
    offers = study.day("2018-01-03").network.generators_t.marginal_cost
    offer = offers["55545_NaturalGasFiredCombinedCycle_CTG1"].to_numpy()
    assert offer == pytest.approx(4.5 + (38.6 - 4.5) * 5.94 / 3.553, abs=0.1)
