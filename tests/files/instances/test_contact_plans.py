"""What a plan of contacts may hold beyond a table of changes: honoured or refused."""

import pytest

LOG = "source,destination,release\n0,3,0\n"
PLAN = "stop,from,until,capacity"


def test_the_other_end_of_a_contact_gives_its_direction(read, beside, caplog):
    plan = beside("c.csv", f"{PLAN},dest", "1,20,30,5,2", "1,40,50,6,0")
    assert read(LOG, changes=plan).changes == ((1, 20, 30, 5),)
    assert "left out 1 row of the other direction" in caplog.text
    assert read(LOG, changes=plan, direction="both").changes == ((1, 20, 30, 5), (6, 40, 50, 6))


@pytest.mark.parametrize(
    ("fields", "cells", "cause"),
    [
        ("to", "3", "line 2: the contact from '1' to '3' is not between neighbours"),
        ("to_node", "1", "is not between neighbours"),
        ("dest,direction", "0,up", "line 2: the direction is not that of the link's two ends"),
        ("owlt", "240", "line 2: owlt is '240'. A link's delay cannot change"),
        ("Data rate", "1000", "line 2: Data rate is '1000'"),
        ("confidence", "0.5", "line 2: confidence is '0.5'"),
        ("bidirectional", "yes", "line 2: bidirectional is 'yes'"),
    ],
)
def test_what_a_line_cannot_hold_is_refused(refusal, beside, fields, cells, cause):
    assert cause in refusal(LOG, changes=beside("c.csv", f"{PLAN},{fields}", f"1,20,30,5,{cells}"))


def test_fields_that_change_nothing_are_read(read, beside):
    plan = beside("c.csv", f"{PLAN},owlt,confidence", "1,20,30,1.200E+03,0,1.0")
    assert read(LOG, changes=plan).changes == ((1, 20, 30, 1200),)


def test_a_notice_says_what_rounding_adds_and_takes(read, beside, caplog):
    read(LOG, changes=beside("c.csv", PLAN, "1,60,120,5"), step=60)
    assert "rounding" not in caplog.text
    read(LOG, changes=beside("c.csv", PLAN, "1,59,62,5", "2,70,80,5"), step=60)
    assert "adds 58 s and takes 11 s, of 13 s of changes" in caplog.text
    read(LOG, stops=beside("s.csv", "name,delay", "0,90s", "1,240", "2,1min", "3,"), step=60)
    assert (
        "line 3: delay: with no unit, it counts steps of 60: 240 stands for 14,400 s" in caplog.text
    )
    assert "adds 30 s to the 14,550 s of the whole line" in caplog.text


def test_times_of_day_stay_on_their_day(read, refusal, beside):
    log = "source,destination,release\n0,1,2025-03-07 23:50\n0,1,2025-03-08 00:25\n"
    night = beside("c.csv", PLAN, "0,23:55,24:40,0")
    assert read(log, changes=night, step="1min").changes == ((0, 1435, 1480, 0),)
    assert read(log, changes=night, step="1min", from_="2025-03-08").changes == ((0, 0, 40, 0),)
    whole_day, contact = log + "0,1,2025-03-08 08:00\n", beside("c.csv", PLAN, "0,06:00,26:00,5")
    assert read(whole_day, changes=contact, step="1h", from_="2025-03-08").changes == (
        (0, 6, 26, 5),
    )
    dated = f"{PLAN},date", "0,00:10,00:40,0,2025-03-08"
    assert read(log, changes=beside("c.csv", *dated), step="1min").changes == ((0, 1450, 1480, 0),)
    two_days = beside("c.csv", *dated, "0,01:00,02:00,0,2025-03-09")
    assert "line 3: date is '2025-03-09' here" in refusal(log, changes=two_days, step="1min")
