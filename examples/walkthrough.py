"""Build the instance of docs/walkthrough.md, audit its run, and draw each step.

python examples/walkthrough.py                 writes walkthrough.json
python examples/walkthrough.py docs/images     redraws the page's pictures instead
"""

import io
import sys
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import product
from pathlib import Path

from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from PIL import Image

import pktref
import pktref.check
import pktref.files
import pktref.report
from pktref import paper

# id: (source, destination, release)
REQUESTS = {
    # Four that cross the top of one tile, for the filter, and one that stays below it.
    "A": (5, 14, 5),
    "B": (6, 15, 8),
    "C": (5, 14, 9),
    "D": (6, 15, 12),
    "E": (1, 9, 6),
    # Three at one vertex, for the quadrant step, and three more beside them, for the side limit.
    "F": (6, 13, 20),
    "G": (6, 13, 20),
    "H": (6, 13, 20),
    "I": (6, 15, 22),
    "J": (6, 14, 24),
    "K": (5, 13, 24),
    # Three that lose their toss, two of other classes, and one of another category.
    "L": (2, 9, 18),
    "M": (2, 9, 18),
    "N": (1, 8, 2),
    "O": (2, 11, 12),
    "P": (9, 17, 32),
    "Q": (15, 18, 25),
}
# Coins are tossed in the order of the requests. This seed was searched for, and this order
# arranged, so that A to K all win theirs.
SEED, ORDER = 18771032, "AFGLMBHCDEIJNKOPQ"

BLUE, RED, GREY, SAND, AMBER = "#0072b2", "#d7191c", "#999999", "#fdf0cf", "#e69f00"
COLUMNS = 30
TILES = [paper.Tile(row, column) for row in range(2) for column in range(3)]


def build() -> pktref.Instance:
    requests = [REQUESTS[name] for name in ORDER]
    return pktref.Instance(nodes=21, buffer=1, capacity=1, requests=requests, ids=list(ORDER))


class Grid:
    """One picture of the untilted grid, with room on the right for notes."""

    def __init__(self, title: str, tiling: paper.Tiling | None = None) -> None:
        self.figure = Figure(figsize=(8.4, 5), dpi=110, layout="constrained")
        self.axes = axes = self.figure.subplots()
        axes.set_title(title, loc="left")
        axes.set(xlim=(-1.5, COLUMNS - 0.5), ylim=(-1, 20.5), aspect="equal", anchor="W")
        axes.set(xticks=range(0, COLUMNS, 7), yticks=[0, 7, 14, 20])
        axes.set(xlabel="column = step - node (waiting leads east)")
        axes.set(ylabel="row = node (forwarding leads north)")
        axes.plot(*zip(*product(range(COLUMNS), range(21)), strict=True), ".", c="#cccccc", ms=2)
        if tiling is None:
            return
        for tile in TILES:
            row, column = tiling.corner(tile)
            corner = column - 0.5, row - 0.5
            axes.add_patch(Rectangle(corner, tiling.half, tiling.half, color=SAND, zorder=0))
            axes.add_patch(Rectangle(corner, tiling.side, tiling.side, fill=False, ec=GREY))

    def origins(self, names: str, dropped: str = "") -> None:
        """A dot and a name where each request starts, and a red cross for each one dropped."""
        together = defaultdict(list)
        for name in sorted(names + dropped):
            source, _, release = REQUESTS[name]
            together[release - source, source].append(name)
        for spot, here in together.items():
            if set(here) - set(dropped):
                self.axes.plot(*spot, "o", c=BLUE, ms=6, zorder=5)
            if set(here) & set(dropped):
                self.axes.plot(*spot, "x", c=RED, ms=9, mew=2.2, zorder=6)
            for place, name in enumerate(here):
                offset = 11 * (place - (len(here) - 1) / 2), -19
                backing = {"fc": "white", "ec": "none", "pad": 0.5}
                label = self.axes.annotate(name, spot, offset, textcoords="offset points")
                color = RED if name in dropped else BLUE
                label.set(color=color, weight="bold", ha="center", zorder=7, bbox=backing)

    def paths(self, paths: Mapping[int, paper.GridPath], dropped: str = "") -> None:
        """Paths that share an edge are drawn side by side."""
        lanes: defaultdict[paper.Edge, set[float]] = defaultdict(set)
        for index, path in paths.items():
            taken = set().union(*(lanes[edge] for edge in path.edges()))
            lane = next(x for x in (0, 0.25, -0.25, 0.5, -0.5) if x not in taken)
            for edge in path.edges():
                lanes[edge].add(lane)
            x, y = zip(*((v.column + lane, v.row - lane) for v in path.vertices()), strict=True)
            color = RED if ORDER[index] in dropped else BLUE
            self.axes.plot(x, y, c=color, lw=1.6)
            self.axes.plot(x[-1], y[-1], "^" if path.moves[-1] == "F" else ">", c=color, ms=6)
        self.origins("".join(name for name in names_of(paths) if name not in dropped), dropped)

    def edges(self, loads: Mapping[paper.Edge, float], color: str, width: float) -> None:
        lines = [[edge.tail[::-1], edge.head[::-1]] for edge in loads]
        widths = [width * load for load in loads.values()]
        self.axes.add_collection(LineCollection(lines, colors=color, linewidths=widths, zorder=3))

    def cause(self, west: float, south: float, width: float, height: float) -> None:
        """Mark in amber the place that is overfull."""
        box = Rectangle((west, south), width, height, fill=False, ec=AMBER, lw=4, zorder=1.5)
        self.axes.add_patch(box)

    def note(self, text: str, target: tuple[float, float], row: float, color: str = RED) -> None:
        arrow = {"arrowstyle": "->", "color": color, "lw": 0.8, "shrinkB": 8, "relpos": (0, 0.5)}
        margin = ("axes fraction", "data")
        note = self.axes.annotate(text, target, (1.02, row), textcoords=margin, arrowprops=arrow)
        note.set(color=color, va="center")

    def close_in(self) -> None:
        """Show only the two quadrants that paths leave."""
        self.axes.set(xlim=(3.5, 22), ylim=(-1, 9.5))


