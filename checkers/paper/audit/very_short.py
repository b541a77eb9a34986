"""Audit the routing of the very short requests (Section 4.2)."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from functools import cache, partial

from checkers.input.network import Network
from checkers.input.problem import Problem
from checkers.optima.checked_optimum import optimum
from checkers.paper.audit import record
from checkers.paper.audit.parameters import VeryShort
from checkers.paper.audit.record import Record, Triple, Triples
from checkers.paper.audit.rules import (
    Finding,
    blame,
    class_of,
    crowded,
    differences,
    extras,
    miscount,
    misrouted,
    origin,
)
from checkers.paper.grid import Paths, Point, Tiles, edges, shifts_for
from checkers.verdict import Violation


def audit_very_short(
    problem: Problem, requests: Triples, parameters: VeryShort, solvers: str, run: Record
) -> dict[str, Finding]:
    """Audit the packing of each tile and the choice of a class. Return the findings by step."""
    classes = run.read("classes", record.classes)
    shift, final = run.read("shift", record.point), run.read("final", record.paths)
    return {
        "tiles": _tiles(problem, requests, parameters, solvers == "fast", classes),
        "best class": _best_class(classes, shift, final),
    }


def _tiles(
    problem: Problem,
    requests: Triples,
    parameters: VeryShort,
    optimal: bool,
    classes: Mapping[Point, Paths],
) -> Finding:
    """Check that the paths of each class are valid, and that each tile serves enough requests.

    If ``optimal`` is true, a tile must serve as many as any packing of short paths can. Otherwise
    it is enough that no rejected request still fits, which is all that first fit promises.
    """
    side, max_length = parameters.tile_side, parameters.max_length
    violations = []
    members: dict[Point, dict[int, Triple]] = {shift: {} for shift in shifts_for(side)}
    for index, request in requests.items():
        members[class_of(request, side)][index] = request
    if classes.keys() != members.keys():
        message = f"the classes have shifts {sorted(classes)}, not {list(members)}"
        violations.append(Violation("wrong_tiling", message))

    network = problem.paper_network()
    tile_optimum = cache(partial(_optimum, network, max_length))
    count = 0
    for shift in sorted(classes.keys() & members.keys()):
        paths, in_class, tiles = classes[shift], members[shift], Tiles(side, shift)
        violations += extras(paths, in_class, f"the requests of class {shift}")
        violations += misrouted(paths.items(), in_class, max_length)
        violations += _escapes(paths, tiles)
        violations += crowded(paths, in_class, *network)
        by_tile = defaultdict(list)
        for index, request in in_class.items():
            by_tile[tiles.place(origin(request))[0]].append(index)
        count += len(by_tile)
        if not optimal:
            violations += _still_fitting(paths, in_class, max_length, *network)
            continue
        for tile, indices in by_tile.items():
            served = sum(index in paths for index in indices)
            if served == len(indices):
                continue
            most = tile_optimum(_translated([in_class[index] for index in indices]))
            if served != most:
                message = f"tile {tile} of class {shift} serves {served}, optimum {most}"
                violations.append(miscount("not_optimal", message, served, most, indices))
    served = sum(map(len, classes.values()))
    kind = "optimal" if optimal else "maximal"
    tile_count = f"{count:,} {kind} tile{'' if count == 1 else 's'}"
    return violations, f"serves {served:,} of {len(requests):,}, in {tile_count}"


def _escapes(paths: Paths, tiles: Tiles) -> Iterator[Violation]:
    """Yield a violation for each path that leaves the tile in which it starts.

    A path only goes north and east, so it is enough to compare the tiles of its two ends.
    """
    for index, ((row, column), moves) in paths.items():
        first, _ = tiles.place((row, column))
        last, _ = tiles.place((row + moves.count("F"), column + moves.count("S")))
        if first != last:
            yield blame("leaves_tile", index, f"goes from tile {first} to tile {last}")


def _still_fitting(
    paths: Paths, requests: Triples, max_length: int, buffer: int, capacity: int
) -> Iterator[Violation]:
    """Yield a violation for each rejected request that could be added to ``paths``.

    It could be added if it has a path of at most ``max_length`` edges, none of which is full.
    """
    loads = Counter(edge for path in paths.values() for edge in edges(*path))
    for index, request in requests.items():
        if index in paths:
            continue
        reached = {origin(request)}
        for _ in range(max_length):
            reached = {
                head
                for row, column in reached
                for head, room in (((row + 1, column), capacity), ((row, column + 1), buffer))
                if loads[(row, column), head] < room
            }
            if any(row == request[1] for row, _ in reached):
                yield blame("not_maximal", index, "is rejected, though a path has room for it")
                break


def _translated(requests: list[Triple]) -> tuple[Triple, ...]:
    """Return the requests sorted, and moved so that the least source and release are both 0.

    Tiles whose requests differ only by such a move can then share one call of the solver.
    """
    node, step = min(r[0] for r in requests), min(r[2] for r in requests)
    return tuple(sorted((a - node, b - node, t - step) for a, b, t in requests))


def _optimum(network: tuple[int, int], max_length: int, requests: tuple[Triple, ...]) -> int:
    """Return the most of one tile's requests that paths of at most ``max_length`` can deliver.

    ``network`` is the pair (buffer, capacity). A path that short cannot leave its tile, so the
    solver needs no constraint for the tile.
    """
    sources, destinations, releases = zip(*requests, strict=True)
    nodes = max(destinations) + 1
    tile = Problem(Network(nodes, *network), sources, destinations, releases)
    return optimum(tile, max_length).value


def _best_class(classes: Mapping[Point, Paths], shift: Point, final: Paths) -> Finding:
    """Check that no class serves more than that of ``shift``, and that ``final`` is its paths."""
    if shift not in classes:
        return [Violation("wrong_tiling", f"no class has shift {shift}")], ""
    violations = []
    served, most = len(classes[shift]), max(map(len, classes.values()))
    if served < most:
        message = f"class {shift} serves {served}, but another serves {most}"
        violations.append(Violation("not_best", message, load=served, limit=most))
    violations += differences(final, classes[shift], f"the paths of class {shift}")
    return violations, f"shift {shift} delivers {served:,}"
