"""Cases as data: variants run beside the presets, on the same days and draws."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from small import OFF, hours, near, one_bus, strict, unit
from studies import DAY, InMemory, quietly, triangle_study

import flexplugin as fp
from flexplugin.inputs.timeline.timeline import Timeline

pytestmark = strict


def town(**keys):
    """95 MW of load. The cheap unit alone can hold reserve."""
    n = one_bus([95, 95], A=unit(20), B=unit(50, flexible=False))
    return fp.Study(n, **{"real_time": {"step": "1h"}} | keys)


def skewed(**keys):
    """Wind that can fall much further than it can rise."""
    n = one_bus([100, 100], wind=unit(0), A=unit(20, 45), B=unit(50, **OFF, p_min_pu=0.1))
    coords = {"time": hours(2).values, "percentile": [10, 50, 90], "column": ["wind"]}
    band = xr.DataArray(np.tile([[20.0], [60], [70]], (2, 1, 1)), coords, list(coords))
    actual = pd.DataFrame({"wind": 55.0}, hours(2))
    series = [{"component": "Generator", "actual": actual, "forecast": band}]
    return fp.Study(n, series=series, real_time={"step": "1h"}, **keys)


def run(study):
    with quietly():
        return InMemory(study)


@pytest.mark.slow
def test_each_case_has_its_own_keys():
    some = fp.Case("some", ancillary={"responsive": 20})
    more = fp.Case("more", base=some, ancillary={"regulation_up": 10}, real_time={"step": "30min"})
    results = run(town(cases=["bau", some, more]))
    scheduled = [results.day_ahead(case, DAY).p.sel(generator="A")[0] for case in results.cases]
    near(scheduled, [95, 80, 70])
    assert [results.real_time(case, DAY).sizes["time"] for case in results.cases] == [2, 2, 4]
    near(results.cash().xs("load", level="carrier").ancillary, [0, -2 * 20 * 30, -2 * 30 * 30])


@pytest.mark.slow
def test_variants_in_a_file_are_the_same_and_run_by_default(tmp_path):
    (tmp_path / "study.toml").write_text(
        'network = "n.nc"\n[variants.Slow]\nbase = "fa"\nflexibility = { response_time = "30min" }'
    )
    town().network.export_to_netcdf(tmp_path / "n.nc", export_standard_types=True)
    study = fp.Study.from_file(tmp_path)
    assert study.settings.cases == ("perfect", "bau", "reserve", "fa", "Slow")
    case = fp.Case("Slow", base="fa", flexibility={"response_time": pd.Timedelta("30min")})
    assert town(cases=[case]).settings.variants == study.settings.variants
    assert study.replace(cases="BAU, slow").settings.cases == ("bau", "Slow")
    assert fp.Study.from_file(study.to_file(tmp_path / "again.toml")) == study


@pytest.mark.slow
def test_the_percentiles_of_a_product_do_not_move_the_forecast():
    """The stated percentiles weigh 30, 40 and 30 %."""
    narrow = fp.Case("narrow", base="reserve", flexibility={"percentiles": [40, 50, 60]})
    for keys in ({"cases": ["bau", narrow]}, {"flexibility": {"percentiles": [50, 99]}}):
        results = run(skewed(**{"cases": ["bau"]} | keys))
        for case in results.cases:
            near(results.day_ahead(case, DAY).p.sel(generator="wind"), [51, 51])


@pytest.mark.slow
@pytest.mark.parametrize("horizon", ["24h", "120h"])
def test_another_horizon_meets_the_same_forecast_and_draws(horizon):
    study, day = triangle_study(), pd.Timestamp("2030-01-11").date()
    own = Timeline(study, study.settings.with_keys({"day_ahead": {"horizon": horizon}}))
    for seen in (
        lambda timeline: timeline.inputs(day, with_levels=False).outlook.central[:95],
        lambda timeline: timeline.inputs(day, with_levels=True).levels.levels,
        lambda timeline: timeline.draws(day)(3)[:96],
    ):
        near(seen(own), seen(Timeline(study)), 1e-9)


@pytest.mark.slow
def test_a_variant_of_perfect_is_the_benchmark():
    results = run(skewed(cases=["bau", fp.Case("oracle", base="perfect")]))
    near(results.day_ahead("oracle", DAY).p.sel(generator="wind"), [55, 55])
    # Expecting 51 MW of wind, `bau` starts B, which then runs at its minimum of 10 MW.
    near(results.compare().perfect_gap[["oracle", "bau"]], [0, (35 * 20 + 10 * 50) / 900 - 1])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: fp.Case("x", seed=1), "cannot set 'seed'. All cases share"),
        (lambda: fp.Case("x", draws=1), "cannot set 'draws'"),
        (lambda: fp.Case("x", flexibilty={}), "Did you mean 'flexibility'"),
        (lambda: fp.Case("fa", flexibility={"fast_start": False}), "'fa' is taken"),
        (lambda: fp.Case("Inputs"), "is taken"),
        (lambda: fp.Case("../x"), "cannot name a case"),
        (lambda: town(cases=[fp.Case("x", base="af")]), "'af' is not a case"),
        (
            lambda: town(cases=[fp.Case("x", solver={"gapp": 1})]),
            "variants.x: Unknown key 'solver.g",
        ),
        (lambda: town(variants={"x": {"security": {"emergency_rating": 2}}}), "set n_minus_1"),
        (lambda: town(variants={"x": {"scarcity": {"minimum_contingency": 2}}}), "set mode"),
        (lambda: town(cases=[fp.Case("x"), fp.Case("x", base="fa")]), "Two different cases"),
        (lambda: town(variants={"x": {"base": "y"}, "y": {"base": "x"}}), "each other's base"),
        (lambda: town(variants={"x": {}, "X": {}}), "only in capitals"),
        (lambda: town(variants={"x": {"timezone": "UTC"}}), "cannot set 'timezone'"),
        (lambda: run(town(variants={"x": {"products": ["Mine"]}})), "'Mine' is a Python object"),
        (lambda: run(town(variants={"x": {"day_ahead": {"horizon": "900d"}}})), "Case 'x': day_a"),
    ],
)
def test_a_slip_is_named(make, message):
    with pytest.raises(fp.InputError, match=message):
        make()


def test_cases_and_products_print_as_they_were_written():
    assert (
        repr(fp.Case("x", base="fa", solver={"gap": 0}))
        == "Case('x', base='fa', solver={'gap': 0})"
    )
    assert repr(fp.SpinningReserve(np.zeros(24))) == "SpinningReserve(requirement=<ndarray 24>)"
