"""For any table, every container gives the instance that CSV gives, or the same refusal.

The files are written by the tools that people use, or in the forms that Excel and LibreOffice
write. Hypothesis is derandomized, and the property
exact: there are no false alarms.
"""

import csv
import re
import uuid
import zipfile
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from functools import partial
from xml.sax.saxutils import escape
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pktref import InputError
from pktref.files import read_instance

NAMES = "pandas polars duckdb openpyxl xlsxwriter xlwt odf pyarrow xlrd"
pandas, polars, duckdb, openpyxl, xlsxwriter, xlwt, *_ = map(pytest.importorskip, NAMES.split())

MILLISECONDS = st.sampled_from([0, 350, 59_999, 60_000, 3_599_950, 7_200_000]) | st.integers(
    0, 10**8
)
SPRING, EPOCH = datetime(2024, 3, 30, 22), datetime(1899, 12, 30)
STRICT, ODF = "http://purl.oclc.org/ooxml", "urn:oasis:names:tc:opendocument:xmlns"
TIMES = {
    "steps": (st.integers(0, 99), [None]),
    "seconds": (st.integers(0, 99).map(lambda k: k * 0.7), [0.7, "1s", "100ms"]),
    "date": (st.dates(date(2024, 2, 27), date(2024, 3, 2)), ["1h"]),
    "naive": (MILLISECONDS.map(lambda n: SPRING + timedelta(milliseconds=n)), ["1min", "100ms"]),
    "time": (MILLISECONDS.map(lambda n: (SPRING + timedelta(milliseconds=n)).time()), ["1min"]),
    "duration": (MILLISECONDS.map(lambda n: timedelta(milliseconds=n)), ["1min", "1ms"]),
    "zoned": (
        MILLISECONDS.map(
            lambda n: (SPRING.replace(tzinfo=UTC) + timedelta(milliseconds=n)).astimezone(
                ZoneInfo("Europe/Berlin")
            )
        ),
        ["1min", "1h"],
    ),
}
UNUSED = [
    True,
    "note",
    1.5,
    Decimal("2.50"),
    date(2024, 1, 1),
    time(6),
    timedelta(3),
    b"x",
    [1, 2],
    {"a": 1},
    uuid.UUID(int=5),
    SPRING.replace(tzinfo=UTC),
]
ERRORS = ["#N/A", "#REF!", "#DIV/0!", "#VALUE!"]


@st.composite
def tables(draw):
    kind, count = draw(st.sampled_from(list(TIMES))), draw(st.integers(1, 5))
    times, steps = TIMES[kind]

    def field(values):
        return draw(st.lists(values, min_size=count, max_size=count))

    fields = {
        "source": field(st.integers(0, 1)),
        "destination": field(st.sampled_from([2, 2, 2, 3, 3, 3, 1, None])),
        "release": field(times),
        "due": field(st.none() | times),
        "fare": field(st.sampled_from([1.0, 7.0, 19.99 * 100, 0.07 * 100, 5.0, 2.5])),
        "id": field(st.sampled_from(["a", "007", "Zürich", "x, y", "1.50", None])),
        "extra": [draw(st.sampled_from(UNUSED))] * count,
    }
    if has_error := draw(st.integers(0, 3)) == 0:
        fields[draw(st.sampled_from(["source", "release", "due", "fare"]))][-1] = draw(
            st.sampled_from(ERRORS)
        )
    options = {"step": draw(st.sampled_from(steps)), "skip_invalid": draw(st.booleans())}
    return kind, has_error, fields, options


def rows_of(fields):
    return [list(fields), *map(list, zip(*fields.values(), strict=True))]


def in_a_sheet(fields):
    plain = (
        isinstance(fields["extra"][0], bool | str | float | time)
        or type(fields["extra"][0]) is date
    )
    return rows_of(fields if plain else fields | {"extra": [*map(str, fields["extra"])]})


def by_openpyxl(fields, path):
    book = openpyxl.Workbook()
    for row in in_a_sheet(fields):
        book.active.append(row)
    book.save(path)


