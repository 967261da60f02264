"""Cases side by side."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from flexplugin.arrays import Floats
from flexplugin.errors import InputError
from flexplugin.simulation.totals import BY_RULE

_SUMMED = [
    *("total_cost", "penalty_cost", "shed_mwh", "curtailed_mwh", "solver_gap_cost"),
    *("load_payment", "make_whole", "congestion_rent", "operator_balance"),
]


def shared_days(summary: pd.DataFrame) -> pd.DataFrame:
    """The rows of the days that every case has."""
    shared = summary.groupby("date")["case"].transform("size") == summary["case"].nunique()
    if not shared.any():
        raise InputError("No day has a result for every case, so there is nothing to compare.")
    return summary[shared]


def weighted(summary: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """Sums by case over the days that every case has."""
    rows = shared_days(summary)
    return rows[columns].mul(rows["weight"], axis=0).groupby(rows["case"], sort=False).sum()


def compare(
    summary: pd.DataFrame, confidence: float = 0.95, perfect: str | None = None
) -> pd.DataFrame:
    """Weighted totals by case, with each one's gap to the case that is `perfect`."""
    rows = shared_days(summary)
    table = weighted(rows, [*_SUMMED, *rows.columns.intersection(BY_RULE)])
    least = table["total_cost"].get(perfect, 0) or np.nan
    table.insert(1, "perfect_gap", (table["total_cost"] - least) / abs(least))
    by_case = rows.groupby("case", sort=False)
    table = table.assign(solver_gap=by_case["solver_gap"].max(), days=by_case["weight"].sum())
    if "merit_order_cost" not in rows:
        return table
    margin = pd.Series({case: selection_margin(days, confidence) for case, days in by_case})
    return table.assign(
        cost_low=table["total_cost"] - margin, cost_high=table["total_cost"] + margin
    )


def selection_margin(days: pd.DataFrame, confidence: float) -> float:
    """Half the interval of a weighted `total_cost`, if the weights fit the `merit_order_cost`.

    Only what that estimate fails to explain is left to chance, as in a regression estimator.
    """
    weight, cost = days["weight"].to_numpy(), days["total_cost"].to_numpy()
    if (weight <= 1).all():  # no day stands for another
        return 0.0
    if (freedom := len(days) - 2) < 1:
        return np.nan
    known = np.vander(days["merit_order_cost"] - days["merit_order_cost"].mean(), 2)
    residual = cost - known @ np.linalg.lstsq(known, cost, rcond=None)[0]
    variance = residual @ residual / freedom * (weight @ (weight - 1).clip(0))
    return float(stdtrit(freedom, (1 + confidence) / 2) * np.sqrt(variance))


def paired(
    costs: Mapping[str, Sequence[Floats]], weights: Floats, baseline: str, confidence: float
) -> pd.DataFrame:
    """Each case's mean cost and saving, given its costs by day and draw.

    A draw is the same in every case, and independent of other days' draws. So the days' variances
    of the differences add up, with Welch and Satterthwaite's degrees of freedom.
    """
    rows = {}
    for case, cost in costs.items():
        saving = (np.array(costs[baseline]) - cost) * weights[:, None]
        count, mean, margin = saving.shape[1], saving.mean(axis=1).sum(), np.nan
        if count > 1:
            variance = saving.var(axis=1, ddof=1) / count
            freedom = (count - 1) * variance.sum() ** 2 / max((variance**2).sum(), 1e-300)
            margin = stdtrit(max(freedom, 1), (1 + confidence) / 2) * np.sqrt(variance.sum())
        rows[case] = weights @ np.mean(cost, axis=1), mean, mean - margin, mean + margin
    columns = ["mean_cost", "mean_saving", "saving_low", "saving_high"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns)


def too_close(table: pd.DataFrame) -> list[tuple[str, str]]:
    """The pairs of cases whose costs differ by no more than the solver's gap on either."""
    cost, gap = table["total_cost"], table["solver_gap_cost"]
    return [
        (one, other)
        for one, other in combinations(table.index, 2)
        if abs(cost[one] - cost[other]) <= max(gap[one], gap[other])
    ]
