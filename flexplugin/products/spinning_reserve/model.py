"""Spinning reserve as the unit-commitment literature, and pglib-uc, define it."""

from typing import Any

import numpy as np
import xarray as xr

from flexplugin.errors import InputError
from flexplugin.grid.grid import Grid
from flexplugin.model.market.headroom import Claim
from flexplugin.model.market.market import Market, Outcome, Reader
from flexplugin.model.market.trajectories import beyond_trajectories
from flexplugin.model.market.variables import dataset
from flexplugin.model.solving.expression import Expr
from flexplugin.products.parts.arguments import aligned, described


class SpinningReserve:
    """A requirement for spinning reserve, which committable units on line must meet.

    It has no response time and no shortage. A unit's output and reserve together must be within one
    step's ramp of its output in the step before. The results have it in `ancillary_price` and
    `ancillary_sold`, as the service `spinning`.

    Parameters
    ----------
    requirement : float or array-like
        MW, as a number or by snapshot.
    """

    def __init__(self, requirement: Any) -> None:
        self._requirement = requirement

    def __repr__(self) -> str:
        return described(self, requirement=self._requirement)

    def _prepare(self, given: Grid, grid: Grid) -> Grid:
        return grid

    def _add(self, market: Market) -> Reader:
        program, grid, units = market.program, market.grid, market.grid.generators
        required = aligned(self._requirement, "requirement", "snapshot", {"snapshot": grid.times})
        if (required < 0).any():
            raise InputError("The requirement of spinning reserve may not be negative.")
        sells = units.committable & units.flexible
        room = market.units.ranges.span * sells * (required > 0)[:, None]
        held = program.variables("spinning", room * program.range(market.units.status)[1])
        stored = Expr.zeros(*market.stores.energy.shape)
        # A response time would cap it at one ramp, which a unit that is ramping down may exceed.
        market.headroom.claims.append(Claim("up", np.inf, 0.0, False, held, stored))
        _share_ramp(market, held)
        rows = program.constrain(
            "spinning", held.sum(), required, required, where=required > 0, coupling=True
        )
        labels = {"time": grid.times, "service": ["spinning"], "seller": units.names[sells]}

        def read(outcome: Outcome) -> xr.Dataset:
            return dataset(
                labels,
                ancillary_price=outcome.solution.dual(rows[:, None]) / market.window.weights,
                ancillary_sold=outcome.solution[held][:, None, sells],
            )

        return read


def _share_ramp(market: Market, held: Expr) -> None:
    """The ledger's row for ramping up, with the reserve added to the rise."""
    units, generators, before = market.units, market.grid.generators, market.window.state.output
    floor, ceiling = units.ranges.floor, units.ranges.ceiling
    ramp, was_floor = generators.ramp_up * market.grid.step, np.vstack([before, floor[:-1]])
    binds = (held.terms > 0) & (ramp < ceiling - was_floor)  # not where the output is unknown
    most = (
        (units.status - units.start) * np.where(binds, ramp, 0)
        + units.start * np.minimum(generators.start_limit, ceiling)
        - units.stop * np.nan_to_num(was_floor)
    )
    every = np.arange(floor.shape[1])
    barred = beyond_trajectories(market.window, units, ceiling, ceiling - floor, every, stops=False)
    over = units.output + held + barred - units.status * ceiling
    over = over + units.start * (ceiling - generators.start_limit).clip(0)
    market.program.constrain("spinning-start", over, upper=0, where=binds & (barred.terms > 0))
    rise = units.output - units.output.previous(np.nan_to_num(before))
    market.program.constrain("spinning-ramp", rise + held - most, upper=0, where=binds)
