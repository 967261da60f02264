"""One failed day costs only the days that need its state."""

import gc
from dataclasses import replace

import pytest
from running.mishaps import Mishap, spy, stored, town

import flexplugin as fp
from flexplugin.inputs.timeline.day import DayInputs
from flexplugin.inputs.timeline.timeline import Timeline
from flexplugin.simulation.cases import CaseSpec
from flexplugin.simulation.running import runner, tasks
from flexplugin.simulation.running.tasks import DayResult

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def solved():
    timeline, bau = Timeline(town(1)), CaseSpec.of(town(1), "bau")
    inputs, state = timeline.inputs(timeline.dates()[1], with_levels=False), timeline.initial
    day = replace(tasks.run_day(inputs, bau, state), state=state)  # so that days follow on
    return day, tasks.run_draw(inputs, bau, state, day.plan, inputs.outlook.actual, 0)


@pytest.fixture(autouse=True)
def canned(solved, monkeypatch):
    """What matters here is which tasks run, so one solution serves for all."""
    day, draw = solved
    monkeypatch.setattr(runner, "warm_up", lambda *_: day.state)
    for module in (runner, tasks):
        monkeypatch.setattr(
            module, "run_day", lambda i, c, _: replace(day, date=i.date, case=c.name)
        )
        monkeypatch.setattr(module, "run_draw", lambda *_: draw)


def failure(study, out, kind=fp.SolveError):
    with pytest.raises(kind) as caught:
        fp.simulate(study, out=out, workers=1)
    return caught.value


def test_any_error_spares_the_other_cases_and_blocks(tmp_path, monkeypatch):
    Mishap("run_day", 2, ZeroDivisionError("oops")).install(monkeypatch)
    error = failure(town(3, block_days=2, cases=["perfect", "bau"]), tmp_path)
    assert stored(tmp_path) == ["bau 4", "perfect 2", "perfect 3", "perfect 4"]
    assert str(error).splitlines()[0] == (
        "'bau' on '2030-01-02': ZeroDivisionError: oops (So '2030-01-03' could not begin.)"
    )
    assert "mishaps.py" in error.__notes__[0]


def test_a_failed_warm_up_costs_its_block(tmp_path, monkeypatch):
    warm_up = runner.warm_up
    monkeypatch.setattr(
        runner, "warm_up", lambda i, *_: warm_up(i, *_) if i.date.day > 1 else 1 / 0
    )
    assert "In the warm-up day" in str(failure(town(3, block_days=2), tmp_path))
    assert stored(tmp_path) == ["bau 4"]


def test_bad_data_on_a_later_day_are_bad_input_and_spare_the_rest(tmp_path, monkeypatch):
    def inputs(self, day, usual=Timeline.inputs, **keys):
        if day.day == 3:
            raise fp.InputError("A hole.")
        return usual(self, day, **keys)

    monkeypatch.setattr(Timeline, "inputs", inputs)
    error = failure(town(3, block_days=2), tmp_path, fp.InputError)
    assert "'2030-01-03': A hole." in str(error) and stored(tmp_path) == ["bau 2"]


def test_a_failed_draw_costs_its_own_day_which_a_rerun_makes_up(tmp_path, monkeypatch):
    study = town(2, draws=2)
    with monkeypatch.context() as patch:
        Mishap("run_draw", 2, fp.SolveError("Infeasible.")).install(patch)
        lines = str(failure(study, tmp_path)).splitlines()
    assert lines[:-1] == ["'bau' on '2030-01-02': In draw 0: Infeasible."]
    assert stored(tmp_path) == ["bau 3"]
    calls = spy(monkeypatch)
    assert len(fp.simulate(study, out=tmp_path, workers=1, audit=False).dates) == 2
    assert calls == ["warm-up 1", "bau 2"]


def test_stored_days_after_a_failed_one_carry_the_block_on(tmp_path, monkeypatch):
    fp.simulate(town(3), out=tmp_path, workers=1, audit=False)
    for day in (2, 4):
        (tmp_path / f"bau/2030-01-0{day}.nc").unlink()
    Mishap("run_day", 2, fp.SolveError("Infeasible.")).install(monkeypatch)
    assert "could not begin" not in str(failure(town(3), tmp_path))
    assert stored(tmp_path) == ["bau 3", "bau 4"]


def test_finished_and_failed_days_leave_memory(tmp_path, monkeypatch):
    def count(done, total):
        gc.collect()
        held.append(sum(type(each) in (DayInputs, DayResult) for each in gc.get_objects()))

    held = []
    Mishap("run_draw", 3, ValueError).install(monkeypatch)
    with pytest.raises(fp.SolveError):
        fp.simulate(town(3, draws=1), out=tmp_path, workers=1, progress=count)
    assert held[-1] <= held[3]  # after the last day, and after the first
