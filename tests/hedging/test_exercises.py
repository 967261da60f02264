"""Exercises 11.1 and 11.2 of Ross Baldick, course notes for EE394V, 2018, worked by hand.

Each case is an island of one simulated hour. The rest of its market is a large load at each bus,
and a unit there that sets the price.
"""

import pypsa
import pytest
from small import hours, near
from studies import DAY, run

# The offer and the price; then the MW, the load's payment to the operator and under the
# contract, the operator's payment for energy, and the plant's total.
ONE_PRICE = [
    (30, 30, None, 300, 0, None, None),
    (20, 25, 10, 250, 50, 250, 300),
    (20, 35, 10, 350, -50, 350, 300),
    (20, 15, 0, 150, 150, 0, 150),
    (40, 35, 0, 350, -50, 0, -50),
    (40, 45, 10, 450, -150, 450, 300),
]
# The same, with the plant's and the load's price, and the payment under the right.
TWO_PRICES = [
    (20, (30, 30), 10, 300, 0, 0, 300, 300),
    (20, (30, 50), 10, 500, -200, 200, 300, 300),
    (20, (40, 50), 10, 500, -200, 100, 400, 300),
    (20, (15, 25), 0, 250, 50, 100, 0, 150),
    (50, (40, 50), 0, 500, -200, 100, 0, -100),
    (50, (40, 20), 0, 200, 100, -200, 0, -100),
]


@pytest.fixture(scope="module")
def results():
    n = pypsa.Network(ignore_standard_types=True)
    n.set_snapshots(hours(1))
    contracts, rights = [], []
    for case in ONE_PRICE + TWO_PRICES:
        offer, prices = case[0], case[1] if case in TWO_PRICES else [case[1]]
        buses = [f"bus {number} {case}" for number in range(len(prices))]
        plant, load, source, sink = f"plant {case}", f"load {case}", buses[0], buses[-1]
        n.add("Bus", buses)
        n.add("Load", [load, *buses], bus=[sink, *buses], p_set=[10] + [100] * len(buses))
        units = {"p_nom": [10] + [500] * len(buses), "marginal_cost": [offer, *prices]}
        n.add("Generator", [plant, *buses], bus=[source, *buses], **units)
        contracts.append({"buyer": load, "seller": plant, "mw": 10, "price": 30, "bus": sink})
        if source != sink:
            n.add("Line", str(case), bus0=source, bus1=sink, x=0.1, s_nom=20)
            rights.append({"holder": plant, "source": source, "sink": sink, "mw": 10})
    results = run(n, contracts=contracts, rights=rights)
    return results.real_time("bau", DAY).p, results.settlement("bau", DAY)["cash"]


def outcome(results, case):
    """The plant's MW, then what the load pays and the plant gets: energy, contract, right, all."""
    output, cash = results
    load, plant = (cash.sel(participant=f"{who} {case}").to_pandas() for who in ("load", "plant"))
    money = (
        [
            paid.day_ahead_energy + paid.real_time_energy,
            paid.contracts,
            paid.congestion_rights,
            paid.sum(),
        ]
        for paid in (-load, plant)
    )
    return output.sel(generator=f"plant {case}").item(), *money


@pytest.mark.parametrize("case", ONE_PRICE, ids=str)
def test_exercise_11_1(results, case):
    *_, mw, load_energy, contract, plant_energy, plant_total = case
    dispatch, load, plant = outcome(results, case)
    if mw is None:  # the offer ties with the price, so any output is optimal and earns 30
        mw, plant_energy, plant_total = dispatch, 30 * dispatch, 30 * dispatch
    near(dispatch, mw)
    near(load, [load_energy, contract, 0, 300])
    near(plant, [plant_energy, contract, 0, plant_total])


@pytest.mark.parametrize("case", TWO_PRICES, ids=str)
def test_exercise_11_2(results, case):
    *_, mw, load_energy, contract, right, plant_energy, plant_total = case
    dispatch, load, plant = outcome(results, case)
    near(dispatch, mw)
    near(load, [load_energy, contract, 0, 300])
    near(plant, [plant_energy, contract, right, plant_total])
