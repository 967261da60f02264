"""Studies in, results out."""

import os
import shutil
import tempfile
import warnings
import weakref
from collections.abc import Callable, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any

import pandas as pd

from flexplugin.audit.auditor import Auditor
from flexplugin.errors import FlexpluginWarning, InputError, SolveError, listed
from flexplugin.results.results import Results, day_files
from flexplugin.results.writer import Writer
from flexplugin.running.runner import Failure, Runner
from flexplugin.simulation.days import characteristic, weighted_days
from flexplugin.simulation.timeline import Timeline
from flexplugin.study.days import parse_days
from flexplugin.study.study import Study


def characteristic_days(study: Study, number: int | tuple[int, int] | str = 6) -> pd.DataFrame:
    """The days that stand for all those in the data: date, weight and clusters."""
    count = parse_days(number)
    if not isinstance(count, int | tuple):
        raise InputError(f"Give a number of days, or a pair such as (3, 2), not {number!r}.")
    return characteristic(Timeline(_require_study(study)), count)


def simulate(
    study: Study,
    *,
    days: Any = None,
    cases: Sequence[str] | None = None,
    draws: int | None = None,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    overwrite: bool = False,
    audit: bool = True,
    progress: Callable[[int, int], None] | None = None,
) -> Results:
    """Run each case on each day, and store the results in `out`, or in a temporary folder.

    `days` takes what the study's key does, or a table with `date` and `weight`. `draws` also
    replays each day against that many other outcomes. `progress` is called with the numbers of
    tasks done and in all. If a day fails, the others are still run and stored, and a SolveError is
    raised at the end.
    """
    keys = {key: value for key, value in (("cases", cases), ("draws", draws)) if value is not None}
    study = _require_study(study).replace(**keys) if keys else _require_study(study)
    if workers is not None and (not isinstance(workers, Integral) or workers < 1):
        raise InputError(f"workers must be a whole number, 1 or more; it is {workers!r}.")
    timeline = Timeline(study)
    weights = weighted_days(timeline, study.days if days is None else days)
    runner = Runner(timeline, list(weights), study.settings.cases)
    folder = Path(tempfile.mkdtemp(prefix="flexplugin-") if out is None else out).expanduser()
    writer = Writer(folder, study, weights, overwrite=overwrite)
    failures = _run(runner, writer, workers, progress or (lambda done, total: None))
    if failures:
        lines = [f"{listed(f.cases)} on {listed(f.dates)}: {f.cause}" for f in failures]
        raise SolveError("\n".join([*lines, f"The days that were solved are in {folder}."]))
    results = Results(folder)
    if out is None:
        weakref.finalize(results, shutil.rmtree, folder, ignore_errors=True)
    if audit:
        _warn_of(Auditor(study).check(day_files(folder)))
    return results


def _warn_of(findings: pd.DataFrame) -> None:
    if len(findings):
        message = (
            f"The audit has {len(findings)} findings, under {listed(findings['rule'].unique())}. "
            "results.audit() lists them."
        )
        warnings.warn(message, FlexpluginWarning, stacklevel=3)


def _run(
    runner: Runner, writer: Writer, workers: int | None, progress: Callable[[int, int], None]
) -> list[Failure]:
    failures = []
    progress(0, runner.tasks)
    for done, result in enumerate(runner.run(workers), start=1):
        if isinstance(result, Failure):
            failures.append(result)
        elif result is not None:
            writer.add(result)
            for message in result.warnings:
                warnings.warn(f"{result.case}: {message}", FlexpluginWarning, stacklevel=3)
        progress(done, runner.tasks)
    return failures


def _require_study(study: Any) -> Study:
    if not isinstance(study, Study):
        raise InputError("Give a study: fp.Study(network=...) or fp.Study.from_file(path).")
    return study
