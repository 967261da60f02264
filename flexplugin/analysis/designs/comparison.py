"""The equilibria of several designs on one tree, side by side."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import xarray as xr

from flexplugin.analysis.designs import plots
from flexplugin.analysis.designs.demand import RESERVES, ReserveDemand
from flexplugin.analysis.designs.equilibrium import Equilibrium
from flexplugin.analysis.designs.switches import Design, read_designs
from flexplugin.analysis.designs.tree import ScenarioTree
from flexplugin.analysis.designs.variables import VARIABLES
from flexplugin.errors import InputError, listed
from flexplugin.inputs.study.keys import checked
from flexplugin.model.market.variables import dataset

_COSTS = ["production_cost", "lost_load_cost", "scarcity_cost"]


class DesignComparison:
    """The equilibria of several designs on one tree.

    Its tables hold expected values, averaged over the hours by their weights.
    """

    def __init__(self, equilibria: dict[str, xr.Dataset], units: pd.DataFrame) -> None:
        self._equilibria, self._units = equilibria, units

    def __repr__(self) -> str:
        return f"<DesignComparison of {', '.join(self._equilibria)}>"

    def equilibrium(self, design: str) -> xr.Dataset:
        """Give one design's solution at every node of the tree.

        Parameters
        ----------
        design
            Its name or label.

        Returns
        -------
        xarray.Dataset
            Prices, commitment, schedules, reserve, output, profit and costs, each with its `units`.
        """
        if design not in self._equilibria:
            raise InputError(f"'{design}' is not among the designs, {listed(self._equilibria)}.")
        return self._equilibria[design]

    def prices(self) -> pd.DataFrame:
        """Tabulate the day-ahead and real-time prices.

        Returns
        -------
        pandas.DataFrame
            By design: energy in $/MWh, and fast and slow reserve in $/MW per hour. A market that
            the design lacks has NaN.
        """
        rows = {}
        for name, found in self._equilibria.items():
            row = {}
            for stage in ("day_ahead", "real_time"):
                row[f"{stage}_energy"] = float(_mean(found, f"{stage}_price"))
                reserve = _mean(found, f"{stage}_reserve_price")
                row |= {
                    f"{stage}_{kind}": mean for kind, mean in zip(RESERVES, reserve, strict=True)
                }
            rows[name] = row
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("design")

    def costs(self) -> pd.DataFrame:
        """Tabulate the system's costs. Payments between parties are no costs.

        Returns
        -------
        pandas.DataFrame
            $/h by design: `production_cost`, `lost_load_cost`, `scarcity_cost` and their
            `total_cost`. Scarcity is the area under the demand curves beyond the reserve that is
            left.
        """
        rows = [
            [float(_mean(found, name)) for name in _COSTS] for found in self._equilibria.values()
        ]
        table = pd.DataFrame(rows, pd.Index(list(self._equilibria), name="design"), _COSTS)
        return table.assign(total_cost=table.sum(axis=1))

    def profits(self, by: str = "carrier") -> pd.DataFrame:
        """Set the generators' profits against their investment costs.

        Investment is a generator's `capital_cost`, or the annuity of its `overnight_cost`, plus its
        `fom_cost`, all per MW and year.

        Parameters
        ----------
        by
            `"carrier"` or `"generator"`.

        Returns
        -------
        pandas.DataFrame
            $/MW per hour, by design and group: `profit`, `investment` and the `surplus` that is
            left. They are NaN for a `p_nom` of zero or infinity.
        """
        if by not in ("generator", "carrier"):
            raise InputError(f"by must be 'generator' or 'carrier', not {by!r}.")
        units = self._units.assign(generator=self._units.index)
        capacity = units["capacity"].where(np.isfinite(units["capacity"]))
        tables = {}
        for name, found in self._equilibria.items():
            hourly = {
                "profit": _mean(found, "profit"),
                "investment": units["investment"] * capacity,
            }
            sized = pd.DataFrame(hourly | {"mw": capacity}).where(capacity.notna(), axis=0)
            sums = sized.groupby(units[by], sort=False).sum()
            tables[name] = sums[list(hourly)].div(sums["mw"].where(sums["mw"] > 0), axis=0)
        table = pd.concat(tables, names=["design"])
        return table.assign(surplus=table["profit"] - table["investment"])

    def plot_prices(self) -> go.Figure:
        """Plot the prices.

        Returns
        -------
        plotly.graph_objects.Figure
            Day-ahead and real-time prices of energy and of each reserve, by design.
        """
        return plots.prices(self.prices())

    def plot_profits(self, by: str = "carrier") -> go.Figure:
        """Plot the profits.

        Parameters
        ----------
        by
            `"carrier"` or `"generator"`.

        Returns
        -------
        plotly.graph_objects.Figure
            Each design's profit against the investment cost.
        """
        return plots.profits(self.profits(by))


def compare_designs(
    tree: ScenarioTree,
    designs: Any = None,
    *,
    error_deviation: float,
    error_mean: float = 0.0,
    minimum_contingency: float = 0.0,
    lost_load: float | None = None,
    fast_requirement: float | None = None,
    slow_requirement: float | None = None,
) -> DesignComparison:
    """Solve the market equilibrium under each design, in each hour of a tree.

    Parameters
    ----------
    tree
        The fleet and its outcomes.
    designs : list or dict
        Any of `"SCV"`, `"RCV"`, `"RCP"`, `"REP"` and `"REP-inelastic"`; by default all five. Or a
        dict from your own labels to such names, or to dicts of the switches below.
    error_deviation, error_mean
        The standard deviation and the mean, in MW, of the normal imbalance that can still arise in
        15 minutes, once the outcome is known.
    minimum_contingency
        MW of reserve at which load is lost.
    lost_load
        The value of lost load, in $/MWh. By default the study's, or 9,000.
    fast_requirement, slow_requirement
        MW of reserve, due in 7.5 and in 15 minutes, that the operator buys day ahead at a premium
        of up to `lost_load`. By default they cover the minimum contingency and 97.5 % of errors.

    Returns
    -------
    DesignComparison
        Prices, costs and profits by design.

    Notes
    -----
    A design's switches change those of its `base`, which is `"SCV"` unless given. With
    `simultaneous`, reserve clears with energy once the type of day is known, and not before. With
    `real_time_reserve`, real time trades reserve along a demand curve. With `virtual`, traders who
    own nothing may buy and sell day ahead. These three are on in `"SCV"`.

    With `hold_reserve`, reserve sold day ahead must still be there after activation.
    `imbalance_penalty` is the $/MWh that a unit or the load pays for leaving its schedule.
    `risk_aversion`, up to 0.99, is the weight of the worst outcomes, whose probability is `tail`
    (0.05). These three are off or zero in `"SCV"`.

    `"RCV"` turns `simultaneous` off, `"RCP"` also `virtual`, and `"REP"` also `real_time_reserve`.
    `"REP-inelastic"` is `"REP"` with `hold_reserve`.
    """
    if not isinstance(tree, ScenarioTree):
        raise InputError(f"Give a fp.ScenarioTree first, not a {type(tree).__name__}.")
    keys = {
        "lost_load": tree._penalties.lost_load if lost_load is None else lost_load,
        "minimum_contingency": minimum_contingency,
        "error_mean": error_mean,
        "error_deviation": error_deviation,
        "fast_requirement": fast_requirement,
        "slow_requirement": slow_requirement,
    }
    demand, switches = checked(ReserveDemand, keys), read_designs(designs)
    solved = {name: _solved(tree, design, demand) for name, design in switches.items()}
    return DesignComparison(solved, tree._units)


def _solved(tree: ScenarioTree, design: Design, demand: ReserveDemand) -> xr.Dataset:
    branching, hours, spill_cost = tree._branching, tree._hours, tree._penalties.over_generation
    found = [Equilibrium(branching, h.fleet, design, demand, spill_cost).solve() for h in hours]
    coords = {
        "time": pd.Index([hour.time for hour in hours]),
        "day_type": branching.day_types,
        "outcome": branching.outcomes,
        "reserve": RESERVES,
        "generator": tree._units.index,
    }
    values = {name: np.array([hour[name] for hour in found]) for name in found[0]}
    values |= {"weight": np.array([h.weight for h in hours]), "probability": branching.probability}
    parent = ("outcome", np.asarray(branching.day_types[branching.day_type]))
    return dataset(coords, VARIABLES, **values).assign_coords(outcome_day_type=parent)


def _mean(found: xr.Dataset, name: str) -> Any:
    values = found[name]
    if "day_type" in values.dims:
        values = values.sel(day_type=found["outcome_day_type"])
    weights = found["weight"] * found["probability"]
    return np.tensordot(weights / weights.sum(), values, 2)
