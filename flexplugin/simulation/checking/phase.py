"""Load and sunshine that keep odd hours, as they do when stamps are read in the wrong zone."""

from collections.abc import Iterator, Sequence
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pypsa

from flexplugin.inputs.forecasts.profile import Profile
from flexplugin.inputs.readers.problems import Doubt
from flexplugin.inputs.study.snapshots import is_dated

_SOLAR = r"(?i)solar(?!.*thermal)|(?<![a-z])(?:rt)?pv(?![a-z])"
# Hours of standard time. The sun is highest at 11:20 in Boston and at 13:35 in western Spain.
_NOON = (10.25, 14.25)
_ODD_PEAK = (0, 6)
_ODD_TROUGHS = ((7, 10), (17, 23))  # between them, rooftop solar may make the trough
_FEWEST_DAYS = 7  # for load; the sun needs one
_SWING = 0.1  # of the mean load; a flatter day has no telling hours
_MEND = "Check the study's timezone, and the timezone, stamps and shift of the series."


def out_of_phase(network: pypsa.Network, profiles: Sequence[Profile], zone: str) -> list[str]:
    doubts: list[str] = []
    for name, component, total in _totals(network, profiles):
        day = _mean_day(total, zone, _FEWEST_DAYS if component == "Load" else 1)
        if day is not None and (odd := (_odd_load if component == "Load" else _odd_sun)(day)):
            doubts.append(Doubt(f"{name} {odd} in {zone}, by standard time. {_MEND}"))
    return doubts


def _totals(
    network: pypsa.Network, profiles: Sequence[Profile]
) -> Iterator[tuple[str, str, pd.Series]]:
    """The load and the solar output of each profile, and those that the network holds itself."""
    units = network.c.generators.static
    solar = units.index[units["carrier"].astype(str).str.contains(_SOLAR)]
    own = {
        "Load": network.c.loads.dynamic.p_set,
        "Generator": network.c.generators.dynamic.p_max_pu.filter(solar),
    }
    for profile in profiles:
        members = profile.members
        own[profile.component] = own[profile.component].drop(columns=members.index, errors="ignore")
        mixed = members["column"][~members.index.isin(solar) & (profile.component != "Load")]
        columns = profile.actual.columns.difference(mixed)
        yield f"'{profile.name}'", profile.component, profile.actual[columns].sum(axis=1)
    if is_dated(network):
        for component, what in (("Load", "load"), ("Generator", "solar output")):
            name = f"The network's {what}, whose snapshots count as UTC,"
            yield name, component, own[component].sum(axis=1)


def _mean_day(total: pd.Series, zone: str, fewest_days: int) -> pd.Series | None:
    """Mean MW by the hour of standard time at each interval's middle, if there is enough of it."""
    times = total.index
    if len(times) < 24 * fewest_days or not total.max() > 0:
        return None
    step = times[1] - times[0]
    if step > pd.Timedelta(hours=1) or len(times) * step < pd.Timedelta(days=fewest_days):
        return None
    clock = ZoneInfo(zone)
    standard = min(pd.Timestamp(times[0].year, month, 1, tz=clock).utcoffset() for month in (1, 7))
    middles = times + step / 2 + standard
    return total.groupby((middles - middles.normalize()) / pd.Timedelta(hours=1)).mean()


def _odd_sun(day: pd.Series) -> str | None:
    centre = np.average(np.exp(2j * np.pi * day.index.to_numpy() / 24), weights=day.clip(lower=0))
    noon = np.angle(centre) * 24 / (2 * np.pi) % 24
    daylike = abs(centre) > 0.5  # output that lasts through the night tells nothing
    return f"is centred on {_clock(noon)}" if daylike and not _NOON[0] <= noon <= _NOON[1] else None


def _odd_load(day: pd.Series) -> str | None:
    peak, trough = day.idxmax(), day.idxmin()
    if not day.max() - day.min() > _SWING * day.mean() > 0:
        return None
    odd = _ODD_PEAK[0] <= peak < _ODD_PEAK[1] or any(a <= trough < b for a, b in _ODD_TROUGHS)
    return f"is lowest at {_clock(trough)} and highest at {_clock(peak)}" if odd else None


def _clock(hours: float) -> str:
    return "{:02}:{:02}".format(*divmod(round(60 * hours) % 1440, 60))
