"""Check claims about tiles, classes, sketch paths, walls and packings (Sections 2 and 5.4).

``pktref.check`` exports the public functions, and turns their ``BadInputError`` into the
``InputError`` that their docstrings name.
"""

from collections.abc import Mapping, Sequence

from checkers.flow import overloaded
from checkers.input.errors import BadInputError
from checkers.input.network import MAX_CAPACITY, Network
from checkers.input.values import integer, items, pair, shown
from checkers.paper.grid import Paths, Point, Tiles, edges, point, read_paths, shifts_for
from checkers.verdict import Verdict, Violation


def check_tiling(
    places: Mapping[Point, tuple[Point, str]], *, tile_side: int, shift: Point = (0, 0)
) -> Verdict:
    """Check the tile and the quadrant that are claimed for each vertex of the untilted grid.

    Node v in step t is the vertex ``(v, t - v)``. Tiles are numbered by row and column as well.

    Args:
        places: For each vertex, the claimed tile and quadrant: ``"SW"``, ``"NW"``, ``"SE"`` or
            ``"NE"``.
        tile_side: The number of vertices along a tile's side: an even number, at least 2.
        shift: The south-west vertex of tile (0, 0). Each coordinate is 0 or half the side.

    Returns:
        A verdict with a ``wrong_tile`` violation for each vertex that lies elsewhere.

    Raises:
        InputError: The tile side or the shift is not allowed, or an entry is malformed.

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
            violations.append(_violation_at(vertex, "wrong_tile", message))
    return Verdict(tuple(violations))


def check_classes(shifts: Mapping[Point, Point], *, tile_side: int) -> Verdict:
    """Check that the shift claimed for each vertex, and no other, puts it in a SW quadrant.

    The class of a request is the one shift of the tiling that does this for its origin.

    Args:
        shifts: For each vertex ``(row, column)``, the claimed shift, in rows and in columns.
        tile_side: The number of vertices along a tile's side: an even number, at least 2.

    Returns:
        A verdict with a ``wrong_class`` violation for each vertex whose claim is false.

    Raises:
        InputError: The tile side is not allowed, or an entry is malformed.

    >>> check_classes({(1, -1): (0, 2)}, tile_side=4).ok
    True
    """
    side = Tiles(tile_side, (0, 0)).side  # Refuse a bad side before computing with it.
    tilings = [Tiles(side, shift) for shift in shifts_for(side)]
    violations = []
    for key, shift in items("shifts", shifts):
        vertex, claimed = point("a vertex", key), point("a shift", shift)
        fitting = [tiles.shift for tiles in tilings if tiles.place(vertex)[1] == "SW"]
        if fitting != [claimed]:
            message = f"vertex {vertex} is in a SW quadrant under shifts {fitting}, not {claimed}"
            violations.append(_violation_at(vertex, "wrong_class", message))
    return Verdict(tuple(violations))


def check_sketches(
    paths: Paths,
    sketches: Mapping[int, Sequence[Point]],
    *,
    tile_side: int,
    shift: Point = (0, 0),
    prefix: bool = False,
) -> Verdict:
    """Check that each path visits exactly the tiles of its sketch, in order.

    Args:
        paths: For each request's index, its path as ``((row, column), moves)``. The move ``S`` goes
            one column east, and ``F`` one row north.
        sketches: For each request that has a path, the list of tiles that it should visit.
        tile_side: The number of vertices along a tile's side: an even number, at least 2.
        shift: The south-west vertex of tile (0, 0). Each coordinate is 0 or half the side.
        prefix: Accept a path that visits only the first tiles of its sketch, and put no limit on
            the length of a sketch.

    Returns:
        A verdict with a ``wrong_sketch`` violation for each path that visits other tiles, and a
        ``long_sketch`` one for each sketch of over ``ceil(len(moves) / tile_side) + 1`` edges.

    Raises:
        InputError: The tile side or the shift is not allowed, a path has no sketch, or an entry is
            malformed.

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
        met = tiles.sketch(origin, moves)
        if met != (claimed[: len(met)] if prefix else claimed):
            message = f"request {request} meets tiles {met}, but its sketch is {claimed}"
            violations.append(_violation_at(origin, "wrong_sketch", message, request))
        most = -(-len(moves) // tiles.side) + 1
        if not prefix and len(claimed) - 1 > most:
            message = f"request {request}'s sketch has {len(claimed) - 1} edges, limit {most}"
            violations.append(_violation_at(origin, "long_sketch", message, request))
    return Verdict(tuple(violations))


def check_walls(paths: Paths, *, tile_side: int, shift: Point = (0, 0)) -> Verdict:
    """Check that each path starts in a SW quadrant, and never enters one from outside.

    This is equivalent to the walls of Section 5.4. Such a path can enter a tile only by the west
    side of its NW quadrant or the south side of its SE quadrant, and can leave only from NE.

    Args:
        paths: For each request's index, its path as ``((row, column), moves)``. The move ``S`` goes
            one column east, and ``F`` one row north.
        tile_side: The number of vertices along a tile's side: an even number, at least 2.
        shift: The south-west vertex of tile (0, 0). Each coordinate is 0 or half the side.

    Returns:
        A verdict with a ``wrong_class`` violation for each path that starts elsewhere, and a
        ``through_wall`` one for each edge by which a path enters a SW quadrant.

    Raises:
        InputError: The tile side or the shift is not allowed, or a path is malformed.

    >>> print(check_walls({7: ((0, 0), "FF")}, tile_side=2))
    invalid: 1 violation
      request 7 crosses a wall, from (1, 0) to (2, 0)
    """
    tiles = Tiles(tile_side, shift)
    violations = []
    for request, origin, moves in read_paths(paths):
        if tiles.place(origin)[1] != "SW":
            message = f"request {request} starts at {origin}, outside the SW quadrants"
            violations.append(_violation_at(origin, "wrong_class", message, request))
        for before, after in edges(origin, moves):
            if tiles.place(after)[1] == "SW" and tiles.place(before)[1] != "SW":
                message = f"request {request} crosses a wall, from {before} to {after}"
                violations.append(_violation_at(before, "through_wall", message, request))
    return Verdict(tuple(violations))


def check_packing(paths: Paths, *, buffer: int, capacity: int) -> Verdict:
    """Check that no edge of the untilted grid is used by more paths than it can carry.

    Args:
        paths: For each request's index, its path as ``((row, column), moves)``. The move ``S`` goes
            one column east, and ``F`` one row north.
        buffer: The most paths that may share an edge to the east, which stores a packet.
        capacity: The most paths that may share an edge to the north, which forwards a packet.

    Returns:
        A verdict with a ``buffer_overload`` or ``link_overload`` violation for each edge that is
        over its limit.

    Raises:
        InputError: ``buffer`` or ``capacity`` is not a positive integer, or a path is malformed.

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


def _violation_at(vertex: Point, kind: str, message: str, *requests: int) -> Violation:
    """Return a violation that is located at the node and the step of a grid vertex."""
    return Violation(kind, message, vertex[0], sum(vertex), requests=requests)
