"""Four weeks of made-up load, wind and sun, in local time."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from flexplugin.arrays import Floats
from flexplugin.inputs.forecasts.drawn import assumed_scores, generator
from flexplugin.inputs.forecasts.series import HOUR, TimeAxis

_HOURS = TimeAxis(pd.Timestamp("2025-06-02"), HOUR, 28 * 24)
_PEAKS = {"Inland": 330, "Coast": 520}  # MW
_WIND, _SOLAR = 300, 150  # as in generators.csv
_LOAD_ERROR, _WIND_ERROR = 0.025, 0.1  # standard deviations, over the forecast and the capacity


def made_up_series() -> dict[str, pd.DataFrame]:
    hour = _HOURS.times.hour.to_numpy()[:, None]
    shape = 0.78 - 0.2 * np.cos(2 * np.pi * (hour - 4) / 24) + 0.02 * _noise("heat")
    load = shape * list(_PEAKS.values())
    wind = _WIND * (0.45 + 0.08 * np.cos(2 * np.pi * hour / 24) + 0.15 * _noise("weather"))
    sun = np.sin(np.pi * (hour - 5.5) / 14).clip(0) * (0.75 + 0.12 * _noise("clouds")).clip(0.1, 1)
    band = {f"wind P{p}": wind[:, 0] + _WIND * _WIND_ERROR * ndtri(p / 100) for p in (10, 50, 90)}
    tables = {
        "load_forecast": pd.DataFrame(load, columns=list(_PEAKS)),
        "load_actual": pd.DataFrame(
            load * (1 + _LOAD_ERROR * _noise("load", 2)), None, list(_PEAKS)
        ),
        "wind_forecast": pd.DataFrame(band).clip(0, _WIND),
        "wind_actual": pd.DataFrame(
            (wind + _WIND * _WIND_ERROR * _noise("wind")).clip(0, _WIND), columns=["wind"]
        ),
        "solar_actual": pd.DataFrame(_SOLAR * sun, columns=["solar"]),
    }
    times = _HOURS.times.rename("time")
    return {name: table.set_axis(times).round(1) for name, table in tables.items()}


def _noise(name: str, columns: int = 1) -> Floats:
    return assumed_scores(_HOURS, columns, generator(0, name))
