import copy
import pickle

import numpy as np
import pandas as pd
import pytest

import pktref
from pktref import Certificate, InputError, Instance, Request, Result, Schedule, StopReason

ROWS = [(0, 2, 5), (1, 2, 2**62 - 1)]


@pytest.mark.parametrize(
    "requests",
    [
        [list(row) for row in ROWS],
        iter(ROWS),
        np.array(ROWS),
        np.array(ROWS, dtype=np.uint64),
        [Request(*row) for row in ROWS],
        [(0.0, np.int8(2), 5.0), ROWS[1]],
    ],
)
def test_requests_in_any_form(requests):
    assert Instance(3, 1, 1, requests).requests == ROWS


def test_a_field_of_floats_does_not_round_another():
    frame = pd.DataFrame({"a": [0.0, 1.0], "b": [2, 2], "t": [5, 2**62 - 1]})
    instance = Instance.from_columns(
        frame.a, frame.b, frame.t, buffer=1, capacity=1, ids=frame.index
    )
    assert instance == Instance(3, 1, 1, ROWS, ids=[0, 1])


@pytest.mark.parametrize(
    ("releases", "message"),
    [
        (pd.Series([1.0, None]), "request 1: release must be a whole number, not nan"),
        (pd.Series([1, None], dtype="Int64"), "request 1: release must be a whole number"),
        (pd.to_datetime(["2020-01-01", "2020-01-02"]), "dates or durations"),
        ([1], "differ in length: 2, 2, 1"),
    ],
)
def test_wrong_fields(releases, message):
    with pytest.raises(InputError, match=message):
        Instance.from_columns([0, 0], [1, 1], releases, buffer=1, capacity=1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((3, -1, 1), r"buffer \(B\) must be at least 0, not -1"),
        ((3, 1, True), r"capacity \(c\) must be a whole number"),
        ((10**5000, 1, 1), "nodes must be at most 1,000,000"),
        ((3, 1, 1, [(0, 1, 0), (2, 1, 0)]), "request 1: destination 1 is not after source 2"),
        ((3, 1, 1, [(0, 3, 0)]), "request 0: destination 3 is out of range"),
        ((3, 1, 1, [(0, 1, -1)]), "request 0: release must be at least 0"),
        ((3, 1, 1, [(0, 1, 2**70)]), "request 0: release must be at most"),
        ((3, 1, 1, [(0, 1, 0.5)]), "request 0: release must be a whole number"),
        ((3, 1, 1, [(0, 1, float("inf"))]), "request 0: release must be a whole number"),
        ((3, 1, 1, [(0, "1", 0)]), "request 0: destination must be a whole number"),
        ((3, 1, 1, [(0, 1)]), "request 0 is not a"),
        ((3, 1, 1, np.zeros((3, 2), int)), "request 0 is not a"),
        ((3, 1, 1, 7), "requests must be"),
        ((3, 1, 1, [(0, 1, 0)], ["a", "b"]), "2 ids for 1 requests"),
        ((3, 1, 1, [(0, 1, 0)], [1.5]), "request 0: id must be"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_wrong_instances(arguments, message):
    with pytest.raises(InputError, match=message):
        Instance(*arguments)


def test_an_instance_cannot_be_changed_behind_its_back():
    rows = np.array(ROWS)
    instance = Instance(3, 1, 1, rows)
    rows[0, 0] = 9
    assert instance.requests[0] == ROWS[0]
    with pytest.raises(ValueError, match="read-only"):
        instance.sources[0] = 9
    assert {pickle.loads(pickle.dumps(instance))} == {instance}


def test_a_schedule_reads_like_a_list():
    schedule = Schedule(["SF", None, "F"])
    assert (schedule[0], schedule[-2], schedule[1:]) == ("SF", None, [None, "F"])
    assert list(schedule) == ["SF", None, "F"]
    with pytest.raises(IndexError):
        schedule[3]


@pytest.mark.parametrize("route", ["", "SXF", "f", 3])
def test_wrong_actions(route):
    with pytest.raises(InputError, match="request 1: actions must be"):
        Schedule(["F", route])


@pytest.mark.parametrize(
    "links", [[[0, 0, 2**31 + 1]], [[0, -1, 1]], [[0, 0]], [[0, 0, 0.5]], [[0], [0, 1]]]
)
def test_wrong_prices(links):
    with pytest.raises(InputError, match="links"):
        Certificate(1, 2, links)


def test_a_result_cannot_contradict_itself():
    with pytest.raises(InputError, match="below throughput"):
        Result(Schedule(["F"]), "priced", 0, StopReason.COMPLETED, 0.0, Certificate(0))
    with pytest.raises(InputError, match="optimal only"):
        Result(Schedule(["F"]), "priced", 0, StopReason.OPTIMAL, 0.0, Certificate(2))


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x, 4))])
def test_a_copy_stays_read_only(clone):
    requests = [pktref.Request(0, 1, 0, deadline=1, weight=2)] * 2
    instance = pktref.Instance(2, [1, 0], 1, requests, changes=[(0, 5, 6, 2)])
    instance, result = clone((instance, pktref.solve(instance)))
    own = instance.sources, instance.deadlines, instance.weights, instance.buffers
    for array in *own, instance.changes.table, result.weights, result.certificate.links:
        assert not array.flags.writeable


def test_replacing_a_field_of_a_request_validates_it():
    request = pktref.Request(1, 2, 0)
    assert request._replace(deadline=5) == pktref.Request(1, 2, 0, deadline=5)
    assert request._replace(weight=3)._replace(weight=1) == request
    for change in {"destination": 0}, {"colour": 1}:
        with pytest.raises(pktref.InputError):
            request._replace(**change)
