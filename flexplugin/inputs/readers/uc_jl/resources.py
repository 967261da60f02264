"""Profiled units, price-sensitive loads and storage, as PyPSA's attributes."""

from typing import Any

import numpy as np

from flexplugin.inputs.readers.uc_jl.clock import Clock
from flexplugin.inputs.readers.uc_jl.record import Record

STORAGE_NOTE = (
    "Storage pays its charge cost as it discharges that energy. It stays between its highest "
    "minimum and its lowest maximum level, and loses only energy above that minimum."
)


def profiled(unit: Record, clock: Clock) -> dict[str, Any]:
    least = unit.series("Minimum power (MW)", clock.steps, 0)
    most = unit.series("Maximum power (MW)", clock.steps)
    p_nom = abs(np.array([least, most])).max()
    return {
        "carrier": "profiled",
        "p_nom": p_nom,
        "p_min_pu": least / (p_nom or 1),
        "p_max_pu": most / (p_nom or 1),
        "marginal_cost": unit.series("Cost ($/MW)", clock.steps) / clock.step,
        "flexible": False,
    }


def bid(load: Record, clock: Clock) -> dict[str, Any]:
    """A generator whose output is negative."""
    demand = load.series("Demand (MW)", clock.steps)
    return {
        "carrier": "demand",
        "p_nom": demand.max(),
        "p_min_pu": -demand / (demand.max() or 1),
        "p_max_pu": 0.0,
        "marginal_cost": load.series("Revenue ($/MW)", clock.steps) / clock.step,
        "flexible": False,
    }


def storage(unit: Record, clock: Clock) -> dict[str, Any]:
    steps = clock.steps
    floor = unit.series("Minimum level (MWh)", steps, 0).max()
    room = unit.series("Maximum level (MWh)", steps).min() - floor
    store, dispatch = (
        unit.series(f"Maximum {way} rate (MW)", steps) for way in ("charge", "discharge")
    )
    kept, given = (unit.series(f"{way} efficiency", steps, 1) for way in ("Charge", "Discharge"))
    buying, selling = (unit.series(f"{way} cost ($/MW)", steps) for way in ("Charge", "Discharge"))
    if (kept * given <= 0).any():
        raise unit.error("its efficiencies must be above 0")
    if not 0 <= (initial := unit.number("Initial level (MWh)", 0) - floor) <= room:
        raise unit.error("'Initial level (MWh)' must lie between its minimum and maximum levels")
    p_nom = max(store.max(), dispatch.max()) or 1
    return {
        "carrier": "storage",
        "p_nom": p_nom,
        "p_min_pu": -store / p_nom,
        "p_max_pu": dispatch / p_nom,
        "max_hours": room / p_nom,
        "state_of_charge_initial": initial,
        "efficiency_store": kept,
        "efficiency_dispatch": given,
        "standing_loss": 1 - (1 - unit.series("Loss factor", steps, 0)) ** (1 / clock.step),
        "marginal_cost": (selling + buying / (kept * given)) / clock.step,
    }