def names_of(*steps: Mapping[int, object]) -> str:
    """The requests that the first of these steps has, and no later one."""
    return "".join(sorted(ORDER[index] for index in set(steps[0]).difference(*steps[1:])))


def pictures(whole: paper.PaperRun) -> Iterator[tuple[str, Figure]]:
    run = whole.runs[paper.Category.MEDIUM]
    assert isinstance(run, paper.RandomizedRun)
    tiling, flow, limits = run.tiling, run.solution.flow, run.parameters
    others = whole.runs[paper.Category.VERY_SHORT]

    grid = Grid("The requests, each drawn as if it never waited")
    straight = {
        index: paper.GridPath(paper.untilt(r.source, r.release), "F" * r.distance)
        for index, r in enumerate(whole.instance.requests)
    }
    grid.paths(straight, names_of(others.requests))
    grid.note("Q travels 3 links:\nvery short, so\nit is set aside", (10, 16.5), 19)
    grid.note("the others travel\n7 to 9: medium", (23, 12), 11, BLUE)
    yield "requests", grid.figure

    grid = Grid("Step 1: the fractional flow (wider lines carry more)")
    grid.edges(flow.loads(), "#56b4e9", 3 / limits.flow_capacity)
    grid.edges(flow.loads(ORDER.index("H")), RED, 3 / limits.flow_capacity)
    grid.origins(names_of(flow).replace("H", ""), "H")
    grid.cause(13.4, 5.4, 1.2, 1.2)
    share = flow.amount(ORDER.index("H"))
    grid.note(f"H keeps only {share:.3f}:\nF, G and H share\ntwo edges of 0.065", (14.4, 5.6), -0.5)
    yield "flow", grid.figure

    grid = Grid("Step 2: the best class starts in the shaded quadrants", tiling)
    grid.origins(names_of(run.class_flow), names_of(flow, run.class_flow))
    for quadrant in paper.Quadrant:
        row, column = tiling.corner(paper.Tile(0, 0), quadrant)
        grid.axes.text(column + 5.2, row + 2.6, quadrant, c="#555555", ha="center", va="center")
    grid.note("O and P start outside\nthe SW quadrants", (23, 9), 11)
    yield "class", grid.figure

    grid = Grid("Step 3: rounding gives each winner one path", tiling)
    grid.paths(run.rounded, names_of(run.class_flow, run.rounded))
    grid.note("L, M and N\nlose their toss", (16, 2), 1)
    yield "rounding", grid.figure

    grid = Grid("Step 4: the filter", tiling)
    grid.paths(run.rounded, names_of(run.rounded, run.filtered))
    grid.cause(-0.5, 13.5, tiling.side, 0)
    grid.note(f"4 paths cross this\nside; the limit is {limits.edge_limit}", (12, 13.5), 19)
    yield "filter", grid.figure

    grid = Grid("Step 5: new paths out of the SW quadrants", tiling)
    grid.paths(run.exits, names_of(run.filtered, run.exits))
    grid.cause(13.6, 5.6, 0.8, 0.8)
    grid.note("3 packets start here,\nand 2 edges lead out", (14.3, 5.7), 0)
    grid.close_in()
    yield "quadrant", grid.figure

    grid = Grid("Step 5, continued: the side limit", tiling)
    grid.paths(run.exits, names_of(run.exits, run.limited))
    grid.cause(13.5, 6.5, tiling.half, 0)
    grid.note(f"5 paths leave by this\nside; the limit is {limits.side_limit}", (20.3, 6.5), 8)
    grid.close_in()
    yield "side-limit", grid.figure

    grid = Grid("Step 6: detailed routing between the walls", tiling)
    for tile in TILES:
        for (row, column), move in paper.walls(tiling, tile):
            x, y = column + 0.5, row + 0.5
            grid.axes.plot([x - (move == "F"), x], [y - (move == "S"), y], c="black", lw=2.5)
    grid.paths(run.final)
    grid.note("paths leave a tile\nonly from NE", (24, 13.5), 16, BLUE)
    yield "routing", grid.figure

    grid = Grid("The best of four")
    grid.paths({**run.final, **others.final}, names_of(others.final))
    grid.note(f"very short requests\ndeliver {len(others.final)}", (10, 16.5), 19)
    grid.note(f"medium requests\ndeliver {len(run.final)}", (24, 9), 7, BLUE)
    yield "best", grid.figure


def save_small(figure: Figure, path: Path) -> None:
    """A palette makes the file a third of the size."""
    figure.savefig(data := io.BytesIO(), format="png", bbox_inches="tight")
    Image.open(data).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(path)


def draw(instance: pktref.Instance, folder: Path) -> None:
    run = paper.best_of_four(instance, seed=SEED)
    if not (audit := pktref.check.check_paper_run(instance, run)).ok:
        raise SystemExit(str(audit))
    result = pktref.solve(instance, method="paper", seed=SEED)
    funnel = pktref.report.plot_funnel(result, instance=instance)
    folder.mkdir(parents=True, exist_ok=True)
    for name, figure in [*pictures(run), ("funnel", funnel)]:
        save_small(figure, folder / f"walk-{name}.png")


if __name__ == "__main__":
    if sys.argv[1:]:
        draw(build(), Path(sys.argv[1]))
    else:
        pktref.files.write_instance(build(), "walkthrough.json")
