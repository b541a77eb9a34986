"""Find the step at which a run of the paper's algorithm dropped a request.

A schedule keeps no record of the steps, so the algorithm is run again with the schedule's seed.
Nothing is said of a step unless that gives the same schedule.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

from pktref.analysis.drop import Drop
from pktref.analysis.wording import request_names
from pktref.check.schedules import as_stored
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
    """Return the step that dropped request ``index`` from a schedule made by ``paper``."""
    if schedule.seed is None:
        return Drop(None, "The schedule records no seed, so its run cannot be repeated.")
    try:
        runs = _reruns(instance, as_stored(schedule).actions, schedule.seed, schedule.trace)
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
    """Run the algorithm with each set of solvers, and yield the runs that give ``actions``.

    If there is a ``trace``, a run must agree with it too, and stops after as many categories as it
    has. Only the first such run is then yielded.
    """
    for solvers in Solvers:
        for run in growing_runs(instance, seed, solvers):
            if not all(map(_traces_agree, run.trace, trace)):
                break
            if len(run.runs) == len(trace or Category):
                if list(run.schedule) == list(actions):
                    yield run
                    if trace:
                        return
                break


def _traces_agree(one: CategoryTrace, other: CategoryTrace) -> bool:
    """Return whether two traces have the same parameters and counts, up to rounding errors."""
    mine, theirs = ({**trace.parameters, **trace.left} for trace in (one, other))
    return mine.keys() == theirs.keys() and all(
        math.isclose(mine[name], theirs[name], abs_tol=1e-9) for name in mine
    )


def drop_in(run: PaperRun, index: int) -> Drop:
    """Return the first step of ``run`` that left out request ``index``, which the run rejects."""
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
        return _very_short_drop(own, index)
    return _randomized_drop(run.instance, own, index)


def _on_a_tie(lost: float, won: float) -> str:
    """Return the clause that explains why the winner won, if the two counts are equal."""
    return " and comes first" if lost == won else ""


def _very_short_drop(run: VeryShortRun, index: int) -> Drop:
    """Return the step of the algorithm for very short requests that dropped request ``index``."""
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
        f"Very short requests are solved tile by tile. In {_tile_name(tiling, tile)},\n"
        f"the {served:,} chosen leave it no free path of at most {2 * run.max_distance} steps.",
    )


def _randomized_drop(instance: Instance, run: RandomizedRun, index: int) -> Drop:
    """Return the step of the randomized algorithm that dropped request ``index``."""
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
        return Drop("filter", _filter_reason(instance, run, index))
    if index not in run.exits:
        return Drop("quadrant", _quadrant_reason(instance, run, index))
    sides = {i: (run.tiling.tile_of(path.origin), path.moves[-1]) for i, path in run.exits.items()}
    tile, move = sides[index]
    rivals = [i for i in sides if sides[i] == sides[index]]
    return Drop(
        "side limit",
        f"{len(rivals):,} paths leave the SW quadrant of {_tile_name(run.tiling, tile)}\n"
        f"through its {_side_name(move == 'F')} side, and only the first {limits.side_limit:,} "
        f"may: {request_names([i for i in rivals if i in run.limited], instance.ids)}.",
    )


def _filter_reason(instance: Instance, run: RandomizedRun, index: int) -> str:
    """Describe the first limit of the filter that the rounded path of request ``index`` breaks."""
    tiling, limits = run.tiling, run.parameters
    sketches = {i: sketch_path(path, tiling) for i, path in run.rounded.items()}
    loads = sketch_loads(run.rounded, tiling)
    for edge in pairwise(sketches[index]):
        if loads[edge] > limits.edge_limit:
            crowd = [i for i, sketch in sketches.items() if edge in pairwise(sketch)]
            return (
                f"{len(crowd):,} rounded paths leave {_tile_name(tiling, edge[0])} through its "
                f"{_side_name(edge[1].row > edge[0].row)} side.\nThe limit is "
                f"{limits.edge_limit:,}, so all of them go: {request_names(crowd, instance.ids)}."
            )
    last = sketches[index][-1]
    crowd = [i for i, sketch in sketches.items() if last in sketch]
    return (
        f"It ends in {_tile_name(tiling, last)}, where the limit is {limits.tile_limit:,} paths.\n"
        f"{len(crowd):,} rounded paths touch that tile: {request_names(crowd, instance.ids)}."
    )


def _quadrant_reason(instance: Instance, run: RandomizedRun, index: int) -> str:
    """Describe the smallest overloaded rectangle in which request ``index`` starts.

    By Theorem 3, there is one for every request that the quadrant's maximum flow leaves out.
    """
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


def _tile_name(tiling: Tiling, tile: Tile) -> str:
    row, column = tiling.corner(tile)
    return f"the tile at row {row}, column {column}"


def _side_name(north: bool) -> str:
    return "north" if north else "east"
