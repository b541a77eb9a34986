import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.collections import LineCollection

import pktref
import pktref.report
from pktref import report
from pktref.analysis import movements
from pktref.model.generators import generate
from pktref.paper import guarantee
from pktref.plots.time_axis import TimeAxis

THREE = pktref.Instance(3, 1, 1, [(0, 2, 0), (0, 1, 0), (0, 2, 0)])
VALID = ["FF", "SF", None]


def segments(figure):
    """The line collections of the first panel, rounded to the grid."""
    found = [c for c in figure.axes[0].collections if isinstance(c, LineCollection)]
    return [[np.rint(line).tolist() for line in c.get_segments()] for c in found]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_the_diagram_follows_each_packet():
    figure = report.plot_schedule(THREE, VALID)
    assert segments(figure) == [[[[0, 0], [1, 1], [2, 2]], [[0, 0], [1, 0], [2, 1]]], [], []]
    assert "delivered 2 of 3; checked" in figure.get_suptitle()


def test_the_diagram_marks_each_overload():
    figure = report.plot_schedule(THREE, ["FF", "SF", "SFF"])
    assert segments(figure)[1:] == [[[[1, 0], [2, 1]]], [[[0, 0], [1, 0]]]]
    assert "NOT VALID, 2 violations" in figure.get_suptitle()
    assert "checked" not in figure.get_suptitle()


@pytest.mark.parametrize("first", ["F", "FFFFF", "F$x^$F", ""])
def test_wrong_actions_are_ringed(first, tmp_path):
    figure = report.plot_schedule(THREE, [first, "SF", None])
    report.save_plot(figure, tmp_path / "a.png")
    assert "wrong actions" in legend(figure)


@pytest.mark.parametrize("plot", [report.plot_schedule, report.plot_load])
@pytest.mark.parametrize("actions", [[], ["FF"], [*VALID, "F"], [3, "SF", None], ["F" * 9] * 3])
def test_any_malformed_schedule_is_drawn_as_not_valid(plot, actions):
    assert "NOT VALID" in plot(THREE, actions).get_suptitle()


def test_a_packet_that_stops_short_is_not_drawn_as_arrived():
    _, _, arrivals, *_ = report.plot_schedule(THREE, ["F", "SF", None]).axes[0].collections
    assert arrivals.get_offsets().tolist() == [[2, 1]]


def test_zoom_keeps_only_its_steps():
    assert segments(report.plot_schedule(THREE, VALID, steps=range(1, 2)))[0] == [
        [[0, 1], [1, 2]],
        [[0, 0], [1, 1]],
    ]
    with pytest.raises(pktref.InputError, match="the traffic is in steps 0 to 2"):
        report.plot_schedule(THREE, VALID, steps=range(50, 10**30))
    with pytest.raises(pktref.InputError, match="range"):
        report.plot_load(THREE, VALID, steps=(0, 2))


def test_the_load_map_is_the_load_in_batches_of_any_size(monkeypatch):
    monkeypatch.setattr(movements, "MOVES_PER_BATCH", 1)
    _, links, buffers = report.plot_load(THREE, VALID).axes
    assert links.images[0].get_array().tolist() == [[1, 1], [0, 1]]
    assert buffers.images[0].get_array().tolist() == [[1, 0], [0, 0]]


def test_the_load_map_marks_an_overload():
    _, links, buffers = report.plot_load(THREE, ["FF", "F", None]).axes
    assert links.collections[0].get_offsets().tolist() == [[0.5, 0]]
    assert not buffers.collections


def test_the_price_map_is_the_prices():
    prices = pktref.Certificate(9, 4, links=[[1, 1, 3]], buffers=[[0, 0, 1], [2, 0, 4]])
    _, links, buffers = report.plot_prices(THREE, VALID, certificate=prices).axes
    assert links.images[0].get_array().tolist() == [[0, 0], [0, 0.75]]
    assert buffers.images[0].get_array().tolist() == [[0.25, 0], [0, 0]]


