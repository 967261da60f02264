"""The windows of a simulated day, each as a plain PyPSA network.

Every window begins in the state that flexplugin reached, so any one can be solved alone.
"""

from typing import Any

import numpy as np
import pandas as pd
import pypsa

from flexplugin import Results
from flexplugin.arrays import Bools
from flexplugin.grid.grid import Grid
from flexplugin.grid.state import State
from flexplugin.inputs.readers.conversion.frames import weigh
from flexplugin.inputs.timeline.timeline import Timeline


class Windows:
    def __init__(self, results: Results) -> None:
        study, day = results.study(), results.dates[0]
        self.inputs = inputs = Timeline(study).inputs(day, with_levels=False)
        self._network, self._rules = study.network, study.settings.real_time
        run = results.real_time("bau", day)
        status = run["status"].values > 0
        beyond = len(inputs.grid.times) - len(status)
        self._status = np.pad(status, ((0, beyond), (0, 0)), mode="edge")
        hours, output, energy = (
            run[f"initial_{name}"].values for name in ("hours", "p", "state_of_charge")
        )
        self._states = [State(run["initial_status"].values > 0, hours, output, energy)]
        for step in zip(status, run["p"].values, run["state_of_charge"].values, strict=True):
            self._states.append(self._states[-1].after(*step, inputs.grid.step))
        units = inputs.grid.generators
        self._free = units.committable & ~units.must_run

    def day_ahead(self, now: int) -> pypsa.Network:
        inputs = self.inputs
        grid = inputs.with_forecast(inputs.grid, inputs.outlook.central).coarsened(inputs.per_hour)
        return self._built(grid, now, self._free, grid.full(np.ones_like(self._free)))

    def commitment(self, now: int) -> pypsa.Network:
        steps = self._rules.commitment_step // self._rules.step
        stop = now + self._rules.commitment_horizon // self._rules.step
        grid = self._updated(now, stop).coarsened(steps)
        fast = self._free & np.isfinite(grid.generators.start_time)
        return self._built(grid, now, fast, self._status[now:stop:steps] | fast)

    def dispatch(self, now: int) -> pypsa.Network:
        stop = now + 1 + self._rules.lookahead // self._rules.step
        none = np.zeros_like(self._free)
        return self._built(self._updated(now, stop), now, none, self._status[now:stop])

    def _updated(self, now: int, stop: int) -> Grid:
        inputs = self.inputs
        return inputs.with_forecast(inputs.grid.cut(now, stop), inputs.outlook.update(now, stop))

    def _built(self, grid: Grid, now: int, decided: Bools, on: Bools) -> pypsa.Network:
        """Only the `decided` units are committable. The others are `on` as given."""
        network, state = pypsa.Network(), self._states[now]
        network.set_snapshots(grid.times)
        weigh(network, grid.step)
        for kind in ("Carrier", "Bus", "Line", "Link", "Load", "Generator", "StorageUnit"):
            if len(table := self._network.components[kind].static):
                network.add(kind, table.index, **table)
        network.loads_t["p_set"] = _by_time(grid, grid.loads.p, grid.loads.names)
        network.storage_units["state_of_charge_initial"] = state.energy
        network.storage_units["cyclic_state_of_charge"] = False
        _set_commitment(network, grid, state, decided)
        _set_ranges(network, grid, state, decided, on)
        _add_slacks(network, grid, self.inputs.settings.penalties)
        return network


def _set_commitment(network: pypsa.Network, grid: Grid, state: State, decided: Bools) -> None:
    table, units = network.generators, grid.generators
    steps = np.ceil(np.minimum(state.hours, 1e4) / grid.step).clip(1).astype(int)
    table["committable"] = decided
    table["min_up_time"], table["min_down_time"] = map(
        grid.steps_in, (units.min_up, units.min_down)
    )
    table["up_time_before"] = steps * (state.status & decided) + ~decided
    table["down_time_before"] = steps * (~state.status & decided)
    table["p_init"] = np.where(state.status | ~decided, state.output, np.nan)
    # PyPSA's start and stop limits also bar a start or a stop from far below them.
    least = units.p_min.max(axis=0) / units.capacity
    table["ramp_limit_start_up"] = table["ramp_limit_shut_down"] = np.where(decided, least, np.nan)


def _set_ranges(
    network: pypsa.Network, grid: Grid, state: State, decided: Bools, on: Bools
) -> None:
    units = grid.generators
    switching = (on != np.vstack([state.status, on[:-1]])) & ~decided
    for name, mw in (("p_min_pu", units.p_min), ("p_max_pu", units.p_max)):
        network.generators_t[name] = _by_time(grid, mw * on / units.capacity, units.names)
    for name, mw in (("ramp_limit_up", units.ramp_up), ("ramp_limit_down", units.ramp_down)):
        limit = mw * grid.step / units.capacity
        limit = np.where(switching | (limit >= 1), np.nan, limit)
        network.generators[name] = np.nan
        network.generators_t[name] = _by_time(grid, limit, units.names)


def _add_slacks(network: pypsa.Network, grid: Grid, penalties: Any) -> None:
    most, buses = grid.loads.p.sum(axis=1).max(), network.buses.index
    for name, price, least, top in (
        (" lost load", penalties.lost_load, 0, 1),
        (" over-generation", -penalties.over_generation, -1, 0),
    ):
        bounds = {"p_nom": most, "p_min_pu": least, "p_max_pu": top}
        network.add("Generator", buses + name, bus=buses.values, marginal_cost=price, **bounds)


def _by_time(grid: Grid, values: np.ndarray, names: pd.Index) -> pd.DataFrame:
    return pd.DataFrame(grid.full(values), grid.times.rename("snapshot"), names.rename("name"))
