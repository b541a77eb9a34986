"""Draw the paper's tiles, quadrants, walls and final paths, on the untilted grid.

Positions count columns from the west side of the view, so that they stay exact as floats.
"""

from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from pktref.check import assert_valid
from pktref.model.arrays import Ints
from pktref.model.errors import InputError
from pktref.model.instance import Instance
from pktref.model.limits import whole_number
from pktref.paper import (
    Category,
    Quadrant,
    Tile,
    Tiling,
    categorize,
    run_category,
    to_schedule,
    walls,
)
from pktref.paper.section2_grid.paths_and_flows import NORTH, Packing, Vertex, origin_of
from pktref.plots import canvas
from pktref.plots.diagram import lanes
from pktref.plots.time_axis import zoom
from pktref.text.phrases import counted

_MOST_TILES_UP, _USUAL_TILES_ACROSS, _MOST_TILES_ACROSS = 6, 6, 60
_LONGEST_SIDE = 500
_SAND, _LINE = "#fdf0cf", "#999999"


def plot_tiles(
    instance: Instance,
    *,
    category: str | None = None,
    seed: int = 0,
    tile_side: int | None = None,
    steps: range | None = None,
) -> Figure:
    """Run one category of the paper's algorithm, and draw its final paths among the tiles.

    Of a large grid, the view is the 6 by 6 tiles with the most paths, or up to 60 across if
    ``steps`` is given.

    Args:
        instance: The line and its requests, which must keep to the paper's model.
        category: ``"very-short"``, ``"short"``, ``"medium"`` or ``"long"``. The default is
            whichever of the last three has the most requests, since only these have walls,
            or very short if they have none.
        seed: The seed of the run.
        tile_side: The side of a tile, up to 500, in place of the paper's.
        steps: If given, the view is chosen for the requests that are released in these steps.

    Returns:
        A matplotlib figure that pyplot does not know of.

    Raises:
        InputError: An option is wrong, the instance goes beyond the paper's model, or there is no
            request to draw.

    >>> instance = Instance(nodes=8, buffer=1, capacity=1, requests=[(0, 1, 0)])
    >>> plot_tiles(instance).get_suptitle().splitlines()[1]
    'very short requests: 1 of 1 delivered; checked'
    """
    steps = zoom(steps)
    if tile_side is not None:
        whole_number("the side of a tile to draw", tile_side, 2, _LONGEST_SIDE)
    members = categorize(instance)
    if category is None:
        walled = [c for c in Category if c is not Category.VERY_SHORT and members.get(c)]
        chosen = max(walled, key=lambda c: len(members[c]), default=Category.VERY_SHORT)
    elif (name := str(category).replace("-", " ")) in list(Category):
        chosen = Category(name)
    else:
        raise InputError(f"unknown category {category!r}: choose from {', '.join(Category)}")
    if not members.get(chosen):
        kind = "" if category is None else f"{chosen} "
        raise InputError(f"the instance has no {kind}requests, so there are no tiles to draw")
    shown = {i: r for i, r in members[chosen].items() if steps is None or r.release in steps}
    if steps is not None and not shown:
        raise InputError(
            f"no {chosen} request is released in steps {steps.start} to {steps.stop - 1}"
        )
    run = run_category(instance, chosen, seed=seed, tile_side=tile_side)
    assert_valid(instance, to_schedule(instance, run.final))

    tiling, origins = run.tiling, [origin_of(request) for request in shown.values()]
    crossed = [v for i, path in run.final.items() if i in shown for v in path.vertices()]
    width = _USUAL_TILES_ACROSS if steps is None else _MOST_TILES_ACROSS
    rows, columns = _window(map(tiling.tile_of, origins), map(tiling.tile_of, crossed), width)
    # A shifted tiling starts half a tile below node 0, where there is nothing to show.
    tall = len(rows) - 0.5 * (rows.start < 0)
    figure = canvas.new_figure(
        f"{canvas.network_in_words(instance)}; tiles of side {tiling.side}, seed {seed}\n"
        f"{chosen} requests: {len(run.final):,} of {len(members[chosen]):,} delivered; checked",
        width=11,
        height=float(np.clip(1.9 + 10 * tall / len(columns), 3.5, 9)),
    )
    axes = figure.subplots()
    is_walled = chosen is not Category.VERY_SHORT
    keys = _draw_tiles(axes, tiling, rows, columns, with_walls=is_walled)
    keys += _draw_paths(axes, tiling, columns, origins, run.final)
    canvas.add_legend(figure, keys)
    inside = set(product(rows, columns))
    if left_out := sum(tiling.tile_of(path.origin) not in inside for path in run.final.values()):
        axes.set_title(f"outside this view: {counted(left_out, 'path')}", loc="right", size=9)
    return figure


