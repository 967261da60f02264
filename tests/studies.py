"""Small studies for the simulator's tests."""

import warnings

import numpy as np
import pandas as pd
from small import OFF, add, battery, ramp, unit

import flexplugin as fp

DAY = "2030-01-01"


def run(network, step="1h", case="bau", days=None, **keys):
    """The results of one case on a network that covers a few hours."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The data cover only part|The network's snapshots were")
        study = fp.Study(network, **keys).replace(real_time={"step": step}, solver={"gap": 0})
        return fp.simulate(study, cases=[case], days=days, workers=1)


def real_time(network, step="1h", case="bau", **keys):
    results = run(network, step, case, **keys)
    return results.real_time(case, results.dates[0])


def triangle():
    """Three buses in a ring, with wind behind a weak line, slow and fast units and a battery."""
    import pypsa

    n = pypsa.Network(ignore_standard_types=True)
    n.add("Bus", ["west", "bus", "coast"], zone=["W", "E", "E"])
    ends = {"bus0": ["west", "west", "bus"], "bus1": ["bus", "coast", "coast"]}
    n.add("Line", ["weak", "south", "east"], **ends, x=0.1, s_nom=[70, 200, 200])
    n.add("Load", ["city", "port"], bus=["bus", "coast"], p_set=[150, 100])
    add(n, "wind", bus="west", p_nom=150, carrier="wind")
    slow = {"committable": True, "p_min_pu": 0.4, "min_up_time": 5, "min_down_time": 4}
    limits = {"ramp_limit_start_up": 0.5, "ramp_limit_shut_down": 0.5}
    for name, cost, size, bus in (
        ("coal", 18, 140, "coast"),
        ("cc1", 26, 90, "bus"),
        ("cc2", 29, 70, "coast"),
    ):
        costs = {"start_up_cost": 8 * size, "stand_by_cost": 2 * size}
        add(n, name, bus=bus, **unit(cost, size, **slow, **limits, **ramp(0.4), **costs))
    for name, cost in (("ct1", 60), ("ct2", 75)):
        fast = {"start_time": 0.2, "p_min_pu": 0.3, "min_up_time": 1, "start_up_cost": 150}
        add(n, name, **unit(cost, 40, **OFF, **fast))
    add(n, "battery", **battery(15, 30, efficiency_store=0.9))
    return n


def weather(days=21, seed=0):
    """Hourly forecasts and quarter-hourly actuals of the triangle's load and wind."""
    rng = np.random.default_rng(seed)
    hours = pd.date_range(DAY, periods=24 * days, freq="h")
    shape = 1 - 0.25 * np.cos(2 * np.pi * (hours.hour.to_numpy() - 3) / 24)
    forecast = pd.DataFrame({"city": 150 * shape, "port": 100 * shape}, hours)
    forecast["wind"] = 75 + 55 * np.sin(np.arange(len(hours)) / 9)
    quarters = pd.date_range(DAY, periods=96 * days, freq="15min")
    noise = pd.DataFrame(rng.normal(size=(len(quarters), 3)), quarters, forecast.columns)
    actual = forecast.reindex(quarters, method="ffill") + noise.ewm(span=30).mean() * [25, 15, 110]
    return forecast, actual.assign(wind=actual["wind"].clip(0, 150))


def triangle_study(forecast=None, actual=None, **keys):
    if forecast is None:
        forecast, actual = weather()
    series = [
        {"component": component, "actual": actual[names], "forecast": forecast[names]}
        for component, names in (("Load", ["city", "port"]), ("Generator", ["wind"]))
    ]
    settings = {"days": ["2030-01-11"], "real_time": {"step": "15min"}, "solver": {"gap": 0.03}}
    return fp.Study(triangle(), series=series, **settings | keys)
