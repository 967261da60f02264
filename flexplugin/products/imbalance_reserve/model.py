"""Imbalance reserve: capacity that the operator buys against net-load error, on a demand curve."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from flexplugin.arrays import Floats, Ints
from flexplugin.grid.grid import Grid
from flexplugin.model.market.headroom import DIRECTIONS, Direction
from flexplugin.model.market.injection import Injection
from flexplugin.model.market.market import Market, Outcome, Reader
from flexplugin.model.market.variables import dataset, labels, merged
from flexplugin.model.solving.expression import Expr
from flexplugin.products.options.model import willingness_to_pay
from flexplugin.products.options.positions import schedule_loads
from flexplugin.products.parts.arguments import described
from flexplugin.products.parts.buyers import Buyers, BuyerSpec
from flexplugin.products.parts.delivery import (
    covered,
    locational,
    shortfall,
    surplus,
    undeliverable_price,
)
from flexplugin.products.parts.offer_prices import offer_prices
from flexplugin.products.parts.offers import (
    Deliverability,
    Terms,
    deployed,
    offer,
    require_positive,
)
from flexplugin.products.portfolios.model import limit_reserve

_TOKEN = 1e-3  # $/MW: a step that is worth nothing is still taken where it costs nothing


class ImbalanceReserve:
    """Reserve that the operator buys against forecast error, cleared together with energy.

    It covers the range from the mean of the levels to the lowest and the highest, on a demand curve
    with a step for each tier. The cost of deploying it is not in the objective. It can clear
    together with `FlexibilityOptions` that have the same levels.

    Parameters
    ----------
    levels, probabilities, members, shares
        As for `FlexibilityOptions`.
    willingness_to_pay : float or dict or xarray.DataArray
        $/MWh of shortfall. An up step is worth this times the probability that it is needed.
    spill_cost
        $/MWh of surplus, which values a down step likewise. At 0, down reserve is bought only where
        it is free.
    price_cap
        The most that any step is worth, in $/MW per hour. By default there is no cap.
    sellers, response_time, storage_backing, fast_start, fast_stop, deliverability
        As for `FlexibilityOptions`. Times are in hours.
    offer_up, offer_down : float or dict or table
        What sellers ask, in $/MW per hour: a number, by seller or carrier, or along (snapshot,
        name). Offers that are taken count in `objective` and `expected_cost`.
    whole_units
        A unit that is off sells only if its `start_time` is under an hour.

    Notes
    -----
    The market's results gain `reserve_price`, `reserve_congestion`, `reserve_sold` and
    `reserve_requirement`, and the buyers' `levels`, `probability`, `member_share` and
    `member_buyer`. Deliverability adds `reserve_imbalance`, and in `fp.clear` also `link_deployed`.
    """

    def __init__(
        self,
        levels: xr.DataArray,
        probabilities: Any = None,
        *,
        members: Mapping[str, Sequence[str]] | None = None,
        shares: Any = None,
        willingness_to_pay: Any = 2000.0,
        spill_cost: float = 0.0,
        price_cap: float | None = None,
        sellers: Sequence[str] | None = None,
        response_time: float = 1.0,
        storage_backing: float = 24.0,
        fast_start: bool = True,
        fast_stop: bool = False,
        deliverability: Deliverability = True,
        offer_up: Any = 0.0,
        offer_down: Any = 0.0,
        whole_units: bool = False,
    ) -> None:
        require_positive("spill_cost", spill_cost, or_zero=True)
        if price_cap is not None:
            require_positive("price_cap", price_cap)
        self._buyers = BuyerSpec(levels, probabilities, members, shares)
        self._terms = Terms(
            sellers,
            response_time,
            storage_backing,
            fast_start,
            fast_stop,
            deliverability,
            whole_units,
        )
        self._willingness, self._spill_cost = willingness_to_pay, spill_cost
        self._cap = np.inf if price_cap is None else price_cap
        self._offers = {"up": offer_up, "down": offer_down}

    def __repr__(self) -> str:
        own = {"willingness_to_pay": self._willingness, "spill_cost": self._spill_cost}
        return described(self, **vars(self._buyers), **own, **vars(self._terms))

    def _prepare(self, given: Grid, grid: Grid) -> Grid:
        buyers = self._buyers.resolve(given)
        return buyers.bounded(given, grid, buyers.mean, buyers.mean)

    def _add(self, market: Market) -> Reader:
        buyers = self._buyers.resolve(market.given)
        schedule_loads(market, buyers, Expr(buyers.mean))
        imbalances: list[Injection] = []
        sold, required, rows = zip(
            *(self._procure(market, buyers, way, imbalances) for way in DIRECTIONS), strict=True
        )

        def awards(outcome: Outcome) -> xr.Dataset:
            solution, sellers = outcome.solution, market.sellers
            mean, congestion = locational(market, outcome, bool(self._terms.deliverability))
            price = solution.dual(np.stack(rows, axis=1)) / market.window.weights
            reserve = dataset(
                labels(market.grid)
                | {"direction": DIRECTIONS, "seller": market.resources[sellers]}
                | {"member": buyers.member_names(market.grid)},
                reserve_price=price + mean,
                reserve_congestion=congestion,
                reserve_sold=np.stack([solution[part][:, sellers] for part in sold], axis=1),
                reserve_requirement=np.stack(required, axis=1),
                **{"reserve_imbalance": covered(imbalances, outcome)} if imbalances else {},
            )
            return merged([reserve, buyers.report(market.grid)])

        return awards

    def _procure(
        self, market: Market, buyers: Buyers, direction: Direction, imbalances: list[Injection]
    ) -> tuple[Expr, Floats, Ints]:
        """The MW sold by resource, the MW asked for, and the rows whose duals are the price.

        The imbalance that it must be able to reach, if any, is added to `imbalances`.
        """
        program, up = market.program, direction == "up"
        willingness = willingness_to_pay(self._willingness, market.grid, buyers)
        side = np.minimum if up else np.maximum
        width = np.diff(side(buyers.levels, buyers.mean[:, None]), axis=1).clip(0)
        worth = willingness * buyers.chance_up if up else self._spill_cost * (1 - buyers.chance_up)
        worth, weights = np.minimum(worth, self._cap), market.window.weights[:, :, None]
        bought = program.variables(f"reserve-bought-{direction}", width)
        program.charge("reserve_shortage", (width - bought) * (worth * weights))
        program.charge("tie_break", (width - bought) * (_TOKEN * (worth == 0) * weights))
        offers = offer(market, direction, self._terms, buyers.traded, by_segment=False)
        total = bought.sum(axis=1)
        rows = program.constrain(
            f"reserve-balance-{direction}", offers.amount.sum() - total.sum(), 0, 0, coupling=True
        )
        if self._terms.deliverability and len(market.grid.buses) > 1:
            asked = width.sum(axis=1)
            imbalance = (
                shortfall(market, buyers, total)
                if up
                else surplus(market, buyers, total[:, None], asked[:, None], Expr(asked)).whole
            )
            imbalances.append(imbalance)
            market.deploy(
                direction, undeliverable_price(willingness), deployed(market, direction), imbalance
            )
        sold = offers.amount.sum_by(offers.resource, len(market.resources))
        prices = offer_prices(self._offers[direction], f"offer_{direction}", market.grid)
        if prices.any():
            program.charge("reserve_offers", sold * (prices * market.window.weights))
        chance = buyers.chance_up if up else 1 - buyers.chance_up
        limit_reserve(market, direction, sold, bought, chance)
        return sold, width.sum(axis=(1, 2)), rows
