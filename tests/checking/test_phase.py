"""Stamps that are read in the wrong zone put load and sunshine at odd hours."""

import numpy as np
import pandas as pd
import pypsa
import pytest

import flexplugin as fp
from flexplugin.inputs.readers.problems import Doubt, Problems
from flexplugin.simulation.checking.examination import examine

HOURS = pd.date_range("2030-01-07", periods=24 * 7, freq="h")
MIDDLE = HOURS.hour.to_numpy() + 0.5
LOAD = 80 - 20 * np.cos(2 * np.pi * (MIDDLE - 4.5) / 24)  # lowest at 04:30
SUN = np.cos(2 * np.pi * (MIDDLE - 12) / 24).clip(0)


def doubts(load=LOAD, own=False, zone="America/Chicago", **keys):
    n = pypsa.Network()
    n.set_snapshots(HOURS if own else ["now"])
    n.add("Bus", "bus")
    n.add("Load", "town", bus="bus", p_set=load if own else 80)
    n.add("Generator", "gas", bus="bus", p_nom=200)
    n.add("Generator", "farm", bus="bus", p_nom=50, carrier="solar", p_max_pu=SUN if own else 1)
    series = [
        {"component": component, "actual": pd.DataFrame(mw, HOURS), **keys}
        for component, mw in (("Load", {"town": load}), ("Generator", {"farm": 50 * SUN}))
    ]
    examine(fp.Study(n, timezone=zone, series=[] if own else series), problems := Problems())
    assert problems.errors == []
    return [note for note in problems.notes if isinstance(note, Doubt)]


@pytest.mark.slow
def test_local_times_that_are_read_as_utc():
    load, sun = doubts(timezone="UTC")
    assert "'load' is lowest at 22:30 and highest at 10:30 in America/Chicago" in load
    assert "'solar' is centred on 06:00" in sun
    assert doubts(timezone="UTC", shift="6h") == []


def test_utc_that_is_read_as_local_time():
    load, sun = doubts(shift="5h")
    assert "lowest at 09:30" in load
    assert "centred on 17:00" in sun


@pytest.mark.slow
def test_a_networks_own_snapshots():
    assert doubts(own=True, zone="UTC") == []
    assert ["snapshots count as UTC" in doubt for doubt in doubts(own=True)] == [True, True]


@pytest.mark.parametrize(
    "load",
    [LOAD - 60 * SUN, 80 + np.roll(LOAD, 12) / 50],
    ids=["rooftop solar makes the trough", "nearly flat"],
)
def test_other_real_shapes_raise_no_alarm(load):
    assert doubts(load) == []
