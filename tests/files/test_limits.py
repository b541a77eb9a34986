import gzip
import tracemalloc

import pytest

from pktref import InputError
from pktref.files import limits, read_instance


def test_a_file_over_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "vast.csv").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="over the size limit of 2,147,483,648 bytes"):
        read_instance(tmp_path / "vast.csv")


def test_the_limit_holds_for_what_gzip_unpacks(refusal, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 1000)
    assert "over the size limit" in refusal(gzip.compress(b"a,b,t\n" + b"0,1,0\n" * 1000))


def test_too_many_lines(refusal):
    assert "over the limit of 20,000,000 requests" in refusal(b"a,b,t" + b"\n" * 21_000_000)


def test_counts_that_add_up_to_too_many(refusal):
    message = refusal("a,b,t,count\n" + "0,1,0,15000000\n" * 2)
    assert "the counts add up to 30,000,000 requests" in message


def test_a_line_without_end(refusal):
    assert "line 2: the line is over the limit" in refusal("a,b,t\n" + "," * 600_000)


def test_a_run_of_zeros(refusal):
    assert "a long run of zero bytes" in refusal(bytes(5_000_000))


@pytest.mark.slow
def test_the_guard_asks_for_as_much_as_reading_takes(read, monkeypatch):
    rows = (
        f"T-{i:07},Quay,Mill,2024-03-05T{i // 3600:02}:{i // 60 % 60:02}:{i % 60:02}.5+01:00\n"
        for i in range(60_000)
    )
    text, asked = ("id,from,to,time\n" + "".join(rows)).encode(), []
    monkeypatch.setattr(
        "pktref.files.limits.require_memory", lambda needed, *_: asked.append(needed)
    )
    tracemalloc.start()
    read(text, stops=["Quay", "Mill"], step="1min")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert 0.8 * peak < max(asked) < 2 * peak
