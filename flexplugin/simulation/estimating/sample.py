"""From the days and replays that were run to totals over all days, with their intervals."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from flexplugin.arrays import Floats, Ints
from flexplugin.simulation.estimating.design import BANDS, Kind, Size, Sizes

COST = "total_cost"  # the first figure of any sample
_FOLLOW_MERIT_ORDER = (COST, "production_cost")
_UNSEEN = 0.5
_NEARLY_ALL = 0.1  # the share of a kind's days that is left out


@dataclass(frozen=True)
class DayEstimate:
    """What one day is expected to bring, over its forecast errors."""

    mean: Floats  # (figure, case)
    noise: Floats  # (figure, case, case): the covariance of that, if it has two sets or more
    scatter: Floats  # likewise, that of a screened draw plus that of what the screen misses
    one_draw: Floats  # (case, case): the covariance of the cost of one replay, unbiased but noisy
    correction: Floats  # (figure, case): what the replays added to the screen
    gap: Floats  # $ by case: the solver's

    @classmethod
    def of(cls, screened: Floats, picked: Ints, replayed: Floats, gap: Floats) -> "DayEstimate":
        """The screen's mean, and what the replays show it to miss.

        `screened` is (draw, figure, case), and zero for a figure that the screen does not know.
        `replayed` is (set, band, figure, case) of the draws `picked`.
        """
        missed, shares = replayed - screened[picked], BANDS / BANDS.sum()
        sets, of_screen = np.tensordot(shares, missed, (0, 1)), _covariance(screened)
        correction = sets.mean(axis=0)
        mean = screened.mean(axis=0) + correction
        # The squares about the mean are estimated as the mean is: by the screen, then corrected.
        beyond = _squares(replayed - mean) - _squares(screened[picked] - mean)
        one_draw = of_screen + _squares(correction) + np.tensordot(shares, beyond.mean(axis=0), 1)
        # The screened draws are a sample too, and no replay corrects which of them came up.
        noise = _covariance(sets) / max(len(sets) - 1, 1) + one_draw / len(screened)
        scatter = of_screen + _covariance(np.concatenate(missed), np.tile(shares, len(sets)))
        return cls(mean, noise, scatter, one_draw[0], correction, gap)


class Interval(NamedTuple):
    """Each is (figure, contrast)."""

    value: Floats
    margin: Floats  # half its width
    variance: Floats


class Stratum(NamedTuple):
    """A kind's sample, for some contrasts. Arrays are (day, figure, contrast)."""

    population: int  # the number of all its days
    size: Size
    known: Floats  # (figure, contrast): the merit-order cost of all its days
    values: Floats  # beyond each day's own
    noise: Floats
    scatter: Floats
    solver: Floats
    corrections: Floats


@dataclass(frozen=True)
class Sample:
    """A contrast weighs the cases: one case's own figures, or a difference of two."""

    kinds: Sequence[Kind]
    sizes: Sizes
    days: Sequence[Sequence[DayEstimate]]  # by kind: its first days
    cases: Sequence[str]
    figures: Sequence[str]

    def contrasts(self, pairs: Sequence[tuple[str, str | None]]) -> Floats:
        """(contrast, case): each first case, less the second if there is one."""
        names = np.array(self.cases, dtype=object)
        return np.array([(names == one) * 1.0 - (names == other) for one, other in pairs])

    def interval(
        self, contrasts: Floats, confidence: float = 0.95, kind: int | None = None
    ) -> Interval:
        """For all days, or those of one kind. The degrees of freedom are Satterthwaite's."""
        strata = self.strata(contrasts)
        parts = list(zip(strata, unseen(strata), dear_day(strata), strict=True))
        value, allowed, terms = np.zeros_like(strata[0].known), np.zeros_like(strata[0].known), []
        for stratum, squares, dear in parts if kind is None else [parts[kind]]:
            value += stratum.known + stratum.population * stratum.values.mean(axis=0)
            terms += (own := _sampled(stratum))
            allowed += _allowed(stratum, own[0][0], squares, dear)
        sampled = np.sum([term for term, _ in terms], axis=0)
        shares = np.sum([(term / sampled.clip(1e-300)) ** 2 / df for term, df in terms], axis=0)
        level = (1 + confidence) / 2
        square = stdtrit(1 / shares.clip(1e-6), level) ** 2 * sampled + ndtri(level) ** 2 * allowed
        return Interval(value, np.sqrt(square), sampled + allowed)

    def strata(self, contrasts: Floats) -> list[Stratum]:
        follows = np.isin(self.figures, _FOLLOW_MERIT_ORDER)[:, None] * contrasts.sum(axis=1)
        is_cost = (np.arange(len(self.figures)) == 0)[:, None]
        strata = []
        for kind, size, days in zip(self.kinds, self.sizes, self.days, strict=True):
            means, noise, scatter, corrections, gaps = (
                np.array([getattr(day, name) for day in days])
                for name in ("mean", "noise", "scatter", "correction", "gap")
            )
            # Every day's cost in merit order is known, so only the rest is left to chance.
            known = np.multiply.outer(kind.costs, follows)
            values = means @ contrasts.T - known[: size.days]
            noise, scatter = (
                (each @ contrasts.T * contrasts.T).sum(axis=2).clip(0) for each in (noise, scatter)
            )
            # As if each market's cost lay anywhere within its proven gap.
            solver = (gaps**2 / 12 @ contrasts.T**2)[:, None] * is_cost
            parts = known.sum(axis=0), values, noise, scatter, solver, corrections @ contrasts.T
            strata.append(Stratum(len(kind.dates), size, *parts))
        return strata


