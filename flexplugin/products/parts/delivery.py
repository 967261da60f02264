"""Where buyers' imbalances arise in the grid, and what that does to a product's price."""

from dataclasses import dataclass, replace

import numpy as np

from flexplugin.arrays import Floats, Ints
from flexplugin.model.market.headroom import DIRECTIONS
from flexplugin.model.market.injection import Injection
from flexplugin.model.market.market import Market, Outcome
from flexplugin.model.solving.expression import Expr
from flexplugin.products.parts.buyers import Buyers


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


@dataclass(frozen=True)
class Surplus:
    """By part of a pool: each generator, and its loads together."""

    whole: Injection  # at the highest level
    by_tier: Expr  # (time, tier, part)
    buyer: Ints
    share: Floats  # (time, part)

    def below(self, tiers: int) -> Injection:
        """What the lowest tiers take."""
        return replace(self.whole, mw=self.by_tier[:, :tiers].sum(axis=1))


def surplus(market: Market, buyers: Buyers, taken: Expr, width: Floats, arising: Expr) -> Surplus:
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
    whole = Injection(
        moved,
        np.concatenate([grid.generators.bus[generators.index], grid.loads.bus[loads.index]]),
        np.concatenate([np.arange(len(generators.index)), len(generators.index) + load_part]),
        np.hstack([np.ones_like(generators.share), within]),
    )
    return Surplus(whole, by_tier, buyer, share)


def covered(imbalances: list[Injection], outcome: Outcome) -> Floats:
    """MW (time, direction, member), given the shortfall and the surplus."""
    return abs(np.stack([each.by_site(outcome.solution) for each in imbalances], axis=1))


def locational(market: Market, outcome: Outcome, delivered: bool) -> tuple[Floats, Floats]:
    """What the grid adds to a seller's price: its load-weighted mean, and the rest by bus.

    They are (time, direction) and (time, direction, bus).
    """
    nothing = np.zeros((len(market.grid.times), len(market.grid.buses)))
    values = outcome.deployment_value if delivered else {}
    up, down = (values.get(direction, nothing) for direction in DIRECTIONS)
    return mean_and_rest(market, np.stack([up, -down], axis=1))


def mean_and_rest(market: Market, value: Floats) -> tuple[Floats, Floats]:
    """Split values (time, case, bus) at their load-weighted mean."""
    grid = market.grid
    load = grid.by_bus(grid.full(grid.loads.p), grid.loads.bus).clip(0) + 1e-12
    mean = (value * load[:, None]).sum(axis=2) / load.sum(axis=1)[:, None]
    return mean, value - mean[:, :, None]
