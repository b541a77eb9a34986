"""Reports against a timetable. The properties are exact, and raise no false alarm."""

import json
import random
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.collections import LineCollection

import pktref
from pktref import check, report
from pktref.cli import main
from pktref.files import read_instance, write_instance

# The second bus turns short at C, and the third has a seat more.
BUSES = """vehicle,stop,time,seats
early,A,08:00,1\nearly,B,08:04,\nearly,C,08:09,\nearly,D,08:11,
short,A,08:10,1\nshort,B,08:14,\nshort,C,08:19,
late,A,08:20,2\nlate,B,08:24,\nlate,C,08:29,\nlate,D,08:31,
"""
RIDERS = "from,to,time\nB,C,08:01\nA,D,07:58\nA,D,08:15\nB,D,08:15\nC,D,08:20\nA,B,09:00\n"
READING = "riders.csv --stops stops.txt --timetable buses.csv"
ACTIONS = ["F", "SSFFF", "FFF", None, None, None]
SPANS, SEATS = [(0, 3), (0, 2), (0, 3)], [1, 1, 2]


@pytest.fixture
def line(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in ("buses.csv", BUSES), ("riders.csv", RIDERS), ("stops.txt", "A\nB\nC\nD"):
        Path(name).write_text(text)
    return read_instance("riders.csv", stops="stops.txt", timetable="buses.csv")


def test_a_rider_is_told_their_vehicle_and_which_passed_them(line):
    taken, passed, missed = (report.explain_request(line, ACTIONS, i) for i in (1, 3, 5))
    assert (taken.vehicle, taken.passed_by) == ("late", ("early",))
    assert "They take late at 08:20, which arrives at 08:31." in str(taken)
    assert "early at 08:00  link B -> C  0" in str(taken)
    assert (passed.vehicle, passed.as_dict()["passed_by"]) == (None, ["late"])
    assert "late at 08:24  link B -> C  1, 2" in str(passed)
    assert missed.unreachable
    assert "No vehicle takes them" in str(missed)
    assert not any("step" in str(fate) for fate in (taken, passed, missed))


@pytest.fixture(scope="module")
def buses(tmp_path_factory):
    (path := tmp_path_factory.mktemp("timetable") / "buses.csv").write_text(BUSES)
    return path


TRIPS = st.tuples(st.sampled_from(["AB", "AC", "AD", "BC", "BD", "CD"]), st.integers(0, 30))


@settings(max_examples=30)
@given(st.lists(TRIPS, min_size=1, max_size=12))
def test_each_vehicles_riders_are_those_of_a_plain_count(buses, trips):
    rows = "".join(f"{a},{b},08:{minute:02}\n" for (a, b), minute in trips)
    (log := buses.with_name("riders.csv")).write_text(f"from,to,time\n{rows}")
    line = read_instance(log, stops=[*"ABCD"], timetable=buses, max_wait="15min")
    result = pktref.solve(line)
    taken = [
        a and r.release - r.source + a.count("S")
        for r, a in zip(line.requests, result.schedule, strict=True)
    ]
    fates = [report.explain_request(line, result, index) for index in range(len(trips))]
    for k, vehicle in enumerate(report.explain(line, result).vehicles):
        aboard = [r for r, own in zip(line.requests, taken, strict=True) if own == k]
        loads = [sum(r.source <= link < r.destination for r in aboard) for link in range(3)]
        passed = [
            index
            for index, r in enumerate(line.requests)
            if r.release - r.source <= k <= r.deadline - r.destination
            and (taken[index] is None or k < taken[index])
            and r.destination <= SPANS[k][1]
            and SEATS[k] in loads[r.source : r.destination]
        ]
        assert (vehicle.riders, vehicle.load, vehicle.seats) == (len(aboard), max(loads), SEATS[k])
        assert [*vehicle.passed] == passed
        assert [fate.index for fate in fates if vehicle.name in fate.passed_by] == passed


def test_the_plots_are_of_vehicles_and_clock_times(line):
    chart = report.plot_schedule(line, ACTIONS, steps=range(2, 3)).axes[0]
    hops = next(c for c in chart.collections if type(c) is LineCollection)
    assert [hop[:, 0].tolist() for hop in hops.get_segments()] == [[0, 4], [4, 9], [9, 11]]
    assert hops.get_array().tolist() == [1, 1, 1]
    assert chart.get_xticklabels()[0].get_text() == "08:20"
    _, links, waiting = report.plot_load(line, ACTIONS).axes
    assert links.images[0].get_array().tolist() == [[0, 0, 1], [1, 0, 1], [0, 0, 1]]
    assert links.images[1].get_array()[..., 3].tolist() == [[0, 0, 0], [0, 0, 0], [0, 1, 0]]
    assert waiting.images[0].get_array()[0].tolist() == [1, 1, 0]
    assert waiting.get_xticklabels()[1].get_text() == "short\n08:10"


@pytest.mark.parametrize(
    ("command", "status"),
    [
        ("plot -o a.png --zoom 8:05-08:30", 0),
        ("plot -o a.png --zoom 09:00-10:00", 2),
        ("plot -o a.png --zoom 3:", 2),
        ("plot -o a.png --kind prices --direction both", 0),
        ("compare -B 0,unlimited -c 1,2 --methods fifo", 0),
        ("explain --json", 0),
    ],
)
def test_commands(line, command, status):
    assert main([*command.split(), *READING.split()]) == status


@pytest.mark.parametrize("command", ["size --vary capacity --target 1", "compare -c 1,2"])
def test_a_varied_capacity_opens_no_link_that_the_file_closes(line, command, capsys):
    gate = pktref.Instance(2, 0, 0, [(0, 1, 0), (0, 1, 5), (0, 1, 5)], changes=[(0, 5, 6, 9)])
    write_instance(gate, "gate.json")
    assert main([*command.split(), "gate.json", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["rows"][-1]["bound"] if "rows" in found else found["attainable"]["needed"]) == 2


def test_the_fewest_seats_that_carry_all_who_can_be_carried(tmp_path):
    # Ten buses leave stop 0 ten minutes apart, and take two minutes from each stop to the next.
    calls = [f"bus {k},{stop},{10 * k + 2 * stop}" for k in range(10) for stop in range(6)]
    (buses := tmp_path / "buses.csv").write_text("\n".join(["vehicle,stop,time", *calls]))
    rng = random.Random(1)
    trips = [(*sorted(rng.sample(range(6), 2)), rng.randrange(110)) for _ in range(150)]
    rows = [",".join(map(str, trip)) for trip in trips]
    (log := tmp_path / "riders.csv").write_text("\n".join(["from,to,time", *rows]))
    late = sum(minute > 90 + 2 * stop for stop, _, minute in trips)
    carried = len(trips) - late

    def with_seats(seats):
        return read_instance(log, timetable=buses, max_wait=15, capacity=seats)

    found = report.size(with_seats(1), 1.0, vary="capacity")
    facts, then = found.as_dict(), found.as_dict()["attainable"]
    assert (facts["at_least"], facts["unreachable"], facts["bound_below"]) == (None, late, carried)
    seats = then["enough"]
    assert then["needed"] == carried == check.optimum(with_seats(seats)).value
    assert check.optimum(with_seats(seats - 1)).value <= then["bound_below"] < carried
    assert f"No vehicle reaches {late} riders" in str(found)
    assert f"{seats} seats carry all who can be carried ({carried})" in str(found)
