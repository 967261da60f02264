"""Flexibility options: buyers hedge the tiers between their levels, and sellers state strikes."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from flexplugin.arrays import Floats, Ints
from flexplugin.errors import InputError
from flexplugin.grid.grid import Grid
from flexplugin.model.market.headroom import DIRECTIONS, Direction
from flexplugin.model.market.injection import Injection
from flexplugin.model.market.market import Market, Outcome, Reader
from flexplugin.model.market.variables import dataset, labels, merged
from flexplugin.model.solving.expression import Expr
from flexplugin.products.options.inner_levels import InnerLevels, too_many_sales
from flexplugin.products.options.positions import Positions, define_positions
from flexplugin.products.options.strikes import classify, offer_strikes, stated_strikes
from flexplugin.products.options.whole_units import call_whole_units
from flexplugin.products.parts.arguments import aligned, described
from flexplugin.products.parts.buyers import Buyers, BuyerSpec
from flexplugin.products.parts.delivery import (
    covered,
    locational,
    shortfall,
    surplus,
    undeliverable_price,
)
from flexplugin.products.parts.offers import (
    EVERY_LEVEL,
    Deliverability,
    Offers,
    Terms,
    deployed,
    offer,
    require_positive,
)
from flexplugin.products.portfolios.model import is_portfolio, limit_options


class FlexibilityOptions:
    """The flexibility auction, cleared together with energy.

    Each buyer states the levels that its net output may take. It buys an option for each tier
    between two levels, from sellers who will then move up or down at their strike.

    Values by name are a dict or a Series, and values in two dimensions a DataFrame or a DataArray.
    Values without a snapshot dimension hold at all times.

    Parameters
    ----------
    levels
        Net output in MW, along (snapshot, level, name) and ascending in level. A name is a
        generator, a load or a key of `members`. A load's levels are negative. A buying generator
        may be scheduled up to its top level, whatever its `p_nom`. It may not be committable, or
        have a cost curve with kinks.
    probabilities : array-like
        By level, or along (snapshot, level). By default, equal.
    members
        By pool, the generators and loads that buy as one.
    shares : dict or table
        Each member's part of its pool's deviation, by name or along (snapshot, name). By default it
        goes by size, which is the member's available output or its load.
    willingness_to_pay : float or dict or xarray.DataArray
        $/MWh that an unhedged shortfall costs: a number, by buyer, or along any of (snapshot, tier,
        name).
    sellers
        The names of those that may sell. By default, every `flexible` generator and storage unit
        that is no buyer and has no set point.
    strike_up, strike_down : float or dict or table
        $/MWh: a number, by seller, or along (snapshot, name). A seller without one, or with NaN,
        takes the network's column of that name, or else its own cost. A stated down strike may not
        exceed the up strike.
    response_time
        Hours in which a seller must deliver.
    storage_backing
        Hours in a row for which storage must be able to deliver in full.
    fast_start
        A unit that is off sells up options, if its `start_time` is within the response time.
    fast_stop
        Such a unit, when it is on, sells its minimum output as a down option.
    deliverability : bool or "every-level"
        The grid must carry the options at the lowest and the highest level, or at every level.
    strike_tolerance
        Strikes within about this share of each other sell as one class, at the one that is worse
        for buyers.
    tie_break
        A charge in $/MW that picks the smallest of equally cheap baskets.
    whole_units
        A call starts or stops a whole unit, and bears its whole start cost and minimum output. By
        default a start is sold by the MW.

    Notes
    -----
    The market's results gain `option_price`, `option_congestion`, `option_sold`, `option_strike`,
    `option_bought`, `option_unhedged`, `buyer_schedule` and `buyer_curtailed`; by block of a
    seller, `offer_sold`, `offer_strike` and `offer_seller`; and the buyers' `levels`,
    `probability`, `member_share` and `member_buyer`. Deliverability adds `option_imbalance`, and in
    `fp.clear` also `link_deployed`. At every level, it adds `inner_congestion`, `inner_imbalance`
    and `inner_link`.
    """

    def __init__(
        self,
        levels: xr.DataArray,
        probabilities: Any = None,
        *,
        members: Mapping[str, Sequence[str]] | None = None,
        shares: Any = None,
        willingness_to_pay: Any = 2000.0,
        sellers: Sequence[str] | None = None,
        strike_up: Any = None,
        strike_down: Any = None,
        response_time: float = 1.0,
        storage_backing: float = 24.0,
        fast_start: bool = True,
        fast_stop: bool = False,
        deliverability: Deliverability = True,
        strike_tolerance: float = 0.0,
        tie_break: float = 0.01,
        whole_units: bool = False,
    ) -> None:
        require_positive("strike_tolerance", strike_tolerance, or_zero=True)
        require_positive("tie_break", tie_break, or_zero=True)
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
        self._willingness, self._strikes = willingness_to_pay, (strike_up, strike_down)
        self._tolerance, self._tie_break = strike_tolerance, tie_break

    def __repr__(self) -> str:
        own = {"willingness_to_pay": self._willingness, "strike_tolerance": self._tolerance}
        return described(self, **vars(self._buyers), **own, **vars(self._terms))

    def _prepare(self, given: Grid, grid: Grid) -> Grid:
        buyers = self._buyers.resolve(given)
        return buyers.bounded(given, grid, buyers.levels[:, 0], buyers.levels[:, -1])

    def _outline(self, grid: Grid) -> "FlexibilityOptions":
        every = self._terms.deliverability == EVERY_LEVEL
        if not (every and too_many_sales(grid, self._buyers.resolve(grid))):
            return self
        extremes = copy(self)
        extremes._terms = replace(self._terms, deliverability=True)
        return extremes

    def _add(self, market: Market) -> Reader:
        buyers = self._buyers.resolve(market.given)
        willingness = self._bids(market.grid, buyers)
        positions = define_positions(market, buyers, willingness, self._tie_break)
        checked = self._terms.deliverability if len(market.grid.buses) > 1 else False
        every = checked == EVERY_LEVEL and buyers.levels.shape[1] > 2
        price, sales = undeliverable_price(self._highest_bid(willingness)), []
        for direction in DIRECTIONS:
            sales.append(self._sell(market, buyers, positions, direction, by_offer=every))
            if checked:
                market.deploy(direction, price, deployed(market, direction))
        imbalances, inner = [], None
        if checked:
            taken, width = positions.bought["down"], np.diff(buyers.levels, axis=1)
            rise = surplus(market, buyers, taken, width, buyers.levels[:, -1] - positions.position)
            imbalances = [shortfall(market, buyers, positions.bought["up"].sum(axis=1)), rise.whole]
            for direction, imbalance in zip(DIRECTIONS, imbalances, strict=True):
                market.deploy(direction, price, imbalance)
            if every:
                sold = [sale.by_resource(len(market.resources)) for sale in sales]
                inner = InnerLevels.deploy(market, buyers, positions, sold, rise, price)
        return partial(self._awards, market, buyers, positions, sales, imbalances, inner)

    def _bids(self, grid: Grid, buyers: Buyers) -> Floats:
        return willingness_to_pay(self._willingness, grid, buyers)

    def _highest_bid(self, bids: Floats) -> Floats:
        return bids.max()

    def _asks(self, market: Market, direction: Direction, offers: Offers) -> Floats:
        stated = stated_strikes(market, *self._strikes)
        return offer_strikes(market, direction, offers, stated, self._terms.whole_units)

    def _sell(
        self,
        market: Market,
        buyers: Buyers,
        positions: Positions,
        direction: Direction,
        by_offer: bool,
    ) -> "_Sales":
        """Tiers are sold by strike class, and the offers of a class share them pro rata.

        Where it matters which offer sells which tier, each is a class of its own.
        """
        program, storage, up = market.program, market.grid.storage, direction == "up"
        offers = offer(market, direction, self._terms, buyers.traded, by_segment=True)
        most = program.range(offers.amount)[1]
        alone = (offers.resource >= len(market.grid.generators.names)) | by_offer
        whole = self._terms.whole_units
        strike = self._asks(market, direction, offers)
        alone |= is_portfolio(market, offers.resource)
        switches = len(market.grid.curves.unit) + np.arange(offers.switched_room.shape[1])
        alone[switches] |= whole & offers.switched_room.any(axis=0)
        group, strike = classify(strike, most > 0, alone, direction, self._tolerance)
        classes, chance = strike.shape[1], buyers.chance_up if up else 1 - buyers.chance_up
        most = Expr(most).sum_by(group, classes).constant
        unusual = (buyers.chance_up < 0.5) != up
        sold = program.variables(
            f"option-sold-{direction}", most[:, None] + 0 * chance, deferred=unusual
        )
        offered = offers.amount.sum_by(group, classes)
        unsold = sold.sum(axis=1) - offered
        program.constrain(
            f"option-class-{direction}", unsold, 0, 0, where=most > 0, coupling=not by_offer
        )
        limit_options(market, direction, sold, group, offers.resource, chance)
        called = (sold * chance).sum(axis=1)
        program.charge("options", called * (strike * market.window.weights * (1 if up else -1)))
        drain = 1 / storage.dispatch_efficiency if up else -storage.store_efficiency
        market.headroom.drain += called[:, classes - len(storage.names) :] * drain
        unmatched = sold.sum() - positions.bought[direction].sum()
        balance = program.constrain(
            f"option-balance-{direction}", unmatched, 0, 0, where=buyers.traded, coupling=True
        )
        waste = Expr.zeros(*offers.switched_room.shape)
        if whole and offers.switched_room.any():
            own, reach = group[0, switches], offers.switched_room
            waste = call_whole_units(
                market, direction, sold[:, :, own], strike[:, own], reach, chance
            )
        return _Sales(direction, offers, group, strike, sold, balance, waste)

    def _awards(
        self,
        market: Market,
        buyers: Buyers,
        positions: Positions,
        sales: list["_Sales"],
        imbalances: list[Injection],
        inner: InnerLevels | None,
        outcome: Outcome,
    ) -> xr.Dataset:
        solution, weights = outcome.solution, market.window.weights
        mean, congestion = locational(market, outcome, bool(imbalances))
        added, between = inner.read(market, buyers, outcome) if inner else (0.0, xr.Dataset())
        price = np.stack([solution.dual(sale.balance) / weights for sale in sales], axis=1)
        volume = np.stack([sale.volumes(outcome) for sale in sales], axis=1)
        strike = np.stack([sale.strikes(market, outcome) for sale in sales], axis=1)
        resource = sales[0].offers.resource
        sold, worth = (
            Expr(values).sum_by(resource, len(market.resources)).constant[..., market.sellers]
            for values in (volume, volume * strike[:, :, None])
        )
        offered = np.flatnonzero(np.isin(resource, market.sellers))
        coords = labels(market.grid) | {
            "direction": DIRECTIONS,
            "tier": np.arange(1, buyers.levels.shape[1]),
            "buyer": buyers.names,
            "seller": market.resources[market.sellers],
            "member": buyers.member_names(market.grid),
        }
        awards = dataset(
            coords,
            option_price=price + mean[:, :, None] + added,
            option_congestion=congestion,
            option_sold=sold,
            option_strike=worth / np.where(sold > 1e-9, sold, np.nan),
            offer_sold=volume[..., offered],
            offer_strike=np.where(volume.any(axis=2), strike, np.nan)[..., offered],
            offer_seller=market.resources.to_numpy()[resource[offered]],
            option_bought=np.stack([solution[positions.bought[way]] for way in DIRECTIONS], axis=1),
            option_unhedged=np.stack(
                [solution[positions.unhedged[way]] for way in DIRECTIONS], axis=1
            ),
            buyer_schedule=solution[positions.position - positions.curtailed],
            buyer_curtailed=solution[positions.curtailed],
            **{"option_start_cost": solution[sales[0].waste]} if self._terms.whole_units else {},
            **{"option_imbalance": covered(imbalances, outcome)} if imbalances else {},
        )
        return merged([awards, between, buyers.report(market.grid)])


@dataclass(frozen=True)
class _Sales:
    direction: Direction
    offers: Offers
    group: Ints  # (time, offer)
    strike: Floats  # (time, class)
    sold: Expr  # (time, tier, class)
    balance: Ints  # (time, tier)
    waste: Expr  # (time, unit): expected $/h of calls, beyond the strike of what is sold

    def by_resource(self, resources: int) -> Expr:
        """MW by time, tier and resource, where each offer is a class of its own."""
        return self.sold[:, :, self.group[0]].sum_by(self.offers.resource, resources)

    def volumes(self, outcome: Outcome) -> Floats:
        """MW by time, tier and offer."""
        sold, amount = outcome.solution[self.sold].clip(0), outcome.solution[self.offers.amount]
        split = sold / np.maximum(sold.sum(axis=1, keepdims=True), 1e-12)
        return np.take_along_axis(split, self.group[:, None], axis=2) * amount.clip(0)[:, None]

    def strikes(self, market: Market, outcome: Outcome) -> Floats:
        """$/MWh by time and offer. That of storage includes the value of its energy."""
        storage, strike = market.grid.storage, np.take_along_axis(self.strike, self.group, axis=1)
        used = (
            1 / storage.dispatch_efficiency if self.direction == "up" else storage.store_efficiency
        )
        strike[:, strike.shape[1] - len(storage.names) :] += outcome.energy_value * used
        return strike


def willingness_to_pay(given: Any, grid: Grid, buyers: Buyers) -> Floats:
    """$/MWh by time, tier and buyer."""
    axes = {"snapshot": grid.times, "tier": range(buyers.levels.shape[1] - 1), "name": buyers.names}
    willingness = aligned(given, "willingness_to_pay", "name", axes)
    if (willingness < 0).any():
        raise InputError("willingness_to_pay may not be negative.")
    return willingness
