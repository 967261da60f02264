"""A day as a PyPSA network, read back through PyPSA's own statistics."""

import matplotlib as mpl
import numpy as np
import planning
import pypsa
import pytest
from small import OFF, near, one_bus, strict, unit
from studies import DAY, run, triangle_study

import flexplugin as fp

pytestmark = [strict, pytest.mark.slow]
mpl.use("agg")


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    study = triangle_study(real_time={"step": "30min"})
    results = fp.simulate(study, cases=["bau"], out=tmp_path_factory.mktemp("day"), workers=1)
    day = results.dates[0]
    return results.to_pypsa("bau", day), results.summary().iloc[0], results.real_time("bau", day)


def test_statistics_give_the_summarys_figures(day):
    n, summary, _ = day
    near(n.statistics.opex().sum(), summary.production_cost + summary.penalty_cost, 0.01)
    near(n.statistics.withdrawal(components="Load").sum(), summary.load_mwh, 0.01)
    near(n.statistics.energy_balance().sum(), 0, 0.01)
    near(
        n.statistics.curtailment(components="Generator").get("wind", 0), summary.curtailed_mwh, 0.01
    )
    assert n.statistics().loc[("Generator", "wind"), "Optimal Capacity"] == 150


def test_revenue_is_at_the_real_time_prices(day):
    n, _, result = day
    earned = (result.p.sel(generator="wind") * result.lmp.sel(bus="west")).sum() / 2
    near(n.statistics.revenue(components="Generator")["wind"], earned, 0.01)


def test_pypsas_power_flow_finds_the_same_flows(day):
    n = day[0].copy()
    flows, injections = n.lines_t.p0.copy(), n.buses_t.p.copy()
    n.optimize.fix_optimal_dispatch()
    n.storage_units_t.p_set = n.storage_units_t.p
    n.lpf()
    near(n.lines_t.p0, flows)
    near(n.buses_t.p, injections)


def test_plots_show_the_dispatch(day):
    n = day[0]
    figure = n.statistics.energy_balance.iplot.area()
    wind = sum(np.nansum(trace.y) for trace in figure.data if trace.name == "wind")
    near(wind, n.generators_t.p["wind"].sum(), 0.01)
    _, axes, _ = n.statistics.supply.plot.bar()
    assert axes.patches
    assert len(n.plot.map(geomap=False)["branches"]["Line"].get_paths()) == 3


def test_it_survives_pypsas_netcdf_file(day, tmp_path):
    day[0].export_to_netcdf(tmp_path / "day.nc")
    with pypsa.option_context("general.allow_network_requests", False):
        near(pypsa.Network(tmp_path / "day.nc").statistics.opex(), day[0].statistics.opex())


def test_curves_starts_and_lost_load_are_costed():
    curve = {"cost_curve": "[[0, 40], [60, 640], [100, 1440]]"}
    n = one_bus([50, 180, 230], A=curve, B=curve | OFF | {"start_up_cost": 70}, C={"active": False})
    solved = run(n, "30min").to_pypsa("bau", DAY)
    costs = solved.statistics.opex(groupby=False).droplevel(0)
    near(costs[["A", "B"]].sum(), 540 + (1440 + 1040) + 2 * 1440 + 70)
    near(costs["bus lost load"], 30 * 9000)


def test_series_of_the_network_follow_the_step():
    n = one_bus([50] * 4, "30min", A=unit([10, 20, 30, 50], ramp_limit_up=0.2))
    solved = run(n, "1h").to_pypsa("bau", DAY)
    near(solved.generators_t.marginal_cost, [15, 40])
    near(solved.generators.ramp_limit_up, 0.4)


def test_links_and_hydro_of_an_expansion_balance():
    study = planning.study(planning.solved(), real_time={"step": "1h"})
    results = fp.simulate(study, cases=["bau"], days=["2013-06-01"], workers=1)
    n = results.to_pypsa("bau", "2013-06-01")
    near(n.statistics.energy_balance(groupby="bus").groupby("bus").sum(), [0] * 3, 0.01)
    near(
        n.statistics.opex().sum(),
        results.summary().total_cost - results.summary().storage_adjustment,
        0.1,
    )
