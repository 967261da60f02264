"""A town whose wind may fall short, and a portfolio that is cheaper than its gas."""

import warnings

import numpy as np
import pandas as pd
import xarray as xr
from small import hours, one_bus, unit

import flexplugin as fp
from flexplugin.inputs.der.seller import Seller

DAY = "2030-01-01"


def seller(up=10, down=0, delivers=None, **terms):
    """It can always deliver `delivers`, or else its dependable MW."""
    dependable = np.tile([float(up), down], (24, 1))
    outcomes = np.broadcast_to(dependable if delivers is None else delivers, (24, 2))
    terms = {"name": "homes", "bus": "bus", "strike_up": 50.0, "strike_down": 0.0} | terms
    return Seller(dependable=dependable, outcomes=outcomes[..., None] * np.ones(500), **terms)


def town(wind, *portfolios, load=100, network=None, **keys):
    """Wind is 20, 40 or 60 MW with chances 0.3, 0.4 and 0.3. Below 40 MW, gas must run."""
    n = network or one_bus([load] * len(wind), wind=unit(0), coal=unit(20, 60), gas=unit(500))
    times = hours(len(wind)).rename("time")
    coords = {"time": times, "percentile": [10, 50, 90], "column": ["wind"]}
    forecast = xr.DataArray([[[20.0], [40], [60]]] * len(wind), coords, list(coords))
    actual = pd.DataFrame({"wind": wind}, times, dtype=float)
    settings = {
        "real_time": {"step": "30min"},
        "solver": {"gap": 0},
        "flexibility": {"percentiles": [10, 50, 90]},
    }
    series = [{"component": "Generator", "forecast": forecast, "actual": actual}]
    return fp.Study(n, series=series, portfolios=portfolios, **settings).replace(**keys)


def simulate(study, *cases, **keys):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The data cover only part")
        results = fp.simulate(study, cases=cases, **{"workers": 1, "audit": False} | keys)
    assert results.audit().empty, results.audit().to_string()
    return results
