"""The unverified part of verified-check: it reads files as ``checkers`` does, and says why not."""

import copy
import json
import subprocess

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

INSTANCE = {
    "format": "pktref-instance",
    "version": 2,
    "nodes": 3,
    "buffer": [1, 0, 0],
    "capacity": [1, 2],
    "names": ["Quay", "Mill", "Dépôt"],
    "requests": [
        {"source": 0, "destination": 2, "release": 0, "deadline": 2, "weight": 5000},
        {"source": 0, "destination": 1, "release": 0, "id": "letter"},
    ],
}
SCHEDULE = {
    "format": "pktref-schedule",
    "version": 2,
    "actions": ["FF", "SF"],
    "throughput": 2,
    "value": 5001,
    "certificate": {"bound": 5002, "denominator": 1, "links": [[0, 0, 0]], "buffers": [[1, 0, 1]]},
}
OLD_INSTANCE = {
    "format": "pktref-instance",
    "version": 1,
    "nodes": 3,
    "buffer": 1,
    "capacity": 1,
    "requests": [{"source": 0, "destination": v, "release": 0} for v in (2, 1)],
}
TIMED_INSTANCE = {
    **OLD_INSTANCE,
    "version": 3,
    "capacity": [1, 0],
    "delays": [2, 1],
    "waiting": "source",
    "changes": [
        {"link": 1, "from": 2, "until": 3, "capacity": 1},
        {"link": 1, "from": 1, "until": 2, "capacity": 0},
    ],
}
TIMED_SCHEDULE = {**SCHEDULE, "value": 2}
OLD_SCHEDULE = {**SCHEDULE, "version": 1}
LIMITS = [10**6, 10**9, 2**31 // 5000, 2**31, 2**60 - 1, 2**62, 2**63 - 2, 2**63 - 1]
OTHER_TYPES = [None, True, 1.0, 1.5, "1", "anywhere", [], [1, 1], [1, 1, 1], {}]
NUMBERS = [-(2**62) - 1, -(2**62), -1, 0, 1, 2, 3, 4, *LIMITS, *(limit + 1 for limit in LIMITS)]
TIMING = ("delays", "changes", "waiting")
ABSENT = object()


def places(value, path=()):
    """Yield the path to every value in a document, and to optional keys that it lacks."""
    if isinstance(value, dict):
        keys = ("names", "weight", "deadline", *(TIMING if "nodes" in value else ()))
        yield from ((*path, key) for key in keys if key not in value)
    if isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield (*path, key)
            yield from places(inner, (*path, key))


def changed(document, path, value):
    result = parent = copy.deepcopy(document)
    for key in path[:-1]:
        parent = parent[key]
    parent[path[-1]] = value
    if value is ABSENT:
        del parent[path[-1]]
    return result


@pytest.mark.parametrize(
    ("pair", "side"),
    [
        pytest.param((TIMED_INSTANCE, TIMED_SCHEDULE), 0, id="instance 3"),
        pytest.param((INSTANCE, SCHEDULE), 0, id="instance 2"),
        pytest.param((OLD_INSTANCE, OLD_SCHEDULE), 0, id="instance 1"),
        pytest.param((INSTANCE, SCHEDULE), 1, id="schedule 2"),
        pytest.param((OLD_INSTANCE, OLD_SCHEDULE), 1, id="schedule 1"),
    ],
)
def test_every_value_in_every_place(agreed, pair, side):
    statuses = set()
    for path in places(pair[side]):
        if pair[side]["version"] == 3 and (path[0] == "requests" or path[:2] == ("changes", 0)):
            continue  # Version 2 covers the requests, and one change stands for both.
        for value in [ABSENT, *OTHER_TYPES, *NUMBERS]:
            documents = list(pair)
            documents[side] = changed(pair[side], path, value)
            statuses.add(agreed(*documents)["status"])
    assert statuses == {0, 1, 2}


def with_note(note):
    """Return a schedule with these bytes as the value of a key that is ignored."""
    return json.dumps(SCHEDULE).encode()[:-1] + b', "note": ' + note + b"}"


@pytest.mark.parametrize(
    "note",
    [
        *b"NaN Infinity -Infinity 01 +1 - 1. .5 1e 0x1 1_0 nul True 'a' (1,2) [1,] [,] [1".split(),
        *rb'{a:1} {"a"} {"a":1,} /**/1 1}{ "\x" "\u12" "\u1_23" "a'.split(),
        *rb'{"a":1,"a":1} {"a":1,"\u0061":1}'.split(),
        '{"😀": 1, "\\ud83d\\ude00": 1}'.encode(),
        *(b'"' + raw + b'"' for raw in (b"\n", b"\0", b"\xff", b"\xc0\x80", b"\xe2\x82")),
        b'"\xf4\x90\x80\x80"',
        b"\f1",
        pytest.param(b"1" * 4301, id="long"),
        pytest.param(b"[" * 10**5 + b"]" * 10**5, id="deep"),
    ],
)
def test_what_is_not_json(agreed, note):
    assert agreed(INSTANCE, with_note(note))["status"] == 2


@pytest.mark.parametrize(
    "note",
    [
        *rb'-0 1E+2 -0.5e-1 1e999 "\"\\\/\b\f\n\r\t" "\ud800" "\ud800\u0041" [[],{}]'.split(),
        '"é€😀\x7f"'.encode(),
        b"\t\r\n false ",
        pytest.param(b"-" + b"1" * 4300, id="long"),
        pytest.param(b"[" * 64 + b"]" * 64, id="deep"),
    ],
)
def test_what_is_json(agreed, note):
    assert agreed(INSTANCE, with_note(note))["status"] == 0


@pytest.mark.parametrize("mark", ["", "\ufeff"], ids=["bare", "marked"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_encodings(agreed, encoding, mark):
    text = mark + json.dumps(changed(INSTANCE, ("names", 0), "😀"), ensure_ascii=False)
    assert agreed(text.encode(encoding), SCHEDULE)["status"] == 0
    assert agreed(text.encode(encoding)[:-1], SCHEDULE)["status"] == 2


@settings(
    max_examples=300,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[*HealthCheck],
)
@given(st.sampled_from([0, 1]), st.data())
def test_damaged_bytes(agreed, side, data):
    files = [json.dumps(document).encode() for document in (INSTANCE, SCHEDULE)]
    start = data.draw(st.integers(0, len(files[side])))
    end = start + data.draw(st.sampled_from([0, 1, 2, 1000]))
    patch = data.draw(
        st.text('0-.e"\\,:[]{} SF', max_size=2).map(str.encode) | st.binary(max_size=2)
    )
    files[side] = files[side][:start] + patch + files[side][end:]
    outcome = agreed(*files)
    assert outcome["ok"] is {0: True, 1: False, 2: None}[outcome["status"]]


def run(program, *arguments):
    return subprocess.run([program, *arguments], capture_output=True, text=True, check=False)


VALID = "valid: delivers 2, of value 5,001"


@pytest.mark.parametrize(
    ("path", "value", "status", "text"),
    [
        (("note",), 0, 0, f"{VALID}; proved optimal\n"),
        (("certificate",), None, 0, f"{VALID}\n"),
        (("certificate", "links"), [[1, 9, 1]], 1, "its prices prove: 5003"),
        (("certificate", "buffers"), [[0, 9, 1]], 0, "no schedule is worth more than 5,002\n"),
        (("certificate", "links"), [[2, 0, 1]], 1, "links, entry 0: node must be from 0 to 1"),
        (("actions", 1), "F", 1, "link 0 -> 1 carries too many packets in step 0"),
        (("actions", 0), "SFF", 1, "request 0: its actions must be S and F, and end as it reaches"),
        (("value",), 1, 1, "the claimed value is not 5001"),
        (("actions",), 1, 2, "schedule.json: actions must be a list"),
    ],
)
def test_what_it_says(program, write, path, value, status, text):
    done = run(program, *write(INSTANCE, changed(SCHEDULE, path, value)))
    assert done.returncode == status
    assert text in (done.stderr if status == 2 else done.stdout)


@pytest.mark.parametrize(
    ("path", "value", "status", "text"),
    [
        (("changes", 1, "until"), 3, 2, "changes 0 and 1 overlap on link 1, in step 2"),
        (("changes", 1, "until"), 1, 2, "change 1: until must be from 2 to"),
        (("changes", 0, "capacity"), 0, 1, "link 1 -> 2 carries too many packets in step 2"),
        (("delays", 0), 2**60, 2, "delays must add up to at most"),
        (("delays", 1), 0, 2, "entry 1: delays must be from 1 to"),
        (("waiting",), "never", 2, 'waiting must be "anywhere" or "source"'),
        (("requests", 0, "deadline"), 2, 1, "reaches node 2, by step 2, with no S after an F"),
    ],
)
def test_what_it_says_of_version_3(program, write, path, value, status, text):
    done = run(program, *write(changed(TIMED_INSTANCE, path, value), TIMED_SCHEDULE))
    assert done.returncode == status
    assert text in (done.stderr if status == 2 else done.stdout)


def test_bad_arguments(program, write, tmp_path):
    instance, schedule = write(INSTANCE, SCHEDULE)
    for arguments in (
        [],
        [instance],
        [schedule, instance],
        [instance, schedule, "--quiet"],
        [instance, tmp_path],
        [instance, tmp_path / "missing.json"],
    ):
        done = run(program, *arguments)
        assert (done.returncode, done.stdout) == (2, "")
        assert done.stderr.startswith(("usage: ", "error: "))
