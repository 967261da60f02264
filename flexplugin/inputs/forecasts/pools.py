"""The output levels that pools of uncertain loads and generators hedge against."""

from dataclasses import dataclass, replace

import pandas as pd

from flexplugin.arrays import Floats


@dataclass(frozen=True)
class PoolLevels:
    """Net output by hour and level: generators count as positive, and loads as negative.

    At a level, a member's net output is its central forecast plus its share of the pool's
    deviation from the pool's central forecast, which is the mean of the levels.
    """

    times: pd.DatetimeIndex
    pools: pd.Index
    levels: Floats  # MW (hour, level, pool), ascending in level
    probabilities: Floats  # by level
    members: pd.DataFrame  # component, name, pool
    shares: Floats  # (hour, member); they sum to 1 in each pool

    def first(self, hours: int) -> "PoolLevels":
        cut = {name: getattr(self, name)[:hours] for name in ("times", "levels", "shares")}
        return replace(self, **cut)
