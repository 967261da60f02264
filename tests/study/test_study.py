from datetime import date, timedelta

import pandas as pd
import pypsa
import pytest

from flexplugin.errors import InputError
from flexplugin.inputs.readers.system import System
from flexplugin.inputs.study.study import Study
from flexplugin.inputs.systems import catalog

TOML = """
network = "${GRIDS}/grid.nc"
timezone = "America/Chicago"
days = [2024-01-01]

[[series]]
component = "Load"
actual = "load.csv"

[solver]
gap = 0.01
"""


def test_groups_are_shared_out_by_size(network, hourly):
    load = {"component": "Load", "group": "zone", "actual": hourly(far_west=[1, 2, 3])}
    wind = {"component": "Generator", "group": "carrier", "actual": hourly(wind=[0, 40, 81])}
    study = Study(network, series=[load, {**wind, "error": 0.1}])
    load, wind = study.profiles
    assert load.members.to_dict("list") == {"column": ["Far West"] * 2, "share": [0.25, 0.75]}
    assert wind.members["share"].to_dict() == {"w1": 0.25, "w2": 0.75}
    assert (list(wind.actual["wind"]), wind.capacity["wind"], wind.error) == ([0, 40, 80], 80, 0.1)
    for words in ("by up to 1.0 MW", "is drawn", "by capacity", "Load 'C'"):
        assert any(words in note for note in study.notes)


def test_an_undated_network_takes_its_times_from_the_series(network, hourly):
    entry = {"component": "Generator", "forecast": hourly(w1=[3, 3, 3])}
    study = Study(network, series=[entry], timezone="Etc/GMT+6")
    times = list(pd.date_range("2024-01-01 06:00", periods=3, freq="h"))
    assert study.profiles[0].actual["w1"].to_dict() == dict(zip(times, [2, 4, 6], strict=True))
    w2 = study.network.generators_t.p_max_pu["w2"]
    assert (list(w2.index), list(w2)) == (times, [0.5, 0.5, 1])
    assert list(network.snapshots) == [0, 1, 2]
    moved = study.replace(timezone="UTC")
    assert (moved.network.snapshots[0].hour, study.network.snapshots[0].hour) == (0, 6)
    assert list(moved.profiles[0].actual["w1"]) == [2, 4, 6]


def test_entries_without_actuals(network, hourly):
    load = {"component": "Load", "group": "zone", "forecast": hourly(**{"Far West": [1, 2, 3]})}
    load, wind = Study(network, series=[load, {"component": "Generator", "error": 0.1}]).profiles
    assert load.actual.to_dict("list") == {"Far West": [40, 40, 40]}
    assert wind.actual.to_dict("list") == {"w1": [2, 4, 6], "w2": [30, 30, 60]}


def test_percentiles_line_up_with_the_actuals(network, hourly):
    actual = hourly(A=[1, 1, 1], B=[5, 5, 5])
    forecast = pd.concat({90: actual[["B", "A"]] + 1, 10: actual[["B", "A"]] - 1}, axis=1)
    entry = {"component": "Load", "actual": actual, "forecast": forecast}
    (load,) = Study(network, series=[entry]).profiles
    assert load.forecast is None
    assert load.percentiles.dims == ("time", "percentile", "column")
    assert load.percentiles[0].to_numpy().tolist() == [[0, 4], [2, 6]]


@pytest.mark.slow
def test_faulty_entries(network, hourly):
    a, wind = hourly(A=[1, 2, 3]), {"component": "Generator"}
    load = {"component": "Load", "actual": a}
    for series, message in (
        ([], "snapshots have no dates"),
        ([load, load], r"series\[2\]: Load 'A' is already covered"),
        ([{**load, "acutal": a}], r"'series\[1\].acutal'. Did you mean 'actual'"),
        ([{**load, "forecast": a, "error": 0.1}], "both forecast and error"),
        ([{**load, "error": 6.4}], "error must be less than 1"),
        ([{**load, "group": "zoen"}], "Did you mean 'zone'"),
        ([{**load, "forecast": hourly(B=[1, 2, 3])}], "only one of actual and forecast"),
        ([{**load, "forecast": hourly("2030-01-01", A=[1, 2])}], "never overlap"),
        ([{**load, "forecast": a.shift(1, "h")}], "begin at different times"),
        ([{**wind, "actual": hourly(w11=[1, 2, 3])}], "'w11' is not the name.*mean 'w1'"),
        ([{**wind, "actual": hourly(w1=[1, 2, 9000])}], "Give the series in MW"),
    ):
        with pytest.raises(InputError, match=message):
            Study(network, series=series)


