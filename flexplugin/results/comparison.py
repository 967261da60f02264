"""Cases side by side."""

from itertools import combinations

import numpy as np
import pandas as pd

from flexplugin.errors import InputError

_SUMMED = ["total_cost", "penalty_cost", "shed_mwh", "curtailed_mwh", "solver_gap_cost"]


def compare(summary: pd.DataFrame) -> pd.DataFrame:
    """Weighted totals by case, over the days that every case has."""
    shared = summary.groupby("date")["case"].transform("size") == summary["case"].nunique()
    rows = summary[shared]
    if rows.empty:
        raise InputError("No day has a result for every case, so there is nothing to compare.")
    table = rows[_SUMMED].mul(rows["weight"], axis=0).groupby(rows["case"], sort=False).sum()
    perfect = table["total_cost"].get("perfect", 0) or np.nan
    table.insert(1, "perfect_gap", (table["total_cost"] - perfect) / abs(perfect))
    by_case = rows.groupby("case", sort=False)
    return table.assign(solver_gap=by_case["solver_gap"].max(), days=by_case["weight"].sum())


def too_close(table: pd.DataFrame) -> list[tuple[str, str]]:
    """The pairs of cases whose costs differ by no more than the solver's gap on either."""
    cost, gap = table["total_cost"], table["solver_gap_cost"]
    return [
        (one, other)
        for one, other in combinations(table.index, 2)
        if abs(cost[one] - cost[other]) <= max(gap[one], gap[other])
    ]
