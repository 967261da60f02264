"""Rules that a day begins in the state that it was handed."""

from collections.abc import Iterator

import numpy as np

from flexplugin.audit.findings import HOURS, MW, Excess
from flexplugin.audit.inputs import Inputs
from flexplugin.audit.stages import Stage, State

_TOLERANCES = {"status": 0, "hours": HOURS, "p": MW, "state_of_charge": MW}


def begins_in(rule: str, stage: Stage, state: State) -> Iterator[Excess]:
    for name, tolerance in _TOLERANCES.items():
        table = stage.inputs.storage if name == "state_of_charge" else stage.inputs.generators
        one, other = getattr(stage.initial, name), getattr(state, name)
        same = (one == other) | (np.isnan(one) & np.isnan(other))  # infinite or unknown alike
        size = abs(np.where(same, 0, one) - np.where(same, 0, other))
        yield Excess(f"{rule}_{name}", table.names, size[None], tolerance)


def network_state(inputs: Inputs) -> State:
    """The network's own initial state, from which a day with no warm-up begins."""
    units, storage, committable = inputs.generators, inputs.storage, inputs.units.committable
    down = units["down_time_before"]
    up = np.where(committable & (down > 0), 0, units["up_time_before"])
    on = (up > 0) | ~committable
    hours = np.where(on, up, np.where(down > 0, down, np.inf)) * inputs.snapshot_hours
    energy = storage["state_of_charge_initial"]
    half_full = (storage["cyclic_state_of_charge"] > 0) & (energy == 0)
    energy = np.where(half_full, storage["p_nom"] * storage["max_hours"] / 2, energy)
    return State(on * 1.0, hours, np.where(up > 0, units["p_init"], 0), energy)
