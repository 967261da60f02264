"""Run a policy hour by hour against a branch's actual flows."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from flexplugin.analysis.procurement import plots
from flexplugin.analysis.procurement.procurement import Procurement
from flexplugin.analysis.procurement.updates import Fit
from flexplugin.errors import InputError
from flexplugin.products.procurement.policy import Costs, Policy, Purchases


class Backtest:
    """What each design of auctions would have bought and paid for one branch.

    Attributes
    ----------
    branch : str
        Its name.
    hours : pandas.DataFrame
        By hour in UTC, in MW: the `flow` from `bus0`, the `limit`, the need's `mean`,
        `updated_mean`, `deviation_early` and `deviation_late`, the actual `overload`, the purchases
        `early` and `late`, and the `shortfall`. It also has the `direction` that was bought
        against, and the `cost` in $.
    """

    branch: str
    hours: pd.DataFrame

    def __init__(
        self, branch: str, flows: pd.DataFrame, fits: Sequence[Fit], costs: Costs, normal: bool
    ) -> None:
        self.branch, self._costs = branch, costs
        days = [_day(flows.iloc[fit.rows], fit, costs, normal) for fit in fits]
        table = pd.concat(days).sort_index().rename_axis("time")
        self._policies = table.pop("policy")
        self._bought = _purchases(table, self._policies, costs)
        both = self._bought["two_stage"]
        self.hours = table.assign(**both._asdict(), cost=both.cost(costs))

    def __repr__(self) -> str:
        return f"<Backtest of '{self.branch}': {len(self.hours)} hours>"

    def summary(self) -> pd.DataFrame:
        """Total the backtest.

        Returns
        -------
        pandas.DataFrame
            MWh, hours short and $, for `two_stage`, `early_only`, `late_only`, `none` and `perfect`
            foresight.
        """
        rows = {
            name: [*np.sum(mw, axis=1), (mw.shortfall > 1e-6).sum(), mw.cost(self._costs).sum()]
            for name, mw in self._bought.items()
        }
        columns = ["early_mwh", "late_mwh", "shortfall_mwh", "hours_short", "cost"]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("auctions")

    def at(self, time: Any) -> Procurement:
        """Take out one hour's problem.

        Parameters
        ----------
        time : str or datetime
            The start of the hour. It is UTC unless it has an offset.

        Returns
        -------
        Procurement
            The problem as it stood at its early auction.
        """
        try:
            stamp = pd.Timestamp(time)
            stamp = stamp.tz_convert(None) if stamp.tz else stamp
            return Procurement(self._policies[stamp], float(self.hours.at[stamp, "mean"]))
        except (KeyError, TypeError, ValueError):
            first, last = self.hours.index[[0, -1]]
            raise InputError(
                f"{time} does not start an hour of the backtest, which has {first} to {last} UTC."
            ) from None

    def plot(self) -> go.Figure:
        """Plot the backtest.

        Returns
        -------
        plotly.graph_objects.Figure
            The purchases against the overload, and each design's cost as it adds up.
        """
        costs = {name: mw.cost(self._costs) for name, mw in self._bought.items()}
        return plots.backtest(self.branch, self.hours, pd.DataFrame(costs, self.hours.index))


def _day(flows: pd.DataFrame, fit: Fit, costs: Costs, normal: bool) -> pd.DataFrame:
    """Relief is bought against the direction of flow that the early forecast expects."""
    direction, limit = np.where(fit.early < 0, -1, 1), flows["limit"]
    policies = {sign: _policy(fit, sign, costs, normal) for sign in set(direction)}
    return pd.DataFrame(
        {
            "flow": flows["actual"],
            "limit": limit,
            "direction": direction,
            "mean": direction * fit.early - limit,
            "updated_mean": direction * fit.late - limit,
            "deviation_early": fit.errors_early.std(),
            "deviation_late": fit.errors_late.std(),
            "overload": flows["actual"].abs() - limit,
            "policy": [policies[sign] for sign in direction],
        }
    )


def _policy(fit: Fit, direction: int, costs: Costs, normal: bool) -> Policy:
    if normal:
        return Policy.of_deviations(fit.errors_early.std(), fit.errors_late.std(), costs)
    return Policy.of_errors(direction * fit.errors_early, direction * fit.errors_late, costs)


def _purchases(hours: pd.DataFrame, policies: pd.Series, costs: Costs) -> dict[str, Purchases]:
    mean, updated = hours["mean"].to_numpy(), hours["updated_mean"].to_numpy()
    overload = hours["overload"].to_numpy().clip(0)
    helps = (hours["direction"] * hours["flow"]).to_numpy() > 0
    bought: dict[str, Purchases] = {}
    for rows in policies.groupby(policies.map(id)).indices.values():
        for name, policy in policies.iloc[rows[0]].alternatives().items():
            if name not in bought:
                bought[name] = Purchases(*np.zeros((3, len(hours))))
            early, late, shortfall = bought[name]
            early[rows] = policy.early(mean[rows])
            late[rows] = policy.late(early[rows], updated[rows])
            shortfall[rows] = (overload[rows] - helps[rows] * (early[rows] + late[rows])).clip(0)
    cheapest = np.arange(len(costs)) == np.argmin(costs)
    return bought | {"perfect": Purchases(*np.outer(cheapest, overload))}
