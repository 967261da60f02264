"""Name what a PyPSA network holds that the market does not use."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any

import pypsa

from flexplugin.errors import listed
from flexplugin.grid.attributes import ATTRIBUTES
from flexplugin.grid.inventory import COMMITMENT, idle_attributes, inputs, inventoried, using
from flexplugin.inputs.readers.names import plain
from flexplugin.inputs.readers.problems import Doubt

_LIKENESS = 0.85  # above that of q_min_pu to p_min_pu
_MOST_NAMES = 100
_OF_PERIODS = ("build_year", "lifetime", "cyclic_state_of_charge_per_period", "e_cyclic_per_period")
_OF_CAPS = ("efficiency", "co2_emissions")


def unused(network: pypsa.Network) -> list[str]:
    """Notes on PyPSA's attributes that have no effect here, and on the user's own columns."""
    components = [] if network.has_scenarios else list(inventoried(network))
    converted = [
        *(_OF_PERIODS if network.has_investment_periods else ()),
        *(_OF_CAPS if len(network.c.global_constraints.static) else ()),
    ]
    idle = {
        c.name: [
            name for name in idle_attributes(c) if name not in converted and len(using(c, name))
        ]
        for c in components
    }
    own = {c.name: _own_columns(c) for c in components}
    return [
        *_listing("The market does not use these attributes", idle),
        *_listing("These columns are not PyPSA's, and have no effect on the market", own),
        *(doubt for c in components for doubt in _misspelt(c, own[c.name])),
        *(note for c in components if c.name == "Generator" for note in _uncommitted(c)),
    ]


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The known name of which this looks like a slip. A numbered one, such as `bus2`, is none."""
    spelled, word = {plain(each): each for each in known}, plain(name)
    close = get_close_matches(word, spelled, 1, _LIKENESS)
    close += [each for each in spelled if sorted(each) == sorted(word)]
    return spelled[close[0]] if close and not word[-1:].isdigit() else None


def attributes(component: Any) -> list[str]:
    """PyPSA's, and those that flexplugin adds."""
    return [*component.defaults.index, *ATTRIBUTES.get(component.name, ())]


def effective(component: Any) -> list[str]:
    """The inputs that the market reads or refuses."""
    own = inputs(component).difference(idle_attributes(component))
    return [*own, *ATTRIBUTES.get(component.name, ())]


def _listing(lead: str, names: dict[str, list[str]]) -> list[str]:
    parts = [f"{kind} {listed(some, _MOST_NAMES)}" for kind, some in names.items() if some]
    return [f"{lead}: {'; '.join(parts)}."] if parts else []


def _own_columns(component: Any) -> list[str]:
    series = [name for name, values in component.dynamic.items() if not values.empty]
    names = {*map(str, component.static.columns), *series}
    # PyPSA itself gives lines their buses' voltage.
    return sorted(names - {*attributes(component), "v_nom"})


def _misspelt(component: Any, columns: list[str]) -> list[str]:
    doubts: list[str] = []
    for name in columns:
        meant = nearest(name, attributes(component))
        if meant in effective(component) and not _is_given(component, meant):
            problem = f"The {component.name} column '{name}' has no effect."
            doubts.append(Doubt(f"{problem} Did you mean '{meant}'?"))
    return doubts


def _is_given(component: Any, name: str | None) -> bool:
    if name in component.defaults.index:
        return len(using(component, str(name))) > 0
    return name in component.static


def _uncommitted(generators: Any) -> list[str]:
    always_on = generators.static.index[~generators.static["committable"].astype(bool)]
    used = {name: using(generators, name).intersection(always_on) for name in COMMITMENT.split()}
    units = dict.fromkeys(unit for names in used.values() for unit in names)
    note = (
        f"Generator {listed(units, 3)}: {listed([n for n in used if len(used[n])], _MOST_NAMES)} "
        "has no effect unless the unit is committable."
    )
    return [note] if units else []
