"""Add products to the linopy model that PyPSA has built."""

import warnings
import weakref
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from flexplugin.arrays import Floats, Ints
from flexplugin.errors import FlexpluginWarning, InputError, SolveError, listed
from flexplugin.grid.curves import linear_costs
from flexplugin.grid.grid import Grid
from flexplugin.grid.inventory import unheeded
from flexplugin.grid.pitfalls import gaining_links
from flexplugin.grid.reduce import initial_state, reduce
from flexplugin.grid.state import State
from flexplugin.grid.table import ComponentTable
from flexplugin.model.market.clearing import prepared
from flexplugin.model.market.commitment import Commitment, charge_colder_starts, link_transitions
from flexplugin.model.market.injection import Injection
from flexplugin.model.market.market import Market, MarketProduct, Outcome
from flexplugin.model.market.storage import Stores
from flexplugin.model.market.transmission import redirect_links
from flexplugin.model.market.units import Ranges, Units, running_cost
from flexplugin.model.market.variables import dataset, labels, merged
from flexplugin.model.market.window import Window
from flexplugin.model.solving.bridge import Bridge
from flexplugin.model.solving.expression import Expr, concatenate
from flexplugin.model.solving.program import Program


def network_window(network: Any, snapshots: pd.Index, *, in_pypsa: bool) -> Window:
    """Some snapshots of a network, weighted and begun as PyPSA would."""
    grid = reduce(network, snapshots, in_pypsa=in_pypsa)
    weightings = network.snapshot_weightings.loc[snapshots]
    weighting = tuple(weightings[name].to_numpy(dtype=float) for name in ("objective", "stores"))
    _require_weights(snapshots, *weighting)
    if not in_pypsa:
        for sentence in (*unheeded(network), *gaining_links(network)):
            warnings.warn(sentence, FlexpluginWarning, stacklevel=3)
    state = initial_state(network, grid)
    if snapshots[0] != network.snapshots[0]:
        state = _rolled(network, snapshots[0], grid, state)
    return Window(grid, state, cyclic=True, weighting=(weighting[0], weighting[1]))


def _require_weights(snapshots: pd.Index, objective: Floats, stores: Floats) -> None:
    unpriced = (
        "objective must be above 0, as a price is a dual divided by it. "
        "Give a snapshot that should not count a small weight, such as 0.001"
    )
    for weights, valid, rule in (
        (objective, objective > 0, unpriced),
        (stores, stores >= 0, "stores must be 0 or more"),
    ):
        if (wrong := ~(valid & np.isfinite(weights))).any():
            raise InputError(
                f"snapshot_weightings: {rule}. "
                f"It is {weights[wrong][0]:g} at {listed(snapshots[wrong], 1)}."
            )


def _rolled(network: Any, first: Any, grid: Grid, state: State) -> State:
    """The state in which the results stored in the network leave its units, if it has any."""
    results, units = network.c.generators.dynamic, grid.generators
    if results["p"].empty:
        return state
    before = network.snapshots[: network.snapshots.get_loc(first)]
    share = results["status"].reindex(index=before, columns=units.names).fillna(1).to_numpy(float)
    share = np.where(units.committable, share, 1)
    mw = results["p"].reindex(index=before[-1:], columns=units.names).to_numpy(float)[0]
    # A relaxed commitment leaves a share of a unit on. The whole unit runs as that share did.
    on = share > 0.5
    output = np.divide(mw, share[-1], out=np.zeros_like(mw), where=on[-1])
    for status in on:
        state = state.after(status, output, state.energy, grid.step)
    return state


