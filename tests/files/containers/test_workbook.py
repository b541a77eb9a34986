"""What a sheet shows, or hides, beyond the values of its cells."""

import io
import zipfile
from datetime import timedelta

import pytest

openpyxl, xlsxwriter, pandas = map(pytest.importorskip, ["openpyxl", "xlsxwriter", "pandas"])
HEADER = ["source", "destination", "release", "due"]
DUE = {"columns": {"deadline": "due"}}


def xlsx(rows, edit=lambda sheet: None, header=HEADER):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in [header, *rows]:
        book.active.append(row)
    edit(book.active)
    book.save(data)
    return data.getvalue()


def timed(days, shown_as):
    def edit(sheet):
        for cell in sheet["C"][1:]:
            cell.number_format = shown_as

    return xlsx([[0, 1, day] for day in days], edit)


def ods(*rows):
    spaces = " ".join(
        f'xmlns:{x}="urn:oasis:names:tc:opendocument:xmlns:{x}:1.0"'
        for x in ("office", "table", "text")
    )
    header = "".join(
        f"<table:table-cell><text:p>{name}</text:p></table:table-cell>" for name in HEADER
    )
    body = "".join(
        f"<table:table-row {own}>{cells}</table:table-row>" for own, cells in [("", header), *rows]
    )
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr(
            "content.xml",
            f'<office:body {spaces}><table:table table:name="S">{body}</table:table></office:body>',
        )
    return data.getvalue()


def numbers(*values, last=""):
    cells = [f'<table:table-cell office:value-type="float" office:value="{x}"' for x in values]
    return "/>".join(cells) + f" {last}/>"


def test_a_formula_with_no_true_value_is_refused_where_it_is_used(read, refusal):
    unsaved = xlsx([[0, 1, 0, "=C2+1"]])
    assert "row 2: deadline is a formula that was never calculated" in refusal(unsaved, **DUE)
    assert read(unsaved).requests == [(0, 1, 0)]
    with xlsxwriter.Workbook(data := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEADER)
        sheet.write_row(1, 0, [0, 1, "=5+5"])
    assert "release is a formula" in refusal(data.getvalue(), skip_invalid=True)
    formula = numbers(0, 1, 0) + '<table:table-cell table:formula="of:=1"/>'
    assert "deadline is a formula" in refusal(ods(("", formula)), **DUE)


def test_a_calculated_formula_is_its_value(read):
    with (
        zipfile.ZipFile(io.BytesIO(xlsx([[0, 1, "=5+5"]]))) as old,
        zipfile.ZipFile(data := io.BytesIO(), "w") as new,
    ):
        for name in old.namelist():
            text = old.read(name).replace(b'fullCalcOnLoad="1"', b"")
            new.writestr(
                name, text.replace(b"<v />", b"<v>10</v>").replace(b"<v></v>", b"<v>10</v>")
            )
    assert read(data.getvalue()).requests == [(0, 1, 10)]


def test_a_merged_cell_counts_in_each_of_its_rows(read):
    tall = xlsx([[0, 1, 0, 1], [0, 1, 0], [0, 1, 0]], lambda sheet: sheet.merge_cells("D2:D3"))
    spanned = ods(
        ("", numbers(0, 1, 0, 1, last='table:number-rows-spanned="2"')),
        *[("", numbers(0, 1, 0))] * 2,
    )
    for content in tall, spanned:
        assert [request.deadline for request in read(content, **DUE).requests] == [1, 1, None]


def test_a_merge_with_two_meanings_is_refused(refusal):
    wide = xlsx([[0, 1, 0]], lambda sheet: sheet.merge_cells("C2:D2"))
    assert "deadline '(merged)'" in refusal(wide, **DUE)
    tall = xlsx([[0, 1, 0, 10], [0, 1, 5]], lambda sheet: sheet.merge_cells("D2:D3"))
    assert "count '(merged)'" in refusal(tall, columns={"count": "due"})


