"""Tiny synthetic stand-ins for the systems, files and names that the manual takes as given."""

import inspect
import json
import shutil
from functools import cache

import numpy as np
import pandas as pd
import pypsa
import pytest
from docs.manual import ROOT

import flexplugin as fp
from flexplugin.api import estimates
from flexplugin.api.simulator import simulate
from flexplugin.inputs.readers.system import System
from flexplugin.simulation.running.placement import require_placement

DAY = "2018-03-26"
SETTINGS = {
    "timezone": "America/Chicago",
    "day_ahead": {"horizon": "24h"},
    "real_time": {"step": "1h", "lookahead": "0h", "commitment_horizon": "1h"},
    "flexibility": {"percentiles": [10, 50, 90]},
    "solver": {"gap": 0.02},
}


def network():
    """Three buses, with the names that the pages use."""
    n = pypsa.Network(name="stand-in", ignore_standard_types=True)
    n.add("Bus", ["west", "north", "houston"], v_nom=345, zone=["west", "coast", "coast"])
    ends = {"bus0": ["west", "west", "north"], "bus1": ["north", "houston", "houston"]}
    n.add("Line", ["C6", "line 7", "line 8"], **ends, x=30, r=3, s_nom=[40, 200, 200])
    n.add("Load", "city", bus="north", p_set=200)
    n.add("Generator", "wind", bus="west", p_nom=150, carrier="wind")
    slow = {"committable": True, "p_min_pu": 0.3}
    n.add("Generator", "coal", bus="houston", p_nom=150, marginal_cost=20, carrier="coal", **slow)
    n.add("Generator", "gas", bus="north", p_nom=200, marginal_cost=50, carrier="gas")
    return n


def actuals(first, last):
    hours = pd.date_range(first, last, freq="h", tz="UTC")
    hour, rng = np.arange(len(hours)), np.random.default_rng(0)
    load = 200 - 40 * np.cos(2 * np.pi * (hour - 9) / 24) + rng.normal(0, 3, len(hours))
    return pd.DataFrame({"city": load, "wind": 50 + 40 * np.sin(hour / 9)}, hours)


@cache
def study(first="2017-12-31", last="2019-01-02"):
    actual = actuals(first, last)
    series = [
        {"component": "Load", "actual": actual[["city"]], "error": 0.02},
        {"component": "Generator", "actual": actual[["wind"]], "error": 0.1},
    ]
    return fp.Study(network(), series=series, **SETTINGS)


def system(*_):
    """In place of a built-in system."""
    return System(network(), study().profiles, SETTINGS | {"days": [DAY]})


def names(page, folder):
    """What a page may use without defining it."""
    bid = {"holder": "fund", "source": "west", "sink": "north", "mw": 500, "price": 5}
    # That page backtests every day of its study, and looks at an hour of RTS-GMLC's year.
    span = ("2020-06-10", "2020-07-03") if page == "docs/explanation/procurement.md" else ()
    return {
        "fp": fp,
        "pd": pd,
        "n": network(),
        "actual": actuals("2018-03-01", "2018-04-01")[["city"]],
        "bids": [bid],
        "study": study(*span).replace(),
        "results": fp.open_results(folder / "results/ercot-like"),
    }


def write_files(folder):
    """The files that a page may read. Returns the one day's results that are among them."""
    for place in (ROOT, *(path.parent for path in ROOT.glob("networks/*/study.toml"))):
        target = folder / place.relative_to(ROOT)
        target.mkdir(parents=True, exist_ok=True)
        (target / "study.toml").write_text('network = "ercot-like"\n')
    network().export_to_netcdf(folder / "elec_s_37.nc", export_standard_types=True)
    (folder / "rts_gmlc_2020-07-06.json").write_text(json.dumps(_pglib_instance()))
    weeks, out = study("2018-03-10", "2018-04-01"), folder / "results/ercot-like"
    return simulate(weeks, days=[DAY], draws=2, out=out, workers=1, report=False)


def _pglib_instance():
    unit = {
        "must_run": 0,
        "power_output_minimum": 10,
        "power_output_maximum": 100,
        **{f"ramp_{way}_limit": 100 for way in ("up", "down", "startup", "shutdown")},
        "time_up_minimum": 1,
        "time_down_minimum": 1,
        "unit_on_t0": 1,
        "power_output_t0": 50,
        "time_up_t0": 1,
        "time_down_t0": 0,
        "startup": [{"lag": 1, "cost": 0}],
        "piecewise_production": [{"mw": 10, "cost": 200}, {"mw": 100, "cost": 2000}],
    }
    return {
        "time_periods": 2,
        "demand": [50, 60],
        "reserves": [5, 5],
        "thermal_generators": {"coal": unit},
        "renewable_generators": {},
    }


def estimate(*arguments, **keywords):
    """In place of `fp.estimate`. It checks the arguments, and gives a copy of one tiny estimate."""
    given = inspect.signature(estimates.estimate).bind(*arguments, **keywords)
    given.apply_defaults()
    given = given.arguments
    estimates.read_precision(given["precision"]), estimates.read_budget(given["budget"])
    given["study"].replace(cases=given["cases"], days=given["days"])
    stored = _estimated()
    out = shutil.copytree(stored.path, given["out"] or "estimated", dirs_exist_ok=True)
    results = fp.open_results(out)
    results._findings = stored._findings
    return results


@cache
def _estimated():
    weeks = study("2018-03-10", f"{DAY} 07:00")  # three hours of that day
    keys = {"cases": ["bau", "fa"], "days": [DAY], "budget": "0s", "workers": 1}
    with pytest.warns(fp.FlexpluginWarning, match="only part"):
        return estimates.estimate(weeks, **keys)


class Simulator:
    """In place of `fp.simulate`. A page's own network is solved, in this process.

    A run of a stand-in, or one from the command line, has its arguments checked, and then gets a
    copy of the stored results.
    """

    def __init__(self, stored):
        self._stored, self.in_shell = stored, False

    def __call__(self, *arguments, **keywords):
        given = inspect.signature(simulate).bind(*arguments, **keywords).arguments
        require_placement(given.get("workers"), given.get("scheduler"))
        if given["study"].network.name != "stand-in" and not self.in_shell:
            return simulate(**given | {"workers": 1, "scheduler": None})
        keys = {key: given.get(key) for key in ("days", "cases", "draws")}
        if isinstance(keys["days"], pd.DataFrame):
            keys["days"] = list(keys["days"]["date"])
        given["study"].replace(**keys)  # refuses bad values
        out = given.get("out") or "temporary"
        results = fp.open_results(shutil.copytree(self._stored.path, out, dirs_exist_ok=True))
        results._findings = self._stored._findings  # which the command prints
        return results
