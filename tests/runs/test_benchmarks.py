"""The benchmarks, on synthetic systems whose cost is known by hand. No time is judged.

FLEXPLUGIN_PEERS names a Python that has runs/benchmarks/requirements.txt, to test those sides too.
"""

import json
import os
import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import pypsa
import pytest
from scripts import QUICK, RUNS, checks, numbers, run_file, started, write_study
from small import near, strict
from studies import DAY

import flexplugin as fp

resource = pytest.importorskip("resource", reason="the benchmarks need Linux or macOS")
pytestmark = [strict, pytest.mark.slow]

# 50 and then 70 MW, at 10 $/MWh and 100 $/h.
PGLIB_COST = 1200 + 2 * 100
PGLIB_UNIT = {
    "name": "gas",
    "must_run": 0,
    "power_output_minimum": 20,
    "power_output_maximum": 100,
    **{f"ramp_{way}_limit": 100 for way in ("up", "down", "startup", "shutdown")},
    "time_up_minimum": 1,
    "time_down_minimum": 1,
    "unit_on_t0": 1,
    "power_output_t0": 50,
    "time_up_t0": 10,
    "time_down_t0": 0,
    "startup": [{"lag": 1, "cost": 0}],
    "piecewise_production": [{"mw": 20, "cost": 300}, {"mw": 100, "cost": 1100}],
}

# 420 MW of load less 15 of wind, from coal at 10 $/MWh.
RTS_FIGURES = [405 * 24 * 10, 420 * 24, 0]
RTS_TABLES = {
    "bus": """Bus ID,Bus Name,BaseKV,Bus Type,MW Load,MVAR Load,V Mag,V Angle,MW Shunt G,\
MVAR Shunt B,Area,Zone
1,Pit,138,Ref,0,0,1,0,0,0,1,1
2,Town,138,PQ,400,0,1,0,0,0,1,1""",
    "branch": """UID,From Bus,To Bus,R,X,B,Cont Rating,LTE Rating,STE Rating,Tr Ratio
A,1,2,0,0.1,0,900,900,900,0""",
    "gen": """GEN UID,Bus ID,Unit Type,Fuel,PMin MW,PMax MW,Ramp Rate MW/Min,Min Up Time Hr,\
Min Down Time Hr,Start Time Cold Hr,Start Time Warm Hr,Start Time Hot Hr,Start Heat Cold MBTU,\
Start Heat Warm MBTU,Start Heat Hot MBTU,Non Fuel Start Cost $,Fuel Price $/MMBTU,Output_pct_0,\
Output_pct_1,HR_avg_0,HR_incr_1,VOM,MW Inj,MVAR Inj,QMin MVAR,QMax MVAR
coal,1,STEAM,Coal,100,1000,100,1,1,3,2,1,30,20,10,0,1,0.1,1,10000,10000,0,400,0,0,0
wind,2,WIND,Wind,0,40,40,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0""",
    "simulation_objects": """Simulation_Parameters,DAY_AHEAD,REAL_TIME
Period_Resolution,3600,300
Look_Ahead_Resolution,3600,300
Date_From,7/10/20 0:00,7/10/20 0:00
Date_To,7/12/20 0:00,7/12/20 0:00
Reserve_Products,"(Spin_Up, Reg_Up, Reg_Down)","(Spin_Up, Reg_Up, Reg_Down)\"""",
    "timeseries_pointers": """Simulation,Category,Object,Parameter,Scaling Factor,Data File
DAY_AHEAD,Generator,wind,PMax MW,40,../forecast.csv
REAL_TIME,Generator,wind,PMax MW,40,../actual.csv
DAY_AHEAD,Area,1,MW Load,400,../forecast.csv
REAL_TIME,Area,1,MW Load,400,../actual.csv""",
}


@pytest.fixture
def data(tmp_path, monkeypatch):
    """A data folder with small stand-ins for pglib-uc and RTS-GMLC."""
    instance = {"time_periods": 2, "demand": [50, 70], "reserves": [5, 5]}
    instance |= {"thermal_generators": {"gas": PGLIB_UNIT}, "renewable_generators": {}}
    files = {"pglib-uc/small.json": json.dumps(instance)}
    files |= {f"rts-gmlc/SourceData/{name}.csv": text for name, text in RTS_TABLES.items()}
    for name, periods, mw in (("forecast", 24, "400,20"), ("actual", 288, "420,15")):
        rows = [f"2020,7,{day},{n + 1},{mw}" for day in (10, 11, 12) for n in range(periods)]
        files[f"rts-gmlc/{name}.csv"] = "\n".join(["Year,Month,Day,Period,1,wind", *rows])
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setenv("FLEXPLUGIN_DATA", str(tmp_path))


