"""Draw a block of tiles, and paths on it. Columns count from the block's own west side."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Patch, Rectangle

from pktref.paper import Quadrant, Tile, Tiling, walls
from pktref.paper.section2_grid.paths_and_flows import NORTH, Packing, Vertex
from pktref.plots import canvas
from pktref.plots.diagram import lanes

_SAND, _LINE = "#fdf0cf", "#999999"


def draw_tiles(
    axes: Axes, tiling: Tiling, rows: range, columns: range, *, with_walls: bool
) -> list[tuple[Artist, str]]:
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
    axes.vlines(
        np.arange(half, across, side) - 0.5, south - 0.5, south + up - 0.5, _LINE, ":", lw=0.8
    )
    axes.hlines(np.arange(half, up, side) + south - 0.5, -0.5, across - 0.5, _LINE, ":", lw=0.8)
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
    keys: list[tuple[Artist, str]] = [
        (Patch(facecolor="white", edgecolor=_LINE), "tile"),
        (Patch(facecolor=_SAND), "SW quadrant"),
    ]
    return [*keys, (canvas.key("black", width=2), "wall")] if with_walls else keys


def draw_paths(
    axes: Axes, tiling: Tiling, columns: range, origins: Sequence[Vertex], paths: Packing
) -> list[tuple[Artist, str]]:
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
