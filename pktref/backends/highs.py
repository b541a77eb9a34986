"""Maximise a linear or integer program that is given as arrays, with the HiGHS solver."""

# mypy: disallow-untyped-calls=False

import math
import os
from collections.abc import Callable
from dataclasses import dataclass

import highspy
import numpy as np
from numpy.typing import ArrayLike

from pktref.model.arrays import Float64s, Ints, offsets_of
from pktref.model.errors import NoAnswerError

_Status = highspy.HighsModelStatus

if hasattr(os, "register_at_fork"):
    # A forked process inherits HiGHS's thread pool but none of its threads, and would wait for them
    # for ever. Each pool belongs to the thread that solved, so this stops no other solve.
    os.register_at_fork(before=lambda: highspy.Highs.resetGlobalScheduler(True))


@dataclass(frozen=True)
class Solution:
    """The outcome of one solve: the best feasible point that was found, if any.

    Attributes:
        finished: False if time ran out before the solve ended.
        values: The value of each variable, or None if no feasible point was found.
        objective: The total gain at that point.
        duals: For each row, what the objective would gain from one more unit of its limit, which is
            at least 0 on a row with only an upper limit. Only a finished linear solve has them.
    """

    finished: bool
    values: Float64s | None = None
    objective: float = -math.inf
    duals: Float64s | None = None


class Program:
    """The problem of maximising ``gains @ x``, with ``lower <= A @ x <= upper`` and ``x >= 0``.

    The rows of ``A`` are fixed at the start. Variables may be added between solves, and the simplex
    method then resumes from its last basis. Values are floats, off by up to 1e-6: round them, and
    let an integer check decide. HiGHS may overrun its ``seconds``, so only a child process, as in
    ``run_isolated``, makes a time limit firm.

    >>> program = Program(upper=[3.0])
    >>> program.add_variables([1.0, 1.0], rows=[0, 0], variables=[0, 1], entries=2.0)
    >>> relaxed = program.solve_linear()
    >>> relaxed.objective, relaxed.duals.tolist(), program.solve_integer().objective
    (1.5, [0.5], 1.0)
    """

    def __init__(self, upper: ArrayLike, lower: ArrayLike = -math.inf) -> None:
        self._highs = highspy.Highs()
        # "threads" stays unset: HiGHS refuses to run if it differs from an earlier solve's.
        self._set_options(output_flag=False, parallel="off")
        self._upper = np.array(upper, dtype=np.float64)
        count = len(self._upper)
        self._lower = _floats(lower, count)
        starts, none = np.zeros(count, np.int32), np.empty(0, np.int32)
        _check(self._highs.addRows(count, self._lower, self._upper, 0, starts, none, np.empty(0)))

    def add_variables(
        self,
        gains: ArrayLike,
        *,
        rows: ArrayLike,
        variables: ArrayLike,
        entries: ArrayLike = 1.0,
        upper: ArrayLike = math.inf,
    ) -> None:
        """Add a variable for each gain, with ``A[rows[i], variables[i]] = entries[i]``.

        ``variables`` counts from 0 within this call, in any order. No pair may come twice.
        """
        costs = np.array(gains, dtype=np.float64)
        owners: Ints = np.asarray(variables, dtype=np.int64)
        order = np.argsort(owners, kind="stable")
        count = len(costs)
        starts = offsets_of(np.bincount(owners, minlength=count))[:-1].astype(np.int32)
        indices = np.asarray(rows, dtype=np.int32)[order]
        values = _floats(entries, len(order))[order]
        limits = np.zeros(count), _floats(upper, count)
        # HiGHS minimises the negated gains, the one sense in which it documents its duals.
        _check(self._highs.addCols(count, -costs, *limits, len(order), starts, indices, values))

    def solve_linear(self, *, seconds: float = math.inf, interior: bool = False) -> Solution:
        """Solve the program over the real numbers, and return a basic solution with its duals.

        ``interior`` chooses the interior-point method over the simplex method, which suits a single
        solve of a large, degenerate program.
        """
        self._set_options(solver="ipm" if interior else "simplex")
        self._set_variable_type(highspy.HighsVarType.kContinuous)
        return self._run(seconds, linear=True)

    def solve_integer(
        self,
        *,
        seconds: float = math.inf,
        start: ArrayLike | None = None,
        enough: float = math.inf,
        improved: Callable[[Float64s], None] | None = None,
    ) -> Solution:
        """Solve the program over the integers, to the optimum or until it gains ``enough``.

        ``start`` is a feasible point to begin from. ``improved`` is called with each better point.
        """
        # HiGHS stops only once its target is strictly beaten, so the target is a little lower.
        self._set_options(solver="choose", mip_rel_gap=0.0, objective_target=1e-4 - enough)
        self._set_variable_type(highspy.HighsVarType.kInteger)
        if start is not None and (count := self._highs.getNumCol()):
            every = np.arange(count, dtype=np.int32)
            _check(self._highs.setSolution(count, every, _floats(start, count)))
        if improved is not None:
            self._highs.cbMipImprovingSolution.subscribe(
                lambda event: improved(np.array(event.data_out.mip_solution))
            )
        try:
            return self._run(seconds, linear=False)
        finally:
            self._highs.cbMipImprovingSolution.clear()

    def _run(self, seconds: float, *, linear: bool) -> Solution:
        """Run HiGHS. Raise ``NoAnswerError`` if it fails, or finds the program has no optimum."""
        if not self._highs.getNumCol():
            # HiGHS calls such a model empty, and does not look at its rows.
            if (self._lower > 0).any() or (self._upper < 0).any():
                raise NoAnswerError("HiGHS gave no answer: Infeasible")
            return Solution(True, np.empty(0), 0.0, np.zeros(len(self._upper)) if linear else None)
        if seconds <= 0:
            return Solution(False)
        # For a linear program, HiGHS's limit counts this object's earlier solves too.
        self._set_options(time_limit=float(seconds + (self._highs.getRunTime() if linear else 0)))
        self._highs.run()
        status = self._highs.getModelStatus()
        if status not in (_Status.kOptimal, _Status.kObjectiveTarget, _Status.kTimeLimit):
            raise NoAnswerError(f"HiGHS gave no answer: {self._highs.modelStatusToString(status)}")
        finished = status != _Status.kTimeLimit
        info, point = self._highs.getInfo(), self._highs.getSolution()
        if not finished and info.primal_solution_status != highspy.kSolutionStatusFeasible:
            return Solution(False)
        duals = 0.0 - np.array(point.row_dual) if linear and finished else None
        objective = 0.0 - info.objective_function_value
        return Solution(finished, np.array(point.col_value), objective, duals)

    def _set_variable_type(self, kind: highspy.HighsVarType) -> None:
        """Make every variable continuous, or every variable an integer."""
        if count := self._highs.getNumCol():
            every, kinds = np.arange(count, dtype=np.int32), np.full(count, int(kind), np.uint8)
            _check(self._highs.changeColsIntegrality(count, every, kinds))

    def _set_options(self, **options: bool | float | str) -> None:
        for name, value in options.items():
            _check(self._highs.setOptionValue(name, value))


def _floats(values: ArrayLike, count: int) -> Float64s:
    """Return a new array of ``count`` floats, from one number or from that many."""
    return np.broadcast_to(np.asarray(values, dtype=np.float64), count).copy()


def _check(status: highspy.HighsStatus) -> None:
    """Raise ``NoAnswerError`` if HiGHS refused a call, which it reports only by this status."""
    if status == highspy.HighsStatus.kError:
        raise NoAnswerError("HiGHS refused the model or an option")
