"""Cases do not differ, and real time does not swing, by the solver's chance alone."""

from dataclasses import replace

import numpy as np
import pytest
from operation.operated import IDLE, run, series
from small import near, unit
from studies import DAY

from flexplugin.model.market.method import solve_between
from flexplugin.simulation.stages import day_ahead_market, real_time_commitment

pytestmark = pytest.mark.slow


@pytest.fixture
def careless_auction(monkeypatch):
    """Its search ends within its gap with the needless unit on, as a large market's can."""
    careful = day_ahead_market.solve_market

    def solve(clearing, options):
        if not any(name.startswith("option") for name, _ in clearing.program.row_blocks):
            return careful(clearing, options)
        on = np.ones(clearing.units.status.shape, dtype=bool)
        return replace(solve_between(clearing, on, on, options), bound=0.0)

    monkeypatch.setattr(day_ahead_market, "solve_market", solve)


@pytest.mark.parametrize(("share", "hours_on"), [(False, 24), (True, 0)])
def test_a_case_keeps_the_baselines_commitment_unless_it_beats_it(
    careless_auction, share, hours_on
):
    units = {"base": unit(20, 200), "needless": unit(50, 20, **IDLE, p_min_pu=0.5)}
    load = series("load", np.full(24, 80.0), {10: 75, 50: 80, 90: 85})
    results = run(units, load, cases=["fa"], solver={"share_commitment": share})
    assert results.day_ahead("fa", DAY).status.sel(generator="needless").sum() == hours_on


def test_real_time_commitment_sees_no_rounding_error(monkeypatch):
    seen, clearing = [], real_time_commitment.Clearing

    def recording(window, *arguments):
        seen[-1].append(np.r_[window.grid.loads.p.ravel(), window.state.output])
        return clearing(window, *arguments)

    monkeypatch.setattr(real_time_commitment, "Clearing", recording)
    turbines = {f"turbine {n}": unit(50, 20, **IDLE, start_time=0.2) for n in range(4)}
    for noise in (0, 6e-14):
        seen.append([])
        load = series("load", np.full(24, 90.0), np.linspace(90, 170, 24) + noise)
        results = run({"base": unit(20), **turbines}, load)
    near(results.real_time("bau", DAY).shed.sum(), 0)
    np.testing.assert_array_equal(*map(np.concatenate, seen))
