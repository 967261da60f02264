"""Premiums day ahead and payoffs in real time. Buyers and sellers pay each other in full."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from flexplugin.arrays import Floats
from flexplugin.inputs.study.settings import Settings
from flexplugin.products.ledger import Ledger, shares
from flexplugin.products.parts.delivery_rent import extremes, settle_delivery
from flexplugin.products.parts.imbalance import pay_buyers, pay_by_imbalance, pool_output

_SIGN = np.array([1.0, -1.0])[:, None]  # by direction


def settle_options(ledger: Ledger, settings: Settings) -> None:
    """Arrays are (hour, direction, tier), then by offer or by buyer."""
    market = ledger.day_ahead
    sold, bought = market["offer_sold"].values, market["option_bought"].values.clip(0)
    # What the solver leaves in a tier that nobody bought is rounding, and has no one to pay it.
    sold = sold * (bought.sum(axis=3, keepdims=True) > 0)
    strike = np.nan_to_num(market["offer_strike"].values)
    expected = strike_weights(market)[..., None] * strike[:, :, None]
    premium = sold * (market["option_price"].values[..., None] - expected)
    pay_buyers(
        ledger, "option_premium", -_transfer(ledger, "option_premium", premium, bought).sum(axis=1)
    )

    by_levels = settings.flexibility.exercise == "levels"
    usable = np.minimum(
        bought, beyond_triggers(ledger) if by_levels else _uncovered(ledger, bought)
    )
    exercised = usable.sum(axis=3) / np.maximum(bought.sum(axis=3), 1e-300)
    payoff = sold * exercised[..., None] * _in_the_money(ledger, strike)[:, :, None]
    by_buyer = -_transfer(ledger, "option_payoff", -payoff, usable)
    if settings.in_force.payoff_by_imbalance:
        pay_by_imbalance(ledger, "option_payoff", by_buyer)
    else:
        pay_buyers(ledger, "option_payoff", by_buyer.sum(axis=1))
    settle_delivery(ledger, option_deployments(market), by_operator=False)


def option_cash(ledger: Ledger) -> Floats:
    """$ by participant, of all that it pays or gets because options are traded."""
    shared = ["delivery", "der_shortfall"] if "option_sold" in ledger.day_ahead else []
    financial = [item for item in ("financial_premium", "financial_payoff") if item in ledger.items]
    return ledger.received("option_premium", "option_payoff", *shared, *financial)


def strike_weights(market: xr.Dataset) -> Floats:
    """(hour, direction, tier): the part of the strike that a price includes, negative downward."""
    up = market["probability"].values.cumsum(axis=1)[:, :-1]
    return np.stack([up, 1 - up], axis=1) * _SIGN


def option_deployments(market: xr.Dataset) -> Iterator[tuple[Floats, ...]]:
    sold = market["option_sold"].values
    yield from extremes(market, "option", sold.sum(axis=2))
    for inner in range(market.sizes.get("inner_level", 0)):
        called = sold[:, 0, inner + 1 :].sum(axis=1) - sold[:, 1, : inner + 1].sum(axis=1)
        price, imbalance, sent = (
            market[f"inner_{name}"].values[:, inner] for name in ("congestion", "imbalance", "link")
        )
        yield price, called, imbalance, sent


def _transfer(ledger: Ledger, item: str, to_sellers: Floats, weight: Floats) -> Floats:
    """Pay each tier's sellers. Returns what buyers owe by `weight`: (hour, direction, buyer)."""
    market, participants = ledger.day_ahead, ledger.participants
    sellers, _ = participants.sellers(market["offer_seller"].values)
    ledger.credit_hourly(item, sellers, to_sellers.sum(axis=(1, 2)))
    return (to_sellers.sum(axis=3, keepdims=True) * shares(weight)).sum(axis=2)


def beyond_triggers(ledger: Ledger) -> Floats:
    """MW by which a buyer's output is below a tier's top, or above its bottom.

    Levels are of an hour's mean, so it is the mean that is held against them.
    """
    levels = ledger.day_ahead["levels"].values
    output = pool_output(ledger)[:, None]
    return np.stack([levels[:, 1:] - output, output - levels[:, :-1]], axis=1).clip(0)


def _uncovered(ledger: Ledger, bought: Floats) -> Floats:
    """MW of a buyer's imbalance against its schedule that likelier tiers leave to each tier."""
    schedule, output = ledger.day_ahead["buyer_schedule"].values, pool_output(ledger)
    surplus = output - schedule - ledger.day_ahead["buyer_curtailed"].values
    likelier = np.stack(
        [bought[:, 0, ::-1].cumsum(axis=1)[:, ::-1], bought[:, 1].cumsum(axis=1)], 1
    )
    return (np.stack([schedule - output, surplus], axis=1)[:, :, None] - likelier + bought).clip(0)


def _in_the_money(ledger: Ledger, strike: Floats) -> Floats:
    """$/MWh (hour, direction, offer): the mean of how far the price is beyond the strike."""
    _, bus = ledger.participants.sellers(ledger.day_ahead["offer_seller"].values)
    price = ledger.real_time["lmp_energy"].values[:, None, bus]
    return ledger.hourly(((price - strike[ledger.hour]) * _SIGN).clip(0))
