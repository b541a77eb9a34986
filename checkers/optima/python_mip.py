"""Solve linear and integer programs with CBC. No other module uses python-mip, which is untyped."""

import math
import time
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence

from checkers.input.errors import UnsolvedError


def seconds_left(stop_time: float) -> float:
    """Return the seconds until ``stop_time``, or raise ``UnsolvedError`` if it has passed."""
    left = stop_time - time.monotonic()
    if left <= 0:
        raise UnsolvedError("the time limit ran out before an optimum was proved")
    return left


class MipProgram:
    """A program that maximises a linear gain over variables that are at least 0.

    Each constraint, or row, has a name and an upper limit. With ``whole``, the variables are
    integers. More of them can be added between solves.
    """

    def __init__(self, *, whole: bool) -> None:
        import mip  # It takes some 45 ms to load, and most checks solve no program.

        self._whole = whole
        # Unless CBC is named, python-mip prefers Gurobi, or a solver named in the environment.
        self._model = mip.Model(sense=mip.MAXIMIZE, solver_name=mip.CBC)
        self._model.verbose = 0
        self._model.max_mip_gap = 0  # The default calls a solution within 0.01% optimal.
        self._rows: dict[Hashable, mip.Constr] = {}
        self._variables: list[mip.Var] = []
        # An empty model has no optimum, so add a spare variable. It is an integer, and is solved
        # for at once, because CBC prints its first solve unless that is of an integer program.
        spare = self._model.add_var(var_type=mip.INTEGER)
        self._model.add_constr(spare <= 0)
        if not whole:
            self._model.optimize()

    def add(
        self,
        gains: Sequence[int],
        coefficients: Sequence[Mapping[Hashable, int]],
        limits: Mapping[Hashable, float],
    ) -> None:
        """Add a variable for each of ``gains``, with its ``coefficients`` by the name of the row.

        A row is created when it is first named, and ``limits`` must then have its limit.
        """
        import mip

        kind = mip.INTEGER if self._whole else mip.CONTINUOUS
        new_rows: dict[Hashable, dict[mip.Var, int]] = defaultdict(dict)
        for gain, by_row in zip(gains, coefficients, strict=True):
            old = [row for row in by_row if row in self._rows]
            entries = mip.Column([self._rows[row] for row in old], [by_row[row] for row in old])
            variable = self._model.add_var(obj=gain, var_type=kind, column=entries)
            self._variables.append(variable)
            for row in by_row:
                if row not in self._rows:
                    new_rows[row][variable] = by_row[row]
        for row, terms in new_rows.items():
            total = mip.LinExpr(list(terms), list(terms.values()))
            self._rows[row] = self._model.add_constr(total <= limits[row])

    def require(self, index: int, least: int) -> None:
        """Set the lower bound of a variable to ``least``. Variables are numbered as they came."""
        self._variables[index].lb = least

    def solve(self, stop_time: float) -> list[float]:
        """Return each variable's value in a proved optimum, or raise ``UnsolvedError``."""
        import mip

        seconds = seconds_left(stop_time)
        status = self._model.optimize(
            max_seconds=seconds if math.isfinite(seconds) else mip.INF, relax=not self._whole
        )
        seconds_left(stop_time)  # CBC's status after a time-out is not to be trusted.
        if status != mip.OptimizationStatus.OPTIMAL:
            raise UnsolvedError(f"CBC stopped without a proved optimum, with status {status.name}")
        return [float(variable.x) for variable in self._variables]

    def prices(self) -> dict[Hashable, float]:
        """Return the dual value of each row by name, after a linear program has been solved."""
        return {name: float(row.pi) for name, row in self._rows.items()}
