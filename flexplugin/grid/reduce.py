"""Reduce a PyPSA network to a Grid and its initial State."""

from typing import Any

import numpy as np
import pandas as pd

from flexplugin.arrays import Bools, Ints
from flexplugin.errors import InputError
from flexplugin.grid.components import Branches, Links, Loads, SetLevels, Storage
from flexplugin.grid.curves import read_curves
from flexplugin.grid.generators import read_generators
from flexplugin.grid.grid import Grid
from flexplugin.grid.state import State
from flexplugin.grid.support import refuse_unsupported
from flexplugin.grid.table import ComponentTable, scaled
from flexplugin.grid.topology import Topology, islands


def reduce(network: Any, snapshots: pd.Index | None = None, *, in_pypsa: bool = False) -> Grid:
    """Check the network, and leave it as it is. `in_pypsa`: PyPSA builds the model."""
    refuse_unsupported(network, in_pypsa=in_pypsa)
    times = network.snapshots if snapshots is None else snapshots
    if network.c.buses.static.empty:
        raise InputError("The network has no buses.")
    step = snapshot_hours(network)
    buses, generators, storage, links, loads = (
        ComponentTable(network, component, times)
        for component in ("Bus", "Generator", "StorageUnit", "Link", "Load")
    )
    topology, branches = _branches(network, times, in_pypsa)
    return Grid(
        times=times,
        step=step,
        buses=buses.names,
        zone=pd.Index(buses.added("zone"), dtype=object),
        topology=topology,
        generators=read_generators(generators, step),
        curves=read_curves(generators),
        storage=_storage(storage, times, step),
        links=_links(links),
        loads=Loads(loads.names, loads.bus(), loads.series("p_set")),
        branches=branches,
    )


def snapshot_hours(network: Any) -> float:
    """The length of a snapshot, in which PyPSA counts ramp limits and minimum times."""
    snapshots = network.snapshots
    if isinstance(snapshots, pd.DatetimeIndex) and len(snapshots) > 1:
        spacing = (snapshots[1:] - snapshots[:-1]).min() / pd.Timedelta(hours=1)
        if spacing <= 0:
            raise InputError("The network's snapshots must rise in time.")
        return float(spacing)
    return 1.0


def initial_state(network: Any, grid: Grid) -> State:
    """The state before the first snapshot, by PyPSA's conventions."""
    table, units = ComponentTable(network, "Generator", grid.times), grid.generators
    up, down = table["up_time_before"], table["down_time_before"]
    # up_time_before is 1 unless given, so a down_time_before overrules it.
    up = np.where((down > 0) & units.committable, 0, up)
    status = (up > 0) | ~units.committable
    # PyPSA holds a unit off only when it is told for how long it has been off.
    hours = np.where(status, up, np.where(down > 0, down, np.inf)) * grid.step
    output = np.where(status, table.optional("p_init"), 0)
    highest = np.maximum(units.capacity, units.p_max.max(axis=0))
    lowest = np.minimum(0, units.p_min.min(axis=0))
    table.refuse((output > highest + 1e-6) | (output < lowest - 1e-6), "p_init is beyond p_nom")
    table.refuse(
        ~status & (table.optional("p_init", 0) != 0),
        "p_init needs up_time_before > 0, and no down_time_before",
    )
    table.refuse(
        units.must_run & ~status & (hours < units.min_down),
        "it must run, but has not served its min_down_time",
    )
    table.refuse(
        units.must_run & ~status & (units.start_limit < units.p_min[0] - 1e-6),
        "it must run, but can never start, as ramp_limit_start_up is below p_min_pu",
    )
    storage = ComponentTable(network, "StorageUnit", grid.times)
    energy = storage["state_of_charge_initial"]
    storage.refuse(
        (energy < 0) | (energy > grid.storage.energy_max + 1e-6),
        "state_of_charge_initial is not between 0 and p_nom x max_hours",
    )
    return State(status, hours, output, energy)


def _storage(table: ComponentTable, times: pd.Index, step: float) -> Storage:
    capacity = table["p_nom"]
    storage = Storage(
        names=table.names,
        bus=table.bus(),
        carrier=table.text("carrier"),
        dispatch_max=scaled(table.series("p_max_pu"), capacity),
        store_max=-scaled(table.series("p_min_pu"), capacity),
        energy_max=scaled(table["max_hours"], capacity),
        dispatch_efficiency=table.series("efficiency_dispatch"),
        store_efficiency=table.series("efficiency_store"),
        standing_loss=table.series("standing_loss"),
        inflow=table.series("inflow"),
        dispatch_cost=table.series("marginal_cost"),
        holding_cost=table.series("marginal_cost_storage"),
        spill_cost=table.series("spill_cost"),
        cyclic=table.flag("cyclic_state_of_charge"),
        fuel=table.added("fuel"),
        flexible=table.added("flexible") & ~table.fixed("p_set", "p_dispatch_set", "p_store_set"),
        strike_up=table.added("strike_up"),
        strike_down=table.added("strike_down"),
        set_levels=_set_levels(table, times, step),
    )
    table.refuse(~np.isfinite(storage.energy_max), "p_nom and max_hours must be finite")
    table.refuse(storage.dispatch_max < 0, "p_nom or p_max_pu is negative")
    table.refuse(storage.store_max < 0, "p_min_pu is positive")
    table.refuse(storage.dispatch_efficiency <= 0, "efficiency_dispatch must be above 0")
    table.refuse(storage.energy_max < 0, "max_hours is negative")
    table.refuse(storage.store_efficiency < 0, "efficiency_store is negative")
    table.refuse(storage.standing_loss > 1, "standing_loss is above 1")
    table.refuse(storage.strike_down > storage.strike_up, "strike_down is above strike_up")
    return storage