def test_what_is_hidden_is_read_and_said_to_be(read, caplog):
    def hide(sheet):
        sheet.row_dimensions[3].hidden, sheet.sheet_state = True, "hidden"
        sheet.parent.active = sheet.parent.create_sheet("Notes")

    assert len(read(xlsx([[0, 1, 0], [0, 1, 1]], hide)).requests) == 2
    assert "read the hidden sheet 'Sheet'" in caplog.text
    assert "1 hidden row" in caplog.text


@pytest.mark.parametrize(
    ("days", "shown_as", "step", "releases"),
    [
        ([45456 + k / 24 - 5.8e-11 * (9000 + k) for k in range(3)], "d-m-y h:mm", "1h", [0, 1, 2]),
        ([45456 + 59.95 / 86_400, 45456 + 60 / 86_400], "d-m-y h:mm", "1min", [0, 1]),
        ([23 / 24, 25 / 24], "h:mm", "1h", [23, 25]),
        ([100.5], "[h]:mm", "1h", [2412]),
        ([90, 120], '0.0 "hours"', "1min", [1, 2]),
    ],
)
def test_times_are_what_the_sheet_means(read, days, shown_as, step, releases):
    assert read(timed(days, shown_as), step=step).releases.tolist() == releases


def test_the_durations_of_pandas_do_not_pass_for_seconds(read, refusal):
    frame = pandas.DataFrame({"source": 0, "destination": 1, "release": [timedelta(hours=6)]})
    frame.to_excel(data := io.BytesIO(), index=False)
    assert "--time-unit d" in refusal(data.getvalue(), step=60)
    assert read(data.getvalue(), step="1min", time_unit="d").releases.tolist() == [360]


def test_a_labelled_total_is_refused(refusal):
    rows = [["a", 0, 1, 1], ["b", 1, 2, 2], ["Total", 1, 3, 3]]
    assert "totals" in refusal(xlsx(rows, header=["note", *HEADER[:3]]))


def test_repeats_cost_nothing_and_meet_the_limits(read, refusal):
    far = [
        (
            'table:number-rows-repeated="1000000"',
            '<table:table-cell table:number-columns-repeated="999"/>',
        ),
        ('table:number-rows-repeated="2"', numbers(0, 1, 0)),
    ]
    assert read(ods(*far)).requests == [(0, 1, 0)] * 2
    assert "over the limit" in refusal(
        ods(('table:number-rows-repeated="30000000"', numbers(0, 1, 0)))
    )


def test_only_a_damaged_workbook_is_called_so(refusal):
    assert "needs a password" in refusal(
        b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le")
    )
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr("content.xml", "<letter/>")
    assert refusal(data.getvalue()).endswith("has no sheet")


def repacked(content, edit=lambda text: text, rename=lambda name: name):
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(data := io.BytesIO(), "w") as new,
    ):
        for name in filter(rename, old.namelist()):
            new.writestr(rename(name), edit(old.read(name).decode()))
    return data.getvalue()


@pytest.mark.parametrize(
    ("edit", "rename"),
    [
        (str, lambda name: name.replace("/", "\\")),
        (str, str.upper),
        (lambda text: text.replace("xl/", ""), lambda name: name.replace("xl/", "")),
        (
            lambda text: text.replace("sheet1.", "a%20b."),
            lambda name: name.replace("sheet1.", "a b."),
        ),
    ],
)
def test_the_parts_are_found_through_their_relationships(read, edit, rename):
    assert read(repacked(xlsx([[0, 1, 3]]), edit, rename)).requests == [(0, 1, 3)]


