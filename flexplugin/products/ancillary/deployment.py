"""Non-spinning reserve is bought for forecast error, so real time may use it for that."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from flexplugin.arrays import Floats
from flexplugin.grid.grid import Grid, means
from flexplugin.model.market.market import Market, Outcome, Reader
from flexplugin.model.market.variables import dataset
from flexplugin.products.ancillary.model import SERVICES, AncillaryServices

_NON_SPINNING = list(SERVICES).index("non_spinning")


@dataclass(frozen=True)
class Deployable:
    """The services, with non-spin's requirement lowered by the rise in net load since day ahead."""

    services: AncillaryServices
    non_spinning: float
    forecast: pd.Series  # MW of net load day ahead, at the real-time step
    step: float  # hours
    at_peaks: bool  # a longer step of the market has its highest net load, and not its mean

    def deployed(self, grid: Grid) -> Floats:
        """MW by time."""
        first = self.forecast.index.get_indexer(grid.times)
        steps = round(grid.step / self.step)
        forecast = self.forecast.to_numpy()[first[0] : first[-1] + steps]
        if self.at_peaks:
            expected = np.maximum.reduceat(forecast, first - first[0])
        else:
            expected = means(forecast[:, None], steps)[:, 0]
        return (grid.net_load() - expected).clip(0, self.non_spinning)

    def _prepare(self, given: Grid, grid: Grid) -> Grid:
        return grid

    def _add(self, market: Market) -> Reader:
        awards = self.services._add(market)
        deployed = np.zeros((len(market.grid.times), len(SERVICES)))

        def follow(grid: Grid) -> None:
            now = self.deployed(grid)
            market.program.move_rows(
                awards.rows[:, _NON_SPINNING], deployed[:, _NON_SPINNING] - now
            )
            deployed[:, _NON_SPINNING] = now

        def read(outcome: Outcome) -> xr.Dataset:
            coords = {"time": market.grid.times, "service": list(SERVICES)}
            return awards(outcome).assign(
                dataset(coords, ancillary_deployed=deployed.copy()).data_vars
            )

        if self.non_spinning:
            follow(market.given)
            market.revisions.append(follow)
        return read
