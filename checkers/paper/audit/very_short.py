"""The very short requests: a good packing in every tile, and the best class (Section 4.2)."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise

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
    misrouted,
    origin,
    shifts,
)
from checkers.paper.grid import Paths, Point, Tiles, vertices
from checkers.verdict import Violation


def audit_very_short(
    problem: Problem, requests: Triples, own: VeryShort, solvers: str, run: Record
) -> dict[str, Finding]:
    classes = run.read("classes", record.classes)
    shift, final = run.read("shift", record.point), run.read("final", record.paths)
    return {
        "tiles": _tiles(problem, requests, own, solvers == "fast", classes),
        "best class": _best_class(classes, shift, final),
    }


def _tiles(
    problem: Problem,
    requests: Triples,
    own: VeryShort,
    optimal: bool,
    classes: Mapping[Point, Paths],
) -> Finding:
    """Each tile is ``optimal``, or else maximal: first fit's condition, which gives its factor."""
    violations = []
    members: dict[Point, dict[int, Triple]] = {shift: {} for shift in shifts(own.tile_side)}
    for index, request in requests.items():
        members[class_of(request, own.tile_side)][index] = request
    if classes.keys() != members.keys():
        message = f"the classes have shifts {sorted(classes)}, not {list(members)}"
        violations.append(Violation("wrong_tiling", message))

    network = problem.paper_network()
    solved: dict[tuple[Triple, ...], int] = {}
    count = 0
    for shift in sorted(classes.keys() & members.keys()):
        paths, mine, tiles = classes[shift], members[shift], Tiles(own.tile_side, shift)
        violations += extras(paths, mine, f"the requests of class {shift}")
        violations += misrouted(paths.items(), mine, own.max_length)
        violations += _escapes(paths, tiles)
        violations += crowded(paths, mine, *network)
        by_tile = defaultdict(list)
        for index, request in mine.items():
            by_tile[tiles.place(origin(request))[0]].append(index)
        count += len(by_tile)
        if not optimal:
            violations += _still_fitting(paths, mine, own.max_length, *network)
            continue
        for tile, indices in by_tile.items():
            served = sum(index in paths for index in indices)
            if served == len(indices):
                continue
            shape = _translated([mine[index] for index in indices])
            if shape not in solved:
                solved[shape] = _optimum(network, shape, own.max_length)
            if served != solved[shape]:
                message = f"tile {tile} of class {shift} serves {served}, optimum {solved[shape]}"
                violations.append(
                    Violation(
                        "not_optimal", message, None, None, served, solved[shape], (*indices,)
                    )
                )
    served = sum(map(len, classes.values()))
    kind = "optimal" if optimal else "maximal"
    tile_count = f"{count:,} {kind} tile{'' if count == 1 else 's'}"
    return violations, f"serves {served:,} of {len(requests):,}, in {tile_count}"


def _escapes(paths: Paths, tiles: Tiles) -> Iterator[Violation]:
    """A path never turns back, so its ends show whether it stays in a tile."""
    for index, ((row, column), moves) in paths.items():
        first, _ = tiles.place((row, column))
        last, _ = tiles.place((row + moves.count("F"), column + moves.count("S")))
        if first != last:
            yield blame("leaves_tile", index, f"goes from tile {first} to tile {last}")


def _still_fitting(
    paths: Paths, requests: Triples, max_length: int, buffer: int, capacity: int
) -> Iterator[Violation]:
    """The rejected requests for which a path of at most ``max_length`` edges has room."""
    loads = Counter(edge for path in paths.values() for edge in pairwise(vertices(*path)))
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
    """The requests, moved to node 0 and step 0."""
    node, step = min(r[0] for r in requests), min(r[2] for r in requests)
    return tuple(sorted((a - node, b - node, t - step) for a, b, t in requests))


def _optimum(network: tuple[int, int], requests: tuple[Triple, ...], max_length: int) -> int:
    """No path this short leaves its tile, so the solver need not know of tiles."""
    sources, destinations, releases = zip(*requests, strict=True)
    nodes = max(destinations) + 1
    tile = Problem(Network(nodes, *network), sources, destinations, releases)
    return optimum(tile, max_length).value


def _best_class(classes: Mapping[Point, Paths], shift: Point, final: Paths) -> Finding:
    if shift not in classes:
        return [Violation("wrong_tiling", f"no class has shift {shift}")], ""
    violations = []
    served, most = len(classes[shift]), max(map(len, classes.values()))
    if served < most:
        message = f"class {shift} serves {served}, but another serves {most}"
        violations.append(Violation("not_best", message, load=served, limit=most))
    violations += differences(final, classes[shift], f"the paths of class {shift}")
    return violations, f"shift {shift} delivers {served:,}"
