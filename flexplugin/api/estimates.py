"""What each case is expected to cost over all of a study's days."""

import math
import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from datetime import date, timedelta
from functools import cache
from numbers import Integral, Real
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from flexplugin.api.checks import Prepared, prepare
from flexplugin.api.sampling import Sampler
from flexplugin.api.simulator import finished, note_rules, results_folder
from flexplugin.errors import InputError, listed
from flexplugin.inputs.study.cases import BASELINE, Case
from flexplugin.inputs.study.days import parse_days
from flexplugin.inputs.study.durations import read_duration
from flexplugin.inputs.study.fingerprint import fingerprint
from flexplugin.inputs.study.study import Study, require_study
from flexplugin.inputs.timeline.prospects import prospects
from flexplugin.inputs.timeline.selection import EVERY_DAY
from flexplugin.outputs.results.estimate_file import StoredEstimate, require_own_estimate
from flexplugin.outputs.results.estimated import Estimated
from flexplugin.outputs.results.folder import day_files
from flexplugin.outputs.results.ownership import claimed
from flexplugin.outputs.results.results import Results
from flexplugin.simulation.estimating.course import Course, Goal
from flexplugin.simulation.estimating.design import BANDS, first_sizes, kinds_of
from flexplugin.simulation.running.metering import Meter, MeteredPool
from flexplugin.simulation.running.placement import Scheduler, open_pool, require_placement
from flexplugin.simulation.running.pool import Pool

PRECISION, BUDGET = 0.001, "30min"
_OVERWRITE = "Choose another folder, or replace it with --overwrite (overwrite=True in Python)."
_MOST_SEED = 10**6


class _Workload(NamedTuple):
    tasks: int
    width: int


def estimate(
    study: Study,
    *,
    cases: Sequence[str | Case] | None = None,
    precision: float | str = PRECISION,
    budget: str | timedelta | None = BUDGET,
    days: Any = None,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: Scheduler = None,
    overwrite: bool = False,
    audit: bool = True,
    report: bool = True,
    progress: Callable[[int, int], None] | None = None,
    on_round: Callable[[pd.DataFrame], None] | None = None,
) -> Results:
    """Estimate each case's expected cost and saving over all the days and their forecast errors.

    It chooses days and draws itself, and adds more in rounds until it meets `precision` or has
    spent `budget`. So it sets the study's `draw_model`, `block_days` and `draws` itself. The same
    call resumes, and goes on from what `out` holds with a finer precision, a larger budget or
    further cases.

    Parameters
    ----------
    study
        The network, series and settings.
    cases
        As for `simulate`. The baseline is `bau`, or else the first case without foresight.
    precision
        Half the width of each saving's 95 % interval, as a share of the baseline's cost: `0.001` or
        `"0.1%"`. With one case, it applies to that case's cost. The saving of `perfect` need not
        reach it, unless it is the only saving.
    budget
        CPU time over all workers, and over all runs into the folder. None, or `"none"`, is no
        limit. A round that was begun is finished, and the audit and the report come on top.
    days : str or list
        The dates that the estimate stands for, such as `"2018-06-01/2018-08-31"`. By default those
        that the study lists, or else all in its data.
    seed
        Another seed takes other days and draws of the same study.
    out, workers, scheduler, overwrite, audit, report, progress
        As for `simulate`.
    on_round
        Called after each round with a table of the estimate so far.

    Returns
    -------
    Results
        The chosen days as they happened. The estimate is in its `compare()` and `expected()`.
    """
    meter, limits = Meter(), (read_precision(precision), read_budget(budget))
    if not isinstance(seed, Integral) or not 0 <= seed <= _MOST_SEED:
        raise InputError(f"seed must be a whole number from 0 to {_MOST_SEED:,}; it is {seed!r}.")
    require_placement(workers, scheduler)
    study = as_estimated(study, cases)
    prepared = prepare_estimate(study, days)
    note_rules(study)
    with results_folder(out) as folder, claimed(folder), ExitStack() as stack:
        goal = goal_of(prepared, *limits)
        earlier = _earlier(folder, study, prepared, int(seed), overwrite=overwrite)
        stored = _continued(earlier, goal) if earlier else _begun(study, prepared, goal, int(seed))

        @cache
        def pool() -> Pool:
            tasks = len(prepared.runner.cases) * len(stored.kinds) * 2 * (1 + len(BANDS))
            # Later rounds are no smaller, and a worker that is not needed now will be then.
            opened = open_pool(prepared.timeline, _Workload(4 * tasks, tasks), workers, scheduler)
            return MeteredPool(stack.enter_context(opened), meter)

        count = progress or (lambda done, total: None)
        sampler = Sampler(folder, study, prepared, stored, pool, meter, count)
        sample = sampler.run(overwrite=overwrite, afresh=not earlier)
        while True:
            stored.keep(sample)
            stored.course.advance(sample, goal)
            stored.write(folder)
            if on_round:
                on_round(_so_far(stored))
            if stored.course.ending:
                break
            sample = sampler.run()
        if not sampler.done:
            count(0, 0)
    runner = prepared.runner
    return finished(folder, study, runner, temporary=out is None, audit=audit, report=report)


