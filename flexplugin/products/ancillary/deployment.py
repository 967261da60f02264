"""Non-spinning reserve is bought for forecast error, so real time may use it for that."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from flexplugin.arrays import Floats
from flexplugin.grid.grid import Grid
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

    def deployed(self, grid: Grid) -> Floats:
        """MW by time. A longer step has its highest net load, and so its highest forecast."""
        first = self.forecast.index.get_indexer(grid.times)
        steps = round(grid.step / self.step)
        expected = np.maximum.reduceat(self.forecast.to_numpy()[: first[-1] + steps], first)
        return (grid.net_load() - expected).clip(0, self.non_spinning)

    def _prepare(self, given: Grid, grid: Grid) -> Grid:
        return grid

    def _add(self, market: Market) -> Reader:
        awards, deployed = (
            self.services._add(market),
            np.zeros((len(market.grid.times), len(SERVICES))),
        )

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
