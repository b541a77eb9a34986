import json
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from checkers.schedule import replay
from checkers.schedule.journeys import journeys_of
from pktref import (
    Certificate,
    CheckError,
    InputError,
    Instance,
    Result,
    Schedule,
    StopReason,
    StoredSchedule,
)
from pktref.check import Violation, assert_valid, check_schedule
from pktref.check.schedules import as_problem
from pktref.model.schedule import schedule_of
from tests.checkers.naive import instances, mixtures, simulate

THREE = Instance(3, 1, 1, [(0, 1, 0), (0, 1, 0), (0, 2, 0)])
PROOF = Certificate(2, 1, [[0, 0, 1]], [[0, 0, 1]])


def faults(report):
    found = [(v.kind, v.node, v.step, v.requests) for v in report.violations]
    assert len(found) == len(set(found))
    return set(found)


@st.composite
def schedules(draw):
    """Whole journeys, which may collide."""
    instance = draw(instances() | mixtures())
    hop = st.sampled_from(["F", "F", "SF", "SSF", "SSSSSF"])
    journeys = [st.lists(hop, min_size=r.distance, max_size=r.distance) for r in instance.requests]
    return instance, [draw(st.none() | journey.map("".join)) for journey in journeys]


@pytest.mark.slow
@settings(max_examples=150)
@given(schedules())
def test_agrees_with_a_simulation_and_accepts_what_is_left_without_the_collisions(case):
    instance, actions = case
    expected = simulate(instance, actions)
    assert faults(check_schedule(instance, actions)) == expected
    involved = {request for *_, requests in expected for request in requests}
    valid = [None if index in involved else route for index, route in enumerate(actions)]
    assert assert_valid(instance, valid).throughput == len(valid) - valid.count(None)


@settings(max_examples=150)
@given(schedules(), st.data())
def test_agrees_with_a_simulation_on_corrupted_schedules(case, data):
    instance, actions = case
    for _ in range(data.draw(st.integers(1, 3))):
        at = data.draw(st.integers(0, len(actions)))
        junk = st.text("SF", max_size=6) | st.text("SFsX é", max_size=3)
        replacement = data.draw(st.lists(junk, min_size=1, max_size=1) | st.lists(junk, max_size=2))
        actions[at : at + 1] = replacement
    assert faults(check_schedule(instance, actions)) == simulate(instance, actions)


@settings(max_examples=30)
@given(schedules())
def test_a_packet_that_waits_for_ages_changes_nothing_for_the_others(case):
    """Its places do not fit 64 bits, so all are then counted in Python's integers."""
    instance, actions = case
    n = instance.nodes
    longer = Instance(
        n + 2,
        [*instance.buffers.tolist(), 1, 1],
        [*instance.capacities.tolist(), 1, 1],
        [*instance.requests, (n - 1, n + 1, 2**62)],
        delays=instance.delays and [*instance.delays, 1, 1],
        changes=instance.changes,
        waiting=instance.waiting,
    )
    runs = journeys_of([route or "" for route in actions] + ["FF"])
    runs.waits[-2:] = 2**62
    report = replay.check_schedule(as_problem(longer), runs)
    others = {fault for fault in faults(report) if len(actions) not in fault[3] and fault[3]}
    assert others == simulate(instance, actions)


def test_waits_that_add_up_to_more_than_64_bits():
    line = Instance(4, 1, 1, [(0, 3, 2**62)] * 2, deadlines=[None, 2**62 + 9])
    waits = np.array([2**62] * 3)
    assert check_schedule(line, schedule_of(np.array([3, 0]), waits)).ok
    report = check_schedule(line, schedule_of(np.array([0, 3]), waits), max_length=2**63)
    found = [(v.kind, v.load) for v in report.violations]
    assert found == [("too_long", 3 * 2**62 + 3), ("late", 2**64 + 3)]


@pytest.mark.slow
@pytest.mark.parametrize("until", [10**15, 2**62])
def test_a_long_closure_is_waited_out_to_the_step(until):
    line = Instance(3, 1, 1, [(0, 2, 0)] * 2, delays=[7, 1], changes=[(1, 0, until, 0)])

    def replayed(*waits):
        return check_schedule(line, schedule_of(np.array([2, 2]), np.array(waits)))

    assert replayed(0, until - 7, until - 6, 0).ok
    assert faults(replayed(0, until - 8, until - 6, 0)) == {("link_overload", 1, until - 1, (0,))}
    *listed, rest = replayed(0, until - 7, 1, until - 7).violations
    assert str(rest) == f"{until - 8 - len(listed):,} more such overloads are not listed"


