"""A user's product in a simulation: cleared, held, settled, audited, stored and drawn."""

import shutil

import netCDF4
import pandas as pd
import pytest
from small import hours, near, one_bus, strict, unit
from studies import DAY, InMemory, quietly

import flexplugin as fp

pytestmark = strict
EVERY_STAGE = ("day_ahead", "commitment", "dispatch")


class Spare(fp.Product):
    """So many MW from the cheap unit, or a shortage at 500 $/MW."""

    def __init__(self, mw=20, stages=EVERY_STAGE, variable="held"):
        self.mw, self.stages, self.variable = mw, stages, variable

    def define(self, model, headroom):
        output, name = model["Generator-p"].sel(name=["A"]), self.variable
        held = model.add_variables(0, coords=output.coords, name=name)
        short = model.add_variables(0, coords=[output.indexes["snapshot"]], name=f"{name}_short")
        model.add_constraints(held.sum("name") + short >= self.required(model), name=f"{name}_need")
        headroom.claim("up", held, response_time=0.5)
        return 500 * short * model.parameters.hours

    def required(self, model):
        return self.mw


class Following(Spare):
    """A fifth of the load that each stage expects."""

    def required(self, model):
        return model.parameters.net_load / 5


class Fee(Spare):
    """The operator also pays A $7 an hour."""

    cash_items = ("capacity", "fee")

    def settle(self, ledger):
        super().settle(ledger)
        ledger.pay("fee", 7 * ledger.real_time.status.sel(generator=["A"]), payer="operator")

    def audit(self, day):
        return {"at_most_15": day.day_ahead.held - 15}


def town(*products, actual=(95, 95), step="1h", base="bau", **keys):
    """A gives up 50 - 20 = $30 for each MW that it holds, once the load is above 100 less that."""
    n = one_bus([95, 95], A=unit(20), B=unit(50, flexible=False))
    tables = {"actual": actual, "forecast": (95, 95)}
    tables = {
        role: pd.DataFrame({"load": mw}, hours(2), dtype=float) for role, mw in tables.items()
    }
    cases = [fp.Case("own", base=base, products=products)]
    series = [{"component": "Load", **tables}]
    return fp.Study(n, series=series, real_time={"step": step}, cases=cases, **keys)


def run(*products, **keys):
    with quietly():
        return InMemory(town(*products, **keys))


def simulate(study, out, **keys):
    with quietly():
        return fp.simulate(study, out=out, **{"workers": 1, "report": False} | keys)


def cash(results, item):
    return results.settlement("own", DAY).cash.sel(item=item).to_series()


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    return simulate(town(Spare(), actual=(95, 70), step="30min"), tmp_path_factory.mktemp("own"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("stages", "ahead", "real"),
    [(("day_ahead",), 80, 95), (EVERY_STAGE, 80, 80), (("dispatch",), 95, 80)],
)
def test_it_is_held_where_it_says(stages, ahead, real):
    results = run(Spare(stages=stages))
    near(results.day_ahead("own", DAY).p.sel(generator="A"), [ahead] * 2)
    near(results.real_time("own", DAY).p.sel(generator="A"), [real] * 2)
    near(cash(results, "spare")[["A", "load"]], [1200, -1200])  # 20 MW for 2 h at $30


@pytest.mark.slow
def test_a_change_in_real_time_is_settled_at_the_real_time_price():
    """19 MW day ahead at $30. Real time needs 22 MW at $30, and then 14 MW that cost nothing."""
    results = run(Following(), actual=(110, 70), step="1h")
    real = results.real_time("own", DAY)
    near(real.following_award_up_price.sel(seller="A"), [30, 0])
    near(real.following_award_up.sel(seller="A")[0], 22)
    near(cash(results, "following")["A"], 2 * 19 * 30 + 3 * 30)


@pytest.mark.slow
def test_each_step_of_dispatch_has_its_own_price():
    times = hours(4, "30min")
    n = one_bus([95, 60, 60, 95], "30min", A=unit(20), B=unit(50, flexible=False))
    cases = [fp.Case("own", products=[Spare()])]
    with quietly():
        results = InMemory(fp.Study(n, real_time={"step": "30min"}, cases=cases))
    price = results.real_time("own", DAY).spare_award_up_price.sel(seller="A", time=times)
    near(price, [30, 0, 0, 30])


class Block(fp.Product):
    """20 MW from A, as one amount for all hours, in each of the `directions`."""

    def __init__(self, *directions):
        self.directions = directions

    def define(self, model, headroom):
        held = model.add_variables(0, coords=[pd.Index(["A"], name="name")], name="held")
        model.add_constraints(held.sum() >= 20, name="need")
        for direction in self.directions:
            headroom.claim(direction, held * (0 * model.parameters.hours + 1))


@pytest.mark.parametrize("directions", [["up"], ["up", "down"]])
def test_a_variable_that_is_claimed_many_times_is_paid_once(directions):
    near(cash(run(Block(*directions)), "block")["A"], 20 * 30 * 2)


class Stepped(Spare):
    name = "10 min"

    def define(self, model, headroom):
        steps = pd.interval_range(0, 2, name="mw")
        model.add_variables(1, 1, [model.parameters.indexes["snapshot"], steps], name="bought")
        return super().define(model, headroom)


@pytest.mark.slow
def test_any_name_and_labels_are_stored(tmp_path):
    results = simulate(town(Stepped()), tmp_path)
    assert list(results.real_time("own", DAY).mw) == ["(0, 1]", "(1, 2]"]
    near(cash(results, "10_min")["A"], 20 * 30 * 2)


@pytest.mark.slow
def test_two_of_a_kind_are_settled_apart():
    results = run(Spare(10), Spare(5, variable="more"))
    near([cash(results, item)["A"] for item in ("spare", "spare_2")], [600, 300])


@pytest.mark.slow
def test_a_settlement_of_its_own():
    results = run(Fee(), step="30min")
    near(cash(results, "fee")[["A", "operator"]], [14, -14])
    near(cash(results, "capacity")["A"], 1200)


@pytest.mark.slow
def test_the_stochastic_case_weighs_its_cost_once():
    """150 MW are asked for and 100 can be held: 50 are short at every level."""
    study = town(Spare(150), base="stochastic")
    band = pd.DataFrame({"load P10": 90.0, "load P90": 100.0}, hours(2))
    series = [{"component": "Load", "actual": study.profiles[0].actual, "forecast": band}]
    with quietly():
        results = InMemory(study.replace(series=series, flexibility={"percentiles": [10, 90]}))
    near(results.day_ahead("own", DAY).expected_cost, 2 * (95 * 50 + 50 * 500))


class Whole(Spare):
    def define(self, model, headroom):
        model.add_variables(binary=True, name="whole")


class Unlisted(Spare):
    def settle(self, ledger):
        ledger.pay("tip", ledger.day_ahead.held)


class Stranger(Spare):
    def settle(self, ledger):
        ledger.pay("stranger", ledger.day_ahead.held.assign_coords(name=["nobody"]))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("product", "message"),
    [
        (Spare, r"Give an instance: Spare\("),
        (fp.Product(), "would do nothing"),
        (fp.AncillaryServices(responsive=1), "set ancillary="),
        (Spare(stages=("real_time",)), "stages must list"),
        (Spare(stages=3), "stages must list"),
        (Spare(variable="available"), "named 'available'"),
        (Whole(), "dispatch is a linear program"),
        (Unlisted(), "'tip', which is not among its cash_items"),
        (Stranger(), "names 'nobody'"),
    ],
)
def test_a_slip_is_named(product, message):
    with pytest.raises(fp.InputError, match=message):
        run(product)


