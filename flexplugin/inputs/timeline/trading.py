"""What virtual traders know of a day before it begins, and what they bid."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from flexplugin.arrays import Floats, Ints
from flexplugin.grid.grid import Grid
from flexplugin.grid.outages import ForcedOutages
from flexplugin.inputs.forecasts.distributions import Given
from flexplugin.inputs.forecasts.drawn import generator
from flexplugin.inputs.forecasts.outlook import Outlook
from flexplugin.inputs.forecasts.pools import PoolLevels
from flexplugin.inputs.timeline.errors import Errors

if TYPE_CHECKING:  # slow to import, and workers get their draws ready made
    from flexplugin.inputs.forecasts.outcomes import Draws

_OUTCOMES, _AT_ONCE = 1000, 250


class HubBids(NamedTuple):
    """The steps of a bid curve in each hour of the operating day."""

    mw: Floats  # (hour, step): positive sells, negative buys
    price: Floats  # $/MWh (hour, step)
    share: Floats  # (hour, bus): each bus's part of the hub


@dataclass(frozen=True)
class Beliefs:
    """Outcomes of the day, from random numbers that no run or estimate is judged on."""

    errors: Errors
    probability: Floats  # by outcome
    outages: ForcedOutages | None  # with the traders' own seed

    @classmethod
    def of(
        cls,
        grid: Grid,
        outlook: Outlook,
        hours: int,
        draws: "Draws",
        levels: Callable[[], PoolLevels],
        outages: ForcedOutages | None,
    ) -> "Beliefs":
        seed = int(generator(draws.seed, "virtual traders").integers(2**63))
        outages = outages and replace(outages, seed=seed)
        count, uncertain = _OUTCOMES, [fit for fit in draws.fits if fit.source.uncertain]
        if not uncertain or not draws.fitted.hours.size:
            count = count if outages else 1
            errors = Errors.none(count, hours)
        elif all(isinstance(fit, Given) and not len(fit.days) for fit in uncertain):
            # Percentiles without history say nothing of the tails, so only their levels count.
            known = levels()
            copies = count // len(known.probabilities) if outages else 1
            level = np.arange(len(known.probabilities)).repeat(copies)
            errors = Errors.of_levels(grid, known, hours).pick(level)
            return cls(errors, known.probabilities[level] / copies, outages)
        else:
            own = replace(draws, seed=seed, generative=True)
            with threadpool_limits(1):  # so that sums round alike on any machine
                parts = [
                    Errors.of_draws(grid, outlook, own.hourly(n), hours) for n in batches(count)
                ]
            errors = Errors(*np.concatenate(parts, axis=1))
        return cls(errors, np.full(count, 1 / count), outages)


def batches(count: int) -> list[Ints]:
    """The numbers of so many outcomes, in parts that bound the memory."""
    return np.split(np.arange(count), range(_AT_ONCE, count, _AT_ONCE))
