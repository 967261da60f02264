"""What becomes of each input in PyPSA's tables. `support` lists those that are refused."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from flexplugin.errors import listed
from flexplugin.grid.support import refused_attributes
from flexplugin.grid.table import piecewise

_EXPANSION = "{0}_nom {0}_nom_extendable {0}_nom_min {0}_nom_set {0}_nom_mod "
_INVESTMENT = """capital_cost overnight_cost discount_rate fom_cost build_year lifetime
    p_nom_max s_nom_max e_nom_max terrain_factor """
_MAINTENANCE = "maintenance_duration maintenance_pu maintenance_events "
_LABELS = "name bus bus0 bus1 type carrier active control"

COMMITMENT = """start_up_cost shut_down_cost stand_by_cost min_up_time min_down_time up_time_before
    down_time_before ramp_limit_start_up ramp_limit_shut_down """

# By the model, by a study's conversions, or by PyPSA on their behalf.
_READ = {
    "Bus": "v_nom x y unit location",
    "Carrier": "color nice_name",
    "Generator": _EXPANSION.format("p")
    + COMMITMENT
    + "p_min_pu p_max_pu p_init marginal_cost committable ramp_limit_up ramp_limit_down",
    "StorageUnit": _EXPANSION.format("p")
    + """p_min_pu p_max_pu spill_cost marginal_cost marginal_cost_storage inflow max_hours
    state_of_charge_initial state_of_charge_set cyclic_state_of_charge efficiency_store
    efficiency_dispatch standing_loss""",
    "Store": _EXPANSION.format("e")
    + """e_min_pu e_max_pu e_initial e_cyclic marginal_cost marginal_cost_storage standing_loss
    p_set e_set sign marginal_cost_quadratic""",
    "Load": "p_set",
    "Link": _EXPANSION.format("p") + "p_min_pu p_max_pu efficiency marginal_cost",
    "Line": _EXPANSION.format("s") + "x r s_max_pu length num_parallel",
    "Transformer": _EXPANSION.format("s")
    + "x r s_max_pu num_parallel tap_ratio tap_side tap_position",
    "GlobalConstraint": "investment_period carrier_attribute sense constant",
}
# For investment or AC power flow, or of effect only together with one that is refused.
_IDLE = {
    "Bus": "v_mag_pu_set v_mag_pu_min v_mag_pu_max",
    "Carrier": "co2_emissions max_growth max_relative_growth",
    "Generator": _INVESTMENT + _MAINTENANCE + "q_set weight efficiency",
    "StorageUnit": _INVESTMENT
    + "q_set state_of_charge_initial_per_period cyclic_state_of_charge_per_period",
    "Store": _INVESTMENT + "q_set e_initial_per_period e_cyclic_per_period",
    "Load": "q_set",
    "Link": _INVESTMENT + _MAINTENANCE + COMMITMENT + "p_init length cyclic_delay",
    "Line": _INVESTMENT + "g b",
    "Transformer": _INVESTMENT + "g b model",
    "ShuntImpedance": "b sign",
}
# Refused whole, applied by PyPSA itself, or no part of the power system.
_WHOLE = ("Process", "LineType", "TransformerType", "Shape", "SubNetwork")
_PORT = r"(bus|efficiency|delay|cyclic_delay)\d+"  # of a link, whose third bus is refused


def inventoried(network: Any) -> Iterator[Any]:
    """The kinds of component that the network has, and whose attributes count one by one."""
    return (c for c in network.components if c.name not in _WHOLE and not c.static.empty)


def inputs(component: Any) -> pd.Index:
    defaults = component.defaults
    return defaults.index[defaults["status"].str.startswith("Input")]


def idle_attributes(component: Any) -> pd.Index:
    return inputs(component).intersection(_IDLE.get(component.name, "").split())


def unknown_attributes(component: Any) -> pd.Index:
    """The inputs that a later PyPSA has added."""
    kind, names = component.name, inputs(component)
    known = " ".join([_LABELS, _READ.get(kind, ""), _IDLE.get(kind, "")]).split()
    return names[~names.str.fullmatch(_PORT)].difference([*known, *refused_attributes(kind)])


def using(component: Any, attribute: str) -> pd.Index:
    """The active components in which an attribute is not at its default."""
    static, default = component.static, component.defaults.at[attribute, "default"]

    def given(values: Any) -> Any:
        return values.notna() & (values != default)

    used = given(static[attribute]) if attribute in static else pd.Series(False, static.index)
    if attribute in component.dynamic and not component.dynamic[attribute].empty:
        varying = given(component.dynamic[attribute]).any()
        used = used.mask(used.index.isin(varying.index), used.index.isin(varying.index[varying]))
    used |= static.index.isin(piecewise(component, attribute))
    return static.index[used & static.get("active", True)]


def unheeded(network: Any) -> list[str]:
    """A sentence for each unknown input that is in use."""
    return [
        f"{component.name} {listed(names)}: {attribute} is not known to this version of "
        "flexplugin, and has no effect."
        for component in inventoried(network)
        for attribute in unknown_attributes(component)
        if len(names := using(component, attribute))
    ]
