"""The distribution of the share that a set of assets delivers in one direction."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import betainc, betaincinv

from flexplugin.arrays import Bools, Floats, Ints
from flexplugin.inputs.der.dependence import Dependence
from flexplugin.inputs.der.history import HOURS, History

_EDGE = 0.01  # a share this close to 0 or 1 is nothing, or all
_PRIOR_EVENTS = 10  # the weight of the plain beta distribution against the portfolio's record
_WHOLE_DAY_EVENTS = 100  # the most that the whole day's record weighs against an hour's own
_NEARBY = 1.5  # hours: the deviation of the bell curve that says which events are an hour's own
_LEVELS = (1e-60, 1 - 1e-12)  # beyond these, the beta distribution cannot be inverted
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Model:
    """What is fitted once for all portfolios."""

    history: History
    asked: Floats  # MW by asset, direction and hour
    share: Floats  # expected, likewise
    held_out: Floats  # each call's expected share, fitted without it
    dependence: tuple[Dependence, ...]  # by direction


class _Moments(NamedTuple):
    """By hour or by event: the MW asked, and the mean and variance of the share delivered."""

    asked: Floats
    mean: Floats
    variance: Floats

    def beta(self, surplus: float) -> tuple[Floats, Floats]:
        mean = (self.mean + surplus).clip(1e-4, 1 - 1e-4)
        concentration = 1 / (self.variance / (mean * (1 - mean))).clip(1e-8, 0.98) - 1
        return mean * concentration, (1 - mean) * concentration


class Portfolio:
    """A beta distribution for each hour, reshaped by where past events fell in theirs."""

    def __init__(
        self, model: Model, members: Bools, direction: int, independent: bool = False
    ) -> None:
        history, dependence = model.history, model.dependence[direction]
        calls = np.flatnonzero(members[history.asset] & (history.direction == direction))
        _, first, event = np.unique(history.event[calls], return_index=True, return_inverse=True)
        hour, mw = history.hour[calls[first]], history.asked[calls]
        past = _moments(
            dependence, event, history.kind[history.asset[calls]], mw, model.held_out[calls]
        )
        hourly = _moments(
            dependence.independent() if independent else dependence,
            group=np.tile(np.arange(HOURS), members.sum()),
            kind=np.repeat(history.kind[members], HOURS),
            mw=model.asked[members, direction].ravel(),
            expected=model.share[members, direction].ravel(),
        )
        # Scores stop at 0 and 1, but in a portfolio one asset's excess makes up another's lack.
        share = (np.bincount(event, history.delivered[calls]) / past.asked).clip(0, 1)
        surplus = (share @ past.asked - history.share[calls] @ mw) / (mw.sum() or 1)

        self.asked, self.events = hourly.asked, np.bincount(hour, minlength=HOURS)
        self._a, self._b = hourly.beta(surplus)
        levels = _levels(*past.beta(surplus), share)
        # An event that called a small part of the portfolio says little about the whole.
        weights = np.minimum(past.asked / self.asked[hour], 1)
        # The record holds the correlation too, so independence must do without it.
        order = np.argsort(levels)[: 0 if independent else None]
        self._levels = np.r_[0, levels[order], 1]
        self._probabilities = _probabilities(levels[order], weights[order], hour[order])

    def quantile(self, probability: Floats, hour: Ints) -> Floats:
        """The share that the portfolio falls short of with each probability, at each hour."""
        level = np.empty(hour.shape)
        for each in np.unique(hour):
            now = hour == each
            level[now] = np.interp(probability[now], self._probabilities[each], self._levels)
        share = betaincinv(self._a[hour], self._b[hour], level.clip(*_LEVELS))
        return np.where((share < _EDGE) | (self.asked[hour] == 0), 0, share)

    def mean(self) -> Floats:
        """The expected share, by hour."""
        probability, hour = np.meshgrid((np.arange(500) + 0.5) / 500, np.arange(HOURS))
        return self.quantile(probability, hour).mean(axis=1)


def _moments(
    dependence: Dependence, group: Ints, kind: Ints, mw: Floats, expected: Floats
) -> _Moments:
    asked = np.bincount(group, mw)
    weight = mw / np.where(asked > 0, asked, 1)[group]
    variance = dependence.of_sums(group, kind, weight, expected)
    return _Moments(asked, np.bincount(group, weight * expected), variance)


def _levels(a: Floats, b: Floats, share: Floats) -> Floats:
    """Where each share lies in its distribution, from 0 to 1."""
    nothing, everything = share < _EDGE, share > 1 - _EDGE
    level = betainc(a, b, share.clip(_EDGE, 1 - _EDGE))
    low, high = np.where(nothing, 0, level), np.where(everything, 1, level)
    # Those two outcomes span a range of levels. Spread them evenly over it, with no random draw.
    return low + (high - low) * (np.arange(1, len(share) + 1) * _GOLDEN % 1)


def _probabilities(levels: Floats, weights: Floats, hour: Ints) -> Floats:
    """By hour, the probability of falling below 0, each of the ascending past levels, and 1."""
    apart = (np.arange(HOURS)[:, None] - hour + HOURS // 2) % HOURS - HOURS // 2
    far = _WHOLE_DAY_EVENTS / max(weights.sum(), _WHOLE_DAY_EVENTS)
    weights = weights * (far + (1 - far) * np.exp(-0.5 * (apart / _NEARBY) ** 2))
    ranks = weights.cumsum(axis=1) + (1 - weights) / 2 + _PRIOR_EVENTS * levels
    inner = ranks / (weights.sum(axis=1, keepdims=True) + 1 + _PRIOR_EVENTS)
    return np.c_[np.zeros(HOURS), inner, np.ones(HOURS)]
