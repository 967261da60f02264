"""runs/year.py and runs/day_selection.py, on a week with costs that follow by hand."""

from importlib.util import find_spec

import pandas as pd
import pytest
import xarray as xr
from scripts import QUICK, checks, imported, numbers, run_file
from small import near, one_bus, unit

import flexplugin as fp
from flexplugin.outputs.results.comparison import selection_margin

pytestmark = pytest.mark.slow

# The gas unit is at the margin, and costs 50 $/MWh above the first 100 MW at 20.
LOAD = [110, 150, 120, 180, 130, 160]
COST = [24 * (2000 + 50 * (mw - 100)) for mw in LOAD]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("year")
    n = one_bus(100, coal=unit(20, 100), gas=unit(50, 100))
    n.export_to_netcdf(folder / "network.nc", export_standard_types=True)
    times = pd.date_range("2030-01-01", periods=24 * len(LOAD), freq="h", name="time")
    actual = pd.Series(LOAD).repeat(24).set_axis(times).to_frame(n.loads.index[0])
    actual.to_csv(folder / "actual.csv")
    (0 * actual + 140).to_csv(folder / "forecast.csv")
    series = '[[series]]\ncomponent = "Load"\nactual = "actual.csv"\nforecast = "forecast.csv"'
    (folder / "study.toml").write_text(f'network = "network.nc"\n{QUICK}\n{series}')
    return folder


def run_year(folder):
    keys = ("--cases", "perfect", "--step", "1h", "--block-days", "3", "--workers", "1")
    return run_file("year.py", folder, "--out", folder / "out", *keys)


@checks("year.py")
def test_year(folder, capsys):
    script, printed = run_year(folder), capsys.readouterr().out
    near(numbers(printed, "bau")[:3], [sum(COST) / 1e6, 0, 0], 1e-3)
    near(numbers(printed, "far above")[:2], [1, 40])  # 180 MW; the errors' deviation is 26 MW

    near(numbers(printed.split("A mean day")[1], "bau"), [sum(COST) / 6e3, 0, 0, 0, 0], 1e-3)

    costs = {"bau": [5e6] * 4, "fa": [4e6, 4e6, 3e6, 3e6]}
    rows = pd.DataFrame(costs).rename_axis("date").melt(var_name="case", ignore_index=False)
    figures = "total_cost production_cost penalty_cost solver_gap_cost load_payment shed_mwh"
    rows = rows.assign(**dict.fromkeys([*figures.split(), "ancillary_shortage_mwh"], rows["value"]))
    # Blocks that save 2 and 4 have a standard error of 1, and Student's t is 12.706.
    near(
        script["totals"](rows.reset_index(), 2).loc["fa", ["saving", "margin_95"]], [6, 25.41], 0.01
    )


def test_capacity_on_line_by_stage(tmp_path):
    hours = pd.date_range("2030", periods=2, freq="h")
    halves = pd.date_range("2030", periods=4, freq="30min")

    def status(times, values):
        return xr.DataArray(values, {"time": times, "generator": ["coal", "turbine", "wind"]})

    kinds = ["generation", "start_up", "lost_load", "overload"]
    real = {
        "status": status(halves, [[1, 0, 1], [1, 1, 1], [1, 1, 1], [1, 0, 1]]),
        "cost": xr.DataArray([[1000, 250, 500, 250]] * 4, {"time": halves, "kind": kinds}),
    }
    market = {"status": status(hours, [[1, 0, 1], [1, 1, 1]])}
    groups = {"real_time": xr.Dataset(real), "day_ahead": xr.Dataset(market)}
    xr.DataTree.from_dict(groups).to_netcdf(tmp_path / "day.nc")
    found = imported("year.py").operation(
        tmp_path / "day.nc", pd.Series({"coal": 100, "turbine": 40})
    )
    assert list(found.values()) == [4, 1, 3, 120, 10]


@checks("day_selection.py")
def test_day_selection(folder, capsys):
    run_year(folder)
    script = run_file("day_selection.py", folder / "out", "--counts", "3", "--seeds", "20")
    printed = capsys.readouterr().out
    near(numbers(printed, "merit-order")[:3], [3, 0, 0], 0.01)  # its estimate is exact here
    assert numbers(printed, "random")[2] > 3
    assert ("k-medoids is left out" in printed) == (find_spec("tsam") is None)

    costs = pd.DataFrame({"bau": [1e6, 3e6], "fa": [1e6, 2e6]})
    missed = script["errors"](costs, pd.DataFrame({"date": [1], "weight": [2]}))
    assert missed == {"cost": 50, "fa": 1}


def test_k_medoids_takes_the_middle_of_each_group():
    pytest.importorskip("tsam")
    mw = pd.Series([10, 11, 12, 13, 14, 50, 51, 52]).repeat(24)
    net_load = pd.DataFrame({"actual": mw, "forecast": 0, "date": mw.index})
    assert sorted(imported("day_selection.py").k_medoids(net_load, 2).to_numpy().tolist()) == [
        [2, 5],
        [6, 3],
    ]


def test_the_interval_that_is_tried_is_the_one_that_results_give():
    days = pd.DataFrame({"weight": [3, 5, 1, 9], "merit_order_cost": [10, 20, 35, 40]})
    days["total_cost"] = [12, 19, 41, 44]
    tried = imported("day_selection.py").margin_95(days, days["total_cost"].to_numpy())
    near(tried, selection_margin(days, 0.95))


def test_each_seed_gives_the_days_of_a_study_with_that_seed(folder):
    study = fp.Study.from_file(folder).replace(day_selection="merit-order")
    samples = fp.characteristic_days(study, 2, seeds=range(6))
    for seed in (0, 5):
        alone = fp.characteristic_days(study.replace(seed=seed), 2).assign(seed=seed)
        assert samples[samples["seed"] == seed].to_dict("list") == alone.to_dict("list")
    with pytest.raises(fp.InputError, match="like range"):
        fp.characteristic_days(study, 2, seeds=6)
    with pytest.raises(fp.InputError, match="k-means draws nothing"):
        fp.characteristic_days(study.replace(day_selection=None), 2, seeds=[1])
