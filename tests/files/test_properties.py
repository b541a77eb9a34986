"""Exact properties, on seeded examples: they raise no false alarm."""

import csv
import gzip
import io
import json
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import checkers.__main__
import pktref.cli
from pktref import InputError, Instance, StoredSchedule, solve
from pktref.check import check_schedule
from pktref.files import read_instance, read_schedule, write_instance, write_schedule
from pktref.strategies import instances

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
        "direction": st.sampled_from(["up", "down", "both"]),
        "stops": st.sampled_from(["-1..3", ["0", "1", "x"]]),
        "spread": st.sampled_from(["1h", 3]),
        "from_": st.sampled_from(["2024-02-01", 1]),
        "max_wait": st.just(2),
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


@pytest.mark.slow
@given(
    st.lists(st.text(LETTERS | st.just("\0"), max_size=4), max_size=4),
    st.sampled_from(["csv", "tsv"]),
)
def test_a_schedule_reads_back_whatever_the_ids_look_like(folder, ids, ending):
    instance = Instance(2, 1, 1, [(0, 1, 0)] * len(ids), ids)
    actions = [None if index % 2 == 0 else "S" * 70_000 * index + "F" for index in range(len(ids))]
    write_schedule(actions, folder / f"file.{ending}", instance=instance)
    assert read_schedule(folder / f"file.{ending}", instance=instance).actions == actions


@pytest.mark.parametrize("rejected", ['""', "", "NA"])
def test_a_rejected_row_is_not_taken_for_an_empty_one(folder, rejected):
    instance = Instance(2, 1, 1, [(0, 1, 0)] * 4)
    (folder / "actions.csv").write_text(f"actions\n{rejected}\nF\nSF\n{rejected}\n")
    stored = read_schedule(folder / "actions.csv", instance=instance)
    assert stored.actions == [None, "F", "SF", None]


@settings(max_examples=50)
@given(instances(max_slack=3, max_weight=9, uneven=True))
def test_version_2_reads_back(folder, instance):
    write_instance(instance, folder / "line.json")
    assert read_instance(folder / "line.json") == instance
    write_schedule(result := solve(instance), folder / "schedule.json", instance=instance)
    report = check_schedule(instance, read_schedule(folder / "schedule.json"))
    assert (report.ok, report.value, report.bound) == (True, result.value, result.bound)


ALPHABETS = {
    "cp1252": (0xC0, 0xFF),
    "cp1253": (0x3B1, 0x3C9),
    "cp1251": (0x410, 0x44F),
    "koi8_r": (0x410, 0x44F),
    "cp1255": (0x5D0, 0x5EA),
    "cp874": (0xE01, 0xE2E),
    "cp932": (0x30A1, 0x30F6),
    "euc_jp": (0x30A1, 0x30F6),
    "iso2022_jp": (0x30A1, 0x30F6),
    "gb18030": (0x4E00, 0x9FA5),
    "cp949": (0xAC00, 0xD7A3),
    "utf-8": (0xA1, 0x9FA5),
    "utf-16": (0xA1, 0x9FA5),
    "utf-32-be": (0xA1, 0x9FA5),
}


@pytest.mark.slow
@settings(max_examples=600)
@given(st.sampled_from(list(ALPHABETS)), st.sampled_from(",;\t|"), st.data())
def test_any_encoding_and_separator_reads_the_same_or_is_refused_by_cause(
    folder, encoding, separator, data
):
    names = st.text(st.integers(*ALPHABETS[encoding]).map(chr), min_size=1, max_size=5)
    rows = data.draw(st.lists(st.tuples(names, REQUESTS), min_size=1, max_size=3))
    writer = csv.writer(text := io.StringIO(), delimiter=separator)
    writer.writerow(["stop", "source", "destination", "release", "bytes"])
    writer.writerows([name, *request, 768] for name, request in rows)
    (folder / "any").write_bytes(text.getvalue().encode(encoding))
    expected, network = [request for _, request in rows], {"buffer": 1, "capacity": 1}
    try:
        found = [*read_instance(folder / "any", **network).requests]
    except InputError as error:
        found = "--encoding" in str(error) and expected
    assert found == expected
    assert [*read_instance(folder / "any", encoding=encoding, **network).requests] == expected


def places(value):
    for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
        yield value, key
        if isinstance(inner, dict | list):
            yield from places(inner)


@pytest.mark.slow
@pytest.mark.parametrize("version", [1, 2])
def test_the_two_checking_commands_never_give_opposite_verdicts(folder, version):
    names = "instance", "schedule"
    files = [json.loads((FIXTURES / f"{name}-v{version}.json").read_text()) for name in names]
    paths, seen = [str(folder / f"{name}.json") for name in names], set()
    for holder, key in [*places(files)][1:]:
        old = holder[key]
        twins = [float(old), old + 0.5, str(old), old - 1] if type(old) is int else []
        for holder[key] in [*twins, None, True, "", [], old]:
            for path, content in zip(paths, files, strict=True):
                Path(path).write_text(json.dumps(content))
            seen.add(
                verdicts := (pktref.cli.main(["check", *paths]), checkers.__main__.main(paths))
            )
            assert sorted(verdicts) != [0, 1], files
    assert seen >= {(0, 0), (1, 1), (2, 2)}
