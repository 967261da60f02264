"""Two settlements of operating reserve."""

import numpy as np
import xarray as xr

from flexplugin.arrays import Floats
from flexplugin.products.ledger import Ledger

_HELD_AS = (["regulation_up", "responsive"], ["non_spinning"])  # by speed


def settle_operating_reserve(ledger: Ledger) -> None:
    """What is held beyond the day-ahead position earns the real-time price. Loads pay it all."""
    real, (position, price) = ledger.real_time, _position(ledger.day_ahead, ledger.real_time)
    beyond = real["operating_reserve"].values - position[ledger.hour]
    paid = ledger.hourly((beyond * real["operating_reserve_price"].values[..., None]).sum(axis=1))
    paid += (position * price[..., None]).sum(axis=1)
    sellers, _ = ledger.participants.sellers(real["seller"].values)
    ledger.credit_hourly("operating_reserve", sellers, paid)
    ledger.charge_loads("operating_reserve", paid.sum(axis=1) * ledger.hours, ledger.taken)


def _position(ahead: xr.Dataset, real: xr.Dataset) -> tuple[Floats, Floats]:
    """MW (hour, speed, seller) and their price. With an adder, they are the ancillary services."""
    if "operating_reserve" in ahead:
        return ahead["operating_reserve"].values, ahead["operating_reserve_price"].values
    position = np.zeros((ahead.sizes["time"], len(_HELD_AS), real.sizes["seller"]))
    if "ancillary_sold" in ahead:
        sold = (ahead["ancillary_sold"].sel(service=names).values for names in _HELD_AS)
        position = np.stack([mw.sum(axis=1) for mw in sold], axis=1)
    return position, np.zeros(position.shape[:2])
