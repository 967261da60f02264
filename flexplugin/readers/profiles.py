"""Tie the columns of a series to a network's loads or generators."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd
import pypsa
import xarray as xr

from flexplugin.errors import InputError, listed
from flexplugin.forecasts.profile import Profile
from flexplugin.grid.attributes import column
from flexplugin.readers.names import match, suggestion

Component = Literal["Load", "Generator"]

_ROUNDING = 0.05  # MW
_FAR_ABOVE_CAPACITY = 2  # no fleet is this far off its rating: the unit of measure is wrong


@dataclass(frozen=True)
class Fleet:
    """A network's loads or generators, each under the column header that stands for it."""

    network: pypsa.Network
    component: Component
    group: str | None = None
    notes: list[str] = field(default_factory=list)  # grows with what is assumed

    @property
    def table(self) -> pd.DataFrame:
        return self.network.loads if self.component == "Load" else self.network.generators

    @property
    def varying(self) -> pd.DataFrame:
        """The network's own series: MW of loads, per unit of generators."""
        network = self.network
        return network.loads_t.p_set if self.component == "Load" else network.generators_t.p_max_pu

    def labels(self) -> pd.Series:
        """The header that stands for each component."""
        table = self.table
        if self.group is None:
            return table.index.to_series()
        if self.group in table:
            labels = table[self.group]
        elif self.group == "zone":
            labels = table["bus"].map(column(self.network.buses, "Bus", "zone"))
        elif self.group in self.network.buses:
            labels = table["bus"].map(self.network.buses[self.group])
        else:
            hint = suggestion(self.group, [*table.columns, *self.network.buses.columns, "zone"])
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
        known = [label for label in self.labels().unique() if label]
        found = match(headers, known)
        if unknown := [header for header in headers if header not in found]:
            kind = f"the {self.group} of any" if self.group else "the name of any"
            hint = suggestion(unknown[0], known) or f" The network has {listed(known) or 'none'}."
            raise InputError(
                f"{name}: column {listed(unknown)} is not {kind} {self.component}.{hint} "
                "To leave columns out, list the others in `columns`."
            )
        if len(set(found.values())) < len(found):
            twice = pd.Series(found).loc[lambda labels: labels.duplicated(keep=False)]
            raise InputError(f"{name}: columns {listed(twice.index)} are the same. Remove one.")
        return found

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
        level = values.columns.nlevels - 1
        values = values.rename(
            columns=self.resolve(values.columns.unique(level), name), level=level
        )
        if self.component == "Load":
            return values
        columns = values.columns.get_level_values(level)
        capacity = self.capacity(self.members(columns))[columns].to_numpy()
        low, high = values.min().to_numpy(), values.max().to_numpy()
        for at in np.flatnonzero(high > _FAR_ABOVE_CAPACITY * capacity)[:1]:
            raise InputError(
                f"{name}: '{columns[at]}' reaches {high[at]:g}, with a capacity of "
                f"{capacity[at]:g} MW. Give the series in MW, or correct p_nom."
            )
        if 0 < high.max() <= 1 and capacity.min() >= 10:
            self.notes.append(f"{name} never exceeds 1. It is read as MW, not per unit.")
        excess = np.maximum(-low, high - capacity)
        if (outside := excess > _ROUNDING).any():
            self.notes.append(
                f"{name}: {listed(columns[outside].unique(), 1)} went below zero or above "
                f"capacity, by up to {excess.max():.1f} MW. Those values are clipped."
            )
        return pd.DataFrame(values.to_numpy().clip(0, capacity), values.index, values.columns)

    def profile(
        self,
        name: str,
        actual: pd.DataFrame,
        forecast: pd.DataFrame | None = None,
        error: float | None = None,
        interpolate: bool = False,
    ) -> Profile:
        """Join tables that conform to the fleet. The forecast may be one of percentiles."""
        percentiles = None
        if forecast is not None:
            _check_pair(name, actual, forecast)
            if forecast.columns.nlevels > 1:
                forecast, percentiles = None, _as_array(forecast).sel(column=list(actual.columns))
            else:
                forecast = forecast[actual.columns]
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
        )


def _check_pair(name: str, actual: pd.DataFrame, forecast: pd.DataFrame) -> None:
    if odd := list(actual.columns.symmetric_difference(forecast.columns.unique(-1))):
        raise InputError(
            f"{name}: {listed(odd)} is in only one of actual and forecast. Give both the same "
            "columns, or choose among them with `columns`."
        )
    if actual.index[0] > forecast.index[-1] or forecast.index[0] > actual.index[-1]:
        spans = [f"{t.index[0]:%Y-%m-%d} to {t.index[-1]:%Y-%m-%d}" for t in (actual, forecast)]
        raise InputError(
            f"{name}: the actuals ({spans[0]}) and the forecast ({spans[1]}) never overlap."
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
