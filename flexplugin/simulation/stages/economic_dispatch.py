"""Real-time dispatch: at every step, look ahead and keep the first step."""

import math
from collections.abc import Iterator

import numpy as np

from flexplugin.arrays import Bools, Floats
from flexplugin.errors import SolveError
from flexplugin.grid.state import State
from flexplugin.inputs.timeline.day import DayInputs
from flexplugin.model.market.clearing import Clearing
from flexplugin.model.market.transmission import MonitoredConstraints
from flexplugin.model.market.window import Window
from flexplugin.model.solving.program import Solution
from flexplugin.model.solving.rolling import Rolling
from flexplugin.products.operating_reserve.model import Reserves
from flexplugin.simulation.cases import operating_reserve, prices, solver_options
from flexplugin.simulation.stages.day_ahead_market import Schedule
from flexplugin.simulation.stages.envelope import derated, within_envelope

Interval = dict[str, Floats]  # one step of each real-time variable


class Dispatcher:
    """Builds one LP for the steps between two commitments, and rolls the window through it.

    It may use the capacity held for ancillary services. The next commitment restores it.
    """

    def __init__(self, inputs: DayInputs, schedule: Schedule) -> None:
        rules = inputs.settings.real_time
        self.inputs, self._schedule, self._monitored = inputs, schedule, MonitoredConstraints()
        self._window = 1 + math.ceil(rules.lookahead / rules.step)

    def dispatch(self, first: int, last: int, status: Bools, state: State) -> Iterator[Interval]:
        """Steps from `first`, up to `last` at most. `status` runs from `first` to the horizon."""
        inputs, end = self.inputs, min(last - 1 + self._window, len(self.inputs.grid.times))
        rest = inputs.grid.cut(first, len(inputs.grid.times))
        grid = within_envelope(rest, status, np.ones(1, dtype=bool)).cut(0, end - first)
        values, status = inputs.outlook.update(first, end), status[: end - first]
        grid, state = derated(grid, state, status)
        window = Window(
            inputs.with_forecast(grid, values),
            state,
            held_on=status,
            held_off=~status,
            target=self._schedule.storage.at(np.arange(first, end)),
            revisable=True,
        )
        settings = inputs.settings
        clearing = Clearing(
            window, operating_reserve(inputs), prices(settings.penalties), self._monitored
        )
        rolling = Rolling(clearing.program, clearing.closing_rows, solver_options(settings.solver))
        for step in range(last - first):
            stop = min(step + self._window, end - first)
            if step:
                values[step:stop] = inputs.outlook.update(first + step, first + stop)
                clearing.revise(inputs.with_forecast(grid, values))
            # Slacks are shared out as the load stood when the LP was built. Where those shares
            # are used, or leave no solution, build it again.
            try:
                solution = _solve(clearing, rolling, step, stop)
            except SolveError:
                if step:
                    return
                raise
            if step and clearing.transmission.shares_slack(solution, step):
                return
            if step in (0, last - first - 1):
                clearing.transmission.remember(solution, slice(step, stop))
            yield self._interval(clearing, solution, step) | {"status": status[step]}

    def _interval(self, clearing: Clearing, solution: Solution, step: int) -> Interval:
        transmission, stores, now = clearing.transmission, clearing.stores, slice(step, step + 1)
        grid, flows = clearing.market.grid, transmission.flows(solution, now)
        interval = {
            "p": solution[clearing.units.output][step],
            "storage_p": solution[stores.output][step],
            "storage_dispatch": solution[stores.dispatch][step],
            "storage_spill": solution[clearing.spill][step],
            "state_of_charge": solution[stores.energy][step],
            "link_p": solution[transmission.links][step],
            "flow": flows[0],
            **{name: mw[0] for name, mw in grid.contingency_overload(flows, now).items()},
            "lmp": transmission.lmp(solution, now)[0],
            "shed": transmission.shed.used(solution, now)[0],
            "over_generation": transmission.spilled.used(solution, now)[0],
        }
        for reserves in clearing.readers:
            assert isinstance(reserves, Reserves)
            interval |= _scarcity(
                reserves, solution, step, interval["lmp"], transmission.load[step]
            )
        # Copies, so that a step does not keep its whole window alive.
        return {name: values.copy() for name, values in interval.items()}


def _scarcity(
    reserves: Reserves, solution: Solution, step: int, lmp: Floats, load: Floats
) -> Interval:
    """A co-optimised price of reserve is in the energy price already. An adder is put on top."""
    system = np.average(lmp, weights=load.clip(1e-9))
    found = {name: values[step] for name, values in reserves.at(solution, system).items()}
    adder = found["operating_reserve_price"][0] if reserves.rows is None else 0
    return found | {"lmp": lmp + adder}


def _solve(clearing: Clearing, rolling: Rolling, start: int, stop: int) -> Solution:
    steps = slice(start, stop)
    return rolling.solve(start, stop, lambda found: clearing.transmission.separate(found, steps))
