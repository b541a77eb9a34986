"""One general solver on the whole instance's program, one flow per destination.

Each runs in a process of its own, as OR-Tools and highspy each bring a copy of HiGHS. They
keep their default settings, but for a gap of 0. The time limit leaves out building the model.
"""

# mypy: disallow-untyped-calls=False

from __future__ import annotations

import argparse
import json
import math
import time
from collections.abc import Iterator, Sequence

import numpy as np

from pktref.exact.independent_parts import Part
from pktref.exact.linear_program import Flows, Model
from pktref.files import read_instance, write_schedule
from pktref.model.arrays import offsets_of
from pktref.model.errors import PktrefError
from pktref.model.instance import Instance
from pktref.model.memory import require_memory
from pktref.runtime.workers import default_workers

# The best point if there is one, the solver's own bound, and its seconds.
Answer = tuple[Sequence[float] | None, float, float]


def _highs(model: Model, limit: float) -> Answer:
    import highspy

    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("time_limit", limit)
    highs.setOptionValue("mip_rel_gap", 0.0)
    count = len(model.gains)
    every = np.arange(count, dtype=np.int32)
    highs.addVars(count, np.zeros(count), model.ceilings)
    highs.changeColsCost(count, every, -model.gains)
    highs.changeColsIntegrality(count, every, np.ones(count, dtype=np.uint8))
    for variables, signs, most, is_equation in _rows(model):
        least = most if is_equation else -math.inf
        highs.addRow(least, most, len(signs), np.array(variables, np.int32), np.array(signs, float))
    began = time.perf_counter()
    highs.run()
    seconds, info = time.perf_counter() - began, highs.getInfo()
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    return highs.getSolution().col_value if found else None, -info.mip_dual_bound, seconds


def _cbc(model: Model, limit: float) -> Answer:
    import mip

    cbc = mip.Model(solver_name=mip.CBC)
    cbc.verbose, cbc.max_mip_gap = 0, 0
    x = [
        cbc.add_var(ub=most, obj=-gain, var_type=mip.INTEGER)
        for most, gain in zip(model.ceilings.tolist(), model.gains.tolist(), strict=True)
    ]
    for variables, signs, most, is_equation in _rows(model):
        total = mip.LinExpr([x[index] for index in variables], signs)
        cbc.add_constr(total == most if is_equation else total <= most)
    began = time.perf_counter()
    status = cbc.optimize(max_seconds=limit)
    seconds = time.perf_counter() - began
    if status not in (mip.OptimizationStatus.OPTIMAL, mip.OptimizationStatus.FEASIBLE):
        return None, math.inf, seconds
    optimal = status == mip.OptimizationStatus.OPTIMAL
    bound = cbc.objective_value if optimal else cbc.objective_bound
    return [variable.x for variable in x], -bound, seconds


def _cp_sat(model: Model, limit: float) -> Answer:
    from ortools.sat.python import cp_model

    program, solver = cp_model.CpModel(), cp_model.CpSolver()
    ceilings = np.minimum(model.ceilings, model.upper.max()).astype(int).tolist()
    x = [program.new_int_var(0, most, "") for most in ceilings]
    for variables, signs, most, is_equation in _rows(model):
        total = cp_model.LinearExpr.weighted_sum([x[index] for index in variables], signs)
        program.add(total == most if is_equation else total <= most)
    program.maximize(cp_model.LinearExpr.sum([x[index] for index in np.flatnonzero(model.gains)]))
    solver.parameters.max_time_in_seconds = limit
    solver.parameters.num_workers = default_workers()
    if solver.solve(program) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None, math.inf, solver.wall_time
    return list(map(solver.value, x)), solver.best_objective_bound, solver.wall_time


def _rows(model: Model) -> Iterator[tuple[list[int], list[int], int, bool]]:
    rows, variables, signs = model.matrix()
    order, offsets = np.argsort(rows, kind="stable"), offsets_of(np.bincount(rows))
    for row, (least, most) in enumerate(zip(model.lower, model.upper, strict=True)):
        own = order[offsets[row] : offsets[row + 1]]
        yield variables[own].tolist(), signs[own].tolist(), int(most), bool(least == most)


def _whole(instance: Instance) -> Flows:
    columns = instance.releases - instance.sources
    order, origin = np.argsort(columns, kind="stable"), int(columns.min())
    requests = instance.sources[order], instance.destinations[order], columns[order] - origin
    flows = Flows(Part(order, *requests, origin, instance.buffer, instance.capacity, None, None))
    require_memory(flows.size * 3000, "the model", "Leave this solver out.")
    return flows


def main() -> None:
    """Write the schedule if one was found, and print the solver's bound and time as JSON."""
    solvers = {"highs": _highs, "cbc": _cbc, "cp-sat": _cp_sat}
    parser = argparse.ArgumentParser()
    parser.add_argument("solver", choices=solvers)
    parser.add_argument("limit", type=float)
    parser.add_argument("instance")
    parser.add_argument("schedule")
    parser.add_argument("-B", type=int)
    parser.add_argument("-c", type=int)
    given = parser.parse_args()
    try:
        flows = _whole(read_instance(given.instance, buffer=given.B, capacity=given.c))
    except PktrefError as error:
        raise SystemExit(str(error)) from None
    values, bound, seconds = solvers[given.solver](Model(flows), given.limit)
    if values is not None:
        words = flows.words_of(np.rint(values).astype(np.int64))
        write_schedule([words[place] for place in np.argsort(flows.part.indices)], given.schedule)
    claimed = math.floor(bound + 1e-6) if abs(bound) < 1e18 else None
    print("\n" + json.dumps({"bound": claimed, "seconds": seconds}))


if __name__ == "__main__":
    main()
