"""One study at many values of its keys."""

import os
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from datetime import timedelta
from pathlib import Path
from typing import Any

import pandas as pd

from flexplugin.api.checks import prepare
from flexplugin.api.estimates import (
    BUDGET,
    PRECISION,
    as_estimated,
    estimate,
    prepare_estimate,
    read_budget,
    read_precision,
)
from flexplugin.api.simulator import simulate
from flexplugin.errors import FlexpluginWarning, InputError, SolveError, listed
from flexplugin.inputs.study.cases import Case
from flexplugin.inputs.study.points import Point, points_of
from flexplugin.inputs.study.study import Study, require_study
from flexplugin.inputs.timeline.selection import chosen_days
from flexplugin.inputs.timeline.timeline import Timeline
from flexplugin.outputs.report.sweep import require_own_files, write_sweep
from flexplugin.outputs.results.ownership import claimed
from flexplugin.outputs.results.results import Results
from flexplugin.simulation.running.placement import Scheduler, require_placement

# Whoever sweeps one of these asks for other days at each point.
_CHOOSE_DAYS = {"days", "day_selection", "seed", "system.seed"}


def sweep(
    study: Study,
    values: Mapping[str, Any],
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
    precision: float | str | None = None,
    budget: str | timedelta | None = None,
) -> pd.DataFrame:
    """Simulate a study at every combination of some keys' values, on the same days and draws.

    Each combination is a point. Every point is checked before the first is solved. The same call
    resumes, and may add values, cases or draws.

    Parameters
    ----------
    study
        The study whose keys are varied.
    values
        A list of values for each key, or a dict from names to values that have no short spelling. A
        key in a table is dotted, as in `"flexibility.fast_start"`, and a list such as `series` is
        swept as a whole. A variant that sets a swept key keeps its own value.
    days : int or str or list or pandas.DataFrame
        As for `simulate`. They are chosen once, for the study as it is given. If you sweep `days`,
        `day_selection`, `seed` or `system.seed`, each point chooses its own.
    cases, draws, workers, scheduler, overwrite, audit
        As for `simulate`, at each point.
    out
        A folder that gets sweep.csv and a results folder for each point. By default nothing is
        kept.
    report
        Also write the figure sweep.html, and each point's report.
    progress
        As for `simulate`. It counts each point's tasks anew.
    precision, budget
        With either, each point is an `estimate`, and has the whole budget for itself. `days` then
        names the dates to stand for, and `draws` may not be given. The one that is left out has
        the default of `estimate`, so no limit is `budget="none"`.

    Returns
    -------
    pandas.DataFrame
        A row for each point and case: the swept keys, `case`, and the columns of `Results.compare`.
        A swept `days` is called `study.days`.

    Raises
    ------
    SolveError
        At the end, if a point failed. The other points are still run.

    Examples
    --------
    >>> fp.sweep(study, {"error_scale": [0.5, 1, 2]}, cases=["bau", "fa"], draws=8, out="sweep")
    """
    require_placement(workers, scheduler)
    plan = Sweep(
        study, values, days=days, precision=precision, budget=budget, cases=cases, draws=draws
    )

    def at(point: Point, folder: Path | None) -> Results:
        return plan.solve(
            point,
            out=folder,
            workers=workers,
            scheduler=scheduler,
            overwrite=overwrite,
            audit=audit,
            report=report,
            progress=progress,
        )

    return plan.run(at, out, figure=report)


