"""The names in docs/reference/formulation.md against those in markets that use every feature."""

import fnmatch
import re
from collections import Counter
from itertools import product
from pathlib import Path
from types import SimpleNamespace

import pytest
from der.sold import seller, simulate, town
from small import OFF, add, battery, clear, levels, one_bus, ramp, strict, two_buses, unit

import flexplugin as fp
from flexplugin.model.market import units
from flexplugin.model.solving.program import Program

pytestmark = strict
PAGE = Path(__file__).parents[2] / "docs/reference/formulation.md"
PACKAGE = Path(fp.__file__).parent
SOURCES = {file for part in ("model/market", "products") for file in (PACKAGE / part).rglob("*.py")}
PLACEHOLDERS = {
    "d": ["up", "down"],
    "heat": ["warm", "cold"],
    "slack": ["lost_load", "over_generation"],
    "case": ["up", "down", "level-2"],
    "service": ["regulation_up", "regulation_down", "responsive", "non_spinning"],
}


def labels(text):
    """The first word of each line of a `text` block that is not indented, with its variants."""
    blocks = "".join(re.findall(r"```text\n(.*?)```", text, re.DOTALL))
    variants = [
        dict(zip(PLACEHOLDERS, each, strict=True)) for each in product(*PLACEHOLDERS.values())
    ]
    return {label.format(**v) for label in re.findall(r"^\S+", blocks, re.M) for v in variants}


def documented():
    """The rows, and the terms of the objective."""
    sections = PAGE.read_text(encoding="utf-8").split("\n## ")
    (objective,) = (text for text in sections if text.startswith("The objective"))
    return labels("".join(text for text in sections if text != objective)), labels(objective)


class Own(fp.Product):
    def define(self, model, headroom):
        held = model.add_variables(lower=1, name="held")
        model.add_constraints(held <= 2, name="own row")
        return 3 * held


def everything():
    """Two lines between two buses, with every kind of unit."""
    n = two_buses([150, 170, 160, 150], 40, wind=unit(5, 40, bus="far"))
    n.add("Line", "twin", bus0="far", bus1="bus", x=0.1, s_nom=40)
    limits = {"p_min_pu": 0.2, "ramp_limit_start_up": 0.3, "ramp_limit_shut_down": 0.3}
    colder = {"start_up_cost_warm": 20, "start_up_cost_cold": 30, "warm_after": 1, "cold_after": 2}
    curve = "[[20, 400], [60, 1200], [100, 2400]]"
    add(n, "steam", **OFF, **limits, **colder, **ramp(0.2), min_up_time=3, cost_curve=curve)
    add(n, "turbine", **unit(60, **OFF, **limits, start_time=0.1))
    add(n, "nuclear", **unit(9, 90, committable=True, must_run=True, **ramp(0.5)))
    add(n, "hydro", **unit(1, bus="far"))
    add(n, "oil", **unit(300, 200))
    add(n, "battery", **battery(10, 20, marginal_cost=1))
    add(n, "pond", **battery(1, 2, state_of_charge_set=[float("nan")] * 3 + [2]))
    return n


def clear_every_product():
    n, outcomes = everything(), levels(wind=[10, 40, 90], load=[-170, -160, -150])
    products = (
        fp.FlexibilityOptions(outcomes, fast_stop=True),
        fp.ImbalanceReserve(outcomes),
        fp.AncillaryServices(regulation_up=3, regulation_down=2, responsive=1, non_spinning=4),
        fp.VirtualBids([{"bus": "bus", "mw": 5, "price": 30}]),
        Own(),
    )
    clear(n, *products, security={"n_minus_1": True})
    clear(n, fp.FlexibilityOptions(outcomes, fast_stop=True, whole_units=True))
    clear(n, fp.SpinningReserve(5))
    n.buses["zone"] = "all"
    zones = {"all": dict.fromkeys(PLACEHOLDERS["service"], 2)}
    loads = {"loads": {"load": {"offer": 1}}, "load_limits": {"responsive": 0.5}}
    clear(n, fp.AncillaryServices(zones=zones, **loads), fp.ImbalanceReserve(outcomes, offer_up=1))


