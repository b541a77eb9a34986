import gzip
import json

import pytest

from pktref import Instance

TEXT = """{"format": "pktref-instance", "version": 1, "nodes": 3, "buffer": 1, "capacity": 2,
"requests": [{"source": 0, "destination": 1, "release": 4, "id": "Zürich"},
{"source": 1, "destination": 2, "release": 5}]}"""
INSTANCE = Instance(3, 1, 2, [(0, 1, 4), (1, 2, 5)], ids=["Zürich", None])


@pytest.mark.parametrize(
    "content",
    [
        *(TEXT.encode(name) for name in ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"]),
        gzip.compress(TEXT.encode(), mtime=0),
        TEXT.replace("4", "4.0").replace("5", "0.5e1"),
        json.dumps(json.loads(TEXT), indent="\t", sort_keys=True).replace("\n", "\r\n"),
    ],
    ids=lambda content: repr(content[:6]),
)
def test_forms_of_an_instance(read, content):
    assert read(content, "i.json") == INSTANCE


def test_options_override_the_file(read):
    instance = read(TEXT, "i.json", nodes=9, buffer=4, capacity=5)
    assert (instance.nodes, instance.buffer, instance.capacity) == (9, 4, 5)


def test_brackets_and_quotes_in_an_id_are_not_nesting(read):
    label = '\\"' + "[{" * 99 + "\\"
    assert read(TEXT.replace('"Zürich"', json.dumps(label)), "i.json").ids[0] == label


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"nodes"', '"horizon": 9, "nodes"', "i.json: unknown key 'horizon'"),
        ('"release": 5', '"release": 5, "deadline": 9', "request 1: unknown key 'deadline'"),
        ('"nodes": 3', '"nodes": 3, "nodes": 4', "the key 'nodes' appears twice"),
        ('"release": 5', '"release": 5, "release": 6', "'release' appears twice in one object"),
        (', "release": 5', "", 'request 1: the key "release" is missing'),
        ('"buffer": 1, ', "", 'the key "buffer" is missing'),
        ('"version": 1', '"version": 4, "weights": []', "version 4 is newer than this pktref"),
        ('"version": 1', '"version": true', '"version" must be a number from 1 to 3, not true'),
        ("pktref-instance", "pktref-schedule", "The instance comes first"),
        (
            '"buffer": 1',
            '"buffer": 0',
            "i.json: buffer (B), in version 1, must be at least 1, not 0",
        ),
        ('"nodes": 3', '"nodes": 2', "request 1: destination 2 is out of range"),
        ('"nodes": 3', '"nodes": 1000001', "nodes must be at most 1,000,000"),
        ('"source": 1', '"source": 2', "request 1: destination 2 is not after source 2"),
        ("5", "true", "request 1: release must be a whole number, not true"),
        ("5", '"5"', 'release must be a whole number, not "5"'),
        ("5", "NaN", "release must be a whole number, not NaN"),
        ("5", "5.0000000000000000001", "release must be a whole number"),
        ("5", "-5", "release must be at least 0"),
        ("5", "9" * 30, "release must be at most"),
        ("5", "9" * 5000, "too many digits"),
        ("5", "1e" + "9" * 30, "too many digits"),
        ('"Zürich"', "[1]", "request 0: id must be text or a whole number, not a list"),
        ("5", "[" * 100_000, "nested over the limit of 64 levels"),
        ("}]}", "},]}", "broken JSON: JSON allows no comma before a closing bracket"),
        ("}]}", "}", "line 3, column 46: broken JSON: the file ends too soon"),
    ],
    ids=lambda value: value[:30],
)
def test_refusal_names_the_place_and_the_cause(refusal, old, new, message):
    assert message in refusal(TEXT.replace(old, new), "i.json")


def test_table_options_are_not_ignored(refusal):
    assert "for tables only" in refusal(TEXT, "i.json", step=60)
