"""Published settlements, run through the simulator with one outcome in each hour."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scripts import imported
from small import hours, near, one_bus, unit
from studies import DAY, run

pytestmark = pytest.mark.slow

five_levels = imported("published_examples.py").five_levels
PERCENTILES = [10, 30, 50, 70, 90]  # five equally likely levels


def at_level(level, case="fa", **keys):
    """The five-level auction for one hour, in which the buyers come in at this level."""
    network, levels = five_levels()
    network.generators.loc[["RE1", "RE2"], "p_nom"] = 100
    times, values = hours(2, "30min").rename("time"), levels.values.repeat(2, axis=0)
    forecast = xr.DataArray(
        values,
        {"time": times, "percentile": PERCENTILES, "column": ["RE1", "RE2"]},
        ("time", "percentile", "column"),
    )
    actual = pd.DataFrame(values[:, level], times, ["RE1", "RE2"])
    series = [{"component": "Generator", "actual": actual, "forecast": forecast}]
    rules = {"percentiles": PERCENTILES, "pools": "asset", "strike_tolerance": 0, "tie_break": 1e-4}
    return run(network, case=case, series=series, flexibility=rules, **keys)


@pytest.fixture(scope="module")
def by_level():
    return xr.concat([at_level(level).settlement("fa", DAY) for level in range(5)], "level")


def test_the_premiums_of_the_five_level_auction(by_level):
    premium = by_level.cash.sel(item="option_premium").isel(level=0)
    near(premium.sel(participant=["ST1", "CT2", "RE1", "RE2"]), [45, 30, -48.39, -26.61], 0.05)


@pytest.mark.parametrize(
    ("name", "energy_only", "with_options"),
    [
        ("RE1", [1607, 2092, 2407, 2547, 2647], [1752.33, 2091.83, 2358.61, 2498.61, 2598.61]),
        ("ST1", [555, 480, 405, 405, 405], [450] * 5),
        ("CT2", [150, 0, 0, 0, 0], [30] * 5),
    ],
)
def test_the_profits_by_level(by_level, name, energy_only, with_options):
    own = by_level.sel(participant=name)
    near(own.profit - own.option_cash, energy_only, 0.05)
    near(own.profit, with_options, 0.05)


def test_options_leave_expected_profits_as_they_are(by_level):
    own = by_level.sel(participant=["RE1", "RE2", "ST1", "CT2"]).mean("level")
    near(own.profit, [2260, 2005, 450, 30], 0.05)
    near(own.option_cash, np.zeros(4), 0.05)


def test_the_operator_nets_zero_at_every_level(by_level):
    near(by_level.cash.sel(participant="operator"), np.zeros(by_level.cash.shape[::2]), 1e-6)


@pytest.mark.parametrize(
    ("output", "price", "payment"), [(40, 50, 2000), (45, 60, 2300), (0, 60, -400), (35, 30, 1850)]
)
def test_two_settlements(output, price, payment):
    """40 MW sell day ahead at 50. The load then puts a unit at 30, 50 or 60 on the margin."""
    others = {str(cost): unit(cost) for cost in (30, 50, 60)}
    times, load = hours(2, "30min"), {30: 100, 50: 190, 60: 290}[price]
    series = [
        {
            "component": component,
            "forecast": pd.DataFrame({name: forecast}, times),
            "actual": pd.DataFrame({name: actual}, times),
        }
        for component, name, forecast, actual in (
            ("Generator", "seller", 40, output),
            ("Load", "load", 190, load),
        )
    ]
    results = run(one_bus(190, seller=unit(0), **others), step="5min", series=series)
    near(results.settlement("bau", DAY).cash.sel(participant="seller").sum(), payment)
