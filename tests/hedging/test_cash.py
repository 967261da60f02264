"""Hedges in a simulation's cash, against values worked by hand."""

import pandas as pd
import pytest
from small import add, near, one_bus, unit
from studies import DAY, run

import flexplugin as fp
from flexplugin.grid.reduce import reduce
from flexplugin.inputs.study.settings import Settings
from flexplugin.simulation.hedging.cash import require_valid

CONTRACT = {"buyer": "load", "seller": "plant", "mw": 10, "price": 30, "bus": "bus"}
RIGHT = {"holder": "plant", "source": "far", "sink": "bus", "mw": 10}
HEDGES = ["contracts", "congestion_rights"]


def cash(results):
    table = results.settlement("bau", DAY)["cash"].transpose("participant", "item").to_pandas()
    near(table[HEDGES].sum(), [0, 0])
    return table


def turning():
    """Five half hours. 'far' is priced at 20, and 'bus' as `local` bids.

    That is 50, 10, 10, 10, 60 in real time, and so 30, 10, 60 day ahead.
    """
    n = one_bus([100] * 5, "30min", local=unit([50, 10, 10, 10, 60], 500))
    n.add("Bus", "far")
    n.add("Line", "line", bus0="far", bus1="bus", x=0.1, s_nom=20)
    n.add("Load", "village", bus="far", p_set=300)
    add(n, "plant", bus="far", **unit(20, 500))
    n.buses["zone"] = "east"
    return n


@pytest.mark.slow
def test_rights_by_kind_and_market_with_a_last_hour_that_is_partial():
    terms = {
        "day-ahead obligation": {},
        "day-ahead option": {"kind": "option"},
        "real-time obligation": {"market": "real_time"},
        "real-time option": {"market": "real_time", "kind": "option"},
        "bought": {"price": 3},
    }
    rights = [RIGHT | {"holder": name, "mw": 2} | keys for name, keys in terms.items()]
    results = run(turning(), "30min", traders=[*terms, "idle"], rights=rights)
    paid = cash(results).congestion_rights
    near(paid[[*terms, "idle", "operator"]], [40, 60, 40, 70, 25, 0, -235])

    held = fp.CongestionRights(turning(), rights)
    real_time = results.real_time("bau", DAY)
    near(held.payout(real_time).T, [[60, -20, -20, -20, 80], [60, 0, 0, 0, 80]])
    near(
        held.adequacy(results.day_ahead("bau", DAY)),
        [[200, 60, 140], [200, -40, 240], [800, 240, 560]],
    )
    with pytest.raises(fp.InputError, match="needs a day-ahead market"):
        held.adequacy(real_time)


@pytest.mark.slow
def test_contracts_by_place_market_and_local_hour():
    n = turning()
    terms = {
        "nodal": {},  # 0 + 20 - 30 / 2
        "zonal": {"bus": None, "zone": "east"},  # at 22.5, 17.5 and 30
        "second hour": {"hours": [10]},
        "real time": {"market": "real_time", "hours": [9, 11]},
    }
    contracts = [CONTRACT | {"seller": name} | keys for name, keys in terms.items()]
    results = run(n, "30min", timezone="Asia/Tokyo", traders=list(terms), contracts=contracts)
    near(cash(results).contracts[[*terms, "load"]], [50, 200, 200, -150, -300])


@pytest.mark.slow
def test_a_real_time_contract_follows_what_was_not_forecast():
    n = one_bus([50, 50], plant=unit(20), peaker=unit(70))
    actual, forecast = (pd.DataFrame({"load": mw}, n.snapshots) for mw in (150.0, 50.0))
    series = [{"component": "Load", "actual": actual, "forecast": forecast}]
    contracts = [CONTRACT, CONTRACT | {"seller": "peaker", "market": "real_time"}]
    paid = cash(run(n, series=series, contracts=contracts)).contracts
    near(paid[["plant", "peaker", "load"]], [200, -800, 600])


@pytest.mark.slow
def test_infeasible_rights_are_paid_in_full_with_a_warning():
    with pytest.warns(fp.FlexpluginWarning, match="25 MW on branch 'line', whose limit is 20 MW"):
        results = run(turning(), "30min", rights=[RIGHT | {"mw": 25}])
    near(cash(results).at["plant", "congestion_rights"], 500)


@pytest.fixture(scope="module")
def grid():
    n = turning()
    n.add("Bus", "isle")
    n.add("Link", "cable", bus0="far", bus1="isle", p_nom=10)
    return reduce(n)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"contracts": [CONTRACT | {"buyer": "lod"}]}, r"\[1\].buyer: 'lod'.*mean 'load'.*traders"),
        ({"contracts": [CONTRACT | {"seller": "fund"}]}, r"\[1\].seller: 'fund' is not a partic"),
        ({"contracts": [CONTRACT, CONTRACT | {"bus": "Far"}]}, r"\[2\].bus: 'Far'.*mean 'far'"),
        ({"contracts": [CONTRACT | {"bus": None, "zone": "eats"}]}, "zone: 'eats'.*mean 'east'"),
        ({"contracts": [CONTRACT | {"bus": None, "zone": ""}]}, "'' is not the zone of any bus"),
        ({"rights": [RIGHT | {"holder": "operator"}]}, "'operator' is not a participant that can"),
        ({"rights": [RIGHT | {"source": "farr"}]}, r"rights\[1\].source: 'farr'.*mean 'far'"),
        ({"rights": [RIGHT | {"sink": "isle"}]}, r"rights\[1\]: no lines.*'far' to 'isle'"),
        ({"traders": ["operator"]}, "'operator' is a participant already"),
    ],
)
def test_unknown_names_are_refused(grid, keys, message):
    with pytest.raises(fp.InputError, match=message):
        require_valid(Settings(**keys), grid, pd.Index(["operator", "plant", "load"]))


@pytest.mark.filterwarnings("ignore:The data cover only part")
def test_a_run_refuses_them_before_it_writes_anything(tmp_path):
    study = fp.Study(turning(), traders=["plant"])
    with pytest.raises(fp.InputError, match="'plant' is a participant already"):
        fp.simulate(study, out=tmp_path / "results", cases=["bau"], workers=1)
    assert not (tmp_path / "results").exists()
