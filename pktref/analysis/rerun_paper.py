"""The step at which a run of the paper's algorithm dropped a request.

A schedule keeps no record of the steps, so the algorithm is run again with the schedule's seed.
Nothing is said of a step unless that gives the same schedule.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

from pktref.analysis.drop import Drop
from pktref.analysis.wording import request_names
from pktref.model.errors import InputError, NoAnswerError
from pktref.model.instance import Instance
from pktref.model.result import CategoryTrace, Result, StoredSchedule
from pktref.paper import (
    PaperRun,
    RandomizedRun,
    Tile,
    Tiling,
    VeryShortRun,
    class_of,
    overloaded_rectangles,
    sketch_loads,
    sketch_path,
    untilt,
)
from pktref.paper.section3_best_category import growing_runs
from pktref.paper.section3_categories import Category, Solvers


def find_drop(instance: Instance, schedule: Result | StoredSchedule, index: int) -> Drop:
    """Return what dropped the rejected request ``index``, in a schedule that claims ``paper``."""
    if schedule.seed is None:
        return Drop(None, "The schedule records no seed, so its run cannot be repeated.")
    actions = schedule.schedule if isinstance(schedule, Result) else schedule.actions
    try:
        runs = _reruns(instance, actions, schedule.seed, schedule.trace)
        drops = [drop_in(run, index) for run in runs]
    except (InputError, NoAnswerError) as error:
        return Drop(None, f"The run cannot be repeated: {error}")
    if not drops:
        return Drop(
            None,
            f"A rerun with seed {schedule.seed} does not reproduce this schedule's run.\n"
            "It may come from another seed, other options or another release, or have been edited.",
        )
    if len({drop.step for drop in drops}) > 1:
        return Drop(None, "Both sets of solvers give this schedule, and drop it at other steps.")
    return drops[0]


def _reruns(
    instance: Instance, actions: Sequence[str | None], seed: int, trace: Sequence[CategoryTrace]
) -> Iterator[PaperRun]:
    """The runs that give these actions. A trace tells which solvers ran, and how far they got."""

    for solvers in Solvers:
        for run in growing_runs(instance, seed, solvers):
            if not all(map(_agree, run.trace, trace)):
                break
            if len(run.runs) == len(trace or Category):
                if list(run.schedule) == list(actions):
                    yield run
                    if trace:
                        return
                break


def _agree(one: CategoryTrace, other: CategoryTrace) -> bool:
    mine, theirs = ({**trace.parameters, **trace.left} for trace in (one, other))
    return mine.keys() == theirs.keys() and all(
        math.isclose(mine[name], theirs[name], abs_tol=1e-9) for name in mine
    )


def drop_in(run: PaperRun, index: int) -> Drop:
    """The first step of ``run`` that left out a request which its schedule rejects."""

    category = next((name for name, own in run.runs.items() if index in own.requests), None)
    if category is None:
        return Drop(None, "The run was cut short before it came to this request's category.")
    own = run.runs[category]
    if index in own.final:
        lost, won = len(own.final), len(run.runs[run.best].final)
        return Drop(
            "best of four",
            f"It has a path, but only one category is kept. Its own, {category}, delivers "
            f"{lost:,},\nand {run.best} delivers {won:,}{_on_a_tie(lost, won)}.",
        )
    if isinstance(own, VeryShortRun):
        return _among_very_short(own, index)
    return _among_randomized(run.instance, own, index)


def _on_a_tie(lost: float, won: float) -> str:
    return " and comes first" if lost == won else ""


def _among_very_short(run: VeryShortRun, index: int) -> Drop:

    request = run.requests[index]
    origin = untilt(request.source, request.release)
    tiling = class_of(origin, tile_side=run.tiling.side)
    packing, tile = run.classes[tiling], tiling.tile_of(origin)
    if index in packing:
        return Drop(
            "best class",
            "It has a path, but only one class of very short requests is kept. Its own delivers "
            f"{len(packing):,},\nand the best {len(run.final):,}"
            f"{_on_a_tie(len(packing), len(run.final))}.",
        )
    served = sum(tiling.tile_of(path.origin) == tile for path in packing.values())
    return Drop(
        "tiles",
        f"Very short requests are solved tile by tile. In {_tile(tiling, tile)},\nthe {served:,} "
        f"chosen leave it no free path of at most {2 * run.max_distance} steps.",
    )


def _among_randomized(instance: Instance, run: RandomizedRun, index: int) -> Drop:

    request, limits = run.requests[index], run.parameters
    if index not in run.solution.flow:
        return Drop(
            "fractional flow",
            f"It gets none of the flow, which may put only {float(limits.flow_capacity):.3g} of a "
            "packet on an edge.",
        )
    if index not in run.class_flow:
        quadrant = run.tiling.quadrant_of(untilt(request.source, request.release))
        return Drop(
            "best class",
            f"It starts in a {quadrant} quadrant of the tiling that was chosen, and only requests "
            "that start\nin SW quadrants go on.",
        )
    if index not in run.rounded:
        chance = float(run.class_flow.amount(index))
        return Drop("rounding", f"Its flow gave it a chance of {chance:.3g}, and it lost the toss.")
    if index not in run.filtered:
        return Drop("filter", _crowding(instance, run, index))
    if index not in run.exits:
        return Drop("quadrant", _overload(instance, run, index))
    tile = run.tiling.tile_of(run.exits[index].origin)
    sides = {i: (run.tiling.tile_of(path.origin), path.moves[-1]) for i, path in run.exits.items()}
    rivals = [i for i in sides if sides[i] == sides[index]]
    return Drop(
        "side limit",
        f"{len(rivals):,} paths leave the SW quadrant of {_tile(run.tiling, tile)}\nthrough its "
        f"{_side(sides[index][1] == 'F')} side, and only the first {limits.side_limit:,} may: "
        f"{request_names([i for i in rivals if i in run.limited], instance.ids)}.",
    )


def _crowding(instance: Instance, run: RandomizedRun, index: int) -> str:
    """The first limit of the filter that the request's rounded path breaks."""

    tiling, limits = run.tiling, run.parameters
    sketches = {i: sketch_path(path, tiling) for i, path in run.rounded.items()}
    loads = sketch_loads(run.rounded, tiling)
    for edge in pairwise(sketches[index]):
        if loads[edge] > limits.edge_limit:
            crowd = [i for i, sketch in sketches.items() if edge in pairwise(sketch)]
            return (
                f"{len(crowd):,} rounded paths leave {_tile(tiling, edge[0])} through its "
                f"{_side(edge[1].row > edge[0].row)} side.\nThe limit is {limits.edge_limit:,}, "
                f"so all of them go: {request_names(crowd, instance.ids)}."
            )
    last = sketches[index][-1]
    crowd = [i for i, sketch in sketches.items() if last in sketch]
    return (
        f"It ends in {_tile(tiling, last)}, where the limit is {limits.tile_limit:,} paths.\n"
        f"{len(crowd):,} rounded paths touch that tile: {request_names(crowd, instance.ids)}."
    )


def _overload(instance: Instance, run: RandomizedRun, index: int) -> str:
    """Whatever a maximum flow leaves behind starts in an overloaded rectangle (Theorem 3)."""

    tiling, gamma, origin = run.tiling, run.parameters.gamma, run.filtered[index].origin
    near = {
        i: path.origin
        for i, path in run.filtered.items()
        if tiling.tile_of(path.origin) == tiling.tile_of(origin)
    }
    around = [box for box in overloaded_rectangles(near, tiling, gamma=gamma) if origin in box]
    box = min(around, key=lambda box: box.rows * box.columns)
    crowd = [i for i, start in near.items() if start in box]
    return (
        f"{len(crowd):,} packets start in the {box.rows} by {box.columns} block at row "
        f"{box.corner.row}, column {box.corner.column}: {request_names(crowd, instance.ids)}.\n"
        f"The edges out of that block carry only {gamma * (box.rows + box.columns):,}."
    )


def _tile(tiling: Tiling, tile: Tile) -> str:
    row, column = tiling.corner(tile)
    return f"the tile at row {row}, column {column}"


def _side(north: bool) -> str:
    return "north" if north else "east"
