import json
import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pktref.check
from checkers import __main__ as command
from checkers.input import reader
from checkers.input.errors import BadInputError
from checkers.input.network import Network
from checkers.input.problem import Problem

REQUEST = {"source": 0, "destination": 1, "release": 0}
INSTANCE = {
    "format": "pktref-instance",
    "version": 1,
    "nodes": 3,
    "buffer": 1,
    "capacity": 1,
    "requests": [REQUEST, {**REQUEST, "id": "b"}, {**REQUEST, "destination": 2, "id": 3}],
}
SCHEDULE = {"format": "pktref-schedule", "version": 1, "actions": ["F", "SF", None]}
PROOF = {"bound": 2, "denominator": 1, "links": [[0, 0, 1]], "buffers": [[0, 0, 1]]}


def files(folder, instance=INSTANCE, schedule=SCHEDULE):
    paths = folder / "instance.json", folder / "schedule.json"
    for path, content in zip(paths, (instance, schedule), strict=True):
        path.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
    return [str(path) for path in paths]


def test_it_runs_without_pktref_in_a_fresh_process(tmp_path):
    schedule = {**SCHEDULE, "throughput": 2, "certificate": PROOF, "method": "mine"}
    run = subprocess.run(
        [
            sys.executable,
            "-X",
            "importtime",
            "-m",
            "checkers",
            *files(tmp_path, INSTANCE, schedule),
        ],
        capture_output=True,
        text=True,
    )
    assert (run.returncode, run.stdout) == (0, "valid: delivers 2; proved optimal\n")
    loaded = {line.split("|")[-1].strip().split(".")[0] for line in run.stderr.splitlines()}
    assert loaded & {"checkers", "pktref", "mip", "scipy"} == {"checkers"}


def test_the_public_face_loads_no_solver_in_a_fresh_process():
    heavy = "{'mip', 'highspy', 'scipy', 'numba', 'networkx', 'matplotlib', 'checkers.optima'}"
    code = f"import sys, pktref.check; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_public_names_can_be_sent_to_another_process():
    for name in pktref.check.__all__:
        public = getattr(pktref.check, name)
        assert pickle.loads(pickle.dumps(public)) is public
        assert name in dir(pktref.check)
    assert not hasattr(pktref.check, "check_nothing")


@pytest.mark.parametrize(
    ("change", "kind"),
    [
        ({"actions": ["F", "F", None]}, "link_overload"),
        ({"actions": ["F", 7, None]}, "unknown_letter"),
        ({"actions": []}, "wrong_count"),
        ({"throughput": 0}, "false_throughput"),
        ({"certificate": {**PROOF, "links": []}}, "false_bound"),
        ({"certificate": {}}, "bad_certificate"),
    ],
)
def test_a_false_schedule_exits_1(change, kind, tmp_path, capsys):
    assert command.main([*files(tmp_path, INSTANCE, {**SCHEDULE, **change}), "--json"]) == 1
    assert [v["kind"] for v in json.loads(capsys.readouterr().out)["violations"]] == [kind]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_marked_and_wide_text_is_read(encoding, tmp_path, capsys):
    assert command.main(files(tmp_path, json.dumps(INSTANCE).encode(encoding))) == 0
    assert capsys.readouterr().out == "valid: delivers 2\n"


def one(**change):
    return {**INSTANCE, "requests": [REQUEST, {**REQUEST, **change}]}


CHANGE = {"link": 0, "from": 1, "until": 5, "capacity": 0}
TIMED = {**INSTANCE, "version": 3, "delays": None, "changes": None, "waiting": None}


def changed(**change):
    return {**TIMED, "changes": [CHANGE, {**CHANGE, **change}]}


