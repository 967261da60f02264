"""A study laid out in time: which days it has, and each one's inputs."""

import math
import warnings
from collections.abc import Callable
from dataclasses import replace
from datetime import date, timedelta
from functools import partial

import numpy as np
import pandas as pd

from flexplugin.arrays import Bools, Floats
from flexplugin.errors import FlexpluginWarning, InputError, listed
from flexplugin.grid.components import Portfolios
from flexplugin.grid.grid import Grid, means
from flexplugin.grid.merit_order import mean_energy_price
from flexplugin.grid.reduce import initial_state, reduce
from flexplugin.grid.state import State
from flexplugin.grid.table import ComponentTable
from flexplugin.inputs.der.seller import Seller
from flexplugin.inputs.forecasts.forecasts import Forecasts
from flexplugin.inputs.forecasts.outcomes import Draws
from flexplugin.inputs.forecasts.pools import PoolLevels
from flexplugin.inputs.forecasts.profile import Profile
from flexplugin.inputs.study.durations import HOUR
from flexplugin.inputs.study.labels import require_labels
from flexplugin.inputs.study.portfolios import with_portfolios
from flexplugin.inputs.study.security import secured
from flexplugin.inputs.study.settings import Settings
from flexplugin.inputs.study.study import Study
from flexplugin.inputs.timeline.calendar import DatedFleet, Offers
from flexplugin.inputs.timeline.day import DayInputs, with_available
from flexplugin.inputs.timeline.outages import known_at, read_outages
from flexplugin.inputs.timeline.pools import pools
from flexplugin.inputs.timeline.reserve_error import ReserveError
from flexplugin.inputs.timeline.trading import Beliefs
from flexplugin.inputs.timeline.water import water_value

DAY = timedelta(days=1)
_SAMPLED_DAYS = 24
Span = tuple[pd.Timestamp, pd.Timestamp]


