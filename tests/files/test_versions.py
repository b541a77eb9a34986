"""Each version of each format stays readable, and the schemas describe what is really written."""

import json
import re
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


LINE = {"delays": [4, 1], "changes": [(0, 10, 20, 0)], "waiting": "source"}
TIMED = pktref.Instance(
    3, 2, 1, [(0, 2, 9), (1, 2, 12)], deadlines=[30, None], names=NEWER.names, **LINE
)


def test_version_3_reads_is_what_is_written_and_fits_the_schema(tmp_path):
    assert read_instance(FIXTURES / "instance-v3.json") == TIMED
    write_instance(TIMED, tmp_path / "line")
    assert (tmp_path / "line").read_text() == (FIXTURES / "instance-v3.json").read_text()
    validator("instance").validate(json.loads((tmp_path / "line").read_text()))


def test_version_3_tables_read():
    assert (
        read_instance(
            FIXTURES / "instance-v3.csv",
            stops=FIXTURES / "stops-v3.csv",
            changes=FIXTURES / "changes-v3.csv",
            columns={"deadline": "due"},
            step="1min",
            buffer=2,
            capacity=1,
            wait_at="source",
        )
        == TIMED
    )


@pytest.mark.parametrize("line", [{key: LINE[key]} for key in LINE] + [{"capacity": [1, 0]}])
def test_each_novelty_needs_version_3_and_a_table_says_that_it_lacks_it(
    line, tmp_path, caplog, refusal
):
    instance = replace(INSTANCE, **line)
    write_instance(instance, tmp_path / "line.json")
    assert read_instance(tmp_path / "line.json") == instance
    older = (tmp_path / "line.json").read_text().replace('"version": 3', '"version": 2')
    assert 'write "version": 3' in refusal(older, "older.json")
    assert not validator("instance").is_valid(json.loads(older))
    write_instance(instance, tmp_path / "line.csv")
    assert re.search(f"leaves out what JSON would keep: .*{next(iter(line))}", caplog.text)


def test_null_is_the_default_and_is_written_in_the_lowest_version(read, tmp_path):
    plain = (FIXTURES / "instance-v1.json").read_text()
    nulls = plain.replace(
        '"version": 1', '"version": 3, "delays": null, "changes": null, "waiting": null'
    )
    validator("instance").validate(json.loads(nulls))
    write_instance(read(nulls, "line.json"), tmp_path / "again")
    assert (tmp_path / "again").read_text() == plain


@pytest.mark.parametrize(
    ("old", "new", "cause", "fits_the_schema"),
    [
        ("[4, 1]", "[4]", "delays has 1 entries, but needs one for each link: 2", True),
        ("[4, 1]", "[4, 0]", "the delay of link 1 must be at least 1", False),
        ("[4, 1]", "4", '"delays" must be a list', False),
        ('"source",\n', '"home",\n', 'waiting must be "anywhere" or "source"', False),
        ('"until": 20', '"until": 10', "change 0: until 10 is not after from 10", True),
        ('"until": 20', '"to": 20', "change 0: unknown key 'to'", False),
        ('"link": 0', '"link": 2', "change 0: link 2 is out of range", True),
        ('"link": 0', '"link": true', "change 0: link must be a whole number", False),
        ('"changes": [', '"changes": [[1, 0, 5, 1],', "change 0: expected an object", False),
        (
            '"changes": [',
            '"changes": [{"link": 0, "from": 19, "until": 25, "capacity": 2},',
            "changes 1 (from 10 until 20) and 0 (from 19 until 25) of link 0 overlap",
            True,
        ),
    ],
)
def test_a_wrong_version_3_file_is_refused(refusal, old, new, cause, fits_the_schema):
    text = (FIXTURES / "instance-v3.json").read_text().replace(old, new)
    assert refusal(text, "line.json").startswith("line.json")
    assert cause in refusal(text, "line.json")
    assert validator("instance").is_valid(json.loads(text)) == fits_the_schema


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
    assert keys["changes"]["maxItems"] == limits.MAX_CHANGES
    assert keys["delays"]["items"]["maximum"] == limits.MAX_DELAY
    assert keys["requests"]["maxItems"] == limits.MAX_REQUESTS
    assert keys["requests"]["items"]["properties"]["release"]["maximum"] == limits.MAX_RELEASE


def test_the_small_example_is_one_instance_on_which_greed_loses():
    instance = read_instance(EXAMPLES / "small.json")
    assert read_instance(EXAMPLES / "small.csv", buffer=2, capacity=1) == instance
    assert pktref.solve(instance, method="ntg").throughput < pktref.solve(instance).throughput
