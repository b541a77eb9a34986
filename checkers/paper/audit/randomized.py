"""Audit the routing of short, medium or long requests: Section 5, repaired by docs/errata.md."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from itertools import pairwise, product

import numpy as np

from checkers.paper.audit import record
from checkers.paper.audit.flow import audit_class, audit_flow
from checkers.paper.audit.parameters import Randomized
from checkers.paper.audit.record import Record, RecordedFlow, Triples
from checkers.paper.audit.rules import (
    Finding,
    blame,
    crowded,
    differences,
    extras,
    extras_and_changes,
    miscount,
    misplaced,
    misrouted,
    missing,
    origin,
)
from checkers.paper.grid import Paths, Point, Tiles, edges, vertices
from checkers.paper.tiling import check_sketches, check_walls

# A request with at least this much flow must get a path: it is 1, less a rounding error.
CERTAIN = 1 - 1e-12


def audit_randomized(requests: Triples, parameters: Randomized, run: Record) -> dict[str, Finding]:
    """Audit each step of one category's run, and return the findings by the name of the step."""
    flow, class_flow = run.read("flow", record.flow), run.read("class_flow", record.flow)
    prices, tiling = run.read("prices", record.prices), run.read("tiling", record.tiling)
    bound, epsilon = run.read("bound", record.real), run.read("epsilon", record.real)
    rounded, filtered = run.read("rounded", record.paths), run.read("filtered", record.paths)
    exits, limited = run.read("exits", record.paths), run.read("limited", record.paths)
    final = run.read("final", record.paths)
    best_class, shift = audit_class(requests, parameters.tile_side, flow, tiling, class_flow)
    tiles = Tiles(parameters.tile_side, shift)
    sketches = {index: tiles.sketch(*path) for index, path in rounded.items()}
    return {
        "fractional flow": audit_flow(requests, parameters, flow, prices, bound, epsilon),
        "best class": best_class,
        "rounding": _rounding(requests, class_flow, rounded),
        "filter": _filter(parameters, sketches, rounded, filtered),
        "quadrant": _quadrant(requests, parameters.gamma, tiles, filtered, exits),
        "side limit": _side_limit(parameters.side_limit, tiles, exits, limited),
        "detailed routing": _routing(requests, parameters.gamma, tiles, sketches, limited, final),
    }


def _keeps(after: Paths, before: Paths) -> str:
    """Say how many of its paths a step kept, for the report."""
    return f"keeps {len(after):,} of {len(before):,}"


def _rounding(requests: Triples, class_flow: RecordedFlow, rounded: Paths) -> Finding:
    """Check that each rounded path delivers its request along edges that carry its flow.

    A request whose flow is 1 must have a path. One run cannot show whether the others were chosen
    with the right probabilities.
    """
    certain = (index for index, flow in class_flow.items() if sum(flow.values()) >= CERTAIN)
    violations = missing(rounded, certain, "the requests whose flow is 1")
    violations += extras(rounded, class_flow, "the flows of the class")
    violations += misrouted(rounded.items(), requests)
    for index, path in rounded.items():
        if index not in class_flow or class_flow[index].get(path, 0) > 0:
            continue
        used = (other for other, amount in class_flow[index].items() if amount > 0)
        support = {edge for other in used for edge in edges(*other)}
        if stray := next((edge for edge in edges(*path) if edge not in support), None):
            fault = f"goes from {stray[0]} to {stray[1]}, where it has no flow"
            violations.append(blame("off_the_flow", index, fault))
    return violations, f"gives a path to {len(rounded):,} of {len(class_flow):,}"


def _filter(
    parameters: Randomized, sketches: Mapping[int, list[Point]], rounded: Paths, filtered: Paths
) -> Finding:
    """Check that the filter kept exactly the rounded paths that are within its two limits.

    One limit is on the paths that cross each tile side on the way, and the other on the paths that
    touch the last tile. ``sketches`` has the tiles that each rounded path visits.
    """
    crossing = Counter(edge for sketch in sketches.values() for edge in pairwise(sketch))
    touching = Counter(tile for sketch in sketches.values() for tile in sketch)
    passing = {
        index: rounded[index]
        for index, sketch in sketches.items()
        if all(crossing[edge] <= parameters.edge_limit for edge in pairwise(sketch))
        and touching[sketch[-1]] <= parameters.tile_limit
    }
    violations = differences(filtered, passing, "the rounded paths that pass the filter")
    return violations, _keeps(filtered, rounded)


def _quadrant(
    requests: Triples, gamma: int, tiles: Tiles, filtered: Paths, exits: Paths
) -> Finding:
    """Check that ``exits`` lead as many filtered requests out of each SW quadrant as can leave.

    Each exit must start at its request's origin and end with the edge that leaves the quadrant, and
    at most ``gamma`` exits may share an edge.
    """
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
    for index in (i for i in filtered if i in requests):
        tile, quadrant = tiles.place(origin(requests[index]))
        if quadrant == "SW":
            by_tile[tile].append(index)
    for tile, indices in by_tile.items():
        leaving = sum(index in exits for index in indices)
        if leaving == len(indices):
            continue
        most = maximum_flow_value([origin(requests[index]) for index in indices], tiles, gamma)
        if leaving != most:
            message = f"{leaving} leave the SW quadrant of tile {tile}, maximum flow {most}"
            violations.append(miscount("not_maximum", message, leaving, most, indices))
    return violations, _keeps(exits, filtered)


def maximum_flow_value(origins: list[Point], tiles: Tiles, gamma: int) -> int:
    """Return how many paths can leave one SW quadrant from ``origins``, at ``gamma`` an edge."""
    # Loading scipy.sparse takes 0.2 s, and most audits never come here.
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
    """Check that each side of each SW quadrant kept its exits, up to exactly ``limit`` of them."""
    violations = extras_and_changes(limited, exits, "the exits")
    by_side = defaultdict(list)
    for index, (start, moves) in exits.items():
        by_side[tiles.place(start)[0], "north" if moves.endswith("F") else "east"].append(index)
    for (tile, side), indices in by_side.items():
        kept, due = sum(index in limited for index in indices), min(len(indices), limit)
        if kept != due:
            message = f"the {side} side of tile {tile}'s SW quadrant keeps {kept}, not {due}"
            violations.append(miscount("wrong_side_count", message, kept, due, indices))
    return violations, _keeps(limited, exits)


def _routing(
    requests: Triples,
    gamma: int,
    tiles: Tiles,
    sketches: Mapping[int, list[Point]],
    limited: Paths,
    final: Paths,
) -> Finding:
    """Check that detailed routing delivered exactly the requests that the side limit kept.

    Each final path must begin with its exit, follow the sketch of its rounded path, and cross no
    wall. At most ``gamma`` final paths may share an edge.
    """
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