@pytest.mark.slow
def test_the_audit_is_clean_and_says_what_it_left(stored):
    findings = fp.open_results(stored.path).audit()
    assert findings.empty, findings.to_string()
    assert findings.attrs["unchecked"] == ["spare in the case own: its own constraints"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("variables", "factor", "rule"),
    [
        (["day_ahead/held"], 100, "day_ahead.award"),
        (["day_ahead/held", "day_ahead/spare_award_up"], 100, "day_ahead.headroom"),
        (["real_time/held", "real_time/spare_award_up"], 1.2, "real_time.headroom"),
        (["day_ahead/held", "day_ahead/spare_award_up"], -1, "day_ahead.negative_award"),
        (["day_ahead/spare_award_up_price"], 2, "settlement.spare"),
        (["real_time/spare_award_up"], float("nan"), "real_time.finite"),
    ],
)
def test_a_corrupted_award_is_caught_without_the_class(stored, tmp_path, variables, factor, rule):
    folder = shutil.copytree(stored.path, tmp_path / "copy")
    with netCDF4.Dataset(folder / f"own/{DAY}.nc", "a") as root:
        for name in variables:
            root[name][...] = root[name][...] * factor
    assert rule in set(fp.open_results(folder).audit()["rule"])


@pytest.mark.slow
@pytest.mark.parametrize(("term", "rule"), [("response_time", "complete"), ("source", "award")])
def test_garbled_terms_of_an_award_are_a_finding(stored, tmp_path, term, rule):
    folder = shutil.copytree(stored.path, tmp_path / "copy")
    with netCDF4.Dataset(folder / f"own/{DAY}.nc", "a") as root:
        root["day_ahead/spare_award_up"].setncattr(term, "[]")
    assert f"day_ahead.{rule}" in set(fp.open_results(folder).audit()["rule"])


@pytest.mark.slow
def test_its_own_rules_are_checked_where_the_class_is_at_hand(tmp_path):
    with pytest.warns(fp.FlexpluginWarning, match="fee.at_most_15"):
        results = simulate(town(Fee()), tmp_path)
    assert results.audit()[["component", "size"]].to_numpy().tolist() == [["A", 5]]
    assert fp.open_results(tmp_path).audit().empty


@pytest.mark.slow
def test_it_is_drawn_without_the_class(stored):
    sold, _, price, _ = fp.Report(stored.path).plot_products("own").data
    near([sold.y[:4], price.y[:4]], [[20] * 4, [30] * 4])


@pytest.mark.slow
def test_another_product_under_the_same_name_is_refused(stored, tmp_path):
    folder, counts = shutil.copytree(stored.path, tmp_path / "copy"), []
    keys = {"actual": (95, 70), "step": "30min"}
    simulate(town(Spare(), **keys), folder, progress=lambda *count: counts.append(count))
    assert counts == [(0, 0)]
    rewritten = type("Spare", (Spare,), {"required": lambda self, model: 21})
    for other in (Spare(21), rewritten()):
        with pytest.raises(fp.InputError, match="'own' with other inputs, keys or products"):
            simulate(town(other, **keys), folder)
    with pytest.raises(fp.InputError, match="'Spare' is a Python object"):
        simulate(fp.open_results(folder).study(), tmp_path / "other")