class Sweep:
    """The checked points, and the days that they share."""

    def __init__(
        self,
        study: Study,
        values: Mapping[str, Any],
        *,
        days: Any,
        precision: Any = None,
        budget: Any = None,
        **keys: Any,
    ) -> None:
        """`keys` that are not None hold at every point."""
        self.points = points_of(values)
        fixed = {key: value for key, value in keys.items() if value is not None}
        swept = {key for point in self.points for key in (*point.keys, *point.labels)}
        if twice := swept & {*fixed, *["days"] * (days is not None)}:
            raise InputError(f"{listed(sorted(twice))} is both swept and given. Leave one out.")
        self._study = require_study(study).replace(**fixed) if fixed else require_study(study)
        self._limits = _limits(precision, budget, {*swept, *fixed})
        self._paired = not (self._limits or swept & {*_CHOOSE_DAYS, "draws"})
        self.days = days if self._limits or swept & _CHOOSE_DAYS else self._common(days)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FlexpluginWarning)  # each point warns as it is run
            for point in self.points:  # so that a slip in the last one does not show after hours
                with _naming(point):
                    if self._limits:
                        prepare_estimate(as_estimated(self.study_at(point)), self.days)
                    else:
                        prepare(self.study_at(point), self.days)

    def study_at(self, point: Point) -> Study:
        """Made anew each time, as the studies of all points may not fit in memory."""
        return self._study.replace(**point.keys)

    def solve(self, point: Point, on_round: Any = None, **arguments: Any) -> Results:
        """With `arguments` that `simulate` and `estimate` both take."""
        study, arguments = self.study_at(point), arguments | {"days": self.days}
        if self._limits:
            return estimate(study, on_round=on_round, **self._limits, **arguments)
        return simulate(study, **arguments)

    def run(
        self,
        solve: Callable[[Point, Path | None], Results],
        out: str | os.PathLike[str] | None,
        *,
        figure: bool,
    ) -> pd.DataFrame:
        """The table of the finished points is written after each one."""
        folder = None if out is None else Path(out).expanduser()
        tables, failures, samples = [], [], set()
        with claimed(folder) if folder else nullcontext():
            if folder:
                require_own_files(folder)
            for point in self.points:
                try:
                    with _naming(point):
                        results = solve(point, folder / point.folder if folder else None)
                        tables.append(_rows(point, results))
                except SolveError as error:
                    failures.append(error)
                    continue
                samples.add((*results._weights().items(), results._draws))
                if folder:
                    table = pd.concat(tables, ignore_index=True)
                    write_sweep(folder, table, self._study.name, figure=figure)
        if failures:
            raise SolveError("\n".join(map(str, failures))) from failures[0]
        if self._paired and len(samples) > 1:
            message = (
                f"Some points in {folder} hold further days or draws from an earlier run, so the "
                "points do not compare. Ask for all of those, or choose another folder."
            )
            warnings.warn(message, FlexpluginWarning, stacklevel=3)
        return pd.concat(tables, ignore_index=True)

    def _common(self, days: Any) -> pd.DataFrame:
        """Chosen for the study as it was given, so that further points get the same."""
        chosen = chosen_days(Timeline(self._study), self._study.days if days is None else days)
        return chosen.rename_axis("date").reset_index()


def _limits(precision: Any, budget: Any, keys: set[str]) -> dict[str, Any]:
    """Those of each point's estimate; none if the points are simulated."""
    if precision is None and budget is None:
        return {}
    if idle := keys & {"draws", "draw_model", "day_selection", "block_days"}:
        raise InputError(
            f"An estimate chooses its own days and draws, so {listed(sorted(idle))} would have no "
            "effect. Leave that out, or leave out precision and budget."
        )
    budget = BUDGET if budget is None else budget
    read_budget(budget)
    share = PRECISION if precision is None else read_precision(precision)
    return {"precision": share, "budget": budget}


def _rows(point: Point, results: Results) -> pd.DataFrame:
    table = results.compare().rename_axis("case").reset_index()
    for place, (key, label) in enumerate(point.labels.items()):
        table.insert(place, f"study.{key}" if key in table else key, label)
    return table


@contextmanager
def _naming(point: Point) -> Iterator[None]:
    try:
        yield
    except (InputError, SolveError) as error:
        kind = InputError if isinstance(error, InputError) else SolveError
        raise kind(f"At {point}: {error}") from error
