"""A user's own product, written in linopy against PyPSA's names."""

from abc import ABC, abstractmethod
from typing import Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from flexplugin.arrays import Ints
from flexplugin.errors import InputError, listed
from flexplugin.grid.grid import Grid
from flexplugin.model.market.headroom import DIRECTIONS, Claim, Direction
from flexplugin.model.market.market import Market, Outcome, Reader
from flexplugin.model.solving.expression import Expr, concatenate
from flexplugin.products.parts.offers import require_positive


class Product(ABC):
    """Subclass this and write `define`. It then works in `extend` and in `clear`."""

    @abstractmethod
    def define(self, model: linopy.Model, headroom: "Ledger") -> Any:
        """Add variables and constraints to `model`, and return their cost in $, or None.

        The model has Generator-p, Generator-status, StorageUnit-p_dispatch, StorageUnit-p_store and
        StorageUnit-state_of_charge, along (snapshot, name).
        """

    def _prepare(self, given: Grid, grid: Grid) -> Grid:
        return grid

    def _add(self, market: Market) -> Reader:
        translation, ledger = _Translation(market), Ledger()
        cost = self.define(translation.model, ledger)
        translation.adopt()
        for direction, mw, response, backing in ledger._claims:
            translation.claim(direction, mw, response, backing)
        for term in (cost, translation.model.objective.expression):
            if term is not None and _linear(term, "cost").nterm:
                dollars = translation.expr(_linear(term, "cost").sum())
                market.program.charge(type(self).__name__, dollars)
        return translation.awards


class Ledger:
    """Takes a product's claims on the room that all products share."""

    def __init__(self) -> None:
        self._claims: list[tuple[Direction, Any, float, float]] = []

    def claim(
        self,
        direction: Direction,
        mw: Any,
        *,
        response_time: float = 1.0,
        storage_backing: float = 1.0,
    ) -> None:
        """Hold `mw` (snapshot, name) on units that are on line, or on storage. Times are hours."""
        if direction not in DIRECTIONS:
            raise InputError(f"A claim's direction is 'up' or 'down', not {direction!r}.")
        require_positive("response_time", response_time)
        require_positive("storage_backing", storage_backing, or_zero=True)
        self._claims.append((direction, _linear(mw, "claim"), response_time, storage_backing))


class _Translation:
    """A stand-in linopy model, whose additions are copied into the market's program."""

    def __init__(self, market: Market) -> None:
        self._market, self.model = market, linopy.Model()
        generators, storage = market.grid.generators.names, market.grid.storage.names
        self._exprs = {
            "Generator-p": market.units.output,
            "Generator-status": market.units.status,
            "StorageUnit-p_dispatch": market.stores.dispatch,
            "StorageUnit-p_store": market.stores.store,
            "StorageUnit-state_of_charge": market.stores.energy,
        }
        for name in self._exprs:
            names = generators if name.startswith("Generator") else storage
            coords = [market.grid.times.rename("snapshot"), pd.Index(names, name="name")]
            self.model.add_variables(coords=coords, name=name)
        self._given, self._rows = set(self._exprs), dict[str, Ints]()
        self._by_label = Expr.zeros(0)

    def adopt(self) -> None:
        program, first_step = self._market.program, np.zeros((), dtype=int)
        for name, variable in self.model.variables.items():
            if name not in self._given:
                present = np.atleast_1d(variable.labels.values >= 0)
                upper, lower = (np.where(present, b, 0) for b in (variable.upper, variable.lower))
                whole = variable.attrs["binary"] or variable.attrs["integer"]
                self._exprs[name] = program.variables(
                    name, upper, lower, integer=whole, step=first_step
                )
        # linopy numbers its variables in this order, masked ones included.
        self._by_label = concatenate([expr.flat for expr in self._exprs.values()])
        for name, constraint in self.model.constraints.items():
            sign, rhs = constraint.sign.values.ravel(), constraint.rhs.values.ravel()
            lower, upper = np.where(sign == "<=", -np.inf, rhs), np.where(sign == ">=", np.inf, rhs)
            left, present = self.expr(constraint.lhs), constraint.labels.values.ravel() >= 0
            # A solver is never shown a row without variables, so it could not object.
            broken = (left.constant < lower - 1e-6) | (left.constant > upper + 1e-6)
            if (broken & present & (left.terms == 0)).any():
                raise InputError(f"Constraint '{name}' contradicts values that are fixed.")
            self._rows[name] = program.constrain(
                name, left, lower, upper, where=present, coupling=True, step=first_step
            )

    def expr(self, linear: Any) -> Expr:
        """A linopy expression, flattened."""
        dims = (*linear.const.dims, "_term")
        labels, factors = (a.transpose(*dims).values for a in (linear.vars, linear.coeffs))
        terms = self._by_label[labels] * np.where(labels >= 0, np.nan_to_num(factors), 0)
        return (terms.sum() + np.nan_to_num(linear.const.values)).flat

    def claim(self, direction: Direction, mw: Any, response: float, backing: float) -> None:
        market = self._market
        if set(mw.const.dims) != {"snapshot", "name"}:
            raise InputError("A claim must have the dimensions (snapshot, name).")
        cells = mw.const.copy(data=np.arange(mw.const.size).reshape(mw.const.shape))
        cells = cells.reindex(snapshot=market.grid.times.to_numpy(), fill_value=-1)
        cells, names = cells.transpose("snapshot", "name").values, mw.indexes["name"]
        if unable := list(names.difference(market.resources[market.sellers])):
            raise InputError(f"A claim names {listed(unable)}, which cannot sell.")
        held = self.expr(mw)[cells].where(cells >= 0)
        held = held.sum_by(market.resources.get_indexer(names), len(market.resources))
        units = len(market.grid.generators.names)
        claim = Claim(direction, response, backing, False, held[:, :units], held[:, units:])
        market.headroom.claims.append(claim)

    def awards(self, outcome: Outcome) -> xr.Dataset:
        solution, found = outcome.solution, {}
        for name in self._exprs.keys() - self._given:
            found[name] = _like(self.model.variables[name].labels, solution[self._exprs[name]])
        for name, rows in self._rows.items():
            found[f"{name}_dual"] = _like(self.model.constraints[name].labels, solution.dual(rows))
        awards = xr.Dataset(dict(sorted(found.items())))
        return awards.rename(snapshot="time") if "snapshot" in awards.dims else awards


def _linear(value: Any, what: str) -> linopy.LinearExpression:
    linear = 1 * value if isinstance(value, linopy.Variable) else value
    if not isinstance(linear, linopy.LinearExpression):
        raise InputError(f"A product's {what} must be a linopy variable or linear expression.")
    return linear


def _like(labels: xr.DataArray, values: Any) -> xr.DataArray:
    labels = labels.reset_coords(drop=True)  # what `sel` leaves behind differs from row to row
    return labels.copy(data=values.reshape(labels.shape)).where(labels >= 0).drop_attrs()
