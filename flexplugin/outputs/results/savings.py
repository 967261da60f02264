"""What a saving is made of, and the price of reserve shortage at which it vanishes."""

import numpy as np
import pandas as pd
import xarray as xr

from flexplugin.arrays import Floats

# The totals that are split, and those that price the slacks.
SPLIT = [
    *("total_cost", "production_cost", "penalty_cost", "ancillary_shortage_mwh"),
    *("shed_mwh", "over_generation_mwh", "overload_mwh"),
]
_SOME = 1e-3  # MWh; a smaller difference is the solver's tolerance


def mean_of_draws(drawn: dict[str, list[xr.Dataset]], weights: Floats) -> pd.DataFrame:
    """By case, the weighted sum over the days of each day's mean totals."""
    means = {case: [day.to_pandas().mean() for day in days] for case, days in drawn.items()}
    return pd.DataFrame({case: weights @ pd.DataFrame(days) for case, days in means.items()}).T


def split(totals: pd.DataFrame, prices: pd.DataFrame, baseline: str) -> pd.DataFrame:
    """Each case's saving over `baseline` by cause, given its totals and its penalty prices."""
    lost = totals["shed_mwh"] * prices["lost_load"]
    violations = sum(
        totals[f"{kind}_mwh"] * prices[kind] for kind in ("over_generation", "overload")
    )
    costs = pd.DataFrame(
        {
            "production": totals["production_cost"],
            "reserve_shortage": totals["penalty_cost"] - lost - violations,
            "lost_load": lost,
            "violations": violations,
            "end_state": totals["total_cost"] - totals["production_cost"] - totals["penalty_cost"],
        }
    )
    savings = (costs.loc[baseline] - costs).round(6) + 0.0
    short = totals["ancillary_shortage_mwh"]
    avoided = (short[baseline] - short).where(lambda mwh: abs(mwh) > _SOME, np.nan)
    price = -savings.drop(columns="reserve_shortage").sum(axis=1) / avoided
    return savings.add_prefix("saving_").assign(break_even_price=price.where(price >= 0) + 0.0)
