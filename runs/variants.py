"""What deliverability and pooling change, and how each case compares with the stochastic one.

python runs/variants.py STUDY {deliverability,pools,yardstick} [--days N] [--draws N]

All variants of a day begin in one state and meet the same draws. The script uses the simulator's
inner modules, to time the market alone and to solve it again with its commitment held.
"""

import argparse
from dataclasses import replace
from datetime import timedelta
from time import process_time

import numpy as np
import pandas as pd
from scipy import stats

import flexplugin as fp
from flexplugin.api.checks import prepare
from flexplugin.inputs.timeline.timeline import Timeline
from flexplugin.model.market.clearing import Clearing
from flexplugin.simulation.cases import CASES, prices, solver_options
from flexplugin.simulation.day import operate_day, plan_day, warm_up
from flexplugin.simulation.running.tasks import run_draw
from flexplugin.simulation.stages.day_ahead_market import market_window

VARIANTS = {  # name: the case, and its keys of [flexibility]
    "deliverability": {
        "reserve, off": ("reserve", {"deliverability": False}),
        "reserve": ("reserve", {}),
        "fa, off": ("fa", {"deliverability": False}),
        "fa": ("fa", {}),
        "fa, every level": ("fa", {"deliverability": "every-level"}),
    },
    "pools": {
        f"fa, {pools}": ("fa", {"pools": pools}) for pools in ("system", "carrier", "zone", "asset")
    },
    "yardstick": {case: (case, {}) for case in ("perfect", "reserve", "fa", "stochastic")},
}
FIGURES = ["total_cost", "shed_mwh", "overload_mwh"]


def varied(study, **keys):
    return Timeline(study.replace(flexibility=keys))


def phantom_saving(study, day, state):
    """What checking every level adds to the auction's expected cost, with its commitment held."""

    def cleared(deliverability, status=None):
        keys = {"deliverability": deliverability}
        keys |= {} if status is None else {"strike_tolerance": 0}
        inputs = varied(study, **keys).inputs(day, with_levels=True)
        window, settings = market_window(inputs, state), inputs.settings
        if status is not None:
            window = replace(window, held_on=status, held_off=~status)
        products = CASES["fa"].day_ahead_products(inputs)
        clearing = Clearing(window, products, prices(settings.penalties))
        return clearing.result(clearing.solve(solver_options(settings.solver)))

    status = cleared(True)["status"].values > 0
    every, extremes = (cleared(levels, status)["expected_cost"] for levels in ("every-level", True))
    return float(every - extremes)


def outcomes(timeline, case, day, state, draws):
    """A row for the actuals, which is draw -1, and one for each draw."""
    inputs, began = timeline.inputs(day, with_levels=True), process_time()
    plan = plan_day(inputs, case, state)
    seconds = process_time() - began
    totals, drawn = [operate_day(inputs, case, plan, state).totals], timeline.draws(day)
    totals += [run_draw(inputs, case, state, plan, drawn(n), n).values for n in range(draws)]
    rows = pd.DataFrame([{name: row[name] for name in [*FIGURES, "solver_gap"]} for row in totals])
    expected = float(plan.market["expected_cost"])
    return rows.assign(draw=range(-1, draws), seconds=seconds, expected_cost=expected)


def table(rows):
    """A weighted mean day. The saving is over `bau`, draw by draw."""
    figures = rows[[*FIGURES, "seconds"]].mul(rows["share"], axis=0)
    days = figures.groupby([rows["variant"], rows["draw"]], sort=False).sum()
    actual, drawn = days.xs(-1, level="draw"), days.drop(-1, level="draw")
    actual = actual.assign(widest_gap=100 * rows.groupby("variant")["solver_gap"].max())
    if drawn.empty:
        return actual
    cost = drawn["total_cost"].unstack("variant")
    saved = cost.rsub(cost["bau"], axis=0)
    means = drawn[FIGURES].groupby("variant").mean().add_prefix("drawn_")
    margin = saved.sem() * stats.t.ppf(0.975, len(saved) - 1)
    return actual.join(means).assign(saving=saved.mean(), margin_95=margin)


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("study")
parser.add_argument("question", choices=VARIANTS)
parser.add_argument("--days", default="3", help="a count of characteristic days, or dates")
parser.add_argument("--draws", type=int, default=5)
parser.add_argument("--step", default="15min")
parser.add_argument("--gap", type=float, help="default: the study's")
parser.add_argument("--time-limit", type=float, default=300, help="seconds for one commitment")
parser.add_argument("--doubled", action="store_true", help="the wind and solar of ercot-like")
parser.add_argument("--extremes-only", action="store_true", help="for large grids")
given = parser.parse_args()
if given.extremes_only:
    del VARIANTS["deliverability"]["fa, every level"]
inner = given.question == "deliverability" and not given.extremes_only

study = fp.Study.from_file(given.study)
study = study.replace(real_time={"step": given.step}, solver={"time_limit": given.time_limit})
if given.gap is not None:
    study = study.replace(solver={"gap": given.gap})
if given.doubled:
    study = study.replace(system={"wind": 51400, "solar": 4600})
base, chosen, _ = prepare(study, given.days)
weights = chosen["weight"].to_dict()
found, phantom = [], 0.0
for day, weight in weights.items():
    share, state = weight / sum(weights.values()), base.initial
    if base.has_warm_up(day):
        state = warm_up(base.inputs(day - timedelta(days=1), with_levels=False), state)
    for name, (case, keys) in ({"bau": ("bau", {})} | VARIANTS[given.question]).items():
        rows = outcomes(varied(study, **keys), case, day, state, given.draws)
        found.append(rows.assign(variant=name, share=share))
        print(day, name, *np.round(rows.iloc[0].drop("draw"), 4), flush=True)
    if inner:
        phantom += share * (saving := phantom_saving(study, day, state))
        print(day, f"phantom saving {saving:,.0f} $", flush=True)

print(table(pd.concat(found, ignore_index=True)).to_string(float_format="{:,.2f}".format))
if inner:
    print(f"Phantom saving at the inner levels: {phantom:,.0f} $ a day")
