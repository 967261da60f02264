"""Turn a study's [[series]] entries into profiles."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import pandas as pd
import pypsa
from pydantic import ConfigDict, Field, field_validator, model_validator

from flexplugin.errors import InputError, listed
from flexplugin.inputs.forecasts.profile import Profile
from flexplugin.inputs.readers.conversion.frames import active
from flexplugin.inputs.readers.parse_options import ParseOptions
from flexplugin.inputs.readers.problems import Problems
from flexplugin.inputs.readers.profiles import Component, Fleet
from flexplugin.inputs.readers.request import Request
from flexplugin.inputs.readers.series import check_regular
from flexplugin.inputs.study import snapshots
from flexplugin.inputs.study.durations import Shift
from flexplugin.inputs.study.keys import checked
from flexplugin.inputs.study.tables import Reader, is_tables


class SeriesEntry(ParseOptions):
    model_config = ConfigDict(coerce_numbers_to_str=True)

    component: Component
    """The kind of component that the entry covers."""
    group: str | None = None
    """Columns are values of this attribute, such as `"zone"` or `"carrier"`, and not names. An
    attribute that the component lacks is taken from its bus. For loads, `"system"` shares one
    column among all."""
    columns: Annotated[list[str], Field(min_length=1)] | None = None
    """The only columns to read, or the labels of the only rows. With no table, the components or
    groups to cover. If unset, all."""
    actual: Any = None
    """MW as they turned out: a table, or several. In Python, also a DataFrame or a DataArray. If
    unset, the network's own series."""
    forecast: Any = None
    """The day-ahead forecast in MW: a table of one value for each time, or of percentiles."""
    intraday: Any = None
    """Later forecasts, with which real time looks ahead. It needs `forecast` or `error`."""
    error: Annotated[float, Field(ge=0, lt=1)] | None = None
    """In place of `forecast`, draw one with this RMSE of the total, as a share of capacity or of
    peak load."""
    interpolate: bool = False
    """Smooth the actuals between intervals, keeping each one's energy."""
    stamps: Literal["start", "end"] = "start"
    """Which end of its interval a time stamp labels, in a table that does not say."""
    shift: Shift = timedelta(0)
    """Moves every time stamp of the entry's tables: `"1h"` later, or `"-30min"` earlier."""

    @field_validator("component", mode="before")
    @classmethod
    def _any_case(cls, component: Any) -> Any:
        return component.strip().capitalize() if isinstance(component, str) else component

    @field_validator("columns", mode="before")
    @classmethod
    def _one_is_a_list(cls, columns: Any) -> Any:
        return [columns] if isinstance(columns, str) else columns

    @field_validator("actual", "forecast", "intraday")
    @classmethod
    def _is_a_table(cls, source: Any) -> Any:
        if source is not None and not is_tables(source):
            raise ValueError("must be a path, a DataFrame or a DataArray, or several of them.")
        return source

    @model_validator(mode="after")
    def _one_forecast(self) -> Self:
        if self.forecast is not None and self.error is not None:
            raise ValueError("has both forecast and error. Keep one: error draws a forecast.")
        if self.intraday is not None and self.forecast is None and self.error is None:
            raise ValueError("has intraday, but no day-ahead forecast. Add forecast or error.")
        tables = (self.actual, self.forecast, self.intraday)
        if (self.shift or self.stamps == "end") and all(table is None for table in tables):
            raise ValueError("has no table for stamps or shift to move. Move the snapshots.")
        return self


@dataclass(frozen=True)
class _Tables:
    """An entry with its tables read."""

    key: str
    entry: SeriesEntry
    fleet: Fleet
    actual: pd.DataFrame | None
    forecast: pd.DataFrame | None
    intraday: pd.DataFrame | None


