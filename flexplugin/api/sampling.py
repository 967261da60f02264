"""Run the days and replays of an estimate's rounds into its folder."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from flexplugin.api.checks import Prepared
from flexplugin.arrays import Floats, Ints
from flexplugin.errors import FlexpluginWarning
from flexplugin.inputs.study.study import Study
from flexplugin.outputs.report.file import discard_report
from flexplugin.outputs.results.estimate_file import StoredEstimate, discard_estimate
from flexplugin.outputs.results.replays import Replays, replays_file
from flexplugin.outputs.results.writer import Writer
from flexplugin.simulation.estimating.design import BANDS, SCREENED, picks
from flexplugin.simulation.estimating.sample import DayEstimate, Sample
from flexplugin.simulation.running.agenda import Agenda
from flexplugin.simulation.running.faults import Failure, Fault, failed
from flexplugin.simulation.running.metering import Meter
from flexplugin.simulation.running.pool import Pool, fed
from flexplugin.simulation.running.tasks import Draw, run_draw
from flexplugin.simulation.screening.draws import SPARE, screen_draws
from flexplugin.simulation.screening.screen import Screen
from flexplugin.simulation.totals import TOTALS

_GAP = "solver_gap_cost"


class _Replay(NamedTuple):
    day: date
    case: str
    number: int
    carriers: Any  # by participant


class Sampler:
    """It solves only what the folder lacks, and stores each piece as it ends."""

    def __init__(
        self,
        folder: Path,
        study: Study,
        prepared: Prepared,
        stored: StoredEstimate,
        pool: Callable[[], Pool],
        meter: Meter,
        progress: Callable[[int, int], None],
    ) -> None:
        self._folder, self._study, self._stored = folder, study, stored
        self._timeline, self._runner = prepared.timeline, prepared.runner
        self._pool, self._meter, self._progress = pool, meter, progress
        # The baseline comes first, as its screen ranks the draws of all cases.
        self._cases = list(dict.fromkeys([stored.goal.baseline, *self._runner.cases]))
        self._numbers = range(stored.seed * SCREENED, (stored.seed + 1) * SCREENED)
        self._replays: dict[tuple[date, str], Replays] = {}
        self.done = self._tasks = 0

    def run(self, *, overwrite: bool = False, afresh: bool = False) -> Sample:
        """The sample of the course's present sizes. `afresh` discards an earlier estimate."""
        stored, course = self._stored, self._stored.course
        strata = list(zip(stored.kinds, course.sizes, strict=True))
        days = {day: (kind, size) for kind, size in strata for day in kind.dates[: size.days]}
        sets = {day: days[day][1].sets for day in sorted(days)}
        weights = {day: len(kind.dates) / size.days for day, (kind, size) in days.items()}
        chosen = pd.DataFrame({"weight": weights}).sort_index()
        writer = Writer(self._folder, self._study, chosen, self._runner.cases, overwrite=overwrite)
        blocks = [(day,) for day in sets]
        agenda = Agenda(self._timeline, writer.record, self._cases, blocks, writer.stored)
        if agenda.tasks:  # first, so that a cluster that is unfit costs no stored results
            self._pool()
        with writer.writing():
            if afresh:
                discard_estimate(self._folder)
            self._forget_outdated(agenda, sets)
            if lacking := self._lacking(sets) + agenda.tasks:
                discard_report(self._folder)
            self._tasks += lacking
            course.other_seconds += self._meter.lap() * bool(lacking)
            stored.write(self._folder)
            try:
                if agenda.tasks:
                    self._run_days(agenda, writer)
            finally:
                course.day_seconds += self._meter.lap() * bool(lacking)
                stored.write(self._folder)
        self._raise(agenda.failures)
        try:
            self._raise(self._run_replays(sets, writer) if lacking else [])
        finally:
            course.replay_seconds += self._meter.lap() * bool(lacking)
            stored.write(self._folder)
        return self._sample(sets)

    def _forget_outdated(self, agenda: Agenda, sets: Mapping[date, int]) -> None:
        """Replays belong to the very solution that they were run against."""
        stored = self._stored
        for day, case in ((day, case) for day in sets for case in self._cases):
            path = replays_file(self._folder, day, case)
            if agenda.is_open(day, [case]):
                if stored.rests_on(day, case):
                    stored.found, stored.course.rounds = None, []
                path.unlink(missing_ok=True)
            elif (day, case) not in self._replays and (found := Replays.read(path)):
                self._replays[day, case] = found

    def _lacking(self, sets: Mapping[date, int]) -> int:
        return sum(len(self._due(day, case, sets[day])) for day in sets for case in self._cases)

    def _due(self, day: date, case: str, sets: int) -> list[int]:
        """The numbers of the draws that are still to be replayed; -1 for each until the screen."""
        if (day, self._cases[0]) not in self._replays:
            return [-1] * sets * len(BANDS)
        own = self._replays.get((day, case))
        numbers = (self._numbers[place] for place in self._picked(day, sets).ravel())
        return [number for number in numbers if not own or number not in own.replayed.index]

    def _picked(self, day: date, sets: int) -> Ints:
        screened = self._replays[day, self._cases[0]].screened
        seed = self._study.settings.seed, self._stored.seed
        severity = screened["penalty_cost"].to_numpy(), screened[SPARE].to_numpy()
        return picks(*severity, seed, day)[:sets]

    def _run_days(self, agenda: Agenda, writer: Writer) -> None:
        for result in self._runner.run(agenda, self._pool()):
            if result is not None:
                writer.add(result)
                _warn(result.case, result.warnings)
            self._count()

    def _run_replays(self, sets: Mapping[date, int], writer: Writer) -> list[Failure]:
        pool, failures, out = self._pool(), [], Counter[tuple[date, str]]()
        try:
            for (day, case, number, carriers), outcome in fed(
                pool, self._calls(sets, writer, pool, out)
            ):
                if isinstance(outcome, Fault):
                    failures.append(Failure((day,), case, outcome.within(f"draw {number}")))
                else:
                    self._replays[day, case].add(number, _figures(outcome, carriers))
                    _warn(case, outcome.warnings)
                out[day, case] -= 1
                if not out[day, case]:
                    self._store(day, case)
                self._count()
        finally:
            for day, case in +out:  # those that were interrupted
                self._store(day, case)
        return failures

    def _store(self, day: date, case: str) -> None:
        if len((replays := self._replays[day, case]).replayed):
            replays.write(replays_file(self._folder, day, case))

    def _calls(
        self, sets: Mapping[date, int], writer: Writer, pool: Pool, out: Counter[tuple[date, str]]
    ) -> Iterator[tuple[Any, ...]]:
        """Each day is screened only when its turn comes, while the workers replay those before."""
        course = self._stored.course
        for day in sets:
            given: dict[Any, tuple[Any, ...]] = {}
            for name in (case for case in self._cases if self._due(day, case, sets[day])):
                case, group = self._runner.cases[name], self._runner.groups[name]
                if group not in given:
                    inputs = group.inputs(day)
                    given[group] = inputs, pool.share(inputs), group.timeline.draws(day)
                inputs, shared, draws = given[group]
                result, initial = (
                    writer.stored.reopened(day, name),
                    writer.stored.initial(day, name),
                )
                if (day, name) not in self._replays:
                    course.replay_seconds += self._meter.lap()
                    screen = Screen(inputs, case, result.plan, initial)
                    self._replays[day, name] = Replays(screen_draws(screen, draws, self._numbers))
                    course.screen_seconds += self._meter.lap()
                plan, due = pool.share(result.plan), self._due(day, name, sets[day])
                carriers, out[day, name] = result.groups["settlement"]["carrier"].values, len(due)
                for number in due:
                    task = _Replay(day, name, number, carriers)
                    yield task, run_draw, shared, case, initial, plan, draws(number), number

    def _sample(self, sets: Mapping[date, int]) -> Sample:
        found = {name for replays in self._replays.values() for name in replays.replayed}
        figures = [name for name in TOTALS if name in found] + sorted(found - {*TOTALS})

        def of_day(day: date) -> DayEstimate:
            picked, own = self._picked(day, sets[day]), [self._replays[day, c] for c in self._cases]
            numbers = np.asarray(self._numbers)[picked.ravel()]
            screened = _stacked([each.screened for each in own], figures)
            replayed = _stacked([each.replayed.loc[numbers] for each in own], figures)
            gaps = np.array([each.replayed.loc[numbers, _GAP].mean() for each in own])
            replayed = replayed.reshape(*picked.shape, *replayed.shape[1:])
            return DayEstimate.of(screened, picked, replayed, gaps)

        kinds, sizes = self._stored.kinds, self._stored.course.sizes
        days = [list(map(of_day, k.dates[: s.days])) for k, s in zip(kinds, sizes, strict=True)]
        return Sample(kinds, sizes, days, self._cases, figures)

    def _count(self) -> None:
        self.done += 1
        self._progress(self.done, max(self._tasks, self.done))

    def _raise(self, failures: list[Failure]) -> None:
        if failures:
            ending = "An estimate without the days that fail would be biased, so it stops here."
            raise failed(failures, f"{ending} What was solved is in {self._folder}.")


def _figures(draw: Draw, carriers: Any) -> dict[str, float]:
    totals = {
        name: float(v) for name, v in draw.values.items() if name in {*TOTALS} - {"solver_gap"}
    }
    profit = pd.Series(draw.values["profit"]).groupby(carriers).sum()
    return totals | {f"profit_{carrier}": dollars for carrier, dollars in profit.items()}


def _stacked(tables: list[pd.DataFrame], figures: list[str]) -> Floats:
    """(draw, figure, case)"""
    return np.dstack([table.reindex(columns=figures, fill_value=0.0) for table in tables])


def _warn(case: str, messages: list[str]) -> None:
    for message in messages:
        warnings.warn(f"{case}: {message}", FlexpluginWarning, stacklevel=5)
