"""The paper's tiles, quadrants, walls and final paths, on the untilted grid."""

from collections.abc import Iterable
from itertools import product

import numpy as np
from matplotlib.figure import Figure

from pktref.check import assert_valid
from pktref.model.arrays import Ints
from pktref.model.errors import InputError
from pktref.model.instance import Instance
from pktref.model.limits import whole_number
from pktref.paper import Category, Tile, categorize, run_category, to_schedule
from pktref.paper.section2_grid.paths_and_flows import origin_of
from pktref.plots import canvas
from pktref.plots.tile_artists import draw_paths, draw_tiles
from pktref.plots.time_axis import zoom
from pktref.text.phrases import counted

_MOST_ROWS, _USUAL_COLUMNS, _MOST_COLUMNS = 6, 6, 60
_LONGEST_SIDE = 500


def plot_tiles(
    instance: Instance,
    *,
    category: str | None = None,
    seed: int = 0,
    tile_side: int | None = None,
    steps: range | None = None,
) -> Figure:
    """Run one ``category`` of the paper's algorithm, and draw its final paths among the tiles.

    The default category is whichever of short, medium and long has the most requests, as only
    these have walls. Of a large grid, the tiles with the most paths in ``steps`` are shown.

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
    rows, columns = _window(
        map(tiling.tile_of, origins),
        map(tiling.tile_of, crossed),
        _USUAL_COLUMNS if steps is None else _MOST_COLUMNS,
    )
    # Below node 0 there is nothing to show, where a shifted tile reaches there.
    tall = len(rows) - 0.5 * (rows.start < 0)
    figure = canvas.new_figure(
        f"{canvas.network_in_words(instance)}; tiles of side {tiling.side}, seed {seed}\n"
        f"{chosen} requests: {len(run.final):,} of {len(members[chosen]):,} delivered; checked",
        width=11,
        height=float(np.clip(1.9 + 10 * tall / len(columns), 3.5, 9)),
    )
    axes = figure.subplots()
    is_walled = chosen is not Category.VERY_SHORT
    keys = draw_tiles(axes, tiling, rows, columns, with_walls=is_walled)
    keys += draw_paths(axes, tiling, columns, origins, run.final)
    canvas.add_legend(figure, keys)
    inside = set(product(rows, columns))
    if left_out := sum(tiling.tile_of(path.origin) not in inside for path in run.final.values()):
        axes.set_title(f"outside this view: {counted(left_out, 'path')}", loc="right", size=9)
    return figure


def _window(origins: Iterable[Tile], crossed: Iterable[Tile], width: int) -> tuple[range, range]:
    """The rows and columns of tiles to show: where most paths run, or else most requests start."""
    wanted, busy = np.array(list(origins)), np.array(list(crossed), np.int64).reshape(-1, 2)
    everything = np.concatenate([wanted, busy])
    busy = busy if len(busy) else wanted
    columns = _fullest(busy[:, 1], everything[:, 1], width)
    busy = busy[(busy[:, 1] >= columns.start) & (busy[:, 1] < columns.stop)]
    return _fullest(busy[:, 0], everything[:, 0], _MOST_ROWS), columns


def _fullest(busy: Ints, everything: Ints, size: int) -> range:
    low, high = int(everything.min()), int(everything.max()) + 1
    busy = np.sort(busy)
    held = np.searchsorted(busy, busy + size) - np.arange(len(busy))
    start = max(low, min(int(busy[held.argmax()]), high - size))
    return range(start, min(high, start + size))
