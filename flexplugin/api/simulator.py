"""Studies in, results out."""

import logging
import os
import shutil
import tempfile
import warnings
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from flexplugin.api.checks import prepare
from flexplugin.errors import FlexpluginWarning, InputError, listed
from flexplugin.inputs.study.cases import Case
from flexplugin.inputs.study.days import parse_days
from flexplugin.inputs.study.rules import rules_notes
from flexplugin.inputs.study.study import Study, require_study
from flexplugin.inputs.timeline.selection import characteristic
from flexplugin.inputs.timeline.timeline import Timeline
from flexplugin.outputs.report.file import discard_report, leave_report
from flexplugin.outputs.results.auditor import Auditor
from flexplugin.outputs.results.estimate_file import discard_estimate, require_no_estimate
from flexplugin.outputs.results.folder import day_files
from flexplugin.outputs.results.ownership import claimed
from flexplugin.outputs.results.records import blocks_for
from flexplugin.outputs.results.results import Results
from flexplugin.outputs.results.writer import Writer
from flexplugin.simulation.running.agenda import Agenda
from flexplugin.simulation.running.faults import failed
from flexplugin.simulation.running.placement import Scheduler, open_pool, require_placement
from flexplugin.simulation.running.runner import Runner
from flexplugin.simulation.running.tasks import DayResult


def characteristic_days(
    study: Study, days: int | tuple[int, int] | str = 6, *, seeds: Sequence[int] | None = None
) -> pd.DataFrame:
    """Choose a few weighted days to stand for all the days of a study's data.

    Parameters
    ----------
    study
        Its `day_selection` names the method: k-means or merit order.
    days
        How many to choose. For k-means, a pair such as `(3, 2)` or `"3x2"` gives the clusters of
        forecasts, and those of errors within each.
    seeds
        For merit order only: draw one sample with each of these, in place of the study's seed.

    Returns
    -------
    pandas.DataFrame
        A row for each day, with its `date` and its `weight` in days. `simulate` takes this table as
        `days`. k-means adds `day_ahead_cluster` and `real_time_cluster`. Merit order adds
        `merit_order_cost` in $, and `seed` if `seeds` were given.
    """
    count = parse_days(days)
    if not isinstance(count, int | tuple):
        raise InputError(f"Give a number of days, or a pair such as (3, 2), not {days!r}.")
    return characteristic(Timeline(require_study(study)), count, seeds)


def simulate(
    study: Study,
    *,
    days: Any = None,
    cases: Sequence[str | Case] | None = None,
    draws: int | None = None,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: Scheduler = None,
    overwrite: bool = False,
    audit: bool = True,
    report: bool = True,
    progress: Callable[[int, int], None] | None = None,
) -> Results:
    """Run each case on each day: the day-ahead market, real time and the settlement.

    What `out` already holds of the same inputs is kept, and further cases, days and draws are added
    to it. So the same call resumes a run that was interrupted.

    Parameters
    ----------
    study
        The network, series and settings.
    days : int or str or list or pandas.DataFrame
        Dates, ranges, a number of characteristic days, or a table with `date`, `weight` and perhaps
        `merit_order_cost`. By default the study's; without those, all days if there are at most
        six, and else six characteristic ones.
    cases
        Names of presets or of the study's variants, and `Case` objects. By default the study's.
    draws
        The number of other outcomes of the forecast error against which each day is run again. By
        default the study's, or 0.
    out
        The results folder. By default a temporary one, which is removed with the `Results`.
    workers
        The number of local processes; 1 runs in the calling process. By default one for each core,
        or just one for a very small job. The results do not depend on it.
    scheduler : str or distributed.Client
        A Dask scheduler's address, or a client, in place of local workers.
    overwrite
        Replace results of other inputs in `out`.
    audit
        Recheck the stored results, and warn of any finding.
    report
        End by writing report.html, if `out` is given.
    progress
        Called with the number of tasks done and the number in all.

    Returns
    -------
    Results
        The folder, opened for reading.

    Raises
    ------
    InputError
        Before anything is solved, with all that is wrong with the study.
    SolveError
        At the end, if a day failed. The other days are still stored.
    """
    keys = {key: value for key, value in (("cases", cases), ("draws", draws)) if value is not None}
    study = require_study(study).replace(**keys) if keys else require_study(study)
    require_placement(workers, scheduler)
    timeline, chosen, runner = prepare(study, days)
    note_rules(study)
    with results_folder(out) as folder, claimed(folder):
        require_no_estimate(folder, overwrite=overwrite)
        writer = Writer(folder, study, chosen, runner.cases, overwrite=overwrite)
        blocks = blocks_for(writer.record, chosen.index)
        agenda = Agenda(timeline, writer.record, list(runner.cases), blocks, writer.stored)
        # The pool comes first, so that a cluster that is unfit costs no stored results.
        with open_pool(timeline, agenda, workers, scheduler) as pool, writer.writing():
            if discard_estimate(folder) or agenda.tasks or writer.changes_results:
                discard_report(folder)
            store(runner.run(agenda, pool), agenda, writer, progress or (lambda done, total: None))
        if agenda.failures:
            if report and out is not None and day_files(folder):
                leave_report(folder, study, None)
            stored = f"The days that were solved are in {folder}."
            raise failed(agenda.failures, stored if day_files(folder) else "No day was solved.")
    return finished(folder, study, runner, temporary=out is None, audit=audit, report=report)


def finished(
    folder: Path, study: Study, runner: Runner, *, temporary: bool, audit: bool, report: bool
) -> Results:
    results = Results(folder)
    results._products = {name: case.products for name, case in runner.cases.items()}
    if temporary:
        weakref.finalize(results, shutil.rmtree, folder, ignore_errors=True)
    if audit:
        results._findings = Auditor(study, results._products).check_folder(folder)
    if report and not temporary:
        leave_report(results, study, results._findings)
    if results._findings is not None:
        _warn_of(results._findings)
    return results


def note_rules(study: Study) -> None:
    for note in rules_notes(study.settings):
        _note(study.name, note)


@cache
def _note(study: str, note: str) -> None:
    """Once for each study. It is logged, as a program may have made warnings errors."""
    logging.getLogger("flexplugin.notes").warning("%s: %s", study, note)


def _warn_of(findings: pd.DataFrame) -> None:
    if len(findings):
        message = (
            f"The audit has {len(findings)} findings, under {listed(findings['rule'].unique())}. "
            "results.audit() lists them."
        )
        warnings.warn(message, FlexpluginWarning, stacklevel=4)


@contextmanager
def results_folder(out: str | os.PathLike[str] | None) -> Iterator[Path]:
    """A temporary folder outlasts a failed run only if it has days to save."""
    folder = Path(tempfile.mkdtemp(prefix="flexplugin-") if out is None else out).expanduser()
    try:
        yield folder
    finally:
        if out is None and not day_files(folder):
            shutil.rmtree(folder, ignore_errors=True)


def store(
    results: Iterator[DayResult | None],
    agenda: Agenda,
    writer: Writer,
    progress: Callable[[int, int], None],
) -> None:
    progress(0, agenda.tasks)
    for done, result in enumerate(results, start=1):
        if result is not None:
            writer.add(result)
            for message in result.warnings:
                warnings.warn(f"{result.case}: {message}", FlexpluginWarning, stacklevel=3)
        progress(done, agenda.tasks)
