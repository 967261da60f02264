"""Small studies for the simulator's tests."""

import warnings
from contextlib import contextmanager
from dataclasses import asdict
from unittest.mock import Mock

import numpy as np
import pandas as pd
from small import OFF, add, battery, ramp, unit

import flexplugin as fp
from flexplugin.api.checks import prepare
from flexplugin.inputs.study.keys import merge
from flexplugin.outputs.results.records import blocks_for, case_record, next_record
from flexplugin.simulation.keys import penalty_prices
from flexplugin.simulation.running.agenda import Agenda
from flexplugin.simulation.running.faults import failed
from flexplugin.simulation.running.pool import InProcess

DAY = "2030-01-01"


class InMemory(fp.Results):
    """The days of a study, run in this process and kept there, since files take the most time.

    What needs files, such as the audit, runs the study again with `fp.simulate`.
    """

    def __init__(self, study, days=None):
        timeline, chosen, runner = prepare(study, days)
        designs = {name: case_record(case) for name, case in runner.cases.items()}
        record, nothing = next_record(None, "", study, chosen, designs), Mock()
        nothing.has.return_value = nothing.lacking_draws.return_value = 0
        agenda = Agenda(timeline, record, list(designs), blocks_for(record, chosen.index), nothing)
        self._days = {(str(d.date), d.case): d for d in runner.run(agenda, InProcess()) if d}
        if agenda.failures:
            raise failed(agenda.failures, "")
        self._study, self._asked, self._names, self._rows = study, days, list(designs), []
        for day in self._days.values():
            row = {"date": day.date, "case": day.case, "draws": day.draws}
            self._rows.append(
                row
                | day.totals
                | record.selection(day.date)
                | {
                    "design": designs[day.case],
                    "penalties": asdict(penalty_prices(runner.cases[day.case].settings.penalties)),
                }
            )
            for message in day.warnings:
                warnings.warn(f"{day.case}: {message}", fp.FlexpluginWarning, stacklevel=2)

    def day_ahead(self, case, day):
        return self._days[str(day), case].groups["day_ahead"]

    def real_time(self, case, day):
        return self._days[str(day), case].groups["real_time"]

    def settlement(self, case, day):
        return self._days[str(day), case].groups["settlement"]

    def draws(self, case, day):
        return self._days[str(day), case].groups["draws"]

    def study(self):
        return self._study

    def audit(self):
        with quietly():
            return fp.simulate(self._study, days=self._asked, workers=1)._findings


@contextmanager
def quietly():
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The data cover only part|The network's snapshots were")
        yield


def run(network, step="1h", case="bau", days=None, **keys):
    """The results of one case on a network that covers a few hours."""
    with quietly():
        keys = merge(keys, {"real_time": {"step": step}, "solver": {"gap": 0}})
        return InMemory(fp.Study(network, **keys | {"cases": [case]}), days)


def real_time(network, step="1h", case="bau", **keys):
    results = run(network, step, case, **keys)
    return results.real_time(results.cases[0], results.dates[0])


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
