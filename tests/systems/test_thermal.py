import numpy as np
import pandas as pd

from flexplugin.inputs.systems.thermal import OPERATION, commitment_data, minimum_outputs


def test_every_unit_can_start_and_stop_and_none_is_locked():
    rng = np.random.default_rng(0)
    units = pd.DataFrame({"carrier": list(OPERATION) * 50, "p_nom": 200.0})
    units["p_min_pu"] = minimum_outputs(units.carrier, rng)
    units = units.join(commitment_data(units, rng))
    rules = [
        "0 < p_min_pu <= ramp_limit_start_up <= 1",
        "p_min_pu <= ramp_limit_shut_down <= 1",
        # Beyond these, PyPSA's ramp rows forbid schedules that the simulator allows.
        "ramp_limit_start_up - ramp_limit_up <= p_min_pu",
        "ramp_limit_shut_down - ramp_limit_down <= p_min_pu",
        "(up_time_before >= min_up_time) != (down_time_before >= min_down_time)",
        "up_time_before > 0 or not must_run",
        "0 < start_up_cost < start_up_cost_warm < start_up_cost_cold",
        "warm_after < cold_after",
    ]
    assert [rule for rule in rules if not units.eval(rule).all()] == []
