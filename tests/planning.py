"""A small synthetic network with the components that PyPSA-Eur and PyPSA-USA write."""

import warnings
from functools import cache

import numpy as np
import pandas as pd
import pypsa

import flexplugin as fp
from flexplugin.inputs.readers.pypsa_files import copy_network

BUSES = pd.Index(["DE0 0", "FR0 0", "NO1 0"])


def study(network, **keys):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The network's .* were converted")
        return fp.Study(network, **keys)


def solve(n):
    status, _ = n.optimize(include_objective_constant=False, log_to_console=False)
    assert status == "ok"
    return n


def unsolved():
    """Two days in steps of three hours."""
    n = pypsa.Network()
    n.set_snapshots(pd.date_range("2013-06-01", periods=16, freq="3h"))
    n.snapshot_weightings.loc[:, :] = 3.0
    hour = n.snapshots.hour.to_numpy()
    sun = pd.Series(np.sin((hour - 4.5) * np.pi / 15).clip(0), n.snapshots)
    wind = pd.Series(0.45 + 0.4 * np.sin(np.arange(16) / 2), n.snapshots)
    n.add("Carrier", ["AC", "DC", "CCGT", "lignite"], co2_emissions=[0, 0, 0.2, 0.4])
    n.add("Bus", BUSES, v_nom=380, x=[10, 2, 9], y=[51, 47, 61], country=["DE", "FR", "NO"])
    n.add(
        "Load",
        BUSES,
        bus=BUSES,
        p_set=pd.DataFrame(np.outer(1 + hour / 80, [600, 400, 100]), n.snapshots, BUSES),
    )
    line = {"type": "Al/St 240/40 4-bundle 380.0", "length": 400, "s_max_pu": 0.7, "s_nom": 100}
    n.add(
        "Line",
        "0",
        bus0="DE0 0",
        bus1="FR0 0",
        s_nom_extendable=True,
        s_nom_min=100,
        capital_cost=30,
        **line,
    )
    n.add("Link", "T1", bus0="NO1 0", bus1="DE0 0", carrier="DC", p_min_pu=-1, p_nom=150)
    n.add(
        "Generator",
        "DE0 0 lignite",
        bus="DE0 0",
        carrier="lignite",
        p_nom=500,
        marginal_cost=15,
        efficiency=0.33,
    )
    gas = {"carrier": "CCGT", "p_nom": 500, "marginal_cost": 45, "efficiency": 0.58}
    n.add("Generator", BUSES[:2], " CCGT", bus=BUSES[:2], **gas)
    new = {"p_nom_extendable": True, "marginal_cost": 0.01}
    n.add(
        "Generator",
        "FR0 0 solar",
        bus="FR0 0",
        carrier="solar",
        p_max_pu=sun,
        capital_cost=300,
        **new,
    )
    n.add(
        "Generator",
        "DE0 0 onwind",
        bus="DE0 0",
        carrier="onwind",
        p_max_pu=wind,
        capital_cost=1300,
        **new,
    )
    n.add(
        "Generator",
        "NO1 0 solar",
        bus="NO1 0",
        carrier="solar",
        p_max_pu=sun,
        capital_cost=9000,
        **new,
    )
    reservoir = {"max_hours": 500, "p_min_pu": 0, "efficiency_store": 0, "efficiency_dispatch": 0.9}
    n.add(
        "StorageUnit",
        "NO1 0 hydro",
        bus="NO1 0",
        carrier="hydro",
        p_nom=300,
        cyclic_state_of_charge=True,
        inflow=150 + 50 * wind,
        **reservoir,
    )
    _add_store(n, "FR0 0", "battery", (0.96, 0.95), cost=40)
    _add_store(n, "DE0 0", "H2", (0.7, 0.5), cost=900)
    n.add(
        "GlobalConstraint", "CO2Limit", carrier_attribute="co2_emissions", sense="<=", constant=5000
    )
    volume = {"type": "transmission_volume_expansion_limit", "carrier_attribute": "AC, DC"}
    n.add("GlobalConstraint", "lv_limit", sense="<=", constant=120_000, **volume)
    n.optimize.add_load_shedding(" load")
    return n


def _add_store(n, bus, carrier, efficiencies, cost):
    name = f"{bus} {carrier}"
    n.add("Bus", name, carrier=carrier)
    n.add(
        "Store",
        name,
        bus=name,
        carrier=carrier,
        e_nom_extendable=True,
        e_cyclic=True,
        capital_cost=cost,
        marginal_cost=0.011,
    )
    ends = {"bus0": [bus, name], "bus1": [name, bus], "efficiency": list(efficiencies)}
    names = [f"{name} charger", f"{name} discharger"]
    n.add("Link", names, p_nom_extendable=True, capital_cost=cost, marginal_cost=[0.3, 0.2], **ends)


@cache
def _solved():
    return solve(unsolved())


def solved():
    return copy_network(_solved())
