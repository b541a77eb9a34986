"""The short, medium and long requests: Section 5, with the repairs in errata.md."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from itertools import chain, groupby, pairwise, product

import numpy as np

from checkers.paper.audit import record
from checkers.paper.audit.flow import audit_class, audit_flow
from checkers.paper.audit.parameters import Randomized
from checkers.paper.audit.record import Path, Record, RecordedFlow, Triples
from checkers.paper.audit.rules import (
    Finding,
    blame,
    crowded,
    differences,
    extras,
    misplaced,
    misrouted,
    missing,
    not_within,
    origin,
)
from checkers.paper.grid import Paths, Point, Tiles, vertices
from checkers.paper.tiling import check_sketches, check_walls
from checkers.verdict import Violation

# A coin with this chance of heads is taken to be certain.
CERTAIN = 1 - 1e-12


def audit_randomized(requests: Triples, own: Randomized, run: Record) -> dict[str, Finding]:
    flow, class_flow = run.read("flow", record.flow), run.read("class_flow", record.flow)
    prices, tiling = run.read("prices", record.prices), run.read("tiling", record.tiling)
    bound, epsilon = run.read("bound", record.real), run.read("epsilon", record.real)
    rounded, filtered, exits, limited, final = (
        run.read(key, record.paths) for key in ("rounded", "filtered", "exits", "limited", "final")
    )
    best_class, shift = audit_class(requests, own.tile_side, flow, tiling, class_flow)
    tiles = Tiles(own.tile_side, shift)
    sketches = {index: _sketch(path, tiles) for index, path in rounded.items()}
    return {
        "fractional flow": audit_flow(requests, own, flow, prices, bound, epsilon),
        "best class": best_class,
        "rounding": _rounding(requests, class_flow, rounded),
        "filter": _filter(own, sketches, rounded, filtered),
        "quadrant": _quadrant(requests, own.gamma, tiles, filtered, exits),
        "side limit": _side_limit(own.side_limit, tiles, exits, limited),
        "detailed routing": _routing(requests, own.gamma, tiles, sketches, limited, final),
    }


def _sketch(path: Path, tiles: Tiles) -> list[Point]:
    return [tile for tile, _ in groupby(tiles.place(vertex)[0] for vertex in vertices(*path))]


def _keeps(after: Paths, before: Paths) -> str:
    return f"keeps {len(after):,} of {len(before):,}"


def _rounding(requests: Triples, class_flow: RecordedFlow, rounded: Paths) -> Finding:
    certain = (index for index, flow in class_flow.items() if sum(flow.values()) >= CERTAIN)
    violations = missing(rounded, certain, "the requests whose flow is 1")
    violations += extras(rounded, class_flow, "the flows of the class")
    violations += misrouted(rounded.items(), requests)
    for index, path in rounded.items():
        if index not in class_flow or class_flow[index].get(path, 0) > 0:
            continue
        used = (other for other, amount in class_flow[index].items() if amount > 0)
        support = set(chain.from_iterable(map(_edges, used)))
        if stray := next((edge for edge in _edges(path) if edge not in support), None):
            fault = f"goes from {stray[0]} to {stray[1]}, where it has no flow"
            violations.append(blame("off_the_flow", index, fault))
    return violations, f"gives a path to {len(rounded):,} of {len(class_flow):,}"


def _edges(path: Path) -> Iterator[tuple[Point, Point]]:
    return pairwise(vertices(*path))


def _filter(
    own: Randomized, sketches: Mapping[int, list[Point]], rounded: Paths, filtered: Paths
) -> Finding:
    crossing = Counter(edge for sketch in sketches.values() for edge in pairwise(sketch))
    touching = Counter(tile for sketch in sketches.values() for tile in sketch)
    passing = {
        index: rounded[index]
        for index, sketch in sketches.items()
        if all(crossing[edge] <= own.edge_limit for edge in pairwise(sketch))
        and touching[sketch[-1]] <= own.tile_limit
    }
    violations = differences(filtered, passing, "the rounded paths that pass the filter")
    return violations, _keeps(filtered, rounded)


def _quadrant(
    requests: Triples, gamma: int, tiles: Tiles, filtered: Paths, exits: Paths
) -> Finding:
    violations = extras(exits, filtered, "the filtered requests")
    violations += misplaced(exits.items(), requests)
    for index, path in exits.items():
        home = tiles.place(path[0])[0], "SW"
        inside = [tiles.place(vertex) == home for vertex in vertices(*path)]
        if inside[-2:] != [True, False]:
            fault = "does not end with the edge that leaves its SW quadrant"
            violations.append(blame("wrong_exit", index, fault))
    violations += crowded(exits, requests, gamma, gamma)

    by_tile = defaultdict(list)
    for index in filter(requests.__contains__, filtered):
        tile, quadrant = tiles.place(origin(requests[index]))
        if quadrant == "SW":
            by_tile[tile].append(index)
    for tile, indices in by_tile.items():
        leaving = sum(index in exits for index in indices)
        if leaving == len(indices):
            continue
        most = _maximum_flow([origin(requests[index]) for index in indices], tiles, gamma)
        if leaving != most:
            message = f"{leaving} leave the SW quadrant of tile {tile}, maximum flow {most}"
            violations.append(
                Violation("not_maximum", message, None, None, leaving, most, (*indices,))
            )
    return violations, _keeps(exits, filtered)


def _maximum_flow(origins: list[Point], tiles: Tiles, gamma: int) -> int:
    """How many packets can leave one SW quadrant together."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import maximum_flow

    half = tiles.side // 2
    source, sink = half * half, half * half + 1
    arcs = [(source, row % half * half + column % half, 1) for row, column in origins]
    for row, column in product(range(half), repeat=2):
        # Parallel arcs add up, so the corner has a way out for each of its two sides.
        here = row * half + column
        arcs.append((here, here + half if row + 1 < half else sink, gamma))
        arcs.append((here, here + 1 if column + 1 < half else sink, gamma))
    tails, heads, capacities = np.array(arcs, dtype=np.int32).T
    network = csr_array((capacities, (tails, heads)), shape=(sink + 1, sink + 1))
    return int(maximum_flow(network, source, sink).flow_value)


