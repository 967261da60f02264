"""Stores as storage units."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from flexplugin.errors import listed
from flexplugin.grid.attributes import column
from flexplugin.grid.names import extended
from flexplugin.inputs.readers.conversion.frames import active, assign, dense, values_of, varying
from flexplugin.inputs.readers.problems import Doubt

_SHORTEST_STEP = 1 / 60  # h; a store has no power limit, so it may fill or empty in this time
# A link with any of these does more than a storage unit can.
_PLAIN_LINK = {
    "p_min_pu": 0,
    "p_set": np.nan,
    "ramp_limit_up": np.nan,
    "ramp_limit_down": np.nan,
    "marginal_cost_quadratic": 0,
}


@dataclass(frozen=True)
class _Converter:
    """The links between a store's own bus and the grid."""

    bus: str
    discharger: str
    charger: str | None


def remove_demand_response(network: pypsa.Network) -> list[str]:
    """PyPSA-USA bounds its shifts of load by constraints that it does not save in the network."""
    links = active(network, "Link")
    unlimited = links.bus0[np.isinf(links.p_nom)]
    stores = active(network, "Store").query("carrier == 'demand_response'")
    on_own_bus = stores.bus.map(network.buses.carrier) == "demand_response"
    stores = stores[on_own_bus & stores.bus.isin(unlimited)]
    if stores.empty:
        return []
    _remove_buses(network, stores.bus.drop_duplicates())
    doubt = (
        f"Store {listed(stores.index, 3)}: removed, since the network sets this demand response no "
        "limit. To keep it, model it as a StorageUnit."
    )
    return [Doubt(doubt)]


def convert_stores(network: pypsa.Network) -> list[str]:
    """Stores that a storage unit cannot stand for are left as they are, and refused later."""
    stores = _convertible(network)
    if stores.empty:
        return []
    converters = _converters(network, stores)
    refilled = _refilled(network, stores)
    units = {
        name: _unit(network, name, converters.get(name), refilled[name]) for name in stores.index
    }
    _add_units(network, units)
    links = [link for c in converters.values() for link in (c.charger, c.discharger) if link]
    network.remove("Store", stores.index)
    network.remove("Link", links)
    _remove_buses(network, stores.bus[list(converters)])
    notes = []
    if converters:
        notes.append(
            f"Store {listed(converters, 3)} is now one StorageUnit with its links. The cost of "
            "charging is paid on dispatch."
        )
    if len(alone := stores.index.difference(list(converters))):
        notes.append(f"Store {listed(alone, 3)} is now a StorageUnit at its own bus.")
    return notes


def _convertible(network: pypsa.Network) -> pd.DataFrame:
    stores = active(network, "Store")
    fit = np.isfinite(stores.e_nom) & (stores.sign == 1)
    for name in ("e_min_pu", "e_max_pu", "marginal_cost"):
        fit &= ~varying(network, "Store", name, stores.index)
    for name, default in (("p_set", np.nan), ("e_set", np.nan), ("marginal_cost_quadratic", 0)):
        fit &= _at_default(network, "Store", name, default, stores.index)
    # A storage unit would not pay to hold the energy below its floor.
    floorless = _at_default(network, "Store", "e_min_pu", 0, stores.index)
    fit &= floorless | _at_default(network, "Store", "marginal_cost_storage", 0, stores.index)
    return stores[fit]


def _at_default(
    network: pypsa.Network, component: str, attribute: str, default: float, names: pd.Index
) -> pd.Series:
    values = dense(network, component, attribute, names)
    return (values.isna() | (values == default)).all()


def _terminals(network: pypsa.Network) -> pd.Series:
    """How many components touch each bus."""
    buses = []
    for component in network.components:
        if "active" in component.defaults.index:
            table = active(network, component.name)
            buses += table.filter(regex=r"^bus\d*$").to_numpy(object).ravel().tolist()
    return pd.Series(buses, dtype=object).value_counts()


def _converters(network: pypsa.Network, stores: pd.DataFrame) -> dict[str, _Converter]:
    """For each store that is alone on its bus, with one link out and at most one back in."""
    links, touching = active(network, "Link"), _terminals(network)
    plain = ~links.committable & np.isfinite(links.p_nom) & (links.get("delay", 0) == 0)
    plain &= links.filter(regex=r"^bus([2-9]|\d\d+)$").fillna("").eq("").all(axis=1)
    plain &= (dense(network, "Link", "efficiency", links.index) > 0).all()
    for name, default in _PLAIN_LINK.items():
        plain &= _at_default(network, "Link", name, default, links.index)
    links, found = links[plain], {}
    leaving, entering = links.groupby("bus0").groups, links.groupby("bus1").groups
    for name, bus in stores.bus.items():
        out, back = leaving.get(bus, []), entering.get(bus, [])
        if len(out) != 1 or len(back) > 1 or touching[bus] != 2 + len(back):
            continue
        grid = links.bus1[out[0]]
        if all(links.bus0[link] == grid for link in back) and grid not in stores.bus.to_numpy():
            found[name] = _Converter(grid, out[0], next(iter(back), None))
    return found