def test_the_messages_of_closed_links_and_the_waiting_rule_use_the_names():
    timing = {"delays": [4, 1], "changes": [(1, 5, 6, 0)], "waiting": "source"}
    line = Instance(3, 1, 1, [(0, 2, 0)], names=["Quay", "Mill", "Park"], **timing)
    assert list(map(str, check_schedule(line, ["FSF"], max_length=2).violations)) == [
        "request 0 takes 3 actions, limit 2",
        "request 0 waits at Mill in step 4, but may wait only at its source",
        "link Mill -> Park is closed in step 5, but carries 1 packet (request 0)",
    ]
    assert check_schedule(line, ["FF"], max_length=2).ok


def test_agrees_with_a_simulation_in_a_crowd():
    rng = np.random.default_rng(0)
    sources = rng.integers(0, 4, 400)
    instance = Instance(6, 3, 2, np.column_stack([sources, sources + 2, rng.integers(0, 40, 400)]))
    actions = [str(route) for route in rng.choice(["FF", "SFF", "FSSF"], 400)]
    report = check_schedule(instance, actions)
    assert faults(report) == simulate(instance, actions)
    places = [(violation.step, violation.node) for violation in report.violations]
    assert places == sorted(places)
    assert len(places) > 50


@pytest.mark.parametrize(
    ("actions", "message", "fields"),
    [
        (
            ["FF", "FF", None],
            "link 1 -> 2 carries 2 packets in step 7, capacity 1 (requests 0, 1)",
            ("link_overload", 1, 7, 2, 1, (0, 1)),
        ),
        (
            ["SFF", "SSFF", "SSSFF"],
            "node 1 stores 3 packets in step 7, buffer 2 (requests 0, 1, 2)",
            ("buffer_overload", 1, 7, 3, 2, (0, 1, 2)),
        ),
        (
            [None, None, "SFS"],
            "request 2 is not delivered: its actions leave it at node 2 in step 10, "
            "short of node 3",
            ("not_delivered", 2, 10, None, None, (2,)),
        ),
        (
            [None, "SFFSF", None],
            "request 1 is home at node 3 in step 10, but its actions go on with 'SF'",
            ("after_delivery", 3, 10, None, None, (1,)),
        ),
        (
            [None, "F\x1bé", None],
            r"request 1: actions must be the letters S and F, not 'F\x1b\xe9'",
            ("unknown_letter", None, None, None, None, (1,)),
        ),
        (
            [None, 0, None],
            "request 1: actions must be the letters S and F, not 0",
            ("unknown_letter", None, None, None, None, (1,)),
        ),
        (
            ["FF"],
            "the schedule has 1 entries for 3 requests",
            ("wrong_count", None, None, 1, 3, ()),
        ),
        (
            StoredSchedule(["FF", None, None], throughput=2),
            "the schedule claims throughput 2, but accepts 1",
            ("false_throughput", None, None, 1, 2, ()),
        ),
        (
            StoredSchedule(["FF", None, None], throughput=True),
            "the schedule claims throughput True, but accepts 1",
            ("false_throughput", None, None, 1, None, ()),
        ),
        (
            ["SSSFF", "SSSSFF", None],
            "request 1 takes 6 steps, limit 5",
            ("too_long", None, None, 6, 5, (1,)),
        ),
    ],
)
def test_each_kind_of_violation_is_data_and_a_sentence(actions, message, fields):
    report = check_schedule(Instance(4, 2, 1, [(1, 3, 7)] * 3), actions, max_length=5)
    assert report.violations[0] == Violation(fields[0], message, *fields[1:])
    assert not report.ok
    assert not report


def test_a_packet_that_passes_through_uses_no_buffer():
    instance = Instance(3, 1, 1, [(0, 2, 0), (1, 2, 1)])
    assert check_schedule(instance, ["FF", "SF"]).ok


