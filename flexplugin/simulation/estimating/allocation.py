"""Where the next days and replays cut the variance most for their work."""

from collections.abc import Iterator

import numpy as np

from flexplugin.arrays import Floats
from flexplugin.simulation.estimating.design import MOST_SETS, Size, Sizes, days_in
from flexplugin.simulation.estimating.sample import Sample, Stratum, dear_day, still_hidden, unseen

# A sample has this many days before it gets more replays or stops on its precision. A product may
# change only some days, and a smaller sample too often misses them all.
LEAST_DAYS = 12
# A day's markets and its run as it happened, in sets of replays. A measured figure would make the
# results depend on the machine.
_DAY = 2


def work(sizes: Sizes) -> int:
    return sum(size.days * (_DAY + size.sets) for size in sizes)


class Allocation:
    """Predicts the summed variance of some contrasts of cost, at other sizes than the sample's."""

    def __init__(self, sample: Sample, contrasts: Floats) -> None:
        strata, self._sample = sample.strata(contrasts), sample
        self._counts = np.array([stratum.population for stratum in strata])
        parts = np.array([_between_and_within(stratum) for stratum in strata])
        # A kind whose first days happen to agree must still grow, or that chance would be a bias.
        # So each is taken to have the mean deviation of all days, besides its own.
        pooled = np.average(np.sqrt(parts), axis=0, weights=self._counts)
        self._parts = parts + pooled**2
        self._unseen = [squares[0].sum() for squares in unseen(strata)]
        self._own_dear = [stratum.scatter[:, 0].max(axis=0).sum() for stratum in strata]
        self._dear = [squares[0].sum() for squares in dear_day(strata)]
        self._solver = [s.population * s.solver[:, 0].mean(axis=0).sum() for s in strata]

    def variance(self, sizes: Sizes) -> float:
        return sum(
            self._variance(kind, size) + self._dear[kind] * still_hidden(size.days, count)
            for kind, (size, count) in enumerate(zip(sizes, self._counts, strict=True))
        )

    def steps(self) -> Iterator[Sizes]:
        """Ever larger sizes, each with one more day of a kind or one more set on its days."""
        sizes = self._sample.sizes
        while options := list(self._options(sizes)):
            *_, kind, size = max(options)
            yield (sizes := (*sizes[:kind], size, *sizes[kind + 1 :]))

    def _options(self, sizes: Sizes) -> Iterator[tuple[bool, float, float, int, Size]]:
        too_few = days_in(sizes) < LEAST_DAYS
        for kind, (size, days) in enumerate(zip(sizes, self._sample.kinds, strict=True)):
            for grown in (Size(size.days + 1, size.sets), Size(size.days, size.sets + 1)):
                if (grown := grown.fitted_to(days)) != size and grown.sets <= MOST_SETS:
                    gain = self._variance(kind, size) - self._variance(kind, grown)
                    # Only a kind's last days rule out a dear one, but each is a step toward that.
                    # Its own counts here. Its neighbour's would draw days away from other kinds.
                    gain += self._own_dear[kind] * (grown.days - size.days) / len(days.dates)
                    is_day, added = grown.days > size.days, work((grown,)) - work((size,))
                    # Rounded, so that the last bit of a sum decides no tie. A tie, as when no
                    # saving has varied yet, goes to the day that would carry the most weight.
                    worth, weight = float(f"{gain / added:.6g}"), len(days.dates) / grown.days
                    yield too_few and is_day, worth, weight * is_day, kind, grown

    def _variance(self, kind: int, size: Size) -> float:
        count, (between, within) = self._counts[kind], self._parts[kind]
        days = (count - size.days) * (count * between + self._unseen[kind]) / size.days
        return float(days + count**2 * within / (size.days * size.sets) + self._solver[kind])


def _between_and_within(stratum: Stratum) -> tuple[float, float]:
    """The variance of a day's expected cost, and that of one set of replays."""
    days, sets = stratum.size
    spread = stratum.values[:, 0].var(axis=0, ddof=min(days - 1, 1)).sum()
    noise = stratum.noise[:, 0].mean(axis=0).sum()
    if sets == 1:
        noise = min(stratum.corrections[:, 0].var(axis=0, ddof=1).sum(), spread)
    return max(spread - noise, spread / 4), noise * sets
