"""Every byte of a packed file is accounted for."""

import bz2
import gzip
import io
import lzma
import zipfile

import pytest

HEAD, MORE = b"source,destination,release\n" + b"0,1,0\n" * 50, b"0,1,1\n" * 50
each_packing = pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])


def zipped(*members):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for name in members:
            archive.writestr(name, HEAD)
    return data.getvalue()


@pytest.mark.slow
@each_packing
def test_every_stream_is_read_across_padding(read, pack):
    many = MORE * 20_000
    line = read(pack(HEAD) + bytes(4) + pack(b"") + pack(many) + bytes(8))
    assert len(line.requests) == 50 + 50 * 20_000


@each_packing
def test_no_flipped_or_lost_byte_loses_a_row(read, tmp_path, pack):
    first, second = pack(HEAD), pack(MORE)
    cut = [second[:end] for end in range(1, len(second))]
    flipped = [second[:i] + bytes([x ^ 1]) + second[i + 1 :] for i, x in enumerate(second)]
    outcomes = set()
    for spoiled in [*cut, *flipped, second + b"0,1,2\n"]:
        try:
            outcomes.add(len(read(first + spoiled).requests))
        except ValueError as error:
            outcomes.add("damaged" if "damaged" in str(error) else str(error))
    assert outcomes - {100} == {"damaged"}


@pytest.mark.parametrize("name", ["./t.csv", "license_plates.csv", "notices.csv", "a/../t"])
def test_a_member_is_a_table_whatever_it_is_called(read, name):
    assert len(read(zipped(name, "README.txt", "LICENSE", "__MACOSX/._t.csv")).requests) == 50


def test_what_else_an_archive_holds_is_said(read, refusal, caplog):
    read(zipped("day1.csv", "day2.log"))
    assert "read 'day1.csv', and not 'day2.log'" in caplog.text
    assert "outside its zip archive" in refusal(zipped("a.csv") + zipped("b.csv"))


def test_a_packing_that_python_lacks_is_not_called_damage(refusal):
    deflate64 = zipped("t.csv").replace(b"\x14\0\0\0\0\0", b"\x14\0\0\0\x09\0")
    assert "in a form that pktref cannot read" in refusal(deflate64)
