"""A study file of the first release must read, and mean what it says."""

import re
import tomllib
from datetime import date, timedelta

import pandas as pd
import pytest
from compatibility.make import STUDY
from compatibility.surface import FLEET, LISTING
from small import near

import flexplugin as fp
from flexplugin.inputs.study.ancillary import SERVICE_NAMES, LoadResource
from flexplugin.inputs.study.buyers import Buyer
from flexplugin.inputs.study.hedges import FinancialOption, RightBid
from flexplugin.inputs.study.procurement import Procurement
from flexplugin.inputs.study.requirements import TimeSeries
from flexplugin.inputs.study.reserves import ImbalanceReserve
from flexplugin.inputs.study.settings import Offer, Operation, Settlement

KEYS = tomllib.loads((STUDY / "study.toml").read_text("utf-8"))
ADDED_SINCE = {
    "study.variants",
    "study.draw_model",
    "study.error_scale",
    "study.rules",
    "study.solver.share_commitment",
    "study.solver.work_limit",
    "study.synthetic_intraday",
    "study.operation",
    *(f"study.operation.{key}" for key in Operation.model_fields),
    "study.flexibility.exercise",
    "study.imbalance_reserve",
    *(f"study.imbalance_reserve.{key}" for key in ImbalanceReserve.model_fields),
    "study.ancillary.demand_curve",
    *(f"study.ancillary.{key}" for key in ("zones", "offers", "loads", "load_limits")),
    *(f"study.ancillary.loads.{key}" for key in LoadResource.model_fields),
    *(
        f"study.ancillary.{s}.{k}"
        for s in (*SERVICE_NAMES, "zones")
        for k in TimeSeries.model_fields
    ),
    "study.day_ahead.water_value",
    "study.series.shift",
    *(f"study.{table}" for table in (*FLEET, "offers")),
    *(f"study.{t}.{key}" for t, m in (FLEET | {"offers": Offer}).items() for key in m.model_fields),
    "study.series.stamps",
    "study.financial_options",
    *(f"study.financial_options.{key}" for key in FinancialOption.model_fields),
    "study.owners",
    "study.virtual_traders",
    "study.virtual_risk_premium",
    "study.flexibility.mitigation",
    *(f"study.{table}" for table in ("settlement", "real_time_rights", "procurement")),
    *(f"study.procurement.{key}" for key in Procurement.model_fields),
    *(f"study.settlement.{key}" for key in Settlement.model_fields),
    *(f"study.real_time_rights.{key}" for key in RightBid.model_fields),
    "study.buyers",
    *(f"study.buyers.{key}" for key in Buyer.model_fields),
}


@pytest.fixture(scope="module")
def study():
    return fp.Study.from_file(STUDY)


def paths(value, path="study"):
    yield path
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from paths(inner, f"{path}.{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from paths(inner, path)


def assert_read(read, written, where):
    if isinstance(written, dict):
        for key, inner in written.items():
            assert_read(getattr(read, key), inner, f"{where}.{key}")
    elif isinstance(written, list):
        for one, inner in zip(read, written, strict=True):
            assert_read(one, inner, where)
    else:
        assert read == (pd.Timedelta(written) if isinstance(read, timedelta) else written), where


def test_it_sets_every_key():
    listed = set(re.findall(r"^study\.[\w.]+", LISTING.read_text("utf-8"), re.MULTILINE))
    unset = listed - set(paths(KEYS))
    assert unset == ADDED_SINCE, "A key that is newer than the file belongs in ADDED_SINCE."


@pytest.mark.slow
def test_its_settings(study):
    apart = ("network", "name", "days", "system", "series", "portfolios")
    assert_read(study.settings, {k: v for k, v in KEYS.items() if k not in apart}, "study")
    assert (study.name, study.days) == ("synthetic", [date(2025, 6, 2), date(2025, 6, 3)])
    assert study.network.generators.at["coal", "ramp_limit_up"] > 0  # from commitment_defaults


def test_its_series(study):
    load, wind, solar = study.profiles
    for profile in study.profiles:
        assert profile.actual.index[0] == pd.Timestamp("2025-06-02 05:00")  # midnight in Chicago
    near(load.actual["East"], pd.read_csv(STUDY / "load_actual.csv", sep=";", decimal=",")["East"])
    near(load.forecast["East"].iloc[4], 150 - 35)
    near(load.members["share"][["homes", "docks"]], [2 / 3, 1 / 3])
    near(wind.percentiles.isel(time=0).squeeze(), [45, 60, 75])
    near(wind.intraday["wind"], wind.actual["wind"].iloc[11:15])
    assert (load.interpolate, list(solar.actual), solar.error) == (True, ["solar"], 0.05)


def test_its_portfolio(study):
    (portfolio,), (written,) = study.portfolios, KEYS["portfolios"]
    scoring = ("events", "assets", "scale", "confidence")
    assert_read(portfolio, {k: v for k, v in written.items() if k not in scoring}, "portfolios")
    scores = fp.DERScores(pd.read_csv(STUDY / "events.csv"))
    near(portfolio.dependable[:, 0], 2 * scores.dependable(0.8)["dependable"]["up"], 1e-5)
