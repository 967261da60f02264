"""Stores as storage units."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from flexplugin.arrays import Bools
from flexplugin.errors import InputError, listed
from flexplugin.grid.attributes import column
from flexplugin.grid.names import extended
from flexplugin.inputs.readers.conversion.frames import (
    active,
    assign,
    curved,
    dense,
    values_of,
    varying,
)
from flexplugin.inputs.readers.problems import Doubt

_SHORTEST_STEP = 1 / 60  # h; a store has no power limit, so it may fill or empty in this time
_NOTES = (
    "is now one StorageUnit with its links. The mean cost of charging is paid on dispatch.",
    "is now a StorageUnit at its own bus.",
    "is now a StorageUnit behind a link named '... meter', which pays its marginal_cost.",
    "earns its marginal_cost back as it fills, so that cost is left out.",
)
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
    converters, doubts = _converters(network, stores), _beyond_limits(network, stores)
    price = dense(network, "Store", "marginal_cost", stores.index).iloc[0]
    # A store earns its marginal cost back as it fills, so it pays only for what it began with.
    refilled = _refilled(network, stores)
    stocked = (price != 0) & ~stores.e_cyclic & (stores.e_initial > 0)
    metered = stocked & refilled & ~stores.index.isin(list(converters))
    units = {
        name: _unit(network, name, converters.get(name), price[name], refilled[name])
        for name in stores.index
    }
    for name in stores.index[metered]:
        units[name] |= _meter(network, name, units[name], price[name])
    _add_units(network, units)
    links = [link for c in converters.values() for link in (c.charger, c.discharger) if link]
    network.remove("Store", stores.index)
    network.remove("Link", links)
    _remove_buses(network, stores.bus[list(converters)])
    joined = stores.index.isin(list(converters))
    unpaid = (price != 0) & refilled & ~metered
    said = zip((joined, ~joined & ~metered, metered, unpaid), _NOTES, strict=True)
    notes = [f"Store {listed(stores.index[some], 3)} {what}" for some, what in said if some.any()]
    return notes + doubts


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
    return stores[fit & ~curved(network, "Store", stores.index, "marginal_cost")]


def _beyond_limits(network: pypsa.Network, stores: pd.DataFrame) -> list[str]:
    low, high = (
        dense(network, "Store", key, stores.index).iloc[0] * stores.e_nom
        for key in ("e_min_pu", "e_max_pu")
    )
    beyond = ~stores.e_cyclic & ~stores.e_initial.between(low - 1e-6, high + 1e-6)
    doubt = (
        f"Store {listed(stores.index[beyond], 3)}: e_initial is outside its limits, so it begins "
        "at the nearer one."
    )
    return [Doubt(doubt)] if beyond.any() else []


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
    plain &= links.get("maintainable", 0) == 0
    plain &= ~curved(network, "Link", links.index, "marginal_cost", "efficiency")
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
    """Whether a store can take energy in again. One that cannot is a stock of fuel."""
    links, loads = active(network, "Link"), active(network, "Load")

    def negative(component: str, attribute: str, names: pd.Index) -> Bools:
        return (dense(network, component, attribute, names) < 0).any().to_numpy(bool)

    backwards = negative("Link", "p_min_pu", links.index)
    fed = {*links.bus1, *links.bus0[backwards], *loads.bus[negative("Load", "p_set", loads.index)]}
    for component in ("Generator", "StorageUnit", "Line", "Transformer"):
        fed |= set(active(network, component).filter(regex=r"^bus\d*$").to_numpy(object).ravel())
    return stores.e_cyclic | stores.bus.isin(fed) | stores.bus.duplicated(keep=False)


def _meter(network: pypsa.Network, name: str, unit: dict[str, Any], price: float) -> dict[str, Any]:
    """Put the unit behind a link, whose cost also turns into income when its flow turns."""
    meter = f"{name} meter"
    if meter in network.buses.index or meter in network.links.index:
        raise InputError(f"Rename '{meter}': the cost of Store '{name}' needs that name.")
    place = network.buses.loc[unit["bus"]].filter(["carrier", "x", "y", "zone"])
    network.add("Bus", meter, **place)
    terms = {"p_nom": unit["p_nom"], "p_min_pu": -1, "marginal_cost": price}
    network.add("Link", meter, bus0=meter, bus1=unit["bus"], **terms)
    return {"bus": meter, "fuel": True, "flexible": False}


def _unit(
    network: pypsa.Network, name: str, converter: _Converter | None, price: float, refilled: bool
) -> dict[str, Any]:
    store = network.stores.loc[name]
    loss, holding = (
        values_of(network, "Store", key, name) for key in ("standing_loss", "marginal_cost_storage")
    )
    low, high = (
        np.mean(values_of(network, "Store", key, name)) for key in ("e_min_pu", "e_max_pu")
    )
    # The unit holds the energy above the store's floor, and makes good the loss below it.
    floor, energy = low * store.e_nom, (high - low) * store.e_nom
    price = 0.0 if refilled else price
    if converter:
        power = _through_links(network, converter, price)
    else:
        on_grid = network.buses.carrier[store.bus] == "AC"
        power = {"bus": store.bus, "p_nom": energy / _SHORTEST_STEP, "marginal_cost": price}
        power["flexible"] = on_grid and refilled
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
        "fuel": bool(price),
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
    flags = {
        flag: [*column(network.storage_units, "StorageUnit", flag), *static.pop(flag)]
        for flag in ("flexible", "fuel")
    }
    network.add("StorageUnit", names, **static)
    for flag, values in flags.items():
        network.storage_units[flag] = np.array(values, dtype=bool)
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
