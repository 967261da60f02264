"""The name, dimensions, unit and meaning of everything that a market reports."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from flexplugin.errors import InputError, listed
from flexplugin.grid.grid import Grid

_TIERED = "time direction tier"
_INNER = "time inner_level"
_ZONAL = "time service ancillary_zone"
VARIABLES = {
    "p": ("time generator", "MW", "Output"),
    "status": ("time generator", "1", "On line (1) or off (0)"),
    "available": ("time generator", "MW", "Available output"),
    "outage": ("time generator", "1", "On forced outage (1) or not (0)"),
    "reliability_status": ("time generator", "1", "Kept on line by reliability commitment (1)"),
    "reliability_notice": ("time generator", "h", "How long before an hourly one ordered that"),
    "load_p": ("time load", "MW", "Demand, before any is shed"),
    "storage_p": ("time storage", "MW", "Dispatch less charging"),
    "storage_dispatch": ("time storage", "MW", "Dispatch"),
    "storage_spill": ("time storage", "MW", "Inflow spilled"),
    "state_of_charge": ("time storage", "MWh", "Stored energy at the end of the interval"),
    "storage_value": ("time storage", "$/MWh", "Marginal value of stored energy"),
    "link_p": ("time link", "MW", "Flow into the link at bus0"),
    "link_deployed": ("time direction link", "MW", "Change in that flow when products are called"),
    "flow": ("time branch", "MW", "Flow from bus0 to bus1"),
    "contingency_overload": ("time branch", "MW", "Overload that the worst contingency would add"),
    "lmp": ("time bus", "$/MWh", "Locational marginal price"),
    "lmp_energy": ("time bus", "$/MWh", "Load-weighted mean price of the bus's island"),
    "lmp_congestion": ("time bus", "$/MWh", "The rest of the price"),
    "zonal_price": ("time zone", "$/MWh", "Load-weighted mean price of the zone"),
    "shed": ("time bus", "MW", "Lost load"),
    "over_generation": ("time bus", "MW", "Output that the grid could not take"),
    "cost": ("time kind", "$", "Realised cost of the interval"),
    "objective": ("", "$", "Optimal value over the whole horizon"),
    "objective_term": ("term", "$", "The objective's parts"),
    "expected_cost": ("", "$", "The objective without tie-break and storage target"),
    "gap": ("", "1", "Proven relative gap of the commitment"),
    "initial_status": ("generator", "1", "Status before the first interval"),
    "initial_hours": ("generator", "h", "Time in that status"),
    "initial_p": ("generator", "MW", "Output before the first interval"),
    "initial_state_of_charge": ("storage", "MWh", "Stored energy before the first interval"),
    "levels": ("time level buyer", "MW", "Net output at each level"),
    "probability": ("time level", "1", "Probability of each level"),
    "member_share": ("time member", "1", "Part of its pool's deviation that a member takes"),
    "member_buyer": ("member", "1", "The pool that a member belongs to"),
    "buyer_schedule": ("time buyer", "MW", "Scheduled net output"),
    "buyer_curtailed": ("time buyer", "MW", "Output given up at every level"),
    "option_price": (_TIERED, "$/MW/h", "System-wide price, expected strike included"),
    "option_congestion": ("time direction bus", "$/MW/h", "Locational part of every tier's price"),
    "option_sold": (f"{_TIERED} seller", "MW", "Options sold"),
    "option_strike": (f"{_TIERED} seller", "$/MWh", "Mean strike of the options sold"),
    "option_start_cost": ("time generator", "$/h", "Expected cost of starts beyond their strike"),
    "option_bought": (f"{_TIERED} buyer", "MW", "Options bought"),
    "option_unhedged": (f"{_TIERED} buyer", "MW", "Imbalance that the buyer keeps"),
    "option_imbalance": ("time direction member", "MW", "Imbalance that the options cover"),
    "option_room": ("time direction seller", "MW", "Options that it could sell at its schedule"),
    "seller_owner": ("seller", "1", "The owner that a seller belongs to"),
    "mitigated": ("time generator", "1", "Held to its cost (1), as its owner is pivotal"),
    "inner_congestion": (f"{_INNER} bus", "$/MW/h", "Locational price of a MW more at that level"),
    "inner_imbalance": (f"{_INNER} member", "MW", "Change in net output that the options cover"),
    "inner_link": (f"{_INNER} link", "MW", "Change in a link's flow at that level"),
    "offer_sold": (f"{_TIERED} offer", "MW", "Options sold from one block of a seller"),
    "offer_strike": ("time direction offer", "$/MWh", "Strike of that block"),
    "offer_seller": ("offer", "1", "The seller that a block belongs to"),
    "financial_price": (_TIERED, "$/MW/h", "Price of financial options, expected strike included"),
    "financial_sold": ("time financial_bid", "MW", "Financial options sold; negative if bought"),
    "financial_bought": (f"{_TIERED} buyer", "MW", "Unhedged imbalance that traders cover"),
    "reserve_price": ("time direction", "$/MW/h", "System-wide price of imbalance reserve"),
    "reserve_congestion": ("time direction bus", "$/MW/h", "Locational part of that price"),
    "reserve_sold": ("time direction seller", "MW", "Imbalance reserve sold"),
    "reserve_requirement": ("time direction", "MW", "Imbalance reserve asked for"),
    "reserve_imbalance": ("time direction member", "MW", "Imbalance that the reserve covers"),
    "ancillary_price": ("time service", "$/MW/h", "Price of an ancillary service"),
    "ancillary_sold": ("time service seller", "MW", "Ancillary service sold"),
    "ancillary_shortage": ("time service", "MW", "Requirement not met"),
    "ancillary_deployed": ("time service", "MW", "Requirement waived, as the reserve is in use"),
    "ancillary_zone_price": (_ZONAL, "$/MW/h", "What a seller in the zone gets on top"),
    "ancillary_zone_shortage": (_ZONAL, "MW", "Zonal minimum not met"),
    "ancillary_zone_deployed": (_ZONAL, "MW", "Zonal minimum waived, as the reserve is in use"),
    "ancillary_load_sold": ("time service load_resource", "MW", "Ancillary service sold by a load"),
    "operating_reserve": ("time speed seller", "MW", "Spare capacity on line, and able to start"),
    "operating_reserve_price": ("time speed", "$/MW/h", "Price of operating reserve"),
    "lolp": ("time", "1", "Loss-of-load probability over the next hour"),
    "der_callable": ("time direction portfolio", "MW", "Award, within the energy and calls left"),
    "der_deliverable": ("time direction portfolio", "MW", "What all its assets could deliver"),
    "der_shortfall": ("time direction portfolio", "MW", "Called for and not delivered"),
    "relief_early": ("time", "MW", "Relief of the branch bought in the early auction"),
    "relief_late": ("time", "MW", "Relief of the branch bought in the late auction"),
    "relief_available": ("time", "MW", "Output of the provider that those purchases allow"),
    "right_p": ("time right", "MW", "Real-time congestion rights bought"),
    "virtual_p": ("time bid", "MW", "Virtual supply cleared; negative for virtual demand"),
    "trader_p": ("time", "MW", "Virtual traders' supply cleared at the hub; negative for demand"),
    "trader_bid_mw": ("time trader_step", "MW", "Step of their bid curve; negative if it buys"),
    "trader_bid_price": ("time trader_step", "$/MWh", "Price of that step"),
    "trader_expected_price": ("time", "$/MWh", "Real-time price that they expect at the hub"),
    "trader_gap": ("time", "$/MWh", "That price, less the hub's day-ahead price"),
    "hub_share": ("time bus", "1", "Part of the hub that a bus makes up"),
}


def labels(grid: Grid) -> dict[str, Any]:
    return {
        "time": grid.times,
        "generator": grid.generators.names,
        "load": grid.loads.names,
        "storage": grid.storage.names,
        "link": grid.links.names,
        "branch": grid.branches.names,
        "bus": grid.buses,
    }


def dataset(
    coords: Mapping[str, Any], table: Mapping[str, tuple[str, ...]] = VARIABLES, /, **values: Any
) -> xr.Dataset:
    """Label arrays by a table like the one above, with those of `coords` that they use."""
    variables = {}
    for name, data in values.items():
        dims, units, long_name = table[name]
        variables[name] = (dims.split(), data, {"units": units, "long_name": long_name})
    used = {dim for dims, _, _ in variables.values() for dim in dims}
    return xr.Dataset(variables, {dim: np.asarray(coords[dim]) for dim in coords if dim in used})


def merged(parts: Sequence[xr.Dataset]) -> xr.Dataset:
    """One dataset, refusing two products that report different things under one name."""
    seen: dict[Any, xr.DataArray] = {}
    for part in parts:
        clash = [name for name in part if name in seen and not part[name].equals(seen[name])]
        if clash:
            raise InputError(
                f"Two products both report {listed(clash)}. Give one product of each kind, "
                "options and imbalance reserve the same levels, and your own variables new names."
            )
        seen.update(part.data_vars)
    return xr.merge(parts, join="outer", compat="override")
