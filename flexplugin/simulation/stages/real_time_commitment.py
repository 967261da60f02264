"""Real-time commitment: hourly, or sooner in need, start and stop the units fast enough."""

import math
from dataclasses import replace

import numpy as np
import xarray as xr

from flexplugin.arrays import Bools
from flexplugin.inputs.study.durations import HOUR
from flexplugin.inputs.timeline.day import DayInputs
from flexplugin.model.market.clearing import Clearing
from flexplugin.model.market.transmission import MonitoredConstraints
from flexplugin.model.market.window import Window
from flexplugin.products.product import COMMITMENT
from flexplugin.simulation.cases import CaseSpec
from flexplugin.simulation.keys import penalty_prices, solver_options
from flexplugin.simulation.stages.envelope import can_run, derated, steps_until, within_envelope
from flexplugin.simulation.stages.held_awards import HeldAwards
from flexplugin.simulation.stages.stage import Handover, RealTimeStage
from flexplugin.simulation.stages.window import at_peaks

_SPINNING_LEFT = 0.5  # with less of the spinning reserve than this, units are called at once
_SOME = 1e-3  # MW; less is the solver's tolerance


class RealTimeCommitment(RealTimeStage):
    """A fast unit whose minimum times fit the horizon is free.

    Any other fast unit may be added to the schedule, but not taken out of it, since the cost of
    that lies beyond the horizon.
    """

    name = COMMITMENT

    def __init__(self, case: CaseSpec, inputs: DayInputs) -> None:
        super().__init__(case, inputs)
        rules, units = case.settings.real_time, inputs.grid.generators
        self._steps = rules.commitment_step // rules.step
        self._fast, self._free = inputs.fast_units
        # The horizon reaches the step in which the longest notice runs out.
        notice = units.start_time[self._fast].max(initial=0) / (rules.commitment_step / HOUR)
        asked = math.ceil(rules.commitment_horizon / rules.commitment_step)
        self._horizon = max(asked, math.floor(notice + 1e-9) + 1) * self._steps
        self._monitored = MonitoredConstraints()
        # Dispatch reports the products that it holds, and this stage the others.
        self._own = case.models(self.name, inputs, in_dispatch=False)
        self._models = self._own + case.models(self.name, inputs, in_dispatch=True)
        self._awards = HeldAwards(inputs.grid.times[: inputs.steps])

    def is_due(self, handover: Handover) -> bool:
        return super().is_due(handover) or self._is_short(handover)

    def run(self, handover: Handover) -> Handover:
        now, status = handover.now, handover.status.copy()
        stop = min(now + self._horizon, len(status))
        if self._fast.any() or self._own:
            status[now:stop] = self._solve(handover, stop)
        if (status == handover.status).all():
            status = handover.status  # so that dispatch keeps its LP
        return replace(handover, status=status, decided=stop)

    def results(self, handover: Handover) -> list[xr.Dataset]:
        return self._awards.by_product()

    def _is_short(self, handover: Handover) -> bool:
        """Whether a step within the hour finds the plan so short that idle units must be called."""
        inputs, now, status = handover.known, handover.now, handover.status
        if now % self._steps or not (self._fast & ~status[now]).any():
            return False
        if handover.short:
            return True
        # The next hourly commitment is too late for its own first step.
        stop = min(now - now % inputs.per_hour + inputs.per_hour + self._steps, len(status))
        grid = inputs.with_forecast(inputs.grid.cut(now, stop), inputs.outlook.update(now, stop))
        on_line = (grid.generators.p_max * status[now:stop]).sum(axis=1)
        spare = on_line + grid.storage.dispatch_max.sum(axis=1) - grid.loads.p.sum(axis=1)
        least = _SPINNING_LEFT * sum(product._spinning(grid) for product in self.case.products)
        return bool(handover.intervals[-1]["shed"].sum() > _SOME or (spare < least - _SOME).any())

    def _solve(self, handover: Handover, stop: int) -> Bools:
        now, per_hour, settings = handover.now, self.inputs.per_hour, self.settings
        prices, window = penalty_prices(settings.penalties), self._window(handover, stop)
        clearing = Clearing(window, self._models, prices, self._monitored)
        binding = (per_hour - now % per_hour) // self._steps  # the rest of this hour
        solution = clearing.solve(
            replace(solver_options(settings.solver, settings.rules), binding=binding)
        )
        step, readers = np.arange(stop - now) // self._steps, clearing.readers[: len(self._own)]
        self._awards.add(now, step, [read(clearing.outcome(solution)) for read in readers])
        return solution[clearing.units.status][step] > 0.5

    def _window(self, handover: Handover, stop: int) -> Window:
        inputs, now, status = handover.known, handover.now, handover.status
        grid = within_envelope(inputs.grid.cut(now, len(status)), status[now:], ~self._fast)
        # Among equally cheap commitments, the last bit of an input must not be what decides.
        forecast, state = inputs.outlook.update(now, stop).round(4), handover.state.rounded()
        grid = inputs.with_forecast(grid.cut(0, stop - now), forecast)
        grid, coarse = at_peaks(grid, self._steps), slice(now, stop, self._steps)
        scheduled, start_time = handover.schedule.status[coarse], grid.generators.start_time
        in_time = np.arange(1, len(scheduled) + 1)[:, None] * grid.step > start_time + 1e-9
        in_time |= inputs.drawn and now == 0  # the evening before would have given notice
        ends = np.minimum(np.arange(now, stop, self._steps) + self._steps, stop) - 1
        held_on, (held_off, may_stop) = scheduled & ~self._free, self._bound_by_schedule(handover)
        return Window(
            *derated(grid, state, held_on | (can_run(grid) & ~held_off[coarse])),
            held_on=held_on,
            held_off=held_off[coarse],
            may_start=in_time | status[coarse],
            may_stop=may_stop[coarse],
            prices=handover.likely_prices(stop),
            idle=~handover.state.status & ~status[now:stop].any(axis=0),
            target=handover.schedule.storage.at(ends),
        )

    def _bound_by_schedule(self, handover: Handover) -> tuple[Bools, Bools]:
        """Where units are held off and where they may stop, so as to start when scheduled."""
        grid, scheduled = handover.known.grid, handover.schedule.status
        to_start, min_down = steps_until(scheduled) * grid.step, grid.generators.min_down - 1e-9
        # An outage would stop the unit too late for it to rest before its scheduled start.
        cut_off = steps_until(~can_run(grid)) * grid.step < to_start
        resting = cut_off & ~self._free & (to_start - grid.step < min_down)
        return ~scheduled & (~self._fast | resting), self._free | (to_start >= min_down)