@pytest.fixture
def folder(tmp_path, network, hourly, monkeypatch):
    saved = network.copy()
    saved.generators["must_run"] = False
    saved.export_to_netcdf(tmp_path / "grid.nc")
    hourly(A=[1, 2, 3]).to_csv(tmp_path / "load.csv")
    (tmp_path / "study.toml").write_text(TOML, encoding="utf-16")
    monkeypatch.setenv("GRIDS", str(tmp_path))
    return tmp_path


@pytest.mark.slow
def test_a_file_and_its_replacements(folder):
    study = Study.from_file(folder)
    assert (study.name, study.days) == (folder.name, [date(2024, 1, 1)])
    assert study.profiles[0].actual.index[0].hour == 6
    (folder / "load.csv").unlink()
    other = study.replace(solver={"seed": 3}, days="3x2", real_time={"step": "1h"})
    assert (other.settings.solver.gap, other.settings.solver.seed, other.days) == (0.01, 3, (3, 2))
    assert study.settings.solver.seed == 0
    finer = other.replace(real_time={"step": "5min"})
    assert finer.settings.real_time.commitment_step == timedelta(minutes=15)
    other.network.loads["p_set"] *= 2
    assert list(study.network.loads["p_set"]) == [10, 30, 5]


@pytest.mark.slow
def test_faulty_files(folder, monkeypatch):
    monkeypatch.delenv("FLEXPLUGIN_DATA", raising=False)
    (folder / "broken.nc").write_text("not NetCDF")
    for old, new, message in (
        ("days", "dyas", "Did you mean 'days'"),
        ("network", "netwrok", "no key 'network'"),
        ("0.01", "0,01", "line 11(.|\n)*decimal point"),
        ("load.csv", "data\\load.csv", "line 8(.|\n)*with /"),
        ("load.csv", "lost.csv", "lost.csv: no such file"),
        ("grid.nc", "broken.nc", "PyPSA cannot read"),
        ("grid.nc", "load.csv", "is not a PyPSA .nc file"),
        ("GRIDS", "FLEXPLUGIN_DATA", "FLEXPLUGIN_DATA is not set.*README"),
        ("[solver]", "[system]", "Unknown key 'system.gap'"),
    ):
        (folder / "study.toml").write_text(TOML.replace(old, new))
        with pytest.raises(InputError, match=f"study.toml.*{message}"):
            Study.from_file(folder / "study.toml")
    with pytest.raises(InputError, match="Did you mean 'ercot-like'"):
        Study.from_file("ercot")


def test_a_built_in_system_brings_settings_that_the_study_overrides(monkeypatch):
    def build(name, parameters):
        settings = {"days": parameters.get("size", 6), "solver": {"gap": 0.02, "seed": 1}}
        return System(pypsa.Network(), settings=settings, notes=["Made up."])

    monkeypatch.setattr(catalog, "build", build)
    study = Study.from_file("ercot-like").replace(solver={"seed": 2})
    assert (study.name, study.days, study.notes) == ("ercot-like", 6, ["Made up."])
    assert (study.settings.solver.gap, study.settings.solver.seed) == (0.02, 2)
    assert study.replace(system={"size": 4}).days == 4


@pytest.mark.slow
def test_a_solved_network_and_a_csv_folder(tmp_path):
    network = pypsa.Network()
    network.add("Bus", "a")
    network.add("Load", "A", bus="a", p_set=5)
    network.add("Generator", "gas", bus="a", p_nom=10, marginal_cost=1)
    network.export_to_csv_folder(tmp_path)
    network.optimize(include_objective_constant=False)
    for source in (network, tmp_path):
        Study(source).network.loads["p_set"] += 1
        assert Study(source).network.loads.at["A", "p_set"] == 5
    assert network.model.status == "ok"


def test_a_study_file_and_a_network_in_each_others_place(tmp_path):
    (tmp_path / "study.toml").write_text('network = "network.nc"')
    for path in (tmp_path, tmp_path / "study.toml"):
        with pytest.raises(InputError, match=r"is a study.*from_file"):
            Study(path)
    with pytest.raises(InputError, match="not a Network"):
        Study.from_file(pypsa.Network())
