"""Tilings, classes and sketch paths."""

import math
from itertools import pairwise, product

from hypothesis import strategies as st

from pktref.check import check_classes, check_sketches, check_tiling
from pktref.lemmas.definitions import Point, plain_paths, tiles_on
from pktref.lemmas.trial import Trial, require, require_none, statement
from pktref.model.request import Request
from pktref.paper import (
    GridPath,
    Tiling,
    Vertex,
    class_of,
    classify,
    sketch_graph,
    sketch_path,
)


@statement(
    "tiling-classes",
    where="Section 2.3",
    claim="Exactly one of the four shifts puts a vertex in a SW quadrant.",
    functions=("Tiling", "class_of", "classify"),
    event="the vertex lay in a negative column",
)
def tiling_classes(trial: Trial) -> None:
    for side in range(2, 31 if trial.thorough else 9, 2):
        # Floating-point division goes wrong in the far columns.
        columns = [*range(-side - 1, side + 1), *range(2**60, 2**60 + side)]
        vertices = map(Vertex._make, product(range(2 * side + 1), columns))
        trial.each(((side, vertex) for vertex in vertices), _place)


def _place(trial: Trial, case: tuple[int, Vertex]) -> bool:
    side, vertex = case
    south_west = 0
    for shift in product((0, side // 2), (0, side // 2)):
        tiling = Tiling(side, *shift)
        place = tiling.tile_of(vertex), tiling.quadrant_of(vertex)
        require_none(check_tiling({vertex: place}, tile_side=side, shift=shift).violations)
        south_west += place[1] == "SW"
    trial.at_most("shifts that put a vertex in a SW quadrant", south_west, 1)
    chosen = class_of(vertex, tile_side=side)
    shifts: dict[Point, Point] = {vertex: (chosen.row_shift, chosen.column_shift)}
    require_none(check_classes(shifts, tile_side=side).violations)
    if vertex.step >= 0:
        classes = classify({0: Request(vertex.row, vertex.row + 1, vertex.step)}, tile_side=side)
        homes = [tiling for tiling, members in classes.items() if members]
        require(homes == [chosen], f"a request from there is put in the classes {homes}")
    return vertex.column < 0


@statement(
    "sketch-length",
    where="Section 2.3",
    claim="A path's sketch lies in the sketch graph, and has at most ceil(length / k) + 1 edges.",
    functions=("sketch_path", "sketch_graph"),
    event="the sketch had exactly that many",
)
def sketch_length(trial: Trial) -> None:
    corners = [(Tiling(k), GridPath(Vertex(k - 1, -1), "SF" + "F" * k)) for k in (2, 4, 6)]
    trial.each(corners, _sketch)
    shifted = st.booleans()
    tilings = st.builds(
        lambda half, up, right: Tiling(2 * half, up * half, right * half),
        st.integers(1, 5),
        shifted,
        shifted,
    )
    origins = st.builds(Vertex, st.integers(0, 12), st.integers(-12, 12))
    moves = st.lists(st.sampled_from("SF"), max_size=30).map("".join)
    trial.search(st.tuples(tilings, st.builds(GridPath, origins, moves)), _sketch, quick=150)


def _sketch(trial: Trial, case: tuple[Tiling, GridPath]) -> bool:
    tiling, path = case
    side, shift = tiling.side, (tiling.row_shift, tiling.column_shift)
    sketch = sketch_path(path, tiling)
    most = math.ceil(len(path.moves) / side) + 1
    trial.at_most("sketch edges", len(sketch) - 1, most)
    verdict = check_sketches(plain_paths({0: path}), {0: sketch}, tile_side=side, shift=shift)
    require_none(verdict.violations)

    first, last = path.origin, path.end
    rows, columns = range(first.row, last.row + 1), range(first.column, last.column + 1)
    lines = [GridPath(Vertex(row, first.column), "S" * (len(columns) - 1)) for row in rows]
    lines += [GridPath(Vertex(first.row, column), "F" * (len(rows) - 1)) for column in columns]
    coalesced = {pair for line in lines for pair in pairwise(tiles_on(line, side, shift))}
    edges = set(sketch_graph(tiling, first, last).edges)
    require(edges == coalesced, "the sketch graph is not the grid with each tile made one vertex")
    return len(sketch) - 1 == most
