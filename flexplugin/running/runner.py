"""Run many days and cases, on as many cores as there are."""

import heapq
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache, partial
from typing import Any

import loky

from flexplugin.errors import InputError, SolveError, listed
from flexplugin.grid.state import State
from flexplugin.running.tasks import DayResult, Draw, run_day, run_draw
from flexplugin.settlement.settle import require_parties
from flexplugin.simulation.cases import CASES, effort
from flexplugin.simulation.day import warm_up
from flexplugin.simulation.days import chains
from flexplugin.simulation.timeline import DAY, Timeline
from flexplugin.solving.program import Program

# Each worker has a core to itself, so its libraries must not start threads of their own.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_WORTH_A_WORKER = (
    20_000  # generators x steps, over all tasks; below this, starting one takes longer
)

Submit = Callable[..., Future]


@dataclass(frozen=True)
class Failure:
    """A day that could not be solved, with the later days that needed its state."""

    dates: list[date]
    cases: Sequence[str]
    cause: str


@dataclass(order=True, frozen=True)
class _Task:
    rank: tuple[date, int, int]  # warm-ups first, as others wait for them; then the slowest cases
    dates: list[date] = field(compare=False)  # what is left of its chain
    case: str | None = field(compare=False)  # None: the warm-up on the day before
    state: State = field(compare=False)
    draw: int | None = field(default=None, compare=False)


@dataclass(frozen=True)
class _Waiting:
    """A day that is stored once its draws are in."""

    result: DayResult
    draws: dict[int, Draw] = field(default_factory=dict)


class Runner:
    def __init__(self, timeline: Timeline, dates: list[date], cases: Sequence[str]) -> None:
        self._timeline, self._cases = timeline, cases
        hedged = any(CASES[case].hedge for case in cases)
        self._inputs = lru_cache(maxsize=2)(partial(timeline.inputs, with_levels=hedged))
        self._inputs(dates[0])  # so that bad input is refused before anything is solved
        _require_known(timeline)
        self._count, self._draws = timeline.settings.draws, lru_cache(maxsize=2)(timeline.draws)
        if self._count:
            self._draws(dates[0])(0)
        self._waiting: dict[tuple[date, str], _Waiting] = {}
        self._ready: list[_Task] = []
        for chain in chains(dates):
            if timeline.has_warm_up(chain[0]):
                self._ready.append(
                    _Task((date.min, 0, len(self._ready)), chain, None, timeline.initial)
                )
            else:
                self._begin(chain, timeline.initial)
        heapq.heapify(self._ready)
        runs = len(cases) * (1 + self._count)
        self.tasks = len(dates) * runs + sum(task.case is None for task in self._ready)
        self._widest = len(chains(dates)) * runs

    def run(self, workers: int | None) -> Iterator[DayResult | Failure | None]:
        """Yields as each task ends; None where that does not complete a day."""
        workers = min(workers or self._default_workers(), self._widest)
        running: dict[Future, _Task] = {}
        with _pool(workers) as submit:
            while self._ready or running:
                # One more than there are workers, so that none idles while a result is written.
                while self._ready and len(running) < workers + (workers > 1):
                    task = heapq.heappop(self._ready)
                    running[self._submit(submit, task)] = task
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    yield self._finish(running.pop(future), future)

    def _default_workers(self) -> int:
        steps = DAY // self._timeline.settings.real_time.step
        size = len(self._timeline.grid.generators.names) * steps * self.tasks
        return loky.cpu_count() if size > _WORTH_A_WORKER else 1

    def _begin(self, chain: list[date], state: State) -> None:
        for case in self._cases:
            self._queue(chain, case, state)

    def _queue(self, dates: list[date], case: str, state: State, draw: int | None = None) -> None:
        rank = dates[0], -1 if draw is None else draw, -list(CASES).index(case)
        heapq.heappush(self._ready, _Task(rank, dates, case, state, draw))

    def _submit(self, submit: Submit, task: _Task) -> Future:
        if task.case is None:
            inputs = self._timeline.inputs(task.dates[0] - DAY, with_levels=False)
            return submit(warm_up, inputs, task.state)
        day = task.dates[0]
        if task.draw is None:
            return submit(run_day, self._inputs(day), task.case, task.state)
        plan, actual = self._waiting[day, task.case].result.plan, self._draws(day)(task.draw)
        return submit(run_draw, self._inputs(day), task.case, task.state, plan, actual)

    def _finish(self, task: _Task, future: Future) -> DayResult | Failure | None:
        try:
            result = future.result()
        except SolveError as error:
            if task.case is None:
                return Failure(task.dates, self._cases, f"In the warm-up day: {error}")
            where = "" if task.draw is None else f"In draw {task.draw}: "
            return Failure(task.dates, [task.case], where + str(error))
        if task.case is None:
            self._begin(task.dates, result)
            return None
        key = task.dates[0], task.case
        if task.draw is not None:
            return self._collect(key, task.draw, result)
        if task.dates[1:]:
            self._queue(task.dates[1:], task.case, result.state)
        if not self._count:
            return result
        self._waiting[key] = _Waiting(result)
        for draw in range(self._count):
            self._queue(task.dates[:1], task.case, task.state, draw)
        return None

    def _collect(self, key: tuple[date, str], number: int, draw: Draw) -> DayResult | None:
        draws = self._waiting[key].draws
        draws[number] = draw
        if len(draws) < self._count:
            return None
        return self._waiting.pop(key).result.with_draws([draws[n] for n in range(self._count)])


def _require_known(timeline: Timeline) -> None:
    """What would otherwise fail in the first solve, after older results have been replaced."""
    settings = timeline.settings
    effort(settings.solver).solver(Program())
    if unknown := {bid.bus for bid in settings.virtual_bids} - set(timeline.grid.buses):
        raise InputError(f"virtual_bids: bus {listed(sorted(unknown))} is not in the network.")
    require_parties(timeline.grid, settings)


@contextmanager
def _pool(workers: int) -> Iterator[Submit]:
    if workers == 1:
        yield _run_here
        return
    executor = loky.ProcessPoolExecutor(workers, env=_ONE_THREAD)
    try:
        yield executor.submit
    except BrokenExecutor as error:
        raise SolveError(
            "A worker process ended abruptly, most often for lack of memory. Use fewer workers. "
            "The days that were solved are stored."
        ) from error
    finally:
        executor.shutdown(kill_workers=True)


def _run_here(function: Callable[..., Any], *arguments: Any) -> Future:
    future: Future = Future()
    try:
        future.set_result(function(*arguments))
    except SolveError as error:
        future.set_exception(error)
    return future
