"""The best purchases for one forecast of the need, and what they cost."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from flexplugin.analysis.procurement import plots
from flexplugin.analysis.procurement.checks import numbers
from flexplugin.analysis.procurement.sensitivity import SENSITIVITIES
from flexplugin.errors import InputError, listed
from flexplugin.inputs.readers.names import suggestion
from flexplugin.products.procurement.policy import Policy


class Procurement:
    """The best purchases of relief for one hour.

    Attributes
    ----------
    early : float
        The MW to buy in the early auction.
    expected_cost : float
        The whole cost in $, as it is expected then.
    mean : float
        The early forecast of the need, in MW.
    deviation_early, deviation_late : float
        The standard deviation of the forecast's error at each auction, in MW.
    """

    def __init__(self, policy: Policy, mean: float) -> None:
        self._policy, self.mean = policy, mean
        self.deviation_early, self.deviation_late = policy.deviation, policy.error.deviation
        self.early = float(policy.early(mean))
        self.expected_cost = self._expected_cost(self.early)

    def __repr__(self) -> str:
        return f"<Procurement: {self.early:.2f} MW early, expected cost {self.expected_cost:.2f} $>"

    def late(self, updated_mean: Any) -> Any:
        """Find the late purchase, once the forecast has been updated.

        Parameters
        ----------
        updated_mean : float or array or pandas.Series
            The forecast of the need at the late auction, in MW.

        Returns
        -------
        float or array or pandas.Series
            The MW to buy on top of `early`, for each forecast.
        """
        late = self._policy.late(self.early, numbers("updated_mean", updated_mean))
        return _like(updated_mean, late)

    def updated_cost(self, updated_mean: Any) -> Any:
        """Find the cost as it is expected after the late auction.

        Parameters
        ----------
        updated_mean : float or array or pandas.Series
            The forecast of the need at the late auction, in MW.

        Returns
        -------
        float or array or pandas.Series
            The $ that both auctions are paid, plus the penalty that is then still expected.
        """
        after = self._policy.after_update(self.early, numbers("updated_mean", updated_mean))
        return _like(updated_mean, after.cost(self._policy.costs))

    def benchmarks(self) -> pd.DataFrame:
        """Compare two auctions with either one alone, and with none.

        Returns
        -------
        pandas.DataFrame
            Expected MW and $ by stage, for `two_stage`, `early_only`, `late_only` and `none`.
        """
        return _benchmarks(self._policy, self.mean)

    def sensitivity(self, name: str, ratios: Any = None) -> pd.DataFrame:
        """Vary one ratio of the inputs, with all else held.

        Parameters
        ----------
        name
            `"cost_ratio"` is cost_early / cost_late, and moves the first. `"penalty_ratio"` is
            penalty / cost_late, and moves the penalty. `"information_gain"` is deviation_late /
            deviation_early, and moves the first; 1 is no gain. `"initial_uncertainty"` is mean /
            deviation_early, and moves the mean.
        ratios : array-like
            Its values. By default they run from 0.25 to 1, from 1 to 5, from 0 to 1 and from 0 to
            5, in that order of the names.

        Returns
        -------
        pandas.DataFrame
            The `benchmarks` at each value.
        """
        if name not in SENSITIVITIES:
            hint = suggestion(name, SENSITIVITIES) or f" Choose from {listed(SENSITIVITIES)}."
            raise InputError(f"'{name}' is not a sensitivity.{hint}")
        kind = SENSITIVITIES[name]
        values = kind.defaults if ratios is None else numbers("ratios", ratios).ravel()
        if not (len(values) and kind.allows(values).all()):
            raise InputError(f"Give one or more ratios {kind.ratio}, each {kind.allowed}.")
        tables = [_benchmarks(*kind.varied(self._policy, self.mean, ratio)) for ratio in values]
        return pd.concat(tables, keys=values, names=[kind.ratio])

    def plot(self) -> go.Figure:
        """Plot the policy.

        Returns
        -------
        plotly.graph_objects.Figure
            The expected cost by early purchase, and the purchases by updated forecast.
        """
        reach = 3 * self.deviation_early or 1.0
        early = np.linspace(0, max(self.early, self.mean) + reach, 61).clip(0)
        cost = pd.Series([self._expected_cost(mw) for mw in early], early)
        updated = self.mean + np.linspace(-reach, reach, 121)
        late = pd.Series(self.late(updated), updated)
        return plots.policy(cost, late, self.early, self.expected_cost)

    def plot_sensitivity(self, name: str, ratios: Any = None) -> go.Figure:
        """Plot a sensitivity.

        Parameters
        ----------
        name, ratios
            As for `sensitivity`.

        Returns
        -------
        plotly.graph_objects.Figure
            Expected purchases and costs against that ratio.
        """
        return plots.sensitivity(self.sensitivity(name, ratios))

    def _expected_cost(self, early: float) -> float:
        return float(self._policy.expected(self.mean, early).cost(self._policy.costs))


def _benchmarks(policy: Policy, mean: float) -> pd.DataFrame:
    rows = {}
    for name, held in policy.alternatives().items():
        mw = np.array(held.expected(mean, float(held.early(mean))))
        rows[name] = [*mw, *(mw * policy.costs), mw @ policy.costs]
    parts = ["early_cost", "late_cost", "penalty_cost", "expected_cost"]
    columns = ["early_mw", "late_mw", "shortfall_mw", *parts]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("auctions")


def _like(given: Any, values: Any) -> Any:
    if isinstance(given, pd.Series):
        return pd.Series(values, given.index)
    return values if np.ndim(values) else float(values)
