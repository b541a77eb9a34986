"""Each field of GTFS's stop_times.txt and stops.txt that matters is honoured, or is refused."""

import pytest

from pktref import solve
from pktref.report import explain, explain_request

GTFS = "trip_id,stop_id,stop_sequence,arrival_time,departure_time"
TRIP = "t,0,1,08:00:00,08:00:00", "t,1,2,08:10:00,08:25:00", "t,2,3,08:40:00,08:40:00"
LOG = "from,to,time\n0,2,07:55\n1,2,08:20\n"


def with_field(name, *cells, rows=TRIP):
    return f"{GTFS},{name}", *(f"{row},{cell}" for row, cell in zip(rows, cells, strict=True))


def rides(instance):
    """Return each rider's vehicle, boarding time and arrival time in an optimal schedule."""
    fields = solve(instance, workers=1).columns(instance)
    return [*zip(fields["vehicle"], fields["boarding time"], fields["arrival time"], strict=True)]


def test_a_rider_arrives_when_the_vehicle_does_and_boards_until_it_leaves(read, beside):
    log = "from,to,time,due\n0,1,07:55,08:10\n0,1,07:55,08:09\n1,2,08:25,\n"
    timetable = beside("t.txt", GTFS, *TRIP)
    instance = read(log, timetable=timetable, capacity=5, columns={"deadline": "due"})
    assert rides(instance) == [("t", "08:00", "08:10"), (None,) * 3, ("t", "08:25", "08:40")]
    assert "arrives at 08:10" in str(explain_request(instance, solve(instance), 0))


@pytest.mark.parametrize(
    "other",
    [
        ("u,1,1,08:30:00,08:30:00", "u,2,2,08:41:00,08:41:00", "t,2,3,08:40:00,09:30:00"),
        ("u,0,1,08:05:00,08:05:00", "u,1,2,08:15:00,08:15:00", TRIP[2]),
        ("u,1,1,07:00:00,08:15:00", "u,2,2,08:30:00,08:30:00", TRIP[2]),
    ],
    ids=["last layover", "ends beside one that dwells", "starts beside one that dwells"],
)
def test_a_layover_is_no_overtaking(read, beside, other):
    instance = read(LOG, timetable=beside("t.txt", GTFS, *TRIP[:2], *other), capacity=2)
    assert solve(instance).throughput == 2


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (
            (*TRIP, "u,0,1,,08:05:00", "u,1,2,08:15:00,08:16:00", "u,2,3,08:30:00,"),
            "vehicle 'u' overtakes 't' at node 1",
        ),
        ((TRIP[0], "t,1,2,08:10:00,08:09:00", TRIP[2]), "line 3: vehicle 't' leaves '1' before it"),
        ((*TRIP[:2], "t,2,3,08:20:00,08:50:00"), "line 4: vehicle 't' is at '2' before it leaves"),
        ((*TRIP[:2], "t,2,3,,"), "line 4: vehicle 't' has no time at its first or its last stop"),
        ((*TRIP, *(f"sun{row}" for row in TRIP)), "'sunt', 't' have the same times"),
    ],
)
def test_times_that_fit_no_line_are_refused(refusal, beside, rows, cause):
    assert cause in refusal(LOG, timetable=beside("t.txt", GTFS, *rows))


@pytest.mark.parametrize(
    ("field", "cells", "cause"),
    [
        ("pickup_type", "0,1,0", "line 3: vehicle 't' lets nobody board here"),
        ("pickup_type", "1,0,0", "line 2: vehicle 't' lets nobody board here"),
        ("drop_off_type", "0,0,1", "line 4: vehicle 't' lets nobody alight here"),
        ("service_id", "week,week,sun", "line 4: service_id is 'sun' here, and 'week' in another"),
        ("date", "20250303,20250304,", "line 3: date is '20250304' here"),
        (
            "location_group_id",
            ",zone,",
            "line 3: location_group_id is 'zone'. That is a service on",
        ),
        ("start_pickup_drop_off_window", "07:00:00,,", "line 2: start_pickup_drop_off_window is"),
        ("pickup_booking_rule_id", ",,call", "line 4: pickup_booking_rule_id is 'call'"),
        ("headway_secs", "600,600,600", "line 2: headway_secs is '600'"),
        ("status", "on time,skipped,late", "line 3: status is 'skipped'"),
        ("sunday", "1,1,0", "line 4: sunday is '0'"),
        ("cancelled", "no,yes,no", "line 3: cancelled is 'yes'"),
    ],
)
def test_a_field_that_the_model_cannot_hold_is_refused(refusal, beside, field, cells, cause):
    timetable = beside("t.txt", *with_field(field, *cells.split(",")))
    assert cause in refusal(LOG, timetable=timetable, skip_invalid=True)


