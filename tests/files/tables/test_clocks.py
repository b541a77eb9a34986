"""Days on which the clocks change, and floats that just miss the start of a step."""

import pytest

import pktref
from pktref.files import read_instance

AUTUMN = [
    "2024-10-27T00:30+02:00",
    "2024-10-27T02:45+02:00",
    "2024-10-27T02:15+01:00",
    "2024-10-27T02:45+01:00",
    "2024-10-27T08:00+01:00",
]


def log(*releases):
    return "source,destination,release\n" + "".join(f"0,1,{release}\n" for release in releases)


@pytest.mark.parametrize(
    ("window", "releases"),
    [
        ({"from_": "2024-10-27", "until": "2024-10-28"}, [30, 165, 195, 225, 540]),
        ({"from_": "00:30", "until": "08:00"}, [30, 165, 195, 225]),
        ({"until": "2024-10-27 01:00"}, [30]),
        ({"until": "2024-10-27T02:30+01:00"}, [30, 165, 195]),
    ],
)
def test_a_limit_goes_by_the_clocks_of_the_log(read, window, releases):
    assert read(log(*AUTUMN), step="1min", **window).releases.tolist() == releases


def test_a_limit_that_the_clocks_pass_twice_needs_its_zone(refusal):
    assert "twice. Add the time zone" in refusal(log(*AUTUMN), step="1min", from_="02:30")


def test_printed_times_are_true_after_the_change(read):
    line = read(log("2024-03-31T00:30+01:00", "2024-03-31T08:00+02:00"), step="1min")
    table = pktref.solve(line, "fifo").columns(line)
    assert table["release time"] == ["00:30", "08:00+02:00"]
    assert table["arrival time"] == ["00:31+01:00", "08:01+02:00"]


def test_a_date_and_an_hour_follow_their_zone(refusal):
    pandas = pytest.importorskip("pandas")
    days = pandas.to_datetime(["2024-03-31", "2024-04-01"]).tz_localize("Europe/Berlin")
    trips = pandas.DataFrame({"source": 0, "destination": 1, "Date": days, "Hour": [1, 8]})
    options = {"step": "1h", "columns": {"release": "Date+Hour"}}
    line = read_instance(trips, buffer=1, capacity=1, **options)
    assert line.releases.tolist() == [1, 31]
    assert pktref.solve(line, "fifo").columns(line)["arrival time"][0] == "2024-03-31 03:00+02:00"
    assert "the clocks change on 2024-03-31" in refusal(trips.to_csv(index=False), **options)
    with pytest.raises(pktref.InputError, match="skip or repeat"):
        read_instance(trips.assign(Hour=2), buffer=1, capacity=1, **options)


@pytest.mark.parametrize(
    ("release", "step", "expected"),
    [
        (3 * 0.7, 0.7, 3),
        (f"{3 * 0.7:.18e}", 0.7, 3),
        (sum([0.1] * 10), 1, 1),
        ("2.1", 0.1 + 0.2, 7),
        ("1700000000.3999999", 0.1, 17_000_000_004),
        ("1700000000.999999", 1, 1_700_000_000),
        ("1700000000.999999999", 1, 1_700_000_000),
        ("0.999999999999", 1, 0),
        ("1700000000.1234569", "1us", 1_700_000_000_123_456),
    ],
)
def test_only_a_float_is_moved_and_only_by_a_hair(read, release, step, expected):
    assert read(log(release), step=step).releases.tolist() == [expected]


def test_json_records_keep_every_digit(read):
    records = '[{"from": 0, "to": 1, "time": 1700000000.123456789}]'
    assert read(records, step="1ns").releases.tolist() == [1_700_000_000_123_456_789]


def test_spreading_does_not_depend_on_the_other_direction(read):
    text = "from,to,time,count\n0,1,07:00,3\n1,0,07:00,2\n"
    options = {"step": "1min", "spread": "1h"}
    up, down, both = (
        read(text, direction=way, **options).releases.tolist() for way in ("up", "down", "both")
    )
    assert both == up + down
