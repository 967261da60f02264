"""Power that enters the grid, and where."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from flexplugin.arrays import Floats, Ints
from flexplugin.model.solving.expression import Expr
from flexplugin.model.solving.program import Solution


@dataclass(frozen=True)
class Injection:
    """MW by time and source. A source enters at one bus, or is spread over many sites."""

    mw: Expr
    bus: Ints  # by site
    source: Ints | None = None  # by site
    share: Floats | None = None  # (time, site): the part of its source that a site takes

    def by_site(self, solution: Solution, steps: slice = slice(None)) -> Floats:
        return self.shared_out(solution[self.mw][steps], steps)

    def shared_out(self, values: Floats, steps: slice = slice(None)) -> Floats:
        """MW by time and site, given those by time and source."""
        if self.source is None or self.share is None:
            return values
        return values[:, self.source] * self.share[steps]

    def grouped(self, group: Ints, groups: int) -> Expr:
        """(time, group), given each bus's group."""
        if self.source is None or self.share is None:
            return self.mw.sum_by(group[self.bus], groups)
        pairs, pair = np.unique(self.source * groups + group[self.bus], return_inverse=True)
        source, target = np.divmod(pairs, groups)
        return (self.mw[:, source] * _sum_by(self.share, pair, len(pairs))).sum_by(target, groups)

    def weighted(self, steps: Ints, factors: Floats) -> Expr:
        """One sum for each row of `factors` (row, bus), taken at that row's step."""
        factors = factors[:, self.bus]
        if self.source is not None and self.share is not None:
            factors = _sum_by(factors * self.share[steps], self.source, self.mw.shape[1])
        return (self.mw[steps] * factors).sum()


def _sum_by(values: Floats, group: Ints, groups: int) -> Floats:
    sites = len(group)
    return values @ sparse.csr_array((np.ones(sites), (np.arange(sites), group)), (sites, groups))