@pytest.mark.parametrize(
    ("field", "cells"),
    [
        ("pickup_type", "2,3,1"),
        ("drop_off_type", "1,1,"),
        ("service_id", "week,week,week"),
        ("location_id", ",,"),
        ("stop_name", "Ash,Birch,Cedar"),
        ("canceled", "N,N,N"),
        ("timepoint", "1,0,1"),
    ],
)
def test_a_field_that_changes_nothing_for_these_riders_is_read(read, beside, field, cells):
    plain = read(LOG, timetable=beside("t.txt", GTFS, *TRIP))
    assert read(LOG, timetable=beside("t.txt", *with_field(field, *cells.split(",")))) == plain


def test_twins_run_side_by_side_once_their_day_is_stated(read, beside):
    rows = *TRIP, *(f"relief {row}" for row in TRIP)
    instance = read(LOG, timetable=beside("t.txt", *with_field("service_id", *"w" * 6, rows=rows)))
    assert solve(instance).throughput == 2


def test_a_vehicles_capacity_is_its_seats(read, beside):
    instance = read(LOG, timetable=beside("t.txt", *with_field("capacity", 2, 2, 2)), capacity=1)
    assert solve(instance).throughput == 2


@pytest.mark.parametrize(("distances", "time"), [(",,", "08:20"), ("0,1.5,6", "08:10")])
def test_times_between_timepoints_are_interpolated(read, beside, caplog, distances, time):
    rows = "t,0,1,,08:00:00", "t,1,7,,", "t,2,9,08:40:00,"
    timetable = beside(
        "t.txt", *with_field("shape_dist_traveled", *distances.split(","), rows=rows)
    )
    assert rides(read("from,to,time\n1,2,08:00\n", timetable=timetable)) == [("t", time, "08:40")]
    assert "interpolated 1 time between timepoints" in caplog.text


def test_a_trip_with_one_call_is_left_out_with_a_notice(read, beside, caplog):
    instance = read(LOG, timetable=beside("t.txt", GTFS, *TRIP, "u,1,1,08:21:00,08:21:00"))
    assert instance.legend.timetable.vehicles == ("t",)
    assert "left out 1 vehicle with only one call: 'u'" in caplog.text
    assert "each trip is taken to run once, on one day" in caplog.text


DAY_AND_NIGHT = "d,0,1,,05:00:00", "d,1,2,05:10:00,", "n,0,1,,24:30:00", "n,1,2,24:40:00,"


@pytest.mark.parametrize(
    ("riders", "options", "boarding"),
    [
        (["07 23:50", "08 00:25"], {}, ["2025-03-08 00:30"] * 2),
        (["07 23:50", "08 00:25"], {"from_": "2025-03-08 00:00"}, ["2025-03-08 00:30"]),
        (["08 00:25", "08 00:50"], {}, ["2025-03-08 00:30", None]),
        (["08 04:50"], {}, ["05:00"]),
        (["08 00:02", "08 04:50"], {}, [None, "05:00"]),
        (["07 23:00", "08 00:25"], {}, [None, "2025-03-08 00:30"]),
        (["07 04:50", "08 04:50"], {"from_": "2025-03-08 03:00"}, ["05:00"]),
    ],
)
def test_a_service_day_goes_on_past_midnight(read, beside, riders, options, boarding):
    log = "from,to,time\n" + "".join(f"0,1,2025-03-{time}\n" for time in riders)
    timetable = beside("t.txt", GTFS, *DAY_AND_NIGHT)
    instance = read(log, timetable=timetable, capacity=5, max_wait="45min", **options)
    assert [time for _, time, _ in rides(instance)] == boarding


def test_a_log_of_other_days_than_its_timetable_is_refused(read, refusal, beside):
    two_days = "from,to,time\n0,1,2025-03-07 04:50\n0,1,2025-03-08 04:50\n"
    dated = "vehicle,stop,time", "d,0,2025-03-07 05:00", "d,1,2025-03-07 05:10"
    for rows in (GTFS, *DAY_AND_NIGHT), dated:
        assert "riders on days for which" in refusal(two_days, timetable=beside("t.txt", *rows))
    both = *dated, "e,0,2025-03-08 05:00", "e,1,2025-03-08 05:10"
    assert solve(read(two_days, timetable=beside("t.txt", *both))).throughput == 2
    timetable = beside("t.txt", *with_field("date", *["20250309"] * 4, rows=DAY_AND_NIGHT))
    assert "riders on days for which" in refusal(two_days, timetable=timetable, until="2025-03-08")


def test_a_train_that_arrives_next_morning_moves_no_day(read, beside):
    rows = "d,0,1,,08:00:00", "d,1,2,19:00:00,", "n,0,1,,22:00:00", "n,1,2,33:00:00,"
    instance = read("from,to,time\n0,1,2025-03-07 06:00\n", timetable=beside("t.txt", GTFS, *rows))
    assert solve(instance).throughput == 1


@pytest.mark.parametrize(
    ("day", "cause"), [("2025-03-08", "riders on days"), ("Sat", "begins on Friday 2025-03-07")]
)
def test_a_timetable_of_another_day_is_refused(read, refusal, beside, day, cause):
    log = "from,to,time\n0,1,2025-03-07 07:55\n"
    assert cause in refusal(log, timetable=beside("t.txt", *with_field("day", *[day] * 3)))
    assert read(log, timetable=beside("t.txt", *with_field("day", *["Friday"] * 3))).requests