@pytest.fixture
def sides(monkeypatch):
    """The sides that ran. They run in this process, since each of theirs would import for long."""
    ran = []

    def run_here(command, log):
        if job := command[2:]:
            ran.append(Path(command[1]).name)
            run_file(command[1], *job)
        return resource.getrusage(resource.RUSAGE_SELF)

    monkeypatch.syspath_prepend(RUNS / "benchmarks")
    monkeypatch.setattr(import_module("measure"), "_run", run_here)
    with pypsa.option_context("general.allow_network_requests", False):
        yield ran


@pytest.fixture
def children(monkeypatch):
    """Sides run in processes of their own, and count as run."""
    monkeypatch.syspath_prepend(RUNS / "benchmarks")
    run = import_module("measure")._run

    def noted(command, log):
        started.add(Path(command[1]))
        return run(command, log)

    monkeypatch.setattr(import_module("measure"), "_run", noted)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return write_study(tmp_path_factory.mktemp("study"), QUICK)


def peers(side, package):
    if not os.environ.get("FLEXPLUGIN_PEERS") and find_spec(package) is None:
        pytest.skip(f"{side} needs {package}: set FLEXPLUGIN_PEERS to a Python that has it")
    return "--peers", os.environ.get("FLEXPLUGIN_PEERS") or sys.executable


def after_usage(printed, row):
    """A row of the table, without its CPU time, wall time and memory."""
    return numbers(printed, row)[3:]


@checks("benchmarks/pglib.py", "benchmarks/measure.py", "benchmarks/sides/pglib_flexplugin.py")
def test_pglib_runs_our_side_in_a_process_of_its_own(data, children, tmp_path, capsys):
    run_file("benchmarks/pglib.py", "--only", "flexplugin", "--out", tmp_path)
    cpu, _, memory, _, cost, bound, gap, unmet = numbers(
        capsys.readouterr().out, "small, flexplugin"
    )
    near([cost, bound, gap, unmet], [PGLIB_COST, PGLIB_COST, 0, 0])
    assert cpu > 0 and memory > 0


@pytest.mark.skipif(find_spec("egret") is not None, reason="Egret is installed")
def test_a_missing_peer_is_skipped_with_its_reason(data, sides, tmp_path, capsys):
    run_file("benchmarks/pglib.py", "--out", tmp_path)
    printed = capsys.readouterr().out
    near(after_usage(printed, "small, flexplugin")[1], PGLIB_COST)
    assert "Skipping egret, which is not installed" in printed
    assert sides == ["pglib_flexplugin.py"]


@checks("benchmarks/sides/pglib_egret.py")
def test_pglib_against_egret(data, children, tmp_path, capsys):
    run_file("benchmarks/pglib.py", *peers("pglib_egret.py", "egret"), "--out", tmp_path)
    printed = capsys.readouterr().out
    near(after_usage(printed, "small, egret")[1], PGLIB_COST)
    assert printed.count("in 1 of 1 (target: all): met") == 4


@checks(
    "benchmarks/prescient_day.py", "benchmarks/sides/rts_flexplugin.py", "benchmarks/sides/job.py"
)
def test_prescient_day_on_our_side(data, sides, tmp_path, capsys):
    run_file("benchmarks/prescient_day.py", "--only", "flexplugin", "--out", tmp_path)
    printed = capsys.readouterr().out
    assert sides == ["rts_flexplugin.py"] * 2
    for name in ("matched", "defaults"):
        near(after_usage(printed, f"flexplugin, {name}")[:3], RTS_FIGURES)


@checks("benchmarks/sides/rts_prescient.py")
def test_prescient_day_against_prescient(data, children, tmp_path, capsys):
    run_file(
        "benchmarks/prescient_day.py", *peers("rts_prescient.py", "prescient"), "--out", tmp_path
    )
    printed = capsys.readouterr().out
    near(after_usage(printed, "Prescient")[:3], RTS_FIGURES)
    assert "0.00% (target: 2%): met" in printed


