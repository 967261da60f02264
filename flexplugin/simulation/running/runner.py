"""Feed an agenda's tasks to a pool, with each day's inputs sent once."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from flexplugin.arrays import Floats
from flexplugin.errors import InputError, listed
from flexplugin.inputs.timeline.day import DayInputs
from flexplugin.inputs.timeline.timeline import Timeline
from flexplugin.model.solving.program import Program
from flexplugin.simulation.cases import CASES, solver_options
from flexplugin.simulation.day import warm_up
from flexplugin.simulation.running.agenda import Agenda, Task
from flexplugin.simulation.running.faults import Fault
from flexplugin.simulation.running.pool import Pool
from flexplugin.simulation.running.tasks import DayResult, run_day, run_draw
from flexplugin.simulation.settlement.settle import require_parties


@dataclass
class _Supplies:
    """What the tasks of one day have in common. The pool holds it for as long as we do."""

    inputs: Any
    plans: dict[str, Any] = field(default_factory=dict)
    draws: Callable[[int], Floats] | None = None


class Runner:
    def __init__(self, timeline: Timeline, first: date) -> None:
        """Refuses bad input now, before anything is solved or replaced."""
        self._timeline = timeline
        self._hedged = any(CASES[case].needs_levels for case in timeline.settings.cases)
        self._checked = {first: timeline.inputs(first, with_levels=self._hedged)}
        _require_known(timeline)
        if timeline.settings.draws:
            timeline.draws(first)(0)
        self._supplies: dict[date, _Supplies] = {}

    def run(self, agenda: Agenda, pool: Pool) -> Iterator[DayResult | None]:
        """Yields as each task ends; None where that does not complete a day."""
        while True:
            if pool.has_room() and (task := agenda.take()):
                ended = self._submit(task, agenda, pool)
            elif pool.is_busy():
                ended = pool.collect()
            else:
                return
            if ended:
                yield agenda.finish(*ended)
                self._supplies = {d: s for d, s in self._supplies.items() if agenda.is_open(d)}

    def _submit(self, task: Task, agenda: Agenda, pool: Pool) -> tuple[Task, Fault] | None:
        try:
            call = self._call(task, agenda, pool)
        except Exception as error:  # one day's data must not end the others
            return task, Fault.of(error)
        pool.submit(task, *call)
        return None

    def _call(self, task: Task, agenda: Agenda, pool: Pool) -> tuple[Any, ...]:
        day, case = task.day, task.case
        if case is None:
            return warm_up, self._timeline.inputs(day, with_levels=False), task.state
        if day not in self._supplies:
            self._supplies[day] = _Supplies(pool.share(self._inputs(day)))
        supplies = self._supplies[day]
        if task.draw is None:
            return run_day, supplies.inputs, case, task.state
        if case not in supplies.plans:
            supplies.plans[case] = pool.share(agenda.solved(day, case).plan)
        supplies.draws = supplies.draws or self._timeline.draws(day)
        plan, actual = supplies.plans[case], supplies.draws(task.draw)
        return run_draw, supplies.inputs, case, task.state, plan, actual, task.draw

    def _inputs(self, day: date) -> DayInputs:
        return self._checked.pop(day, None) or self._timeline.inputs(day, with_levels=self._hedged)


def _require_known(timeline: Timeline) -> None:
    """What would otherwise fail in the first solve, after older results have been replaced."""
    settings = timeline.settings
    solver_options(settings.solver).solver(Program())
    if unknown := {bid.bus for bid in settings.virtual_bids} - set(timeline.grid.buses):
        raise InputError(f"virtual_bids: bus {listed(sorted(unknown))} is not in the network.")
    require_parties(timeline.grid, settings)