def deliver_in_both_hosts():
    """The cheap seller is behind a full line, and a link leads to a second island."""
    n = two_buses(100, 30, wind=unit(0), cheap=unit(10, bus="far"))
    add(n, "dear", **unit(90, committable=True, must_run=True))
    n.add("Bus", "isle")
    n.add("Link", "cable", bus0="bus", bus1="isle", p_nom=10)
    options = fp.FlexibilityOptions(levels(wind=[20, 40, 60]), deliverability="every-level")
    clear(n, options)
    n.optimize.create_model(include_objective_constant=False)
    fp.extend(options)(n, n.snapshots)


def use_both_slacks():
    """Too little supply at one end of a full line, and too much at the other."""
    n = two_buses(100, 10, stuck=unit(1, 50, p_min_pu=1, bus="far"), spare=unit(1, 20, p_min_pu=1))
    n.add("Load", "farm", bus="far", p_set=10)
    clear(n, penalties={"overload": 1e5})


def simulate_the_rest():
    """Only simulations have DERs, scarcity pricing, storage targets and the stochastic case."""
    slow_to_stop = unit(70, **OFF, **ramp(0.5), start_time=0.2, min_up_time=5)
    n = one_bus([100] * 2, wind=unit(0), coal=unit(20, 70, **ramp(0.5)), gas=slow_to_stop)
    add(n, "battery", **battery(5, 10))
    scarcity = {"mode": "co-optimised", "error": [{"deviation": 10}]}
    homes = seller(up=10, down=10, energy=20, calls=1)
    keys = {"scarcity": scarcity, "offers": {"coal": {"withheld": 0.5}}}
    simulate(town([40, 40], homes, network=n, **keys), "reserve", "fa", "stochastic")


def shed_a_scheduled_load():
    n = one_bus(40, store=battery(50, 0, marginal_cost_storage=-20_000))
    clear(n, fp.FlexibilityOptions(levels(load=[-32, -30, -28])))


@pytest.fixture(scope="module")
def built():
    """The number of rows by name, and the terms, over all programs of these markets."""
    programs, begin = [], Program.__init__

    def noting(program):
        begin(program)
        programs.append(program)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Program, "__init__", noting)
        patch.setattr(units, "_MANY_BRANCHES", 0)  # only a large grid has a row for `p`
        clear_every_product()
        deliver_in_both_hosts()
        use_both_slacks()
        shed_a_scheduled_load()
        simulate_the_rest()
    rows = Counter()
    for name, block in (block for program in programs for block in program.row_blocks):
        rows[name] += block.stop - block.start
    return SimpleNamespace(rows=rows, terms={kind for p in programs for kind, _ in p.charges})


@pytest.mark.slow
def test_every_row_of_the_code_is_on_the_page(built):
    assert set(built.rows) - documented()[0] == {"own row"}


@pytest.mark.slow
def test_every_row_on_the_page_is_in_some_market(built):
    assert {name for name in documented()[0] if not built.rows[name]} == set()


@pytest.mark.slow
def test_the_page_has_every_term_of_the_objective_and_no_other(built):
    assert built.terms == documented()[1] | {"Own"}


def test_every_name_that_the_source_spells_out_is_on_the_page():
    """This catches the rows and terms of a new feature that the markets above do not use."""
    source = "".join(file.read_text(encoding="utf-8") for file in SOURCES)
    for verbs, on_page in zip(("constrain|alias", "charge"), documented(), strict=True):
        names = set(re.findall(rf'\.(?:{verbs})\(\s*f?"([^"]+)"', source))
        patterns = {re.sub(r"\{.*?\}", "*", name) for name in names}
        assert (
            patterns and {each for each in patterns if not fnmatch.filter(on_page, each)} == set()
        )
