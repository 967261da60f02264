import pandas as pd
import pypsa
import pytest


@pytest.fixture(scope="module")
def network():
    """Two zones and three undated snapshots. Tests must leave it as it is."""
    network = pypsa.Network()
    network.set_snapshots(range(3))
    network.add("Bus", ["a", "b", "c"], zone=["Far West", "Far West", "Coast"])
    network.add("Line", "ab", bus0="a", bus1="b", x=0.1, s_nom=float("inf"))
    network.add("Load", ["A", "B", "C"], bus=["a", "b", "c"], p_set=[10, 30, 5])
    network.add("Generator", "gas", bus="a", p_nom=100, marginal_cost=20, must_run=True)
    network.add("Generator", "w1", bus="a", p_nom=20, carrier="wind", p_max_pu=[0.1, 0.2, 0.3])
    network.add("Generator", "w2", bus="c", p_nom=60, carrier="wind", p_max_pu=[0.5, 0.5, 1])
    return network


@pytest.fixture(scope="session")
def hourly():
    def hourly(start="2024-01-01", **columns):
        frame = pd.DataFrame(columns)
        return frame.set_axis(pd.date_range(start, periods=len(frame), freq="h"))

    return hourly
