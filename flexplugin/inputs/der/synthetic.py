"""Synthetic event histories, from simple models of devices, weather and communications.

The parameters are plausible round numbers, fitted to no measurements.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import expit

from flexplugin.arrays import Bools, Floats, Ints
from flexplugin.errors import InputError, listed
from flexplugin.inputs.der.arguments import whole

_START = pd.Timestamp("2018-01-01")
_EVENTS_A_DAY = 3
_VENDORS = 3  # each serves all kinds, and the table does not tell which an asset has


@dataclass(frozen=True)
class _Days:
    """What assets have in common."""

    temperature: Floats  # the day's mean, °C
    sunshine: Floats  # 0 to 1
    holiday: Bools
    storm: Bools
    reached: Floats  # by day and vendor: the share of signals that arrive


@dataclass(frozen=True)
class _Calls:
    """The calls on one kind, as arrays that broadcast to (event, asset)."""

    rng: np.random.Generator
    days: _Days
    day: Ints
    hour: Ints
    up: Bools

    def trait(self, low: float, high: float) -> Floats:
        """A lasting property of each asset."""
        return self.rng.uniform(low, high, self.day.shape[1:])

    def chance(self, probability: Floats | float) -> Bools:
        return self.rng.random(self.day.shape) < probability

    def noise(self, deviation: float) -> Floats:
        return self.rng.normal(0, deviation, self.day.shape)

    def near(self, hour: Floats | float, width: float) -> Floats:
        """1 at that hour, falling to 0 on both sides."""
        return np.exp(-0.5 * (((self.hour - hour + 12) % 24 - 12) / width) ** 2)


def _water_heaters(calls: _Calls) -> tuple[Floats, Floats]:
    """Hot water that was drawn gives load to shed, and room to heat."""
    use = 0.6 + calls.near(calls.trait(6, 9), 2) + calls.near(calls.trait(18, 21), 2.5)
    inlet = 1 + (20 - calls.days.temperature[calls.day]) / 50
    drawn = calls.trait(0.8, 2) * use * inlet * np.exp(calls.noise(0.4))
    running_cold = calls.chance(0.03 * drawn)
    return calls.trait(0.5, 1.5), np.where(calls.up, drawn * ~running_cold, 0.4 + drawn)


def _electric_vehicles(calls: _Calls) -> tuple[Floats, Floats]:
    """A car helps only while it is plugged in, and until it is full."""
    commuting = calls.trait(0.2, 0.9) * calls.near(calls.trait(11, 15), 3.5)
    away = np.where(calls.days.holiday[calls.day], 0.45, 0.05 + commuting)
    hours_to_full = calls.trait(1.5, 4) * np.exp(calls.noise(0.7))
    leaving_soon = calls.up & calls.chance(calls.trait(0, 0.15))
    return calls.trait(3, 7), hours_to_full * ~calls.chance(away) * ~leaving_soon


def _thermostats(calls: _Calls) -> tuple[Floats, Floats]:
    """Mild weather leaves little to shed. In harsh weather, people override."""
    outside = calls.days.temperature[calls.day] + 5 * np.cos((calls.hour - 15) * np.pi / 12)
    strain = np.abs(outside - calls.trait(16, 21))
    duty = (0.15 + strain / calls.trait(12, 22) + calls.noise(0.08)).clip(0, 1)
    overridden = calls.chance(expit((strain - calls.trait(14, 26)) / 3))
    early = np.where(overridden, 0.5 + calls.noise(0.2), np.inf)
    return calls.trait(0.8, 2), np.minimum(np.where(calls.up, duty, 1 - duty) / 0.35, early)


def _home_batteries(calls: _Calls) -> tuple[Floats, Floats]:
    """The sun fills them, owners keep a reserve, and a storm warning holds them full."""
    solar = 0.45 * calls.days.sunshine[calls.day] * calls.near(16, 4)
    charge = (calls.trait(0.4, 0.6) + solar + calls.noise(0.1)).clip(0, 1)
    hours = calls.trait(3, 5) * np.where(calls.up, charge - calls.trait(0.1, 0.25), 1 - charge)
    held = calls.days.storm[calls.day] & (calls.trait(0, 1) < 0.7)
    return calls.trait(2, 4), hours * ~held


# Each gives the kW that an asset is asked for, and the share that it could deliver.
_DEVICES: dict[str, Callable[[_Calls], tuple[Floats, Floats]]] = {
    "water_heater": _water_heaters,
    "electric_vehicle": _electric_vehicles,
    "thermostat": _thermostats,
    "home_battery": _home_batteries,
}


def synthetic_der_events(
    assets: int | Mapping[str, int] = 200,
    *,
    events: int = 1095,
    correlated: bool = True,
    seed: int = 0,
) -> pd.DataFrame:
    """Make a synthetic history of calls on DERs, from 2018 on.

    There are three events a day on average, 60 % of them up, and each calls every asset. The
    parameters are plausible round numbers, fitted to no measurements.

    Parameters
    ----------
    assets
        A total to share among the four kinds, or a number for each, like `{"thermostat": 50}`. The
        kinds are `water_heater`, `electric_vehicle`, `thermostat` and `home_battery`, which are
        asked for 0.5 to 1.5, 3 to 7, 0.8 to 2 and 2 to 4 kW.
    events
        The number of events.
    correlated
        Assets fail together, through the weather, holidays and three vendors whose signals can be
        lost. Otherwise each has weather and outages of its own.
    seed
        Seeds the history.

    Returns
    -------
    pandas.DataFrame
        The `events` of `DERScores`, in MW. Asset names begin with `synthetic_`, and
        `attrs["synthetic"]` is true.
    """
    counts, events = _counts(assets), whole("events", events, 1)
    rng = np.random.default_rng(whole("seed", seed, 0))
    span = -(-events // _EVENTS_A_DAY)
    days = _days(rng, max(span, 365))
    hours = np.sort(rng.choice(span * 24, events, replace=False))[:, None]
    up = rng.random(hours.shape) < 0.6
    tables = []
    for kind, count in counts.items():
        own_day = rng.integers(len(days.storm), size=(events, count))
        day = np.broadcast_to(hours // 24, own_day.shape) if correlated else own_day
        tables.append(_table(kind, _Calls(rng, days, day, hours % 24, up), hours))
    table = pd.concat(tables).sort_values("time", kind="stable", ignore_index=True)
    table.attrs["synthetic"] = True
    return table


def _counts(assets: int | Mapping[str, int]) -> dict[str, int]:
    if not isinstance(assets, Mapping):
        total = whole("assets", assets, 1)
        assets = {kind: len(range(i, total, len(_DEVICES))) for i, kind in enumerate(_DEVICES)}
    if unknown := [kind for kind in assets if kind not in _DEVICES]:
        raise InputError(f"assets has the unknown kind {listed(unknown)}. Use {listed(_DEVICES)}.")
    counts = {kind: whole(f"assets['{kind}']", assets.get(kind, 0), 0) for kind in _DEVICES}
    if not any(counts.values()):
        raise InputError("assets counts none. Give at least one.")
    return {kind: count for kind, count in counts.items() if count}


def _days(rng: np.random.Generator, count: int) -> _Days:
    season = 20 - 9 * np.cos(2 * np.pi * (np.arange(count) - 15) / 365.25)
    outage = rng.random((count, _VENDORS)) < 0.02
    return _Days(
        temperature=season + lfilter([1], [1, -0.7], rng.normal(0, 2.5, count)),
        sunshine=rng.beta(2.5, 1.2, count),
        holiday=rng.random(count) < 0.04,
        storm=rng.random(count) < 0.03,
        reached=np.where(outage, rng.uniform(0, 0.5, outage.shape), rng.beta(40, 1, outage.shape)),
    )


def _table(kind: str, calls: _Calls, hours: Ints) -> pd.DataFrame:
    events, count = calls.day.shape
    kw, possible = _DEVICES[kind](calls)
    vendor, online = calls.rng.integers(_VENDORS, size=count), calls.rng.beta(9, 0.6, count)
    answered = calls.chance(online * calls.days.reached[calls.day, vendor])
    share = answered * possible.clip(0, 1) * (1 + calls.noise(0.02))  # with the meter's error
    asked = np.where(calls.up, kw, -kw) / 1000
    names = [f"synthetic_{kind}_{number + 1}" for number in range(count)]
    return pd.DataFrame(
        {
            "asset": np.tile(np.array(names, dtype=object), events),
            "kind": kind,
            "time": _START + pd.to_timedelta(hours.repeat(count), unit="h"),
            "asked": asked.ravel(),
            "delivered": (asked * share).ravel(),
        }
    )
