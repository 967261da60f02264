"""What the operator asks for: reserve day ahead, and reserve along a curve in real time."""

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat
from scipy.special import ndtri

from flexplugin.arrays import Floats
from flexplugin.inputs.study.section import Section
from flexplugin.model.market.demand_curve import DemandCurve

RESERVES = ("fast", "slow")
RESPONSE = np.array([7.5, 15]) / 60  # hours
_COVERED = 0.975  # of the errors, by the default requirements


class ReserveDemand(Section):
    """MW. Arrays are by deadline: fast reserve alone, then fast and slow together."""

    lost_load: PositiveFloat
    minimum_contingency: NonNegativeFloat
    error_mean: float
    error_deviation: NonNegativeFloat
    fast_requirement: NonNegativeFloat | None
    slow_requirement: NonNegativeFloat | None

    @property
    def curve(self) -> DemandCurve:
        """The error builds up as a random walk until slow reserve has responded."""
        elapsed = RESPONSE / RESPONSE[-1]
        mean, deviation = self.error_mean * elapsed, self.error_deviation * np.sqrt(elapsed)
        return DemandCurve(self.lost_load, self.minimum_contingency, mean, deviation)

    @property
    def required(self) -> Floats:
        curve = self.curve
        usual = curve.minimum + np.maximum(curve.mean + ndtri(_COVERED) * curve.deviation, 0)
        fast = usual[0] if self.fast_requirement is None else self.fast_requirement
        slow = max(usual[1] - fast, 0) if self.slow_requirement is None else self.slow_requirement
        return np.array([fast, fast + slow])

    def steps(self, marginal_cost: Floats) -> tuple[Floats, Floats]:
        """MW and $/MW per hour, (outcome, deadline, step). Each deadline guards half the time."""
        width, lolp = self.curve.steps()
        value = np.maximum(self.lost_load - marginal_cost, 0)[:, None, None] * lolp / len(RESERVES)
        return np.broadcast_to(width, value.shape), value
