"""All that one operating day needs, small enough to send to a worker."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import pandas as pd

from flexplugin.arrays import Bools, Floats, Ints
from flexplugin.grid.components import Curves
from flexplugin.grid.grid import Grid
from flexplugin.grid.outages import ForcedOutages
from flexplugin.inputs.der.seller import Seller, deliverable, dependable
from flexplugin.inputs.forecasts.outlook import Outlook
from flexplugin.inputs.forecasts.pools import PoolLevels
from flexplugin.inputs.study.settings import Settings
from flexplugin.inputs.timeline.outages import drawn_outages, known_at, unavailable
from flexplugin.inputs.timeline.trading import Beliefs, HubBids
from flexplugin.inputs.timeline.water import WaterValue


@dataclass(frozen=True)
class DayInputs:
    date: date
    settings: Settings
    grid: Grid  # at the real-time step, to the end of the day-ahead horizon; certain series only
    steps: int  # of those, the operating day's
    outlook: Outlook
    levels: PoolLevels | None
    water: WaterValue
    out: Bools | None = None  # (time, unit): on forced outage, from the step before the first
    reserve_error: pd.DataFrame | None = None  # for scarcity pricing
    portfolios: tuple[Seller, ...] = ()
    draw: int | None = None  # the number of the draw that it is
    deviation: Floats | float = 0.0  # MW by hour of the day-ahead error of net load, if needed
    warms_up: bool = False  # the day only provides a state, and its units begin as suits them
    costs: Curves | None = None  # the true ones, where the grid's curves are offers
    outage_rates: ForcedOutages | None = None  # where each draw has outages of its own
    mitigated: Bools | None = None  # (hour of the operating day, unit): it must offer at cost
    beliefs: Beliefs | None = None  # of virtual traders
    hub_bids: HubBids | None = None  # theirs, once they have bid

    @property
    def per_hour(self) -> int:
        return round(1 / self.grid.step)

    @property
    def fast_units(self) -> tuple[Bools, Bools]:
        """Those that real time may start, and those of them that it may also stop at will."""
        units, horizon = self.grid.generators, self.settings.real_time.commitment_horizon
        fast = units.committable & ~units.must_run & np.isfinite(units.start_time)
        brief = np.maximum(units.min_up, units.min_down) <= horizon / timedelta(hours=1)
        return fast, fast & brief

    @property
    def drawn(self) -> bool:
        """Whether its actuals do not follow on from those of the day before."""
        return self.draw is not None

    @property
    def foreseen(self) -> bool:
        return self.outlook.published is not None

    def with_foresight(self) -> "DayInputs":
        return replace(self, outlook=self.outlook.foreseen(), deviation=0.0)

    def with_draw(self, actual: Floats, number: int) -> "DayInputs":
        out = None if self.out is None else self.outages_of([number])[0]
        return replace(self, outlook=self.outlook.turning_out(actual, number), out=out, draw=number)

    def outages_of(self, draws: Sequence[int]) -> Bools:
        """(draw, time, unit): `out` in each of these draws."""
        if self.out is None:
            shape = len(draws), len(self.grid.times) + 1, len(self.grid.generators.names)
            return np.zeros(shape, bool)
        if self.outage_rates is None:
            return np.broadcast_to(self.out, (len(draws), *self.out.shape))
        hour = np.r_[0, 1 + np.arange(len(self.grid.times)) // self.per_hour]
        hourly = self.out[np.unique(hour, return_index=True)[1]]
        return drawn_outages(self.outage_rates, hourly, self.date, draws)[:, hour]

    def at_cost(self) -> "DayInputs":
        """With what output costs, in place of what is asked for it."""
        return replace(self, grid=replace(self.grid, curves=self.costs or self.grid.curves))

    def with_mitigation(self, mitigated: Bools) -> "DayInputs":
        grid, curves = self.grid, self.grid.curves
        if self.costs is not None and mitigated.any():
            held = np.zeros((len(grid.times), len(curves.unit)), dtype=bool)
            hour = np.arange(self.steps) // self.per_hour
            held[: self.steps] = mitigated[hour][:, curves.unit]
            slope = np.where(held, self.costs.slope, curves.slope)
            intercept = np.where(held, self.costs.intercept, curves.intercept)
            grid = replace(grid, curves=replace(curves, slope=slope, intercept=intercept))
        return replace(self, grid=grid, mitigated=mitigated)

    def dependable(self) -> Floats:
        """MW (hour, direction, portfolio) that portfolios may sell, over the operating day."""
        return dependable(self.portfolios, self._hours, self.settings.timezone)

    def deliverable(self) -> Floats:
        """Likewise, what they could deliver."""
        settings = self.settings
        return deliverable(
            self.portfolios, self._hours, settings.timezone, settings.seed, self.draw
        )

    def net_load(self, values: Floats, first: int = 0) -> Floats:
        """MW by step from `first`, given one view of the outlook's columns over those steps."""
        return self.with_forecast(self.grid.cut(first, first + len(values)), values).net_load()

    def with_outages(self, step: int) -> tuple["DayInputs", Bools]:
        """The inputs as known at a step, or at -1 before the day, and the outages in them."""
        if self.out is None:
            return self, np.zeros((len(self.grid.times), len(self.grid.generators.names)), bool)
        known = known_at(self.out, step + 1)[1:]
        return replace(self, grid=unavailable(self.grid, known)), known

    def with_forecast(self, grid: Grid, values: Floats) -> Grid:
        """Some steps of the grid, with one view of the outlook's columns over the same steps."""
        units, (generators, loads) = grid.generators, self._positions
        uncertain = units.uncertain[generators]
        available = (values @ self.outlook.generator_shares)[:, uncertain].clip(0)
        demand = grid.full(grid.loads.p).copy()
        demand[:, loads] = values @ self.outlook.load_shares
        return with_available(grid, generators[uncertain], available).with_load(demand)

    @property
    def _hours(self) -> Ints:
        return self.grid.times[: self.steps : self.per_hour].as_unit("ns").asi8

    @cached_property
    def _positions(self) -> tuple[Ints, Ints]:
        return (
            self.grid.generators.names.get_indexer(self.outlook.generators),
            self.grid.loads.names.get_indexer(self.outlook.loads),
        )


def with_available(grid: Grid, which: Ints, available: Floats) -> Grid:
    """Set some generators' available output. Unless committable, their minimum gives way to it."""
    units = grid.generators
    p_min, p_max = grid.full(units.p_min).copy(), grid.full(units.p_max).copy()
    yielding = np.where(units.committable[which], np.inf, available)
    p_min[:, which] = np.where(
        units.must_take[which], available, np.minimum(p_min[:, which], yielding)
    )
    p_max[:, which] = available
    return grid.with_generators(p_min=p_min, p_max=p_max)
