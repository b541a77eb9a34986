"""Tiles, classes, sketch paths and walls on the untilted grid (Sections 2.3 and 5.4)."""

from collections.abc import Mapping, Sequence
from itertools import groupby, pairwise

from checkers.flow import overloaded
from checkers.input.errors import BadInputError
from checkers.input.network import MAX_CAPACITY, Network
from checkers.input.values import integer, items, pair, shown
from checkers.paper.grid import Paths, Point, Tiles, point, read_paths, vertices
from checkers.verdict import Verdict, Violation


def check_tiling(
    places: Mapping[Point, tuple[Point, str]], *, tile_side: int, shift: Point = (0, 0)
) -> Verdict:
    """Check the tile and the quadrant (SW, NW, SE or NE) claimed for each vertex.

    A vertex is (row, column), with the node as its row and the step less the node as its column.

    >>> check_tiling({(5, -1): ((1, -1), "SE")}, tile_side=4).ok
    True
    """
    tiles = Tiles(tile_side, shift)
    violations = []
    for key, place in items("places", places):
        vertex, (tile, quadrant) = point("a vertex", key), pair("a tile and its quadrant", place)
        claimed, actual = (point("a tile", tile), str(quadrant)), tiles.place(vertex)
        if claimed != actual:
            message = f"vertex {vertex} lies in {actual}, not in {claimed}"
            violations.append(_at(vertex, "wrong_tile", message))
    return Verdict(tuple(violations))


def check_classes(shifts: Mapping[Point, Point], *, tile_side: int) -> Verdict:
    """Check that the shift claimed for each vertex, and no other, puts it in a SW quadrant.

    >>> check_classes({(1, -1): (0, 2)}, tile_side=4).ok
    True
    """
    tilings = [Tiles(tile_side, shift) for shift in Tiles(tile_side, (0, 0)).shifts]
    violations = []
    for key, shift in items("shifts", shifts):
        vertex, claimed = point("a vertex", key), point("a shift", shift)
        fitting = [tiles.shift for tiles in tilings if tiles.place(vertex)[1] == "SW"]
        if fitting != [claimed]:
            message = f"vertex {vertex} is in a SW quadrant under shifts {fitting}, not {claimed}"
            violations.append(_at(vertex, "wrong_class", message))
    return Verdict(tuple(violations))


def check_sketches(
    paths: Paths,
    sketches: Mapping[int, Sequence[Point]],
    *,
    tile_side: int,
    shift: Point = (0, 0),
    prefix: bool = False,
) -> Verdict:
    """Check that each path meets exactly the tiles of its sketch, in order.

    A path is its first vertex and its moves. Its sketch may have at most
    ceil(length / tile_side) + 1 edges. With ``prefix``, the path need only begin its sketch.

    >>> check_sketches({7: ((1, 1), "FS")}, {7: [(0, 0), (1, 0), (1, 1)]}, tile_side=2).ok
    True
    """
    tiles = Tiles(tile_side, shift)
    claims = dict(items("sketches", sketches))
    violations = []
    for request, origin, moves in read_paths(paths):
        given = claims.get(request)
        if not isinstance(given, Sequence):
            raise BadInputError(f"request {request} needs a list of tiles, not {shown(given)}")
        claimed = [point("a tile", tile) for tile in given]
        met = [tile for tile, _ in groupby(tiles.place(v)[0] for v in vertices(origin, moves))]
        if met != (claimed[: len(met)] if prefix else claimed):
            message = f"request {request} meets tiles {met}, but its sketch is {claimed}"
            violations.append(_at(origin, "wrong_sketch", message, request))
        most = -(-len(moves) // tiles.side) + 1
        if not prefix and len(claimed) - 1 > most:
            message = f"request {request}'s sketch has {len(claimed) - 1} edges, limit {most}"
            violations.append(_at(origin, "long_sketch", message, request))
    return Verdict(tuple(violations))


def check_walls(paths: Paths, *, tile_side: int, shift: Point = (0, 0)) -> Verdict:
    """Check that each path starts in a SW quadrant, and never enters one.

    That is the whole rule of the walls: a path then enters a tile only by the west side of NW or
    the south side of SE, and leaves it only from NE.

    >>> print(check_walls({7: ((0, 0), "FF")}, tile_side=2))
    invalid: 1 violation
      request 7 crosses a wall, from (1, 0) to (2, 0)
    """
    tiles = Tiles(tile_side, shift)
    violations = []
    for request, origin, moves in read_paths(paths):
        if tiles.place(origin)[1] != "SW":
            message = f"request {request} starts at {origin}, outside the SW quadrants"
            violations.append(_at(origin, "wrong_class", message, request))
        for before, after in pairwise(vertices(origin, moves)):
            if tiles.place(after)[1] == "SW" and tiles.place(before)[1] != "SW":
                message = f"request {request} crosses a wall, from {before} to {after}"
                violations.append(_at(before, "through_wall", message, request))
    return Verdict(tuple(violations))


def check_packing(paths: Paths, *, buffer: int, capacity: int) -> Verdict:
    """Check that at most ``buffer`` paths share an east edge, and ``capacity`` a north edge.

    >>> check_packing({0: ((0, 0), "SF"), 1: ((0, 1), "F")}, buffer=1, capacity=1).ok
    False
    """
    sizes = integer("buffer", buffer, 1), integer("capacity", capacity, 1)
    network = Network(2, min(sizes[0], MAX_CAPACITY), min(sizes[1], MAX_CAPACITY))
    flows = {
        request: dict.fromkeys(network.walk(row, network.step(row, column), moves), 1)
        for request, (row, column), moves in read_paths(paths)
    }
    return Verdict(tuple(overloaded(flows, network)))


def _at(vertex: Point, kind: str, message: str, *requests: int) -> Violation:
    return Violation(kind, message, vertex[0], sum(vertex), requests=requests)