def parse_entries(series: object, problems: Problems) -> dict[str, SeriesEntry]:
    """The sound entries, by the name that messages give them."""
    entries = [series] if isinstance(series, Mapping) else series
    if not isinstance(entries, list | tuple) or not all(isinstance(e, Mapping) for e in entries):
        problems.errors.append(
            "series must be a list of tables: [[series]] in a file, dicts in Python."
        )
        return {}
    keyed = {f"series[{number}]": entry for number, entry in enumerate(entries, 1)}
    parsed = {key: problems.attempt(checked, SeriesEntry, dict(e), key) for key, e in keyed.items()}
    return {key: entry for key, entry in parsed.items() if entry is not None}


def add_profiles(
    network: pypsa.Network,
    profiles: Sequence[Profile],
    entries: Mapping[str, SeriesEntry],
    folder: Path,
    timezone: str,
    dated: bool,
    problems: Problems,
) -> list[Profile]:
    """The system's profiles, and those of the sound entries. Dates the network if it needs it."""
    tried = [
        problems.attempt(_read, key, entry, network, folder, timezone, problems)
        for key, entry in entries.items()
    ]
    read = [item for item in tried if item is not None]
    tables = [table for item in read for table in (item.actual, item.forecast) if table is not None]
    times = [table.index for table in (*tables, *(profile.actual for profile in profiles))]
    if not dated and snapshots.has_series(network):
        note = (
            None if problems.errors else problems.attempt(snapshots.date_snapshots, network, times)
        )
        problems.notes += [note] if note else []
        read = read if note else [item for item in read if item.actual is not None]
    profiles = list(profiles)
    for item in read:
        if profile := problems.attempt(_profile, item, times):
            problems.errors += _covered_twice(item.key, profile, profiles)
            name = _unused(profile.name, (other.name for other in profiles))
            profiles.append(replace(profile, name=name))
    if not problems.errors:
        problems.notes += _uncovered(network, profiles)
    return profiles


def _read(
    key: str,
    entry: SeriesEntry,
    network: pypsa.Network,
    folder: Path,
    timezone: str,
    problems: Problems,
) -> _Tables | None:
    fleet = Fleet(network, entry.component, entry.group, problems.notes)
    assumed = "timezone" not in entry.model_fields_set
    spelling = entry.model_copy(update={"timezone": timezone}) if assumed else entry
    request = Request(spelling, key, entry.columns, fleet.labels().unique(), assumed, problems)
    request = replace(request, stamps=entry.stamps, shift=entry.shift)
    reader, before = Reader(fleet, request, folder, timezone), len(problems.errors)
    actual = None if entry.actual is None else reader.read("actual", entry.actual)
    only = actual.columns[0] if actual is not None and actual.shape[1] == 1 else None
    if actual is None and entry.actual is not None and not fleet.is_whole:
        # The largest will do, to find the other tables' faults.
        only = fleet.sizes().groupby(fleet.labels()).sum().nlargest(1).index.max()
    forecast = None if entry.forecast is None else reader.read("forecast", entry.forecast, only)
    intraday = None if entry.intraday is None else reader.read("intraday", entry.intraday, only)
    sound = len(problems.errors) == before
    return _Tables(key, entry, fleet, actual, forecast, intraday) if sound else None


def _profile(item: _Tables, times: Sequence[pd.DatetimeIndex]) -> Profile:
    entry, fleet, actual = item.entry, item.fleet, item.actual
    if actual is None:
        actual = _own_series(item, times)
        if item.forecast is None and item.intraday is None:
            fleet = replace(fleet, group=None)  # each component can keep its own shape
        else:
            actual = (
                actual.T.groupby(fleet.labels()[actual.columns]).sum().T.rename_axis(columns=None)
            )
    profile = fleet.profile(
        item.key, actual, item.forecast, entry.error, entry.interpolate, item.intraday
    )
    profile = replace(profile, name=_name(fleet, profile))
    if fleet.group and fleet.component == "Generator" and len(profile.members) > actual.shape[1]:
        fleet.notes.append(
            f"The {len(profile.members)} generators of '{profile.name}' have no series of their "
            f"own: they share their {fleet.group}'s total by capacity."
        )
    if entry.error:
        base = "capacity" if entry.component == "Generator" else "its peak"
        fleet.notes.append(
            f"The forecast of '{profile.name}' is drawn, not measured: its RMSE is "
            f"{100 * entry.error:g} % of {base}."
        )
    return profile


