"""Real time by the hour on one bus, with no ramps and with storage as scheduled.

Slow units run as planned, and reliability commitment adds to them. Fast units start when they pay
or when reserve needs them. It solves nothing, so a draw takes well under a millisecond.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from flexplugin.arrays import Bools, Floats, Ints
from flexplugin.grid.grid import Grid, means
from flexplugin.grid.state import State
from flexplugin.inputs.timeline.day import DayInputs
from flexplugin.inputs.timeline.errors import Errors
from flexplugin.simulation.cases import CaseSpec
from flexplugin.simulation.screening.reserves import Reserves
from flexplugin.simulation.screening.supply import Supply
from flexplugin.simulation.stages.envelope import can_run
from flexplugin.simulation.stages.stage import Plan

_SHORTEST_RUN = 3  # hours over which a start is taken to be spread, at least
_TO_STAY_ON = 2  # hours of notice for a unit that is on line
_READY = 0.5  # hours within which a unit must start to count as reserve
_SOME = 1e-3  # MW


@dataclass(frozen=True)
class Screened:
    totals: dict[str, Floats]  # by draw, under the names of a day's totals
    price: Floats  # $/MWh (draw, hour)
    spare: Floats  # MW by draw that could have run and were not needed, in its tightest hour

    @property
    def expected_price(self) -> Floats:
        """$/MWh by hour."""
        return self.price.mean(axis=0)


class Screen:
    """One day of one case. With foresight no plan binds, so every unit counts as a fast one."""

    def __init__(self, inputs: DayInputs, case: CaseSpec, plan: Plan, initial: State) -> None:
        assert plan.schedule
        inputs = plan.applied_to(inputs)
        self._inputs, self._case, self._initial = inputs, case, initial
        steps, per_hour, units = inputs.steps, inputs.per_hour, inputs.grid.generators
        forecast = _as_forecast(inputs)
        self._grid = grid = forecast.coarsened(per_hour)
        costs = _as_forecast(inputs.at_cost()).coarsened(per_hour)
        hours = range(len(grid.times))
        self._supply = [Supply(grid.cut(h, h + 1), costs.cut(h, h + 1).curves) for h in hours]
        self._lengths = np.bincount(np.arange(steps) // per_hour) / per_hour
        self.reserves = Reserves(inputs, case, forecast)

        self._fast: Bools
        any_time: Bools = units.committable & ~units.must_run
        self._fast, free = (any_time, any_time) if case.foresight else inputs.fast_units
        scheduled = means(plan.schedule.status[:steps] * 1.0, per_hour) > 0.5
        self._held = scheduled & ~free | ~any_time
        self._able = can_run(grid) | ~units.committable
        reliable = case.settings.in_force.reliability_commitment
        self._slow = any_time & ~self._fast & bool(reliable)
        self._unknown = inputs.outlook.turning_out(inputs.outlook.day_ahead).unknown(0, per_hour)

        market, storage = plan.market, grid.storage
        self._day_ahead_price = np.median(market["lmp"].values, axis=1)
        self._stored_p = market["storage_p"].values.sum(axis=1)
        self._discharge = (storage.dispatch_max - market["storage_p"].values).sum(axis=1)
        self._charge = (storage.store_max + market["storage_p"].values).sum(axis=1)
        self._energy = (market["state_of_charge"].values * storage.dispatch_efficiency).sum(axis=1)

    def run(self, hourly: Floats, numbers: Sequence[int]) -> Screened:
        """`hourly` is MW (draw, hour, column) of the outlook. `numbers` pick the draws' outages."""
        inputs = self._inputs
        errors = Errors.of_draws(inputs.grid, inputs.outlook, hourly, len(self._lengths))
        return self.against(errors, inputs.outages_of(numbers)[:, 1 :: inputs.per_hour])

    def against(self, errors: Errors, out: Bools, added: float = 0) -> Screened:
        """With the units that are `out` (draw, hour, unit), and `added` MW of free supply."""
        settings, units = self._case.settings, self._grid.generators
        demand, weather = self._outcomes(errors)
        demand, rise = demand - added, errors.rise
        state, drawn_down = self._initial, np.zeros(len(demand))
        rates, prices, spare, switching = [], [], [], np.zeros(len(demand))
        for hour, length in enumerate(self._lengths):
            able = self._able[hour] & ~out[:, hour]
            stored = (self._energy[hour] - drawn_down).clip(0, max(self._discharge[hour], 0))
            now = _Hour(hour, demand[:, hour], weather[:, hour], rise[:, hour], stored, able)
            on = self._commit(now, state)
            rate, price, left = self._dispatch(now, on)
            rates.append(rate)
            prices.append(price)
            spare.append(left)
            drawn_down += rate["from_storage"] * length
            switching += (units.start_cost(state.hours) * (on & ~state.status)).sum(axis=1)
            switching += (~on & state.status) @ units.stop_cost
            state = state.after(on, state.output, state.energy, length)
        day = {name: self._lengths @ [rate[name] for rate in rates] for name in rates[0]}
        # Units that an hour's merit order turns on and off would not be in a market that knew.
        production = day.pop("running") + switching * (not self._case.foresight)
        penalty = day.pop("shortage_cost") + day["shed_mwh"] * settings.penalties.lost_load
        penalty += day["over_generation_mwh"] * settings.penalties.over_generation
        end_state = day.pop("from_storage") * self._day_ahead_price.mean()
        if settings.in_force.value_units_on_line and not self._case.foresight:
            end_state += (self._initial.status * 1.0 - state.status) @ units.hot_cost
        totals = {"total_cost": production + penalty + end_state}
        totals |= {"production_cost": production, "penalty_cost": penalty}
        return Screened(totals | day, np.column_stack(prices), np.min(spare, axis=0))

    def _outcomes(self, errors: Errors) -> tuple[Floats, Floats]:
        """MW (draw, hour) that generators must meet, and that the weather lets them give."""
        grid, units = self._grid, self._grid.generators

        def given(which: Bools, error: Floats) -> Floats:
            return (grid.full(units.p_max)[:, units.uncertain & which].sum(axis=1) + error).clip(0)

        demand = grid.full(grid.loads.p).sum(axis=1) + errors.load - self._stored_p
        forced = given(units.must_take, errors.forced)
        return demand - forced, given(~units.must_take, errors.weather)

    def _commit(self, now: "_Hour", state: State) -> Bools:
        units, supply = self._grid.generators, self._supply[now.hour]
        too_soon = state.status & (state.hours < units.min_up - 1e-9)
        on = (self._held[now.hour] | too_soon) & now.able
        offer = supply.average_offer(units.hot_cost / units.min_up.clip(_SHORTEST_RUN))
        order = np.argsort(offer, kind="stable")
        if self._slow.any():
            slow = order[self._slow[order]]
            on[:, slow] |= self._ordered(now, on, state, slow)
        fast = order[self._fast[order]]
        own, before = supply.in_turn(fast, (now.able & ~on)[:, fast])
        spare = (on @ supply.top + now.weather + now.stored - now.demand)[:, None] + before
        idling = supply.idling_cost(self._day_ahead_price[now.hour])[fast]
        needed = spare < self.reserves.wanted_on_line(now.hour, idling) - _SOME
        cheaper = supply.offered_below(offer[fast], on, now.weather) + before
        on[:, fast] |= (own > 0) & (needed | (cheaper + own / 2 < now.demand[:, None]))
        return on

    def _ordered(self, now: "_Hour", on: Bools, state: State, slow: Ints) -> Bools:
        """The slow units that reliability commitment adds, by what it knew when they were due."""
        supply, hour = self._supply[now.hour], now.hour
        notice = np.broadcast_to(self._grid.generators.notice, on.shape[1])[slow]
        lead = np.where(state.status[..., slow], _TO_STAY_ON, np.ceil(notice - 1e-9))
        unknown = self._unknown[lead.clip(max=len(self._unknown) - 1).astype(int)]
        own, before = supply.in_turn(slow, (now.able & ~on)[:, slow] & (lead <= hour))
        capacity = (on | self._fast & now.able) @ supply.top + now.weather + now.stored
        unseen = now.rise[:, None] * unknown**2
        deviation = np.broadcast_to(self._inputs.deviation, len(self._unknown))[hour]
        margin = ndtri(self._case.settings.operation.reliability_margin / 100) * deviation * unknown
        required = self.reserves.required(hour, now.rise[:, None] - unseen)
        short = (now.demand - capacity)[:, None] - unseen + required + margin
        return (own > 0) & (short > before + _SOME)

    def _dispatch(self, now: "_Hour", on: Bools) -> tuple[dict[str, Floats], Floats, Floats]:
        """By draw: the hour's rates, its price, and the MW left over."""
        supply, hour, penalties = self._supply[now.hour], now.hour, self._case.settings.penalties
        running, price = supply.dispatch(now.demand, on, now.weather)
        room = on @ supply.top + now.weather - now.demand
        shed, on_line = (-room - now.stored).clip(0), (room + now.stored).clip(0)
        surplus = (on @ supply.floor - now.demand - self._charge[hour]).clip(0)
        idle = self._fast & now.able & ~on
        ready = (idle & (self._grid.generators.start_time <= _READY)) @ supply.top
        required = self.reserves.required(hour, now.rise)
        short = (required - on_line - idle @ supply.top).clip(0)
        shortage_cost, shortage_price = self.reserves.shortage(hour, short)
        price = price + shortage_price + self.reserves.adder(hour, on_line, ready, price)
        price = np.where(surplus > _SOME, -penalties.over_generation, price)
        price = np.where(shed > _SOME, penalties.lost_load, price.clip(max=penalties.lost_load))
        rates = {
            "running": running,
            "shortage_cost": shortage_cost,
            "from_storage": (-room).clip(0, now.stored),
            "shed_mwh": shed,
            "over_generation_mwh": surplus,
            "ancillary_shortage_mwh": short,
        }
        return rates, price, room + now.stored + idle @ supply.top - required


@dataclass(frozen=True)
class _Hour:
    """By draw, in MW."""

    hour: int
    demand: Floats
    weather: Floats
    rise: Floats
    stored: Floats  # what storage can give beyond its schedule
    able: Bools  # (draw, unit)


def _as_forecast(inputs: DayInputs) -> Grid:
    steps = inputs.steps
    return inputs.with_forecast(inputs.grid.cut(0, steps), inputs.outlook.day_ahead[:steps])
