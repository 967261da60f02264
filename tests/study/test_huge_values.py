"""A value that is well formed but huge is refused for its size."""

import pytest
from small import one_bus, unit

import flexplugin as fp


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"day_ahead": {"horizon": "2400000h"}}, "2,400,000 hours, and the limit is 744"),
        ({"real_time": {"lookahead": "9" * 400 + "d"}}, "is too long"),
        ({"days": 10**12}, "the limit is 20,000"),
        ({"days": "300000x2"}, "600,000 days, and the limit is 20,000"),
        ({"days": 20180326}, "Write a date like 2018-03-26"),
    ],
)
def test_the_message_is_about_the_size(keys, message):
    with pytest.raises(fp.InputError, match=message):
        fp.simulate(fp.Study(one_bus([10] * 24, A=unit(10)), **keys))
