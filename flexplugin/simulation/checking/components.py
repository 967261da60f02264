"""Every component that the grid refuses, where reducing a network stops at the first."""

import numpy as np
import pypsa

from flexplugin.arrays import Bools
from flexplugin.errors import listed
from flexplugin.grid.generators import read_generators
from flexplugin.grid.grid import Grid
from flexplugin.grid.reduce import initial_state, reduce, snapshot_hours
from flexplugin.grid.table import ComponentTable
from flexplugin.inputs.readers.problems import Doubt, Problems
from flexplugin.inputs.readers.pypsa_files import copy_network

_MOST_ROUNDS = 25
_MOST_NAMES = 20


class _Generators(ComponentTable):
    """Notes each refusal, and reads on."""

    def __init__(self, network: pypsa.Network, problems: Problems) -> None:
        super().__init__(network, "Generator", network.snapshots)
        self.faulty, self._problems = np.zeros(len(self.names), dtype=bool), problems

    def refuse(self, wrong: Bools, cause: str) -> None:
        if (at_fault := np.atleast_2d(wrong).any(axis=0)).any():
            self.faulty |= at_fault
            names = listed(self.names[at_fault], _MOST_NAMES)
            self._problems.errors.append(f"Generator {names}: {cause}.")


def faulty_components(network: pypsa.Network) -> list[str]:
    """Takes what is refused out of service in a copy, and tries again until the rest is sound."""
    network, problems = copy_network(network), Problems()
    generators = _Generators(network, problems)
    with np.errstate(all="ignore"):
        problems.attempt(lambda: read_generators(generators, snapshot_hours(network)))
    network.c.generators.static.loc[generators.names[generators.faulty], "active"] = False
    for _ in range(_MOST_ROUNDS):
        before = len(problems.errors)
        problems.attempt(lambda: initial_state(network, reduce(network)))
        if not sum(_take_out(network, error) for error in problems.errors[before:]):
            break
    return problems.errors


def _take_out(network: pypsa.Network, error: str) -> int:
    """How many components the message names. It begins with their kind."""
    kind = error.partition(" ")[0]
    tables = [each.static for each in network.components if each.name == kind]
    if not tables or "active" not in tables[0]:
        return 0
    table = tables[0]
    named = [name for name in table.index[table["active"]] if f"'{name}'" in error]
    table.loc[named, "active"] = False
    return len(named)


def idle_units(grid: Grid) -> list[str]:
    units = grid.generators
    never = units.committable & (units.p_max < units.p_min - 1e-6).all(axis=0)
    doubt = (
        f"Generator {listed(units.names[never], _MOST_NAMES)} can never start, as p_max_pu stays "
        "below p_min_pu."
    )
    return [Doubt(doubt)] if never.any() else []
