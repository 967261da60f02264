"""The net output of the members of a product's buyers, hour by hour."""

import numpy as np

from flexplugin.arrays import Floats
from flexplugin.simulation.settlement.ledger import Ledger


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
