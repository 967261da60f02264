"""Premiums day ahead and payoffs in real time. Buyers and sellers pay each other in full."""

import numpy as np
import pandas as pd

from flexplugin.arrays import Floats
from flexplugin.simulation.settlement.imbalance import available, by_member
from flexplugin.simulation.settlement.ledger import Ledger, shares

_SIGN = np.array([1.0, -1.0])[:, None]  # by direction


def settle_options(ledger: Ledger) -> None:
    """Arrays are (hour, direction, tier), then by offer or by buyer."""
    market = ledger.day_ahead
    sold, bought = market["offer_sold"].values, market["option_bought"].values.clip(0)
    # What the solver leaves in a tier that nobody bought is rounding, and has no one to pay it.
    sold = sold * (bought.sum(axis=3, keepdims=True) > 0)
    strike = np.nan_to_num(market["offer_strike"].values)
    up = market["probability"].values.cumsum(axis=1)[:, :-1]
    expected = (np.stack([up, 1 - up], axis=1) * _SIGN)[..., None] * strike[:, :, None]
    premium = sold * (market["option_price"].values[..., None] - expected)
    _transfer(ledger, "option_premium", premium, bought)

    usable = np.minimum(bought, _beyond_triggers(ledger))
    exercised = usable.sum(axis=3) / np.maximum(bought.sum(axis=3), 1e-300)
    payoff = sold * exercised[..., None] * _in_the_money(ledger, strike)[:, :, None]
    _transfer(ledger, "option_payoff", -payoff, usable)


def pay_buyers(ledger: Ledger, item: str, rate: Floats) -> None:
    """Share $/h (hour, buyer) among each pool's members."""
    members, _ = ledger.participants.members(ledger.day_ahead["member"].values)
    ledger.pay_hourly(item, members, rate[:, _pool(ledger)] * _parts(ledger))


def _transfer(ledger: Ledger, item: str, to_sellers: Floats, weight: Floats) -> None:
    """Each tier's buyers pay its sellers, in proportion to `weight`."""
    market, participants = ledger.day_ahead, ledger.participants
    sellers, _ = participants.sellers(market["offer_seller"].values)
    ledger.pay_hourly(item, sellers, to_sellers.sum(axis=(1, 2)))
    by_buyer = (to_sellers.sum(axis=3, keepdims=True) * shares(weight)).sum(axis=(1, 2))
    pay_buyers(ledger, item, -by_buyer)


def _beyond_triggers(ledger: Ledger) -> Floats:
    """MW by which a buyer's output is below a tier's top, or above its bottom.

    Levels are of an hour's mean, so it is the mean that is held against them.
    """
    levels = ledger.day_ahead["levels"].values
    members = by_member(ledger, *available(ledger))
    output = np.array([np.bincount(_pool(ledger), row, levels.shape[2]) for row in members])[
        :, None
    ]
    return np.stack([levels[:, 1:] - output, output - levels[:, :-1]], axis=1).clip(0)


def _in_the_money(ledger: Ledger, strike: Floats) -> Floats:
    """$/MWh (hour, direction, offer): the mean of how far the price is beyond the strike."""
    _, bus = ledger.participants.sellers(ledger.day_ahead["offer_seller"].values)
    price = ledger.real_time["lmp_energy"].values[:, None, bus]
    return ledger.hourly(((price - strike[ledger.hour]) * _SIGN).clip(0))


def _pool(ledger: Ledger) -> Floats:
    market = ledger.day_ahead
    return pd.Index(market["buyer"].values).get_indexer(market["member_buyer"].values)


def _parts(ledger: Ledger) -> Floats:
    """(hour, member): the shares, made to add up to exactly one in each pool."""
    share, pool = ledger.day_ahead["member_share"].values, _pool(ledger)
    return share / np.array([np.bincount(pool, row) for row in share])[:, pool]
