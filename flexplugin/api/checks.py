"""The checks that `flexplugin check` reports, and that every run makes first."""

import os
import warnings
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

import pandas as pd

from flexplugin.errors import FlexpluginWarning
from flexplugin.inputs.readers.problems import Doubt, Problems
from flexplugin.inputs.study.study import Study, read_study
from flexplugin.inputs.timeline.selection import chosen_days
from flexplugin.inputs.timeline.timeline import Timeline
from flexplugin.simulation.checking.calibration import Calibration, calibration
from flexplugin.simulation.checking.examination import examine, lacking_history
from flexplugin.simulation.running.runner import Runner


class Prepared(NamedTuple):
    timeline: Timeline
    days: pd.DataFrame  # by date
    runner: Runner


@dataclass(frozen=True)
class Checked:
    study: Study | None  # as much of it as could be read
    errors: list[str]
    warnings: list[str]
    calibration: Calibration | None


def check(path: str | os.PathLike[str]) -> Checked:
    """All that is wrong with a study file, and the calibration of its sound forecasts."""
    problems, timeline = Problems(), None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FlexpluginWarning)
        if study := read_study(path, problems):
            timeline = examine(study, problems)
        if study and timeline:
            _prepare(timeline, study.days, problems)
    doubts = [str(each.message) for each in caught if each.category is FlexpluginWarning]
    fared = problems.attempt(calibration, timeline, study.profiles) if study and timeline else None
    doubts = [*_doubts(study, problems), *doubts]
    return Checked(study, list(dict.fromkeys(problems.errors)), list(dict.fromkeys(doubts)), fared)


def read_checked(path: str | os.PathLike[str]) -> Study:
    """A study file to run. If it cannot be read whole, the error lists its other problems too."""
    problems = Problems()
    study = read_study(path, problems)
    if study and problems.errors:
        prepare(study, None, problems)
    problems.refuse()
    assert study is not None
    return study


def prepare(study: Study, days: Any, problems: Problems | None = None) -> Prepared:
    """All that a run needs. Warns of each doubt, and raises one error that lists every problem."""
    problems = problems or Problems()
    timeline = examine(study, problems)
    days = study.days if days is None else days
    prepared = _prepare(timeline, days, problems) if timeline else None
    for doubt in _doubts(study, problems):
        warnings.warn(doubt, FlexpluginWarning, stacklevel=3)
    problems.refuse()
    assert prepared is not None
    return prepared


def _prepare(timeline: Timeline, days: Any, problems: Problems) -> Prepared | None:
    if problems.errors and (days is None or isinstance(days, int | tuple)):
        # Days cannot be chosen from series that are missing, but any day shows other faults.
        days = timeline.dates()[:1] if timeline.span else [date(2000, 1, 1)]
    if (chosen := problems.attempt(chosen_days, timeline, days)) is None:
        return None
    if lacking := lacking_history(timeline, chosen.index):
        problems.errors += lacking
        return None
    runner = problems.attempt(Runner, timeline, chosen.index[0])
    return Prepared(timeline, chosen, runner) if runner else None


def _doubts(study: Study | None, problems: Problems) -> list[str]:
    notes = [*(study.notes if study else ()), *problems.notes]
    return [str(note) for note in dict.fromkeys(notes) if isinstance(note, Doubt)]
