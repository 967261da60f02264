"""A thermal unit, as the attributes of a committable generator."""

import json
from math import inf
from typing import Any

import numpy as np

from flexplugin.arrays import Floats
from flexplugin.inputs.readers.uc_jl.clock import Clock
from flexplugin.inputs.readers.uc_jl.record import Record

_MW, _COST = "Production cost curve (MW)", "Production cost curve ($)"
_RAMPS = {
    "ramp_limit_up": "Ramp up limit (MW)",
    "ramp_limit_down": "Ramp down limit (MW)",
    "ramp_limit_start_up": "Startup limit (MW)",
    "ramp_limit_shut_down": "Shutdown limit (MW)",
}
_ROUNDING = 1e-5  # $/MW by which a slope may fall unremarked


def thermal(unit: Record, clock: Clock, repairs: list[str]) -> dict[str, Any]:
    """`repairs` gains what is mended, as UnitCommitment.jl mends it in reading."""
    mw, cost = unit.points(_MW, clock.steps), unit.points(_COST, clock.steps)
    if len(mw) != len(cost) or (np.diff(mw, axis=0) < 0).any() or (mw < 0).any():
        raise unit.error(f"'{_MW}' must rise from 0 or more, and be as long as '{_COST}'")
    state = _initial_state(unit, clock)
    p_nom = max(mw.max(), np.nan_to_num(state["p_init"]))
    base, status = p_nom or 1, unit.flag("Commitment status")
    limits = {name: unit.number(key, inf) for name, key in _RAMPS.items()}
    if limits["ramp_limit_start_up"] < mw[0].max():
        limits["ramp_limit_start_up"] = mw[0].max()
        repairs.append("a start limit below the minimum output")
    return {
        "carrier": "thermal",
        "committable": True,
        "active": status is not False,
        "must_run": bool(unit.flag("Must run?") or status),
        "p_nom": p_nom,
        "p_min_pu": mw[0] / base,
        "p_max_pu": mw[-1] / base,
        **{name: limit / base if limit < inf else np.nan for name, limit in limits.items()},
        "min_up_time": clock.whole_steps(unit.number("Minimum uptime (h)", 1)),
        "min_down_time": clock.whole_steps(unit.number("Minimum downtime (h)", 1)),
        "shut_down_cost": unit.number("Shutdown cost ($)", 0),
        **state,
        **_running_costs(unit, mw, cost / clock.step, repairs),
        **_start_costs(unit, clock, repairs),
    }


def _initial_state(unit: Record, clock: Clock) -> dict[str, float]:
    hours, mw = unit.number("Initial status (h)"), unit.number("Initial power (MW)")
    if hours == 0 or (hours < 0 and mw > 1e-3):
        raise unit.error("'Initial status (h)' must be above 0, or below 0 with no initial power")
    return {
        "up_time_before": clock.whole_steps(max(hours, 0)),
        "down_time_before": clock.whole_steps(max(-hours, 0)),
        "p_init": mw if hours > 0 else np.nan,
    }


def _running_costs(unit: Record, mw: Floats, cost: Floats, repairs: list[str]) -> dict[str, Any]:
    """The curve, and the straight line through its ends. Only a straight line can vary in time."""
    width = np.diff(mw, axis=0)
    given = np.diff(cost, axis=0) / np.where(width > 0, width, np.nan)
    slopes = np.fmax.accumulate(given, axis=0)
    if (slopes - given > _ROUNDING).any():
        repairs.append("a cost curve that is not convex")
    cost = np.cumsum([cost[0], *np.nan_to_num(slopes * width)], axis=0)
    span = mw[-1] - mw[0]
    slope = (cost[-1] - cost[0]) / np.where(span > 0, span, inf)
    line = {"marginal_cost": slope, "stand_by_cost": cost[0] - slope * mw[0]}
    if np.allclose(cost, line["stand_by_cost"] + slope * mw, rtol=1e-9):
        return line
    if np.ptp(mw, axis=1).any() or np.ptp(cost, axis=1).any():
        raise unit.error("a cost curve may bend or vary in time, but not both")
    points = np.unique(np.column_stack([mw[:, 0], cost[:, 0]]), axis=0)
    return {**line, "cost_curve": json.dumps(points.tolist())}


def _start_costs(unit: Record, clock: Clock, repairs: list[str]) -> dict[str, float]:
    delays = unit.points("Startup delays (h)", 1, [1])[:, 0]
    given = unit.points("Startup costs ($)", 1, [0])[:, 0]
    if len(delays) != len(given) or len(delays) > 3 or (np.diff(delays) <= 0).any():
        raise unit.error("give up to three 'Startup costs ($)', with rising 'Startup delays (h)'")
    hot, *colder = costs = np.maximum.accumulate(given)
    if (costs > given).any():
        repairs.append("a colder start that costs less")
    attributes = {"start_up_cost": hot}
    for kind, cost, delay in zip(("warm", "cold"), colder, delays[1:], strict=False):
        attributes |= {f"start_up_cost_{kind}": cost, f"{kind}_after": clock.network_hours(delay)}
    return attributes
