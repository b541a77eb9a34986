"""What docs/walkthrough.md says in its prose and pictures is what the run does."""

import re
import runpy
from pathlib import Path

import pytest

from pktref import paper

ROOT = Path(__file__).resolve().parents[2]
SCRIPT = runpy.run_path(str(ROOT / "examples" / "walkthrough.py"))
ORDER, names_of = SCRIPT["ORDER"], SCRIPT["names_of"]


@pytest.fixture(scope="module")
def whole():
    return paper.best_of_four(SCRIPT["build"](), seed=SCRIPT["SEED"])


@pytest.fixture(scope="module")
def run(whole):
    return whole.runs[paper.Category.MEDIUM]


def test_the_categories_and_the_limits(whole, run):
    assert [int(threshold) for threshold in paper.thresholds(21)] == [5, 6, 9]
    assert names_of(whole.runs[paper.Category.VERY_SHORT].final) == "Q"
    assert {request.distance for request in run.requests.values()} == {7, 8, 9}
    limits = run.parameters
    assert (limits.tile_side, limits.max_length) == (14, 18)
    assert (limits.edge_limit, limits.tile_limit, limits.side_limit) == (3, 7, 4)


def test_the_flow_and_its_class(run):
    flow = run.solution.flow
    assert [round(flow.amount(ORDER.index(name)), 3) for name in "FGH"] == [0.044] * 3
    assert (round(flow.value, 1), round(run.class_flow.value, 1)) == (1.7, 1.4)
    assert (run.tiling, len(run.class_flow)) == (paper.Tiling(14), 14)


def test_the_crowds(run):
    rounded = {ORDER[index]: path for index, path in run.rounded.items()}
    assert all(run.rounded.loads()[edge] > 1 for edge in rounded["H"].edges())
    top = (paper.Tile(0, 0), paper.Tile(1, 0))
    crossing = [
        name for name, path in rounded.items() if paper.sketch_path(path, run.tiling) == top
    ]
    assert sorted(crossing) == list("ABCD")
    exits = {ORDER[index]: path.moves for index, path in run.exits.items()}
    assert exits == {"E": "SS", "F": "F", "G": "SF", "I": "F", "J": "F", "K": "FF"}
    assert names_of(run.final) == "EFGIJ"
    others = dict(run.final)
    slow = others.pop(ORDER.index("I"))
    assert slow.moves.count("S") == 7
    assert not set(paper.GridPath(slow.origin, "F" * 9).edges()) & {*paper.Packing(others).loads()}


def test_the_script_draws_the_pictures_that_the_page_shows(whole):
    page = (ROOT / "docs" / "walkthrough.md").read_text("utf-8")
    drawn = [name for name, _ in SCRIPT["pictures"](whole)]
    assert re.findall(r"images/walk-([\w-]+)\.png", page) == [*drawn, "funnel"]
