"""A study's hedges: how they are written, stored and refused."""

from functools import cache

import pandas as pd
import pytest
from small import strict, two_buses, unit

import flexplugin as fp
from flexplugin.inputs.study.fingerprint import fingerprint
from flexplugin.inputs.study.stored import read_inputs, write_inputs

pytestmark = strict
CONTRACT = {"buyer": "load", "seller": "A", "mw": 10, "price": 30, "bus": "bus"}
RIGHT = {"holder": "A", "source": "far", "sink": "bus", "mw": 10}


@cache
def network():
    return two_buses([50, 50], 30, A=unit(10, bus="far"), B=unit(40))


@pytest.mark.slow
def test_a_file_a_dataframe_and_stored_inputs_agree(tmp_path):
    zonal = CONTRACT | {"bus": None, "zone": "east", "market": "real_time", "hours": range(7, 9)}
    contracts = pd.DataFrame([CONTRACT, zonal]).fillna({"market": "day_ahead"})
    rights = pd.DataFrame([RIGHT, RIGHT | {"holder": "fund", "kind": "option", "price": 2}])
    study = fp.Study(network(), traders=["fund"], contracts=contracts, rights=rights)
    write_inputs(study, tmp_path)
    (tmp_path / "study.toml").write_text(
        """
        network = "network.nc"
        traders = ["fund"]
        rights = [
            {holder = "A", source = "far", sink = "bus", mw = 10},
            {holder = "fund", source = "far", sink = "bus", mw = 10, kind = "option", price = 2},
        ]
        [[contracts]]
        buyer = "load"
        seller = "A"
        mw = 10
        price = 30
        bus = "bus"
        [[contracts]]
        buyer = "load"
        seller = "A"
        mw = 10
        price = 30
        zone = "east"
        market = "real_time"
        hours = [8, 7]
        """
    )
    assert study.settings == fp.Study.from_file(tmp_path).settings == read_inputs(tmp_path).settings
    assert fingerprint(read_inputs(tmp_path)) == fingerprint(study)
    assert fingerprint(study.replace(rights=[RIGHT])) != fingerprint(study)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"contracts": [CONTRACT | {"zone": "east"}]}, r"contracts\[1\]: needs either a bus or"),
        ({"contracts": [CONTRACT | {"bus": None}]}, "needs either a bus or a zone"),
        ({"contracts": [CONTRACT | {"seller": "load"}]}, "both its buyer and its seller"),
        ({"contracts": [CONTRACT | {"mw": -1}]}, r"contracts\[1\].mw must be greater"),
        ({"contracts": [CONTRACT | {"market": "spot"}]}, "'day_ahead' or 'real_time'"),
        *(
            ({"contracts": [CONTRACT | {"hours": hours}]}, "hours: must list hours.*0 to 23")
            for hours in ([], [24], [7.5], [True], "7-22", 7)
        ),
        ({"rights": [RIGHT | {"sink": "far"}]}, "both its source and its sink"),
        ({"rights": [RIGHT | {"kind": "swap"}]}, "'obligation' or 'option'"),
        ({"rights": [RIGHT | {"sinc": "bus"}]}, "Did you mean 'sink'"),
        ({"rights": pd.DataFrame([RIGHT, RIGHT | {"mw": None}])}, r"rights\[2\].mw is missing"),
        ({"rights": pd.DataFrame([[1, 2]], columns=["mw", "mw"])}, "more than one column 'mw'"),
        ({"traders": ["fund", "fund"]}, "'fund' is listed more than once"),
        ({"traders": [" "]}, "a name is blank"),
    ],
)
def test_bad_keys_are_refused(keys, message):
    with pytest.raises(fp.InputError, match=message):
        fp.Study(network(), **keys)
