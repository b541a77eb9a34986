"""Policies on lines where a packet may wait only at its source. The draws are seeded and exact."""

import random

import pytest

import pktref
from pktref.files import read_instance
from pktref.online import run_policy
from pktref.online.priorities import POLICIES
from pktref.report import size


def first_come(runs, riders, wait):
    """Return each rider's vehicle or None, by watching each vehicle go along its stops."""
    taken = [None] * len(riders)
    for name, (seats, times) in runs.items():
        aboard = []
        for stop, time in times.items():
            aboard = [destination for destination in aboard if destination != stop]
            for rider, (source, destination, came) in sorted(
                enumerate(riders), key=lambda x: x[1][2]
            ):
                is_here = taken[rider] is None and source == stop and came <= time <= came + wait
                if is_here and destination in times and len(aboard) < seats:
                    taken[rider] = name
                    aboard.append(destination)
    return taken


def test_fifo_seats_riders_as_a_queue_at_each_stop_would(tmp_path):
    draw, let_go = random.Random(0), 0
    for _ in range(60):
        runs = {}
        for number in range(draw.randint(1, 12)):
            first, last = sorted(draw.sample(range(7), 2))
            times = {stop: 5 * number + 2 * stop for stop in range(first, last + 1)}
            runs[f"bus {number}"] = draw.randint(1, 4), times
        riders = [(*sorted(draw.sample(range(7), 2)), draw.randrange(60)) for _ in range(60)]
        calls = [(k, *call, seats) for k, (seats, at) in runs.items() for call in at.items()]
        for name, header, rows in (
            ("log.csv", "from,to,time", riders),
            ("calls.csv", "vehicle,stop,time,seats", calls),
        ):
            (tmp_path / name).write_text(
                "\n".join([header, *(",".join(map(str, r)) for r in rows)])
            )
        wait = draw.choice([4, 15, 1000])
        instance = read_instance(
            tmp_path / "log.csv", timetable=tmp_path / "calls.csv", nodes=7, max_wait=wait
        )
        fields = pktref.solve(instance, "fifo").columns(instance)
        assert fields["vehicle"] == first_come(runs, riders, wait)
        let_go += sum(filter(None, fields["delay"]))
    assert let_go > 300


@pytest.mark.parametrize("policy", POLICIES)
def test_no_packet_sets_out_towards_a_closed_link(policy):
    """Link 1 is closed for a million steps, in which the short trip can still go."""
    instance = pktref.Instance(
        3, 2, 1, [(0, 2, 0), (0, 1, 0)], changes=[(1, 0, 10**6 + 1, 0)], waiting="source"
    )
    expected = ["S" * 10**6 + "FF", "F"]
    assert pktref.solve(instance, policy).schedule == expected
    assert run_policy(instance, POLICIES[policy].rank) == expected
    assert size(instance, 1, vary="capacity", method=policy).enough == 1


def test_a_packet_whose_way_never_opens_ends_no_run():
    instance = pktref.Instance(3, 2, [1, 0], [(0, 2, 0), (0, 1, 5)], waiting="source")
    assert pktref.solve(instance, "fifo").schedule == [None, "F"]
    assert run_policy(instance, lambda packet: packet.arrival) == [None, "F"]
