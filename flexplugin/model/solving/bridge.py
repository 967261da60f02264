"""Write a Program into a linopy model, and read its solution back."""

from typing import Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from flexplugin.arrays import Floats, Ints
from flexplugin.model.solving.duality import is_optimal
from flexplugin.model.solving.expression import Expr
from flexplugin.model.solving.program import Bounds, Program, Solution


class Bridge:
    """The correspondence between a program's columns and a linopy model's labels."""

    def __init__(self, program: Program, model: Any) -> None:
        self.program, self.model = program, model
        self._labels = np.empty(0, dtype=int)  # by column; -1 until written
        self._rows: list[tuple[str, Ints]] = []
        self._idle = np.empty(0)  # the value of each variable, should the solver not return it
        self._priced = True

    def borrow(self, labels: Ints, upper: Floats, lower: Floats | float = 0.0) -> Expr:
        """Variables that the model has already. A negative label stands for zero."""
        present = labels >= 0
        bounds = np.where(present, upper, 0), np.where(present, lower, 0)
        expr = self.program.variables("borrowed", *bounds, mutable=present)
        self._reserve()
        self._labels[expr.column] = labels.ravel()[expr.cell]
        return expr

    def write(self, bounds: Bounds, *, integer: bool = True) -> None:
        """Add the program's own variables, its rows and its costs to the model."""
        self._idle = np.clip(0, bounds.lower, bounds.upper)
        self._write_variables(bounds, integer)
        self._write_rows(bounds)
        used = np.flatnonzero(self.program.cost)
        costs = Expr(np.zeros(1), np.zeros_like(used), used, self.program.cost[used])
        # linopy's objective takes no constant, so a fixed variable carries it.
        objective = self.expression(costs, {"flexplugin_cost": [0]}).sum()
        one = self.model.add_variables(1, 1, name="flexplugin_constant")
        objective = objective + self.program.offset * one
        if self.model.objective.expression.nterm:
            objective = self.model.objective.expression + objective
        self.model.add_objective(objective, overwrite=True)

    def expression(self, expr: Expr, coords: dict[str, Any]) -> Any:
        """The terms of an expression as linopy's, without its constant."""
        order, counts = np.argsort(expr.cell, kind="stable"), expr.terms.ravel()
        cell = expr.cell[order]
        place = np.arange(len(cell)) - (counts.cumsum() - counts)[cell]
        labels = np.full((len(counts), counts.max(initial=1)), -1)
        factors = np.zeros(labels.shape)
        labels[cell, place] = self._labels[expr.column[order]]
        factors[cell, place] = expr.factor[order]
        dims, shape = (*coords, "_term"), (*expr.shape, labels.shape[1])
        data = {"coeffs": (dims, factors.reshape(shape)), "vars": (dims, labels.reshape(shape))}
        return linopy.LinearExpression(xr.Dataset(data, coords), self.model)

    def check_duals(self) -> bool:
        """Whether the model's duals, if it has any, are prices. If not, they then read as NaN."""
        model = self.model
        self._priced = True
        given = all("dual" in rows.data for _, rows in model.constraints.items())
        if model.solver_name != "highs" and self._is_linear() and given:
            parts = model.matrices
            cost = parts.c if parts.Q is None else parts.c + parts.Q @ parts.sol
            lower = np.where(parts.sense == "<", -np.inf, parts.b)
            upper = np.where(parts.sense == ">", np.inf, parts.b)
            bounds = Bounds(parts.lb, parts.ub, lower, upper)
            values = np.where(np.isnan(parts.sol), np.clip(0, parts.lb, parts.ub), parts.sol)
            self._priced = is_optimal(parts.A, cost, bounds, values, np.nan_to_num(parts.dual))
        return self._priced

    def read(self) -> Solution:
        """The solved model's values and duals, in the program's order."""
        variables = [variable for _, variable in self.model.variables.items()]
        labels = np.concatenate([variable.labels.values.ravel() for variable in variables])
        solved = np.zeros(labels.max() + 2)
        solved[labels] = np.concatenate([v.solution.values.ravel() for v in variables])
        duals = np.zeros(len(self.program.row_lower))
        for name, rows in self._rows:
            duals[rows] += self.duals(name)
        objective = float(self.model.objective.value)
        # A solver never sees a variable that is in no row and costs nothing.
        values = np.where(np.isnan(solved[self._labels]), self._idle, solved[self._labels])
        return Solution(values, duals, objective, objective)

    def duals(self, name: str) -> Floats:
        """A constraint's duals; NaN from a MIP, for which solvers return zeros."""
        constraint = self.model.constraints[name]
        if not (self._priced and self._is_linear() and "dual" in constraint.data):
            return np.full(constraint.shape, np.nan)
        return np.nan_to_num(constraint.dual.values)

    def _is_linear(self) -> bool:
        return not (len(self.model.binaries) or len(self.model.integers))

    def _reserve(self) -> None:
        missing = len(self.program.lower) - len(self._labels)
        self._labels = np.append(self._labels, np.full(missing, -1))

    def _write_variables(self, bounds: Bounds, integer: bool) -> None:
        self._reserve()
        for name, block in self.program.blocks:
            columns = np.arange(block.start, block.stop)[self._labels[block] < 0]
            if len(columns):
                name = _unused(name, self.model.variables)
                index = [pd.RangeIndex(len(columns), name=f"{name}_i")]
                lower, upper = (
                    xr.DataArray(b[columns], index) for b in (bounds.lower, bounds.upper)
                )
                whole = integer and bool(self.program.integer[columns[0]])
                added = self.model.add_variables(lower, upper, name=name, integer=whole)
                self._labels[columns] = added.labels.values

    def _write_rows(self, bounds: Bounds) -> None:
        matrix, lower, upper = self.program.matrix(), bounds.row_lower, bounds.row_upper
        filled = np.diff(matrix.indptr) > 0
        senses = (
            ("=", lower, lower == upper),
            (">=", lower, (lower != upper) & np.isfinite(lower)),
            ("<=", upper, (lower != upper) & np.isfinite(upper)),
        )
        for name, block in self.program.row_blocks:
            for sign, side, applies in senses:
                rows = np.arange(block.start, block.stop)[(applies & filled)[block]]
                if len(rows):
                    unique, part = _unused(name, self.model.constraints), matrix[rows].tocoo()
                    coords = {f"{unique}_i": np.arange(len(rows))}
                    left = Expr(np.zeros(len(rows)), part.row, part.col, part.data)
                    right = xr.DataArray(side[rows], coords)
                    self.model.add_constraints(self.expression(left, coords), sign, right, unique)
                    self._rows.append((unique, rows))


def _unused(name: str, taken: Any) -> str:
    """PyPSA would copy anything named `Component-attribute` into the network's tables."""
    name = "flexplugin_" + name.replace("-", "_")
    candidates = (name if number == 1 else f"{name}_{number}" for number in range(1, 10**6))
    return next(candidate for candidate in candidates if candidate not in taken)
