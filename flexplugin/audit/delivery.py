"""Rules that the grid could carry what was sold, at each level that is checked."""

from collections.abc import Iterator

import numpy as np

from flexplugin.arrays import Floats
from flexplugin.audit.backing import by_resource, hedge_sold
from flexplugin.audit.findings import Excess
from flexplugin.audit.network import link_limit, objective_term, overload_price, unpaid
from flexplugin.audit.stages import Stage
from flexplugin.audit.tables import summed

_UNDELIVERABLE = 10  # times the willingness to pay, per MW beyond a rating


def deliverability(stage: Stage) -> Iterator[Excess]:
    sold, settings, grid = hedge_sold(stage), stage.inputs.settings, stage.inputs.grid
    if sold is None or "link_deployed" not in stage.data:
        return
    beyond = []
    for sellers, members, sent in _deployments(stage, sold):
        change = _change(stage, sellers, members, sent)
        yield Excess("deployed_balance", grid.islands, abs(grid.by_island(change)))
        yield link_limit("deployed_link_limit", stage, stage["link_p"] + sent)
        beyond.append(abs(stage["flow"] + grid.flows(change)) - stage.ratings)
    price = _UNDELIVERABLE * settings.flexibility.willingness_to_pay
    covered = objective_term(stage, "undeliverable") / price
    covered += objective_term(stage, "overload") / overload_price(settings.penalties)
    yield unpaid("deployed_branch_limit", stage, np.max(beyond, axis=0), covered)


def _deployments(stage: Stage, sold: Floats) -> Iterator[tuple[Floats, Floats, Floats]]:
    """MW more from sellers, from members and through links: at the extremes, then between."""
    imbalance = stage["option_imbalance" if "option_sold" in stage.data else "reserve_imbalance"]
    for direction, sign in enumerate((1, -1)):
        sent = stage["link_deployed"][:, direction]
        yield sign * sold[:, direction], -sign * imbalance[:, direction], sent
    if "inner_imbalance" in stage.data:
        tiers, called = stage["option_sold"], sold[:, 0]
        for inner in range(tiers.shape[2] - 1):
            # A level higher, one more tier is called downward in place of upward.
            called = called - by_resource(stage, tiers[:, :, inner].sum(axis=1))
            yield called, stage["inner_imbalance"][:, inner], stage["inner_link"][:, inner]


def _change(stage: Stage, sellers: Floats, members: Floats, sent: Floats) -> Floats:
    """MW (time, bus) more into the grid. A link's change of flow counts as lossless."""
    inputs = stage.inputs
    generators, links = inputs.generators.bus["bus"], inputs.links.bus
    seller_bus = np.append(generators, inputs.storage.bus["bus"])
    member_bus = np.append(generators, inputs.loads.bus["bus"])[inputs.buys]
    bus = np.concatenate([seller_bus, member_bus, links["bus0"], links["bus1"]])
    return summed(np.hstack([sellers, members, -sent, sent]), bus, len(inputs.buses))
