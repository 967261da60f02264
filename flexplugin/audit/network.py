"""Rules of the network: balance, flows, ratings and the slacks."""

from collections.abc import Iterator

import numpy as np

from flexplugin.arrays import Floats
from flexplugin.audit.findings import MW, Excess, outside
from flexplugin.audit.stages import StoredStage
from flexplugin.inputs.study.settings import Penalties


def power_flow(stage: StoredStage) -> Iterator[Excess]:
    grid, injection = stage.inputs.grid, _injection(stage)
    yield Excess("balance", grid.islands, abs(grid.by_island(injection)))
    yield Excess("flow", grid.branches, abs(stage["flow"] - grid.flows(injection)))


def links(stage: StoredStage) -> Iterator[Excess]:
    yield link_limit("link_limit", stage, stage["link_p"])


def link_limit(rule: str, stage: StoredStage, flow: Floats) -> Excess:
    table = stage.inputs.links
    bounds = (table.mw(name, stage.edges) for name in ("p_min_pu", "p_max_pu"))
    return Excess(rule, table.names, outside(flow, *bounds))


def slacks(stage: StoredStage) -> Iterator[Excess]:
    """A bus sheds no more than its load, and spills no more than could be produced there."""
    inputs = stage.inputs
    load = inputs.loads.by_bus(stage["load_p"])
    most = inputs.generators.by_bus(stage.bounds.p_max.clip(0)) - load.clip(max=0)
    yield Excess("shed", inputs.buses, outside(stage["shed"], 0, load.clip(0)))
    yield Excess("over_generation", inputs.buses, outside(stage["over_generation"], 0, most))


def ratings(stage: StoredStage, paid: float) -> Iterator[Excess]:
    """Flow beyond a rating is a priced slack, so it is a fault where it was not `paid` for."""
    price = overload_price(stage.inputs.settings.penalties)
    yield unpaid("branch_limit", stage, stage.overload, paid / price)


def unpaid(rule: str, stage: StoredStage, beyond: Floats, covered: float) -> Excess:
    """MW `beyond` the ratings, unless they add up to no more than the MWh that are `covered`."""
    excused = (beyond[beyond > MW] - MW).sum() * stage.hours <= covered
    return Excess(rule, stage.inputs.grid.branches, beyond, np.inf if excused else MW)


def overload_price(penalties: Penalties) -> float:
    return penalties.overload or 2 * penalties.lost_load


def objective_term(market: StoredStage, name: str) -> float:
    return float(market["objective_term"][market["term"] == name].sum())


def _injection(stage: StoredStage) -> Floats:
    """MW into the grid (time, bus)."""
    inputs, flow = stage.inputs, stage["link_p"]
    net = stage["shed"] - stage["over_generation"]
    net += inputs.generators.by_bus(stage["p"])
    net -= inputs.loads.by_bus(stage["load_p"])
    net += inputs.storage.by_bus(stage["storage_p"])
    net += inputs.links.by_bus(flow * inputs.links.series("efficiency", stage.edges), "bus1")
    net -= inputs.links.by_bus(flow, "bus0")
    return net + sum(product.injection(stage) for product in inputs.products)