def _side_limit(limit: int, tiles: Tiles, exits: Paths, limited: Paths) -> Finding:
    violations = not_within(limited, exits, "the exits")
    by_side = defaultdict(list)
    for index, (start, moves) in exits.items():
        by_side[tiles.place(start)[0], "north" if moves.endswith("F") else "east"].append(index)
    for (tile, side), indices in by_side.items():
        kept, due = sum(index in limited for index in indices), min(len(indices), limit)
        if kept != due:
            message = f"the {side} side of tile {tile}'s SW quadrant keeps {kept}, not {due}"
            violations.append(
                Violation("wrong_side_count", message, None, None, kept, due, (*indices,))
            )
    return violations, _keeps(limited, exits)


def _routing(
    requests: Triples,
    gamma: int,
    tiles: Tiles,
    sketches: Mapping[int, list[Point]],
    limited: Paths,
    final: Paths,
) -> Finding:
    what = "the requests within the side limit"
    violations = missing(final, limited, what) + extras(final, limited, what)
    for index, (start, moves) in final.items():
        if index in limited and (start, moves[: len(limited[index][1])]) != limited[index]:
            violations.append(blame("exit_not_kept", index, "does not begin with its exit path"))
    violations += misrouted(final.items(), requests)
    sketched = {index: path for index, path in final.items() if index in sketches}
    side, shift = tiles.side, tiles.shift
    along = check_sketches(sketched, sketches, tile_side=side, shift=shift, prefix=True)
    violations += along.violations + check_walls(final, tile_side=side, shift=shift).violations
    violations += crowded(final, requests, gamma, gamma)
    return violations, f"delivers {len(final):,}"
