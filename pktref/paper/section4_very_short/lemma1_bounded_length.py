"""Lemma 1: limiting paths to twice the longest distance loses only a constant factor.

Time is cut into slabs of ``max_distance`` steps. Slab j holds the steps from ``j * max_distance``
up to, but not including, its boundary ``(j + 1) * max_distance``. A path is shortened by keeping
its prefix up to the first boundary, and only forwarding from there on.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from fractions import Fraction

from pktref.model.errors import InputError
from pktref.model.limits import whole_number
from pktref.paper.section2_grid.paths_and_flows import NORTH, Flow, GridPath, Packing, Vertex


def shorten_flow(
    flow: Flow[Fraction] | Flow[float], *, max_distance: int, buffer: int, capacity: int
) -> Flow[Fraction]:
    """Move a share of a flow onto paths of bounded length (Lemma 1, fractional case).

    The arithmetic is exact, and the time is linear in the total length of the paths.

    Args:
        flow: The flow to shorten.
        max_distance: The most links that a request may have to cross.
        buffer: The size B of each buffer.
        capacity: The capacity c of each link.

    Returns:
        A flow with ``c / (B + 2c)`` of each request's amount, on paths of at most
        ``2 * max_distance`` edges. It is feasible if ``flow`` is.

    Raises:
        InputError: A path crosses more than ``max_distance`` links, or a number is not a whole
            number of at least 1.

    >>> flow = Flow({0: {GridPath(Vertex(0, 0), "SSSF"): Fraction(1)}})
    >>> shortened = shorten_flow(flow, max_distance=1, buffer=1, capacity=1)
    >>> [(path.moves, amount) for path, amount in shortened[0].items()]
    [('SF', Fraction(1, 3))]
    """
    buffer = whole_number("buffer (B)", buffer, 1)
    capacity = whole_number("capacity (c)", capacity, 1)
    width = _slab_width(((index, path) for index in flow for path in flow[index]), max_distance)
    # A link now carries up to c from the paths' unchanged prefixes, and up to B + c from their
    # straightened ends, which all start at one boundary vertex.
    share = Fraction(capacity, buffer + 2 * capacity)
    shortened: dict[int, dict[GridPath, Fraction]] = {index: {} for index in flow}
    for index, paths in shortened.items():
        for path, amount in flow[index].items():
            straight = _forward_from_boundary(path, width)
            paths[straight] = paths.get(straight, Fraction(0)) + share * Fraction(amount)
    return Flow(shortened)


def shorten_packing(packing: Packing, *, max_distance: int, capacity: int) -> Packing:
    """Move some requests of a packing onto paths of bounded length (Lemma 1, integral case).

    The time is linear in the total length of the paths.

    Args:
        packing: The paths to shorten.
        max_distance: The most links that a request may have to cross.
        capacity: The capacity c of each link.

    Returns:
        Paths of at most ``2 * max_distance`` edges. If ``packing`` is valid for buffers of size B,
        so are these, and they serve at least ``c / (2 (B + c))`` of its requests.

    Raises:
        InputError: A path crosses more than ``max_distance`` links, or a number is not a whole
            number of at least 1.

    >>> packing = Packing({0: GridPath(Vertex(0, 0), "SSSF"), 1: GridPath(Vertex(0, 1), "F")})
    >>> shortened = shorten_packing(packing, max_distance=1, capacity=1)
    >>> {index: path.moves for index, path in shortened.items()}
    {0: 'SF'}
    """
    capacity = whole_number("capacity (c)", capacity, 1)
    width = _slab_width(packing.items(), max_distance)
    kept = _heavier_parity(packing, width)
    straight = {index: _forward_from_boundary(path, width) for index, path in kept.items()}
    return _thin_at_boundaries(straight, width, keep=capacity)


def _slab_width(paths: Iterable[tuple[int, GridPath]], max_distance: int) -> int:
    """Return ``max_distance`` as an int, or raise ``InputError`` if a path crosses more links."""
    width = whole_number("max_distance", max_distance, 1)
    for index, path in paths:
        if (distance := path.moves.count(NORTH)) > width:
            raise InputError(f"request {index} travels {distance} links, over max_distance {width}")
    return width


def _prefix(path: GridPath, width: int) -> GridPath:
    """Return the part of a path up to the boundary of the slab in which it starts."""
    return GridPath(path.origin, path.moves[: width - path.origin.step % width])


def _forward_from_boundary(path: GridPath, width: int) -> GridPath:
    """Return the path without the waits that come after its first slab boundary."""
    prefix = _prefix(path, width)
    return GridPath(path.origin, prefix.moves + NORTH * (path.end.row - prefix.end.row))


def _heavier_parity(packing: Packing, width: int) -> dict[int, GridPath]:
    """Return the paths that start in even slabs, or those that start in odd slabs if they are more.

    The other slabs then hold no prefixes, which leaves their links free for the straightened ends.
    """
    parts: tuple[dict[int, GridPath], ...] = ({}, {})
    for index, path in packing.items():
        parts[path.origin.step // width % 2][index] = path
    return max(parts, key=len)


def _thin_at_boundaries(paths: Mapping[int, GridPath], width: int, *, keep: int) -> Packing:
    """Drop all but the first ``keep`` paths that continue past each vertex of a slab boundary."""
    passing: Counter[Vertex] = Counter()
    kept = {}
    for index, path in paths.items():
        prefix = _prefix(path, width)
        if prefix != path:
            passing[prefix.end] += 1
        if prefix == path or passing[prefix.end] <= keep:
            kept[index] = path
    return Packing(kept)
