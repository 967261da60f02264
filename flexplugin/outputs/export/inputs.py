"""A network's own inputs, at the steps of real time."""

import math

import numpy as np
import pandas as pd
import pypsa

from flexplugin.grid.grid import means
from flexplugin.grid.reduce import snapshot_hours
from flexplugin.inputs.readers.conversion.frames import (
    SET_LEVEL,
    count_in_steps,
    series,
    take_snapshots,
    weigh,
)

_HOUR = pd.Timedelta(hours=1)


def resample_inputs(network: pypsa.Network, times: pd.DatetimeIndex, step: pd.Timedelta) -> None:
    """Each step takes the mean of the snapshots that it covers."""
    length = pd.Timedelta(hours=snapshot_hours(network)).round("s")
    tick = pd.Timedelta(seconds=math.gcd(*(int(t.total_seconds()) for t in (length, step))))
    ticks = pd.date_range(times[0], periods=len(times) * (step // tick), freq=tick)
    rows = np.zeros(len(ticks), int)
    if isinstance(network.snapshots, pd.DatetimeIndex):
        rows = (network.snapshots.searchsorted(ticks, "right") - 1).clip(0)
    take_snapshots(network, rows, ticks)
    averaged = [
        (component, attribute, _by_step(v, attribute, step // tick))
        for component, attribute, v in series(network)
        if not v.empty and attribute in component.defaults.index
    ]
    take_snapshots(network, slice(None, None, step // tick), times)
    for component, attribute, values in averaged:
        component.dynamic[attribute] = values.set_axis(network.snapshots)
    weigh(network, step / _HOUR)
    count_in_steps(network, length / step)


def _by_step(values: pd.DataFrame, attribute: str, ticks: int) -> pd.DataFrame:
    if attribute == SET_LEVEL:
        return values.iloc[ticks - 1 :: ticks]
    return pd.DataFrame(means(values.to_numpy(float), ticks), columns=values.columns)
