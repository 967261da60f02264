"""A flexible ramping product in the style of CAISO's, beside `bau` and two variants of `fa`.

python runs/ramping.py [STUDY] [--days N] [--draws N] [--deviation MW] [--out DIR]
"""

import argparse

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

import flexplugin as fp

STEPS = 5  # of the demand curve
COVERAGE = 0.975  # of the error in each direction


class FlexibleRamping(fp.Product):
    """Room to follow net load for `minutes`: its forecast movement, and an error on top of that.

    The error is normal, with a `deviation` in MW. A MW that covers the movement is worth the
    `price_cap`. One that covers the error is worth the `penalty` of a power imbalance, times the
    probability that it is needed, up to that cap.
    """

    name = "ramping"
    stages = ("day_ahead", "commitment", "dispatch")

    def __init__(self, deviation, minutes=15, penalty=(1000, 155), price_cap=(247, 155)):
        """`penalty` and `price_cap` are in $/MWh, upward and then downward."""
        self.response_time = minutes / 60
        directions = pd.Index(["up", "down"], name="direction")
        self.sign, penalty, self.price_cap = (
            xr.DataArray(list(values), [directions]) for values in ((1, -1), penalty, price_cap)
        )
        edges = np.linspace(0, stats.norm.ppf(COVERAGE), STEPS + 1)
        steps = [pd.RangeIndex(1, STEPS + 1, name="ramping_step")]
        self.width = xr.DataArray(np.diff(edges) * deviation, steps)
        needed = xr.DataArray(stats.norm.sf((edges[:-1] + edges[1:]) / 2), steps)
        self.worth = np.minimum(penalty * needed, self.price_cap)

    def define(self, model, headroom):
        given, error = model.parameters, float(self.width.sum())
        slope = (given.net_load.shift(snapshot=-1) - given.net_load).fillna(0) / given.hours
        requirement = (slope * self.response_time * self.sign + error).clip(0)

        sellers = given.indexes["sellers"].rename("name")
        axes = [*(requirement.indexes[dim] for dim in requirement.dims), sellers]
        held = model.add_variables(0, coords=axes, name="ramping_held")
        for direction in ("up", "down"):
            mw = held.sel(direction=direction)
            headroom.claim(direction, mw, response_time=self.response_time)

        # A shortage gives up the least likely errors first, and the movement last.
        waived = model.add_variables(0, self.width + 0 * requirement, name="ramping_waived")
        short = model.add_variables(0, requirement, name="ramping_short")
        asked = model.add_variables(requirement, requirement, name="ramping_requirement")
        met = held.sum("name") + waived.sum("ramping_step") + short
        model.add_constraints(met == asked, name="ramping_balance")
        return ((waived * self.worth).sum("ramping_step") + short * self.price_cap) * given.hours

    def audit(self, day):
        """What is held and what is given up make up the requirement."""
        rules = {}
        for stage, market in (("day_ahead", day.day_ahead), ("real_time", day.real_time)):
            met = market.ramping_held.sum("name") + market.ramping_waived.sum("ramping_step")
            rules[f"{stage}_balance"] = abs(met + market.ramping_short - market.ramping_requirement)
        return rules

    def chart(self, day):
        requirement = day.real_time.ramping_requirement.assign_attrs(units="MW")
        return {**super().chart(day), "Ramping requirement in real time": requirement}


def cases(deviation):
    return [
        "bau",
        fp.Case("ramping", products=[FlexibleRamping(deviation)]),
        fp.Case("fa_slow", base="fa", flexibility={"fast_start": False}),
        fp.Case("fa_narrow", base="fa", flexibility={"percentiles": [10, 30, 50, 70, 90]}),
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", nargs="?", default="ercot-like")
    parser.add_argument("--days", help="default: the study's")
    parser.add_argument("--draws", type=int)
    parser.add_argument("--deviation", type=float, default=300, help="MW of error in 15 minutes")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--out", default="results/ramping")
    options = vars(parser.parse_args())

    study, deviation = fp.Study.from_file(options.pop("study")), options.pop("deviation")
    results = fp.simulate(study, cases=cases(deviation), **options)
    columns = ["total_cost", "penalty_cost", "shed_mwh", "load_payment"]
    print(results.compare()[columns].to_string(float_format="{:,.0f}".format))
    paid = results.cash().loc["ramping", "ramping"]
    print(f"Loads pay for ramping: {-paid['load']:,.0f} $")