def test_maps_stay_small_on_a_long_line_over_a_long_time():
    requests = [(97 * i, 97 * i + 1, 2**62 - i * 10**14) for i in range(5_000)]
    instance = pktref.Instance(1_000_000, 1, 1, requests)
    links = report.plot_load(instance, ["F"] * 5_000).axes[1]
    assert links.images[0].get_array().size <= 300 * 128
    assert "idle stretches" in links.figure.axes[2].get_xlabel()


@given(
    st.lists(st.tuples(st.integers(0, 60) | st.integers(0, 2**62), st.integers(0, 9)), min_size=1)
)
def test_the_timeline_keeps_order_and_lengths_and_labels_true(spans):
    starts, lengths = np.array(sorted(spans)).T
    timeline = TimeAxis(starts, starts + lengths)
    at = timeline.position(starts)
    assert (np.sign(np.diff(at)) == np.sign(np.diff(starts))).all()
    assert (timeline.position(starts + lengths) - at == lengths).all()
    assert timeline.length <= 50 * len(spans)
    positions, labels = timeline.ticks()
    assert positions
    assert timeline.position(np.array(list(map(int, labels)))).tolist() == positions


def test_a_diagram_too_large_to_draw_is_refused():
    instance = pktref.Instance(300_002, 1, 1, [(0, 300_001, 0)])
    with pytest.raises(pktref.InputError, match="Zoom"):
        report.plot_schedule(instance, ["F" * 300_001])


@pytest.mark.filterwarnings("error")
def test_users_text_stays_text(tmp_path):
    instance = pktref.Instance(3, 1, 1, THREE.requests, ids=[r"$\bad{$", "\x1b中", None])
    figure = report.plot_schedule(instance, VALID)
    report.save_plot(figure, tmp_path / "a.svg")
    assert [text.get_text() for text in figure.axes[0].texts] == [r"$\bad{$", r"\x1b\u4e2d"]
    sweep = report.plot_sweep(report.compare(THREE, [], policies={r"_$\bad{$": lambda p: 0}))
    report.save_plot(sweep, tmp_path / "b.svg")
    assert legend(sweep)[-1] == r"_$\bad{$"


@pytest.mark.parametrize(("name", "magic"), [("a.PNG", b"\x89PNG"), ("a.svg", b"<?xml")])
def test_formats_and_no_requests(name, magic, tmp_path):
    for plot in (report.plot_schedule, report.plot_load):
        report.save_plot(plot(pktref.Instance(1, 1, 1), []), tmp_path / name)
        assert (tmp_path / name).read_bytes().startswith(magic)


def test_a_failed_save_leaves_the_earlier_file(tmp_path):
    path = tmp_path / "a.svg"
    path.write_text("earlier")
    figure = report.plot_schedule(THREE, VALID)
    figure.text(0, 0, r"$\bad{$")
    with pytest.raises(ValueError, match="bad"):
        report.save_plot(figure, path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]
    with pytest.raises(pktref.InputError, match=r"\.png, \.svg or \.pdf"):
        report.save_plot(figure, tmp_path / "a.gif")


def test_the_sweep_draws_each_method_and_the_bound():
    instance = pktref.Instance(2, 1, 1, [(0, 1, 0)] * 9)
    axes = report.plot_sweep(report.compare(instance, ["ntg"], capacities=[1, 3])).axes[0]
    assert axes.get_xlabel() == "link capacity c"
    assert [line.get_xydata().tolist() for line in axes.lines[1:]] == [[[1, 2], [3, 4]]] * 3


QUEUE = pktref.Instance(8, buffer=1, capacity=1, requests=[(0, 1, 0)] * 3 + [(0, 1, 10)])
SPREAD = generate("uniform", nodes=24, steps=30, requests=120, buffer=2, capacity=2, seed=1)


