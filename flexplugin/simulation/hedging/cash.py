"""Check a study's hedges, and settle them on one day's prices."""

import warnings
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from flexplugin.arrays import Floats
from flexplugin.errors import FlexpluginWarning, InputError, listed
from flexplugin.grid.grid import Grid
from flexplugin.inputs.study.settings import Settings
from flexplugin.simulation.hedging.feasibility import violation
from flexplugin.simulation.hedging.names import require_known
from flexplugin.simulation.hedging.rights import MARKETS, locate

OPERATOR = "operator"

Payments = Iterator[tuple[str, str, float]]  # payer, payee, $


def require_valid(settings: Settings, grid: Grid, participants: pd.Index) -> None:
    """Refuse hedges that cannot be settled, and warn of rights that the rent may not fund."""
    _require_parties(settings, participants)
    zones = grid.zone[grid.zone != ""].unique()
    require_known(settings.contracts, "contracts", "bus", grid.buses, "a bus of the network")
    require_known(settings.contracts, "contracts", "zone", zones, "the zone of any bus")
    if fault := violation(locate(settings.rights, grid), grid):
        message = f"{fault} They are paid in full, which may cost more than the congestion rent."
        warnings.warn(message, FlexpluginWarning, stacklevel=2)


def hedge_cash(
    settings: Settings, grid: Grid, day_ahead: xr.Dataset, real_time: xr.Dataset
) -> pd.DataFrame:
    """$ that each party receives over the day, from `contracts` and from `congestion_rights`."""
    prices = _Prices(grid.step, day_ahead, real_time)
    items = {
        "contracts": _net(_contract_payments(settings, grid, prices)),
        "congestion_rights": _net(_right_payments(settings, grid, prices)),
    }
    named = [name for received in items.values() for name in received]
    parties = list(dict.fromkeys([*named, *settings.traders, OPERATOR]))
    columns = {item: [received[name] for name in parties] for item, received in items.items()}
    return pd.DataFrame(columns, pd.Index(parties, dtype=object, name="participant"))


def _require_parties(settings: Settings, participants: pd.Index) -> None:
    if taken := [name for name in settings.traders if name in participants]:
        raise InputError(
            f"traders: {listed(taken)} is a participant already. List only new parties there."
        )
    parties = pd.Index([*participants.drop(OPERATOR, errors="ignore"), *settings.traders])
    mend = " List a party that owns no component under traders."
    for table, key in (("contracts", "buyer"), ("contracts", "seller"), ("rights", "holder")):
        kind = "a participant that can hedge"
        require_known(getattr(settings, table), table, key, parties, kind, mend)


class _Prices:
    """Both markets' prices at the real-time step, so that a part of an hour counts as a part."""

    def __init__(self, step: float, day_ahead: xr.Dataset, real_time: xr.Dataset) -> None:
        self.times = pd.DatetimeIndex(real_time["time"].values, tz="UTC")
        steps = np.arange(len(self.times))
        hours = steps // round(1 / step)
        self._markets = {"day_ahead": (day_ahead, hours), "real_time": (real_time, steps)}

    def at(self, market: str, **place: str | pd.Index) -> Floats:
        """$/MWh by time, at a `zone`, a `bus` or several."""
        data, rows = self._markets[market]
        price = data["zonal_price" if "zone" in place else "lmp"].transpose("time", ...)
        return price.sel(place).to_numpy()[rows].astype(float)


def _contract_payments(settings: Settings, grid: Grid, prices: _Prices) -> Payments:
    local_hour = prices.times.tz_convert(settings.timezone).hour
    for contract in settings.contracts:
        price = prices.at(
            contract.market, **contract.model_dump(include={"bus", "zone"}, exclude_none=True)
        )
        difference = (contract.price - price)[local_hour.isin(contract.hours or range(24))]
        yield contract.buyer, contract.seller, contract.mw * difference.sum() * grid.step


def _right_payments(settings: Settings, grid: Grid, prices: _Prices) -> Payments:
    rights = locate(settings.rights, grid)
    owed = -rights.price * rights.mw * len(prices.times)
    for market in MARKETS:
        if (which := rights.settle_in(market)).any():
            owed[which] += rights[which].payout(prices.at(market, bus=grid.buses)).sum(axis=0)
    for right, amount in zip(settings.rights, owed * grid.step, strict=True):
        yield OPERATOR, right.holder, amount


def _net(payments: Payments) -> defaultdict[str, float]:
    received: defaultdict[str, float] = defaultdict(float)
    for payer, payee, amount in payments:
        received[payer] -= amount
        received[payee] += amount
    return received
