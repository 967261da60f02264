"""The manual's example of participants: a wind farm, a coal unit and a gas unit serve 100 MW."""

import numpy as np
import pandas as pd
import xarray as xr
from small import hours, one_bus, unit
from studies import DAY, InMemory, quietly

import flexplugin as fp
from flexplugin.inputs.study.keys import merge

LOW, MIDDLE, HIGH = LEVELS = (20, 40, 60)  # with the probabilities 0.3, 0.4 and 0.3
KEYS = {
    "cases": ["fa"],
    "day_ahead": {"horizon": "24h"},
    "real_time": {"step": "1h", "lookahead": "0h", "commitment_horizon": "1h"},
    "flexibility": {"percentiles": [10, 50, 90], "strike_tolerance": 0, "tie_break": 1e-6},
    "solver": {"gap": 0},
}


def network(**units):
    return one_bus(100, farm=unit(0, carrier="wind"), **units or fleet())


def fleet():
    return {"coal": unit(20, 70), "gas": unit(50, 50)}


def series(name, outcomes, levels=LEVELS, percentiles=(10, 50, 90), component="Generator"):
    """One outcome for each hour, given by the half hour so that a single one has a length."""
    actual = np.repeat(outcomes, 2).astype(float)
    times = hours(len(actual), "30min").rename("time")
    coords = {"time": times, "percentile": list(percentiles), "column": [name]}
    band = np.tile(np.array(levels, dtype=float)[:, None], (len(times), 1, 1))
    return {
        "component": component,
        "actual": pd.DataFrame({name: actual}, times),
        "forecast": xr.DataArray(band, coords, list(coords)),
    }


def study(outcomes=LOW, n=None, **keys):
    keys = merge(KEYS | {"series": [series("farm", outcomes)]}, keys)
    with quietly():
        return fp.Study(network() if n is None else n, **keys)


def solved(*arguments, **keys):
    with quietly():
        return InMemory(study(*arguments, **keys))


def market(*arguments, **keys):
    return solved(*arguments, **keys).day_ahead("fa", DAY)


def cash(results, case="fa"):
    """$ by participant and item."""
    return results.settlement(case, DAY)["cash"].to_series()
