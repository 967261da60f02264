"""Real-time commitment: hourly, or sooner in need, start and stop the units fast enough."""

import math
from dataclasses import replace

import numpy as np

from flexplugin.arrays import Bools, Floats
from flexplugin.grid.grid import Grid
from flexplugin.grid.state import State
from flexplugin.inputs.study.durations import HOUR
from flexplugin.inputs.timeline.day import DayInputs
from flexplugin.model.market.clearing import Clearing
from flexplugin.model.market.market import MarketProduct
from flexplugin.model.market.transmission import MonitoredConstraints
from flexplugin.model.market.window import Window
from flexplugin.simulation.cases import ancillary, co_optimised, prices, solver_options
from flexplugin.simulation.stages.day_ahead_market import Schedule
from flexplugin.simulation.stages.envelope import can_run, derated, steps_until, within_envelope

_SPINNING_LEFT = 0.5  # with less of the spinning reserve than this, units are called at once


class Committer:
    """Holds the standing plan, which begins as the day-ahead schedule.

    A fast unit whose minimum times fit the horizon is free. Any other fast unit may be added to
    the schedule, but not taken out of it, since the cost of that lies beyond the horizon.
    """

    def __init__(self, inputs: DayInputs, schedule: Schedule) -> None:
        rules, units = inputs.settings.real_time, inputs.grid.generators
        self._plan = schedule.status.copy()
        self._steps = rules.commitment_step // rules.step
        self._fast, self._free = inputs.fast_units
        # The horizon reaches the step in which the longest notice runs out.
        notice = units.start_time[self._fast].max(initial=0) / (rules.commitment_step / HOUR)
        asked = math.ceil(rules.commitment_horizon / rules.commitment_step)
        self._horizon = max(asked, math.floor(notice + 1e-9) + 1) * self._steps
        self._monitored, self._services = MonitoredConstraints(), ancillary(inputs.settings)
        self._held: dict[str, Floats] = {}  # ancillary services, by step
        self.follow(inputs, schedule, units.committable)

    def follow(self, inputs: DayInputs, schedule: Schedule, changed: Bools) -> None:
        """Take a schedule that replaces the plan of some units."""
        self.inputs, self._schedule, units = inputs, schedule, inputs.grid.generators
        self._plan[:, changed] = schedule.status[:, changed]
        to_start = steps_until(schedule.status) * inputs.grid.step
        self._may_stop = self._free | (to_start >= units.min_down - 1e-9)
        # An outage would stop the unit too late for it to rest before its scheduled start.
        cut_off = steps_until(~can_run(inputs.grid)) * inputs.grid.step < to_start
        resting = cut_off & ~self._free & (to_start - inputs.grid.step < units.min_down - 1e-9)
        self._held_off = ~schedule.status & (~self._fast | resting)

    def commit(self, now: int, state: State) -> Bools:
        """The status from `now` to the end of the day-ahead horizon."""
        stop = min(now + self._horizon, len(self._plan))
        if self._fast.any() or self._services:
            self._plan[now:stop] = self._solve(now, stop, state)
        ahead = self._plan[now:].copy()
        # What a fast unit does beyond the horizon is not decided yet.
        ahead[stop - now :, self._fast] = self._plan[stop - 1, self._fast]
        return ahead

    def is_due(self, now: int, *, shedding: bool) -> bool:
        """Whether a step within the hour finds the plan so short that idle units must be called."""
        inputs, services = self.inputs, self.inputs.settings.ancillary
        if now % self._steps or not (self._fast & ~self._plan[now]).any():
            return False
        # The next hourly commitment is too late for its own first step.
        stop = min(now - now % inputs.per_hour + inputs.per_hour + self._steps, len(self._plan))
        grid = inputs.with_forecast(inputs.grid.cut(now, stop), inputs.outlook.update(now, stop))
        on_line = (grid.generators.p_max * self._plan[now:stop]).sum(axis=1)
        spare = on_line + grid.storage.dispatch_max.sum(axis=1) - grid.loads.p.sum(axis=1)
        least = _SPINNING_LEFT * (services.regulation_up + services.responsive)
        return shedding or bool(spare.min() < least - 1e-3)

    def held(self) -> dict[str, Floats]:
        """The ancillary services of the day, as the latest commitment of each step planned them."""
        if not self._held:
            return {}
        # Reserve is there to be used while units start. What counts as short is what stays so.
        short, hours = self._held["ancillary_shortage"], self.inputs.per_hour
        least = np.minimum.reduceat(short, np.arange(0, len(short), hours))
        return self._held | {"ancillary_shortage": least.repeat(hours, axis=0)[: len(short)]}

    def _solve(self, now: int, stop: int, state: State) -> Bools:
        inputs, settings = self.inputs, self.inputs.settings
        coarse = slice(now, stop, self._steps)
        rest = inputs.grid.cut(now, len(self._plan))
        grid = within_envelope(rest, self._plan[now:], ~self._fast).cut(0, stop - now)
        grid = _at_peaks(inputs.with_forecast(grid, inputs.outlook.update(now, stop)), self._steps)
        scheduled, start_time = self._schedule.status[coarse], grid.generators.start_time
        in_time = np.arange(1, len(scheduled) + 1)[:, None] * grid.step > start_time + 1e-9
        in_time |= inputs.drawn and now == 0  # the evening before would have given notice
        ends = np.minimum(np.arange(now, stop, self._steps) + self._steps, stop) - 1
        held_on, held_off = scheduled & ~self._free, self._held_off[coarse]
        window = Window(
            *derated(grid, state, held_on | (can_run(grid) & ~held_off)),
            held_on=held_on,
            held_off=held_off,
            may_start=in_time | self._plan[coarse],
            may_stop=self._may_stop[coarse],
            target=self._schedule.storage.at(ends),
        )
        products: list[MarketProduct] = [*self._services, *co_optimised(inputs)]
        clearing = Clearing(window, products, prices(settings.penalties), self._monitored)
        left = inputs.per_hour - now % inputs.per_hour  # of this hour, which is what binds
        solution = clearing.solve(
            replace(solver_options(settings.solver), binding=left // self._steps)
        )
        step = np.arange(stop - now) // self._steps
        for read in clearing.readers[: len(self._services)]:
            awards = read(clearing.outcome(solution))
            for name in ("ancillary_sold", "ancillary_shortage"):
                new = awards[name].values[step[: min(left, inputs.steps - now)]]
                self._held[name] = np.concatenate([self._held.get(name, new)[:now], new])
        return solution[clearing.units.status][step] > 0.5


def _at_peaks(grid: Grid, steps: int) -> Grid:
    """The grid in longer steps, each with the load and weather of its highest net load.

    Committing for the mean would shed load in the steps above it, even with perfect foresight.
    """
    units, load, coarse = grid.generators, grid.full(grid.loads.p), grid.coarsened(steps)
    net = load.sum(axis=1) - grid.full(units.p_max)[:, units.variable].sum(axis=1)
    peak = [first + net[first : first + steps].argmax() for first in range(0, len(net), steps)]
    bounds = {
        name: np.where(
            units.variable, grid.full(getattr(units, name))[peak], getattr(coarse.generators, name)
        )
        for name in ("p_min", "p_max")
    }
    return coarse.with_generators(**bounds).with_load(load[peak])
