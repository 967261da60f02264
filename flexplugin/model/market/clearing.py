"""Build one market in our own model, solve it and price it."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from flexplugin.arrays import Floats, Ints
from flexplugin.errors import FlexpluginWarning
from flexplugin.grid.grid import Grid
from flexplugin.model.market.commitment import Commitment, define_commitment
from flexplugin.model.market.headroom import DIRECTIONS
from flexplugin.model.market.market import Market, MarketProduct, Outcome
from flexplugin.model.market.merit import price_bracket
from flexplugin.model.market.storage import (
    aim_at_target,
    balance_energy,
    define_stores,
    hold_set_levels,
)
from flexplugin.model.market.transmission import MonitoredConstraints, Transmission
from flexplugin.model.market.units import define_units
from flexplugin.model.market.variables import dataset, labels, merged
from flexplugin.model.market.window import PenaltyPrices, Window
from flexplugin.model.solving.conflict import explained
from flexplugin.model.solving.program import Program, Solution
from flexplugin.model.solving.search import Search
from flexplugin.model.solving.solvers import SolverOptions

# Parts of the objective that steer the solution, and that nobody bears.
_NOT_COSTS = ("tie_break", "storage_target")


class Clearing:
    def __init__(
        self,
        window: Window,
        products: Sequence[MarketProduct],
        prices: PenaltyPrices,
        monitored: MonitoredConstraints | None = None,
        part_of: tuple[Program, Commitment] | None = None,
    ) -> None:
        """`part_of` is a larger program, with the commitment that this market has in it."""
        window = prepared(window, products)
        self.program = program = part_of[0] if part_of else Program()
        _name_axes(program, window.grid)
        commitment = part_of[1] if part_of else define_commitment(program, window)
        self.committing = len(program.lower)  # so many variables, the first, are the commitment
        self.units = define_units(program, window, commitment)
        self.stores = define_stores(program, window)
        self.market = market = Market(program, window, self.units, self.stores)
        self.readers = [product._add(market) for product in products]
        market.headroom.close()
        self.spill, self.energy_rows = balance_energy(
            program, window, self.stores, market.headroom.drain
        )
        hold_set_levels(program, window, self.stores, prices.lost_load / 2)
        self.closing_rows = aim_at_target(program, window, self.stores)
        self.transmission = Transmission(market, prices, monitored or MonitoredConstraints())

    def solve(self, options: SolverOptions) -> Solution:
        """Commit, then price with the commitment fixed."""
        solution, self._relaxed = commit([self], options)
        self.transmission.remember(solution)
        return solution

    def extended(self, solution: Solution) -> Solution:
        """The same quantities, at the prices of the LP in which units may be partly on."""
        return solution.at_prices(self._relaxed.duals)

    def revise(self, grid: Grid) -> None:
        """Take new loads, and new bounds for the uncertain generators."""
        units, uncertain = grid.generators, grid.generators.uncertain
        bounds = (grid.full(bound)[:, uncertain] for bound in (units.p_max, units.p_min))
        self.program.move(self.units.output[:, uncertain], *bounds)
        self.transmission.revise(grid)
        for revise in self.market.revisions:
            revise(grid)

    def outcome(self, solution: Solution) -> Outcome:
        transmission, cases = self.transmission, self.market.deployments
        values = {case: transmission.deployment_value(solution, case) for case in cases}
        redirected = {case: solution[transmission.redirected[case]] for case in cases}
        return Outcome(solution, solution.dual(self.energy_rows), values, redirected)

    def result(self, solution: Solution) -> xr.Dataset:
        """The schedule, its prices and each product's awards."""
        grid, transmission, outcome = self.market.grid, self.transmission, self.outcome(solution)
        load = grid.full(grid.loads.p).copy()
        for loads, relief in self.market.load_relief:
            load[:, loads] -= relief.by_site(solution)
        costs = self.program.charged(solution)
        redirected = [outcome.redirected[way] for way in DIRECTIONS if outcome.redirected]
        schedule = dataset(
            labels(grid) | {"term": list(costs), "direction": DIRECTIONS},
            p=solution[self.units.output],
            status=solution[self.units.status].round().astype(np.int8),
            load_p=load,
            storage_p=solution[self.stores.output],
            state_of_charge=solution[self.stores.energy],
            storage_value=outcome.energy_value,
            link_p=solution[transmission.links],
            flow=transmission.flows(solution),
            **grid.contingency_overload(transmission.flows(solution)),
            lmp=transmission.lmp(solution),
            shed=transmission.shed.used(solution),
            over_generation=transmission.spilled.used(solution),
            objective=solution.objective,
            objective_term=list(costs.values()),
            expected_cost=expected_cost(costs),
            gap=solution.gap,
            **{"link_deployed": np.stack(redirected, axis=1)} if redirected else {},
        )
        return merged([schedule, *(read(outcome) for read in self.readers)])


def commit(parts: Sequence[Clearing], options: SolverOptions) -> tuple[Solution, Solution]:
    """Solve the markets of one program, and its relaxation. The first has the whole statuses."""
    program, unit = parts[0].program, unit_of(parts[0])

    def separate(solution: Solution) -> bool:
        return sum(part.transmission.separate(solution) for part in parts) > 0

    with explained(program, program.bounds):
        idle = parts[0].market.window.idle
        hint = partial(guesses, parts) if idle is None else np.append(idle, False)[unit]
        search = Search(program, unit[program.integer], hint, separate, options)
        solution = search.run()
    warn_of_gap(program, solution.gap, options, search.timed_out, search.out_of_work)
    return solution, search.relaxed


def unit_of(clearing: Clearing) -> Ints:
    """By variable: the unit whose status it is. Products' integers count as one more unit."""
    status = clearing.units.status
    unit = np.full(len(clearing.program.lower), status.shape[1])
    unit[status.column] = status.cell % max(status.shape[1], 1)
    return unit


def guesses(parts: Sequence[Clearing]) -> list[Floats]:
    """A low and a high guess of their program's duals."""
    brackets = [[p.transmission.duals_at(at) for at in price_bracket(p.market)] for p in parts]
    return list(np.sum(brackets, axis=0))


def warn_of_gap(
    program: Program, gap: float, options: SolverOptions, timed_out: bool, out_of_work: bool
) -> None:
    proves = options.binding is None and options.branching
    if options.warns and (proves or timed_out) and gap > options.gap + 1e-6:
        limit = "work_limit" if out_of_work and not timed_out else "time_limit"
        warnings.warn(
            f"The commitment from {program.times[0]} stopped with a proven gap of "
            f"{gap:.3%}, above solver.gap. Raise solver.{limit} to close it.",
            FlexpluginWarning,
            stacklevel=4,
        )


def _name_axes(program: Program, grid: Grid) -> None:
    """So that an infeasible program can name the components and the times at fault."""
    units, buses = grid.generators.names, grid.buses.to_numpy()
    program.times = grid.times
    program.names |= {
        "Generator-": units,
        "Generator-segment": units[grid.curves.unit],
        "headroom-": units,
        "StorageUnit-": grid.storage.names,
        "Link-": grid.links.names,
        "Bus-balance": buses[grid.topology.references],  # each stands for its island
    }


def expected_cost(charged: dict[str, float]) -> float:
    return sum(cost for kind, cost in charged.items() if kind not in _NOT_COSTS)


def prepared(window: Window, products: Sequence[MarketProduct]) -> Window:
    grid = window.grid
    for product in products:
        grid = product._prepare(window.grid, grid)
    return replace(window, grid=grid, given=window.grid)