class Timeline:
    def __init__(self, study: Study, settings: Settings | None = None) -> None:
        """`settings` are those of one case. Its forecasts and draws remain the study's."""
        self.settings = settings = settings or study.settings
        self._fitted_horizon = study.settings.day_ahead.horizon
        network, self._portfolios = (
            with_portfolios(study.network, study.portfolios),
            study.portfolios,
        )
        grid = secured(_marked(reduce(network), study.portfolios), **settings.security.model_dump())
        self.forecasts = Forecasts(
            _in_service(study.profiles, grid),
            seed=settings.seed,
            percentiles=settings.flexibility.percentiles,
            timezone=settings.timezone,
            improving=bool(settings.in_force.improving_forecasts),
            synthetic_intraday=settings.synthetic_intraday,
            generative=settings.draw_model == "generative",
            error_scale=settings.error_scale,
        )
        self.initial = _with_cyclic_energy(initial_state(network, grid), grid)
        self.grid = _for_simulation(
            grid, self.forecasts.members, settings.real_time.fast_start_time
        )
        self.span = self._span()
        table = ComponentTable(network, "Generator", grid.times)
        self.dated = DatedFleet(study._calendar, table)
        require_labels(settings.offers, network.c.generators.static["carrier"], "offers")
        self.offers = Offers(settings.offers, table.static["carrier"])
        stated = settings.day_ahead.water_value
        self._water = water_value(self.grid, self.initial, stated, self._mean_price)
        self._reserve_error, self._outages = ReserveError(settings.scarcity, self.forecasts), None
        if settings.forced_outages:
            has_series = grid.generators.names.isin(self._members("Generator"))
            self._outages = read_outages(network, grid, has_series, settings.seed)
        weightings = study.network.snapshot_weightings.to_numpy()
        if not (np.isclose(weightings, 1) | np.isclose(weightings, grid.step)).all():
            message = "The simulator does not use snapshot_weightings. Give the days weights."
            warnings.warn(message, FlexpluginWarning, stacklevel=2)

    def dates(self) -> list[date]:
        """The days that the data cover whole; if there is none, those that they touch."""
        if self.span is None:
            raise InputError("The network has no dated snapshots or series. Say which days to run.")
        first, last = (self._date(time) for time in (self.span[0], self.span[1] - timedelta(0, 1)))
        touched = [first + DAY * number for number in range((last - first).days + 1)]
        return [day for day in touched if self.is_whole(day)] or touched

    def covered(self, day: date) -> Span:
        """The part of an operating day that the data cover, in whole steps. It may be empty."""
        start, end = self._midnight(day), self._midnight(day + DAY)
        if self.span is not None:
            start = max(start, self._whole_steps(start, self.span[0], math.ceil))
            end = min(end, self._whole_steps(start, self.span[1], math.floor))
        return start, max(start, end)

    def is_whole(self, day: date) -> bool:
        return self.covered(day) == (self._midnight(day), self._midnight(day + DAY))

    def has_warm_up(self, day: date) -> bool:
        """Without dates in the data, there is no day before."""
        start, end = self.covered(day - DAY)
        return self.span is not None and end > start

    def require(self, days: list[date]) -> None:
        years = range(pd.Timestamp.min.year + 2, pd.Timestamp.max.year - 1)
        if remote := [day for day in days if day.year not in years]:
            raise InputError(f"Day {listed(remote)} is not in the years {years[0]} to {years[-1]}.")
        if outside := [day for day in days if len(set(self.covered(day))) == 1]:
            span = "{} to {} UTC".format(*self.span or ())
            raise InputError(f"Day {listed(outside)} is outside the data, which cover {span}.")
        for day in days:
            self.dated.require(*self.covered(day), day)
        if cut := [day for day in days if not self.is_whole(day)]:
            message = f"The data cover only part of day {listed(cut)}; only that part is run."
            warnings.warn(message, FlexpluginWarning, stacklevel=2)

    def inputs(self, day: date, *, with_levels: bool) -> DayInputs:
        step, (start, end), last = self.settings.real_time.step, self.covered(day), self._last(day)
        fitted_to = self._last(day, self._fitted_horizon)
        outlook = self.forecasts.outlook(start, last, step, fitted_to=fitted_to)
        true = self.sampled(outlook.times, step, (end - start) // step)
        grid = self.offers.applied(true)
        costs = None if grid is true else true.curves
        generators = grid.generators.names.get_indexer(outlook.generators)
        certain = ~grid.generators.uncertain[generators]
        if certain.any():
            available = (outlook.actual @ outlook.generator_shares)[:, certain]
            grid = with_available(grid, generators[certain], available)
        # Products are traded by the hour, and the data may end sooner than that.
        traded = with_levels and last - start >= HOUR
        levels = self._levels(start, end, last, fitted_to) if traded else None
        inputs = DayInputs(
            day, self.settings, grid, (end - start) // step, outlook, levels, self._water
        )
        inputs, times = replace(inputs, portfolios=tuple(self._portfolios)), outlook.times
        inputs = replace(inputs, deviation=self._deviation(start, last), costs=costs)
        if self.settings.draw_model == "generative":
            inputs = replace(inputs, outage_rates=self._outages)
        if self.settings.virtual_traders:
            known = self.draws(day), partial(self._levels, start, end, last, fitted_to)
            hours = math.ceil((end - start) / HOUR)
            inputs = replace(
                inputs, beliefs=Beliefs.of(grid, outlook, hours, *known, self._outages)
            )
        return replace(inputs, out=self._out(times), reserve_error=self._reserve_error.at(times))

    def hourly_actuals(self, day: date) -> Grid:
        """The whole hours of a day as they turned out. Unlike `inputs`, it fits no forecast."""
        start, end = self.covered(day)
        end = start + HOUR * ((end - start) // HOUR)
        outlook = self.forecasts.outlook(start, end, HOUR, perfect=True)
        grid = self.sampled(outlook.times, HOUR)
        load = grid.full(grid.loads.p).copy()
        load[:, grid.loads.names.get_indexer(outlook.loads)] = outlook.actual @ outlook.load_shares
        generators = grid.generators.names.get_indexer(outlook.generators)
        available = outlook.actual @ outlook.generator_shares
        return with_available(grid, generators, available).with_load(load)

    def known_outages(self, times: pd.DatetimeIndex) -> Bools | None:
        """(time, unit): the forced outages that have begun before the first of these times."""
        return None if (out := self._out(times)) is None else known_at(out, 0)[1:]

    def draws(self, day: date) -> Draws:
        """From a draw's number to other actuals for that day's outlook."""
        start, step = self.covered(day)[0], self.settings.real_time.step
        return self.forecasts.draws(
            start, self._last(day), step, self._last(day, self._fitted_horizon)
        )

    def sampled(self, times: pd.DatetimeIndex, step: timedelta, day: int | None = None) -> Grid:
        """The network's own series and the calendar. The first `day` steps price the starts."""
        return self.dated.applied(self._own_series(times, step), day)

    def _own_series(self, times: pd.DatetimeIndex, step: timedelta) -> Grid:
        """The network's own series, as means over each step."""
        if not self.grid.varies:
            return replace(self.grid, times=times, step=step / HOUR)
        length, offset = (
            pd.Timedelta(hours=self.grid.step).round("s"),
            times[0] - self.grid.times[0],
        )
        seconds = [round(span.total_seconds()) for span in (length, step, offset)]
        tick = math.gcd(*seconds)
        ticks = seconds[1] // tick
        rows = (seconds[2] + tick * np.arange(len(times) * ticks)) // seconds[0]
        return self.grid.resampled(times, step / HOUR, lambda series: means(series[rows], ticks))

    def certain_net_load(self) -> pd.Series | None:
        """What the network's own series add to the net load of the profiles."""
        grid = self.grid
        if not isinstance(grid.times, pd.DatetimeIndex) or (
            self.forecasts.span and not grid.varies
        ):
            return None
        loads = ~grid.loads.names.isin(self._members("Load"))
        units = grid.generators.variable & ~grid.generators.names.isin(self._members("Generator"))
        start, end = self.span or (grid.times[0], grid.times[-1])
        if end - start < HOUR:
            raise InputError(f"Characteristic days need whole days, not only {start} to {end} UTC.")
        hours = self._own_series(pd.date_range(start, end - HOUR, freq="h"), HOUR)
        demand = hours.full(hours.loads.p)[:, loads].sum(axis=1)
        supply = hours.full(hours.generators.p_max)[:, units].sum(axis=1)
        return pd.Series(demand - supply, hours.times)

    def _deviation(self, start: pd.Timestamp, last: pd.Timestamp) -> Floats:
        """MW by hour of the day-ahead error of net load, where a reliability margin needs it."""
        rules, hours = self.settings.in_force, math.ceil((last - start) / HOUR)
        whole = (last - start) // HOUR
        if not (rules.reliability_commitment and rules.reliability_margin > 50 and whole):
            return np.zeros(hours)
        deviation = self.forecasts.net_load(start, start + HOUR * whole)["deviation"].to_numpy()
        return np.pad(deviation, (0, hours - whole), "edge")

    def _mean_price(self) -> float:
        """In merit order, on some days that are spread over the data."""
        days = self.dates() if self.span else [date(2000, 1, 1)]
        days = days[:: math.ceil(len(days) / _SAMPLED_DAYS)]
        days = [day for day in days if self.covered(day)[1] - self.covered(day)[0] >= HOUR]
        prices = [mean_energy_price(self.hourly_actuals(day)) for day in days]
        return float(np.mean(prices or [0]))

    def _members(self, component: str) -> pd.Series:
        members = self.forecasts.members
        return members["name"][members["component"] == component]

    def _out(self, times: pd.DatetimeIndex) -> Bools | None:
        """A unit is out for a whole hour if it is out when that begins."""
        if self._outages is None:
            return None
        hours = (times[0] + HOUR * ((times - times[0]) // HOUR)).insert(0, times[0] - HOUR)
        return self._outages.at(hours.as_unit("ns").asi8)

    def _last(self, day: date, horizon: timedelta | None = None) -> pd.Timestamp:
        """The end of the day-ahead horizon, or of the data."""
        start, end = self.covered(day)
        last = max(end, start + (horizon or self.settings.day_ahead.horizon))
        if self.span is None:
            return last
        return min(last, self._whole_steps(start, self.span[1], math.floor))

    def _levels(
        self, start: pd.Timestamp, end: pd.Timestamp, last: pd.Timestamp, fitted_to: pd.Timestamp
    ) -> PoolLevels:
        """Fitted for the same window as the outlook, for the hours in which products trade."""
        whole_hours, fitted_to = (start + HOUR * ((t - start) // HOUR) for t in (last, fitted_to))
        buyers = pools(self.forecasts.members, self.grid, self.settings)
        levels = self.forecasts.levels(start, whole_hours, buyers, fitted_to)
        to_horizon = self.settings.in_force.products_to_horizon
        return levels if to_horizon else levels.first(math.ceil((end - start) / HOUR))

    def _span(self) -> Span | None:
        grid, span = self.grid, self.forecasts.span
        dated = isinstance(grid.times, pd.DatetimeIndex)
        if grid.varies and not dated:
            raise InputError("The network has time series, but its snapshots are not dates.")
        if not dated or (span is not None and not grid.varies):
            return span
        length = pd.Timedelta(hours=grid.step).round("s")
        uneven = (grid.times[1:] - grid.times[:-1]) != length
        if uneven.any():
            raise InputError(
                f"The network's snapshots must be evenly spaced, but {grid.times[:-1][uneven][0]} "
                f"is not followed by one {length} later."
            )
        own = grid.times[0], grid.times[-1] + length
        start, end = (max(own[0], span[0]), min(own[1], span[1])) if span else own
        if start >= end:
            raise InputError(f"The network's snapshots, {own[0]} to {own[1]}, miss the series.")
        return start, end

    def _whole_steps(
        self, origin: pd.Timestamp, time: pd.Timestamp, rounding: Callable[[float], int]
    ) -> pd.Timestamp:
        step = self.settings.real_time.step
        return origin + step * rounding((time - origin) / step)

    def _midnight(self, day: date) -> pd.Timestamp:
        zone = self.settings.timezone
        local = pd.Timestamp(day).tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
        return local.tz_convert(None)

    def _date(self, time: pd.Timestamp) -> date:
        return time.tz_localize("UTC").tz_convert(self.settings.timezone).date()


def _marked(grid: Grid, sellers: list[Seller]) -> Grid:
    """The grid with its last generators known as these portfolios, and closed to other products."""
    units = grid.generators
    unit = np.arange(len(units.names) - len(sellers), len(units.names))
    terms = (
        np.array([getattr(seller, name) for seller in sellers], dtype=float)
        for name in ("energy", "calls", "shortfall_price")
    )
    flexible = units.flexible.copy()
    flexible[unit] = False
    return replace(grid.with_generators(flexible=flexible), portfolios=Portfolios(unit, *terms))


def _in_service(profiles: list[Profile], grid: Grid) -> list[Profile]:
    """The profiles without their inactive components, which the grid leaves out."""
    names = {"Load": grid.loads.names, "Generator": grid.generators.names}
    cut = (_for_members(p, p.members.index.isin(names[p.component])) for p in profiles)
    return [profile for profile in cut if len(profile.members)]


def _for_members(profile: Profile, kept: Bools) -> Profile:
    if kept.all():
        return profile
    members, forecast, percentiles = profile.members[kept], profile.forecast, profile.percentiles
    columns = list(profile.actual.columns[profile.actual.columns.isin(members["column"])])
    return replace(
        profile,
        members=members,
        actual=profile.actual[columns],
        capacity=profile.capacity[columns],
        forecast=None if forecast is None else forecast[columns],
        percentiles=None if percentiles is None else percentiles.sel(column=columns),
    )


def _with_cyclic_energy(state: State, grid: Grid) -> State:
    """PyPSA gives cyclic storage no initial energy. It begins half full unless one is stated."""
    unstated = grid.storage.cyclic & (state.energy == 0)
    return replace(state, energy=np.where(unstated, grid.storage.energy_max / 2, state.energy))


def _for_simulation(grid: Grid, members: pd.DataFrame, fast_start_time: timedelta) -> Grid:
    units, generators = grid.generators, members[members["component"] == "Generator"]
    uncertain = units.names.isin(generators["name"][generators["uncertain"]])
    kinked = np.bincount(grid.curves.unit, minlength=len(units.names)) > 1
    if (wrong := uncertain & (units.committable | kinked)).any():
        raise InputError(
            f"Generator {listed(units.names[wrong])}: one with a forecast may not be committable, "
            "nor have a cost_curve with kinks."
        )
    # The weather keeps to no ramp limit.
    forced = units.must_take | (uncertain & (units.p_min > 0).any(axis=0))
    return grid.with_generators(
        uncertain=uncertain,
        variable=units.variable | (units.names.isin(generators["name"]) & ~units.committable),
        ramp_up=np.where(forced, np.inf, units.ramp_up),
        ramp_down=np.where(forced | uncertain, np.inf, units.ramp_down),
        notice=units.start_time,
        # No product may count on a start that real time would not make.
        start_time=np.where(units.start_time <= fast_start_time / HOUR, units.start_time, np.inf),
    )