def by_xlsxwriter(fields, path):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        formats = {timedelta: "[h]:mm", time: "hh:mm", datetime: "d mmm hh:mm", date: "yy-mm-dd"}
        for i, row in enumerate(in_a_sheet(fields)):
            for j, cell in enumerate(row):
                sheet.write(
                    i, j, cell, book.add_format({"num_format": formats.get(type(cell), "General")})
                )


def by_xlwt(fields, path):
    book = xlwt.Workbook()
    sheet, dated = book.add_sheet("Trips"), xlwt.easyxf(num_format_str="yyyy-mm-dd")
    for i, row in enumerate(in_a_sheet(fields)):
        for j, cell in enumerate(row):
            if cell in ERRORS:
                sheet.row(i).set_cell_error(j, cell.replace("N/A", "N/A!"))
            elif isinstance(cell, date | time):
                sheet.write(i, j, cell, dated)
            elif cell is not None:
                sheet.write(i, j, cell)
    book.save(path)


def as_pandas(fields):
    return pandas.DataFrame(fields)


def as_polars(fields):
    return polars.DataFrame(without_uuids(fields))


def without_uuids(fields):
    """polars cannot write them, nor can the oldest pyarrow."""
    return fields | {"extra": [str(x) if isinstance(x, uuid.UUID) else x for x in fields["extra"]]}


def by_duckdb(fields, path):
    query = "select *, uuid() as card from trips"
    with duckdb.connect() as database:
        database.register("trips", as_polars(fields).to_arrow())
        database.sql(f"copy ({query}) to '{path}' (format parquet, parquet_version v2)")


def by_odf(fields, path):
    header, *rows = in_a_sheet(fields)
    pandas.DataFrame(rows, columns=header).to_excel(path, engine="odf", index=False)


def serial(cell):
    """Return a time as a sheet keeps it: a float of days since the end of 1899."""
    if isinstance(cell, timedelta):
        return cell / timedelta(1)
    if isinstance(cell, time):
        return serial(datetime.combine(EPOCH, cell))
    return (datetime.fromisoformat(cell.isoformat()) - EPOCH) / timedelta(1)


def clock_parts(days, digits):
    """Return the hours, minutes and seconds in a float of days, with all of its rounding error."""
    minutes, seconds = divmod(round(Decimal(days) * 86_400, digits), 60)
    return int(minutes // 60), int(minutes % 60), f"{seconds:0{digits + 3}.{digits}f}"


def as_duration(days, digits):
    return "PT{}H{}M{}S".format(*clock_parts(days, digits))


def as_instant(days, digits):
    hours, minutes, seconds = clock_parts(days, digits)
    return f"{EPOCH + timedelta(hours=hours, minutes=minutes):%Y-%m-%dT%H:%M}:{seconds}"


def write_parts(path, parts):
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)


def by_strict_excel(fields, path):
    """Write the Strict form of xlsx, in which a time is a text with the digits of its float."""

    def cell_xml(cell):
        if cell is None:
            return "<c/>"
        if isinstance(cell, date | time | timedelta):
            text = (as_duration if isinstance(cell, timedelta) else as_instant)(serial(cell), 16)
            return f'<c t="d"><v>{text.removeprefix("1899-12-30T")}</v></c>'
        if cell in ERRORS or type(cell) in (int, float):
            return f'<c t="{"e" if cell in ERRORS else "n"}"><v>{cell}</v></c>'
        return f'<c t="inlineStr"><is><t>{escape(str(cell))}</t></is></c>'

    def links(kind, target):
        link = f'<Relationship Id="r" Type="{STRICT}/officeDocument/{kind}" Target="{target}"/>'
        return f"<Relationships>{link}</Relationships>"

    rows = "".join(f"<row>{''.join(map(cell_xml, row))}</row>" for row in in_a_sheet(fields))
    spaces = f'xmlns="{STRICT}/spreadsheetml/main" xmlns:r="{STRICT}/officeDocument/relationships"'
    parts = {
        "_rels/.rels": links("relationships/officeDocument", "xl/book.xml"),
        "xl/_rels/book.xml.rels": links("relationships/worksheet", "sheet.xml"),
        "xl/book.xml": f'<workbook {spaces}><sheets><sheet name="S" r:id="r"/></sheets></workbook>',
        "xl/sheet.xml": f"<worksheet {spaces}><sheetData>{rows}</sheetData></worksheet>",
    }
    write_parts(path, parts)


