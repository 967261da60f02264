"""The steps of an instance."""

from math import ceil, isclose
from typing import NamedTuple

from flexplugin.inputs.readers.uc_jl.record import Record

_MOST_STEPS = 10**6


class Clock(NamedTuple):
    """UnitCommitment.jl counts costs and ramps per step, and durations in hours."""

    steps: int
    step: float  # hours

    def whole_steps(self, hours: float) -> int:
        return ceil(round(hours / self.step, 6))

    def network_hours(self, hours: float) -> float:
        """A network of one snapshot cannot show its step, and takes that for an hour."""
        return hours if self.steps > 1 else hours / self.step


def read_clock(parameters: Record) -> Clock:
    minutes = parameters.number("Time step (min)", 60)
    if minutes < 1 or 60 % minutes:
        raise parameters.error("'Time step (min)' must be a divisor of 60")
    units = {"Time horizon (h)": 60, "Time horizon (min)": 1, "Time (h)": 60}
    given = [parameters.number(key) * unit for key, unit in units.items() if key in parameters]
    if len(given) != 1:
        raise parameters.error("give either 'Time horizon (h)' or 'Time horizon (min)'")
    steps = given[0] / minutes
    if not 1 <= steps <= _MOST_STEPS or not isclose(steps, round(steps)):
        raise parameters.error(f"the horizon must be 1 to {_MOST_STEPS:,} whole time steps")
    return Clock(round(steps), minutes / 60)
