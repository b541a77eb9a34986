"""Reports name stops, directions and times as the log does, and weigh what it weighs."""

import csv
import json
from pathlib import Path

import pytest

import pktref
from pktref import report
from pktref.cli import main
from pktref.files import read_instance
from pktref.plots import lettering

LOG = "from,to,time,count\nQuay,Depot,08:00,3\nDepot,=Mill $x$,17:30,4\n"
STOPS = ["Quay", "=Mill $x$", "Depot"]
READING = ["log.csv", "--stops", "stops.txt", "--step", "5min", "-B", "1", "-c", "1"]
FARES = pktref.Instance(2, 5, 1, [(0, 1, 0)] * 4, deadlines=[1, 1, 2, 0], weights=[3, 7, 1, 2])


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("log.csv").write_text(LOG)
    Path("stops.txt").write_text("\n".join(STOPS))

    def run(command, *more, direction="both", status=0):
        assert main([command, *READING, "--direction", direction, *more]) == status
        return capsys.readouterr().out

    return run


def test_the_summary_and_the_table_give_each_direction(run):
    assert "up: delivered 2 of 3\ndown: delivered 2 of 4\n" in run("solve", "-o", "out.csv")
    last = [*csv.DictReader(Path("out.csv").read_text().splitlines())][-1]
    cells = [last[key] for key in ("from", "to", "direction", "release time")]
    assert cells == ["Depot", "'=Mill $x$", "down", "17:30"]
    assert run("check", "out.csv") == "valid: delivers 4\n"


@pytest.mark.parametrize(("direction", "number"), [("both", "3"), ("down", "0")])
def test_a_request_going_down_keeps_its_own_stops(run, direction, number):
    said = run("explain", "--request", number, direction=direction)
    assert "from Depot to =Mill $x$ (down), released in step 210 (17:30)" in said


def test_a_violation_names_the_stop_and_the_time(run):
    schedule = {"format": "pktref-schedule", "version": 1, "actions": [None] * 5 + ["F", "F"]}
    Path("bad.json").write_text(json.dumps(schedule))
    said = run("check", "bad.json", status=1)
    assert "link Depot -> =Mill $x$ (down) carries 2 packets in step 210 (17:30)" in said


@pytest.mark.parametrize("plot", [report.plot_schedule, report.plot_load, report.plot_prices])
def test_both_directions_are_two_panels_with_names_as_text(run, plot):
    options = {"buffer": 1, "capacity": 1, "step": "5min", "direction": "both"}
    line = read_instance("log.csv", stops=STOPS, **options)
    report.save_plot(figure := plot(line, pktref.solve(line)), "line.png")
    titles = [axes.get_title() for axes in figure.axes if axes.get_title()]
    assert titles == ["up: delivered 2 of 3", "down: delivered 2 of 4"]
    labels = [label for axes in figure.axes for label in axes.get_yticklabels()]
    named = [label for label in labels if "Mill" in label.get_text()]
    assert named
    assert not any(label.get_parse_math() and "\\$" not in label.get_text() for label in named)


def test_letters_that_no_font_has_earn_a_notice(tmp_path, caplog, recwarn):
    line = pktref.Instance(2, 1, 1, [(0, 1, 0)], names=["\U0010fffd\U00016f00", "B"])
    report.save_plot(report.plot_schedule(line, ["F"]), tmp_path / "line.png")
    assert "font" in caplog.text
    assert not recwarn


def test_a_summary_gives_the_value_beside_the_count():
    result = pktref.solve(FARES)
    assert str(result) == "delivered 2 of 4; value 8 of 13; proved optimal; checked"
    said = str(report.explain(FARES, result))
    assert "longest 1" in said
    assert "weight" in said
    rows = report.compare(FARES, ["fifo", "hwf"]).rows
    assert [(row.method, row.value) for row in rows] == [("priced", 8), ("fifo", 4), ("hwf", 8)]


@pytest.mark.parametrize("index", [0, 3])
def test_a_deadline_is_a_reason(index):
    fate = report.explain_request(FARES, [None, "F", "SF", None], index)
    assert fate.route is None
    assert "deadline" in str(fate)


def test_a_plain_plot_says_nothing(tmp_path, caplog):
    lettering.font_family.cache_clear()
    report.save_plot(report.plot_schedule(FARES, [None] * 4), tmp_path / "line.png")
    assert caplog.messages == []
