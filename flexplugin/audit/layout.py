"""What a result file must hold, given the study."""

import pandas as pd

from flexplugin.arrays import Floats, Ints
from flexplugin.audit.inputs import Inputs
from flexplugin.audit.intervals import HOUR

Group = dict[str, Floats]  # variables and coordinates, in the order of the inputs

DIRECTIONS = ("up", "down")
PRODUCTION = ("generation", "start_up", "shut_down", "storage", "links")
PENALTIES = ("lost_load", "over_generation", "overload", "ancillary_shortage")
_ITEMS = (
    *("day_ahead_energy", "real_time_energy", "make_whole", "over_generation"),
    *("day_ahead_congestion_rent", "real_time_congestion_rent", "contracts", "congestion_rights"),
)
TEXT = ("member_buyer", "offer_seller")

# Dimensions, and the variables that have them.
_COSTS = "total_cost production_cost penalty_cost storage_adjustment shed_mwh"
_TOTALS = {
    "": f"{_COSTS} weight curtailed_mwh over_generation_mwh overload_mwh ancillary_shortage_mwh "
    "load_mwh solver_gap solver_gap_cost load_payment make_whole congestion_rent operator_balance"
}
_STAGE = {
    "time generator": "p status",
    "time load": "load_p",
    "time storage": "storage_p state_of_charge",
    "time link": "link_p",
    "time branch": "flow",
    "time bus": "lmp shed over_generation",
}
_REAL_TIME = {
    "time generator": "available",
    "time storage": "storage_dispatch storage_spill",
    "time kind": "cost",
    "generator": "initial_status initial_hours initial_p",
    "storage": "initial_state_of_charge",
}
_DAY_AHEAD = {"": "objective gap", "term": "objective_term"}
_SECURITY = {"time branch": "contingency_overload"}
_SETTLEMENT = {"participant item": "cash", "participant": "cost profit"}
_DRAWS = {"draw": _COSTS, "draw participant": "profit option_cash"}


def cash_items(inputs: Inputs) -> list[str]:
    """Those that the case uses. A file may list more."""
    return [*_ITEMS, *(item for each in inputs.products for item in each.record.cash_items)]


def expected_variables(
    inputs: Inputs, edges: Ints, *, has_draws: bool
) -> dict[str, dict[str, list[str]]]:
    """By group: each variable that the rules need, with its dimensions."""
    settings, market, real_time = inputs.settings, [_STAGE, _DAY_AHEAD], [_STAGE, _REAL_TIME]
    if settings.forced_outages:
        real_time.append({"time generator": "outage"})
    if settings.security.n_minus_1:
        market.append(_SECURITY)
        real_time.append(_SECURITY)
    groups = {"totals": [_TOTALS], "day_ahead": market, "real_time": real_time}
    groups |= {"settlement": [_SETTLEMENT]} | ({"draws": [_DRAWS]} if has_draws else {})
    if settings.in_force.reliability_commitment:
        market.append({"time generator": "reliability_status"})
        real_time.append({"time generator": "reliability_status reliability_notice"})
        groups["totals"].append({"": "reliability_uplift"})
    if settings.in_force.value_units_on_line:
        groups["totals"].append({"": "commitment_adjustment"})
        groups.get("draws", []).append({"draw": "commitment_adjustment"})
    for product in inputs.products:
        for group, variables in product.layout(inputs, edges).items():
            groups[group].append(variables)
    return {group: _variables(tables) for group, tables in groups.items()}


def expected_labels(inputs: Inputs, group: str, edges: Ints) -> dict[str, pd.Index]:
    starts = edges[: -1 : HOUR // inputs.step if group == "day_ahead" else 1]
    return {
        "time": pd.Index(starts.astype("datetime64[ns]")),
        "bus": inputs.buses,
        "generator": inputs.generators.names,
        "load": inputs.loads.names,
        "storage": inputs.storage.names,
        "link": inputs.links.names,
        "branch": inputs.grid.branches,
        "seller": inputs.sellers,
        "member": inputs.members,
        "participant": inputs.participants,
        "direction": pd.Index(DIRECTIONS),
        "kind": pd.Index(PRODUCTION + PENALTIES),
        **{dim: index for each in inputs.products for dim, index in each.labels(inputs).items()},
    }


def _variables(tables: list[dict[str, str]]) -> dict[str, list[str]]:
    pairs = (pair for table in tables for pair in table.items())
    return {name: dims.split() for dims, names in pairs for name in names.split()}
