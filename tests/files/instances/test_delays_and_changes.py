"""Reading a line whose links take time, and open and close."""

import json
from datetime import timedelta

import pytest
from hypothesis import given, settings

from pktref.files import read_instance, write_instance
from pktref.strategies import instances

LOG = "from,to,time\nA,C,08:00\n"
BOTH_WAYS = LOG + "C,B,08:00\n"
STOPS = ["A", "B", "C"]
HEADER = "stop,from,until,capacity"


@settings(max_examples=30)
@given(instances(max_slack=3, uneven=True, max_delay=9, max_changes=4, waiting=True))
def test_json_gives_back_any_instance(tmp_path_factory, instance):
    path = tmp_path_factory.getbasetemp() / "any.json"
    write_instance(instance, path)
    assert read_instance(path) == instance


@pytest.mark.parametrize(
    ("delay", "steps"), [("3", 3), ("2min", 2), ("121s", 3), ("0:02:30", 3), ("1s", 1)]
)
def test_a_delay_is_rounded_up_and_counts_towards_the_deadline(read, beside, delay, steps):
    stops = beside("stops.csv", "name,delay", f"A,{delay}", "B,5", "C,")
    instance = read(LOG, stops=stops, step="1min", max_wait=2)
    assert (instance.delays, instance.requests[0].deadline) == ((steps, 5), 480 + steps + 5 + 2)


@pytest.mark.parametrize("delay", ["0", "1.5", "2:30", "soon", "-1"])
def test_a_wrong_delay_is_refused_with_its_place(refusal, beside, delay):
    stops = beside("stops.csv", "name,delay", "A,1", f"B,{delay}", "C,")
    assert refusal(LOG, stops=stops, step="1min").startswith("stops.csv, line 3: delay must be")


def test_a_deadline_that_the_delays_put_out_of_reach_is_pointed_out(read, beside, caplog):
    stops = beside("stops.csv", "name,delay", "A,4", "B,5", "C,")
    log = "from,to,time,due\nA,C,0,9\nA,C,0,8\n"
    assert read(log, stops=stops, columns={"deadline": "due"}).deadlines.tolist() == [9, 8]
    assert "1 request would be late even with no wait" in caplog.text


@pytest.mark.parametrize(
    ("wait", "steps"), [("15min", 7), (timedelta(minutes=4), 2), ("0s", 0), ("3", 3), (3, 3)]
)
def test_a_wait_is_rounded_down(read, wait, steps):
    assert read(LOG, stops=STOPS, step="2min", max_wait=wait).requests[0].deadline == 242 + steps


def test_a_length_of_time_needs_a_step(refusal):
    assert "read with --step" in refusal("from,to,time\n0,1,5\n", max_wait="15min")
    assert "--max-wait must be" in refusal("from,to,time\n0,1,5\n", max_wait="-1")


def test_a_link_is_as_slow_both_ways_and_the_fold_is_plain(read, beside):
    stops = beside("stops.csv", "name,delay,capacity", "A,4,3", "B,2,0", "C,,")
    both = read(BOTH_WAYS, stops=stops, step="1min", direction="both", capacity=None, max_wait=0)
    assert (both.delays, both.capacities.tolist()) == ((4, 2, 1, 2, 4), [3, 0, 3, 0, 3])
    assert both.deadlines.tolist() == [486, 482]
    assert read(BOTH_WAYS, stops=stops, step="1min", direction="down").delays == (2, 4)


def test_options_reshape_the_changes_of_a_json_instance_or_refuse(read, refusal, beside):
    change = {"link": 0, "from": 10, "until": 20, "capacity": 0}
    line = {"format": "pktref-instance", "version": 3, "nodes": 3, "buffer": 1, "capacity": 1}
    text = json.dumps(line | {"delays": [4, 1], "changes": [change], "requests": []})
    assert read(text, "i.json", direction="down").changes == ((1, 10, 20, 0),)
    assert read(text, "i.json", direction="both").changes == ((0, 10, 20, 0), (4, 10, 20, 0))
    more = beside("changes.csv", HEADER, "1,0,5,2")
    found = read(text, "i.json", capacity=7, changes=more, wait_at="source", buffer="unlimited")
    assert (found.capacity, found.waiting, found.buffer) == (7, "source", 10**9)
    assert (found.delays, found.changes) == ((4, 1), ((0, 10, 20, 0), (1, 0, 5, 2)))
    assert "i.json: delays has 2 entries" in refusal(text, "i.json", nodes=4)


