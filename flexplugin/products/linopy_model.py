"""Carry a product that is written in linopy, against PyPSA's names, into a market."""

import json
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from flexplugin.arrays import Floats, Ints
from flexplugin.errors import InputError, listed
from flexplugin.grid.grid import Grid
from flexplugin.model.market.headroom import DIRECTIONS, Claim, Direction
from flexplugin.model.market.market import Market, Outcome
from flexplugin.model.market.variables import VARIABLES
from flexplugin.model.solving.expression import Expr, concatenate
from flexplugin.model.solving.program import Solution
from flexplugin.products.parts.offers import require_positive

_DIMENSIONS = {dim for dims, _, _ in VARIABLES.values() for dim in dims.split()}


class _Asked(NamedTuple):
    direction: Direction
    mw: Any
    response_time: float
    storage_backing: float


class Claims:
    """Takes a product's claims on the capacity, ramp and stored energy that all products share."""

    def __init__(self) -> None:
        self._claims: list[_Asked] = []

    def claim(
        self,
        direction: Direction,
        mw: Any,
        *,
        response_time: float = 1.0,
        storage_backing: float = 1.0,
    ) -> None:
        """Hold capacity on units that are on line, or on storage.

        Parameters
        ----------
        direction
            `"up"` or `"down"`.
        mw : linopy.Variable or linopy.LinearExpression
            MW along (snapshot, name). It names `flexible` generators and storage units, but no
            buyer of options or reserve.
        response_time
            Hours in which a generator must be able to ramp by that much.
        storage_backing
            Hours for which storage must be able to deliver it.
        """
        if direction not in DIRECTIONS:
            raise InputError(f"A claim's direction is 'up' or 'down', not {direction!r}.")
        require_positive("response_time", response_time)
        require_positive("storage_backing", storage_backing, or_zero=True)
        self._claims.append(_Asked(direction, _linear(mw, "claim"), response_time, storage_backing))


@dataclass(frozen=True)
class LinopyProduct:
    define: Callable[[linopy.Model, Claims], Any]
    term: str  # of the objective
    stage: str
    label: str | None = None  # in a case, where its claims are stored as awards

    def _prepare(self, given: Grid, grid: Grid) -> Grid:
        return grid

    def _add(self, market: Market) -> "_Reader":
        translation, claims = _Translation(market, self.stage), Claims()
        cost = self.define(translation.model, claims)
        translation.adopt()
        awards = [translation.claim(asked) for asked in claims._claims]
        for term in (cost, translation.model.objective.expression):
            if term is not None and _linear(term, "cost").nterm:
                dollars = translation.expr(_linear(term, "cost").sum())
                market.program.charge(self.term, dollars * market.window.probability)
        return _Reader(translation, awards, self.label)


@dataclass(frozen=True)
class _Award:
    asked: _Asked
    held: Expr  # (time, resource)
    labels: Ints  # (time, name, term): linopy's variables
    factors: Floats
    resource: Ints  # by name


