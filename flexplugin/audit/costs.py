"""The day's costs and totals, worked out again from what happened."""

from collections.abc import Iterator

import numpy as np

from flexplugin.arrays import Floats
from flexplugin.audit.findings import HOURS, Excess, mismatch
from flexplugin.audit.inputs import members
from flexplugin.audit.layout import PENALTIES, PRODUCTION, Group
from flexplugin.audit.network import overload_price
from flexplugin.audit.stages import Stage

_CHARGED_FROM = 1e-3  # MW of overload; less is the solver's tolerance


def production_costs(stage: Stage) -> dict[str, Floats]:
    """$ (time, component) of each kind."""
    inputs, edges = stage.inputs, stage.edges
    held = {
        "marginal_cost": "storage_dispatch",
        "marginal_cost_storage": "state_of_charge",
        "spill_cost": "storage_spill",
    }
    storage = sum(inputs.storage.series(cost, edges) * stage[name] for cost, name in held.items())
    return {
        "generation": inputs.curves.cost(stage["p"], edges) * stage.on * stage.hours,
        "start_up": _start_cost(stage) * (stage.on & ~stage.was_on),
        "shut_down": inputs.generators["shut_down_cost"] * (stage.was_on & ~stage.on),
        "storage": storage * stage.hours,
        "links": inputs.links.series("marginal_cost", edges) * stage["link_p"] * stage.hours,
    }


def slack_energy(stage: Stage) -> Floats:
    """MWh by time, of each of the PENALTIES."""
    beyond = abs(stage["flow"]) - stage.ratings
    short = stage.data.get("ancillary_shortage", np.zeros((len(beyond), 0)))
    slacks = (
        stage["shed"],
        stage["over_generation"],
        beyond.clip(0) * (beyond > _CHARGED_FROM),
        short,
    )
    return np.column_stack([mw.sum(axis=1) for mw in slacks]) * stage.hours


def costs(stage: Stage, production: dict[str, Floats], slacks: Floats) -> Iterator[Excess]:
    penalties, shortage = stage.inputs.settings.penalties, stage.inputs.settings.ancillary
    prices = [penalties.lost_load, penalties.over_generation, overload_price(penalties)]
    parts = [production[kind].sum(axis=1) for kind in PRODUCTION]
    expected = np.column_stack([*parts, slacks * [*prices, shortage.shortage_price]])
    yield mismatch("cost", PRODUCTION + PENALTIES, stage["cost"], expected)


def totals(stored: Group, stage: Stage, market: Stage, slacks: Floats) -> Iterator[Excess]:
    production, penalty = (part.sum() for part in np.hsplit(stage["cost"], [len(PRODUCTION)]))
    adjustment, gap = _storage_adjustment(stage), float(market["gap"])
    energies = ("shed_mwh", "over_generation_mwh", "overload_mwh", "ancillary_shortage_mwh")
    expected = {
        "total_cost": production + penalty + adjustment,
        "production_cost": production,
        "penalty_cost": penalty,
        "storage_adjustment": adjustment,
        **dict(zip(energies, slacks.sum(axis=0), strict=True)),
        "curtailed_mwh": _curtailed(stage),
        "load_mwh": stage["load_p"].sum() * stage.hours,
        "solver_gap_cost": gap * max(abs(float(market["objective"])), 1),
    }
    yield from (mismatch("sum", [name], stored[name], value) for name, value in expected.items())
    yield Excess("sum", ["solver_gap"], np.atleast_1d(abs(stored["solver_gap"] - gap)), 1e-9)


def _start_cost(stage: Stage) -> Floats:
    table, off = stage.inputs.generators, stage.held[:-1] + HOURS
    cost = stated = table["start_up_cost"]
    for kind in ("warm", "cold"):
        own, after = table.added[f"start_up_cost_{kind}"], table.added[f"{kind}_after"]
        stated = np.where(np.isnan(own), stated, own)
        cost = np.where(np.isfinite(after) & (off >= after), stated, cost)
    return cost


def _storage_adjustment(stage: Stage) -> float:
    inputs = stage.inputs
    efficiency = inputs.storage.series("efficiency_dispatch", stage.edges)[-1]
    used = (stage.initial.state_of_charge - stage["state_of_charge"][-1]) @ efficiency
    price = inputs.settings.real_time.storage_value
    if price is None and used:
        load = stage["load_p"].sum(axis=1)
        price = inputs.curves.merit_order_price(stage["available"], load, stage.edges).mean()
    return used * (price or 0)


def _curtailed(stage: Stage) -> float:
    inputs = stage.inputs
    variable = inputs.generators.varying("p_max_pu") | members(inputs.generators, inputs.supply)
    unused = (stage["available"] - stage["p"])[:, variable & ~inputs.units.committable]
    return unused.clip(0).sum() * stage.hours
