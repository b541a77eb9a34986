"""Ids, counts, times, directions and invalid rows."""

from datetime import timedelta

import pytest


def log(*times):
    return "from,to,time\n" + "".join(f'0,1,"{time}"\n' for time in times)


def test_ids_stay_text_and_counts_repeat_them(read):
    instance = read("ID,a,b,t,Count\n007,0,1,5,2\nnone,0,2,5,0\n,1,2,6,1.0\n#9,1,2,7,1\n")
    assert instance.requests == [(0, 1, 5), (0, 1, 5), (1, 2, 6), (1, 2, 7)]
    assert instance.ids == ("007", "007", None, "#9")


@pytest.mark.parametrize(
    ("times", "step", "releases"),
    [
        (["0.3", "0.29", "7"], 0.1, [3, 2, 70]),
        (["0,3", "1,250"], "100ms", [3, 12]),
        (["1700000000.000000123"], "1ns", [1700000000000000123]),
        (["45000.5", "45000.123456789"], "1h", [12, 12]),
        (["2024-02-29T00:01:00", "2024-02-28 23:59:59.9"], "1min", [1441, 1439]),
        (["2024-01-05 00:00:00.000000007", "2024/01/05"], "1ns", [7, 0]),
        (["2024-03-31T01:59+01:00", "2024-03-31T03:00+02:00"], timedelta(minutes=1), [119, 120]),
        (["2024-01-05T06:00Z", "2024-01-05 02:00:00 -0500"], "1h", [6, 7]),
        (["6:24", "06:24:59", "25:00:00"], "min", [384, 384, 1500]),
        (["12:05 AM", "12:05 pm", "1:00:00\u202fPM"], 60, [5, 725, 780]),
        (["12/01/2024 01:00", "13/01/2024 01:00"], "1h", [1, 25]),
        (["1/12/2024 1:00", "1/13/2024 1:00"], "1h", [1, 25]),
        (["01/02/2024 01:00", "01/02/2024 03:00"], "1h", [1, 3]),
        (["01.02.2024", "02.02.2024"], "1d", [0, 1]),
        (["5 Jan 2024", "Sat, January 6, 2024", "07-Jan-24"], "1 day", [0, 1, 2]),
        (["05/Jan/2024:06:00:00 +0000"], "1h", [6]),
    ],
)
def test_times_become_steps(read, times, step, releases):
    assert read(log(*times), step=step).releases.tolist() == releases


def test_the_first_midnight_is_reported(read, caplog):
    read(log("2024-01-06 10:00", "2024-01-05 10:00"), step="1h")
    assert "step 0 starts at 00:00 on 2024-01-05" in caplog.text


def test_day_and_month_are_never_guessed(read, refusal):
    content = log("01/02/2024", "02/02/2024")
    assert "line 2: release '01/02/2024' could be 2024-02-01 or 2024-01-02" in refusal(
        content, step="1d", skip_invalid=True
    )
    assert read(content, step="1d", date_order="dmy").releases.tolist() == [0, 1]
    assert read(content, step="1d", date_order="mdy").releases.tolist() == [0, 31]


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (["2024-01-05 06:00", "2024-01-05 06:01", "7"], "line 4: release '7' is a number, but"),
        (["2024-01-05 06:00", "2024-01-05 06:00Z"], "is a date with a time zone, but"),
        (["2024-02-30 06:00"], "is not a date of the calendar"),
        (["06:00", "06:61"], "line 3: release '06:61' is not a date or a time"),
        (["13/01/2024", "01/13/2024"], "line 3: release '01/13/2024' puts day and month"),
        (["24/01/05", "24/01/06"], "--date-order"),
        (["45356.2667824074", "45357.5625"], "a spreadsheet's count of days"),
    ],
)
def test_wrong_times(refusal, times, message):
    assert message in refusal(log(*times), step=1)


@pytest.mark.parametrize("step", [0, -1, "fast", "1 month", float("nan"), "", timedelta(0)])
def test_wrong_step(refusal, step):
    assert "--step must be a length above 0" in refusal(log(1), step=step)


BOTH_WAYS = "id,a,b,t\nup,0,2,5\ndown,4,1,6\nback,3,0,7\n"


def test_each_direction_takes_its_rows_on_the_same_line(read, refusal, caplog):
    up, down = read(BOTH_WAYS, direction="up"), read(BOTH_WAYS, direction="down")
    assert (up.nodes, up.requests, up.ids) == (5, [(0, 2, 5)], ("up",))
    assert (down.nodes, down.requests, down.ids) == (5, [(0, 3, 6), (1, 4, 7)], ("down", "back"))
    assert "left out 2 rows of the other direction" in caplog.text
    assert "left out 1 row of the other direction" in caplog.text
    assert read(BOTH_WAYS, direction="down", nodes=10).requests == [(5, 8, 6), (6, 9, 7)]
    assert "--direction" in refusal(BOTH_WAYS)
    assert "direction must be 'up', 'down' or 'both'" in refusal(BOTH_WAYS, direction="left")


def test_skipped_rows_are_counted_by_cause(read, caplog):
    content = "id,a,b,t\np,0,1,5\nq,3,2,0\nr,x,y,0\ns,4,0,0\nt,0,9,0\nu,0,1,2,3\nv,1,2,6\n"
    instance = read(content, skip_invalid=True, nodes=5)
    assert (instance.requests, instance.ids) == ([(0, 1, 5), (1, 2, 6)], ("p", "v"))
    summary, *causes = caplog.messages[0].splitlines()
    assert summary.endswith("skipped 5 invalid rows of 7")
    assert [cause.split(" (")[0].strip() for cause in causes] == [
        "1 row: the number of cells is wrong",
        "1 row: source is not a number",
        "1 row: a node is out of range",
        "2 rows: the request runs backwards",
    ]
    assert causes[-1].endswith("(first at line 3: destination 2 is not after source 3)")


def test_skipping_every_row_is_an_error(refusal):
    assert "no row is valid" in refusal(log("06:00"), skip_invalid=True)


def test_the_first_bad_line_is_the_one_named(refusal):
    assert "line 2: destination 9 is out of range" in refusal("a,b,t\n0,9,0\nx,1,0\n", nodes=5)


def test_a_table_needs_the_network(refusal):
    assert "-B" in refusal(log(1), buffer=None)
    assert "capacity (c) must be at least 0, not -1" in refusal(log(1), capacity=-1)