def unseen(strata: Sequence[Stratum]) -> list[Floats]:
    """By kind, the summed squares of rare dear days that its sample may all have missed.

    They are taken to be like the days of the next tighter kind, and half as many. The
    tightest kind goes by its distance from the second.
    """
    neighbours = [*strata[1:2], *strata[:-1]] or strata
    return [
        max(1, _UNSEEN * min(own.population, other.population))
        * ((other.values - own.values.mean(axis=0)) ** 2).mean(axis=0)
        for own, other in zip(strata, neighbours, strict=True)
    ]


def dear_day(strata: Sequence[Stratum]) -> list[Floats]:
    """By kind, the square by which one of the days that are left out may be off.

    That is as far as the draws of the most variable day of its own or the next tighter kind.
    """
    own = [stratum.scatter.max(axis=0) for stratum in strata]
    return list(map(np.maximum, own, [own[0], *own[:-1]]))


def still_hidden(days: int, population: int) -> float:
    """How much of a dear day counts. It can hold much of a total, so all until nearly the end."""
    return min(1, (1 - days / population) / _NEARLY_ALL)


def _sampled(stratum: Stratum) -> list[tuple[Floats, int]]:
    """The parts of the variance of a kind's total, each with its degrees of freedom.

    The first is that of the choice of days.
    """
    count, (days, sets) = stratum.population, stratum.size
    weight, spread = count / days, stratum.values.var(axis=0, ddof=min(days - 1, 1))
    between = weight * (count - days) * spread
    if sets > 1:
        return [(between, max(days - 1, 1)), *((weight * n, sets - 1) for n in stratum.noise)]
    # One set does not show its own noise, but the corrections of the days differ by at least that.
    noise = stratum.corrections.var(axis=0, ddof=1) + stratum.noise.mean(axis=0)
    return [(between + count * np.minimum(noise, spread), days - 1)]


def _allowed(stratum: Stratum, shown: Floats, squares: Floats, dear: Floats) -> Floats:
    """The variance that the sample does not show: of missed days, missed draws and the solver."""
    weight = stratum.population / stratum.size.days
    dear = dear * still_hidden(stratum.size.days, stratum.population)
    # Both stand for the days that are left out, so only the larger counts.
    days = np.maximum((weight - 1) * squares - shown, dear)
    # Replays that have missed a rare event agree too well. One day is taken to hide another.
    draws = stratum.noise.max(axis=0)
    return days + draws + weight * stratum.solver.sum(axis=0)


def _squares(values: Floats) -> Floats:
    return values[..., None] * values[..., None, :]


def _covariance(values: Floats, weights: Floats | None = None) -> Floats:
    """(figure, case, case) from (sample, figure, case), about their own mean."""
    weights = np.full(len(values), 1 / len(values)) if weights is None else weights / weights.sum()
    centred = (values - np.tensordot(weights, values, 1)).transpose(1, 2, 0)
    return centred * weights @ centred.transpose(0, 2, 1)