def test_only_shared_strings_that_no_cell_uses_may_be_missing(read, refusal):
    with xlsxwriter.Workbook(data := io.BytesIO(), {"constant_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEADER)
        sheet.write_row(1, 0, [0, 1, 3])
    link = '<Relationship Id="s" Type="x/sharedStrings" Target="none.xml"/></Relationships>'
    dangling = repacked(data.getvalue(), lambda text: text.replace("</Relationships>", link))
    assert read(dangling).requests == [(0, 1, 3)]
    assert "damaged" in refusal(repacked(dangling, str, lambda x: "" if "styles" in x else x))


def test_saved_values_are_stale_only_if_nothing_recalculates(read, refusal):
    def saved_with(settings):
        def edit(text):
            text = text.replace('fullCalcOnLoad="1"', settings)
            return text.replace("<v />", "<v>10</v>").replace("<v></v>", "<v>10</v>")

        return repacked(xlsx([[0, 1, "=5+5"]]), edit)

    assert read(saved_with('calcOnSave="0"')).requests == [(0, 1, 10)]
    assert "never calculated" in refusal(saved_with('calcOnSave="0" calcMode="manual"'))


def test_a_built_in_thai_format_is_a_time(read):
    thai = repacked(
        timed([45356.25], "h:mm"), lambda x: x.replace('numFmtId="20"', 'numFmtId="77"')
    )
    assert read(thai, step="1min").releases.tolist() == [360]


def typed(kind, value, shown=""):
    name = "value" if kind == "float" else f"{kind}-value"
    own = f'office:value-type="{kind}" office:{name}="{value}"'
    return "", f"{numbers(0, 1)}<table:table-cell {own}><text:p>{shown}</text:p></table:table-cell>"


@pytest.mark.parametrize(
    ("kind", "values", "shown", "releases"),
    [
        ("time", ["PT1088552H10M00.000000279S"], "08:10", [490]),
        ("time", ["PT1088556H0-1M59.999999162S"], "12:00", [720]),
        ("date", ["1899-12-30T08:10:00", "1899-12-31T01:10:00"], "", [490, 1510]),
        ("date", ["2024-03-05T06:00:00", "2024-03-05T06:14:59.99"], "06:15", [360, 375]),
        ("date", ["2024-03-05T06:14:59.99", "2024-03-05T06:29:59.98"], "06:15", [375, 390]),
        ("date", ["2024-03-05T06:00:00", "2024-03-05T06:14:59.99"], "06:14:59.99", [360, 374]),
        ("date", ["2024-03-05T06:00:00", "2024-03-05T06:14:59.95"], "06:15", [360, 374]),
    ],
)
def test_the_times_that_libreoffice_writes(read, kind, values, shown, releases):
    content = ods(*(typed(kind, value, shown) for value in values))
    assert read(content, step="1min").releases.tolist() == releases


def test_an_error_or_a_bare_count_of_days_in_ods_is_no_number(read, refusal):
    assert "release '#N/A' is not a number" in refusal(ods(typed("float", 0, "#N/A")))
    assert "release 'TRUE' is not a number" in refusal(ods(typed("float", 1, "TRUE")))
    assert "--time-unit d" in refusal(ods(typed("float", 7 / 24), typed("float", 9)), step="1s")
    assert read(ods(typed("float", 7, "###"))).releases.tolist() == [7]
    assert "--time-unit d" in refusal(ods(typed("float", 0.25), typed("float", 1.5)), step="1min")


def test_an_id_is_as_the_sheet_shows_it(read):
    spaced = "<text:p>a<text:tab/>b<text:line-break/>c</text:p>"
    content = ods(("", f"{numbers(0, 1, 0)}<table:table-cell>{spaced}</table:table-cell>"))
    assert read(content, columns={"id": "due"}).ids == ("a\tb\nc",)
    escaped = repacked(xlsx([[0, 1, 0, "BUS"]]), lambda x: x.replace("BUS", "_xD83D__xde8c_"))
    assert read(escaped, columns={"id": "due"}).ids == ("\U0001f68c",)


def test_what_only_looks_like_a_workbook_is_named(refusal):
    for text in "<html><table>", '<?xml version="1.0"?>', "MIME-Version: 1.0":
        assert "is a web page or XML" in refusal(text, name="export.xls")
    for member in "content.xml", "encrypted-package":
        with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
            archive.writestr(member, b"\x9c\x01")
            archive.writestr("META-INF/manifest.xml", "<manifest:encryption-data/>")
        assert "needs a password" in refusal(data.getvalue())
