"""Which tasks can run now, and what follows when one ends."""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import takewhile
from typing import Any, Protocol

import numpy as np

from flexplugin.grid.state import State
from flexplugin.inputs.study.cases import PRESETS
from flexplugin.inputs.study.record import Record
from flexplugin.inputs.timeline.timeline import DAY, Timeline
from flexplugin.simulation.running.faults import Failure, Fault
from flexplugin.simulation.running.tasks import DayResult, Draw

Days = tuple[date, ...]


class Stored(Protocol):
    """The days that earlier runs of the same inputs finished."""

    def has(self, day: date, case: str) -> bool: ...
    def lacking_draws(self, day: date, case: str) -> int: ...
    def reopened(self, day: date, case: str) -> DayResult: ...
    def initial(self, day: date, case: str) -> State: ...
    def final(self, day: date, case: str) -> State: ...


@dataclass(frozen=True, eq=False)
class Task:
    dates: Days  # what is left of its block
    case: str | None  # None: all that share the baseline's warm-up
    state: State
    draw: int | None = None
    warms_up: bool = False  # on the day before
    reopens: bool = False  # a stored day, which is read only once its further draws are due

    @property
    def day(self) -> date:
        return self.dates[0] - DAY if self.warms_up else self.dates[0]


@dataclass(frozen=True, order=True)
class _Queued:
    """By date, so that few days are in progress at a time; then the slowest cases."""

    rank: tuple[date, int, int]
    task: Task = field(compare=False)


@dataclass(frozen=True)
class _Waiting:
    """A day that is stored once its draws are in."""

    result: DayResult
    draws: dict[int, Draw] = field(default_factory=dict)


