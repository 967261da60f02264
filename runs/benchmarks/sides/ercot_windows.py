"""The windows of a simulated day, each as a plain PyPSA network.

Every window begins in the state that flexplugin reached, so any one can be solved alone.
"""

from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from flexplugin import Results

HOUR = timedelta(hours=1)


class Windows:
    def __init__(self, results: Results) -> None:
        study, date = results.study(), results.dates[0]
        self._day, self._settings = study.day(date), study.settings
        self._rules, units = study.settings.real_time, self._day.network.generators
        run = results.real_time("bau", date).sel(generator=list(units.index))
        self._times, self._status = run.indexes["time"], run["status"].values > 0
        self.steps, self.per_hour = len(self._times), HOUR // self._rules.step
        # Each by step, as it was just before that step.
        self._was_on, self._output, self._energy = (
            np.vstack([run[f"initial_{name}"], run[name]])
            for name in ("status", "p", "state_of_charge")
        )
        self._hours = [run["initial_hours"].values]
        for changed in np.diff(self._was_on, axis=0) != 0:
            self._hours.append(np.where(changed, 0, self._hours[-1]) + 1 / self.per_hour)
        self._free = units["committable"].to_numpy(bool) & ~_flag(units, "must_run")
        self._fast = self._free & np.isfinite(units["start_time"].to_numpy(float))

    def day_ahead(self, now: int) -> pypsa.Network:
        network = self._day.window(self._settings.day_ahead.horizon)
        on = np.ones((len(network.snapshots), len(self._free)), bool)
        return self._begun(network, now, self._free, on)

    def commitment(self, now: int) -> pypsa.Network:
        length, step = self._rules.commitment_horizon, self._rules.commitment_step
        network = self._day.window(length, step, at=self._times[now])
        return self._begun(network, now, self._fast, self._as_run(network) | self._fast)

    def dispatch(self, now: int) -> pypsa.Network:
        step = self._rules.step
        length = step * (1 + self._rules.lookahead // step)
        network = self._day.window(length, step, at=self._times[now])
        return self._begun(network, now, np.zeros_like(self._free), self._as_run(network))

    def _as_run(self, network: pypsa.Network) -> np.ndarray:
        """The status at each snapshot. After midnight it stays as it was."""
        return self._status[self._times.get_indexer(network.snapshots, method="pad")]

    def _begun(
        self, network: pypsa.Network, now: int, decided: np.ndarray, on: np.ndarray
    ) -> pypsa.Network:
        """Only the `decided` units are committable. The others are `on` as given."""
        was_on = self._was_on[now] > 0
        network.storage_units["state_of_charge_initial"] = self._energy[now]
        network.storage_units["cyclic_state_of_charge"] = False
        network.generators["p_init"] = np.where(was_on | ~decided, self._output[now], np.nan)
        _set_commitment(network, was_on, self._hours[now], decided)
        _set_ranges(network, was_on, decided, on)
        _add_slacks(network, self._settings.penalties)
        return network


def _flag(units: pd.DataFrame, name: str) -> np.ndarray:
    return units[name].to_numpy(bool) if name in units else np.zeros(len(units), bool)


def _dense(network: pypsa.Network, attribute: str) -> pd.DataFrame:
    return network.get_switchable_as_dense("Generator", attribute)


def _set_commitment(
    network: pypsa.Network, was_on: np.ndarray, hours: np.ndarray, decided: np.ndarray
) -> None:
    table, step = network.generators, network.snapshot_weightings["objective"].iloc[0]
    steps = np.ceil(np.minimum(hours, 1e4) / step).clip(1).astype(int)
    table["committable"] = decided
    for name in ("min_up_time", "min_down_time"):
        table[name] = table[name].clip(upper=len(network.snapshots) + 1)
    table["up_time_before"] = steps * (was_on & decided) + ~decided
    table["down_time_before"] = steps * (~was_on & decided)
    # PyPSA's start and stop limits also bar a start or a stop from far below them.
    least = _dense(network, "p_min_pu").max()
    table["ramp_limit_start_up"] = table["ramp_limit_shut_down"] = least.where(decided)


def _set_ranges(
    network: pypsa.Network, was_on: np.ndarray, decided: np.ndarray, on: np.ndarray
) -> None:
    switching = (on != np.vstack([was_on, on[:-1]])) & ~decided
    for name in ("p_min_pu", "p_max_pu"):
        network.generators_t[name] = _dense(network, name) * on
    for name in ("ramp_limit_up", "ramp_limit_down"):
        limit = _dense(network, name)
        network.generators[name] = np.nan
        network.generators_t[name] = limit.mask(switching | (limit >= 1))


def _add_slacks(network: pypsa.Network, penalties: Any) -> None:
    most = network.get_switchable_as_dense("Load", "p_set").sum(axis=1).max()
    buses = network.buses.index
    for name, price, least, top in (
        (" lost load", penalties.lost_load, 0, 1),
        (" over-generation", -penalties.over_generation, -1, 0),
    ):
        bounds = {"p_nom": most, "p_min_pu": least, "p_max_pu": top}
        network.add("Generator", buses + name, bus=buses.values, marginal_cost=price, **bounds)