def _set_levels(table: ComponentTable, times: pd.Index, step: float) -> SetLevels | None:
    name = "state_of_charge_set"
    levels = table.series(name, np.nan)
    if np.isnan(levels).all():
        return None
    outside = (levels < 0) | (levels > scaled(table["max_hours"], table["p_nom"]) + 1e-6)
    table.refuse(outside, f"{name} is not between 0 and p_nom x max_hours")
    varying = table.varying(name)
    series = pd.DataFrame(np.where(varying, levels, np.nan), times[: len(levels)])
    return SetLevels(np.where(varying, np.nan, levels[0]), series.dropna(how="all"), step)


def _links(table: ComponentTable) -> Links:
    p_min, p_max = (scaled(table.series(name), table["p_nom"]) for name in ("p_min_pu", "p_max_pu"))
    table.refuse(p_min > p_max, "p_min_pu is above p_max_pu")
    efficiency, cost = table.series("efficiency"), table.series("marginal_cost")
    return Links(table.names, table.bus("bus0"), table.bus("bus1"), p_min, p_max, efficiency, cost)


def _branches(network: Any, times: pd.Index, in_pypsa: bool) -> tuple[Topology, Branches]:
    given = [ComponentTable(network, component, times) for component in ("Line", "Transformer")]
    bus0, bus1 = (np.concatenate([table.bus(end) for table in given]) for end in ("bus0", "bus1"))
    derived = _with_impedances(network) if len(bus0) else network
    direct = _is_direct(network, bus0, bus1)
    impedances, limits = [], []
    for table in given:
        filled = ComponentTable(derived, table.component, times[:0])
        resistance = np.where(direct[table.bus("bus0")], filled.optional("r_pu_eff", 0), 0)
        impedance = np.where(resistance != 0, resistance, filled.optional("x_pu_eff"))
        table.refuse(
            (impedance == 0) | ~np.isfinite(impedance),
            "its per-unit reactance is zero or undefined; check x, num_parallel and a "
            "transformer's s_nom",
        )
        impedances.append(impedance)
        limits.append(scaled(table.series("s_max_pu"), filled["s_nom"]))
        table.refuse(limits[-1] < 0, "its rating is negative")
    rows = max(len(limit) for limit in limits)
    limit = np.hstack([np.broadcast_to(limit, (rows, limit.shape[1])) for limit in limits])
    lines, transformers = (table.names for table in given)
    shared = transformers.isin(lines)
    names = lines.append(transformers.where(~shared, "Transformer " + transformers))
    topology = Topology(len(direct), bus0, bus1, 1 / np.concatenate(impedances))
    if not in_pypsa:
        _refuse_loop_flows(ComponentTable(derived, "Transformer", times[:0]), topology)
    return topology, Branches(names, limit)


def _is_direct(network: Any, bus0: Ints, bus1: Ints) -> Bools:
    """By bus: whether PyPSA divides flow by resistance, as it does if a sub-network is not AC.

    A sub-network has the carrier of its first bus.
    """
    carrier = network.c.buses.static["carrier"].to_numpy(dtype=object)
    island = islands(len(carrier), bus0, bus1)
    return carrier[np.unique(island, return_index=True)[1]][island] != "AC"


def _refuse_loop_flows(transformers: ComponentTable, topology: Topology) -> None:
    """A standard type brings a phase shift, which is harmless unless it drives flow in a loop."""
    shift = np.radians(transformers.optional("phase_shift", 0))
    if shift.any():
        driven = np.pad(shift, (len(topology.susceptance) - len(shift), 0)) * topology.susceptance
        looping = topology.flows((topology.incidence.T @ driven)[None])[0] - driven
        transformers.refuse(
            (shift != 0) & (abs(looping[-len(shift) :]) > 1e-3),
            "the phase_shift of its type drives flow around a loop, which is not supported",
        )


def _with_impedances(network: Any) -> Any:
    """The branches alone, with standard types applied. PyPSA would write these into the network."""
    copy = type(network)(ignore_standard_types=True)
    for component in ("Bus", "LineType", "TransformerType", "Line", "Transformer"):
        copy.components[component].static = network.components[component].static.copy()
    copy.calculate_dependent_values()
    return copy