class PypsaHost:
    def __init__(self, network: Any, products: Sequence[MarketProduct]) -> None:
        # Weakly, so that keeping the host for `awards` does not keep the network.
        self._network, self._model = weakref.proxy(network), network.model
        self._snapshots = self._model.parameters.snapshots.to_index()
        given = network_window(network, self._snapshots, in_pypsa=True)
        self._window = window = prepared(given, products)
        self._grid, self._program = window.grid, Program()
        self._bridge = Bridge(self._program, self._model)
        self._market = market = Market(self._program, window, self._units(), self._stores())
        self._readers = [product._add(market) for product in products]
        market.headroom.close()
        self._warn_of_quadratic_costs()
        self._redirected: dict[str, Expr] = {}
        self._deployed = {case: self._deliver(case) for case in market.deployments}
        self._bridge.write(self._program.bounds())
        self._rebound_buyers()
        drained = market.headroom.drain * -window.storage_hours
        self._extend("StorageUnit-energy_balance", drained, self._grid.storage.names)
        self._inject(self._at_buses(market.injections))

    def extends(self, network: Any) -> bool:
        return getattr(network, "_model", None) is self._model

    def awards(self) -> xr.Dataset:
        if self._model.status != "ok":
            ending = self._model.termination_condition or "not solved"
            raise SolveError(f"PyPSA's model has no solution: {ending}.")
        if not self._bridge.check_duals():
            warnings.warn(
                f"'{self._model.solver_name}' gave duals that are not exact prices, so the awards "
                "have none. Do not trust the network's marginal_price. Use HiGHS, or fp.clear.",
                FlexpluginWarning,
                stacklevel=3,
            )
        solution, weights = self._bridge.read(), self._window.weights
        energy_value = self._duals("StorageUnit-energy_balance", self._grid.storage.names)
        values = {case: solution.dual(rows) / weights for case, rows in self._deployed.items()}
        redirected = {case: solution[change] for case, change in self._redirected.items()}
        outcome = Outcome(solution, energy_value, values, redirected)
        tie_break = self._program.charged(solution).get("tie_break", 0.0)
        totals = dataset(
            labels(self._grid),
            p=solution[self._market.units.output],
            status=solution[self._market.units.status].round().astype(np.int8),
            objective=solution.objective,
            expected_cost=solution.objective - tie_break,
        )
        return merged([totals, *(read(outcome) for read in self._readers)])

    def _borrow(self, name: str, names: pd.Index, upper: Floats, lower: Floats | float = 0) -> Expr:
        found = np.full((len(self._snapshots), len(names)), -1)
        if name in self._model.variables:
            table = self._model.variables[name].labels.transpose("snapshot", "name")
            found = table.reindex(name=names.to_numpy(), fill_value=-1).values
        return self._bridge.borrow(found, upper, lower)

    def _units(self) -> Units:
        """PyPSA's variables, with what its model lacks: cost curves, must-run and colder starts."""
        grid, program, generators = self._grid, self._program, self._grid.generators
        status = self._borrow("Generator-status", generators.names, np.ones(1))
        # PyPSA's own starts are only bounded below, and a rolling window can begin with false ones.
        start, stop = (
            program.variables(f"Generator-{name}", grid.full(generators.committable * 1.0))
            for name in ("start_up", "shut_down")
        )
        commitment = Commitment(status + 1.0 * ~generators.committable, start, stop)
        link_transitions(program, self._window, commitment)
        charge_colder_starts(program, self._window, commitment)
        program.constrain("Generator-must_run", status, lower=1, where=generators.must_run)
        ranges, unit = Ranges.of(grid), grid.curves.unit
        output = self._borrow(
            "Generator-p", generators.names, ranges.ceiling, ranges.floor.clip(max=0)
        )
        segments = program.variables("Generator-segment", ranges.width)
        total = commitment.status * ranges.floor + segments.sum_by(unit, len(generators.names))
        program.constrain("Generator-segments", output - total, 0, 0)
        units = Units(**vars(commitment), output=output, segments=segments, ranges=ranges)
        table = ComponentTable(self._network, "Generator", self._snapshots)
        marginal, stand_by = linear_costs(table)
        correction = running_cost(grid, units) - output * marginal - status * stand_by
        curved = table.added("cost_curve") != ""
        program.charge("generation", correction.where(curved) * self._window.weights)
        return units

    def _warn_of_quadratic_costs(self) -> None:
        """PyPSA charges them on the schedule, but no default strike follows them."""
        table = ComponentTable(self._network, "Generator", self._snapshots)
        selling = np.zeros(len(table.names), dtype=bool)
        for claim in self._market.headroom.claims:
            selling |= claim.online.terms.any(axis=0) & (claim.by_segment is not None)
        unpriced = selling & table.series("marginal_cost_quadratic").any(axis=0)
        if unpriced.any():
            warnings.warn(
                f"Generator {listed(table.names[unpriced])}: default strikes leave out "
                "marginal_cost_quadratic. Give a cost_curve instead.",
                FlexpluginWarning,
                stacklevel=2,
            )

    def _stores(self) -> Stores:
        storage = self._grid.storage
        return Stores(
            self._borrow("StorageUnit-p_dispatch", storage.names, storage.dispatch_max),
            self._borrow("StorageUnit-p_store", storage.names, storage.store_max),
            self._borrow("StorageUnit-state_of_charge", storage.names, storage.energy_max),
        )

    def _deliver(self, case: str) -> Ints:
        """Limit the flows of a deployment. PyPSA solves once, so every branch has its rows."""
        grid, program, topology = self._grid, self._program, self._grid.topology
        deployment, free = self._market.deployments[case], np.full(1, np.inf)
        links = self._borrow("Link-p", grid.links.names, free, -free)
        sent = redirect_links(self._market, links)
        self._redirected[case] = sent[-1].mw
        injected = self._at_buses(deployment.injections + sent)
        reach = grid.full(np.full(len(grid.buses), np.inf)).copy()
        reach[:, topology.references] = 0
        angle = program.variables(f"Bus-angle-{case}", reach, -reach)
        ends = topology.incidence.tocoo()
        change = (angle[:, ends.col] * ends.data).sum_by(ends.row, ends.shape[0])
        change = change * (
            topology.susceptance / np.median(np.append(abs(topology.susceptance), 1))
        )
        leaving = (change[:, ends.row] * ends.data).sum_by(ends.col, len(grid.buses))
        limit = grid.full(grid.branches.limit)
        beyond = program.variables("undeliverable", np.where(np.isfinite(limit), np.inf, 0))
        program.charge("undeliverable", beyond * (deployment.price * self._window.weights))
        scheduled = [
            self._borrow(
                f"{kind}-s", ComponentTable(self._network, kind, self._snapshots).names, free, -free
            )
            for kind in ("Line", "Transformer")
        ]
        flow = concatenate(scheduled) + change
        program.constrain(f"Branch-{case}-upper", flow - beyond, upper=limit)
        program.constrain(f"Branch-{case}-lower", flow + beyond, lower=-limit)
        return program.constrain(f"Bus-balance-{case}", injected - leaving, 0, 0)

    def _at_buses(self, injections: list[Injection]) -> Expr:
        buses = len(self._grid.buses)
        parts = (injection.grouped(np.arange(buses), buses) for injection in injections)
        return sum(parts, Expr.zeros(len(self._snapshots), buses))

    def _rebound_buyers(self) -> None:
        """Apply the bounds that products and `must_take` set, in the model alone."""
        units = self._grid.generators
        changed = (units.uncertain | units.must_take) & ~units.committable
        for side, bound in (("upper", units.p_max), ("lower", units.p_min)):
            if changed.any():
                constraint = self._model.constraints[f"Generator-fix-p-{side}"]
                new = self._labelled(self._grid.full(bound)[:, changed], units.names[changed])
                new = new.reindex_like(constraint.rhs)
                constraint.update(rhs=new.fillna(constraint.rhs))

    def _inject(self, injected: Expr) -> None:
        used = injected.terms.any(axis=0) | injected.constant.any(axis=0)
        for name in [name for name in self._model.constraints if name.endswith("nodal_balance")]:
            balanced = self._model.constraints[name].labels.min("snapshot") >= 0
            self._extend(name, injected, self._grid.buses)
            used &= ~self._grid.buses.isin(balanced["name"].values[balanced.values])
        if used.any():
            raise InputError(f"Bus {listed(self._grid.buses[used])}: nothing is connected to it.")

    def _extend(self, name: str, expr: Expr, names: pd.Index) -> None:
        """Add an expression (time, name) to the left side of one of PyPSA's constraints."""
        if not len(expr.cell) and not expr.constant.any():
            return
        constraint = self._model.constraints[name]
        own = constraint.indexes["name"]
        expr = expr[:, names.get_indexer(own)].where(own.isin(names))
        terms = self._bridge.expression(expr, {"snapshot": self._snapshots, "name": own})
        rhs = constraint.rhs - self._labelled(expr.constant, own)
        constraint.update(lhs=constraint.lhs + terms, rhs=rhs)

    def _duals(self, name: str, names: pd.Index) -> Floats:
        if not len(names):
            return np.zeros((len(self._snapshots), 0))
        duals = self._model.constraints[name].labels.copy(data=self._bridge.duals(name))
        return duals.sel(name=names.to_numpy()).transpose("snapshot", "name").values

    def _labelled(self, values: Floats, names: pd.Index) -> xr.DataArray:
        return xr.DataArray(
            values, {"snapshot": self._snapshots, "name": names}, ("snapshot", "name")
        )
