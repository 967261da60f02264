import json
import shutil

import netCDF4
import pandas as pd
import pytest
import xarray as xr
from small import near, one_bus, unit
from studies import DAY, triangle_study

import flexplugin as fp
from flexplugin.outputs.results.comparison import compare, too_close
from flexplugin.simulation.totals import TOTALS


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("results")
    fp.simulate(triangle_study(real_time={"step": "1h"}), out=out, workers=1)
    return out


def flat(load=50):
    return fp.Study(one_bus([load] * 24, A=unit(10)), real_time={"step": "1h"}, cases=["bau"])


@pytest.mark.slow
def test_the_summary_begins_with_its_promised_columns_and_adds_up(folder):
    summary = pd.read_csv(folder / "summary.csv")
    assert ",".join(summary.columns).startswith(
        "date,case,weight,total_cost,production_cost,penalty_cost,storage_adjustment,"
        "shed_mwh,curtailed_mwh"
    )
    near(summary.total_cost, summary.iloc[:, 4:7].sum(axis=1))
    near(summary.total_cost, fp.open_results(folder).summary().total_cost)


@pytest.mark.slow
@pytest.mark.parametrize("group", [None, "day_ahead", "real_time"])
def test_files_open_with_plain_xarray_and_describe_every_variable(folder, group):
    for path in folder.glob("*/2030-01-11.nc"):
        data = xr.load_dataset(path, group=group, decode_timedelta=False)
        assert all({"units", "long_name"} <= set(data[name].attrs) for name in data)
        assert group is None or data.time[0] == pd.Timestamp("2030-01-11")


@pytest.mark.slow
def test_the_root_says_how_the_result_was_made(folder):
    attributes = xr.load_dataset(folder / "fa/2030-01-11.nc").attrs
    assert (attributes["format_version"], attributes["timezone"]) == (2, "UTC")
    assert json.loads(attributes["settings"])["real_time"]["step"] == "1h"
    assert "highspy" in attributes["versions"] and len(attributes["inputs_hash"]) == 64


@pytest.mark.slow
def test_the_stored_inputs_give_the_same_result_anywhere(folder, tmp_path):
    moved = fp.open_results(shutil.copytree(folder, tmp_path / "moved"))
    again = fp.simulate(moved.study(), cases=["fa"], workers=1)
    near(again.summary().total_cost, moved.compare().total_cost["fa"], 1e-6)


@pytest.mark.slow
def test_the_stored_study_resumes_its_folder(folder, tmp_path):
    moved = shutil.copytree(folder, tmp_path / "moved")
    kept, lost = moved / "bau/2030-01-11.nc", moved / "fa/2030-01-11.nc"
    written = kept.stat().st_mtime_ns
    lost.unlink()
    again = fp.simulate(fp.open_results(moved).study(), out=moved, workers=1)
    assert lost.exists() and kept.stat().st_mtime_ns == written
    near(again.summary().total_cost, fp.open_results(folder).summary().total_cost, 1e-6)


def test_the_comparison_weights_days_and_leaves_out_those_that_a_case_lacks():
    summary = pd.DataFrame(
        {
            "date": [1, 1, 2, 2, 3],
            "case": ["perfect", "bau", "perfect", "bau", "perfect"],
            "weight": [2, 2, 3, 3, 9],
            "total_cost": [100, 110, 200, 200, 999],
            "solver_gap": [0.01, 0.02, 0.03, 0.01, 0.5],
            "solver_gap_cost": [1, 2, 6, 2, 500],
        }
    )
    table = compare(
        summary.reindex(columns=["date", "case", *TOTALS], fill_value=0), perfect="perfect"
    )
    near(
        table[["total_cost", "perfect_gap", "solver_gap", "days"]],
        [[800, 0, 0.03, 5], [820, 0.025, 0.02, 5]],
    )
    assert too_close(table) == [("perfect", "bau")]
    assert too_close(table.assign(solver_gap_cost=19)) == []


@pytest.mark.slow
def test_other_results_are_replaced_only_when_asked(tmp_path):
    fp.simulate(flat(), out=tmp_path)
    (tmp_path / "bau/mine.txt").write_text("keep")
    assert fp.simulate(flat(), cases=["perfect"], out=tmp_path).cases == ["perfect", "bau"]
    assert len(pd.read_csv(tmp_path / "summary.csv")) == 2
    with pytest.raises(fp.InputError, match="overwrite"):
        fp.simulate(flat(60), out=tmp_path)
    near(fp.open_results(tmp_path).summary().total_cost, [12000, 12000])
    near(fp.simulate(flat(60), out=tmp_path, overwrite=True).summary().total_cost, 14400)
    assert (tmp_path / "bau/mine.txt").exists()


def test_a_users_own_files_are_never_replaced(tmp_path):
    (tmp_path / "summary.csv").write_text("mine")
    with pytest.raises(fp.InputError, match="not from flexplugin"):
        fp.simulate(flat(), out=tmp_path, overwrite=True)
    assert (tmp_path / "summary.csv").read_text() == "mine"


@pytest.mark.slow
def test_what_cannot_be_opened_is_named(tmp_path):
    with pytest.raises(fp.InputError, match="no results here"):
        fp.open_results(tmp_path)
    results, path = fp.simulate(flat(), out=tmp_path), tmp_path / f"bau/{DAY}.nc"
    with pytest.raises(fp.InputError, match="no result for 'fa'"):
        results.real_time("fa", DAY)
    with netCDF4.Dataset(path, "a") as file:
        file.format_version = 99
    with pytest.raises(fp.InputError, match=r"99.*Upgrade"):
        fp.open_results(tmp_path)
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(fp.InputError, match="not a readable result"):
        fp.open_results(tmp_path)


@pytest.mark.slow
def test_files_of_different_runs_are_not_mixed(tmp_path):
    fp.simulate(flat(), out=tmp_path / "one")
    fp.simulate(flat(60), cases=["perfect"], out=tmp_path / "other")
    shutil.copytree(tmp_path / "other/perfect", tmp_path / "one/perfect")
    with pytest.raises(fp.InputError, match="different inputs"):
        fp.open_results(tmp_path / "one")


@pytest.mark.slow
@pytest.mark.parametrize(
    "slip",
    [{"solver": {"name": "nosuch"}}, {"virtual_bids": [{"bus": "nosuch", "mw": 1, "price": 1}]}],
)
def test_a_slip_is_refused_before_results_are_replaced(tmp_path, slip):
    fp.simulate(flat(), out=tmp_path)
    with pytest.raises(fp.InputError, match="nosuch"):
        fp.simulate(flat().replace(**slip), out=tmp_path, overwrite=True)
    assert fp.open_results(tmp_path).cases == ["bau"]


@pytest.mark.slow
def test_a_near_miss_of_the_folder_points_to_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/study.toml").touch()
    with pytest.raises(fp.InputError, match="This is a study"):
        fp.open_results("mine")
    fp.simulate(flat(), out="results/mine", audit=False, report=False)
    for slip in ("mine", "results", "results/mine/summary.csv", f"results/mine/bau/{DAY}.nc"):
        with pytest.raises(fp.InputError, match=r"Did you mean 'results.mine'\?"):
            fp.open_results(slip)
    with pytest.raises(fp.InputError, match="not a Study"):
        fp.Report(flat())
