"""Put PyPSA's other costs, and the prices of its global constraints, into running costs."""

from typing import Any

import numpy as np
import pandas as pd
import pypsa

from flexplugin.errors import listed
from flexplugin.grid.attributes import column
from flexplugin.inputs.readers.conversion.capacities import is_solved
from flexplugin.inputs.readers.conversion.frames import active, assign, dense, values_of, varying
from flexplugin.inputs.readers.offers import SEGMENTS, Cost, Piecewise, Polynomial, cost_columns
from flexplugin.inputs.readers.problems import Doubt

_ON_INVESTMENT = (
    "transmission_volume_expansion_limit",
    "transmission_expansion_cost_limit",
    "tech_capacity_expansion_limit",
)
_ON_OPERATION = ("primary_energy", "operational_limit")
_TERMS = ("marginal_cost_quadratic", "marginal_cost", "stand_by_cost")


def price_global_constraints(network: pypsa.Network) -> list[str]:
    """A day cannot keep a year's limit, but it can pay the price that the year's solve found."""
    limits, notes = network.global_constraints, []
    if len(idle := limits.index[limits["type"].isin(_ON_INVESTMENT)]):
        notes.append(f"GlobalConstraint {listed(idle)} only limits investment, and is removed.")
        network.remove("GlobalConstraint", idle)
    # PyPSA builds no row for these: a workflow keeps the dual of its own constraint in them.
    if len(records := limits.index[limits["type"].fillna("") == ""]):
        notes.append(f"GlobalConstraint {listed(records)} has no type, and is removed.")
        network.remove("GlobalConstraint", records)
    if not _has_prices(network):
        return notes + _remove_unpriced(network, limits.index[limits["type"].isin(_ON_OPERATION)])
    for name, limit in limits[limits["type"].isin(_ON_OPERATION)].iterrows():
        counted = _counted(network, limit)
        if counted is not None and np.isfinite(limit.mu):
            _charge(network, limit, counted)
            network.remove("GlobalConstraint", name)
            notes.append(
                f"GlobalConstraint '{name}' is not enforced. Its shadow price, {0 - limit.mu:,.2f} "
                f"per unit of {limit.carrier_attribute}, is added to marginal costs."
            )
    return notes


def _has_prices(network: pypsa.Network) -> bool:
    """A solve with commitment leaves every dual at zero."""
    duals = network.global_constraints.mu.any() or network.buses_t.marginal_price.any(axis=None)
    return is_solved(network) and bool(duals or not active(network, "Generator").committable.any())


def _remove_unpriced(network: pypsa.Network, names: pd.Index) -> list[str]:
    if names.empty:
        return []
    network.remove("GlobalConstraint", names)
    doubt = (
        f"GlobalConstraint {listed(names)} is not enforced, and has no shadow price to stand for "
        "it. Solve the network without commitment, or put a price into the marginal costs."
    )
    return [Doubt(doubt)]


def _counted(network: pypsa.Network, limit: pd.Series) -> pd.Series | None:
    """What a MWh of each generator counts towards a limit; None if a cost cannot stand for it."""
    if limit["type"] == "operational_limit":
        rates = pd.Series({limit.carrier_attribute: 1.0})
    elif limit.carrier_attribute in network.carriers:
        rates = network.carriers[limit.carrier_attribute].dropna().loc[lambda rate: rate != 0]
    else:
        return None
    units = active(network, "Generator").loc[lambda units: units.carrier.isin(rates.index)]
    stocks = (
        *active(network, "Store").query("not e_cyclic").carrier,
        *active(network, "StorageUnit").query("not cyclic_state_of_charge").carrier,
    )
    curved = (column(units, "Generator", "cost_curve") != "").any() or len(
        _piecewise(network).keys() & set(units.index)
    )
    if limit.mu != 0 and (curved or rates.index.isin(stocks).any()):
        return None
    return units.carrier.map(rates).astype(float)


def _charge(network: pypsa.Network, limit: pd.Series, counted: pd.Series) -> None:
    weightings = network.snapshot_weightings
    price = -limit.mu * weightings["generators"].sum() / weightings["objective"].sum()
    costs = {}
    for name, rate in counted.items():
        if limit["type"] == "primary_energy":
            rate = rate / values_of(network, "Generator", "efficiency", name)
        costs[name] = values_of(network, "Generator", "marginal_cost", name) + price * rate
    assign(network, "Generator", "marginal_cost", costs)


def make_cost_curves(network: pypsa.Network) -> list[str]:
    """Quadratic and piecewise costs of generators. Those that vary in time are left as they are."""
    units = active(network, "Generator")
    units = units[(column(units, "Generator", "cost_curve") == "") & np.isfinite(units.p_nom)]
    squared = dense(network, "Generator", _TERMS[0], units.index).any()
    steps = _piecewise(network)
    names = units.index[squared ^ units.index.isin(list(steps))]
    for term in _TERMS:
        names = names[~varying(network, "Generator", term, names).to_numpy(bool)]
    if names.empty:
        return []
    low = dense(network, "Generator", "p_min_pu", names).min() * units.p_nom[names]
    high = dense(network, "Generator", "p_max_pu", names).max() * units.p_nom[names]
    terms = pd.DataFrame({t: dense(network, "Generator", t, names).iloc[0] for t in _TERMS})
    terms["stand_by_cost"] *= units.committable[names]
    curves = column(network.generators, "Generator", "cost_curve")
    for name in names:
        cost = _cost(terms.loc[name], steps.get(name), units.p_nom[name])
        slope, _, curves[name] = cost_columns(name, cost, low[name], high[name])
        terms.loc[name, list(_TERMS[:2])] = 0.0, slope
    network.generators["cost_curve"] = curves
    for term in _TERMS[:2]:
        assign(network, "Generator", term, terms[term].to_dict())
    if steps:
        piecewise = network.components["Generator"].piecewise
        piecewise["marginal_cost"] = piecewise["marginal_cost"].drop(
            columns=names.intersection(list(steps)), level=0
        )
    return [
        f"The cost of {listed(names, 3)} is now a cost_curve. A quadratic has {SEGMENTS} segments."
    ]


def _piecewise(network: pypsa.Network) -> dict[str, pd.DataFrame]:
    """The steps of each generator's marginal cost, which PyPSA has from version 1.4."""
    curves: Any = getattr(network.components["Generator"], "piecewise", None) or {}
    if "marginal_cost" not in curves:
        return {}
    table = curves["marginal_cost"]
    return {name: table[name].dropna() for name in table.columns.unique(0)}


def _cost(terms: pd.Series, steps: pd.DataFrame | None, p_nom: float) -> Cost | None:
    if steps is None:
        return Polynomial(terms.tolist())
    if p_nom == 0:
        return None
    # Each marginal cost holds up to its breakpoint.
    mw = steps["p_pu"].to_numpy(float) * p_nom
    cost = np.cumsum(np.diff(mw, prepend=0) * steps["marginal_cost"].to_numpy(float))
    return Piecewise(mw, cost + terms["stand_by_cost"])
