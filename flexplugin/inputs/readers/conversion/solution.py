"""The solution that a PyPSA network holds, against which its conversion is checked."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
import pypsa

from flexplugin.errors import listed
from flexplugin.grid.attributes import column
from flexplugin.inputs.readers.conversion.capacities import is_solved
from flexplugin.inputs.readers.conversion.frames import RAMPS, active, curved, dense

# Wide enough for an interior-point solve that ended without crossover.
_SHARE, _MW, _PRICE = 0.02, 0.1, 0.5  # of a capacity or a price; MW; $/MWh


@dataclass(frozen=True)
class Solution:
    """By snapshot. A file leaves out the columns that are zero throughout."""

    output: pd.DataFrame  # by generator
    prices: pd.DataFrame  # by bus

    @classmethod
    def of(cls, network: pypsa.Network, period: int | None) -> Self:
        results = [network.generators_t.p, network.buses_t.marginal_price]
        if isinstance(times := network.snapshots, pd.MultiIndex):
            rows = times.get_level_values(0) == (times[0][0] if period is None else period)
            results = [result.reindex(times)[rows].droplevel(0) for result in results]
        return cls(*results)

    @property
    def has_prices(self) -> bool:
        return bool(self.prices.any(axis=None))

    def contradictions(self, network: pypsa.Network) -> list[str]:
        """Where this could not be the optimum of the network as it is now."""
        if self.output.empty or not is_solved(network):  # a power flow also leaves outputs
            return []
        units = active(network, "Generator")
        below, above = self._room(network, units)
        beyond = (above < -_margin(units)).any()
        prices = self._prices(units)
        gap = (prices - dense(network, "Generator", "marginal_cost", units.index).to_numpy()).abs()
        allowed = _PRICE + _SHARE * prices.abs()
        # Between its limits, a generator's cost is the price at its bus.
        marginal = (np.minimum(below, above) > _margin(units)) & _is_free(network, units)
        mispriced = ((gap > allowed) & marginal).sum() > marginal.sum() / 2
        found = {
            "gives more than its capacity": beyond,
            "sets a price that is not its marginal cost": mispriced & self.has_prices,
        }
        return [
            f"In the network's own solution, Generator {listed(units.index[which], 3)} {what} in "
            "the study. That solve had other data, or constraints that the network does not hold."
            for what, which in found.items()
            if which.any()
        ]

    def misfit(self, network: pypsa.Network, costs: dict[str, Any]) -> float:
        """$/h that generators with these costs would gain by leaving their output: 0 if optimal."""
        if self.output.empty or not self.has_prices:
            return 0.0
        units = network.generators.loc[list(costs)]
        below, above = self._room(network, units)
        surplus = self._prices(units) - pd.DataFrame(costs, self.output.index)
        gain = surplus.clip(lower=0) * above - surplus.clip(upper=0) * below
        return float(gain.replace(np.inf, np.nan).sum().sum())

    def _room(self, network: pypsa.Network, units: pd.DataFrame) -> tuple[pd.DataFrame, ...]:
        """MW from each output down to its minimum, and up to its maximum."""
        mw = self.output.reindex(columns=units.index, fill_value=0.0)
        low, high = (
            dense(network, "Generator", bound, units.index).mul(units.p_nom).fillna(0).to_numpy()
            for bound in ("p_min_pu", "p_max_pu")
        )
        return mw - low, high - mw

    def _prices(self, units: pd.DataFrame) -> pd.DataFrame:
        """What a unit of each generator's output earns."""
        at_bus = self.prices.reindex(index=self.output.index, columns=units.bus, fill_value=0.0)
        return at_bus.set_axis(units.index, axis=1) * units.sign


def _margin(units: pd.DataFrame) -> pd.Series:
    return _MW + _SHARE * units.p_nom.replace(np.inf, 0)


def _is_free(network: pypsa.Network, units: pd.DataFrame) -> pd.Series:
    """Whether a generator follows the price alone, at one marginal cost."""
    free = ~units.committable & (column(units, "Generator", "cost_curve") == "")
    free &= np.isinf(units.e_sum_min) & np.isinf(units.e_sum_max)
    free &= ~dense(network, "Generator", "marginal_cost_quadratic", units.index).any()
    for attribute in (*RAMPS, "p_set"):
        free &= dense(network, "Generator", attribute, units.index).isna().all()
    return free & ~curved(network, "Generator", units.index, "marginal_cost")