def as_estimated(study: Study, cases: Sequence[str | Case] | None = None) -> Study:
    """Every draw is new, and a day begins alike whichever others are chosen."""
    keys = {} if cases is None else {"cases": cases}
    return require_study(study).replace(draw_model="generative", block_days=1, draws=0, **keys)


def prepare_estimate(study: Study, days: Any) -> Prepared:
    """Checks every day that it may come to choose, and that each can have draws."""
    if isinstance(days, pd.DataFrame) or isinstance(parse_days(days), int | tuple):
        raise InputError(
            "An estimate chooses its own days and weights. Give days only to name the dates that "
            'it is to stand for, like "2018-06-01/2018-08-31".'
        )
    drawn = study.replace(draws=1)
    if days is None and not isinstance(study.days, list):
        return prepare(drawn, EVERY_DAY)
    return prepare(drawn, days)


def goal_of(prepared: Prepared, precision: float, budget: float | None) -> Goal:
    """A case with foresight is no design to choose, so its saving need not be precise."""
    cases = prepared.runner.cases
    designs = [name for name, case in cases.items() if not case.foresight] or list(cases)
    baseline = BASELINE if BASELINE in cases else designs[0]
    rivals = [name for name in (designs if designs[1:] else cases) if name != baseline]
    return Goal(baseline, rivals, precision, budget)


def read_precision(precision: Any) -> float:
    share = precision
    if isinstance(precision, str):
        text = precision.strip()
        try:
            share = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
        except ValueError:
            share = math.nan
    if not isinstance(share, Real) or not 0 < float(share) < 1:
        raise InputError(
            f"precision is {precision!r}. Give a share of the baseline's cost between 0 and 1, "
            'like 0.001 or "0.1%".'
        )
    return float(share)


def read_budget(budget: Any) -> float | None:
    if budget is None or str(budget).strip().lower() == "none":
        return None
    try:
        return read_duration(budget).total_seconds()
    except ValueError as error:
        raise InputError(f"budget: {error}") from None


def _earlier(
    folder: Path, study: Study, prepared: Prepared, seed: int, *, overwrite: bool
) -> StoredEstimate | None:
    """The folder's estimate, if this one can go on from it."""
    require_own_estimate(folder)
    try:
        stored = StoredEstimate.read(folder)
    except InputError as error:
        if overwrite:
            return None
        raise InputError(f"{error} {_OVERWRITE}") from None
    present, digest = {path.parent.name for path in day_files(folder)}, fingerprint(study)
    dates: set[date] = {day for kind in stored.kinds for day in kind.dates} if stored else set()
    alike = stored and (stored.inputs_hash, stored.seed, dates) == (
        digest,
        seed,
        {*prepared.days.index},
    )
    if present and not alike and not overwrite:
        held = (
            "an estimate of other inputs, days or seed" if stored else "a run that is no estimate"
        )
        raise InputError(f"{folder} holds {held}. {_OVERWRITE}")
    if alike and (others := sorted(present - {*prepared.runner.cases})):
        raise InputError(
            f"{folder} also holds {listed(others)}, and all cases of an estimate share their days. "
            "Name them among the cases too, delete their folders, or choose another folder."
        )
    return stored if alike and present else None


def _begun(study: Study, prepared: Prepared, goal: Goal, seed: int) -> StoredEstimate:
    known = prospects(prepared.timeline, list(prepared.days.index))
    kinds = kinds_of(known, (study.settings.seed, seed))
    course = Course(first_sizes(kinds))
    return StoredEstimate(
        inputs_hash=fingerprint(study), seed=seed, kinds=kinds, goal=goal, course=course
    )


def _continued(stored: StoredEstimate, goal: Goal) -> StoredEstimate:
    if goal.pairs != stored.goal.pairs:  # the earlier rounds were of other savings
        stored.course.rounds, stored.course.pending = [], []
    stored.goal, stored.course.ending = goal, None
    return stored


def _so_far(stored: StoredEstimate) -> pd.DataFrame:
    assert stored.found
    found = Estimated(stored, stored.found.cases)
    counts = {"days": found.days, "replays": found.replays, "seconds": stored.course.seconds}
    return found.compared(stored.goal.baseline).assign(**counts)
