"""Judge a run of the real entry points: by the audit, and its trace by what the steps gave."""

import math

from pktref.check import check_paper_run
from pktref.lemmas.trial import require
from pktref.model.instance import Instance
from pktref.model.result import Result
from pktref.paper import RandomizedRun, VeryShortRun, run_category
from pktref.solving import solve

AUDITED_STEPS = 4 + 3 * 9 + 1


def audited(instance: Instance, category: str, run: VeryShortRun | RandomizedRun) -> None:
    """Refute the statement with the first step that breaks its definition."""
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


def audited_randomized(instance: Instance, category: str, seed: int) -> RandomizedRun:
    """``run_category``, with its defaults."""
    run = run_category(instance, category, seed=seed)
    audited(instance, category, run)
    assert isinstance(run, RandomizedRun)
    return run


def audited_solve(instance: Instance, seed: int) -> Result:
    """``solve`` as a user calls it. It raises if the schedule or a step fails its check."""
    result = solve(instance, method="paper", seed=seed, audit=True)
    require(result.audit and len(result.audit.steps) == AUDITED_STEPS, "steps went unaudited")
    require(result.stop_reason == "completed", f"the run ended as {result.stop_reason}")
    delivered = [part.left["delivered"] for part in result.trace]
    require(len(delivered) == 4 and max(delivered) == result.throughput, f"it traces {delivered}")
    return result
