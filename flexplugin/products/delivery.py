"""Where buyers' imbalances arise in the grid, and what that does to a product's price."""

import numpy as np

from flexplugin.arrays import Floats
from flexplugin.market.headroom import DIRECTIONS
from flexplugin.market.injection import Injection
from flexplugin.market.market import Market, Outcome
from flexplugin.products.buyers import Buyers
from flexplugin.solving.expression import Expr


def undeliverable_price(willingness: Floats) -> float:
    """$/MWh of flow beyond a limit in a deployment.

    Staying unhedged must cost less, even where only a small part of each MW takes that branch.
    """
    return 10 * float(willingness.max())


def shortfall(market: Market, buyers: Buyers, bought: Expr) -> Injection:
    """The fall in each member's output that up products cover (time, buyer)."""
    generators, loads, grid = buyers.generators, buyers.loads, market.grid
    return Injection(
        -market.program.alias("shortfall", bought),
        np.concatenate([grid.generators.bus[generators.index], grid.loads.bus[loads.index]]),
        np.concatenate([generators.buyer, loads.buyer]),
        np.hstack([generators.share, loads.share]),
    )


def surplus(market: Market, buyers: Buyers, taken: Expr, width: Floats, arising: Expr) -> Injection:
    """The rise in each member's output that down products take (time, tier, buyer).

    Each generator can spill its own part of what is `arising` (time, buyer), so one behind a
    full line does not stop the others from using theirs. A pool's loads move as one part.
    """
    program, grid, generators, loads = market.program, market.grid, buyers.generators, buyers.loads
    pools, load_part = np.unique(loads.buyer, return_inverse=True)
    load_share = np.array([np.bincount(load_part, row, len(pools)) for row in loads.share])
    buyer = np.concatenate([generators.buyer, pools])
    share = np.hstack([generators.share, load_share])
    by_tier = program.variables("surplus-tier", width[:, :, buyer] * share[:, None])
    program.constrain("surplus-tier", by_tier.sum_by(buyer, len(buyers.names)) - taken, 0, 0)
    moved = program.alias("surplus", by_tier.sum(axis=1))
    arising = program.alias("surplus-arising", arising)
    program.constrain("surplus-arising", moved - arising[:, buyer] * share, upper=0)
    within = loads.share / np.where(load_share > 0, load_share, 1)[:, load_part]
    return Injection(
        moved,
        np.concatenate([grid.generators.bus[generators.index], grid.loads.bus[loads.index]]),
        np.concatenate([np.arange(len(generators.index)), len(generators.index) + load_part]),
        np.hstack([np.ones_like(generators.share), within]),
    )


def covered(imbalances: list[Injection], outcome: Outcome) -> Floats:
    """MW (time, direction, member), given the shortfall and the surplus."""
    return abs(np.stack([each.by_site(outcome.solution) for each in imbalances], axis=1))


def locational(market: Market, outcome: Outcome, delivered: bool) -> tuple[Floats, Floats]:
    """What the grid adds to a seller's price: its load-weighted mean, and the rest by bus.

    They are (time, direction) and (time, direction, bus).
    """
    grid = market.grid
    load = grid.by_bus(grid.full(grid.loads.p), grid.loads.bus).clip(0) + 1e-12
    values = outcome.deployment_value if delivered else {}
    up, down = (values.get(direction, np.zeros_like(load)) for direction in DIRECTIONS)
    value = np.stack([up, -down], axis=1)
    mean = (value * load[:, None]).sum(axis=2) / load.sum(axis=1)[:, None]
    return mean, value - mean[:, :, None]