def test_the_largest_numbers_do_not_overflow():
    top = 10**6 - 1
    requests = [(top - 1, top, 2**62)] * 2 + [(top - 1, top, t * 2**56) for t in range(60)]
    actions = ["SF"] * len(requests)
    assert check_schedule(Instance(10**6, 10**9, 10**9, requests), actions).ok
    report = check_schedule(Instance(10**6, 10**9, 1, requests), actions)
    assert faults(report) == {("link_overload", top - 1, 2**62 + 1, (0, 1))}


def test_releases_that_would_meet_if_64_bits_wrapped_round_stay_apart():
    assert check_schedule(Instance(4, 1, 1, [(0, 1, 0), (0, 1, 2**62)]), ["F", "F"]).ok


def test_no_requests_and_no_links():
    assert str(check_schedule(Instance(1, 1, 1), [], max_length=0)) == "valid: delivers 0"


def test_a_result_has_its_claims_verified():
    result = Result(Schedule(["F", "SF", None]), "priced", 0, StopReason.OPTIMAL, 0.0, PROOF)
    assert str(check_schedule(THREE, result)) == "valid: delivers 2; proved optimal"
    forged = Result(result.schedule, "priced", 0, StopReason.OPTIMAL, 0.0, Certificate(2))
    assert [v.kind for v in check_schedule(THREE, forged).violations] == ["false_bound"]


def test_a_second_certificate_neither_hides_the_first_nor_loosens_it():
    actions = ["F", None, None]
    report = check_schedule(THREE, StoredSchedule(actions, 1, Certificate(2)), certificate=PROOF)
    assert (report.ok, report.bound) == (False, 2)
    report = check_schedule(THREE, StoredSchedule(actions, 1, PROOF), certificate=Certificate(3))
    assert str(report) == "valid: delivers 1; no schedule delivers more than 2"


def test_a_long_list_is_cut_short_in_the_message_but_not_in_data():
    instance = Instance(2, 1, 1, [(0, 1, step) for step in range(12) for _ in range(13)])
    with pytest.raises(
        CheckError, match=r"(?s)^invalid: 12 violations\n.*\n  and 2 more$"
    ) as error:
        assert_valid(instance, ["F"] * 156)
    assert "(requests 0, 1, 2, 3, 4, 5, 6, 7, 8, 9 and 3 more)" in str(error.value)
    assert len(str(error.value).splitlines()) == 12
    data = json.loads(json.dumps(check_schedule(instance, ["F"] * 156).as_dict()))
    assert (data["ok"], data["throughput"], data["bound"]) == (False, 156, None)
    assert data["violations"][11]["requests"] == list(range(143, 156))


def test_a_fraction_goes_into_json_as_text():
    assert Violation("kind", "message", load=Fraction(3, 2)).as_dict()["load"] == "3/2"


def test_assert_valid_passes_its_options_on():
    with pytest.raises(CheckError, match=r"^invalid: 1 violation\n.*limit 1$"):
        assert_valid(THREE, ["F", "SF", None], max_length=1)
    with pytest.raises(CheckError, match="claims bound 2"):
        assert_valid(THREE, iter(["F", "SF", None]), certificate=Certificate(2))


@pytest.mark.parametrize("schedule", ["FFF", None, 3, {0: "F"}, {"F"}, b"FFF"])
def test_what_is_no_list_of_entries_is_bad_input(schedule):
    with pytest.raises(InputError, match="schedule must be a sequence"):
        check_schedule(THREE, schedule)


@pytest.mark.parametrize("max_length", [-1, 2.0, True, "2"])
def test_a_bad_length_bound_is_bad_input(max_length):
    with pytest.raises(InputError, match=r"^max_length must be"):
        check_schedule(THREE, [None] * 3, max_length=max_length)


def test_swapped_arguments_are_bad_input():
    with pytest.raises(InputError, match="instance must be"):
        check_schedule([None] * 3, [None] * 3)


def test_a_late_packet_a_false_value_and_sizes_along_the_line():
    line = Instance(
        3, [1, 0, 0], [1, 2], [(0, 2, 0), (1, 2, 1)], deadlines=[2, None], weights=[5, 1]
    )

    def kinds(schedule):
        return [violation.kind for violation in check_schedule(line, schedule).violations]

    assert check_schedule(line, ["FF", "F"]).value == 6
    assert kinds(["SFF", "F"]) == ["late"]
    assert kinds(["FF", "SF"]) == ["buffer_overload"]
    assert kinds(StoredSchedule(["FF", "F"], value=2)) == ["false_value"]
