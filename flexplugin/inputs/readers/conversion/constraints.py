"""Put the prices of PyPSA's global constraints into running costs."""

from typing import Any

import numpy as np
import pandas as pd
import pypsa

from flexplugin.errors import listed
from flexplugin.grid.attributes import column
from flexplugin.inputs.readers.conversion.capacities import is_solved
from flexplugin.inputs.readers.conversion.frames import active, assign, curved, values_of
from flexplugin.inputs.readers.conversion.solution import Solution
from flexplugin.inputs.readers.problems import Doubt

Rates = dict[str, Any]  # by generator, a number or a series

_ON_INVESTMENT = (
    "transmission_volume_expansion_limit",
    "transmission_expansion_cost_limit",
    "tech_capacity_expansion_limit",
)
_ON_OPERATION = ("primary_energy", "operational_limit")
_SIGNS = {"<=": 1, ">=": -1}  # a cap is a cost, and a floor a subsidy


def price_global_constraints(network: pypsa.Network, solution: Solution) -> list[str]:
    """A day cannot keep a year's limit, but it can pay the price that the year's solve found."""
    limits, notes = network.global_constraints, []
    if len(idle := limits.index[limits["type"].isin(_ON_INVESTMENT)]):
        notes.append(f"GlobalConstraint {listed(idle)} only limits investment, and is removed.")
        network.remove("GlobalConstraint", idle)
    # PyPSA builds no row for these: a workflow keeps the dual of its own constraint in them.
    if len(records := limits.index[limits["type"].fillna("") == ""]):
        notes.append(f"GlobalConstraint {listed(records)} has no type, and is removed.")
        network.remove("GlobalConstraint", records)
    limits = limits[limits["type"].isin(_ON_OPERATION)]
    # A solve with integers, of whatever kind, leaves every dual at zero.
    if not (is_solved(network) and (limits.mu.any() or solution.has_prices)):
        return notes + _remove_unpriced(network, limits.index)
    for name, limit in limits.iterrows():
        rates = _counted(network, limit)
        if rates is None or not np.isfinite(limit.mu):
            continue
        if limit.mu == 0 and _is_exceeded(network, limit, rates, solution):
            notes += _remove_unpriced(network, pd.Index([name]))
            continue
        price = _price(network, limit, rates, solution)
        assign(network, "Generator", "marginal_cost", _charged(network, rates, price))
        network.remove("GlobalConstraint", name)
        notes.append(
            f"GlobalConstraint '{name}' is not enforced. Its shadow price, {price:,.2f} "
            f"per unit of {limit.carrier_attribute}, is added to marginal costs."
        )
    return notes


def _remove_unpriced(network: pypsa.Network, names: pd.Index) -> list[str]:
    if names.empty:
        return []
    network.remove("GlobalConstraint", names)
    doubt = (
        f"GlobalConstraint {listed(names)} is not enforced, and has no shadow price to stand for "
        "it. Solve the network without integers, or put a price into the marginal costs."
    )
    return [Doubt(doubt)]


def _counted(network: pypsa.Network, limit: pd.Series) -> Rates | None:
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
    bent = curved(network, "Generator", units.index, "marginal_cost", "efficiency").any()
    bent |= (column(units, "Generator", "cost_curve") != "").any()
    if limit.mu != 0 and (bent or rates.index.isin(stocks).any()):
        return None
    if limit["type"] == "operational_limit":
        return units.carrier.map(rates).to_dict()
    return {
        name: rates[carrier] / values_of(network, "Generator", "efficiency", name)
        for name, carrier in units.carrier.items()
    }


def _is_exceeded(
    network: pypsa.Network, limit: pd.Series, rates: Rates, solution: Solution
) -> bool:
    """Whether the solve passed a cap, which it then did not have."""
    hours = network.snapshot_weightings["generators"]
    used = sum((solution.output.get(name, 0) * rate * hours).sum() for name, rate in rates.items())
    return limit.sense == "<=" and used > limit.constant + 1e-3 * max(abs(limit.constant), 1)


def _price(network: pypsa.Network, limit: pd.Series, rates: Rates, solution: Solution) -> float:
    """What a unit costs. PyPSA has changed the sign of `mu` between its versions."""
    if limit.sense in _SIGNS:
        return _SIGNS[limit.sense] * abs(limit.mu) + 0.0

    def misfit(price: float) -> float:
        return solution.misfit(network, _charged(network, rates, price))

    return min(0 - limit.mu, limit.mu, key=misfit)


def _charged(network: pypsa.Network, rates: Rates, price: float) -> dict[str, Any]:
    """The marginal costs with that price in them."""
    weightings = network.snapshot_weightings
    price *= weightings["generators"].sum() / weightings["objective"].sum()
    return {
        name: values_of(network, "Generator", "marginal_cost", name) + price * rate
        for name, rate in rates.items()
    }