class Agenda:
    def __init__(
        self,
        timeline: Timeline,
        record: Record,
        cases: Sequence[str],
        blocks: Sequence[Days],
        stored: Stored,
    ) -> None:
        """Of all that the `record` lists, these `cases` and `blocks` are to be run."""
        self._stored, self._record, self._cases, self._draws = stored, record, cases, record.draws
        asked = [(day, case) for block in blocks for day in block for case in cases]
        self._open = {key for key in asked if not stored.has(*key)}
        self._ready: list[_Queued] = []
        self._waiting: dict[tuple[date, str], _Waiting] = {}
        self.failures: list[Failure] = []
        self.tasks = len(self._open) * (1 + self._draws)
        self.width = 0  # the most tasks that can run at once
        for block in blocks:
            self._begin(block, timeline)
        for day, case in asked:
            if lacking := stored.lacking_draws(day, case):
                self._open.add((day, case))
                self.tasks, self.width = self.tasks + lacking, self.width + lacking
                self._queue(Task((day,), case, timeline.initial, reopens=True))

    def take(self) -> Task | None:
        while self._ready:
            task = heapq.heappop(self._ready).task
            if not (task.reopens and task.case):
                return task
            result = self._stored.reopened(task.day, task.case)
            self._replay(
                Task(task.dates, task.case, self._stored.initial(task.day, task.case)), result
            )
        return None

    def is_open(self, day: date, cases: Sequence[str] | None = None) -> bool:
        """Whether tasks of that day are running or still to come."""
        return any((day, case) in self._open for case in cases or self._cases)

    def solved(self, day: date, case: str) -> DayResult:
        """A day whose draws are still out."""
        return self._waiting[day, case].result

    def finish(self, task: Task, outcome: Any) -> DayResult | None:
        """Take in a task's result or Fault. Returns the day that it completes, if any."""
        if task.case is None or task.warms_up:
            self._after_warm_up(task.dates, task.case, outcome)
            return None
        if task.draw is None:
            return self._after_day(task, task.case, outcome)
        return self._after_draw(task.day, task.case, task.draw, outcome)

    def _begin(self, block: Days, timeline: Timeline) -> None:
        unfinished = [c for c in self._cases if any(self.is_open(day, [c]) for day in block)]
        self.width += len(unfinished) * (1 + self._draws)
        first = block[0]
        for case in unfinished:
            if self._stored.has(first, case):
                self._resume(block, case)
        waiting = [case for case in unfinished if self.is_open(first, [case])]
        for owner in dict.fromkeys(map(self._warms_up_as, waiting)):
            sharing = (case for case in self._record.cases if self._warms_up_as(case) == owner)
            if known := next((case for case in sharing if self._stored.has(first, case)), None):
                self._after_warm_up(block, owner, self._stored.initial(first, known))
            elif timeline.has_warm_up(first):
                self.tasks += 1
                self._queue(Task(block, owner, timeline.initial, warms_up=True))
            else:
                self._after_warm_up(block, owner, timeline.initial)

    def _warms_up_as(self, case: str) -> str | None:
        return case if self._record.cases[case].own_warm_up else None

    def _resume(self, dates: Days, case: str) -> None:
        """Go on after the stored days with which `dates` begin."""
        done = len(list(takewhile(lambda day: self._stored.has(day, case), dates)))
        if dates[done:]:
            self._queue(Task(dates[done:], case, self._stored.final(dates[done - 1], case)))

    def _after_warm_up(self, block: Days, owner: str | None, outcome: State | Fault) -> None:
        first, sharing = block[0], [c for c in self._cases if self._warms_up_as(c) == owner]
        due = [c for c in sharing if self.is_open(first, [c]) and not self._stored.has(first, c)]
        for case in due:
            if isinstance(outcome, Fault):
                self._fail(block, case, outcome.within("the warm-up day"))
            else:
                self._queue(Task(block, case, outcome))

    def _after_day(self, task: Task, case: str, outcome: DayResult | Fault) -> DayResult | None:
        if isinstance(outcome, Fault):
            self._fail(task.dates, case, outcome)
            return None
        if task.dates[1:]:
            outcome = self._hand_on(task.dates[1:], outcome)
        if not self._draws:
            self._open.remove((task.day, case))
            return outcome
        self._replay(task, outcome)
        return None

    def _replay(self, task: Task, result: DayResult) -> None:
        self._waiting[task.day, result.case] = _Waiting(result)
        for draw in range(result.draws, self._draws):
            self._queue(replace(task, draw=draw))

    def _hand_on(self, dates: Days, result: DayResult) -> DayResult:
        day, case = dates[0], result.case
        if not self._stored.has(day, case):
            self._queue(Task(dates, case, result.state))
            return result
        if _alike(self._stored.initial(day, case), result.state):
            self._resume(dates, case)
            return result
        # A gap was filled by another solution, as after a time limit or with another solver build.
        self._open.add((day, case))
        self.tasks += 1 + self._draws
        self._queue(Task(dates, case, result.state))
        message = f"{day} is solved again, as the stored day does not follow on from {result.date}."
        return replace(result, warnings=[*result.warnings, message])

    def _after_draw(
        self, day: date, case: str, number: int, outcome: Draw | Fault
    ) -> DayResult | None:
        key = day, case
        if key not in self._waiting:  # another of its draws has failed
            return None
        if isinstance(outcome, Fault):
            self._drop_draws(day, case, outcome.within(f"draw {number}"))
            return None
        draws = self._waiting[key].draws
        draws[number] = outcome
        if self._waiting[key].result.draws + len(draws) < self._draws:
            return None
        self._open.remove(key)
        return self._waiting.pop(key).result.with_draws([draws[n] for n in sorted(draws)])

    def _drop_draws(self, day: date, case: str, fault: Fault) -> None:
        """The day is lost, but the next one already has its state."""
        del self._waiting[day, case]
        self._open.remove((day, case))
        self._ready = sorted(q for q in self._ready if (q.task.day, q.task.case) != (day, case))
        self.failures.append(Failure((day,), case, fault))

    def _fail(self, dates: Days, case: str, fault: Fault) -> None:
        lost = tuple(takewhile(lambda day: self.is_open(day, [case]), dates))
        self._open -= {(day, case) for day in lost}
        self.failures.append(Failure(lost, case, fault))
        self._resume(dates[len(lost) :], case)

    def _queue(self, task: Task) -> None:
        bases = list(PRESETS)  # from the quickest to the slowest
        slowness = bases.index(self._record.cases[task.case].base) if task.case else len(bases)
        rank = task.day, -1 if task.draw is None else task.draw, -slowness
        heapq.heappush(self._ready, _Queued(rank, task))


def _alike(one: State, other: State) -> bool:
    pairs = zip(vars(one).values(), vars(other).values(), strict=True)
    return all(np.allclose(a, b, rtol=0, atol=1e-6, equal_nan=True) for a, b in pairs)