def test_a_logs_dates_in_a_field_of_their_own_are_not_passed_over(read, refusal, beside):
    log = "from,to,date,time\n0,1,2025-03-07,04:50\n0,1,2025-03-08,04:50\n"
    timetable = beside("t.txt", GTFS, *DAY_AND_NIGHT)
    assert "line 3: date is '2025-03-08' here" in refusal(log, timetable=timetable)
    options = {"columns": {"release": "date+time"}, "until": "2025-03-08"}
    assert rides(read(log, timetable=timetable, **options)) == [("d", "05:00", "05:10")]


def test_the_offset_of_times_of_day_is_named(read, refusal, beside, caplog):
    timetable = beside("t.txt", GTFS, *TRIP)
    read("from,to,time\n0,1,2024-03-05T07:55:00Z\n", timetable=timetable)
    assert "on 2024-03-05, and taken to be in UTC+00:00" in caplog.text
    log = "from,to,time\n0,1,2024-03-31T01:30+01:00\n0,1,2024-03-31T07:55+02:00\n"
    assert "clocks change from UTC+01:00 to UTC+02:00" in refusal(log, timetable=timetable)


def test_only_vehicles_that_call_are_let_go(read, beside):
    later = (f"{k},{v},08:{k}{v}" for k in (2, 3) for v in (1, 2))
    rows = "vehicle,stop,time", "1,0,08:00", "1,1,08:01", *later, "4,0,08:40", "4,1,08:41"
    instance = read("from,to,time,count\n0,1,07:58,2\n", timetable=beside("t.csv", *rows))
    assert explain(instance, solve(instance)).waits["longest"] == 1


PLACES = "stop_id,stop_name,location_type,parent_station,buffer"
PLATFORMS = "A1,Platform 1,0,A,", "B1,Platform 1,0,B,", "A2,Platform 2,0,A,7"
STATIONS = "A,Ash,1,,", "B,Birch,1,,", "A9,Gate,2,A,", "A1x,,4,A1,"


@pytest.mark.parametrize("listed", [(*PLATFORMS[::-1], *STATIONS), PLATFORMS])
def test_the_platforms_of_a_station_are_one_stop(read, beside, listed):
    calls = "t,A1,1,,08:00:00", "t,B1,2,08:10:00,", "u,A2,1,,08:05:00", "u,B1,2,08:15:00,"
    instance = read(
        "from,to,time\nA,B,07:55\nA1,B,07:55\n",
        stops=beside("stops.txt", PLACES, *listed),
        timetable=beside("t.txt", GTFS, *calls),
    )
    assert (instance.buffers.tolist(), solve(instance).throughput) == ([7, 1], 2)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ((PLACES, *PLATFORMS, "A,Ash,1,,3"), "one station's platforms differ in their buffer"),
        (("stop_id,location_type", "A,1", "B,0"), "Add the column parent_station"),
        (("stop_id,stop_timezone", "A,Europe/Paris", "B,Europe/London"), "line 3: stop_timezone"),
        (("name,travel_time", "A,5min", "B,"), "line 2: travel_time is '5min'"),
    ],
)
def test_stops_that_do_not_settle_the_line_are_refused(refusal, beside, rows, cause):
    assert cause in refusal("from,to,time\nA,B,0\n", stops=beside("stops.txt", *rows))


def test_an_id_that_is_another_stops_name_goes_by_the_header(read, refusal, beside):
    stops = beside("stops.txt", "stop_id,stop_name", "2,1", "3,2", "9,3")
    assert read("from_id,to_id,time\n2,3,0\n", stops=stops).requests == [(0, 1, 0)]
    assert read("from_name,to_name,time\n2,3,0\n", stops=stops).requests == [(1, 2, 0)]
    assert read("from,to,time\n1,9,0\n", stops=stops).requests == [(0, 2, 0)]
    assert "source '2' could be the stop '1', '2'" in refusal("from,to,time\n2,9,0\n", stops=stops)


def test_a_stop_code_counts_where_the_header_says_so(read, beside):
    rows = (
        "Line 7",
        "stop_id,stop_code,stop_name,parent_station",
        "1,2,A,NULL",
        "2,3,B,NULL",
        "3,1,C,NULL",
    )
    stops = beside("stops.txt", *rows)
    assert read("from_code,to_code,time\n2,3,0\n", stops=stops).requests == [(0, 1, 0)]
    assert read("from,to,time\n2,3,0\n", stops=stops).requests == [(1, 2, 0)]


def test_advice_on_a_side_table_names_no_option_of_the_log(refusal, beside):
    for rows in ["1,20,30,5"], ["stop,from,until,capacity,Capacity", "0,1,2,3,4"]:
        assert "--columns" not in refusal("from,to,time\n0,1,0\n", changes=beside("c.csv", *rows))
    calls = beside("t.csv", "vehicle,stop,time,seats", ",0,08:00,3", ",1,08:05,1")
    assert "line 2: vehicle is missing" in refusal(LOG, timetable=calls)
