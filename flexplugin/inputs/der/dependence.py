"""How far assets stray from their expected shares, alone and together."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from flexplugin.arrays import Bools, Floats, Ints
from flexplugin.inputs.der.history import History


@dataclass(frozen=True)
class Dependence:
    """One direction's errors, in units of the spread of an asset that gives all or nothing."""

    variance: Floats  # by kind
    correlation: Floats  # between two different assets, by their kinds
    fitted: Bools  # false where no event called such a pair

    def independent(self) -> Self:
        return replace(self, correlation=np.zeros_like(self.correlation))

    def of_sums(self, group: Ints, kind: Ints, mw: Floats, expected: Floats) -> Floats:
        """The variance of the MW that each group of calls delivers."""
        spread = mw * np.sqrt(self.variance[kind] * expected * (1 - expected))
        sums = _totals(group, kind, spread, len(self.variance))
        alone = np.bincount(group, spread**2 * (1 - self.correlation.diagonal()[kind]))
        return alone + np.maximum((sums @ self.correlation * sums).sum(axis=1), 0)


def fit_dependence(history: History, expected: Floats, direction: int) -> Dependence:
    """Moment estimates from all pairs of calls that share an event."""
    calls = history.direction == direction
    event, kind = history.event[calls], history.kind[history.asset[calls]]
    kinds, expected = len(history.kinds), expected[calls]
    error, widest = history.share[calls] - expected, expected * (1 - expected)
    count = np.bincount(kind, minlength=kinds)
    # One more call, of all or nothing, so that a short clean record is not taken as certain.
    ratio = np.bincount(kind, error**2, kinds) / np.bincount(kind, widest, kinds).clip(1e-12)
    variance = (count * ratio + 1) / (count + 1)

    fitted = _pair_products(event, kind, np.ones(len(kind)), kinds) > 0
    scale = _pair_products(event, kind, np.sqrt(variance[kind] * widest), kinds)
    together = _pair_products(event, kind, error, kinds)
    correlation = np.divide(together, scale, out=np.ones((kinds, kinds)), where=fitted)
    # The bound keeps variances sound, and is the cautious value for pairs that were never seen.
    within = correlation.diagonal().clip(0, 1)
    bound = np.sqrt(np.outer(within, within))
    return Dependence(variance, correlation.clip(-bound, bound), fitted)


def _pair_products(event: Ints, kind: Ints, values: Floats, kinds: int) -> Floats:
    """The sum of products over pairs of different calls in one event, by their two kinds."""
    sums = _totals(event, kind, values, kinds)
    return sums.T @ sums - np.diag(np.bincount(kind, values**2, kinds))


def _totals(group: Ints, kind: Ints, values: Floats, kinds: int) -> Floats:
    size = (group.max(initial=0) + 1) * kinds
    return np.bincount(group * kinds + kind, values, size).reshape(-1, kinds)
