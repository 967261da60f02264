"""The ends of a day favour no case.

The system is the commitment example of the source study. An hour of `bau` costs $1,155 on ST1, and
an hour of `fa` $1,138.20 on ST2, over the five levels of wind. So `fa` saves $403.20 a day.
"""

import numpy as np
import pytest
from operation.operated import HOUR, IDLE, run, series, total
from small import near, strict, unit

pytestmark = strict
WIND = {10: 131, 30: 141, 50: 155, 70: 165, 90: 172}


def saving(start, days, horizon):
    units = {
        "wind": unit(0, 172),
        "ST1": unit(20, 50, committable=True, p_min_pu=0.88, start_up_cost=start),
        "ST2": unit(22, 50, **IDLE, p_min_pu=0.5, start_up_cost=start),
    } | {f"CT{cost}": unit(cost, 10) for cost in (35, 50, 60)}
    wind = np.resize([*WIND.values()], 11).repeat(24)
    tables = series("wind", wind, WIND), series("load", np.full(len(wind), 200))
    keys = {"flexibility": {"percentiles": list(WIND)}, "cases": ["bau", "fa"], "days": days}
    cost = run(units, *tables, day_ahead={"horizon": horizon}, **keys).compare()["total_cost"]
    return (cost["bau"] - cost["fa"]) / 5


@pytest.mark.slow
def test_an_isolated_day_does_not_pay_again_for_a_start():
    days = [f"2030-01-{day:02d}" for day in (2, 4, 6, 8, 10)]
    near(saving(150, days, horizon="24h"), 403.2, 0.01)


@pytest.mark.slow
def test_products_last_to_the_horizon_so_one_start_pays_over_a_chain():
    """With no options after midnight, the market would plan two starts, and make none."""
    near(saving(300, ["2030-01-01/2030-01-05"], horizon="36h"), 403.2 - 300 / 5, 0.01)


def test_a_unit_left_on_line_is_credited_its_start_and_not_paid_for_it():
    units = {"base": unit(20), "peak": unit(50, 50, **IDLE, p_min_pu=0.2, start_up_cost=700)}
    results = run(units, series("load", 90 + 30 * (HOUR >= 22)))
    near(total(results, "commitment_adjustment"), -700)
    near(total(results), 22 * 90 * 20 + 2 * (100 * 20 + 20 * 50))
    near(total(results, "make_whole"), 700)
