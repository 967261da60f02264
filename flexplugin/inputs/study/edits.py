"""Carry a system's series over to an edited copy of its network."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
import pypsa

from flexplugin.errors import FlexpluginWarning, InputError, listed
from flexplugin.inputs.forecasts.profile import Profile
from flexplugin.inputs.readers.conversion.frames import active, dense
from flexplugin.inputs.readers.profiles import Component, Fleet

_SIZE: dict[Component, str] = {"Load": "p_set", "Generator": "p_nom"}


@dataclass(frozen=True)
class Ratings:
    """The loads and generators as they were when their series were read."""

    sizes: dict[Component, pd.Series]  # MW, by kind of component
    shapes: dict[Component, pd.DataFrame]  # likewise: the network's own values of those with series
    weather: set[str]  # the carriers of generators that have series

    @classmethod
    def of(cls, network: pypsa.Network, profiles: Sequence[Profile]) -> Self:
        sizes = {kind: Fleet(network, kind).sizes().copy() for kind in _SIZE}
        shapes = {kind: _shape(network, kind, pd.Index(covered(profiles, kind))) for kind in _SIZE}
        carriers = network.c.generators.static["carrier"]
        weather = set(carriers[carriers.index.isin(covered(profiles, "Generator"))]) - {""}
        return cls(sizes, shapes, weather)


def is_edit(source: object, network: pypsa.Network) -> bool:
    """A network that shares no bus, generator or load with this one is another system."""
    return isinstance(source, pypsa.Network) and any(
        getattr(source, table).index.isin(getattr(network, table).index).any()
        for table in ("buses", "generators", "loads")
    )


def covered(profiles: Sequence[Profile], component: str) -> list[str]:
    return [name for p in profiles if p.component == component for name in p.members.index]


def refit(
    profiles: Sequence[Profile], before: Ratings, network: pypsa.Network, newer: Sequence[Profile]
) -> tuple[list[Profile], list[str]]:
    """The profiles of the components that remain, at their new sizes, and notes that say so.

    A component that one of the `newer` profiles covers leaves the profile that it had.
    """
    fitted, notes = [], []
    for profile in profiles:
        kind, names = profile.component, profile.members.index
        present = names.isin(Fleet(network, kind).table.index)
        kept = names[present & ~names.isin(covered(newer, kind))]
        _require_same_shape(network, kind, kept, before)
        factors = _factors(network, kind, kept, before)
        if not present.all():
            notes.append(f"{kind} {listed(names[~present], 3)} is removed, with its series.")
        if len(resized := kept[factors != 1]):
            notes.append(
                f"The series of {kind} {listed(resized, 3)} follows its new {_SIZE[kind]}."
            )
        if len(kept):
            fitted.append(_scaled(profile, factors))
    return fitted, notes


def require_weather(network: pypsa.Network, profiles: Sequence[Profile], before: Ratings) -> None:
    """A new wind farm without a series would run at full output in every hour."""
    units = active(network, "Generator")
    known = [*before.sizes["Generator"].index, *covered(profiles, "Generator")]
    new = units[~units.index.isin([*known, *Fleet(network, "Generator").varying.columns])]
    bare = new["carrier"].isin(before.weather) & ~new["committable"] & (new["p_max_pu"] == 1)
    if bare.any():
        raise InputError(
            f"Generator {listed(new.index[bare])} is new and has no series, unlike others of its "
            "carrier. Give it one in `series`, or raise the p_nom of a generator that has one."
        )


def warn_of_unscaled(
    old: Sequence[Profile], new: Sequence[Profile], before: Ratings, after: Ratings
) -> None:
    """The tables of [[series]] are in MW, so they take no notice of a new size."""
    earlier = {profile.name: profile.actual for profile in old}
    for profile in new:
        kind, column = profile.component, profile.members["column"]
        was, now = (each.sizes[kind].reindex(column.index) for each in (before, after))
        actual = earlier.get(profile.name, pd.DataFrame())
        resized = column[was.notna() & (was != now)]
        same = [name for name, c in resized.items() if profile.actual[c].equals(actual.get(c))]
        if same:
            message = (
                f"{kind} {listed(same)} has a new {_SIZE[kind]}, but its table in `series` is in "
                "MW and stays as it is. To scale it, give `series` again."
            )
            warnings.warn(message, FlexpluginWarning, stacklevel=4)


def _shape(network: pypsa.Network, kind: Component, names: pd.Index) -> pd.DataFrame:
    names = names[names.isin(Fleet(network, kind).table.index)]
    if kind == "Generator":
        return dense(network, kind, "p_max_pu", names)
    values = dense(network, kind, "p_set", names)
    return values / values.mean()


def _require_same_shape(
    network: pypsa.Network, kind: Component, names: pd.Index, before: Ratings
) -> None:
    """A series overrides the network's own values, so an edit of those would be lost."""
    names = names.intersection(before.shapes[kind].columns)
    old, new = before.shapes[kind][names].to_numpy(), _shape(network, kind, names).to_numpy()
    comparable = len(old) == len(new) or 1 in (len(old), len(new))
    if comparable and (changed := (abs(old - new) > 1e-9).any(axis=0)).any():
        what = "p_max_pu" if kind == "Generator" else "the shape of p_set"
        raise InputError(
            f"{kind} {listed(names[changed])} follows a series, so a change in {what} would have "
            f"no effect. Scale its {_SIZE[kind]}, or give it another series in `series`."
        )


def _factors(
    network: pypsa.Network, kind: Component, names: pd.Index, before: Ratings
) -> pd.Series:
    now = Fleet(network, kind).sizes()[names]
    was = before.sizes[kind].reindex(names, fill_value=np.nan).fillna(now)
    factors = (now / was).mask(now == was, 1.0)
    if (wrong := ~(np.isfinite(factors) & (factors >= 0))).any():
        name = names[wrong][0]
        raise InputError(
            f"{kind} '{name}': its series cannot be scaled from a {_SIZE[kind]} of {was[name]:g} "
            f"to one of {now[name]:g}. Give it another series in `series`."
        )
    return factors


def _scaled(profile: Profile, factors: pd.Series) -> Profile:
    """Each member's MW times its factor. Those without one leave, and the others keep their MW."""
    members = profile.members
    weight = factors.reindex(members.index, fill_value=0.0)
    if (weight == 1).all():
        return profile
    column, part = members["column"], members["share"] * weight
    growth = part.groupby(column).sum() / members["share"].groupby(column).sum()
    share = (part / column.map(growth)).fillna(members["share"])
    members = members.assign(share=share).loc[factors.index]
    columns = profile.actual.columns[profile.actual.columns.isin(members["column"])]
    by = growth[columns].to_numpy()

    def table(values: pd.DataFrame | None) -> pd.DataFrame | None:
        return None if values is None else values[columns] * by

    cube, capacity = profile.percentiles, profile.capacity[columns]
    return replace(
        profile,
        members=members,
        capacity=capacity if profile.component == "Load" else capacity * by,
        actual=table(profile.actual),
        forecast=table(profile.forecast),
        intraday=table(profile.intraday),
        percentiles=None if cube is None else cube.sel(column=list(columns)) * by,
    )
