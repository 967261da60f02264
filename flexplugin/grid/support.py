"""Refuse, by name, every PyPSA feature that the model would otherwise drop."""

from typing import Any

import numpy as np

from flexplugin.errors import InputError, listed
from flexplugin.grid.table import ComponentTable, piecewise

_COMPONENTS = {
    "Store": "A Study converts one with a finite e_nom, constant e_min_pu, e_max_pu and "
    "marginal_cost, no set points, no quadratic or piecewise cost, and not both an e_min_pu and "
    "a marginal_cost_storage. Else model it as a StorageUnit.",
    "Process": "Model it as a Link.",
    "GlobalConstraint": "Remove it, or put its shadow price into the marginal costs.",
}
_FIX = "Set it to False and give the capacity, or use fp.Study(n).network, which does."
_CURVE = "Give a cost_curve instead."
_BOUND = "Use p_min_pu and p_max_pu instead."
_DEMAND = "A bid for demand has p_min_pu = -1, p_max_pu = 0 and its price as marginal_cost."
_BLANK = np.nan

# Products claim room between fixed bounds, so these cannot be left to PyPSA's own model either.
_NEVER: list[tuple[str, str, float, str]] = [
    ("Generator", "p_nom_extendable", 0, _FIX),
    ("Generator", "p_nom_mod", 0, "List each module as a unit."),
    ("Generator", "maintainable", 0, "Lower p_max_pu during maintenance instead."),
    ("Generator", "sign", 1, _DEMAND),
    ("StorageUnit", "p_nom_extendable", 0, _FIX),
    ("StorageUnit", "sign", 1, ""),
    ("Load", "sign", -1, "Negate p_set instead."),
    ("Link", "p_nom_extendable", 0, _FIX),
    ("Line", "s_nom_extendable", 0, _FIX),
    ("Transformer", "s_nom_extendable", 0, _FIX),
]
_ONLY_IN_PYPSA = [
    ("Generator", "marginal_cost_quadratic", 0, _CURVE),
    ("Generator", "p_set", _BLANK, _BOUND),
    ("Generator", "e_sum_min", -np.inf, ""),
    ("Generator", "e_sum_max", np.inf, "Model it as a StorageUnit."),
    ("StorageUnit", "marginal_cost_quadratic", 0, ""),
    ("StorageUnit", "p_set", _BLANK, _BOUND),
    ("StorageUnit", "p_dispatch_set", _BLANK, _BOUND),
    ("StorageUnit", "p_store_set", _BLANK, _BOUND),
    ("Link", "committable", 0, ""),
    ("Link", "maintainable", 0, ""),
    ("Link", "marginal_cost_quadratic", 0, ""),
    ("Link", "p_set", _BLANK, _BOUND),
    ("Link", "ramp_limit_up", _BLANK, ""),
    ("Link", "ramp_limit_down", _BLANK, ""),
    ("Link", "delay", 0, ""),
    ("Line", "v_ang_max", np.inf, "Lower s_nom instead."),
    ("Line", "v_ang_min", -np.inf, "Lower s_nom instead."),
    ("Transformer", "v_ang_max", np.inf, "Lower s_nom instead."),
    ("Transformer", "v_ang_min", -np.inf, "Lower s_nom instead."),
    ("Transformer", "phase_shift", 0, ""),
    ("Transformer", "phase_shift_min", 0, ""),
    ("Transformer", "phase_shift_max", 0, ""),
    ("ShuntImpedance", "g", 0, "Model its consumption as a Load."),
]
_PIECEWISE = [
    ("Generator", "marginal_cost", _CURVE),
    ("StorageUnit", "marginal_cost", ""),
    ("Link", "marginal_cost", ""),
    ("Link", "efficiency", ""),
]


def refused_attributes(component: str) -> list[str]:
    return [name for kind, name, *_ in (*_NEVER, *_ONLY_IN_PYPSA) if kind == component]


def require_network(network: Any) -> None:
    if not hasattr(network, "snapshot_weightings"):
        raise InputError(f"Give a pypsa.Network first, not a {type(network).__name__}.")


def refuse_unsupported(network: Any, *, in_pypsa: bool) -> None:
    """Raise one error that lists them all. PyPSA's own model takes care of some."""
    if network.has_investment_periods or network.has_scenarios:
        raise InputError("Investment periods and scenarios are not supported. Select one first.")
    faults = [*_attributes(network, _NEVER), *_piecewise(network)]
    if not in_pypsa:
        faults += [*_attributes(network, _ONLY_IN_PYPSA), *_components(network), *_ports(network)]
    if faults:
        raise InputError("\n".join(faults))


def _fault(component: str, names: Any, feature: str, mend: str) -> list[str]:
    line = f"{component} {listed(names)}: {feature} is not supported. {mend}".strip()
    return [line] if len(names) else []


def _attributes(network: Any, rules: list[tuple[str, str, float, str]]) -> list[str]:
    faults = []
    for component, name, default, mend in rules:
        table = ComponentTable(network, component, network.snapshots)
        if name in table.static:
            values = table.series(name, blank=default)
            used = (~np.isnan(values) & (values != default)).any(axis=0)
            faults += _fault(component, table.names[used], name, mend)
    return faults


def _components(network: Any) -> list[str]:
    faults = []
    for component, mend in _COMPONENTS.items():
        names = ComponentTable(network, component, network.snapshots).names
        faults += _fault(component, names, "this kind of component", mend)
    return faults


def _ports(network: Any) -> list[str]:
    links = ComponentTable(network, "Link", network.snapshots)
    further = links.static.filter(regex=r"^bus([2-9]|\d\d+)$").fillna("").ne("").any(axis=1)
    return _fault("Link", links.names[further.to_numpy(dtype=bool)], "a third bus", "")


def _piecewise(network: Any) -> list[str]:
    """PyPSA's own piecewise attributes, where they bear on dispatch."""
    faults = []
    for component, name, mend in _PIECEWISE:
        if len(curved := piecewise(network.components[component], name)):
            active = ComponentTable(network, component, network.snapshots).names
            faults += _fault(component, active[active.isin(curved)], f"a piecewise {name}", mend)
    return faults
