"""Each version of each format stays readable, and the schemas describe what is really written."""

import json
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

import pktref
from pktref.check import assert_valid
from pktref.files import read_instance, read_schedule, write_instance, write_schedule
from pktref.model import limits

FIXTURES = Path(__file__).parents[1] / "fixtures"
EXAMPLES = Path(__file__).parents[2] / "examples"
INSTANCE = pktref.Instance(3, 1, 1, [(0, 1, 7), (0, 1, 7), (0, 2, 7)], ids=["first", 20, None])
PROOF = pktref.Certificate(2, 1, [[0, 7, 1]], [[0, 7, 1]])
RESULT = pktref.Result(
    pktref.Schedule(["F", "SF", None]), "priced", 0, pktref.StopReason.OPTIMAL, 0.1, PROOF
)

NEWER = pktref.Instance(
    3,
    [1, 0, 0],
    [1, 2],
    [(0, 2, 0), (0, 1, 0), (0, 1, 0)],
    deadlines=[3, None, None],
    weights=[5, 1, 1],
    names=["Quay", "Mill", "Depot"],
)
NEWER_RESULT = replace(
    RESULT,
    schedule=pktref.Schedule(["FF", "SF", None]),
    certificate=pktref.Certificate(6, 1, [[0, 0, 1]], [[0, 0, 1]]),
    weights=NEWER.weights,
)


def validator(name):
    schema = json.loads((files("pktref.files") / "schemas" / f"{name}.schema.json").read_text())
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(schema)


def test_version_1_instances_read():
    assert read_instance(FIXTURES / "instance-v1.json") == INSTANCE
    table = read_instance(FIXTURES / "instance-v1.csv", buffer=1, capacity=1)
    assert (table.nodes, table.requests, table.ids) == (3, INSTANCE.requests, ("first", "20", None))


@pytest.mark.parametrize(("ending", "bound"), [("json", 2), ("csv", None)])
def test_version_1_schedules_read(ending, bound):
    stored = read_schedule(FIXTURES / f"schedule-v1.{ending}", instance=INSTANCE)
    assert stored.actions == ["F", "SF", None]
    assert assert_valid(INSTANCE, stored).bound == bound


@pytest.mark.parametrize("ending", ["json", "csv"])
def test_version_1_is_what_is_written(tmp_path, ending):
    write_instance(INSTANCE, tmp_path / f"instance-v1.{ending}")
    write_schedule(RESULT, tmp_path / f"schedule-v1.{ending}", instance=INSTANCE)
    for path in tmp_path.iterdir():
        assert path.read_text() == (FIXTURES / path.name).read_text()


def test_version_2_tables_read():
    log = read_instance(
        FIXTURES / "instance-v2.csv",
        stops=FIXTURES / "stops-v2.csv",
        columns={"deadline": "due", "weight": "fare"},
        step="1min",
        direction="both",
    )
    assert (log.requests[0].deadline, log.weights.tolist()) == (483, [5, 1, 1, 2])
    assert (log.buffers.tolist(), log.capacities[:2].tolist()) == ([1, 0, 0, 0, 0, 1], [1, 2])
    stored = read_schedule(FIXTURES / "schedule-v2.csv", instance=log)
    assert (stored.actions, assert_valid(log, stored).value) == (["FF", "SF", None, "F"], 8)


def test_version_2_reads_is_what_is_written_and_fits_the_schemas(tmp_path):
    assert read_instance(FIXTURES / "instance-v2.json") == NEWER
    report = assert_valid(NEWER, read_schedule(FIXTURES / "schedule-v2.json"))
    assert (report.throughput, report.value, report.bound) == (2, 6, 6)
    write_instance(NEWER, tmp_path / "instance")
    write_schedule(NEWER_RESULT, tmp_path / "schedule", instance=NEWER)
    for path in tmp_path.iterdir():
        assert path.read_text() == (FIXTURES / f"{path.name}-v2.json").read_text()
        validator(path.name).validate(json.loads(path.read_text()))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"version": 2', '"version": 1', "unknown key 'names'"),
        ("[1, 0, 0]", "[1, 0]", "buffer (B) has 2 entries, but needs one for each node: 3"),
        ("[1, 2]", "[1, 0]", "capacity (c) of link 1"),
        ('"weight": 5', '"weight": 0', "request 0: weight"),
        ('"weight": 5', '"weight": 2.5', "ultiply"),
    ],
)
def test_a_wrong_version_2_file_is_refused(refusal, old, new, cause):
    text = (FIXTURES / "instance-v2.json").read_text().replace(old, new)
    assert cause in refusal(text, "line.json")
    assert validator("instance").is_valid(json.loads(text)) == ("one for each" in cause)


@pytest.mark.parametrize("method", ["priced", "paper", "ntg"])
def test_real_output_fits_the_schemas(tmp_path, method):
    instance = read_instance(EXAMPLES / "small.json")
    write_instance(instance, tmp_path / "instance")
    write_schedule(pktref.solve(instance, method=method), tmp_path / "schedule")
    for name in ("instance", "schedule"):
        validator(name).validate(json.loads((tmp_path / name).read_text()))


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("instance", '"nodes"', '"horizon": 5, "nodes"'),
        ("instance", '"id": 20', '"deadline": 20'),
        ("instance", '"buffer": 1', '"buffer": 0'),
        ("schedule", '"version": 1', '"version": 3'),
        ("schedule", '"SF"', '"SX"'),
        ("schedule", "[0,7,1]", "[0,7]"),
    ],
)
def test_the_schemas_refuse_a_wrong_file(name, old, new):
    text = (FIXTURES / f"{name}-v1.json").read_text()
    assert validator(name).is_valid(json.loads(text))
    assert not validator(name).is_valid(json.loads(text.replace(old, new)))


def test_the_schema_states_the_limits_in_force():
    keys = validator("instance").schema["properties"]
    assert keys["nodes"]["maximum"] == limits.MAX_NODES
    assert keys["buffer"]["maximum"] == keys["capacity"]["maximum"] == limits.MAX_CAPACITY
    assert keys["requests"]["maxItems"] == limits.MAX_REQUESTS
    assert keys["requests"]["items"]["properties"]["release"]["maximum"] == limits.MAX_RELEASE


def test_the_small_example_is_one_instance_on_which_greed_loses():
    instance = read_instance(EXAMPLES / "small.json")
    assert read_instance(EXAMPLES / "small.csv", buffer=2, capacity=1) == instance
    assert pktref.solve(instance, method="ntg").throughput < pktref.solve(instance).throughput
