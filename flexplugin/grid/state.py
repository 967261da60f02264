"""What one window hands to the next."""

from dataclasses import dataclass, replace

import numpy as np

from flexplugin.arrays import Bools, Floats


@dataclass(frozen=True)
class State:
    """The fleet just before a window's first step."""

    status: Bools
    hours: Floats  # since the status last changed
    output: Floats  # NaN: unknown, so no ramp limit binds the first step
    energy: Floats  # MWh in each storage unit

    def at_any_output(self) -> "State":
        return replace(self, output=np.full(len(self.status), np.nan))

    def rounded(self) -> "State":
        """Without the noise of floating point, and well within a solver's tolerance."""
        return replace(self, output=self.output.round(8), energy=self.energy.round(8))

    def after(self, status: Bools, output: Floats, energy: Floats, hours: float) -> "State":
        """The state one step later."""
        held = np.where(status == self.status, self.hours + hours, hours)
        return State(status, held, output, energy)