@checks(
    "benchmarks/pypsa_windows.py",
    "benchmarks/sides/ercot_flexplugin.py",
    "benchmarks/sides/ercot_pypsa.py",
    "benchmarks/sides/ercot_windows.py",
)
def test_pypsa_windows(sides, tmp_path, capsys):
    study = write_study(tmp_path, QUICK.replace('step = "1h"', 'step = "30min"'))
    size = "--study", study, "--day", DAY, "--sample", 48, "--gap", 0.05
    run_file("benchmarks/pypsa_windows.py", *size, "--out", tmp_path)
    printed = capsys.readouterr().out
    assert sides == ["ercot_flexplugin.py", "ercot_pypsa.py"]
    for stage, windows in (
        ("dispatch", 48),
        ("real-time commitment", 24),
        ("day-ahead commitment", 1),
    ):
        *counts, each, total = numbers(printed, f"PyPSA, {stage}")
        assert counts == [windows, 1, 0]
        near(total, each * windows, 0.05 + 0.005 * windows)  # both are rounded
    assert "extrapolated from the sample" in printed
    # A window begins where flexplugin stood, with its load and its commitment.
    results = fp.open_results(tmp_path / "flexplugin" / "results")
    window = import_module("ercot_windows").Windows(results).dispatch(21)
    run = results.real_time("bau", DAY)
    near(window.loads_t.p_set.iloc[0], run["load_p"][21])
    near(window.generators.p_init[:6], run["p"][20])
    near(
        window.generators_t.p_max_pu.iloc[0] * window.generators.p_nom[:6],
        run["available"][21] * run["status"][21],
    )


@checks("benchmarks/scale.py", "benchmarks/sides/staged_flexplugin.py")
def test_scale(study, sides, tmp_path, capsys):
    size = "--study", study, "--day", DAY, "--gap", 0.05
    run_file("benchmarks/scale.py", "texas", *size, "--length", 1, "--out", tmp_path)
    assert sides == ["staged_flexplugin.py"] * 4
    assert fp.open_results(tmp_path / "fa" / "run").cases == ["fa"]
    bau, fa = (json.loads((tmp_path / c / "figures.json").read_text()) for c in ("bau", "fa"))
    ratio = numbers(capsys.readouterr().out, "fa's market over bau's")[0]
    near(ratio, fa["day_ahead"] / bau["day_ahead"], 0.01)
    assert "warm_up" not in fa  # the first day has none


@pytest.mark.parametrize(("part", "case"), [("stochastic", "stochastic"), ("every_level", "fa")])
def test_scale_reports_the_gap_over_all_levels(part, case, study, sides, tmp_path, capsys):
    size = "--study", study, "--day", DAY, "--gap", 0.05
    run_file("benchmarks/scale.py", part, *size, "--out", tmp_path)
    results, printed = fp.open_results(tmp_path / part / "run"), capsys.readouterr().out
    assert results.cases == [case]
    assert (results.study().settings.flexibility.deliverability == "every-level") == (case == "fa")
    assert f"Proven gap: {results.day_ahead(case, DAY).gap.item():.3%}" in printed
    assert "Day ahead, CPU minutes" in printed


@pytest.mark.parametrize(
    ("part", "larger", "verdict"),
    [
        ("days", {"days": "2018-07-01/2018-07-20"}, "Time: 3.00 (target: at most 11): met"),
        (
            "buses",
            {"keys": {"system": {"buses": 1300}, "rules": "basic", "solver": {"gap": 0.002}}},
            "2): MISSED",
        ),
    ],
)
def test_scale_judges_ten_times_the_size(part, larger, verdict, monkeypatch, tmp_path, capsys):
    """Ten times anything is no small size, so these parts get made-up figures."""
    jobs = []

    def made_up(side, job, out):
        jobs.append(job)
        return {"cpu": 3 ** len(jobs), "memory": 500}

    monkeypatch.syspath_prepend(RUNS / "benchmarks")
    monkeypatch.setattr(import_module("measure"), "measure", made_up)
    run_file("benchmarks/scale.py", part, "--out", tmp_path)
    assert jobs[1] == jobs[0] | larger != jobs[0]
    assert verdict in capsys.readouterr().out


def test_prescient_gets_paths_in_their_true_letter_case(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(RUNS / "benchmarks")
    find = import_module("prescient_day").in_any_case
    for name in ("Source", "Hydro"):
        (tmp_path / name).mkdir()
    (file := tmp_path / "Hydro" / "Inflow.csv").touch()
    assert find(tmp_path / "Source", "../HYDRO/inflow.csv").samefile(file)
    with pytest.raises(SystemExit, match=r"No \.\./WIND"):
        find(tmp_path / "Source", "../WIND/wind.csv")


@checks("benchmarks/earlier.py", "benchmarks/sides/staged_first_release.py")
def test_against_an_earlier_version(study, sides, tmp_path, capsys):
    run_file("benchmarks/earlier.py", sys.executable, "--study", study, "--out", tmp_path)
    printed = capsys.readouterr().out
    assert "Costs are 0.000% apart (target: within the gap): met" in printed
    assert numbers(printed, "iso")[-4:] != numbers(printed, "basic")[-4:]
