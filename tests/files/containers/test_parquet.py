"""Types and layouts that only Parquet and data frames have."""

import io
import uuid
from datetime import datetime

import pytest

from pktref import InputError
from pktref.files import read_instance

pandas, polars, arrow, parquet = map(
    pytest.importorskip, ["pandas", "polars", "pyarrow", "pyarrow.parquet"]
)


def written(rows=1, options=None, **fields):
    table = arrow.table(
        {"source": [0] * rows, "destination": [1] * rows, "release": [0] * rows} | fields
    )
    parquet.write_table(table, data := io.BytesIO(), **options or {})
    return data.getvalue()


def frame(**fields):
    return pandas.DataFrame({"source": 0, "destination": 1} | fields)


def of(source, **options):
    return read_instance(source, buffer=1, capacity=1, **options)


@pytest.mark.parametrize(
    "kind",
    [
        arrow.duration("ns"),
        arrow.time64("ns"),
        arrow.timestamp("ns"),
        arrow.timestamp("ns", "+00:00"),
    ],
)
def test_nanoseconds_are_kept(read, kind):
    ticks = arrow.array([100, 350, 1900]).cast(kind)
    table = arrow.table({"source": [0] * 3, "destination": [1] * 3, "release": ticks})
    frames = [polars.from_arrow(table)] + (
        [] if kind == arrow.time64("ns") else [table.to_pandas()]
    )
    found = [read(written(3, release=ticks), step="100ns"), *(of(x, step="100ns") for x in frames)]
    assert [line.releases.tolist() for line in found] == [[1, 3, 19]] * len(found)


def test_the_old_timestamps_of_spark_keep_their_year_and_their_nanoseconds(read):
    release = arrow.array([1_700_000_000 * 10**9 + 7], "timestamp[ns]")
    due = [datetime(9999, 12, 31)]
    content = written(1, {"use_deprecated_int96_timestamps": True}, release=release, due=due)
    days = (due[0] - datetime(2023, 11, 14)).days
    assert read(content, step="1d", columns={"deadline": "due"}).deadlines[0] == days
    assert read(content, step="1ns").releases[0] == 80_000 * 10**9 + 7


def test_an_index_and_periods_are_what_the_frame_has(read):
    trips = frame(release=pandas.period_range("2024-03-05 08:00", periods=2, freq="h"))
    trips.index = pandas.RangeIndex(101, 103, name="id")
    line = read(trips.to_parquet(), step="1h")
    assert line == of(trips, step="1h")
    assert (line.ids, line.releases.tolist()) == (("101", "102"), [8, 9])


def test_odd_types_are_harmless_where_unused_and_named_where_used(read, refusal):
    card = uuid.UUID(int=5)
    content = written(
        seen=arrow.array([0], arrow.timestamp("s", "Nowhere/Else")),
        samples=[[1, 2]],
        card=[str(card)],
    )
    assert read(content, columns={"id": "card"}).ids == (str(card),)
    assert "column 'samples' holds lists" in refusal(content, columns={"id": "samples"})
    assert "unknown time zone 'Nowhere/Else'" in refusal(
        content, columns={"release": "seen"}, step=1
    )


def test_a_folder_is_one_table_with_its_keys(tmp_path):
    trips = frame(hour=[2, 10, 10], id=["a", "b", "c"])
    trips.to_parquet(tmp_path, partition_cols=["hour"])
    (tmp_path / "_SUCCESS").touch()
    line = of(tmp_path, columns={"release": "hour"})
    assert (line.releases.tolist(), line.ids) == ([2, 10, 10], ("a", "b", "c"))
    (tmp_path / "more.csv").write_text("source")
    with pytest.raises(InputError, match=r"all Parquet, but it has 'more\.csv'"):
        of(tmp_path)


def test_the_limit_on_a_cell_holds(refusal):
    long = "x" * (2**17 + 1)
    assert "over the limit of 131,072 letters" in refusal(written(id=[long]))
    with pytest.raises(InputError, match="over the limit of 131,072 letters"):
        of(frame(release=[0], id=[long]))


def test_a_frame_that_is_not_computed_yet_is_refused():
    with pytest.raises(InputError, match=r"Call its collect\(\) first"):
        of(polars.LazyFrame({"source": [0]}))


def test_a_page_that_fails_its_checksum_is_refused(refusal):
    table = arrow.table({"source": [0], "destination": [1], "release": [0x5151]})
    options = {"compression": "none", "write_statistics": False, "write_page_checksum": True}
    parquet.write_table(table, data := io.BytesIO(), **options)
    assert "is damaged" in refusal(data.getvalue().replace(b"QQ", b"QR"))


def test_a_narrow_float_is_the_number_that_is_stored(read):
    release = arrow.array([1_700_000_128.0], arrow.float32())
    table = arrow.table({"source": [0], "destination": [1], "release": release})
    parquet.write_table(table, data := io.BytesIO())
    assert read(data.getvalue()).releases.tolist() == [1_700_000_128]
