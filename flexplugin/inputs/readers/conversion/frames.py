"""Change a PyPSA network's attributes, whether they are static or series."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from flexplugin.arrays import Bools
from flexplugin.grid.table import piecewise

SET_LEVEL = "state_of_charge_set"  # holds at the end of its snapshot, and not throughout
RAMPS = ("ramp_limit_up", "ramp_limit_down")
_COUNTS = ["min_up_time", "min_down_time", "up_time_before", "down_time_before"]


def active(network: pypsa.Network, component: str) -> pd.DataFrame:
    static = network.components[component].static
    return static[static["active"].astype(bool)]


def dense(network: pypsa.Network, component: str, attribute: str, names: Any) -> pd.DataFrame:
    """(snapshot, name), or a single row if none of them has a series."""
    table, names = network.components[component], list(names)
    fixed = table.static.loc[names, attribute].astype(float)
    given = table.dynamic[attribute]
    varying = given.columns.intersection(names)
    rows = network.snapshots if len(varying) else network.snapshots[:1]
    values = pd.DataFrame([fixed.to_numpy()], columns=names).iloc[[0] * len(rows)].set_axis(rows)
    if len(varying):
        values[list(varying)] = given[varying].astype(float)
    return values


def varying(network: pypsa.Network, component: str, attribute: str, names: Any) -> pd.Series:
    values = dense(network, component, attribute, names)
    return values.max() > values.min()


def curved(network: pypsa.Network, component: str, names: pd.Index, *attributes: str) -> Bools:
    """Which of them give one of these attributes as a piecewise curve."""
    table = network.components[component]
    return names.isin([name for attribute in attributes for name in piecewise(table, attribute)])


def values_of(network: pypsa.Network, component: str, attribute: str, name: str) -> Any:
    """One component's attribute: a number, or a series if it has one."""
    table = network.components[component]
    given = table.dynamic[attribute]
    return given[name] if name in given else float(table.static.at[name, attribute])


def assign(network: pypsa.Network, component: str, attribute: str, values: dict[str, Any]) -> None:
    """Give each named component a number or a series."""
    table = network.components[component]
    series = {name: value for name, value in values.items() if isinstance(value, pd.Series)}
    fixed = {name: value for name, value in values.items() if name not in series}
    if fixed:
        table.static.loc[list(fixed), attribute] = list(fixed.values())
    kept = table.dynamic[attribute].drop(columns=list(values), errors="ignore")
    whole = kept.join(pd.DataFrame(series, network.snapshots)) if series else kept
    table.dynamic[attribute] = whole.rename_axis(columns="name")


def series(network: pypsa.Network) -> Iterator[tuple[Any, str, pd.DataFrame]]:
    """Each component's table, with each of its attributes in time."""
    for component in network.components.values():
        for attribute, values in list(component.dynamic.items()):
            yield component, attribute, values


def take_snapshots(network: pypsa.Network, rows: Any, snapshots: pd.Index) -> None:
    """Give the network other snapshots, each with the inputs of one of its rows, and no results."""
    snapshots = snapshots.rename("snapshot")
    weightings = network.snapshot_weightings.iloc[rows].set_axis(snapshots)
    taken = []
    for component, attribute, values in series(network):
        if component.defaults["status"].get(attribute) != "Output" and not values.empty:
            taken.append((component, attribute, _rows(values, attribute, rows).set_axis(snapshots)))
        component.dynamic[attribute] = pd.DataFrame(index=snapshots, columns=values.columns[:0])
    if isinstance(network.snapshots, pd.MultiIndex):
        network.set_snapshots(["now"])  # PyPSA cannot go from periods straight to times
    network.set_snapshots(snapshots)
    network.snapshot_weightings = weightings
    for component, attribute, values in taken:
        component.dynamic[attribute] = values


def _rows(values: pd.DataFrame, attribute: str, rows: Any) -> pd.DataFrame:
    taken = values.iloc[rows]
    if attribute == SET_LEVEL:
        taken = taken.astype(float)
        taken.loc[np.append(taken.index[:-1] == taken.index[1:], False)] = np.nan
    return taken


def weigh(network: pypsa.Network, hours: float) -> None:
    """Give all snapshots one weighting, even where the old ones were integers."""
    for name in network.snapshot_weightings.columns:
        network.snapshot_weightings[name] = float(hours)


def as_floats(network: pypsa.Network) -> None:
    """After `n.generators["p_min_pu"] = 0`, pandas would refuse to put a fraction there."""
    for component in network.components:
        table, kinds = component.static, component.defaults["typ"]
        for name in table.select_dtypes("integer").columns:
            if kinds.get(name) is float:
                table[name] = table[name].astype(float)


def count_in_steps(network: pypsa.Network, steps: float) -> None:
    """Restate ramp limits and minimum times, now that each snapshot has become so many steps."""
    for component in (network.components["Generator"], network.components["Link"]):
        for name in _COUNTS:
            counts = np.ceil((component.static[name].astype(float) * steps).round(6))
            component.static[name] = counts.astype(int) if np.isfinite(counts).all() else counts
        for ramp in RAMPS:
            component.static[ramp] /= steps
            component.dynamic[ramp] = component.dynamic[ramp] / steps
