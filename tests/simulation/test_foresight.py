"""A perfect forecast is no lower bound on cost."""

import pandas as pd
from small import OFF, hours, near, one_bus, strict, unit
from studies import run

pytestmark = strict


def test_a_forecast_that_is_too_high_covers_a_peak_within_the_hour():
    """The load is 60 MW and then 120 MW. A covers its mean of 90, but not the forecast of 110."""
    n = one_bus([90] * 2, "30min", A=unit(10), B=unit(50, stand_by_cost=100, **OFF))
    actual = pd.DataFrame({"load": [60.0, 120]}, hours(2, "30min"))
    series = [{"component": "Load", "actual": actual, "forecast": actual.assign(load=110.0)}]
    perfect, bau = (run(n, "30min", case, series=series).summary() for case in ("perfect", "bau"))
    near(perfect.total_cost, 80 * 10 + 10 * 9000)  # the last 10 MWh are shed
    near(bau.total_cost, 80 * 10 + 10 * 50 + 100)
