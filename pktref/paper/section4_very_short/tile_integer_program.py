"""Solve a tile of very short requests exactly, by an integer program in place of Lemma 2."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from itertools import product
from typing import TypeAlias

import numpy as np

from pktref.model.arrays import Ints
from pktref.model.limits import whole_number
from pktref.model.machine import require_memory
from pktref.model.request import Request
from pktref.paper.section2_grid.paths_and_flows import (
    EAST,
    NORTH,
    Edge,
    GridPath,
    Packing,
    Vertex,
    origin_of,
    take_path,
)

# A destination and a release. The length bound gives all packets that share both the same last
# step of arrival, so one flow can carry them.
_Commodity: TypeAlias = tuple[int, int]
_BYTES_PER_VERTEX = 3_000


def solve_tile(
    requests: Mapping[int, Request], *, max_length: int, buffer: int, capacity: int
) -> Packing:
    """Find a largest packing of paths of bounded length, by an integer program.

    Lemma 2 needs only half of this optimum. The time is not known to be polynomial, so this is
    meant for the requests of one tile.

    Args:
        requests: The requests, by index.
        max_length: The most edges that a path may have.
        buffer: The size B of each buffer.
        capacity: The capacity c of each link.

    Returns:
        A valid packing that serves as many requests as any packing of such paths.

    Raises:
        InputError: A number is not a whole number of at least 1.
        NoAnswerError: The program would not fit in memory.

    >>> requests = dict(enumerate([Request(0, 1, 0)] * 4))
    >>> [path.moves for path in solve_tile(requests, max_length=2, buffer=5, capacity=1).values()]
    ['F', 'SF']
    """
    max_length = whole_number("max_length", max_length, 1)
    room = {EAST: whole_number("buffer", buffer, 1), NORTH: whole_number("capacity", capacity, 1)}
    within_reach = {i: r for i, r in requests.items() if r.distance <= max_length}
    everything = _serve_all_greedily(within_reach, max_length, room)
    return _solve_program(within_reach, max_length, room) if everything is None else everything


def _serve_all_greedily(
    requests: Mapping[int, Request], max_length: int, room: Mapping[str, int]
) -> Packing | None:
    """Return a path for every request by forwarding whenever there is room, or None if that fails.

    A packing that serves every request is optimal, so a quiet tile needs no integer program.
    """
    loads: Counter[Edge] = Counter()
    paths = {}
    for index, request in requests.items():
        vertex, moves = origin_of(request), ""
        while vertex.row < request.destination:
            edge = Edge(vertex, NORTH if loads[Edge(vertex, NORTH)] < room[NORTH] else EAST)
            loads[edge] += 1
            vertex, moves = edge.head, moves + edge.move
            if loads[edge] > room[edge.move] or len(moves) > max_length:
                return None
        paths[index] = GridPath(origin_of(request), moves)
    return Packing(paths)


def _solve_program(
    requests: Mapping[int, Request], max_length: int, room: Mapping[str, int]
) -> Packing:
    """Return a largest packing, by solving for an integral flow and splitting that into paths.

    ``room`` gives the capacity of the edges of each move.
    """
    copies: dict[Request, list[int]] = defaultdict(list)
    for index, request in requests.items():
        copies[request].append(index)
    needed = _BYTES_PER_VERTEX * sum(r.distance * (max_length - r.distance + 1) for r in copies)
    require_memory(needed, "a tile's integer program", "Use a smaller tile or length bound.")
    arcs = list(dict.fromkeys(arc for request in copies for arc in _arcs(request, max_length)))
    values = _optimum({r: len(indices) for r, indices in copies.items()}, arcs, room).tolist()
    flows: dict[_Commodity, Counter[Edge]] = defaultdict(Counter)
    for (commodity, edge), units in zip(arcs, values[len(copies) :], strict=True):
        flows[commodity][edge] = units
    return Packing(
        {
            index: take_path(flows[request.destination, request.release], origin_of(request))
            for (request, indices), accepted in zip(copies.items(), values, strict=False)
            for index in indices[:accepted]
        }
    )


def _arcs(request: Request, max_length: int) -> Iterator[tuple[_Commodity, Edge]]:
    """Yield the request's commodity with each edge that it can use within the length bound."""
    commodity = request.destination, request.release
    first = origin_of(request).column
    last = first + max_length - request.distance
    for row, column in product(range(request.source, request.destination), range(first, last + 1)):
        for move in (NORTH, EAST) if column < last else (NORTH,):
            yield commodity, Edge(Vertex(row, column), move)


def _optimum(
    demands: Mapping[Request, int], arcs: list[tuple[_Commodity, Edge]], room: Mapping[str, int]
) -> Ints:
    """Solve the integer program, and return the values of its variables.

    First comes the number of accepted copies of each request in ``demands``, and then the flow on
    each of ``arcs``. The linear relaxation is tried first, in case its optimum is integral.
    """
    from pktref.backends.highs import Program  # It is slow to import, and easy tiles skip it.

    terms: list[tuple[Edge | tuple[_Commodity, Vertex], int, int]] = [
        (((r.destination, r.release), origin_of(r)), i, 1) for i, r in enumerate(demands)
    ]
    for variable, (commodity, edge) in enumerate(arcs, start=len(demands)):
        terms += [(edge, variable, 1), ((commodity, edge.tail), variable, -1)]
        if edge.head.row < commodity[0]:
            terms.append(((commodity, edge.head), variable, 1))
    names, variables, entries = zip(*terms, strict=True)
    rows = {name: row for row, name in enumerate(dict.fromkeys(names))}
    # There is a constraint for the capacity of each edge, and one for the conservation of each
    # commodity's flow at each vertex.
    program = Program([room[name.move] if isinstance(name, Edge) else 0 for name in rows], 0.0)
    program.add_variables(
        [1] * len(demands) + [0] * len(arcs),
        rows=[rows[name] for name in names],
        variables=variables,
        entries=entries,
        upper=[*demands.values(), *(room[edge.move] for _, edge in arcs)],
    )
    values = program.solve_linear().values
    assert values is not None
    if not np.allclose(values, values.round(), rtol=0, atol=1e-6):
        values = program.solve_integer().values
        assert values is not None
    return values.round().astype(np.int64)
