"""The IEEE systems against the cases' published totals."""

import json
from functools import cache

import numpy as np
import pytest

from flexplugin.inputs.systems.catalog import build

pytestmark = pytest.mark.slow

pytest.importorskip("pandapower", reason="needs the pandapower extra")


@cache
def ieee(name, **parameters):
    return build(name, parameters)


@pytest.mark.parametrize(
    ("name", "buses", "peak", "capacity", "rated"),
    [
        ("ieee14", 14, 259, 772.4, 0),
        ("ieee24", 24, 2850, 3405, 38),
        ("ieee118", 118, 4242, 9966.2, 0),
    ],
)
def test_case_keeps_its_totals_and_gains_wind(name, buses, peak, capacity, rated, caplog):
    system = ieee(name)
    n, (load, wind) = system.network, system.profiles
    assert len(n.buses) == buses
    assert load.actual.max().item() == pytest.approx(peak)
    assert n.loads.p_set.sum() == pytest.approx(load.actual.mean().item(), rel=0.01)
    assert n.generators.query("carrier != 'wind'").p_nom.sum() == pytest.approx(capacity)
    limits = [table.s_nom * table.s_max_pu for table in (n.lines, n.transformers)]
    assert np.isfinite(np.concatenate(limits)).sum() == rated
    assert wind.capacity.sum() == pytest.approx(0.35 * peak)
    error = (wind.actual.resample("h").mean() - wind.forecast).sum(axis=1)
    assert 0.05 < error.std() / wind.capacity.sum() < 0.12

    thermal = n.generators.query("carrier not in ['wind', 'hydro']")
    assert thermal.committable.all() and (thermal.p_min_pu > 0).all()
    for unit in thermal.query("cost_curve != ''").itertuples():
        assert json.loads(unit.cost_curve)[0][0] == pytest.approx(unit.p_min_pu * unit.p_nom)
    n.consistency_check()
    assert "carrier" not in caplog.text


def test_plain_pypsa_commits_the_reliability_test_system():
    n = ieee("ieee24").network.copy()
    n.set_snapshots(range(2))
    assert n.optimize(include_objective_constant=False, log_to_console=False) == ("ok", "optimal")
    nuclear = n.generators.query("carrier == 'nuclear'")
    assert nuclear.p_nom.tolist() == [400, 400]
    assert n.generators_t.status[nuclear.index].all(axis=None)
