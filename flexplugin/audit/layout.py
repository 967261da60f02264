"""What a result file must hold, given the study."""

import pandas as pd

from flexplugin.arrays import Floats, Ints
from flexplugin.audit.inputs import Inputs
from flexplugin.audit.intervals import HOUR

Group = dict[str, Floats]  # variables and coordinates, in the order of the inputs

DIRECTIONS = ("up", "down")
SERVICES = ("regulation_up", "regulation_down", "responsive", "non_spinning")
PRODUCTION = ("generation", "start_up", "shut_down", "storage", "links")
PENALTIES = ("lost_load", "over_generation", "overload", "ancillary_shortage")
ITEMS = (
    *("day_ahead_energy", "real_time_energy", "virtual_bids", "ancillary", "operating_reserve"),
    *("option_premium", "option_payoff", "reserve", "reserve_allocation", "delivery"),
    *(
        "der_shortfall",
        "make_whole",
        "over_generation",
        "day_ahead_congestion_rent",
        "real_time_congestion_rent",
    ),
    *("contracts", "congestion_rights"),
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
_ANCILLARY = {"time service seller": "ancillary_sold", "time service": "ancillary_shortage"}
_SECURITY = {"time branch": "contingency_overload"}
_SCARCITY = {"time speed seller": "operating_reserve", "time speed": "operating_reserve_price"}
_HEDGES = {
    "fa": {
        "time level buyer": "levels",
        "time level": "probability",
        "member": "member_buyer",
        "offer": "offer_seller",
        "time direction tier": "option_price",
        "time direction tier seller": "option_sold",
        "time direction tier offer": "offer_sold",
        "time direction tier buyer": "option_bought option_unhedged",
        "time buyer": "buyer_schedule",
    },
    "reserve": {
        "time level buyer": "levels",
        "time level": "probability",
        "time direction": "reserve_price reserve_requirement",
        "time direction seller": "reserve_sold",
    },
}
_IMBALANCE = {"fa": "option_imbalance", "reserve": "reserve_imbalance"}
_INNER = {"time inner_level member": "inner_imbalance", "time inner_level link": "inner_link"}
_SETTLEMENT = {"participant item": "cash", "participant": "cost profit"}
_DRAWS = {"draw": _COSTS, "draw participant": "profit option_cash"}


def expected_variables(inputs: Inputs, case: str, edges: Ints) -> dict[str, dict[str, list[str]]]:
    """By group: each variable that the rules need, with its dimensions."""
    settings = inputs.settings
    market, real_time = [_STAGE, _DAY_AHEAD, *_hedge(inputs, case, edges)], [_STAGE, _REAL_TIME]
    if any(getattr(settings.ancillary, name) for name in SERVICES):
        market += [_ANCILLARY, {"time service": "ancillary_price"}]
        real_time.append(_ANCILLARY)
    if settings.scarcity.mode != "off":
        real_time.append(_SCARCITY)
    if settings.scarcity.mode == "co-optimised":
        market.append(_SCARCITY)
    if settings.forced_outages:
        real_time.append({"time generator": "outage"})
    if settings.security.n_minus_1:
        market.append(_SECURITY)
        real_time.append(_SECURITY)
    if inputs.portfolios:
        real_time.append({"time direction portfolio": "der_callable der_deliverable der_shortfall"})
    if settings.virtual_bids:
        market.append({"time bid": "virtual_p"})
    groups = {"totals": [_TOTALS], "day_ahead": market, "real_time": real_time}
    groups["settlement"] = [_SETTLEMENT]
    if settings.draws:
        groups["draws"] = [_DRAWS]
    return {group: _variables(tables) for group, tables in groups.items()}


def expected_labels(inputs: Inputs, group: str, edges: Ints) -> dict[str, pd.Index]:
    levels = len(inputs.settings.flexibility.percentiles)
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
        "portfolio": inputs.generators.names[inputs.portfolio_unit],
        "participant": inputs.participants,
        "direction": pd.Index(DIRECTIONS),
        "service": pd.Index(SERVICES),
        "speed": pd.Index(["fast", "slow"]),
        "kind": pd.Index(PRODUCTION + PENALTIES),
        "item": pd.Index(ITEMS),
        "level": pd.RangeIndex(1, levels + 1),
        "inner_level": pd.RangeIndex(2, levels),
        "tier": pd.RangeIndex(1, levels),
        "bid": pd.RangeIndex(len(inputs.bid_bus)),
    }


def _hedge(inputs: Inputs, case: str, edges: Ints) -> list[dict[str, str]]:
    """No product is traded where nothing is uncertain, or on less than an hour of data."""
    if case not in _HEDGES or not inputs.buys.any() or inputs.horizon(edges)[-1] - edges[0] < HOUR:
        return []
    if not inputs.settings.flexibility.deliverability or len(inputs.buses) == 1:
        return [_HEDGES[case]]
    deployed = {"time direction member": _IMBALANCE[case], "time direction link": "link_deployed"}
    rules = inputs.settings.flexibility
    every = case == "fa" and rules.deliverability == "every-level" and len(rules.percentiles) > 2
    return [_HEDGES[case], deployed, _INNER if every else {}]


def _variables(tables: list[dict[str, str]]) -> dict[str, list[str]]:
    pairs = (pair for table in tables for pair in table.items())
    return {name: dims.split() for dims, names in pairs for name in names.split()}