class _Translation:
    """A stand-in linopy model, whose additions are copied into the market's program."""

    def __init__(self, market: Market, stage: str) -> None:
        self.market, self.model = market, linopy.Model()
        self._snapshots = market.grid.times.rename("snapshot")
        generators, storage = market.grid.generators.names, market.grid.storage.names
        self._given = {
            "Generator-p": market.units.output,
            "Generator-status": market.units.status,
            "StorageUnit-p_dispatch": market.stores.dispatch,
            "StorageUnit-p_store": market.stores.store,
            "StorageUnit-state_of_charge": market.stores.energy,
        }
        for name in self._given:
            names = generators if name.startswith("Generator") else storage
            self.model.add_variables(coords=[self._snapshots, names.rename("name")], name=name)
        self.model.parameters = self._parameters(stage)
        self.variables, self.rows = dict[str, Expr](), dict[str, Ints]()
        self._entries = [(np.empty(0, dtype=int),) * 3]  # row, linopy's label, factor
        self._by_label = Expr.zeros(0)

    def adopt(self) -> None:
        for name, variable in self.model.variables.items():
            if name not in self._given:
                self._adopt_variable(name, variable)
        # linopy numbers its variables in this order, masked ones included.
        exprs = self._given | self.variables
        self._by_label = concatenate([expr.flat for expr in exprs.values()])
        for name, constraint in self.model.constraints.items():
            self._adopt_constraint(name, constraint)

    def expr(self, linear: Any) -> Expr:
        """A linopy expression, flattened."""
        labels, factors = _terms(linear)
        return ((self._by_label[labels] * factors).sum() + np.nan_to_num(linear.const.values)).flat

    def claim(self, asked: _Asked) -> _Award:
        market, mw = self.market, asked.mw
        if set(mw.const.dims) != {"snapshot", "name"}:
            raise InputError("A claim must have the dimensions (snapshot, name).")
        cells = mw.const.copy(data=np.arange(mw.const.size).reshape(mw.const.shape))
        cells = cells.reindex(snapshot=market.grid.times.to_numpy(), fill_value=-1)
        cells, names = cells.transpose("snapshot", "name").values, mw.indexes["name"]
        if unable := list(names.difference(self.model.parameters.indexes["sellers"])):
            raise InputError(f"A claim names {listed(unable)}, which cannot sell.")
        resource, units = market.resources.get_indexer(names), len(market.grid.generators.names)
        held = self.expr(mw)[cells].where(cells >= 0).sum_by(resource, len(market.resources))
        terms = asked.direction, asked.response_time, asked.storage_backing
        market.headroom.claims.append(Claim(*terms, False, held[:, :units], held[:, units:]))
        labels, factors = (each.reshape(mw.const.size, mw.nterm)[cells] for each in _terms(mw))
        return _Award(asked, held, labels, factors * (cells >= 0)[..., None], resource)

    def values(self, solution: Solution) -> Floats:
        """$ by linopy's label: the shadow prices of the product's constraints that it helps."""
        rows, labels, factors = map(np.concatenate, zip(*self._entries, strict=True))
        helped = (solution.dual(rows) * factors).clip(0)
        return np.bincount(labels.clip(0), helped, self._by_label.shape[0])

    def _parameters(self, stage: str) -> xr.Dataset:
        market, grid = self.market, self.market.given
        load = grid.full(grid.loads.p).sum(axis=1)
        hours = market.window.weights[:, 0] / market.window.probability
        series = {"hours": hours, "load": load, "net_load": grid.net_load()}
        sellers = market.resources[np.setdiff1d(market.sellers, grid.portfolios.unit)]
        return xr.Dataset(
            {name: ("snapshot", values) for name, values in series.items()} | {"stage": stage},
            {"snapshot": self._snapshots, "sellers": sellers.rename("sellers")},
        )

    def _adopt_variable(self, name: str, variable: Any) -> None:
        labels, step = variable.labels, np.zeros((), dtype=int)
        if "snapshot" in labels.dims:  # so that dispatch can roll its window through it
            along = self._snapshots.get_indexer(labels.indexes["snapshot"]).clip(0)
            step = along.reshape([-1 if dim == "snapshot" else 1 for dim in labels.dims])
        present = np.atleast_1d(labels.values >= 0)
        upper, lower = (np.where(present, bound, 0) for bound in (variable.upper, variable.lower))
        whole = variable.attrs["binary"] or variable.attrs["integer"]
        if whole and self.market.window.revisable:
            raise InputError(
                f"Variable '{name}' is an integer, but dispatch is a linear program. Leave it out "
                "where model.parameters.stage is 'dispatch'."
            )
        program = self.market.program
        self.variables[name] = program.variables(name, upper, lower, integer=whole, step=step)

    def _adopt_constraint(self, name: str, constraint: Any) -> None:
        program = self.market.program
        sign, rhs = constraint.sign.values.ravel(), constraint.rhs.values.ravel()
        lower, upper = np.where(sign == "<=", -np.inf, rhs), np.where(sign == ">=", np.inf, rhs)
        left, present = self.expr(lhs := constraint.lhs), constraint.labels.values.ravel() >= 0
        # A solver is never shown a row without variables, so it could not object.
        broken = (left.constant < lower - 1e-6) | (left.constant > upper + 1e-6)
        if (broken & present & (left.terms == 0)).any():
            raise InputError(f"Constraint '{name}' contradicts values that are fixed.")
        step = np.zeros(left.shape, dtype=int)
        np.maximum.at(step, left.cell, program.step[left.column])
        self.rows[name] = rows = program.constrain(
            name, left, lower, upper, where=present, coupling=True, step=step
        )
        labels, factors = _terms(lhs)
        self._entries.append((rows.repeat(lhs.nterm), labels.ravel(), factors.ravel()))