def _window(origins: Iterable[Tile], crossed: Iterable[Tile], width: int) -> tuple[range, range]:
    """Return the ranges of ``Tile.row`` and ``Tile.column`` to show, at most ``width`` across.

    They take in as many as they can of the tiles that paths have ``crossed`` or, if there are no
    paths, of those in which requests start.
    """
    wanted, busy = np.array(list(origins)), np.array(list(crossed), np.int64).reshape(-1, 2)
    everything = np.concatenate([wanted, busy])
    busy = busy if len(busy) else wanted
    columns = _busiest_range(busy[:, 1], everything[:, 1], width)
    busy = busy[(busy[:, 1] >= columns.start) & (busy[:, 1] < columns.stop)]
    return _busiest_range(busy[:, 0], everything[:, 0], _MOST_TILES_UP), columns


def _busiest_range(busy: Ints, everything: Ints, size: int) -> range:
    """Return the range of at most ``size`` numbers that holds the most entries of ``busy``.

    It stays between the least and the greatest entry of ``everything``.
    """
    low, high = int(everything.min()), int(everything.max()) + 1
    busy = np.sort(busy)
    held = np.searchsorted(busy, busy + size) - np.arange(len(busy))
    start = max(low, min(int(busy[held.argmax()]), high - size))
    return range(start, min(high, start + size))


def _draw_tiles(
    axes: Axes, tiling: Tiling, rows: range, columns: range, *, with_walls: bool
) -> canvas.Keys:
    """Draw the tiles in view, with their quadrants and any walls. Return the legend's entries."""
    side, half = tiling.side, tiling.half
    south, west = tiling.corner(Tile(rows.start, columns.start))
    barriers = []
    for tile in map(Tile._make, product(rows, columns)):
        corner = tiling.corner(tile)
        x, y = corner.column - west - 0.5, corner.row - 0.5
        axes.add_patch(Rectangle((x, y), half, half, facecolor=_SAND, zorder=0))
        axes.add_patch(Rectangle((x, y), side, side, fill=False, edgecolor=_LINE, zorder=1))
        for (row, column), move in walls(tiling, tile) if with_walls else ():
            # A wall crosses the middle of the edge that it closes.
            end = (column - west + 0.5, row + 0.5)
            start = (end[0] - 1, end[1]) if move == NORTH else (end[0], end[1] - 1)
            barriers.append([start, end])
    axes.add_collection(LineCollection(barriers, colors="black", lw=2, capstyle="projecting"))
    across, up = len(columns) * side, len(rows) * side
    bottom = south - 0.5
    axes.vlines(np.arange(half, across, side) - 0.5, bottom, bottom + up, _LINE, ":", lw=0.8)
    axes.hlines(np.arange(half, up, side) + bottom, -0.5, across - 0.5, _LINE, ":", lw=0.8)
    for quadrant in Quadrant:
        row, column = tiling.corner(Tile(rows[-1], columns.start), quadrant)
        spot = (column - west + (half - 1) / 2, row + (half - 1) / 2)
        axes.text(*spot, quadrant, ha="center", va="center", color=canvas.GREY, clip_on=True)
    labels_that_fit = max(2, 90 // (len(str(west)) + 4))
    ticks = range(0, across, side * -(-len(columns) // labels_that_fit))
    axes.set_xticks(ticks, [str(west + tick) for tick in ticks])
    axes.set_yticks([row for row in range(south, south + up, half) if row >= 0])
    axes.set(xlim=(-1, across), ylim=(max(-1, south - 1), south + up), aspect="equal")
    axes.set(xlabel="step - node (a stored packet moves east)")
    axes.set(ylabel="node (a forwarded packet moves north)")
    keys: canvas.Keys = [
        (Patch(facecolor="white", edgecolor=_LINE), "tile"),
        (Patch(facecolor=_SAND), "SW quadrant"),
    ]
    return [*keys, (canvas.key("black", width=2), "wall")] if with_walls else keys


def _draw_paths(
    axes: Axes, tiling: Tiling, columns: range, origins: Sequence[Vertex], paths: Packing
) -> canvas.Keys:
    """Draw the requests' ``origins`` and the ``paths`` in view. Return the legend's entries."""
    west = tiling.corner(Tile(0, columns.start)).column
    across = len(columns) * tiling.side
    spots = [(column - west, row) for row, column in set(origins) if 0 <= column - west < across]
    canvas.marks(axes, spots, "o", 7, "#aaaaaa")
    seen = {
        index: path
        for index, path in paths.items()
        if path.end.column >= west and path.origin.column < west + across
    }
    lines = [
        np.array([(column - west, row) for row, column in seen[index].vertices()]) + offset
        for index, offset in lanes({i: path.edges() for i, path in seen.items()}).items()
    ]
    colors = [canvas.color_of(index) for index in seen]
    axes.add_collection(LineCollection(lines, colors=colors, linewidths=1.6, zorder=3))
    for end, marker in ((0, "o"), (-1, "^")):
        canvas.marks(axes, [line[end] for line in lines], marker, 26, colors)
    return [
        (canvas.key("#aaaaaa", marker="."), "a request starts"),
        (canvas.key(canvas.BLUE, marker="o", width=2), "final path"),
        (canvas.key(canvas.BLUE, marker="^"), "arrived"),
    ]
