"""HiGHS, fed with arrays and changed in place between solves."""

from typing import Any

import highspy
import numpy as np

from flexplugin.arrays import Floats
from flexplugin.errors import SolveError
from flexplugin.solving.program import Bounds, Program, Solution

_STATUS = highspy.HighsModelStatus


class Highs:
    """Keeps one LP instance, so that each solve starts from the last basis."""

    def __init__(self, program: Program, seed: int) -> None:
        self._program, self._seed = program, seed
        self._lp = self._instance()
        self._sent: Bounds | None = None
        self._entries = 0

    def relaxed(self, bounds: Bounds) -> Solution:
        """Solve with no integrality."""
        self._send(bounds)
        self._lp.run()
        if self._lp.getModelStatus() not in (_STATUS.kOptimal, _STATUS.kModelEmpty):
            # A warm start can fail on numerical grounds where a fresh one does not.
            self._lp.clearSolver()
            self._lp.run()
        if self._lp.getModelStatus() not in (_STATUS.kOptimal, _STATUS.kModelEmpty):
            raise _failure(self._lp)
        solution = self._lp.getSolution()
        values = np.array(solution.col_value)
        objective = float(self._program.cost @ values) + self._program.offset
        return Solution(values, np.array(solution.row_dual), objective, objective)

    def integral(
        self, bounds: Bounds, gap: float, seconds: float, start: Floats | None, enough: float
    ) -> Solution:
        """Search until the gap is proven, the cost is down to `enough`, or time is up."""
        mip = self._instance()
        self._load(mip, bounds, integer=True)
        mip.setOptionValue("mip_rel_gap", gap)
        mip.setOptionValue("time_limit", seconds)
        mip.setOptionValue("objective_target", enough)
        if start is not None:
            mip.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        mip.run()
        info = mip.getInfo()
        if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
            raise _failure(mip)
        values, duals = np.array(mip.getSolution().col_value), np.full(mip.getNumRow(), np.nan)
        return Solution(values, duals, info.objective_function_value, info.mip_dual_bound)

    def _instance(self) -> Any:
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("random_seed", self._seed)
        return highs

    def _load(self, highs: Any, bounds: Bounds, *, integer: bool) -> None:
        program, matrix = self._program, self._program.matrix().tocsc()
        status = highs.passModel(
            *(matrix.shape[1], matrix.shape[0], matrix.nnz),
            *(int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize)),
            *(program.offset, program.cost, bounds.lower, bounds.upper),
            *(bounds.row_lower, bounds.row_upper, matrix.indptr, matrix.indices, matrix.data),
            (program.integer & integer).astype(np.int32),
        )
        if status == highspy.HighsStatus.kError:
            raise SolveError("HiGHS refused the model: a cost or a bound is out of its range.")

    def _send(self, bounds: Bounds) -> None:
        if self._sent is None:
            self._load(self._lp, bounds, integer=False)
        else:
            self._grow(self._sent, bounds)
            self._rebound(self._sent, bounds)
        self._sent, self._entries = bounds, len(self._program.entries)

    def _grow(self, sent: Bounds, bounds: Bounds) -> None:
        columns, rows = len(sent.lower), len(sent.row_lower)
        if (columns, rows) == (len(bounds.lower), len(bounds.row_lower)):
            return
        added = self._program.matrix(since=self._entries)
        right, below = added[:rows, columns:].tocsc(), added[rows:]
        self._lp.addCols(
            *(right.shape[1], self._program.cost[columns:]),
            *(bounds.lower[columns:], bounds.upper[columns:]),
            *(right.nnz, right.indptr, right.indices, right.data),
        )
        self._lp.addRows(
            *(below.shape[0], bounds.row_lower[rows:], bounds.row_upper[rows:]),
            *(below.nnz, below.indptr, below.indices, below.data),
        )

    def _rebound(self, sent: Bounds, bounds: Bounds) -> None:
        for change, old, new in (
            (self._lp.changeColsBounds, (sent.lower, sent.upper), (bounds.lower, bounds.upper)),
            (
                self._lp.changeRowsBounds,
                (sent.row_lower, sent.row_upper),
                (bounds.row_lower, bounds.row_upper),
            ),
        ):
            size = len(old[0])
            moved = np.flatnonzero((old[0] != new[0][:size]) | (old[1] != new[1][:size]))
            if len(moved):
                change(len(moved), moved, new[0][moved], new[1][moved])


def _failure(highs: Any) -> SolveError:
    return SolveError(f"HiGHS ended with '{highs.modelStatusToString(highs.getModelStatus())}'.")
