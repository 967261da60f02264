"""A study's inputs as PyPSA networks and tables, for a market of one's own."""

from datetime import date, timedelta
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pypsa
import xarray as xr

from flexplugin.arrays import Floats
from flexplugin.errors import InputError
from flexplugin.grid.attributes import column
from flexplugin.grid.grid import Grid, means
from flexplugin.inputs.forecasts.pools import PoolLevels
from flexplugin.inputs.readers.conversion.frames import assign
from flexplugin.inputs.readers.pypsa_files import copy_network, quiet
from flexplugin.inputs.study.days import parse_days
from flexplugin.inputs.study.durations import HOUR, read_duration, write_duration
from flexplugin.inputs.study.study import Study
from flexplugin.inputs.timeline.timeline import Timeline
from flexplugin.outputs.export.inputs import resample_inputs, set_bounds, set_costs


class StudyDay:
    """One operating day of a study, ready for `fp.clear` or for PyPSA. Times are UTC.

    Units begin as the study's network says, with no warm-up. There are no forced outages or
    portfolios, and a load that shares a generator's name is called `Load NAME`.

    Attributes
    ----------
    date : datetime.date
        The local date.

    Examples
    --------
    >>> day = study.day("2018-03-26")
    >>> buyers = {"members": day.members, "shares": day.shares}
    >>> fp.clear(day.network, fp.FlexibilityOptions(day.levels, day.probabilities, **buyers))
    """

    date: date

    def __init__(self, study: Study, day: Any) -> None:
        days = parse_days([day])
        if not isinstance(days, list) or len(days) != 1:
            raise InputError(f'Give one date, like "2018-03-26", not {day!r}.')
        self.date, self._source = days[0], copy_network(study.network)
        self._timeline = Timeline(study)
        self._timeline.require(days)
        self._inputs = self._timeline.inputs(self.date, with_levels=False)
        self._step = study.settings.real_time.step

    def __repr__(self) -> str:
        hours = self._inputs.steps * self._step / HOUR
        return f"<Day {self.date}: {hours:g} hours from {self._inputs.grid.times[0]} UTC>"

    @cached_property
    def network(self) -> pypsa.Network:
        """The day's hours as a PyPSA network, at the day-ahead forecast."""
        return self.window(self._inputs.steps * self._step)

    def window(
        self, length: str | timedelta, step: str | timedelta = "1h", *, at: Any = None
    ) -> pypsa.Network:
        """Make a network of another length or step, or one as real time sees it.

        Parameters
        ----------
        length
            How long it is, such as `"36h"`. It ends no later than the day-ahead horizon.
        step
            The length of a snapshot. Both are multiples of the study's `real_time.step`.
        at : str or datetime
            The start of a step of the day, in UTC unless it has an offset. The network then begins
            with that time's actuals, and goes on with real time's forecast. By default it begins
            with the day, at the day-ahead forecast.

        Returns
        -------
        pypsa.Network
            Its units begin as in the study's network.
        """
        inputs, per_step = self._inputs, self._steps(step, "step")
        first = 0 if at is None else self._position(at)
        stop = min(first + self._steps(length, "length"), len(inputs.grid.times))
        seen = inputs.outlook.central[:stop] if at is None else inputs.outlook.update(first, stop)
        grid = inputs.with_forecast(inputs.grid.cut(first, stop), seen).coarsened(per_step)
        with quiet():
            network = copy_network(self._source)
            resample_inputs(network, grid.times, pd.Timedelta(per_step * self._step))
            _set_series(network, grid, inputs.outlook.generators, inputs.outlook.loads)
            _set_rules(network, grid)
            dated, offered = self._timeline.dated, self._timeline.offers.differ
            set_bounds(network, grid, dated.bounded)
            set_costs(network, grid, dated.repriced | offered)
        if renamed := self._renamed:  # PyPSA's own renaming fails for loads
            network.loads.index = network.loads.rename(index=renamed).index
            for values in network.loads_t.values():
                values.columns = values.rename(columns=renamed).columns
        return network

    @cached_property
    def levels(self) -> xr.DataArray:
        """MW of each buyer's net output, at the study's percentiles: (snapshot, level, name)."""
        pools = self._pools
        coords = {"snapshot": pools.times, "level": self._percentiles, "name": pools.pools}
        return xr.DataArray(pools.levels, coords, tuple(coords))

    @property
    def probabilities(self) -> Floats:
        """The probability of each level."""
        return self._pools.probabilities

    @property
    def members(self) -> dict[str, list[str]]:
        """Each buyer's generators and loads."""
        by_pool = self._names.groupby(self._pools.members["pool"], sort=False)
        return {pool: list(names) for pool, names in by_pool}

    @property
    def shares(self) -> pd.DataFrame:
        """Each member's part of its buyer's deviation from the forecast, by snapshot."""
        pools = self._pools
        return pd.DataFrame(pools.shares, pools.times.rename("snapshot"), list(self._names))

    @property
    def actual(self) -> pd.DataFrame:
        """MW of each buyer's net output as it turned out, by snapshot."""
        inputs, pools = self._inputs, self._pools
        outlook, rows = inputs.outlook, pools.members[["component", "name"]]
        hourly = means(outlook.actual[: inputs.steps], inputs.per_hour)[: len(pools.times)]
        net = {
            "Generator": pd.DataFrame(hourly @ outlook.generator_shares, None, outlook.generators),
            "Load": pd.DataFrame(-hourly @ outlook.load_shares, None, outlook.loads),
        }
        by_member = pd.concat(net, axis=1)[pd.MultiIndex.from_frame(rows)]
        by_pool = by_member.T.groupby(pools.members["pool"].to_numpy(), sort=False).sum().T
        return by_pool.set_axis(pools.times.rename("snapshot"))

    @cached_property
    def _pools(self) -> PoolLevels:
        pools = self._timeline.inputs(self.date, with_levels=True).levels
        if pools is None or not len(pools.pools):
            raise InputError(
                f"Day {self.date} has no levels. They need a whole hour of a series with a "
                "forecast or an error."
            )
        return pools.first(-(-self._inputs.steps // self._inputs.per_hour))

    @property
    def _percentiles(self) -> list[float]:
        return list(self._inputs.settings.flexibility.percentiles)

    @property
    def _renamed(self) -> dict[str, str]:
        """A product could not tell a load from a generator of the same name."""
        shared = self._source.loads.index.intersection(self._source.generators.index)
        return {name: f"Load {name}" for name in shared}

    @property
    def _names(self) -> pd.Series:
        members = self._pools.members
        names = members["name"]
        return names.mask(members["component"] == "Load", names.replace(self._renamed))

    def _steps(self, duration: str | timedelta, name: str) -> int:
        try:
            count, rest = divmod(read_duration(duration), self._step)
        except ValueError as error:
            raise InputError(f"{name}: {error}") from None
        if rest or not count:
            step = write_duration(self._step)
            raise InputError(f"{name} must be one or more of real_time.step, which is {step}.")
        return count

    def _position(self, at: Any) -> int:
        times = self._inputs.grid.times[: self._inputs.steps]
        time = pd.to_datetime(at, utc=True, errors="coerce")
        if pd.isna(time) or time.tz_convert(None) not in times:
            raise InputError(
                f"at: {at} does not begin a step of the day, {times[0]} to {times[-1]} UTC."
            )
        return times.get_loc(time.tz_convert(None))


def net_load(study: Study) -> pd.DataFrame:
    from flexplugin.inputs.forecasts.days import hourly_net_load  # scikit-learn is slow to import

    timeline = Timeline(study)
    table = hourly_net_load(timeline.forecasts, timeline.certain_net_load())
    return table.rename(columns={"mean": "forecast"}).rename_axis("time")


def _set_series(network: pypsa.Network, grid: Grid, generators: pd.Index, loads: pd.Index) -> None:
    def put(component: str, attribute: str, values: pd.DataFrame) -> None:
        assign(network, component, attribute, dict(values.items()))

    def table(values: Floats, names: pd.Index) -> pd.DataFrame:
        return pd.DataFrame(grid.full(values), network.snapshots, names)

    units = grid.generators
    put("Load", "p_set", table(grid.loads.p, grid.loads.names)[loads])
    # Per unit of no size, or of an unlimited one, could not say the MW.
    peak = table(units.p_max, units.names)[generators].max()
    size = network.generators.loc[generators, "p_nom"]
    size = size.where(np.isfinite(size) & (size > 0), peak)
    network.generators.loc[generators, "p_nom"] = size
    for attribute, mw in (("p_max_pu", units.p_max), ("p_min_pu", units.p_min)):
        put("Generator", attribute, (table(mw, units.names)[generators] / size).fillna(0))


def _set_rules(network: pypsa.Network, grid: Grid) -> None:
    """What the simulator assumes of units that follow the weather, and of slow starts."""
    table, units = network.generators, grid.generators
    for name, limit in (("ramp_limit_up", units.ramp_up), ("ramp_limit_down", units.ramp_down)):
        free = units.names[np.isinf(limit).all(axis=0)].intersection(table.index)
        assign(network, "Generator", name, dict.fromkeys(free, np.nan))
    for name in ("flexible", "start_time"):
        table[name] = column(table, "Generator", name)
    table.loc[units.names[units.uncertain], "flexible"] = False
    table.loc[table.index.intersection(units.names[np.isinf(units.start_time)]), "start_time"] = (
        np.inf
    )
