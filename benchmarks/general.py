"""One general solver on the whole instance's program, one flow per destination.

Each runs in a process of its own, as OR-Tools and highspy each bring a copy of HiGHS. They
keep their default settings, but for a gap of 0. The time limit leaves out building the model.
"""

# mypy: disallow-untyped-calls=False

import argparse
import json
import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pktref.files import read_instance, write_schedule
from pktref.methods.exact.linear_program import Flows, Model
from pktref.methods.presolve.independent_parts import split
from pktref.model.arrays import offsets_of
from pktref.model.errors import PktrefError
from pktref.model.instance import Instance
from pktref.model.machine import available_cores, require_memory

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
    highs.addVars(count, np.zeros(count), model.variable_limits)
    highs.changeColsCost(count, every, -model.gains.astype(np.float64))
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
        for most, gain in zip(model.variable_limits.tolist(), model.gains.tolist(), strict=True)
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
    ceilings = np.minimum(model.variable_limits, model.upper.max()).astype(int).tolist()
    x = [program.new_int_var(0, most, "") for most in ceilings]
    for variables, signs, most, is_equation in _rows(model):
        total = cp_model.LinearExpr.weighted_sum([x[index] for index in variables], signs)
        program.add(total == most if is_equation else total <= most)
    program.maximize(cp_model.LinearExpr.weighted_sum(x, model.gains.astype(int).tolist()))
    solver.parameters.max_time_in_seconds = limit
    solver.parameters.num_workers = available_cores()
    if solver.solve(program) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None, math.inf, solver.wall_time
    return list(map(solver.value, x)), solver.best_objective_bound, solver.wall_time


def _pdlp(model: Model, limit: float) -> Answer:
    """The linear program alone, to a relative 1e-4: a bound in floats, and no schedule."""
    from ortools.pdlp import solvers_pb2
    from ortools.pdlp.python import pdlp
    from scipy.sparse import csc_matrix

    program, options = pdlp.QuadraticProgram(), solvers_pb2.PrimalDualHybridGradientParams()
    rows, variables, signs = model.matrix()
    program.constraint_matrix = csc_matrix((signs.astype(float), (rows, variables)))
    program.constraint_lower_bounds, program.constraint_upper_bounds = model.lower, model.upper
    program.objective_vector = -model.gains
    # Finite, as the dual objective is a bound only where every variable has one.
    program.variable_upper_bounds = np.minimum(model.variable_limits, model.upper.max())
    program.variable_lower_bounds = np.zeros(len(model.gains))
    options.num_threads = available_cores()
    options.termination_criteria.time_sec_limit = limit
    options.termination_criteria.simple_optimality_criteria.eps_optimal_relative = 1e-4
    began = time.perf_counter()
    log = pdlp.primal_dual_hybrid_gradient(program, options).solve_log
    found = [point.corrected_dual_objective for point in log.solution_stats.convergence_information]
    return None, -max(found, default=-math.inf), time.perf_counter() - began


def _rows(model: Model) -> Iterator[tuple[list[int], list[int], int, bool]]:
    rows, variables, signs = model.matrix()
    order, offsets = np.argsort(rows, kind="stable"), offsets_of(np.bincount(rows))
    for row, (least, most) in enumerate(zip(model.lower, model.upper, strict=True)):
        own = order[offsets[row] : offsets[row + 1]]
        yield variables[own].tolist(), signs[own].tolist(), int(most), bool(least == most)


def _whole(instance: Instance) -> Flows:
    """No split at idle times: that would be pktref's work, not the solver's."""
    parts = list(split(instance))
    order = np.concatenate([part.indices for part in parts])
    origin = parts[0].origin
    drain_start = parts[-1].origin + int(parts[-1].last_columns.max())
    columns = instance.first_columns[order]
    spare = instance.slacks[order]
    whole = replace(
        parts[0],
        indices=order,
        sources=instance.sources[order],
        destinations=instance.destinations[order],
        columns=columns - origin,
        weights=instance.weights[order],
        waits=None,
        last_columns=np.minimum(columns + spare, drain_start) - origin,
        due=columns + spare <= drain_start,
    )
    flows = Flows(whole)
    require_memory(flows.size * 3000, "the model", "Leave this solver out.")
    return flows


def main() -> None:
    """Write the schedule if one was found, and print the solver's bound and time as JSON."""
    solvers = {"highs": _highs, "cbc": _cbc, "cp-sat": _cp_sat, "pdlp": _pdlp}
    parser = argparse.ArgumentParser()
    parser.add_argument("solver", choices=solvers)
    parser.add_argument("limit", type=float)
    parser.add_argument("instance")
    parser.add_argument("schedule")
    parser.add_argument("-B", type=int)
    parser.add_argument("-c", type=int)
    given = parser.parse_args()
    try:
        instance = read_instance(given.instance, buffer=given.B, capacity=given.c)
        flows = _whole(instance)
    except PktrefError as error:
        raise SystemExit(str(error)) from None
    values, bound, seconds = solvers[given.solver](Model(flows), given.limit)
    if values is not None:
        found = flows.routes_of(values)
        routes = dict(zip(flows.part.indices.tolist(), found, strict=True))
        write_schedule([*map(routes.get, range(len(instance.requests)))], given.schedule)
    claimed = math.floor(bound + 1e-6) if abs(bound) < 1e18 else None
    print("\n" + json.dumps({"bound": claimed, "seconds": seconds}))


if __name__ == "__main__":
    main()
