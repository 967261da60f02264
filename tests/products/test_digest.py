"""A stored run knows its products again, and knows when one has changed."""

import pytest
from small import optimize, two_buses, unit

import flexplugin as fp
from flexplugin.products.digest import digest

SCRIPT = """
import enum, functools
from dataclasses import dataclass
import pandas as pd

PRICES, SHARE, hours = {"east": 500}, 0.2, 24

class Side(enum.Enum):
    UP = "up"

@dataclass(slots=True)
class Terms:
    mw: float
    zones: frozenset = frozenset(["east", "west"])

def required(load):
    return sum(SHARE * each for each in load)

class Reserve(Product):
    def __init__(self):
        self.terms, self.side, self.pick = Terms(40), Side.UP, lambda name: name in {"a", "b"}
        self.curve = pd.DataFrame({"mw": [7, 8], "kind": ["hard", "soft"]}, ["one", "two"])
        self.steps = pd.Series([1.5], ["low"]).to_xarray()

    @functools.cached_property
    def price(self):
        return PRICES["east"]

    def define(self, model, headroom, *, floor=0):
        headroom.claim("up", required(model.load), response_time=1)  # first
        return self.price * model.hours

    def chart(self, day):
        return {}
"""


def written(old="", new=""):
    """As a script that is run anew defines it."""
    assert old in SCRIPT
    scope = {"Product": fp.Product, "__name__": "__main__"}
    exec(SCRIPT.replace(old, new), scope)
    return scope["Reserve"]()


@pytest.mark.parametrize(
    "edit",
    [
        ("", ""),
        ("# first", "# second"),
        ("floor=0):", 'floor=0):\n        "Explained."'),
        ("0.2, 24", "0.2, 48"),  # the code names only an attribute `hours`
        ("return {}", "return None"),
    ],
)
def test_what_moves_no_result_is_no_change(edit):
    used = written(*edit)
    assert used.price == 500
    assert digest(used) == digest(written())


@pytest.mark.parametrize(
    "edit",
    [
        ("500", "600"),
        ("0.2", "0.3"),
        ("Terms(40)", "Terms(41)"),
        ('"west"', '"north"'),
        ('"b"', '"c"'),
        ("[7, 8]", "[7, 9]"),
        ("soft", "firm"),
        ("two", "three"),
        ("low", "high"),
        ("floor=0", "floor=1"),
        ("sum(", "max("),
        ("response_time", "storage_backing"),
    ],
)
def test_any_other_edit_is(edit):
    assert digest(written(*edit)) != digest(written())


@pytest.mark.slow
def test_a_network_counts_by_its_inputs():
    def holding(network):
        product = written()
        product.network = network
        return digest(product)

    first, same, other = (two_buses([10, mw], 50, A=unit(1)) for mw in (20, 20, 30))
    assert holding(first) == holding(optimize(same)) != holding(other)