@pytest.mark.parametrize(
    ("timing", "kinds"),
    [
        ({}, []),
        (changed(**{"from": 0, "until": 1, "capacity": 1}), ["link_overload"]),
        ({"capacity": 0, "changes": [{**CHANGE, "capacity": 1}]}, ["link_overload"] * 2),
        ({"delays": [4, 1], "changes": [{**CHANGE, "link": 1}]}, []),
        ({"delays": [2, 1], "changes": [{**CHANGE, "link": 1}]}, ["link_overload"]),
        ({"waiting": "source"}, ["waits_midway"]),
    ],
)
def test_version_3_is_read(timing, kinds, tmp_path, capsys):
    schedule = {**SCHEDULE, "actions": ["SF", None, "FSF"]}
    status = command.main([*files(tmp_path, {**TIMED, **timing}, schedule), "--json"])
    found = [v["kind"] for v in json.loads(capsys.readouterr().out)["violations"]]
    assert (status, found) == (bool(kinds), kinds)


BAD_INSTANCES = [
    ({**TIMED, "version": 2}, "the instance has the unknown key 'delays'"),
    ({**INSTANCE, "version": 2, "capacity": [1, 0]}, 'a capacity of 0 needs "version": 3'),
    ({**TIMED, "delays": 2}, "delays must be a list with one for each link, not 2"),
    ({**TIMED, "delays": [1]}, "delays has 1 entries, for 2 links"),
    ({**TIMED, "delays": [1, 0]}, "the delay of link 1 must be at least 1"),
    ({**TIMED, "delays": [1, 2**60]}, "the delays add up to 1152921504606846977"),
    ({**TIMED, "waiting": ["source"]}, 'waiting must be "anywhere" or "source", not'),
    ({**TIMED, "changes": {}}, '"changes" must be a list'),
    ({**TIMED, "changes": [[0, 1, 5, 0]]}, "change 0 must be an object"),
    ({**TIMED, "changes": [{"link": 0}]}, "change 0 lacks the key 'from'"),
    (changed(note=""), "change 1 has the unknown key 'note'"),
    (changed(link=2), "change 1: link must be at most 1, not 2"),
    (changed(until=1), "change 1: until 1 is not after from 1"),
    (changed(until=2**62 + 1), "change 1: until must be at most"),
    (changed(capacity=-1), "change 1: capacity must be at least 0"),
    (changed(**{"from": 4}), "changes 0 and 1 overlap: both set link 0 -> 1 in step 4"),
    (b'{"nodes":\n 3,,', "not valid JSON: Expecting property name"),
    (b"\xff\xff\xff", "not valid JSON"),
    (b"[" * 200_000, "the JSON is nested too deeply"),
    (b'{"nodes": NaN}', "not valid JSON: NaN is not a number"),
    (b'{"a": 1, "buffer": 1, "buffer": 9}', "the key 'buffer' occurs twice"),
    ([], 'expected a JSON object with "format": "pktref-instance"'),
    (SCHEDULE, 'expected a JSON object with "format": "pktref-instance"'),
    ({**INSTANCE, "version": 4}, "version 4 is newer than 3"),
    ({**INSTANCE, "version": True}, "version must be an integer"),
    ({**INSTANCE, "deadline": 5}, "the instance has the unknown key 'deadline'"),
    ({"format": "pktref-instance", "version": 1}, "the instance lacks the key 'nodes'"),
    ({**INSTANCE, "nodes": 0}, "nodes must be at least 1"),
    ({**INSTANCE, "nodes": 10**6 + 1}, "nodes must be at most"),
    ({**INSTANCE, "buffer": 0}, "buffer must be at least 1"),
    ({**INSTANCE, "buffer": 10**9 + 1}, "buffer must be at most"),
    ({**INSTANCE, "capacity": 0}, "capacity must be at least 1"),
    ({**INSTANCE, "capacity": 10**9 + 1}, "capacity must be at most"),
    ({**INSTANCE, "requests": {}}, '"requests" must be a list'),
    ({**INSTANCE, "requests": [[0, 1, 0]]}, "request 0 must be an object"),
    (one(weight=2), "request 1 has the unknown key 'weight'"),
    (one(id=[]), "request 1: id must be text or an integer"),
    (one(source=1), "request 1: destination 1 is not after source 1"),
    (one(source=-1), "request 1: source must be at least 0"),
    (one(destination=3), "request 1: destination must be at most 2, not 3"),
    (one(release=2**62 + 1), "request 1: release must be at most"),
    (one(release=0.5), "request 1: release must be an integer"),
    (one(release=False), "request 1: release must be an integer"),
]


