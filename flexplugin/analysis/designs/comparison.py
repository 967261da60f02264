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
    """Tables hold expected values, averaged over the hours by their weights."""

    def __init__(self, equilibria: dict[str, xr.Dataset], units: pd.DataFrame) -> None:
        self._equilibria, self._units = equilibria, units

    def __repr__(self) -> str:
        return f"<DesignComparison of {', '.join(self._equilibria)}>"

    def equilibrium(self, design: str) -> xr.Dataset:
        """One design's prices and quantities at every node."""
        if design not in self._equilibria:
            raise InputError(f"'{design}' is not among the designs, {listed(self._equilibria)}.")
        return self._equilibria[design]

    def prices(self) -> pd.DataFrame:
        """$/MWh and $/MW per hour by design. A market that the design lacks has NaN."""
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
        """$/h by design. Payments between parties, such as imbalance penalties, are no costs."""
        rows = [
            [float(_mean(found, name)) for name in _COSTS] for found in self._equilibria.values()
        ]
        table = pd.DataFrame(rows, pd.Index(list(self._equilibria), name="design"), _COSTS)
        return table.assign(total_cost=table.sum(axis=1))

    def profits(self, by: str = "carrier") -> pd.DataFrame:
        """$/MW per hour, by design and carrier or generator: `profit`, `investment`, `surplus`."""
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
        """Day-ahead and real-time prices of energy and of each reserve, by design."""
        return plots.prices(self.prices())

    def plot_profits(self, by: str = "carrier") -> go.Figure:
        """Each design's profit against the investment cost."""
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
    """Solve each design's equilibrium in each hour of the tree.

    `designs` is a list of names, or a dict from labels to switches; by default, all the named ones.
    The error, in MW, is the imbalance that reserve must still meet after the outcome is known.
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