def _own_series(item: _Tables, times: Sequence[pd.DatetimeIndex]) -> pd.DataFrame:
    """MW of each component that an entry without actuals covers."""
    fleet, network = item.fleet, item.fleet.network
    names = _own_names(item)
    attribute = "p_set" if fleet.component == "Load" else "p_max_pu"
    values = network.get_switchable_as_dense(fleet.component, attribute)[names].astype(float)
    if fleet.component == "Generator":
        values = values * fleet.table.loc[names, "p_nom"]
    if not snapshots.is_dated(network) or len(values) == 1:
        if not times:
            raise InputError(f"{item.key} has no times. Give it an actual, or date the snapshots.")
        hours = snapshots.hours_of(times[0] if item.forecast is None else item.forecast.index)
        values = values.iloc[[0] * len(hours)].set_axis(hours)
    check_regular(values.index, "The network's snapshots")
    if (blank := values.isna().any()).any():
        raise InputError(f"{fleet.component} {listed(names[blank])}: {attribute} has blanks.")
    return values.set_axis(values.index.as_unit("ns")).rename_axis(index="time", columns=None)


def _own_names(item: _Tables) -> pd.Index:
    fleet, labels = item.fleet, item.fleet.labels()
    for table in (item.forecast, item.intraday):
        if table is not None:
            return labels.index[labels.isin(table.columns.unique(-1))]
    if item.entry.columns:
        chosen = fleet.resolve(pd.Index(item.entry.columns), f"{item.key}.columns")
        return labels.index[labels.isin(list(chosen.values()))]
    names = labels.index
    if fleet.component == "Generator":
        names = names[names.isin(fleet.varying.columns) & ~fleet.table.loc[names, "committable"]]
    if names.empty:
        raise InputError(
            f"{item.key} has no actual, and no {fleet.component} of the network has a series of "
            "its own. Give it an actual."
        )
    return names


def _name(fleet: Fleet, profile: Profile) -> str:
    """A name that no file name or order of entries changes, since draws are seeded by it."""
    if fleet.component == "Load":
        return "load"
    carriers = fleet.table.loc[profile.members.index, "carrier"].unique()
    return carriers[0] if len(carriers) == 1 and carriers[0] else "generation"


def _unused(name: str, taken: Iterable[str]) -> str:
    taken = set(taken)
    numbered = (f"{name} {number}" for number in range(2, len(taken) + 3))
    return next(candidate for candidate in (name, *numbered) if candidate not in taken)


def _covered_twice(key: str, profile: Profile, others: Iterable[Profile]) -> Iterator[str]:
    for other in others:
        twice = profile.members.index.intersection(other.members.index)
        if other.component == profile.component and not twice.empty:
            yield (
                f"{key}: {profile.component} {listed(twice)} is already covered by the series "
                f"'{other.name}'. Keep it in only one, with `columns` if need be."
            )


def _uncovered(network: pypsa.Network, profiles: Sequence[Profile]) -> list[str]:
    """Notes on what stays constant though it would be expected to vary."""
    loads, generators = active(network, "Load"), active(network, "Generator")
    expected: dict[Component, pd.Index] = {
        "Load": loads.index[loads["p_set"] != 0],
        "Generator": generators.index[generators["carrier"].isin(["wind", "solar"])],
    }
    notes = []
    for component, names in expected.items():
        covered = [n for p in profiles if p.component == component for n in p.members.index]
        constant = names.difference([*covered, *Fleet(network, component).varying.columns])
        if not constant.empty:
            notes.append(f"{component} {listed(constant, 3)} has no series, and stays constant.")
    return notes