def as_libreoffice(kind, fields, path):
    """Write ods as LibreOffice does, which names every time after its format: a date or a time.

    It cuts a date's seconds to hundredths, which no reader can undo, so those keep six digits here.
    """

    def cell_xml(cell):
        own = 'office:value-type="string"'
        if isinstance(cell, date | time | timedelta):
            text = as_duration(serial(cell), 9) if kind == "time" else as_instant(serial(cell), 6)
            own = f'office:value-type="{kind}" office:{kind}-value="{text}"'
        elif cell in ERRORS or type(cell) in (int, float):
            own = f'office:value-type="float" office:value="{0 if cell in ERRORS else cell}"'
        shown = f"<text:p>{escape(str(cell))}</text:p>"
        return "<table:table-cell" + (
            "/>" if cell is None else f" {own}>{shown}</table:table-cell>"
        )

    rows = (
        f"<table:table-row>{''.join(map(cell_xml, r))}</table:table-row>"
        for r in in_a_sheet(fields)
    )
    spaces = " ".join(f'xmlns:{x}="{ODF}:{x}:1.0"' for x in ("office", "table", "text"))
    table = f'<table:table table:name="S">{"".join(rows)}</table:table>'
    write_parts(path, {"content.xml": f"<office:body {spaces}>{table}</office:body>"})


# How it is written, the kinds of time that this cannot hold, and whether a field may mix types.
WRITERS = {
    "pandas": (lambda fields, _: as_pandas(fields), "", True),
    "polars": (lambda fields, _: as_polars(fields), "", False),
    "pandas-parquet": (
        lambda fields, path: as_pandas(without_uuids(fields)).to_parquet(path),
        "",
        False,
    ),
    "polars-parquet": (lambda fields, path: as_polars(fields).write_parquet(path), "", False),
    # DuckDB keeps instants in UTC, which has other midnights.
    "duckdb": (by_duckdb, "duration zoned", False),
    "openpyxl": (by_openpyxl, "zoned", True),
    "xlsxwriter": (by_xlsxwriter, "zoned", True),
    "xlwt": (by_xlwt, "zoned duration naive time", True),
    "odf": (by_odf, "zoned duration time", True),
    "strict": (by_strict_excel, "zoned", True),
    "libreoffice-dates": (partial(as_libreoffice, "date"), "zoned", True),
    "libreoffice-times": (partial(as_libreoffice, "time"), "zoned", True),
}


def outcome(source, options):
    try:
        return read_instance(
            source, buffer=1, capacity=1, columns={"deadline": "due", "weight": "fare"}, **options
        )
    except InputError as error:
        # Each container has its own name for the place, and its own spelling of a cell.
        return re.sub(r"'[^']*'|(line|row) \d+", "", str(error).split(": ", 1)[1])


@pytest.mark.slow
@pytest.mark.parametrize("writer", WRITERS)
@settings(max_examples=60)
@given(st.data())
def test_every_container_reads_as_csv_does(tmp_path_factory, writer, data):
    write, unfit, mixes = WRITERS[writer]
    *_, fields, options = data.draw(
        tables().filter(lambda t: t[0] not in unfit.split() and (mixes or not t[1]))
    )
    folder = tmp_path_factory.mktemp(writer)
    with (folder / "trips.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(rows_of(fields))
    path = folder / ("trips.ods" if writer == "odf" else "trips.xlsx")
    frame = write(fields, path)
    assert outcome(path if frame is None else frame, options) == outcome(
        folder / "trips.csv", options
    )
