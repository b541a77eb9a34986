"""Exact properties, on seeded examples: they raise no false alarm."""

import gzip
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pktref import InputError, Instance, StoredSchedule
from pktref.check import check_schedule
from pktref.files import read_instance, read_schedule, write_instance, write_schedule

FIXTURES = Path(__file__).parents[1] / "fixtures"
SAMPLES = [path.read_bytes() for path in sorted(FIXTURES.glob("*-v1.*"))] + [
    b"from;to;time;count\r\n0;1;01/02/2024 6:00 PM;2\r\n3;1;2024-02-03T06:00:00,5+01:00;1,0\r\n"
]
PIECES = st.binary(max_size=3) | st.sampled_from(
    [
        *(letter.encode() for letter in "\"',;\t| \n\r.-:#[]{}\\09e\u2028\u0663\u00b2\ufeff"),
        *(b"null", b"1e999", b"1e99999999999999999999", b"9" * 25, b"\\ud800", b"-Infinity"),
    ]
)
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "step": st.sampled_from(["1ns", "1min"]),
        "direction": st.sampled_from(["up", "down"]),
        "skip_invalid": st.just(True),
        "nodes": st.just(3),
        "date_order": st.just("mdy"),
        "encoding": st.sampled_from(["cp1252", "utf-16", "hex", "idna", "unicode_escape"]),
        "columns": st.just({"source": "2", "destination": "3", "release": "4"}),
    },
)


@st.composite
def damaged(draw):
    data = draw(st.sampled_from(SAMPLES))
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(data)))
        data = data[:start] + draw(PIECES) + data[start + draw(st.integers(0, 3)) :]
    return data


CONTENTS = st.one_of(
    st.binary(),
    st.lists(PIECES).map(b"".join),
    st.lists(PIECES).map(lambda pieces: b"a,b,t\n0,1," + b"".join(pieces)),
    damaged(),
    damaged().map(lambda data: gzip.compress(data, mtime=0)),
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("properties")


@pytest.mark.filterwarnings("ignore:.*invalid escape sequence")
@settings(max_examples=500)
@given(CONTENTS, OPTIONS)
def test_any_bytes_give_an_instance_or_our_error(folder, content, options):
    (folder / "any").write_bytes(content)
    with suppress(InputError):
        assert isinstance(read_instance(folder / "any", buffer=1, capacity=1, **options), Instance)


@settings(max_examples=300)
@given(CONTENTS)
def test_any_bytes_give_a_schedule_to_judge_or_our_error(folder, content):
    instance = read_instance(FIXTURES / "instance-v1.json")
    (folder / "any").write_bytes(content)
    with suppress(InputError):
        stored = read_schedule(folder / "any", instance=instance)
        assert isinstance(stored, StoredSchedule)
        assert check_schedule(instance, stored).throughput <= len(stored.actions)


LETTERS = st.sampled_from("=+-@'\",;\t\r\n #1") | st.characters(codec="utf-8", min_codepoint=1)
LABELS = st.none() | st.text(LETTERS, max_size=6).map(str.strip).filter(bool)
REQUESTS = st.tuples(st.integers(0, 3), st.integers(4, 8), st.integers(0, 2**62))


@given(
    st.lists(st.tuples(REQUESTS, LABELS, st.sampled_from([None, "F", "SSFF"])), max_size=5),
    st.sampled_from(["json", "json.gz", "csv", "CSV.gz", "tsv"]),
)
def test_what_is_written_reads_back(folder, rows, ending):
    requests, ids, actions = ([row[i] for row in rows] for i in range(3))
    instance = Instance(9, 2, 3, requests, ids)
    path = folder / f"file.{ending}"
    write_instance(instance, path)
    assert read_instance(path, nodes=9, buffer=2, capacity=3) == instance
    write_schedule(actions, path, instance=instance)
    assert read_schedule(path, instance=instance).actions == actions
