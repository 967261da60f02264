"""Generators and controllable loads with their costs, and storage."""

from typing import Any

import numpy as np
import pandas as pd

from flexplugin.errors import InputError, listed
from flexplugin.inputs.readers.offers import Cost, Piecewise, Polynomial, offers
from flexplugin.inputs.readers.pandapower.tables import Net, joined, live, optional, refuse

_CONTROL = {"ext_grid": "Slack", "gen": "PV", "sgen": "PQ"}


def read_generators(net: Net, demand: float, segments: int, notes: list[str]) -> pd.DataFrame:
    tables = {kind: _units(net, kind) for kind in _CONTROL} | {"load": _bids(net)}
    priced = _costs_by_element(net, tables["load"].index, notes)
    costs = [priced.get((kind, index)) for kind, table in tables.items() for index in table.index]
    units = joined(**tables)
    return units.drop(columns=["low", "high"]).join(offers(units, costs, demand, notes, segments))


def read_storage(net: Net) -> pd.DataFrame:
    """Controllable storage, which is lossless. pandapower counts charging as positive."""
    table = live(net, "storage")
    table = table[optional(table, "controllable", False)]
    dispatch, store = -optional(table, "min_p_mw", np.nan), optional(table, "max_p_mw", np.nan)
    p_nom, floor = np.maximum(dispatch, store), optional(table, "min_e_mwh", 0.0)
    sized = (dispatch >= 0) & (store >= 0) & (p_nom > 0) & (table.max_e_mwh >= floor)
    refuse("storage", ~sized, "give it a max_e_mwh, and a min_p_mw and max_p_mw either side of 0")
    held = table.max_e_mwh * optional(table, "soc_percent", 0.0) / 100
    storage = table[["name", "bus"]].assign(
        p_nom=p_nom,
        p_max_pu=dispatch / p_nom,
        p_min_pu=-store / p_nom,
        max_hours=(table.max_e_mwh - floor) / p_nom,
        state_of_charge_initial=(held - floor).clip(lower=0),
        cyclic_state_of_charge=True,
    )
    return joined(storage=storage)


def _units(net: Net, kind: str) -> pd.DataFrame:
    """With lowest and highest MW. A unit that is not controllable stays at its set point."""
    table, is_grid = live(net, kind), kind == "ext_grid"
    free = optional(table, "controllable", kind == "gen") | is_grid
    scaling = optional(table, "scaling", 1.0)
    set_point = optional(table, "p_mw", 0.0) * scaling
    low = optional(table, "min_p_mw", -np.inf if is_grid else 0.0).where(free, set_point)
    high = optional(table, "max_p_mw", np.inf).where(free, set_point)
    refuse(kind, low > high, "min_p_mw is above max_p_mw")
    return table[["name", "bus"]].assign(
        low=low,
        high=high,
        carrier=optional(table, "type", ""),
        control=np.where(optional(table, "slack", False), "Slack", _CONTROL[kind]),
        q_set=optional(table, "q_mvar", 0.0) * scaling,
        q_min=optional(table, "min_q_mvar", -np.inf),
        q_max=optional(table, "max_q_mvar", np.inf),
    )


def _bids(net: Net) -> pd.DataFrame:
    """Controllable loads, as units whose output is negative."""
    load = live(net, "load")
    load = load[optional(load, "controllable", False)]
    least, most = optional(load, "min_p_mw", 0.0), optional(load, "max_p_mw", np.inf)
    refuse("load", least > most, "min_p_mw is above max_p_mw")
    return load[["name", "bus"]].assign(
        low=-most,
        high=0.0 - least,
        carrier="demand",
        control="PQ",
        q_set=-load.q_mvar * optional(load, "scaling", 1.0),
        q_min=-optional(load, "max_q_mvar", np.inf),
        q_max=-optional(load, "min_q_mvar", -np.inf),
    )


def _costs_by_element(net: Net, bids: pd.Index, notes: list[str]) -> dict[tuple[str, int], Cost]:
    """The cost of each element's active power."""
    active = net["pwl_cost"].query("power_type == 'p'")
    costs, bent = {}, []
    for row in (*net["poly_cost"].itertuples(), *active.itertuples()):
        label = f"Cannot convert the cost of pandapower {row.et} '{row.element}'"
        is_bid = row.et == "load" and row.element in bids
        if not is_bid and row.et not in _CONTROL and row.element in live(net, row.et).index:
            raise InputError(f"{label}: only {listed(_CONTROL)} and controllable loads have one.")
        if (row.et, row.element) in costs:
            raise InputError(f"{label}: it has two.")
        cost = _cost(row, label)
        costs[row.et, row.element] = cost.mirrored() if is_bid else cost
        if is_bid and (len(row.points) > 1 if hasattr(row, "points") else _has_even_terms(row)):
            bent.append(row.element)
    if bent:
        notes.append(
            f"The cost of load {listed(bent)} is a function of the power that it draws. rundcopp "
            "differs: it turns the sign of a load's cp0, cp2 and piecewise MW."
        )
    return costs


def _has_even_terms(row: Any) -> bool:
    return bool(row.cp0_eur or row.cp2_eur_per_mw2)


def _cost(row: Any, label: str) -> Cost:
    if not hasattr(row, "points"):
        return Polynomial([row.cp2_eur_per_mw2, row.cp1_eur_per_mw, row.cp0_eur])
    start, end, slope = np.array(row.points, float).T
    if not np.allclose(start[1:], end[:-1]) or (end <= start).any():
        raise InputError(f"{label}: its segments have a gap, or do not rise.")
    # As in pandapower, the first segment points at the origin.
    steps = [slope[0] * start[0], *(slope * (end - start))]
    return Piecewise(np.array([start[0], *end]), np.cumsum(steps))
