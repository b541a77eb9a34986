"""However a table was saved, it gives the same requests or a message that names the cause."""

import gzip
import io
import random

import pytest

from pktref import Instance
from pktref.files import read_instance

ROWS = [(0, 3, 0), (1, 2, 1500), (2, 5, 12)]
HEAD = "source,destination,release\n"
BODY = "0,3,0\n1,2,1500\n2,5,12\n"
CLEAN = HEAD + BODY
NOTED = "source,destination,release,note\n0,3,0,{}\n1,2,1500,\n2,5,12,x\n"
NAMED = "id,source,destination,release\n{},0,3,0\nb,1,2,1500\nc,2,5,12\n"
WIDE = ["utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]

SAME = {
    "clean": CLEAN,
    **{f"{name} marked": ("\ufeff" + CLEAN).encode(name) for name in ["utf-8", *WIDE]},
    **{f"{name} unmarked": CLEAN.encode(name) for name in WIDE},
    "cp1252": NOTED.format("café crème").encode("cp1252"),
    "cp1251": NOTED.format("Москва Южная").encode("cp1251"),
    "shift-jis": NOTED.format("東京ポート表示").encode("cp932"),
    "gbk": NOTED.format("厦门北站").encode("gbk"),
    "stray byte": NOTED.format("é").encode().replace(b"x", b"\xff"),
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "aligned": " source destination\trelease\n  0   3  0 \n  1\t2  1500\n  2   5  12\n",
    "separator hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "cr cr lf": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "ctrl-z": CLEAN + "\x1a",
    "upper case": CLEAN.upper(),
    "spacing": CLEAN.replace(",", " , "),
    "no-break spaces": CLEAN.replace(",", ",\xa0"),
    "padded quotes": '"source" , "destination" , "release"\n"0" , "3" , "0" \n1,2,1500\n2,5,12',
    "title": "Trips, line 2\n\n" + CLEAN,
    "title that names the roles": "Trips from A to B by time\n" + CLEAN,
    "title with a quote": '"Trips,,\n' + CLEAN,
    "title in brackets": "[export]\n" + CLEAN,
    "empty rows": "\n" + CLEAN.replace("\n", "\n\n,,\n  \n"),
    "comments": "# made today\n" + CLEAN + "# the end, 3 rows\n",
    "header again": HEAD + "0,3,0\n\ufeff" + HEAD + "1,2,1500\n2,5,12\n",
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "last cells left off": "source,destination,release,note\n" + BODY,
    "index column": ",source,destination,release\n0,0,3,0\n1,1,2,1500\n2,2,5,12\n",
    "other order": "release,destination,source\n0,3,0\n1500,2,1\n12,5,2\n",
    "cell of two lines": NOTED.format('"one, \n""two"""'),
    "header of two lines": 'source,destination,"release\ntime"\n' + BODY,
    "numpy": "# source destination release\n0e0 3.000e+00 0\n1 2 1.500000e+03\n2 5 1.2e1\n",
    "markdown": "|from|to|time|\n|---|---|---|\n|0|3|0|\n|1|2|1500|\n|2|5|12|\n",
    "database": " src | dst | t\n-----+-----+---\n 0 | 3 | 0\n 1 | 2 | 1500\n 2 | 5 | 12\n(3 rows)",
    "a b t": "a,b,t\n" + BODY,
    "spelled names": "Source Node,Destination_Node,Release-Time\n" + BODY,
    "decimal points": HEAD + "0.0,3.0,0.0\n1.0,2.00,1500.0\n2.,5.0,12.0\n",
    "decimal commas": "src;dst;time\n0,0;3,0;0,0\n1,0;2,0;1500,0\n2,0;5,0;12,0\n",
    "quoted decimal commas": HEAD + '0,"3,0",0\n1,2,"1500,0"\n2,5,12\n',
    "three decimals": HEAD + "0.000,3.000,0.000\n1.000,2.000,1500.000\n2.000,5.000,12.000\n",
    "thousands, mark evident": HEAD + '0,3.0,0\n1,2,"1,500"\n2,5,12\n',
    "thousands by spaces": CLEAN.replace("1500", "1\u202f500"),
    "signs and zeros": HEAD + "-0,+3,00\n01,'2,1500\n2,\uff15,012\n",
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "gzip of utf-16": gzip.compress(CLEAN.encode("utf-16"), mtime=0),
}


@pytest.mark.parametrize("form", SAME)
def test_form_gives_the_clean_result(read, form):
    instance = read(SAME[form])
    assert (instance.nodes, instance.requests, instance.ids) == (6, ROWS, None)


REFUSED = [
    (HEAD + "0,1,0\n\n7,3,0\n", "trips.csv, line 4: destination 3 is not after source 7."),
    (HEAD + "3,3,0\n", "line 2: destination 3 is not after source 3"),
    (HEAD + "0,1,-1\n", "line 2: release '-1' is negative"),
    (HEAD + "0,1.5,0\n", "line 2: destination '1.5' is not a whole number"),
    (HEAD + "0,1,0.5\n", "--step"),
    (HEAD + "0,1,2024-01-05 06:00\n", "is a date or a time. Pass the length of a step"),
    (HEAD + "0,,0\n", "line 2: destination is missing"),
    (HEAD + "0,1\n", "line 2: release is missing"),
    (HEAD + "0,1,NaN\n", "release 'NaN' is not a number"),
    (HEAD + "0,1,2\u00b2\n", "is not a number"),
    (HEAD + "#N/A,#N/A,#N/A\n", "line 2: source '#N/A' is not a number"),
    (HEAD + "-,-,-\n", "line 2: source '-' is not a number"),
    (HEAD + "0,1,3,0\n", "line 2: 4 cells, where the header has 3"),
    ("a b t note\n0 1 5 \n", "line 2: 3 cells, where the header has 4"),
    (HEAD + "0,1000000,0\n", "is over the limit of 999,999"),
    (HEAD + "0,1,1.70001E+12\n", "has lost digits"),
    (HEAD + '0,1,"1,500"\n', "line 2: release '1,500' is 1500 if the decimal mark is a point"),
    (HEAD + "0,1,2.000\n", "--decimal"),
    ("src,from,to,time\n", "source could be 'src' (column 1) or 'from' (column 2)"),
    ("a,b,t,t\n", "release could be 't' (column 3) or 't' (column 4)"),
    ("from,to,when\n", "line 1: no column for release among 'from', 'to', 'when'"),
    ("A log of 2 days\nOn;Off;When\n0;1;2\n", "line 2: no column for source, destination, release"),
    ("Trips from A to B by time\nOn,Off,When\n0,1,2\n", "among 'On', 'Off', 'When'"),
    (BODY, "line 1: there is no header"),
    (BODY + HEAD, "line 1: this looks like a request, but the header is below it"),
    (NOTED.format('"open'), "line 2: a quote is not closed"),
    (NOTED.format('"').replace("x", '"'), "line 2: a quote here is closed only on a later line"),
    (NAMED.format("a") + "Total,3,10,1512\n", "line 5: the row holds the totals"),
    (CLEAN + BODY + "6,20,3024\n", "line 8: the row holds the totals"),
    (NAMED.format("Zürich").encode("cp1252"), "line 2: this is not UTF-8"),
    (b"\xef\xbb\xbf" + NOTED.format("é").encode("cp1252"), "line 2: this is not valid utf-8"),
    (CLEAN + "\0", "line 5: a zero byte"),
    (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "the gzip data is damaged or cut short"),
    (b"PK\x03\x04rest", "the zip data is damaged or cut short"),
    (" \n", "trips.csv is empty"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[why for _, why in REFUSED])
def test_refusal_names_the_cause(refusal, content, message):
    assert message in refusal(content)


def test_a_header_alone_is_an_instance_with_no_requests(read):
    assert read(HEAD).requests == []


def test_a_request_that_equals_the_sum_of_a_few_others_is_kept(read):
    assert read(HEAD + "1,2,1\n1,2,1\n2,4,2\n").requests[-1] == (2, 4, 2)


def test_standard_input(monkeypatch):
    packed = io.BytesIO(gzip.compress(CLEAN.encode(), mtime=0))
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(packed))
    assert read_instance("-", buffer=1, capacity=1).requests == ROWS


@pytest.mark.parametrize(("decimal", "release"), [(".", 2), (",", 2000)])
def test_decimal_option_settles_a_number(read, decimal, release):
    assert read(HEAD + "0,1,2.000\n", decimal=decimal).requests == [(0, 1, release)]


def test_large_numbers_keep_every_digit(read):
    assert read(HEAD + "0,1,1700000000123456789.0\n").releases[0] == 1700000000123456789


def test_encoding_option_settles_the_ids(read, refusal):
    content = NAMED.format("Łódź").encode("cp1250")
    assert read(content, encoding="cp1250").ids == ("Łódź", "b", "c")
    assert "unknown encoding 'klingon'" in refusal(content, encoding="klingon")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1251"])
def test_columns_by_name_in_any_encoding(read, encoding):
    columns = {"source": "откуда", "destination": "Куда", "release": "Время"}
    content = ("Откуда,Куда,Время\n" + BODY).encode(encoding)
    assert read(content, columns=columns).requests == ROWS


@pytest.mark.parametrize("header", ["", "x,y,z\n", "A title\n"])
def test_columns_by_position(read, header):
    columns = {"source": "1", "destination": "2", "release": "3"}
    assert read(header + "0,3,0\n" + BODY, columns=columns).requests == [ROWS[0], *ROWS]


def test_columns_choose_between_candidates_and_switch_one_off(read):
    content = "from,to,time,release,count\n0,1,5,9,x\n"
    assert read(content, columns={"release": "time", "count": ""}).requests == [(0, 1, 5)]
    assert read(content, columns={"release": "4", "count": ""}).requests == [(0, 1, 9)]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"colour": "release"}, "'colour' is not one of source, destination"),
        ({"id": "name"}, "no column for id ('name')"),
        ({"source": "release", "release": "release"}, "column 3 is both source and release"),
    ],
)
def test_wrong_columns(refusal, columns, message):
    assert message in refusal(CLEAN, columns=columns)


def test_a_raw_bus_log_gives_the_trips_that_it_records(read):
    draw = random.Random(0)
    trips = [(*sorted(draw.sample(range(36), 2)), draw.randrange(380, 1400)) for _ in range(1200)]
    rows = "".join(f"{time},{a},{b},{time - draw.randrange(12)}\n" for a, b, time in trips)
    raw = read(
        "BOARD_MINUTE,FROM_STATION,TO_STATION,ARRIVAL_MINUTE\n" + rows,
        buffer=2,
        capacity=2,
        columns={"source": "FROM_STATION", "destination": "TO_STATION", "release": "BOARD_MINUTE"},
    )
    assert raw == Instance(36, 2, 2, trips)
