"""Audit a whole run: each category's requests, parameters and steps, then the best of four."""

import math
from collections.abc import Mapping

from checkers.input.errors import BadInputError
from checkers.input.problem import MAX_RELEASE, Problem
from checkers.input.values import shown
from checkers.paper.audit import record
from checkers.paper.audit.parameters import (
    CATEGORIES,
    TUNINGS,
    Randomized,
    VeryShort,
    members,
    parameters_of,
)
from checkers.paper.audit.randomized import audit_randomized
from checkers.paper.audit.record import Record
from checkers.paper.audit.report import AuditedStep, PaperAudit
from checkers.paper.audit.rules import TOLERANCE, Finding, differences
from checkers.paper.audit.very_short import audit_very_short
from checkers.schedule.replay import check_schedule
from checkers.verdict import Violation


def check_paper_run(problem: Problem, run: object, category: str | None = None) -> PaperAudit:
    """Report every way in which ``run`` departs from the paper's algorithm, step by step.

    Args:
        problem: The instance, which must be within the paper's model.
        run: The record of the run, as docs/checking.md describes it. Its field ``solvers`` says
            which solvers' parameters and promises apply. The default is ``"fast"``.
        category: If given, ``run`` is the record of this category alone.

    Returns:
        A verdict on each step.

    Raises:
        BadInputError: The record is malformed, the category is unknown, or the instance is beyond
            the paper's model.
    """
    problem.paper_network()  # An instance beyond the paper's model is refused before all else.
    whole = Record("run", run)
    solvers = whole.read("solvers", record.text) if "solvers" in whole.fields else "fast"
    if solvers not in TUNINGS:
        raise BadInputError(f"run['solvers'] must be one of {(*TUNINGS,)}, not {shown(solvers)}")
    if category is None:
        parts = whole.part("categories")
        runs = {name: parts.part(name) for name in CATEGORIES if name in parts.fields}
        findings = {name: _category(problem, name, solvers, part) for name, part in runs.items()}
        findings["all"] = {"best of four": _best_of_four(problem, whole, runs)}
    elif category in CATEGORIES:
        findings = {str(category): _category(problem, category, solvers, whole)}
    else:
        raise BadInputError(f"category must be one of {CATEGORIES}, not {shown(category)}")
    steps = tuple(
        AuditedStep(tuple(violations), name, step, found)
        for name, by_step in findings.items()
        for step, (violations, found) in by_step.items()
    )
    return PaperAudit(tuple(v for step in steps for v in step.violations), steps)


def _category(problem: Problem, name: str, solvers: str, run: Record) -> dict[str, Finding]:
    """Audit one category's requests, parameters and routing. Return the findings by step."""
    recorded = run.read("requests", record.requests)
    parameters = parameters_of(problem, name, solvers)
    due = members(problem, name, solvers)
    violations = differences(recorded, due, f"the instance's {name} requests")
    findings = {
        "category": (violations, f"takes {len(recorded):,} of {len(problem):,}"),
        "parameters": _parameters(parameters, run.part("parameters")),
    }
    # The later steps are judged by the recorded requests, less any that this line cannot have.
    requests = {
        index: (source, destination, release)
        for index, (source, destination, release) in recorded.items()
        if 0 <= source < destination < problem.network.nodes and 0 <= release <= MAX_RELEASE
    }
    if isinstance(parameters, VeryShort):
        return findings | audit_very_short(problem, requests, parameters, solvers, run)
    return findings | audit_randomized(requests, parameters, run)


def _parameters(parameters: VeryShort | Randomized, given: Record) -> Finding:
    """Check that each parameter in the record ``given`` equals the audit's own value for it."""
    violations = []
    for name, expected in vars(parameters).items():
        value: object
        if isinstance(expected, float):
            value = number = given.read(name, record.real)
            right = math.isclose(number, expected, rel_tol=TOLERANCE)
        else:
            value = given.read(name, record.text if isinstance(expected, str) else record.whole)
            right = value == expected
        if not right:
            message = f"{name} is {shown(value)}, not {expected!r}"
            violations.append(Violation("wrong_parameter", message))
    found = f"tile side {parameters.tile_side}, paths of at most {parameters.max_length:,} edges"
    return violations, found


def _best_of_four(problem: Problem, run: Record, runs: Mapping[str, Record]) -> Finding:
    """Check that the run's schedule is valid, and is that of a category that delivers most.

    ``runs`` has the record of each category that is present, and all four must be.
    """
    best, schedule = run.read("best", record.text), run.read("schedule", record.schedule)
    finals = {name: part.read("final", record.paths) for name, part in runs.items()}
    violations = [
        Violation("missing_category", f"the run has no {name} category")
        for name in CATEGORIES
        if name not in runs
    ]
    for name in dict.fromkeys([*run.part("categories").fields, best]):
        if name not in CATEGORIES:
            violations.append(Violation("unknown_category", f"{shown(name)} is no category"))
    if best in finals:
        delivered, most = len(finals[best]), max(map(len, finals.values()))
        if delivered < most:
            message = f"{best} delivers {delivered}, but another category delivers {most}"
            violations.append(Violation("not_best", message, load=delivered, limit=most))
        accepted = {index: moves for index, moves in enumerate(schedule) if moves is not None}
        expected = {index: moves for index, (_, moves) in finals[best].items()}
        violations += differences(accepted, expected, f"the final paths of {best}")
    report = check_schedule(problem, schedule)
    return [*violations, *report.violations], f"{best} delivers {report.throughput:,}"
