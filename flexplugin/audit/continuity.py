"""Rules that a day begins in the state that it was handed."""

from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from flexplugin.audit.findings import HOURS, MW, Excess, Finding, worst
from flexplugin.audit.inputs import Inputs
from flexplugin.audit.stages import State, StoredStage, real_time_stage
from flexplugin.audit.stored import identity, read
from flexplugin.inputs.study.record import Record

_TOLERANCES = {"status": 0, "hours": HOURS, "p": MW, "state_of_charge": MW}
_DAY = timedelta(days=1)


class Continuity:
    """Remembers how the last day ended, and how the first case of each first day began."""

    def __init__(self) -> None:
        self._last: dict[Path, State] = {}
        self._shared: dict[tuple[Path, date], State] = {}

    def check(self, path: Path, stage: StoredStage, record: Record) -> Iterator[Finding]:
        day = identity(path)[1]
        before = path.with_name(f"{day - _DAY}.nc")
        if day in record.block_starts or day not in record.days:
            rules = _begins_in("initial", stage, self._first(path.parent.parent, day, stage))
            yield from worst("real_time", rules, stage["time"])
        elif (final := self._final(before, stage.inputs)) is not None:
            yield from worst("real_time", _begins_in("midnight", stage, final), stage["time"])
        else:
            yield Finding("file.day_before", before.name, None, 1.0)
        self._last = {path: stage.final}

    def _first(self, folder: Path, day: date, stage: StoredStage) -> State:
        if not stage.inputs.has_warm_up(day):
            return _network_state(stage.inputs, stage.initial)
        if stage.inputs.settings.in_force.own_warm_up:
            return stage.initial
        return self._shared.setdefault((folder, day), stage.initial)

    def _final(self, path: Path, inputs: Inputs) -> State | None:
        if path in self._last:
            return self._last[path]
        if not path.is_file() or (stored := read(path, inputs, "real_time")).faults:
            return None
        return real_time_stage(inputs, stored, inputs.day(identity(path)[1])).final


def _begins_in(rule: str, stage: StoredStage, state: State) -> Iterator[Excess]:
    for name, tolerance in _TOLERANCES.items():
        table = stage.inputs.storage if name == "state_of_charge" else stage.inputs.generators
        one, other = getattr(stage.initial, name), getattr(state, name)
        same = (one == other) | (np.isnan(one) & np.isnan(other))  # infinite or unknown alike
        size = abs(np.where(same, 0, one) - np.where(same, 0, other))
        yield Excess(f"{rule}_{name}", table.names, size[None], tolerance)


def _network_state(inputs: Inputs, stored: State) -> State:
    """The network's own initial state, from which a day with no warm-up begins."""
    units, storage, committable = inputs.generators, inputs.storage, inputs.units.committable
    down = units["down_time_before"]
    up = np.where(committable & (down > 0), 0, units["up_time_before"])
    on = (up > 0) | ~committable
    hours = np.where(on, up, np.where(down > 0, down, np.inf)) * inputs.snapshot_hours
    energy = storage["state_of_charge_initial"]
    half_full = (storage["cyclic_state_of_charge"] > 0) & (energy == 0)
    energy = np.where(half_full, storage["p_nom"] * storage["max_hours"] / 2, energy)
    # Results of format 1 begin any unit at 0 MW if it has no up_time_before.
    running = (up > 0) | (on & (stored.p != 0))
    return State(on * 1.0, hours, np.where(running, units["p_init"], 0), energy)
