"""Keep one investment period."""

import numpy as np
import pandas as pd
import pypsa

from flexplugin.errors import InputError, listed
from flexplugin.inputs.readers.conversion.frames import take_snapshots


def select_period(network: pypsa.Network, period: int | None) -> list[str]:
    if not isinstance(network.snapshots, pd.MultiIndex):
        if period is not None:
            raise InputError("system.period has no use: the network has no investment periods.")
        return []
    periods = network.snapshots.unique(0)
    if period is None and len(periods) == 1:
        period = periods[0]
    if period is None or period not in periods:
        raise InputError(
            f"The network has the investment periods {listed(periods, 20)}. "
            f"Choose one under [system], as in period = {periods[-1]}."
        )
    absent = _deactivate_absent(network, period)
    _keep_constraints(network, period)
    rows = np.flatnonzero(network.snapshots.get_level_values(0) == period)
    take_snapshots(network, rows, network.snapshots.get_level_values(1)[rows])
    network.investment_period_weightings.drop(periods, inplace=True, errors="ignore")
    _keep_cycles(network)
    left_out = f" Not yet built, or retired: {listed(absent, 3)}." if absent else ""
    return [f"Investment period {period} is run.{left_out}"]


def _deactivate_absent(network: pypsa.Network, period: int) -> list[str]:
    absent: list[str] = []
    for component in network.components:
        table = component.static
        if "build_year" in component.defaults.index:
            standing = (table.build_year <= period) & (period < table.build_year + table.lifetime)
            absent += list(table.index[table["active"] & ~standing])
            table["active"] &= standing
    return absent


def _keep_cycles(network: pypsa.Network) -> None:
    """Storage that is cyclic in each period is cyclic in the one that is left."""
    for table, cyclic in (
        (network.storage_units, "cyclic_state_of_charge"),
        (network.stores, "e_cyclic"),
    ):
        table[cyclic] |= table[f"{cyclic}_per_period"]


def _keep_constraints(network: pypsa.Network, period: int) -> None:
    """Those of this period, with their shadow prices in its own money."""
    limits = network.global_constraints
    other = limits.investment_period.notna() & (limits.investment_period != period)
    if network._multi_invest:
        weighting = network.investment_period_weightings.loc[period]
        limits["mu"] *= weighting["years"] / weighting["objective"]
    network.remove("GlobalConstraint", limits.index[other])
