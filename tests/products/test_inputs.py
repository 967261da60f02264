"""Bad input to a product is an InputError that names it."""

import numpy as np
import pandas as pd
import pytest
from small import OFF, clear, hours, levels, near, one_bus, strict, unit

import flexplugin as fp

pytestmark = strict
WIND = levels(wind=[20, 60])
POOL = levels(pool=[20, 60])


@pytest.fixture(scope="module")
def n():
    kinked = unit(0, cost_curve="[[0, 0], [50, 4500], [100, 9900]]")
    return one_bus([60, 60], wind=unit(0), gas=unit(30), ct=unit(80, **OFF), kinked=kinked)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"levels": [20, 60]}, "levels must be a DataArray"),
        ({"levels": np.ones((2, 2, 1))}, "levels must be numbers, with labelled"),
        ({"levels": None}, "levels must be a DataArray"),
        ({"levels": levels(wind=[20])}, "at least two levels"),
        ({"levels": WIND.isel(name=[])}, "buyers as names"),
        ({"levels": levels(wind=[60, 20])}, "'wind': its levels must ascend"),
        ({"levels": levels(wind=[20, np.nan])}, "levels has a value that is not"),
        ({"levels": levels(wind=[-5, 20])}, "'wind': its output would be negative"),
        ({"levels": levels(wnd=[20, 60])}, "'wnd' is not an active generator"),
        ({"levels": levels(load=[50, 70])}, "'load'.* must be negative"),
        ({"levels": levels(ct=[20, 60])}, "'ct': a buyer may not be committable"),
        ({"levels": levels(kinked=[20, 60])}, "'kinked'.* cost_curve"),
        ({"levels": levels(wind=[[20, 60]] * 3)}, "levels has 3 of snapshot, and needs 2"),
        ({"levels": WIND.expand_dims(snapshot=hours(1))}, "levels lacks snapshot '2030-01-01 01"),
        ({"levels": WIND.expand_dims(snapshot=hours(2).tz_localize("UTC"))}, "lacks snapshot"),
        ({"levels": WIND.expand_dims(draw=2)}, "levels has the dimension 'draw'"),
        ({"levels": WIND.isel(name=[0, 0])}, "levels repeats name 'wind'"),
        ({"probabilities": [0.5, 0.6]}, "add up to 1"),
        ({"probabilities": [1.5, -0.5]}, "0 or more"),
        ({"probabilities": [0.2] * 5}, "probabilities has 5 of level, and needs 2"),
        ({"members": {"pool": ["wind"]}}, "pool 'pool' needs both"),
        ({"members": ["wind"]}, "members must map"),
        ({"levels": POOL, "members": {"pool": ["wind", "wind"]}}, "more than one pool"),
        ({"levels": POOL, "members": {"pool": ["wind"]}, "shares": {"wind": -1}}, "negative"),
        ({"shares": {"wind": np.inf}}, "shares has a value that is not"),
        ({"willingness_to_pay": -1}, "willingness_to_pay may not be negative"),
        ({"willingness_to_pay": "much"}, "willingness_to_pay must be numbers"),
        ({"sellers": ["wind"]}, "Seller 'wind'.* is a buyer"),
        ({"sellers": 3}, "sellers must be a list of names"),
        ({"strike_up": {"gaz": 3}}, "strike_up has the unknown name 'gaz'"),
        ({"strike_up": {"gas": np.inf}}, "strike_up has a value that is not"),
        ({"strike_up": {"gas": 3}, "strike_down": {"gas": 4}}, "'gas'.* trade with itself"),
        ({"response_time": 0}, "response_time must be a number, above 0"),
        ({"storage_backing": "24h"}, "storage_backing must be a number"),
        ({"deliverability": "no"}, "deliverability must be True, False or"),
        ({"tie_break": -1}, "tie_break must be a number, 0 or more"),
    ],
)
def test_options(n, arguments, message):
    with pytest.raises(fp.InputError, match=message):
        clear(n, fp.FlexibilityOptions(**{"levels": WIND} | arguments))


@pytest.mark.parametrize(
    ("product", "message"),
    [
        (lambda: fp.ImbalanceReserve(WIND, price_cap=0), "price_cap must be"),
        (lambda: fp.ImbalanceReserve(WIND, spill_cost=-1), "spill_cost must be"),
        (lambda: fp.AncillaryServices(responsive=-1), "responsive must be"),
        (lambda: fp.AncillaryServices(responsive=[1, -1]), "responsive may not be negative"),
        (lambda: fp.AncillaryServices(responsive=[1, 2, 3]), "responsive has 3 of snapshot"),
        (lambda: fp.AncillaryServices(responsive=1, sellers=["gaz"]), "Seller 'gaz'"),
        (lambda: fp.VirtualBids({"bus": "bus", "mw": 1, "price": 1}), "a list of dictionaries"),
        (lambda: fp.VirtualBids([("bus", "mw", "price")]), "keys bus, mw and price"),
        (lambda: fp.VirtualBids([{"bus": "x", "mw": 1, "price": 1}]), "bus 'x' is not"),
        (lambda: fp.VirtualBids([{"bus": "bus", "mw": 1, "price": None}]), "bid's price"),
    ],
)
def test_other_products(n, product, message):
    with pytest.raises(fp.InputError, match=message):
        clear(n, product())


@pytest.mark.parametrize(
    "arguments",
    [
        {"levels": WIND.rename(name="buyer").expand_dims(time=hours(5).values[::-1]).T},
        {"levels": POOL, "members": {"pool": "wind"}, "shares": {}},
        {"levels": WIND, "strike_up": {}, "sellers": pd.Index(["gas"])},
    ],
)
def test_other_spellings_of_the_same_input(n, arguments):
    market = clear(
        n, fp.FlexibilityOptions(**arguments), fp.VirtualBids([]), fp.AncillaryServices()
    )
    near(market.expected_cost, 2 * 0.5 * 40 * 30)