def test_a_change_holds_in_the_steps_that_begin_within_it(read, beside, caplog):
    rows = "A,08:00:00,08:01:30,0", "A,08:01:30,08:03:00,5", "B,08:00:10,08:00:50,0"
    instance = read(LOG, stops=STOPS, step="1min", changes=beside("changes.csv", HEADER, *rows))
    assert instance.changes == ((0, 480, 482, 0), (0, 482, 483, 5))
    assert "left out 1 change in whose time no step begins" in caplog.text


def test_changes_count_from_the_step_0_of_the_rows_that_are_kept(read, beside):
    log = "from,to,time\n0,1,2024-03-01 08:00\n0,2,2024-03-02 08:00\n"
    rows = "0,2024-03-01 20:00,2024-03-02 03:00,0", "1,09:00,10:00,0"
    changes = beside("changes.csv", HEADER, *rows)
    instance = read(log, step="1h", from_="2024-03-02", changes=changes)
    assert instance.changes == ((0, 0, 3, 0), (1, 9, 10, 0))


@pytest.mark.parametrize(("direction", "links"), [("up", [1]), ("down", [1]), ("both", [1, 4])])
def test_a_change_starts_at_its_stop_in_its_own_direction(read, beside, direction, links):
    rows = "B,1:00,2:00,0,up", "B,1:00,2:00,5,down"
    changes = beside("changes.csv", HEADER + ",direction", *rows)
    instance = read(BOTH_WAYS, stops=STOPS, step="1h", direction=direction, changes=changes)
    sizes = {"up": [0], "down": [5], "both": [0, 5]}[direction]
    assert instance.changes == tuple((v, 1, 2, c) for v, c in zip(links, sizes, strict=True))


@pytest.mark.parametrize(
    ("row", "direction", "cause"),
    [
        ("A,1:30,3:00,2", "up", "line 3: this change of link A -> B overlaps that in line 2"),
        ("C,1:00,2:00,0", "up", "line 3: the line ends at 'C'"),
        ("B,1:00,2:00,0", "down", "line 2: the line ends at 'A'"),
        ("B,1:00,2:00,0", "both", "Add a column direction"),
        ("D,1:00,2:00,0", "up", "line 3: stop 'D' is not a listed stop"),
        ("B,2:00,2:00,0", "up", "line 3: until 2:00 is not after from 2:00"),
        ("B,1:00,,0", "up", "line 3: until is missing"),
        ("B,60,2:00,0", "up", "line 3: from '60' is a number, but the log has a time"),
        ("B,1:00,2:00,-1", "up", "line 3: capacity '-1' is negative"),
    ],
)
def test_a_wrong_change_is_never_skipped(refusal, beside, row, direction, cause):
    changes = beside("changes.csv", HEADER, "A,1:00,2:00,0", row)
    options = {"stops": STOPS, "step": "1min", "direction": direction, "skip_invalid": True}
    assert cause in refusal(BOTH_WAYS, changes=changes, **options)


def test_a_clock_without_travel_times_gets_a_notice(read, beside, caplog):
    read("from,to,time\n0,1,5\n")
    read(LOG, step="1min", stops=beside("stops.csv", "name,delay", "A,1min", "B,1min", "C,"))
    assert not caplog.text
    read(LOG, step="1min", stops=STOPS)
    assert caplog.text.count("each link takes one step") == 1


def test_plain_minutes_have_a_clock_and_unix_times_none(read):
    assert (
        read("from,to,time\n0,1,494\n", step="1min", time_unit="min").legend.step(494)
        == "494 (08:14)"
    )
    assert read("from,to,time\n0,1,1700000000\n", step="1min", time_unit="s").legend is None
