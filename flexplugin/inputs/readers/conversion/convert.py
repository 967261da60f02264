"""All the conversions, in the order in which they build on each other."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import pypsa

from flexplugin.errors import FlexpluginWarning, InputError
from flexplugin.grid.inventory import unheeded
from flexplugin.grid.pitfalls import gaining_links
from flexplugin.inputs.readers.conversion.capacities import deactivate_unbuilt, fix_capacities
from flexplugin.inputs.readers.conversion.constraints import price_global_constraints
from flexplugin.inputs.readers.conversion.costs import make_cost_curves
from flexplugin.inputs.readers.conversion.frames import as_floats
from flexplugin.inputs.readers.conversion.periods import select_period
from flexplugin.inputs.readers.conversion.shedding import kept_shedding, remove_load_shedding
from flexplugin.inputs.readers.conversion.shifts import convert_phase_shifts
from flexplugin.inputs.readers.conversion.signs import convert_signs
from flexplugin.inputs.readers.conversion.snapshots import (
    fill_leap_days,
    levels_within_hours,
    make_hourly,
)
from flexplugin.inputs.readers.conversion.solution import Solution
from flexplugin.inputs.readers.conversion.stores import convert_stores, remove_demand_response
from flexplugin.inputs.readers.problems import Doubt
from flexplugin.inputs.readers.system import System

Steps = dict[str, Callable[[pypsa.Network], list[str]]]


def convert(system: System, period: int | None = None) -> System:
    """Changes the system's network in place. Each step's notes say what it changed."""
    if system.network.has_scenarios:
        raise InputError("The network has scenarios. Select one with n.get_scenario(name).")
    network = system.network
    as_floats(network)
    doubts = unheeded(network)
    solution = Solution.of(network, period)
    steps: Steps = {
        "investment periods": partial(select_period, period=period),
        "load shedding": partial(remove_load_shedding, solution=solution),
        "demand response": remove_demand_response,
        "extendable capacities": fix_capacities,
        "unbuilt lines": deactivate_unbuilt,
        "global constraints": partial(price_global_constraints, solution=solution),
    }
    done = _take(steps, network)
    if done:  # the later steps change the units and the times in which the solution is stated
        doubts += solution.contradictions(network)
    doubts += kept_shedding(network)
    steps = {
        "signs": convert_signs,
        "costs": make_cost_curves,
        "stores": convert_stores,
        "phase shifts": convert_phase_shifts,
        "leap days": fill_leap_days,
        "snapshots": make_hourly,
    }
    done |= _take(steps, network)
    if done:
        message = f"The network's {', '.join(done)} were converted. The study's notes say how."
        warnings.warn(message, FlexpluginWarning, stacklevel=2)
    doubts += [*gaining_links(network), *levels_within_hours(network)]
    notes = [note for notes in done.values() for note in notes]
    return replace(system, notes=[*system.notes, *notes, *map(Doubt, doubts)])


def _take(steps: Steps, network: pypsa.Network) -> dict[str, list[str]]:
    return {what: notes for what, step in steps.items() if (notes := step(network))}
