"""Judge what the algorithm returns: its paths, each of its steps, and its trace."""

import math

from pktref.check import check_paper_run, check_schedule
from pktref.lemmas.trial import require, require_valid
from pktref.model.instance import Instance
from pktref.model.result import Result
from pktref.paper import Packing, RandomizedRun, VeryShortRun, run_category, to_schedule
from pktref.solving import solve

# The very short category has 4 steps, each other category 9, and the best of four is one more.
AUDITED_STEPS = 4 + 3 * 9 + 1


def checked_throughput(instance: Instance, paths: Packing, max_length: int | None = None) -> int:
    """Return how many requests the paths deliver. Refute the statement unless they are valid."""
    schedule = to_schedule(instance, paths)
    return require_valid(check_schedule(instance, schedule, max_length=max_length)).throughput


def require_audit(instance: Instance, category: str, run: VeryShortRun | RandomizedRun) -> None:
    """Refute the statement unless one category's run passes the audit, and its trace is right.

    The trace must give the run's parameters, and the amount that was left after each step.
    """
    for step in check_paper_run(instance, run, category=category).steps:
        require(step.ok, " ".join(str(step).split()[1:]))
    trace, tiling = run.trace(category), run.tiling
    parameters: dict[str, float] = {
        "tile_side": tiling.side,
        "row_shift": tiling.row_shift,
        "column_shift": tiling.column_shift,
    }
    if isinstance(run, VeryShortRun):
        parameters |= {"max_distance": tiling.side / 4, "max_length": tiling.side / 2}
        places = (
            (source - tiling.row_shift, release - source - tiling.column_shift)
            for source, _, release in run.requests.values()
        )
        members = sum(max(v % tiling.side for v in place) < tiling.side / 2 for place in places)
        between: dict[str, float] = {"best class": members}
    else:
        for name in ("gamma", "max_length", "flow_share", "edge_limit", "side_limit"):
            parameters[name] = float(getattr(run.parameters, name))
        parameters["epsilon"] = float(run.solution.epsilon)
        between = {
            "fractional flow": sum(sum(paths.values()) for paths in run.solution.flow.values()),
            "best class": sum(sum(paths.values()) for paths in run.class_flow.values()),
            "rounding": len(run.rounded),
            "filter": len(run.filtered),
            "quadrant": len(run.exits),
            "side limit": len(run.limited),
        }
    left = {"requests": len(run.requests), **between, "delivered": len(run.final)}
    require(
        (trace.category, trace.parameters, [*trace.left]) == (category, parameters, [*left])
        and all(map(math.isclose, trace.left.values(), left.values())),
        f"{trace} is not what the steps gave: {parameters}, {left}",
    )


def audited_run(instance: Instance, category: str, seed: int = 0) -> RandomizedRun:
    """Run the short, medium or long category with its usual parameters, and audit the run."""
    run = run_category(instance, category, seed=seed)
    require_audit(instance, category, run)
    assert isinstance(run, RandomizedRun)
    return run


def audited_solve(instance: Instance, seed: int = 0) -> Result:
    """Return the result of ``solve`` with the paper's method and an audit of every step.

    ``solve`` raises if the audit fails. This also requires that no step went unaudited, and that
    the trace agrees with the result.
    """
    result = solve(instance, method="paper", seed=seed, audit=True)
    require(result.audit and len(result.audit.steps) == AUDITED_STEPS, "steps went unaudited")
    require(result.stop_reason == "completed", f"the run ended as {result.stop_reason}")
    delivered = [part.left["delivered"] for part in result.trace]
    require(len(delivered) == 4 and max(delivered) == result.throughput, f"it traces {delivered}")
    return result
