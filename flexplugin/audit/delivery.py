"""Rules that the grid could carry what was sold, at each level that is checked."""

from collections.abc import Iterator

import numpy as np

from flexplugin.arrays import Floats
from flexplugin.audit.findings import Excess
from flexplugin.audit.network import link_limit, objective_term, overload_price, unpaid
from flexplugin.audit.stages import StoredStage
from flexplugin.audit.tables import summed

_UNDELIVERABLE = 10  # times the willingness to pay, per MW beyond a rating


def deliverability(stage: StoredStage) -> Iterator[Excess]:
    settings, grid = stage.inputs.settings, stage.inputs.grid
    beyond = []
    for sellers, members, sent in (d for p in stage.inputs.products for d in p.deployments(stage)):
        change = _change(stage, sellers, members, sent)
        yield Excess("deployed_balance", grid.islands, abs(grid.by_island(change)))
        yield link_limit("deployed_link_limit", stage, stage["link_p"] + sent)
        beyond.append(abs(stage["flow"] + grid.flows(change)) - stage.ratings)
    if not beyond:
        return
    price = _UNDELIVERABLE * settings.flexibility.willingness_to_pay
    covered = objective_term(stage, "undeliverable") / price
    covered += objective_term(stage, "overload") / overload_price(settings.penalties)
    yield unpaid("deployed_branch_limit", stage, np.max(beyond, axis=0), covered)


def _change(stage: StoredStage, sellers: Floats, members: Floats, sent: Floats) -> Floats:
    """MW (time, bus) more into the grid. A link's change of flow counts as lossless."""
    inputs = stage.inputs
    generators, links = inputs.generators.bus["bus"], inputs.links.bus
    seller_bus = np.append(generators, inputs.storage.bus["bus"])
    member_bus = np.append(generators, inputs.loads.bus["bus"])[inputs.buys]
    bus = np.concatenate([seller_bus, member_bus, links["bus0"], links["bus1"]])
    return summed(np.hstack([sellers, members, -sent, sent]), bus, len(inputs.buses))
