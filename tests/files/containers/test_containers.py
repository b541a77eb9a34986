"""The same table gives the same instance, whatever holds it."""

import bz2
import gzip
import io
import json
import lzma
import sys
import zipfile
from datetime import datetime

import pytest

import pktref
from pktref.files import limits, read_instance

openpyxl, pandas, polars = map(pytest.importorskip, ["openpyxl", "pandas", "polars"])
pytest.importorskip("pyarrow")
pytest.importorskip("python_calamine")

HEADER = [" From ", "TO", "Release Time", "Count"]
ROWS = [
    ["Quay", "Mill", datetime(2030, 1, 7, 8, 0), 2],
    ["Mill", "Depot", datetime(2030, 1, 7, 9), 1],
]
OPTIONS = {"stops": ["Quay", "Mill", "Depot"], "step": "1min"}
EXPECTED = pktref.Instance(3, 1, 1, [(0, 1, 480), (0, 1, 480), (1, 2, 540)], names=OPTIONS["stops"])


def frame(rows):
    return pandas.DataFrame(rows, columns=HEADER)


def text(rows):
    return frame(rows).to_csv(index=False).encode()


def records(rows):
    return [dict(zip(HEADER, row, strict=True)) for row in rows]


def zipped(**members):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name.replace("_", "."), content)
    return data.getvalue()


def workbook(**sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Notes on this export"])
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in (["Trips, January"], [], HEADER, *rows):
            sheet.append(row)
    book.save(data)
    return data.getvalue()


CONTAINERS = {
    "csv": text,
    "gzip": lambda rows: gzip.compress(text(rows)),
    "bzip2": lambda rows: bz2.compress(text(rows)),
    "xz": lambda rows: lzma.compress(text(rows)),
    "zip": lambda rows: zipped(README_txt="About the data", trips_csv=text(rows)),
    "parquet": lambda rows: frame(rows).to_parquet(),
    "workbook": lambda rows: workbook(Trips=rows),
    "records": lambda rows: json.dumps(records(rows), default=str).encode(),
    "wrapped": lambda rows: json.dumps({"data": records(rows)}, default=str).encode(),
    "lines": lambda rows: "\n".join(json.dumps(r, default=str) for r in records(rows)).encode(),
}
each_container = pytest.mark.parametrize("pack", CONTAINERS.values(), ids=CONTAINERS)


@each_container
def test_the_instance_is_the_same(read, pack):
    assert read(pack(ROWS), **OPTIONS) == EXPECTED


@each_container
def test_so_are_the_checks(read, refusal, pack, caplog):
    content = pack([*ROWS, ["Quay", "Mill", datetime(2030, 1, 7, 9), -1]])
    assert "count '-1' is negative" in refusal(content, **OPTIONS)
    assert read(content, skip_invalid=True, **OPTIONS) == EXPECTED
    assert "skipped 1 invalid row" in caplog.text


@each_container
def test_so_is_the_size_limit(refusal, pack, monkeypatch):
    rows = [["Quay", "Mill", datetime(2030, 1, 7, i // 60, i % 60), i] for i in range(1400)]
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 10_000)
    assert "over the size limit" in refusal(pack(rows), **OPTIONS)


@pytest.mark.parametrize("kind", ["gzip", "bzip2", "xz", "zip", "parquet", "workbook"])
def test_a_file_cut_short_is_refused(refusal, kind):
    assert "damaged" in refusal(CONTAINERS[kind](ROWS)[:-12], **OPTIONS)


@pytest.mark.parametrize(
    "content",
    [zipped(north_csv=text(ROWS[:1]), south_csv=text(ROWS)), workbook(north=ROWS[:1], south=ROWS)],
    ids=["zip", "workbook"],
)
def test_several_tables_are_listed_and_one_is_picked(read, refusal, content):
    message = refusal(content, **OPTIONS)
    assert all(part in message for part in ("--table", "north", "south"))
    assert read(content, table="south", **OPTIONS) == EXPECTED


@pytest.mark.parametrize("make", [frame, lambda rows: polars.DataFrame(records(rows))])
def test_frames_go_in_and_come_out(make):
    line = read_instance(make(ROWS), buffer=1, capacity=1, **OPTIONS)
    assert line == EXPECTED
    table = type(make(ROWS))(pktref.solve(line, "fifo").columns(line))
    assert list(table["to"]) == ["Mill", "Mill", "Depot"]
    assert list(table["arrival time"]) == ["08:01", "08:02", "09:01"]


@pytest.mark.parametrize(
    ("content", "library"),
    [(CONTAINERS["parquet"](ROWS), "pyarrow"), (b"\xd0\xcf\x11\xe0", "xlrd")],
    ids=["parquet", "xls"],
)
def test_a_missing_extra_is_named(refusal, monkeypatch, content, library):
    monkeypatch.setitem(sys.modules, library, None)
    assert "pip install '.[tables]'" in refusal(content, **OPTIONS)
