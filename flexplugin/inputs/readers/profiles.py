"""Tie the columns of a series to a network's loads or generators."""

import re
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd
import pypsa
import xarray as xr

from flexplugin.errors import InputError, listed
from flexplugin.grid.attributes import column
from flexplugin.inputs.forecasts.profile import Profile
from flexplugin.inputs.readers.names import match, suggestion
from flexplugin.inputs.readers.problems import Doubt, first_few, refuse

Component = Literal["Load", "Generator"]

_ROUNDING = 0.05  # MW
_FAR_ABOVE_CAPACITY = 2  # no fleet is this far off its rating: the unit of measure is wrong
_LARGE = 10  # MW; a component this large does not stay within 1 MW
_TOTAL = re.compile("total|sum|system", re.IGNORECASE)
_SUM_TOLERANCE = 5e-4  # operators round each column
WHOLE_SYSTEM = "system"  # the group of all loads


@dataclass(frozen=True)
class Fleet:
    """A network's loads or generators, each under the column header that stands for it."""

    network: pypsa.Network
    component: Component
    group: str | None = None
    notes: list[str] = field(default_factory=list)  # grows with what is assumed

    @property
    def table(self) -> pd.DataFrame:
        return (
            self.network.c.loads.static
            if self.component == "Load"
            else self.network.c.generators.static
        )

    @property
    def varying(self) -> pd.DataFrame:
        """The network's own series: MW of loads, per unit of generators."""
        network = self.network
        return (
            network.c.loads.dynamic.p_set
            if self.component == "Load"
            else network.c.generators.dynamic.p_max_pu
        )

    @property
    def is_whole(self) -> bool:
        """Whether one column, whatever its header, stands for all the loads."""
        return self.component == "Load" and self.group == WHOLE_SYSTEM not in self.table

    def labels(self) -> pd.Series:
        """The header that stands for each component."""
        table = self.table
        if self.group is None:
            return table.index.to_series()
        if self.is_whole:
            labels = pd.Series(WHOLE_SYSTEM, table.index)
        elif self.group in table:
            labels = table[self.group]
        elif self.group == "zone":
            labels = table["bus"].map(column(self.network.c.buses.static, "Bus", "zone"))
        elif self.group in self.network.c.buses.static:
            labels = table["bus"].map(self.network.c.buses.static[self.group])
        else:
            hint = suggestion(
                self.group, [*table.columns, *self.network.c.buses.static.columns, "zone"]
            )
            raise InputError(f"group: no {self.component} or Bus has a '{self.group}'.{hint}")
        # A column of whole numbers turns to floats once it has a blank.
        labels = labels[table["active"].astype(bool)].dropna()
        return labels.map(lambda label: str(label).removesuffix(".0")).astype(object)

    def sizes(self) -> pd.Series:
        if self.component == "Generator":
            return self.table["p_nom"]
        return self.varying.mean().combine_first(self.table["p_set"]).loc[self.table.index]

    def resolve(self, headers: pd.Index, name: str) -> dict[str, str]:
        """The label that each header stands for."""
        found, faults = self._matched(headers, name)
        refuse(faults)
        return found

    def _matched(self, headers: pd.Index, name: str) -> tuple[dict[str, str], list[str]]:
        if self.is_whole:
            if len(headers) > 1:
                return {}, [f"{name} has {listed(headers)}. Choose the total with `columns`."]
            return dict.fromkeys(headers, WHOLE_SYSTEM), []
        known = [label for label in self.labels().unique() if label]
        found = match(headers, known)

        def message(header: str) -> str:
            if not header:
                return (
                    f"{name} has a column with no name. Give it a header, or name the file's "
                    f'only column like {{ "{next(iter(known), "wind")}" = "{name}" }}.'
                )
            kind = f"the {self.group} of any" if self.group else "the name of any"
            hint = suggestion(header, known) or f" The network has {listed(known) or 'none'}."
            return (
                f"{name}: column '{header}' is not {kind} {self.component}.{hint} "
                "To leave columns out, list the others in `columns`."
            )

        unknown = [header for header in headers if header not in found]
        faults = first_few(map(message, unknown), len(unknown), name, "unknown columns")
        if len(set(found.values())) < len(found):
            twice = pd.Series(found).loc[lambda labels: labels.duplicated(keep=False)]
            return {}, [*faults, f"{name}: columns {listed(twice.index)} are the same. Remove one."]
        return found, faults

    def members(self, columns: pd.Index) -> pd.DataFrame:
        """Each component's column, and its share of that column."""
        labels = self.labels().loc[lambda labels: labels.isin(columns)]
        sizes = self.sizes()[labels.index]
        totals = sizes.groupby(labels).transform("sum")
        alone = ~labels.duplicated(keep=False)
        if (unshared := ~alone & ~((totals != 0) & np.isfinite(totals))).any():
            size = "p_set" if self.component == "Load" else "p_nom"
            raise InputError(
                f"{self.group} {listed(labels[unshared].unique())} cannot be shared out by size. "
                f"Give each {self.component} in it a {size}."
            )
        members = pd.DataFrame({"column": labels, "share": (sizes / totals).mask(alone, 1.0)})
        return members.rename_axis("name")

    def capacity(self, members: pd.DataFrame) -> pd.Series:
        if self.component == "Load":
            return pd.Series(np.inf, index=members["column"].unique())
        return self.sizes()[members.index].groupby(members["column"]).sum().rename_axis(None)

    def conform(self, values: pd.DataFrame, name: str) -> pd.DataFrame:
        """The table under the network's own labels, and within its generators' range."""
        values, level = self._with_one_total(values, name), values.columns.nlevels - 1
        found, faults = self._matched(values.columns.unique(level), name)
        if faults:
            values = values.loc[:, values.columns.get_level_values(level).isin(list(found))]
        values = values.rename(columns=found, level=level)
        columns = values.columns.get_level_values(level)
        members = self.members(columns)
        high = values.max().groupby(columns).max()
        self._doubt_per_unit(
            high, self.sizes()[members.index].groupby(members["column"]).sum(), name
        )
        if self.component == "Load":
            refuse(faults)
            return values
        capacity = self.capacity(members)[high.index]

        def message(column: str) -> str:
            peak = values.loc[:, columns == column].max(axis=1).idxmax()
            time = peak[-1] if isinstance(peak, tuple) else peak
            when = f" at {time} UTC" if isinstance(time, pd.Timestamp) else ""
            return (
                f"{name}: '{column}' reaches {high[column]:g}{when}, with a capacity of "
                f"{capacity[column]:g} MW. Give the series in MW, or correct p_nom."
            )

        far = high.index[high > _FAR_ABOVE_CAPACITY * capacity]
        refuse(faults + first_few(map(message, far), len(far), name, "columns above capacity"))
        excess = np.maximum(-values.min().groupby(columns).min(), high - capacity)
        if (outside := excess > _ROUNDING).any():
            doubt = (
                f"{name}: {listed(excess.index[outside], 3)} went below zero or above "
                f"capacity, by up to {excess.max():.1f} MW. Those values are clipped."
            )
            self.notes.append(Doubt(doubt))
        clipped = values.to_numpy().clip(0, capacity[columns].to_numpy())
        return pd.DataFrame(clipped, values.index, values.columns)

    def _with_one_total(self, values: pd.DataFrame, name: str) -> pd.DataFrame:
        """Where one column sums the others: that one for the whole system, else the others."""
        if values.columns.nlevels > 1 or values.shape[1] < 3:
            return values
        unknown = values.columns.difference(list(match(values.columns, self.labels().unique())))
        half = values.sum(axis=1) / 2
        # Among a few columns a sum may be a balance, as generation is demand plus exports.
        for header in unknown if values.shape[1] > 4 else filter(_TOTAL.search, unknown):
            if half.any() and np.allclose(values[header], half, rtol=_SUM_TOLERANCE):
                read = "and only it is read" if self.is_whole else "and is not read"
                self.notes.append(f"{name}: column '{header}' is the sum of the others, {read}.")
                return values[[header]] if self.is_whole else values.drop(columns=header)
        return values

    def _doubt_per_unit(self, high: pd.Series, sizes: pd.Series, name: str) -> None:
        small = (high > 0) & (high <= 1) & (sizes[high.index] >= _LARGE)
        if small.any():
            doubt = (
                f"{name}: {listed(high.index[small], 3)} never exceeds 1, which looks per unit. "
                "It is read as MW."
            )
            self.notes.append(Doubt(doubt))

    def profile(
        self,
        name: str,
        actual: pd.DataFrame,
        forecast: pd.DataFrame | None = None,
        error: float | None = None,
        interpolate: bool = False,
        intraday: pd.DataFrame | None = None,
    ) -> Profile:
        """Join tables that conform to the fleet. The forecast may be one of percentiles."""
        percentiles = None
        if forecast is not None:
            _check_pair(name, actual, forecast, "forecast")
            if forecast.columns.nlevels > 1:
                forecast, percentiles = None, _as_array(forecast).sel(column=list(actual.columns))
            else:
                forecast = forecast[actual.columns]
        if intraday is not None:
            _check_pair(name, actual, intraday, "intraday")
            intraday = intraday[actual.columns].rename_axis(["issue", "time"])
        members = self.members(actual.columns)
        # A network's own p_max_pu may exceed 1.
        capacity = np.maximum(self.capacity(members)[actual.columns], actual.max())
        return Profile(
            name,
            self.component,
            actual,
            members,
            capacity,
            forecast,
            percentiles,
            error,
            interpolate,
            intraday,
        )


def _check_pair(name: str, actual: pd.DataFrame, forecast: pd.DataFrame, role: str) -> None:
    if odd := list(actual.columns.symmetric_difference(forecast.columns.unique(-1))):
        raise InputError(
            f"{name}: {listed(odd)} is in only one of actual and {role}. Give both the same "
            "columns, or choose among them with `columns`."
        )
    ours, theirs = actual.index, forecast.index.get_level_values(-1)
    if ours[0] > theirs.max() or theirs.min() > ours[-1]:
        spans = [f"{times.min():%Y-%m-%d} to {times.max():%Y-%m-%d}" for times in (ours, theirs)]
        raise InputError(
            f"{name}: the actuals ({spans[0]}) and the {role} ({spans[1]}) never overlap."
        )


def _as_array(percentiles: pd.DataFrame) -> xr.DataArray:
    levels, columns = (percentiles.columns.unique(level) for level in (0, 1))
    return xr.DataArray(
        percentiles.to_numpy().reshape(len(percentiles), len(levels), len(columns)),
        coords={
            "time": percentiles.index.to_numpy(),
            "percentile": levels.to_numpy(float),
            "column": columns.to_numpy(object),
        },
    )