def test_the_funnel_draws_the_trace():
    result = pktref.solve(SPREAD, method="paper")
    bars = [[bar.get_width() for bar in axes.patches] for axes in report.plot_funnel(result).axes]
    assert bars == [list(t.left.values()) for t in result.trace if t.left["requests"]]
    assert max(map(len, bars)) == 8
    with pytest.raises(pktref.InputError, match="not ntg"):
        report.plot_funnel(pktref.solve(SPREAD, method="ntg"))


def yardsticks(result, best):
    axes = report.plot_funnel(result, instance=QUEUE, best=best).axes[-1]
    names = (label.get_text() for label in axes.get_yticklabels())
    return dict(zip(names, (bar.get_width() for bar in axes.patches), strict=True))


@pytest.mark.parametrize("solvers", ["fast", "polynomial"])
def test_the_funnel_shows_the_optimum_and_the_guarantee(solvers):
    ratio = guarantee(8, 1, 1, solvers=solvers).ratio
    result = pktref.solve(QUEUE, method="paper", solvers=solvers)
    expected = {"optimum, proved": 3, "this run": 2, "guaranteed mean": 3 / ratio}
    assert yardsticks(result, None) == expected


def test_the_funnel_claims_only_what_is_checked():
    result, best = pktref.solve(QUEUE, method="paper"), pktref.solve(QUEUE)
    loose = replace(result, certificate=best.certificate)
    assert yardsticks(result, loose) == {
        "upper bound, checked": 3,
        "best schedule found": 2,
        "this run": 2,
        "guaranteed mean": 2 / guarantee(8, 1, 1).ratio,
    }
    cut_short = replace(result, trace=result.trace[:2])
    assert yardsticks(cut_short, cut_short) == {"this run": 2}
    with pytest.raises(pktref.CheckError):
        yardsticks(result, replace(result, schedule=pktref.Schedule(["F"] * 4)))
    with pytest.raises(pktref.InputError, match="pass the instance"):
        report.plot_funnel(result, best=best)


def test_drawn_paths_cross_no_drawn_wall():
    instance = generate("uniform", nodes=40, steps=40, requests=900, buffer=8, capacity=8, seed=1)
    found = [
        c for c in report.plot_tiles(instance).axes[0].collections if type(c) is LineCollection
    ]
    walls = {tuple(wall.mean(axis=0)) for wall in found[0].get_segments()}
    paths = [np.rint(path) for path in found[-1].get_segments()]
    middles = {tuple(point) for path in paths for point in (path[1:] + path[:-1]) / 2}
    assert len(walls) > 50
    assert len(middles) > 50
    assert not walls & middles


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tile_side": 10**9}, "at most 500"),
        ({"category": "huge"}, "unknown category"),
        ({"category": "long"}, "no long requests"),
        ({"steps": range(5, 9)}, "released in steps 5 to 8"),
    ],
)
def test_tiles_with_nothing_to_draw(options, message):
    with pytest.raises(pktref.InputError, match=message):
        report.plot_tiles(pktref.Instance(8, 1, 1, [(0, 1, 0)]), **options)


def test_tiles_with_no_path_are_placed_exactly_at_any_time():
    figure = report.plot_tiles(pktref.Instance(40, 1, 1, [(0, 39, 2**62)]), seed=0)
    assert "0 of 1 delivered" in figure.get_suptitle()
    assert 0 <= 2**62 - int(figure.axes[0].get_xticklabels()[0].get_text()) < 24


def test_matplotlib_loads_late_and_pyplot_never():
    script = """
import sys, pktref, pktref.report
assert not {"matplotlib", "numba", "highspy", "networkx", "scipy"} & sys.modules.keys()
pktref.report.plot_load(pktref.Instance(2, 1, 1), [])
assert "matplotlib.pyplot" not in sys.modules
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_a_pdf_has_no_type_3_font(tmp_path):
    instance = pktref.Instance(2, 1, 1, [(0, 1, 0)])
    pktref.report.save_plot(pktref.report.plot_schedule(instance, ["F"]), tmp_path / "a.pdf")
    assert b"/FontFile2" in (content := (tmp_path / "a.pdf").read_bytes())
    assert b"/Type3" not in content
