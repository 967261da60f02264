"""The members of a product's buyers: their net output by hour, and their part of the cash."""

import numpy as np
import pandas as pd

from flexplugin.arrays import Floats
from flexplugin.products.ledger import Ledger


def available(ledger: Ledger) -> tuple[Floats, Floats]:
    """What the generators could have given, and what the loads asked for."""
    real = ledger.real_time
    return ledger.hourly(real["available"].values), ledger.hourly(real["load_p"].values)


def by_member(ledger: Ledger, output: Floats, demand: Floats) -> Floats:
    """MW (hour, member) of net output, given that of all generators and the demand of all loads."""
    index = ledger.grid.members.get_indexer(ledger.day_ahead["member"].values)
    return np.hstack([output, -demand])[:, index]


def caused(ledger: Ledger) -> Floats:
    """MW (hour, direction, member): what could not be delivered, and what came unscheduled."""
    ahead, (possible, demand) = ledger.day_ahead, available(ledger)
    scheduled = by_member(ledger, ahead["p"].values, ahead["load_p"].values)
    metered = by_member(ledger, ledger.hourly(ledger.real_time["p"].values), demand)
    short = scheduled - by_member(ledger, possible, demand)
    return np.stack([short, metered - scheduled], axis=1).clip(0)


def pay_buyers(ledger: Ledger, item: str, rate: Floats) -> None:
    """Share $/h (hour, buyer) among each pool's members."""
    members, _ = ledger.participants.members(ledger.day_ahead["member"].values)
    ledger.credit_hourly(item, members, rate[:, pool_of(ledger)] * _parts(ledger))


def pay_by_imbalance(ledger: Ledger, item: str, rate: Floats) -> None:
    """Share $/h (hour, direction, buyer) among the members whose own imbalance went that way."""
    ahead, pool = ledger.day_ahead, pool_of(ledger)
    scheduled = by_member(ledger, ahead["p"].values, ahead["load_p"].values)
    short = scheduled - by_member(ledger, *available(ledger))
    own = np.stack([short, -short], axis=1).clip(0).round(6)
    total = np.array([[np.bincount(pool, way)[pool] for way in hour] for hour in own])
    part = np.where(total > 0, own / np.where(total > 0, total, 1), _parts(ledger)[:, None])
    members, _ = ledger.participants.members(ahead["member"].values)
    ledger.credit_hourly(item, members, (rate[:, :, pool] * part).sum(axis=1))


def pool_output(ledger: Ledger) -> Floats:
    """MW (hour, buyer) of net output that was available."""
    pool, buyers = pool_of(ledger), ledger.day_ahead.sizes["buyer"]
    return np.array(
        [np.bincount(pool, row, buyers) for row in by_member(ledger, *available(ledger))]
    )


def pool_of(ledger: Ledger) -> Floats:
    market = ledger.day_ahead
    return pd.Index(market["buyer"].values).get_indexer(market["member_buyer"].values)


def _parts(ledger: Ledger) -> Floats:
    """(hour, member): the shares, made to add up to exactly one in each pool."""
    share, pool = ledger.day_ahead["member_share"].values, pool_of(ledger)
    return share / np.array([np.bincount(pool, row) for row in share])[:, pool]
