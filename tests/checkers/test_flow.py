from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pktref import InputError, Instance
from pktref.check import check_flow, check_schedule
from tests.checkers.naive import instances, mixtures

TWO = Instance(3, 1, 1, [(0, 2, 5), (1, 2, 6)])
HALF, HAIR = Fraction(1, 2), Fraction(1, 10**30)


@given(instances() | mixtures(), st.data())
def test_a_whole_flow_is_valid_exactly_when_its_schedule_is(instance, data):
    hop = st.sampled_from(["F", "F", "F", "SF", "SSF"])
    surplus = data.draw(st.sampled_from(["", "", "", "F"]))
    routes = [
        "".join(data.draw(hop) for _ in range(r.distance)) + surplus for r in instance.requests
    ]
    report = check_flow(instance, {i: {route: 1} for i, route in enumerate(routes)}, max_length=4)
    replayed = check_schedule(instance, routes, max_length=4)
    assert (report.ok, report.value) == (replayed.ok, replayed.value)
    if not surplus:
        assert {v.kind for v in report.violations} == {v.kind for v in replayed.violations}


def test_paths_and_edges_say_the_same():
    edges = {(0, 5, "F"): 1, (1, 6, "F"): HALF, (1, 6, "S"): HALF, (1, 7, "F"): HALF}
    by_edges = check_flow(TWO, {0: edges, 1: {"F": HALF, "SSSSF": 0}}, max_length=3)
    assert by_edges == check_flow(TWO, {0: {"FF": HALF, "FSF": HALF}, 1: {"F": 0.5}})
    assert (str(by_edges), by_edges.value) == ("valid", Fraction(3, 2))


@pytest.mark.parametrize(
    ("flow", "options", "found"),
    [
        ({0: {"FF": HALF}, 1: {"F": HALF + HAIR}}, {}, [("link_overload", 1, 6, (0, 1))]),
        ({1: {"F": HALF}}, {"capacity": 0.4}, [("link_overload", 1, 6, (1,))]),
        ({1: {"SF": HALF}}, {"buffer": 0.4}, [("buffer_overload", 1, 6, (1,))]),
        ({1: {"F": HALF, "SF": HALF + HAIR}}, {}, [("over_demand", 1, 6, (1,))]),
        ({1: {"F": -HAIR}}, {}, [("negative", None, None, (1,))]),
        ({0: {"FS": HAIR}}, {}, [("not_conserved", 1, 7, (0,))]),
        ({0: {(1, 9, "F"): HAIR}}, {}, [("not_conserved", 1, 9, (0,))]),
        ({1: {"FS": HAIR}}, {}, [("after_delivery", 2, 7, (1,))]),
        ({1: {"F": HALF, "SSF": HAIR}}, {"max_length": 2}, [("too_long", None, None, (1,))]),
    ],
)
def test_each_constraint_is_held_exactly(flow, options, found):
    report = check_flow(TWO, flow, **options)
    assert [(v.kind, v.node, v.step, v.requests) for v in report.violations] == found


def test_paths_may_part_and_meet_again():
    assert check_flow(TWO, {0: {"SFF": HALF, "FSF": HALF}}).ok


def test_a_violation_gives_the_load_and_the_limit():
    report = check_flow(TWO, {1: {"F": 1, "SSF": HALF}}, max_length=2)
    assert [(v.load, v.limit) for v in report.violations] == [(1 + HALF, 1), (3, 2)]


def test_a_tolerance_forgives_floats_and_no_more():
    flow = {1: {"F": 0.1, "SF": 0.9}}
    assert not check_flow(TWO, flow).ok
    assert check_flow(TWO, flow, tolerance=1e-9).ok
    report = check_flow(TWO, flow, capacity=Fraction(4, 5), tolerance=1e-9)
    assert "link 1 -> 2 carries 0.9 packets in step 7, capacity 4/5 (request 1)" in str(report)


@pytest.mark.parametrize(
    ("flow", "options", "cause"),
    [
        ([], {}, "flow must be a mapping"),
        ({2: {}}, {}, "a request of the flow must be at most 1"),
        ({-1: {}}, {}, "a request of the flow must be at least 0"),
        ({0: "FF"}, {}, "the flow of request 0 must be a mapping"),
        ({0: {"FX": 1}}, {}, "neither a word"),
        ({0: {"": 1}}, {}, "neither a word"),
        ({0: {(0, 5, "X"): 1}}, {}, "neither a word"),
        ({0: {(0, 5.0, "F"): 1}}, {}, "step must be an integer"),
        ({0: {"FF": float("nan")}}, {}, "must be a finite number"),
        ({}, {"capacity": 0}, "capacity must be above 0"),
        ({}, {"buffer": 1e10}, "buffer must be at most"),
        ({}, {"tolerance": -1}, "tolerance must be at least 0"),
        ({}, {"max_length": 1.5}, "max_length must be an integer"),
    ],
)
def test_bad_input(flow, options, cause):
    with pytest.raises(InputError, match=cause):
        check_flow(TWO, flow, **options)
