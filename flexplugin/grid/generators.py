"""PyPSA's generator table, checked and converted from snapshots to hours."""

import numpy as np

from flexplugin.arrays import Floats
from flexplugin.grid.components import Generators
from flexplugin.grid.table import ComponentTable, scaled

_TOLERANCE = 1e-6  # MW
_UNLIMITED = 1e7  # MW that stand for an infinite p_nom


def read_generators(table: ComponentTable, step: float) -> Generators:
    capacity, committable = table["p_nom"], table.flag("committable")
    table.refuse(capacity < 0, "p_nom is negative")
    p_max = np.minimum(scaled(table.series("p_max_pu"), capacity), _UNLIMITED)
    p_min = scaled(table.series("p_min_pu"), capacity)
    must_take = table.added("must_take")
    hot, warm, cold = _start_costs(table)
    generators = Generators(
        names=table.names,
        bus=table.bus(),
        carrier=table.text("carrier"),
        capacity=capacity,
        p_min=np.where(must_take, p_max, p_min) if must_take.any() else p_min,
        p_max=p_max,
        ramp_up=_limit(table.series("ramp_limit_up", np.inf), capacity) / step,
        ramp_down=_limit(table.series("ramp_limit_down", np.inf), capacity) / step,
        start_limit=_limit(table.optional("ramp_limit_start_up", np.inf), capacity),
        stop_limit=_limit(table.optional("ramp_limit_shut_down", np.inf), capacity),
        committable=committable,
        must_run=table.added("must_run") & committable,
        must_take=must_take,
        min_up=table["min_up_time"] * step * committable,
        min_down=table["min_down_time"] * step * committable,
        start_time=table.added("start_time"),
        hot_cost=hot,
        warm_cost=warm,
        cold_cost=cold,
        warm_after=np.minimum(table.added("warm_after"), table.added("cold_after")),
        cold_after=table.added("cold_after"),
        stop_cost=table["shut_down_cost"],
        variable=table.varying("p_max_pu") & ~committable,
        uncertain=np.zeros(len(capacity), dtype=bool),
        flexible=table.added("flexible") & ~must_take & ~table.fixed("p_set"),
        strike_up=table.added("strike_up"),
        strike_down=table.added("strike_down"),
    )
    _check_bounds(table, generators)
    _check_commitment(table, generators)
    return generators


def _limit(per_unit: Floats, capacity: Floats) -> Floats:
    return np.where(np.isinf(per_unit), np.inf, scaled(per_unit, capacity))


def _start_costs(table: ComponentTable) -> tuple[Floats, Floats, Floats]:
    for name in ("start_up_cost", "shut_down_cost"):
        table.refuse(table.varying(name), f"a series of {name} is not supported")
    hot, warm, cold = (
        table["start_up_cost"],
        table.added("start_up_cost_warm"),
        table.added("start_up_cost_cold"),
    )
    for kind, cost in (("warm", warm), ("cold", cold)):
        never = ~np.isnan(cost) & (cost != hot) & np.isinf(table.added(f"{kind}_after"))
        table.refuse(never, f"start_up_cost_{kind} needs {kind}_after, in hours")
    warm = np.where(np.isnan(warm), hot, warm)
    cold = np.where(np.isnan(cold), warm, cold)
    table.refuse((warm < hot) | (cold < warm), "a colder start may not cost less than a warmer one")
    return hot, warm, cold


def _check_bounds(table: ComponentTable, units: Generators) -> None:
    always_on = ~units.committable | units.must_run
    table.refuse(
        always_on & (units.p_min > units.p_max + _TOLERANCE),
        "p_min_pu is above p_max_pu, and it cannot switch off. If it should give what it has, "
        "as a river does in a drought, make p_min_pu a series that is nowhere above p_max_pu",
    )
    table.refuse(np.isinf(units.p_min), "its minimum output is infinite; give a finite p_nom")
    table.refuse((units.ramp_up < 0) | (units.ramp_down < 0), "a ramp limit is negative")
    table.refuse(units.start_time < 0, "start_time is negative")
    table.refuse(units.strike_down > units.strike_up, "strike_down is above strike_up")


def _check_commitment(table: ComponentTable, units: Generators) -> None:
    table.refuse(units.committable & np.isinf(units.capacity), "it needs a finite p_nom")
    free = units.committable & ~units.must_run
    least = units.p_min.min(axis=0, initial=np.inf) - _TOLERANCE
    for limit, verb, name in (
        (units.start_limit, "start", "ramp_limit_start_up"),
        (units.stop_limit, "stop", "ramp_limit_shut_down"),
    ):
        table.refuse(free & (limit < least), f"it can never {verb}, as {name} is below p_min_pu")
