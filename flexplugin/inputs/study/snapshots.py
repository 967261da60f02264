"""The times of a network's own series."""

from collections.abc import Sequence

import pandas as pd
import pypsa

from flexplugin.errors import InputError, listed


def is_dated(network: pypsa.Network) -> bool:
    return isinstance(network.snapshots, pd.DatetimeIndex)


def has_series(network: pypsa.Network) -> bool:
    """Whether any input varies in time. The results of an earlier solve do not count."""
    return any(
        not values.empty and component.defaults["status"].get(attribute) != "Output"
        for component in network.components
        for attribute, values in component.dynamic.items()
    )


def hours_of(times: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Hourly times over the span of a series."""
    end = times[-1] + (times[1] - times[0])
    return pd.date_range(times[0], end, freq="h", inclusive="left", unit="ns")


def date_snapshots(network: pypsa.Network, series: Sequence[pd.DatetimeIndex]) -> str:
    """Count the snapshots as hours from the start of the series. Returns a note that says so."""
    count = len(network.snapshots)
    mend = (
        "Date them: n.snapshots = pd.date_range('2024-01-01', periods=len(n.snapshots), freq='h')."
    )
    as_long = [times for times in series if len(hours_of(times)) == count]
    starts = sorted({times[0] for times in as_long or series})
    if not starts:
        raise InputError(
            f"The network has time series, but its {count} snapshots have no dates, and no "
            f"[[series]] table gives any. {mend}"
        )
    if len(starts) > 1:
        raise InputError(
            f"The network's snapshots have no dates, and the series begin at different times "
            f"({listed(starts)}). {mend}"
        )
    hours = pd.date_range(starts[0], periods=count, freq="h", name="snapshot", unit="ns")
    varying = [
        (component.dynamic, attribute, values.set_axis(hours))
        for component in network.components
        for attribute, values in component.dynamic.items()
        if not values.empty
    ]
    network.set_snapshots(hours)
    network.snapshot_weightings.loc[:, :] = 1.0
    for dynamic, attribute, values in varying:
        dynamic[attribute] = values
    return f"The network's {count} undated snapshots count as hours from {starts[0]} UTC."
