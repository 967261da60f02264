"""Try the estimator on a run that has every day under many draws, and so knows the truth."""

from collections.abc import Iterable
from datetime import date
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from flexplugin.api.checks import prepare
from flexplugin.api.estimates import PRECISION, goal_of, read_precision
from flexplugin.errors import InputError
from flexplugin.inputs.timeline.prospects import prospects
from flexplugin.inputs.timeline.selection import checked_seeds
from flexplugin.outputs.results.files import read_day, read_state
from flexplugin.outputs.results.folder import day_file
from flexplugin.outputs.results.results import Results
from flexplugin.simulation.estimating.course import Goal
from flexplugin.simulation.estimating.design import days_in, replays_in
from flexplugin.simulation.estimating.resampling import KnownDay, resampled
from flexplugin.simulation.running.runner import Runner
from flexplugin.simulation.screening.draws import SPARE, screen_draws
from flexplugin.simulation.screening.screen import Screen

_Truth = tuple[Goal, pd.DataFrame, dict[date, KnownDay]]
_READ = WeakKeyDictionary[Results, _Truth]()  # reading takes longer than hundreds of seeds


def resample_estimate(
    results: Results,
    *,
    seeds: Iterable[int] = range(200),
    precision: float | str = PRECISION,
    budget: int | None = None,
) -> pd.DataFrame:
    """Test the estimator against a run whose mean over all its days and draws is the truth.

    It finds what `estimate` would have said with each seed, had the stored draws been the only
    outcomes. Nothing is solved, and the intervals have no allowance for the solver's gap.

    Parameters
    ----------
    results
        Results of `simulate`, with many draws; two at the least.
    seeds
        One estimate is made with each.
    precision
        As for `estimate`.
    budget
        The number of days and replays, together, that an estimate may take. By default no limit.

    Returns
    -------
    pandas.DataFrame
        A row for each `seed`, `case` and `figure`, which is `"cost"` or `"saving"`. It has the
        `truth`, the `estimate`, and its `low` and `high`, in $, and the `days` and `replays` that
        it took.
    """
    if not isinstance(results, Results) or results._draws < 2:
        raise InputError("Give the results of a run with draws: fp.simulate(study, draws=30).")
    if budget is not None and not (isinstance(budget, int) and budget >= 0):
        raise InputError(f"budget must be a whole number of days and replays; it is {budget!r}.")
    seeds, share = checked_seeds(seeds), read_precision(precision)
    if results not in _READ:
        _READ[results] = _read(results)
    (goal, known, days), cases = _READ[results], results.cases
    goal = goal._replace(precision=share, budget=budget)
    costs = sum(day.replayed.mean(axis=0) for day in days.values())
    labels = [(case, "cost") for case in cases]
    labels += [(case, "saving") for case in cases if case != goal.baseline]
    pairs = [(case, None) if name == "cost" else (goal.baseline, case) for case, name in labels]
    rows = []
    for seed in seeds:
        sample, _ = resampled(known, days, cases, goal, seed)
        contrasts, size = sample.contrasts(pairs), (days_in(sample.sizes), replays_in(sample.sizes))
        values, margins, _ = (each[0] for each in sample.interval(contrasts))
        figures = np.column_stack([contrasts @ costs, values, values - margins, values + margins])
        rows += [(seed, *label, *row, *size) for label, row in zip(labels, figures, strict=True)]
    columns = ["seed", "case", "figure", "truth", "estimate", "low", "high", "days", "replays"]
    return pd.DataFrame(rows, columns=columns)


def _read(results: Results) -> _Truth:
    dates = list(results._weights().index)
    prepared = prepare(results.study().replace(cases=results.cases), dates)
    goal = goal_of(prepared, PRECISION, None)
    days = {day: _known(results, prepared.runner, day, goal.baseline) for day in dates}
    return goal, prospects(prepared.timeline, dates), days


def _known(results: Results, runner: Runner, day: date, baseline: str) -> KnownDay:
    screened = {}
    for name in results.cases:
        path, timeline = day_file(results.path, day, name), runner.groups[name].timeline
        plan, initial = read_day(path).plan, read_state(path, "real_time", "initial")
        screen = Screen(timeline.inputs(day, with_levels=False), runner.cases[name], plan, initial)
        screened[name] = screen_draws(screen, timeline.draws(day), range(results._draws))
    return KnownDay(
        np.column_stack([table["total_cost"] for table in screened.values()]),
        np.column_stack([results._shared_draws(name, day)["total_cost"] for name in screened]),
        screened[baseline]["penalty_cost"].to_numpy(),
        screened[baseline][SPARE].to_numpy(),
    )
