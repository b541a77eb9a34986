"""The one module that touches python-mip, which ships no types."""

import math
import time
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence

from checkers.input.errors import UnsolvedError


def seconds_left(stop_time: float) -> float:
    """The time until ``stop_time``, on the ``time.monotonic`` clock. It must not have passed."""
    left = stop_time - time.monotonic()
    if left <= 0:
        raise UnsolvedError("the time limit ran out before an optimum was proved")
    return left


class MipProgram:
    """Maximise a linear gain over variables >= 0, with each named row at most its limit."""

    def __init__(self, *, whole: bool) -> None:
        import mip

        self._whole = whole
        # Unnamed, the solver would be Gurobi if that is installed, or come from the environment.
        self._model = mip.Model(sense=mip.MAXIMIZE, solver_name=mip.CBC)
        self._model.verbose = 0
        self._model.max_mip_gap = 0  # The default calls a solution within 0.01% optimal.
        self._rows: dict[Hashable, mip.Constr] = {}
        self._variables: list[mip.Var] = []
        # A spare variable, as an empty model has no optimum. And CBC prints its first solve
        # even when told to be quiet, unless that is of an integer program.
        spare = self._model.add_var(var_type=mip.INTEGER)
        self._model.add_constr(spare <= 0)
        if not whole:
            self._model.optimize()

    def add(
        self,
        gains: Sequence[int],
        columns: Sequence[Mapping[Hashable, int]],
        limits: Mapping[Hashable, float],
    ) -> None:
        """Add variables, each with its entries by row. ``limits`` covers the rows that are new."""
        import mip

        kind = mip.INTEGER if self._whole else mip.CONTINUOUS
        new_rows: dict[Hashable, dict[mip.Var, int]] = defaultdict(dict)
        for gain, column in zip(gains, columns, strict=True):
            old = [row for row in column if row in self._rows]
            entries = mip.Column([self._rows[row] for row in old], [column[row] for row in old])
            variable = self._model.add_var(obj=gain, var_type=kind, column=entries)
            self._variables.append(variable)
            for row in column:
                if row not in self._rows:
                    new_rows[row][variable] = column[row]
        for row, terms in new_rows.items():
            total = mip.LinExpr(list(terms), list(terms.values()))
            self._rows[row] = self._model.add_constr(total <= limits[row])

    def require(self, index: int, least: int) -> None:
        """Hold the variable that was added as number ``index`` to at least ``least``."""
        self._variables[index].lb = least

    def solve(self, stop_time: float) -> list[float]:
        """Each variable's value in an optimum. Any other outcome raises ``UnsolvedError``."""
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
        """What one more unit of each row would gain, after solving a linear program."""
        return {name: float(row.pi) for name, row in self._rows.items()}