class _Reader:
    """Reads the product's variables and duals, and in a case also its awards and their prices."""

    def __init__(self, translation: _Translation, awards: list[_Award], label: str | None) -> None:
        self._translation, self._label, self._awards = translation, label, dict[str, _Award]()
        model, count = translation.model, Counter[str]()
        self._like = {name: model.variables[name].labels for name in translation.variables}
        self._like |= {f"{name}_dual": model.constraints[name].labels for name in translation.rows}
        for award in awards if label else ():
            count[direction := award.asked.direction] += 1
            number = f"_{count[direction]}" * (count[direction] > 1)
            self._awards[f"{label}_award_{direction}{number}"] = award

    def __call__(self, outcome: Outcome) -> xr.Dataset:
        own = self._own(outcome.solution)
        found = xr.Dataset({name: _like(self._like[name], own[name]) for name in sorted(own)})
        if self._label:
            found = self._for_results(found, outcome.solution)
        return found.rename(snapshot="time") if "snapshot" in found.dims else found

    def _own(self, solution: Solution) -> dict[str, Floats]:
        translation = self._translation
        found = {name: solution[expr] for name, expr in translation.variables.items()}
        return found | {f"{n}_dual": solution.dual(rows) for n, rows in translation.rows.items()}

    def _for_results(self, found: xr.Dataset, solution: Solution) -> xr.Dataset:
        """With the awards, and with no name that would be taken for one of the simulator's."""
        market, label = self._translation.market, self._label
        taken = {*VARIABLES, *_DIMENSIONS, *self._awards, *(f"{a}_price" for a in self._awards)}
        if wrong := [name for name in map(str, found) if name in taken or "/" in name]:
            raise InputError(f"Results cannot hold a variable named {listed(wrong)}. Rename it.")
        shared = {"direction"} if list(found.indexes.get("direction", ())) == [*DIRECTIONS] else ()
        found = found.rename({d: f"{label}_{d}" for d in found.dims if d in taken - {*shared}})
        found = _storable_labels(found).reindex(snapshot=market.grid.times.to_numpy())
        for name, variable in found.items():
            variable.attrs = {"long_name": f"{name}, of the product {label}", "product": label}
        value, dims = self._per_mwh(solution), ("snapshot", "seller")
        for name, award in self._awards.items():
            mw = solution[award.held][:, market.sellers]
            found[name] = dims, mw, self._terms(award, found)
            about = {"units": "$/MW/h", "long_name": "Price of that award", "product": label}
            found[f"{name}_price"] = dims, self._price(award, value), about
        sellers = {"seller": market.resources[market.sellers].to_numpy()} if self._awards else {}
        return found.assign_coords(sellers)

    def _per_mwh(self, solution: Solution) -> Floats:
        """By linopy's label, its value over all that it claims: in any hour, and up and down."""
        value, hours = self._translation.values(solution), self._translation.market.window.weights
        claimed = np.zeros_like(value)
        for award in self._awards.values():
            np.add.at(claimed, award.labels, award.factors.clip(0) * hours[..., None])
        return value / np.where(claimed > 0, claimed, np.inf)

    def _price(self, award: _Award, value: Floats) -> Floats:
        by_term, price = value[award.labels] * (award.factors > 0), np.zeros(award.held.shape)
        price[:, award.resource] = by_term.max(axis=2, initial=0)
        return price[:, self._translation.market.sellers]

    def _terms(self, award: _Award, found: xr.Dataset) -> dict[str, Any]:
        """All that the audit needs to know of an award."""
        terms = award.asked._asdict()
        terms |= {"units": "MW", "long_name": "Capacity held", "product": self._label}
        source = self._source(terms.pop("mw"), award)
        if source and set(source["labels"]) <= set(found.dims):
            terms["source"] = json.dumps(source)
        return terms

    def _source(self, mw: Any, award: _Award) -> dict[str, Any] | None:
        """The variable that was claimed, and its labels, if the claim is just a part of one."""
        whole = award.labels.shape[2] == 1 and (award.factors == 1).all() and not mw.const.any()
        if not whole or not award.labels.size:
            return None
        name, place = self._translation.model.variables.get_label_position(award.labels.max())
        if name not in self._like or not {"snapshot", "name"} <= set(place):
            return None
        labels = {dim: label for dim, label in place.items() if dim not in ("snapshot", "name")}
        names, variable = list(mw.indexes["name"]), self._like[name].sel(labels)
        variable = variable.reindex(name=names, fill_value=-1).transpose("snapshot", "name")
        if not np.array_equal(variable, award.labels[..., 0]):
            return None
        labels = {dim: [str(label)] for dim, label in labels.items()}
        return {"variable": name, "labels": labels | {"name": names}}


def _storable_labels(found: xr.Dataset) -> xr.Dataset:
    """A file holds numbers, times and text. Intervals, categories and tuples become text."""
    for dim in [dim for dim in found.dims if dim in found.indexes]:
        index = found.indexes[dim]
        if isinstance(index, pd.MultiIndex | pd.IntervalIndex | pd.CategoricalIndex):
            levels = index.names if isinstance(index, pd.MultiIndex) else []
            found = found.drop_vars([dim, *levels]).assign_coords({dim: list(map(str, index))})
    return found


def _terms(linear: Any) -> tuple[Ints, Floats]:
    """The variables' labels and their factors, with the terms along the last axis."""
    dims = (*linear.const.dims, "_term")
    labels, factors = (each.transpose(*dims).values for each in (linear.vars, linear.coeffs))
    return labels, np.where(labels >= 0, np.nan_to_num(factors), 0)


def _linear(value: Any, what: str) -> linopy.LinearExpression:
    linear = 1 * value if isinstance(value, linopy.Variable) else value
    if not isinstance(linear, linopy.LinearExpression):
        raise InputError(f"A product's {what} must be a linopy variable or linear expression.")
    return linear


def _like(labels: xr.DataArray, values: Any) -> xr.DataArray:
    labels = labels.reset_coords(drop=True)  # what `sel` leaves behind differs from row to row
    return labels.copy(data=values.reshape(labels.shape)).where(labels >= 0).drop_attrs()
