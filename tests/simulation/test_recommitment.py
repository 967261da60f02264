"""Fast units are called within the hour when the spinning reserve runs out."""

import pandas as pd
import pytest
from small import OFF, near, one_bus, strict, unit
from studies import DAY, run

pytestmark = [strict, pytest.mark.slow]


def surprised(load, **keys):
    """100 MW on line, a peaker that needs 20 minutes, and a forecast of 80 MW throughout."""
    peaker = unit(50, 40, **OFF, start_time=1 / 3, p_min_pu=0.25, start_up_cost=100)
    n = one_bus(80, base=unit(10, 100), peaker=peaker)
    times = pd.date_range(DAY, periods=len(load), freq="15min")
    actual = pd.DataFrame({n.loads.index[0]: load}, times, dtype=float)
    series = [{"component": "Load", "actual": actual, "forecast": 0 * actual + 80}]
    results = run(n, "15min", series=series, **keys)
    assert results.audit().empty
    return results.real_time("bau", DAY)


def test_lost_load_lasts_only_as_long_as_the_notice():
    day = surprised([80, 120, 120, 120, 120, 120, 120, 120])
    near(day.shed.sum("bus"), [0, 20, 0, 0, 0, 0, 0, 0])


@pytest.mark.parametrize(("risen", "called"), [(89, False), (91, True)])
def test_units_are_called_when_half_the_spinning_reserve_is_used(risen, called):
    day = surprised([80, *[risen] * 7], ancillary={"responsive": 20, "non_spinning": 10})
    near(day.status.sel(generator="peaker")[:4], [0, 0, called, called])