def _refilled(network: pypsa.Network, stores: pd.DataFrame) -> pd.Series:
    """Whether a store takes energy in again. One that does not is a stock of fuel."""
    links = active(network, "Link")
    fed = {*links.bus1, *links.bus0[links.p_min_pu < 0], *active(network, "Generator").bus}
    return stores.e_cyclic | stores.bus.isin(fed) | (stores.bus.map(network.buses.carrier) == "AC")


def _unit(
    network: pypsa.Network, name: str, converter: _Converter | None, refilled: bool
) -> dict[str, Any]:
    store = network.stores.loc[name]
    loss, holding = (
        values_of(network, "Store", key, name) for key in ("standing_loss", "marginal_cost_storage")
    )
    low, high, price = (
        np.mean(values_of(network, "Store", key, name))
        for key in ("e_min_pu", "e_max_pu", "marginal_cost")
    )
    # The unit holds the energy above the store's floor, and makes good the loss below it.
    floor, energy = low * store.e_nom, (high - low) * store.e_nom
    # A store earns its marginal cost back when it fills, so that nets to nothing over a cycle.
    price = 0.0 if refilled else price
    if converter:
        power = _through_links(network, converter, price)
    else:
        on_grid = network.buses.carrier[store.bus] == "AC"
        power = {"bus": store.bus, "p_nom": energy / _SHORTEST_STEP, "marginal_cost": price}
        power["flexible"] = on_grid
    return power | {
        "carrier": store.carrier or network.buses.carrier[store.bus],
        "max_hours": energy / power["p_nom"] if power["p_nom"] else 0.0,
        "state_of_charge_initial": np.clip(
            store.e_initial - floor, 0, energy * bool(power["p_nom"])
        ),
        "cyclic_state_of_charge": bool(store.e_cyclic),
        "standing_loss": loss,
        "inflow": 0.0 - floor * loss,
        "marginal_cost_storage": holding,
    }


def _through_links(network: pypsa.Network, converter: _Converter, price: float) -> dict[str, Any]:
    def link(name: str | None) -> tuple[Any, Any, Any]:
        """Its highest input, its efficiency and its cost per MWh of input."""
        if name is None:
            return 0.0, 1.0, 0.0
        most, efficiency, cost = (
            values_of(network, "Link", key, name)
            for key in ("p_max_pu", "efficiency", "marginal_cost")
        )
        return most * network.links.p_nom[name], efficiency, cost

    (drawn, out, out_cost), (store, into, in_cost) = (
        link(converter.discharger),
        link(converter.charger),
    )
    p_nom = float(np.max(drawn * out) or np.max(store))
    return {
        "bus": converter.bus,
        "p_nom": p_nom,
        "p_max_pu": drawn * out / (p_nom or 1),
        "p_min_pu": 0.0 - store / (p_nom or 1),
        "efficiency_dispatch": out,
        "efficiency_store": into,
        "marginal_cost": (price + out_cost + np.mean(in_cost / into)) / out,
        "flexible": True,
    }


def _add_units(network: pypsa.Network, units: dict[str, dict[str, Any]]) -> None:
    taken = network.storage_units.index
    names = extended(taken, pd.Index(list(units)), "Store")[len(taken) :]
    named = dict(zip(names, units.values(), strict=True))
    static = pd.DataFrame(
        [
            {k: v for k, v in unit.items() if not isinstance(v, pd.Series)}
            for unit in units.values()
        ],
        names,
    )
    flexible = [*column(network.storage_units, "StorageUnit", "flexible"), *static.pop("flexible")]
    network.add("StorageUnit", names, **static)
    network.storage_units["flexible"] = flexible
    for key in {k for unit in units.values() for k, v in unit.items() if isinstance(v, pd.Series)}:
        given = {name: unit[key] for name, unit in named.items() if key in unit}
        assign(network, "StorageUnit", key, given)


def _remove_buses(network: pypsa.Network, buses: pd.Series) -> None:
    """With the components that still stand on them."""
    for component in list(network.components):
        if "active" in component.defaults.index:
            table = component.static
            stranded = table.filter(regex=r"^bus\d*$").isin(list(buses)).any(axis=1)
            network.remove(component.name, table.index[stranded])
    network.remove("Bus", list(buses))
