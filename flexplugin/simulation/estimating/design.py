"""Which days and draws are run, each with a known chance."""

from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from flexplugin.arrays import Floats, Ints

SCREENED = 1000  # draws of each day
# A day's draws, from the mildest to the most severe. A set of replays has one draw of each band.
BANDS = np.array([500, 350, 120, 30])
MOST_SETS = int(BANDS.min())

_KINDS = (0.02, 0.08, 0.3)  # the share of all days at which each kind ends, the tightest first
_NAMES = {
    1: ("all",),
    2: ("tight", "easy"),
    3: ("tightest", "tight", "easy"),
    4: ("tightest", "tight", "moderate", "easy"),
}
_DAYS, _DRAWS = 0x646179, 0x64726177  # keep these random numbers apart from others of a seed


class Kind(NamedTuple):
    """A stratum of days."""

    name: str
    dates: tuple[date, ...]  # in the random order in which they are taken
    costs: tuple[float, ...]  # of each, in merit order


class Size(NamedTuple):
    """How much of a kind is run."""

    days: int
    sets: int  # of replays, on each of them

    def fitted_to(self, kind: Kind) -> "Size":
        """The spread between days shows that of the replays too, unless few days are left out."""
        days = min(self.days, len(kind.dates))
        return Size(days, max(self.sets, 2 if 2 * days > len(kind.dates) else 1))


Sizes = tuple[Size, ...]  # by kind


def days_in(sizes: Sizes) -> int:
    return sum(size.days for size in sizes)


def replays_in(sizes: Sizes) -> int:
    """Of each case."""
    return len(BANDS) * sum(size.days * size.sets for size in sizes)


def kinds_of(prospects: pd.DataFrame, seed: Sequence[int]) -> list[Kind]:
    """A day's lot depends on its date alone, so that similar studies take much the same days."""
    dates, costs = prospects.index.to_numpy(), prospects["cost"].to_numpy()
    tightest = np.argsort(prospects["margin"].to_numpy().round(3), kind="stable")
    lots = np.array([_generator(seed, day, _DAYS).random() for day in dates])
    edges = [0]
    for share in _KINDS:
        if (edge := max(round(share * len(dates)), edges[-1] + 2)) <= len(dates) - 2:
            edges.append(edge)
    groups = [tightest[begin:end] for begin, end in pairwise([*edges, len(dates)])]
    ordered = [group[np.argsort(lots[group])] for group in groups]
    return [
        Kind(name, tuple(dates[group]), tuple(costs[group].tolist()))
        for name, group in zip(_NAMES[len(groups)], ordered, strict=True)
    ]


def first_sizes(kinds: Sequence[Kind]) -> Sizes:
    """The least that shows a spread."""
    return tuple(Size(2, 1).fitted_to(kind) for kind in kinds)


def picks(penalty: Floats, spare: Floats, seed: Sequence[int], day: date) -> Ints:
    """(set, band): which of a day's screened draws are replayed.

    Draws are ranked by their screened penalty, and those without one by how near they came to it.
    """
    severity = np.lexsort((-spare.round(3), penalty.round(2)))
    lots = _generator(seed, day, _DRAWS).random(SCREENED)
    bands = np.split(severity, BANDS.cumsum()[:-1])
    return np.column_stack([band[np.argsort(lots[band])[:MOST_SETS]] for band in bands])


def _generator(seed: Sequence[int], day: date, stream: int) -> np.random.Generator:
    return np.random.default_rng([*seed, day.toordinal(), stream])