@pytest.mark.parametrize(("instance", "cause"), BAD_INSTANCES, ids=[c for _, c in BAD_INSTANCES])
def test_a_bad_instance_exits_2_with_the_place_and_the_cause(instance, cause, tmp_path, capsys):
    assert command.main(files(tmp_path, instance)) == 2
    output = capsys.readouterr()
    assert f"instance.json: {cause}" in output.err
    assert not output.out


@pytest.mark.parametrize(
    "change", [{"actions": "FF"}, {"throughput": 2.0}, {"certificate": []}, {"version": 0}]
)
def test_a_malformed_schedule_exits_2(change, tmp_path, capsys):
    assert command.main(files(tmp_path, INSTANCE, {**SCHEDULE, **change})) == 2
    assert f"schedule.json: {next(iter(change))}" in capsys.readouterr().err.replace('"', "")


def test_a_missing_or_oversized_file_exits_2(tmp_path, capsys, monkeypatch):
    assert command.main([str(tmp_path / "absent.json"), "-"]) == 2
    assert "absent.json: cannot be read" in capsys.readouterr().err
    monkeypatch.setattr(reader, "MAX_BYTES", 10)
    assert command.main(files(tmp_path)) == 2
    assert "over the limit of 10 bytes" in capsys.readouterr().err


@pytest.mark.parametrize(("error", "status"), [(MemoryError, 3), (KeyboardInterrupt, 130)])
def test_no_verdict_is_never_status_0_or_1(error, status, tmp_path, monkeypatch):
    def fail(path):
        raise error

    monkeypatch.setattr(command, "read_schedule", fail)
    assert command.main(files(tmp_path)) == status


@pytest.mark.skipif(os.name != "posix", reason="a closed pipe is another error elsewhere")
def test_a_closed_pipe_keeps_the_status(tmp_path, monkeypatch):
    read_end, write_end = os.pipe()
    os.close(read_end)
    with os.fdopen(write_end, "w") as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        assert command.main(files(tmp_path)) == 0


SCALARS = st.none() | st.booleans() | st.integers() | st.floats() | st.text("SF\ud800", max_size=3)
JUNK = st.recursive(SCALARS, lambda inner: st.lists(inner, max_size=3), max_leaves=6)


@given(st.sampled_from([*INSTANCE, *REQUEST, *PROOF, "actions", "throughput"]), JUNK)
def test_any_value_anywhere_gives_a_verdict_or_a_refusal(tmp_path_factory, key, value):
    def spoil(entries):
        return {**entries, key: value} if key in entries else entries

    instance = spoil({**INSTANCE, "requests": [spoil(REQUEST)] * 3})
    schedule = spoil({**SCHEDULE, "throughput": 2, "certificate": spoil(PROOF)})
    assert command.main(files(tmp_path_factory.getbasetemp(), instance, schedule)) in (0, 1, 2)


@pytest.mark.parametrize(
    ("releases", "cause"),
    [
        (np.array([-1]), "release must be at least 0"),
        (np.array([2**62 + 1]), "release must be at most"),
        (np.array([0.0]), "release must be an integer"),
        (np.array([[0]]), "release must be an integer"),
        (np.int32([0, 0]), "differ in length"),
    ],
)
def test_arrays_are_not_taken_on_trust(releases, cause):
    with pytest.raises(BadInputError, match=cause):
        Problem(Network(2, 1, 1), [0], [1], releases)
