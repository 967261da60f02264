"""Ancillary services in a simulation."""

import numpy as np
import xarray as xr

from flexplugin.inputs.timeline.day import DayInputs
from flexplugin.model.market.market import MarketProduct
from flexplugin.products.ancillary.model import SERVICES, AncillaryServices
from flexplugin.products.built_in import BuiltIn
from flexplugin.products.ledger import Ledger
from flexplugin.products.product import COMMITMENT, DAY_AHEAD


class Ancillary(BuiltIn):
    """Dispatch may use the capacity that is held. The next commitment restores it."""

    name, stages = "ancillary", (DAY_AHEAD, COMMITMENT)

    def is_on(self, *, has_portfolios: bool) -> bool:
        return any(getattr(self.settings.ancillary, service) for service in SERVICES)

    def _models(self, stage: str, inputs: DayInputs) -> list[MarketProduct]:
        return [AncillaryServices(**self.settings.ancillary.model_dump())]

    def _metered(self, real_time: xr.Dataset, inputs: DayInputs) -> xr.Dataset:
        """Reserve is there to be used while units start. What counts as short is what stays so."""
        short, steps = real_time["ancillary_shortage"], inputs.per_hour
        least = np.minimum.reduceat(short.values, np.arange(0, len(short), steps))
        metered = short.copy(data=least.repeat(steps, axis=0)[: len(short)])
        return real_time.drop_vars("ancillary_price").assign(ancillary_shortage=metered)

    def settle(self, ledger: Ledger) -> None:
        """Loads pay for each hour by the energy that they took in it."""
        sold, price = (ledger.day_ahead[f"ancillary_{name}"].values for name in ("sold", "price"))
        cost = ledger.credit_sellers("ancillary", sold, price).sum(axis=1) * ledger.hours
        ledger.charge_loads("ancillary", cost, ledger.taken)
