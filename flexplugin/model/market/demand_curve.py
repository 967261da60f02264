"""The operating reserve demand curve: what a MW of reserve is worth, given how many there are."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from flexplugin.arrays import Floats
from flexplugin.errors import InputError

# The steps span this many deviations each way. Past them the probability is within 4e-6 of 0 or 1.
REACH = 4.5


class Steps(NamedTuple):
    """A curve for an LP. The last axis is the step, from the first MW of reserve upward."""

    width: Floats  # MW
    lolp: Floats  # the mean on the step, which never rises from one to the next


@dataclass(frozen=True, eq=False)
class DemandCurve:
    """Load is lost when a normal error leaves no more reserve than the minimum contingency level.

    Each field is a number or an array, by time for example. They broadcast against each other.
    """

    lost_load: float | Floats  # $/MWh
    minimum: float | Floats  # MW
    mean: float | Floats  # MW of error, positive when it uses reserve up
    deviation: float | Floats  # MW

    def __post_init__(self) -> None:
        for name in ("lost_load", "minimum", "mean", "deviation"):
            value = np.asarray(getattr(self, name), dtype=float)
            if not np.isfinite(value).all():
                raise InputError(f"The reserve demand curve's {name} must be a finite number.")
            if name != "mean" and (value < 0).any():
                raise InputError(
                    f"The reserve demand curve's {name} must be at least 0, not {value.min():g}."
                )

    def lolp(self, reserve: float | Floats) -> Floats:
        """The loss-of-load probability with this many MW of reserve: 1 up to the minimum."""
        spare = np.asarray(reserve, dtype=float) - self.minimum
        return np.where(spare <= 0, 1.0, _exceeds(spare - self.mean, self.deviation))

    def adder(self, reserve: float | Floats, marginal_cost: float | Floats = 0.0) -> Floats:
        """$/MWh: the value of lost load above the marginal cost, times the probability."""
        return np.maximum(self.lost_load - marginal_cost, 0.0) * self.lolp(reserve)

    def steps(self, count: int = 40) -> Steps:
        """One step on which load is certain to be lost, then `count` of equal width."""
        if count < 1:
            raise InputError(f"A reserve demand curve needs at least 1 step, not {count}.")
        fields = np.broadcast_arrays(self.minimum, self.mean, self.deviation)
        minimum, mean, deviation = (field[..., None].astype(float) for field in fields)
        start = np.maximum(mean - REACH * deviation, 0.0)
        width = (np.maximum(mean + REACH * deviation, 0.0) - start) / count
        edges = start + width * np.arange(count + 1)
        # The area under the probability between two edges is the fall in the expected shortfall.
        area = -np.diff(_shortfall(edges - mean, deviation))
        lolp = np.divide(area, width, out=np.zeros_like(area), where=width > 0).clip(0.0, 1.0)
        return Steps(
            width=np.concatenate([minimum + start, np.broadcast_to(width, lolp.shape)], axis=-1),
            lolp=np.concatenate([np.ones_like(start), lolp], axis=-1),
        )


def _score(margin: Floats, deviation: float | Floats) -> Floats:
    """The margin in deviations. With no deviation, the error never exceeds a margin of zero."""
    certain = np.asarray(deviation) == 0
    scaled = margin / np.where(certain, 1.0, deviation)
    return np.where(certain, np.where(margin < 0, -np.inf, np.inf), scaled)


def _exceeds(margin: Floats, deviation: float | Floats) -> Floats:
    return ndtr(-_score(margin, deviation))


def _shortfall(margin: Floats, deviation: Floats) -> Floats:
    """By how much a normal error of mean zero is expected to exceed the margin."""
    score = _score(margin, deviation)
    return deviation * np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi) - margin * ndtr(-score)
