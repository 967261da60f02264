"""Ancillary services in a simulation."""

import numpy as np
import pandas as pd
import xarray as xr

from flexplugin.arrays import Floats
from flexplugin.grid.grid import Grid
from flexplugin.inputs.study.settings import Settings
from flexplugin.inputs.timeline.day import DayInputs
from flexplugin.model.market.market import MarketProduct
from flexplugin.products.ancillary.deployment import Deployable
from flexplugin.products.ancillary.model import SERVICES, AncillaryServices
from flexplugin.products.built_in import BuiltIn
from flexplugin.products.ledger import Ledger
from flexplugin.products.product import COMMITMENT, DAY_AHEAD, STAGES


class Ancillary(BuiltIn):
    """Dispatch either holds them too, or may use their capacity until the next commitment."""

    name = "ancillary"

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._keys, self._dispatched = settings.ancillary, settings.in_force.reserves_in_dispatch
        self.stages = STAGES if self._dispatched else (DAY_AHEAD, COMMITMENT)

    def is_on(self, *, has_portfolios: bool) -> bool:
        return any(getattr(self._keys, service) for service in SERVICES)

    def settle(self, ledger: Ledger) -> None:
        """Loads pay for each hour by the energy that they took in it."""
        sold, price = (ledger.day_ahead[f"ancillary_{name}"].values for name in ("sold", "price"))
        cost = ledger.credit_sellers("ancillary", sold, price).sum(axis=1) * ledger.hours
        ledger.charge_loads("ancillary", cost, ledger.taken)
        if self._dispatched:
            change = ledger.real_time["ancillary_sold"] - sold[ledger.hour]
            ledger.pay("ancillary", (change * ledger.real_time["ancillary_price"]).sum("service"))

    def _models(self, stage: str, inputs: DayInputs) -> list[MarketProduct]:
        ahead = stage == DAY_AHEAD
        # A market with foresight knows what real time will deploy, and does not buy that.
        if self._dispatched and (inputs.foreseen or not ahead):
            return [self._deployable(inputs, at_peaks=not ahead)]
        return [self._services()]

    def _upward(self, inputs: DayInputs, grid: Grid) -> Floats | float:
        upward = [name for name, service in SERVICES.items() if service.direction == "up"]
        deployed = self._deployable(inputs).deployed(grid) if self._dispatched else 0
        return sum(getattr(self._keys, name) for name in upward) - deployed

    def _metered(self, real_time: xr.Dataset, inputs: DayInputs) -> xr.Dataset:
        """Where dispatch may use the reserve, what counts as short is what stays so for an hour."""
        if self._dispatched:
            return real_time
        short, steps = real_time["ancillary_shortage"], inputs.per_hour
        least = np.minimum.reduceat(short.values, np.arange(0, len(short), steps))
        metered = short.copy(data=least.repeat(steps, axis=0)[: len(short)])
        return real_time.drop_vars("ancillary_price").assign(ancillary_shortage=metered)

    def _services(self) -> AncillaryServices:
        return AncillaryServices(**self._keys.model_dump())

    def _deployable(self, inputs: DayInputs, *, at_peaks: bool = True) -> Deployable:
        forecast = pd.Series(inputs.net_load(inputs.outlook.day_ahead), inputs.grid.times)
        most, step = self._keys.non_spinning, inputs.grid.step
        return Deployable(self._services(), most, forecast, step, at_peaks)
