"""Blocks, and runs that stop and go on."""

import shutil
from dataclasses import replace
from datetime import date

import pandas as pd
import pytest
from running.mishaps import assert_same, spy, stored, town

import flexplugin as fp
from flexplugin.inputs.study.record import block_starts
from flexplugin.outputs.results import writer
from flexplugin.simulation.cases import CaseSpec
from flexplugin.simulation.running import runner, tasks

STUDY = town(3)


def run(out, study=STUDY, **arguments):
    return fp.simulate(study, out=out, **{"workers": 1, "audit": False} | arguments)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return run(tmp_path_factory.mktemp("whole")).path


@pytest.fixture
def copy(whole, tmp_path):
    return shutil.copytree(whole, tmp_path / "copy")


def test_blocks_count_from_the_first_day_of_each_run_of_days():
    days = [date(2030, 1, day) for day in (2, 3, 4, 5, 6, 9, 10, 11)]
    assert [day.day for day in block_starts(days, 2)] == [2, 4, 6, 9, 11]


@pytest.mark.slow
def test_each_block_has_a_warm_up_and_passes_the_audit(tmp_path, monkeypatch):
    calls = spy(monkeypatch)
    assert run(tmp_path, STUDY.replace(block_days=2)).audit().empty
    assert calls == ["warm-up 1", "bau 2", "warm-up 3", "bau 3", "bau 4"]


@pytest.mark.slow
def test_an_interrupted_run_resumes_to_the_same_bits(whole, tmp_path, monkeypatch):
    def interrupt(done, total):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(tmp_path, progress=interrupt)
    calls = spy(monkeypatch)
    run(tmp_path, overwrite=True)  # which replaces only results of other inputs
    assert calls == ["bau 4"]
    assert_same(tmp_path, whole)


@pytest.mark.slow
def test_an_added_case_takes_the_stored_warm_up(copy, monkeypatch):
    calls = spy(monkeypatch)
    results = run(copy, cases=["perfect"])
    assert calls == ["perfect 2", "perfect 3", "perfect 4"]
    initial = ["initial_status", "initial_hours", "initial_p", "initial_state_of_charge"]
    one, other = (results.real_time(case, "2030-01-02")[initial] for case in ("perfect", "bau"))
    assert one.equals(other) and one.initial_p.notnull().all()


@pytest.mark.slow
def test_a_finished_run_solves_nothing_and_tidies_up(whole, copy, monkeypatch):
    (copy / "bau/.2030-01-03.nc.partial").write_text("half")
    (copy / ".inputs.partial").mkdir()
    (copy / ".inputs.partial/series-9.nc").write_text("half")
    (copy / "summary.csv").unlink()
    calls = spy(monkeypatch)
    run(copy)
    assert calls == [] and not [*copy.rglob("*.partial"), *copy.rglob("series-9.nc")]
    assert_same(copy, whole)


@pytest.mark.slow
def test_a_truncated_day_is_set_aside_and_solved_again(whole, copy, monkeypatch):
    path = copy / "bau/2030-01-03.nc"
    path.write_bytes(half := path.read_bytes()[:-2000])
    with pytest.raises(fp.InputError, match="other inputs"):
        run(copy, STUDY.replace(seed=1))
    calls = spy(monkeypatch)
    with pytest.warns(fp.FlexpluginWarning, match="2030-01-03.nc' cannot be read"):
        run(copy)
    assert calls == ["bau 3"] and (copy / "bau/2030-01-03.nc.damaged").read_bytes() == half
    assert_same(copy, whole)


@pytest.mark.slow
def test_a_stored_day_that_no_longer_follows_on_is_solved_again(copy, monkeypatch):
    def another_solution(*arguments):
        result = tasks.run_day(*arguments)
        return replace(result, state=replace(result.state, energy=result.state.energy * 0 + 7))

    (copy / "bau/2030-01-03.nc").unlink()
    monkeypatch.setattr(runner, "run_day", another_solution)
    with pytest.warns(fp.FlexpluginWarning, match="2030-01-04 is solved again"):
        results = run(copy)
    assert results.real_time("bau", "2030-01-04").initial_state_of_charge == 7


@pytest.mark.slow
@pytest.mark.parametrize("full_from", ["the start", "the first task"])
def test_a_full_disk_loses_nothing_that_was_stored(whole, copy, full_from):
    resource = pytest.importorskip("resource")
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)

    def fill(*_):
        resource.setrlimit(resource.RLIMIT_FSIZE, (5000, usual[1]))

    (copy / "bau/2030-01-04.nc").unlink()
    place = "inputs" if full_from == "the start" else "2030-01-04.nc"
    with pytest.raises(OSError, match=f"Cannot write .*{place}.*disk"):
        try:
            if full_from == "the start":
                fill()
            run(copy, progress=fill)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert stored(copy) == ["bau 2", "bau 3"] and not list(copy.rglob("*.partial"))
    run(copy, fp.open_results(copy).study())
    assert_same(copy, whole)


@pytest.mark.slow
def test_a_second_run_in_the_same_folder_is_refused(copy):
    def intrude(done, total):
        run(copy, STUDY.replace(seed=1), overwrite=True)

    with pytest.raises(fp.InputError, match="Another run"):
        run(copy, progress=intrude)
    assert len(run(copy).dates) == 3


@pytest.mark.slow
def test_the_summary_costs_work_in_proportion_to_the_days(tmp_path, monkeypatch):
    sizes, table = [], writer.summary_table
    monkeypatch.setattr(writer, "write_day", lambda *_: None)
    monkeypatch.setattr(writer, "summary_table", lambda r, c: sizes.append(len(r)) or table(r, c))
    days = dict.fromkeys(pd.date_range("2030-01-01", periods=1000).date, 1.0)
    chosen, cases = pd.DataFrame({"weight": days}), {"bau": CaseSpec.of(STUDY, "bau")}
    with (each := writer.Writer(tmp_path, STUDY, chosen, cases, overwrite=False)).writing():
        for day in days:
            each.add(tasks.DayResult(day, "bau", {}, {}, None, None, []))
    assert sum(sizes) < 13 * len(days)
    assert len(pd.read_csv(tmp_path / "summary.csv")) == len(days)
