"""A pglib-uc instance as a PyPSA network of one bus."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from flexplugin.errors import InputError, listed
from flexplugin.inputs.readers.instances import name_and_day
from flexplugin.inputs.readers.pglib_format import (
    TOLERANCE,
    Instance,
    Renewable,
    Thermal,
    read_instance,
)
from flexplugin.inputs.readers.pypsa_files import quiet
from flexplugin.inputs.readers.system import System


def read_pglib(path: Path) -> System:
    """The network. Its `meta["spinning_reserve"]` is the requirement in MW, by snapshot."""
    instance = read_instance(path)
    name, day = name_and_day(path, notes := _notes(instance))
    hours = pd.date_range(day, periods=instance.time_periods, freq="h", unit="ns")
    units = instance.thermal_generators
    thermal = pd.DataFrame([_thermal(unit) for unit in units.values()], list(units))
    with quiet():
        network = pypsa.Network(name=name)
        network.set_snapshots(hours)
        network.add("Carrier", ["AC", "renewable", "thermal"])
        network.add("Bus", "system")
        network.add("Load", "demand", bus="system", p_set=pd.Series(instance.demand, hours))
        network.add("Generator", thermal.index, bus="system", carrier="thermal", **thermal)
        _add_renewables(network, _renamed(instance, path))
    network.meta["spinning_reserve"] = instance.reserves
    return System(network, notes=notes)


def _thermal(unit: Thermal) -> dict[str, Any]:
    least, most = unit.power_output_minimum, unit.power_output_maximum
    megawatts = {
        "p_min_pu": least,
        "ramp_limit_up": unit.ramp_up_limit if most > least else np.nan,
        "ramp_limit_down": unit.ramp_down_limit if most > least else np.nan,
        # pglib-uc ramps the output above the minimum, from 0 at a start and to 0 at a stop.
        "ramp_limit_start_up": min(unit.ramp_startup_limit, least + unit.ramp_up_limit, most),
        "ramp_limit_shut_down": min(unit.ramp_shutdown_limit, least + unit.ramp_down_limit, most),
    }
    return {
        "committable": True,
        "must_run": unit.must_run,
        "p_nom": most,
        **{name: mw / (most or 1) for name, mw in megawatts.items()},
        "min_up_time": unit.time_up_minimum,
        "min_down_time": unit.time_down_minimum,
        "up_time_before": unit.time_up_t0,
        "down_time_before": unit.time_down_t0,
        "p_init": unit.power_output_t0 if unit.unit_on_t0 else np.nan,
        **_running_costs(unit),
        **_start_costs(unit),
    }


def _running_costs(unit: Thermal) -> dict[str, Any]:
    """The curve, and for plain PyPSA the straight line through its ends."""
    points = np.array([[point.mw, point.cost] for point in unit.piecewise_production])
    # pglib-uc may mix any of the points, so one above its neighbours' chord is never used.
    while (above := np.diff(np.diff(points[:, 1]) / np.diff(points[:, 0])) < 0).any():
        points = np.delete(points, np.flatnonzero(above) + 1, axis=0)
    (least, first), (most, last) = points[[0, -1]]
    slope = (last - first) / (most - least) if most > least else 0.0
    return {
        "cost_curve": json.dumps(points.tolist()),
        "marginal_cost": slope,
        "stand_by_cost": first - slope * least,
    }


def _start_costs(unit: Thermal) -> dict[str, float]:
    hot, *colder = unit.startup
    costs = {"start_up_cost": hot.cost}
    for kind, start in zip(("warm", "cold"), colder, strict=False):
        costs |= {f"start_up_cost_{kind}": start.cost, f"{kind}_after": start.lag}
    return costs


def _add_renewables(network: pypsa.Network, units: dict[str, Renewable]) -> None:
    if not units:
        return
    least, most = (
        pd.DataFrame({name: getattr(unit, key) for name, unit in units.items()}, network.snapshots)
        for key in ("power_output_minimum", "power_output_maximum")
    )
    capacity = most.max()
    base = capacity.where(capacity > 0, 1)
    network.add(
        "Generator",
        capacity.index,
        bus="system",
        carrier="renewable",
        p_nom=capacity,
        p_min_pu=least / base,
        p_max_pu=most / base,
    )
    network.generators["flexible"] = network.generators["committable"]


def _renamed(instance: Instance, path: Path) -> dict[str, Renewable]:
    """The renewable units, with a suffix on each name that a thermal unit has too."""
    thermal, units = instance.thermal_generators, instance.renewable_generators
    names = pd.Index([f"{name} renewable" if name in thermal else name for name in units])
    if len(taken := names[names.duplicated() | names.isin(list(thermal))]):
        raise InputError(f"{path}: two units would be named {listed(taken)}. Rename one.")
    return dict(zip(names, units.values(), strict=True))


def _notes(instance: Instance) -> list[str]:
    if not any(instance.reserves):
        return []
    notes = ["A simulation does not hold the file's reserves; [ancillary] sets its requirements."]
    if held_back := [name for name, unit in instance.thermal_generators.items() if _slow(unit)]:
        notes.append(
            f"Before a stop, the reserve of {listed(held_back)} counts against ramp_down_limit. "
            "pglib-uc counts it only against ramp_shutdown_limit, which is higher."
        )
    return notes


def _slow(unit: Thermal) -> bool:
    """Whether its ramp, and not its stop limit, bounds its output before a stop."""
    limit = min(unit.ramp_shutdown_limit, unit.power_output_maximum)
    return limit > unit.power_output_minimum + unit.ramp_down_limit + TOLERANCE
