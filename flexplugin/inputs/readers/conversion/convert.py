"""All the conversions, in the order in which they build on each other."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import pypsa

from flexplugin.errors import FlexpluginWarning, InputError
from flexplugin.inputs.readers.conversion.capacities import fix_capacities, remove_load_shedding
from flexplugin.inputs.readers.conversion.costs import make_cost_curves, price_global_constraints
from flexplugin.inputs.readers.conversion.frames import as_floats
from flexplugin.inputs.readers.conversion.periods import select_period
from flexplugin.inputs.readers.conversion.shifts import convert_phase_shifts
from flexplugin.inputs.readers.conversion.snapshots import fill_leap_days, make_hourly
from flexplugin.inputs.readers.conversion.stores import convert_stores, remove_demand_response
from flexplugin.inputs.readers.pypsa_files import quiet
from flexplugin.inputs.readers.system import System


def convert(system: System, period: int | None = None) -> System:
    """Changes the system's network in place. Each step's notes say what it changed."""
    if system.network.has_scenarios:
        raise InputError("The network has scenarios. Select one with n.get_scenario(name).")
    steps: dict[str, Callable[[pypsa.Network], list[str]]] = {
        "investment periods": partial(select_period, period=period),
        "load shedding": remove_load_shedding,
        "demand response": remove_demand_response,
        "extendable capacities": fix_capacities,
        "global constraints": price_global_constraints,
        "costs": make_cost_curves,
        "stores": convert_stores,
        "phase shifts": convert_phase_shifts,
        "leap days": fill_leap_days,
        "snapshots": make_hourly,
    }
    as_floats(system.network)
    with quiet():
        done = {what: notes for what, step in steps.items() if (notes := step(system.network))}
    if done:
        message = f"The network's {', '.join(done)} were converted. The study's notes say how."
        warnings.warn(message, FlexpluginWarning, stacklevel=2)
    return replace(system, notes=[*system.notes, *(n for notes in done.values() for n in notes)])
