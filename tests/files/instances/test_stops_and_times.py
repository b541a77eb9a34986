"""A log as it was published: named stops, two directions, and times in several forms."""

import random
from collections import Counter

import pytest

STOPS = ["Quay", "Old Mill", "D\u00e9p\u00f4t"]


def trips(instance):
    return [tuple(request) for request in instance.requests]


def test_stops_by_name_in_any_case_and_spacing(read):
    line = read("from,to,time\nquay, OLD  MILL ,0\nOld Mill,De\u0301po\u0302t,4\n", stops=STOPS)
    assert (trips(line), line.names) == ([(0, 1, 0), (1, 2, 4)], tuple(STOPS))


def test_stops_numbered_from_below_zero(read):
    line = read("a,b,t\n-2,1,0\n", stops="-2..3")
    assert (line.nodes, trips(line), line.names[0]) == (6, [(0, 3, 0)], "-2")


@pytest.mark.parametrize(
    ("rows", "advice"),
    [("EM,MT,0\nMT,EM,1\n", "--stops FILE"), ("-1,2,0\n0,3,0\n", "--stops=")],
)
def test_the_advice_is_to_list_the_stops_and_not_to_skip_them(refusal, rows, advice):
    message = refusal("a,b,t\n" + rows)
    assert advice in message
    assert "--skip-invalid" not in message


def test_an_unlisted_stop_gets_its_nearest_spelling(refusal):
    message = refusal("a,b,t\nQuay,Old Mill,0\nQuay,Old Mil,0\n", stops=STOPS)
    assert "line 3" in message
    assert "the nearest is 'Old Mill'" in message


def test_a_stop_listed_twice_is_refused(refusal, tmp_path):
    (tmp_path / "stops.txt").write_text("Quay\nMill\n quay\n")
    message = refusal("a,b,t\nQuay,Mill,0\n", stops=tmp_path / "stops.txt")
    assert "stops.txt, line 3: 'quay' is listed twice, first at line 1" in message


def test_both_directions_fold_the_line_and_its_sizes(read, tmp_path):
    (tmp_path / "stops.csv").write_text("name,buffer,capacity\nA,5,2\nB,,3\nC,0,\n")
    options = {"stops": tmp_path / "stops.csv", "direction": "both", "buffer": 7, "capacity": None}
    line = read("from,to,t\nA,C,0\nC,B,1\n", **options)
    assert trips(line) == [(0, 2, 0), (3, 4, 1)]
    assert line.buffers.tolist() == [5, 7, 0, 0, 7, 5]
    assert line.capacities[[0, 1, 3, 4]].tolist() == [2, 3, 3, 2]
    assert line.names[3] == "C (down)"


def test_a_date_and_an_hour_from_one_time_until_another(read, caplog):
    rows = "".join(f"0,1,2030-01-0{day},{hour}\n" for day in (6, 7, 8) for hour in (0, 23))
    options = {"columns": {"release": "Date+Hour"}, "step": "30min"}
    assert read("a,b,Date,Hour\n" + rows, **options).releases.tolist() == [0, 46, 48, 94, 96, 142]
    kept = read(
        "a,b,Date,Hour\n" + rows, from_="2030-01-07 12:00", until="2030-01-08 23:00", **options
    )
    assert kept.releases.tolist() == [46, 48]
    assert "left out 4 rows" in caplog.text


@pytest.mark.parametrize(("unit", "steps"), [("min", [48, 49]), ("s", [0, 0]), ("h", [2880, 2940])])
def test_the_unit_of_a_plain_number(read, unit, steps):
    line = read("a,b,t\n0,1,480\n0,1,490\n", step="10min", time_unit=unit)
    assert line.releases.tolist() == steps


def test_seconds_that_look_like_days_can_be_insisted_on(read, refusal):
    table = "a,b,t\n0,1,45000.010000000\n0,1,45003.470000000\n"
    assert "--time-unit s" in refusal(table, step=1)
    assert read(table, step=1, time_unit="s").releases.tolist() == [45000, 45003]


@pytest.mark.parametrize("counts", [[1] * 40, [40], [7, 1, 30, 2]])
def test_a_spread_is_flat_in_sum_and_the_same_every_time(read, counts):
    table = "a,b,t,count\n" + "".join(f"0,{1 + i % 5},08:00,{n}\n" for i, n in enumerate(counts))
    line = read(table, step="3min", spread="1h")
    assert Counter(line.releases.tolist()) == dict.fromkeys(range(160, 180), 2)
    assert line == read(table, step="3min", spread="1h")


def test_a_deadline_falls_in_its_step_and_max_wait_only_tightens_it(read):
    table = "a,b,t,due,fare\n0,2,08:00,08:03:59,5\n0,2,08:00,09:00,1\n0,2,08:00,,1\n"
    line = read(table, step="1min", columns={"deadline": "due", "weight": "fare"}, max_wait=4)
    assert (line.deadlines.tolist(), line.weights.tolist()) == ([483, 486, 486], [5, 1, 1])


@pytest.mark.parametrize(
    ("row", "role", "phrases"),
    [
        ("0,1,0,0", "weight", ["line 2", "from 1 to"]),
        ("0,1,0,2.5", "weight", ["line 2", "ultiply"]),
        ("0,1,0,08:00", "deadline", ["line 2", "but the release is a number"]),
    ],
)
def test_a_bad_weight_or_deadline_has_its_place_and_cause(refusal, row, role, phrases):
    message = refusal(f"a,b,t,x\n{row}\n", columns={role: "x"})
    assert [phrase for phrase in phrases if phrase not in message] == []


@pytest.mark.parametrize(
    ("table", "options", "advice"),
    [
        ("a,b,t,deadline\n0,1,8,9\n", {}, "deadline=deadline"),
        ("a,b,t,Weight\n0,1,8,9\n", {}, "weight=Weight"),
        ("a,b,t,ridership\n0,1,8,50\n", {}, "count=ridership"),
        ("a,b,hour,date\n0,1,8,2030-01-07\n", {"columns": {"release": "hour"}}, "date+hour"),
        ("a,b,t\n0,1,480\n", {"step": "1min"}, "--time-unit"),
    ],
)
def test_what_is_assumed_changes_nothing_and_earns_one_line(read, caplog, table, options, advice):
    assert read(table, **options) == read("a,b,t\n0,1,8\n")
    assert [advice in message for message in caplog.messages] == [True]


@pytest.mark.parametrize(
    ("table", "options"),
    [
        (
            "4 2\n1 5 0 2\n2 6 1 3\n",
            {"columns": {"source": "3", "destination": "4", "release": "2"}},
        ),
        ('"source" "destination" "release"\n"1" 0 2 5\n"2" 1 3 6\n', {}),
        ("a,b,t,count\n0,0,0,0\n0,2,5,1\n3,1,0,0\n1,3,6,1\n", {}),
    ],
    ids=["a line of sizes", "row names from R", "counts of 0"],
)
def test_what_is_no_request_is_not_in_the_way(read, table, options):
    assert trips(read(table, **options)) == [(0, 2, 5), (1, 3, 6)]


def test_a_day_of_one_metro_line_is_cut_from_the_hourly_counts_of_a_network(read, beside):
    pandas = pytest.importorskip("pandas")
    pytest.importorskip("pyarrow")
    draw, stops = random.Random(0), [f"Purple {letter}" for letter in "ABCDEFG"]
    rows = [
        (
            f"2025-08-0{day}",
            hour,
            *draw.choices([*stops, "Green", "Yellow"], k=2),
            draw.randrange(9),
        )
        for day in (4, 5, 6)
        for hour in range(24)
        for _ in range(12)
    ]
    header = ["Date", "Hour", "Origin Station", "Destination Station", "Ridership"]
    line = read(
        pandas.DataFrame(rows, columns=header).to_parquet(),
        stops=beside("stops.txt", *stops),
        columns={"release": "Date+Hour", "count": "Ridership"},
        from_="2025-08-05",
        until="2025-08-06",
        step="3min",
        spread="1h",
        direction="both",
        skip_invalid=True,
    )
    expected = Counter()
    for day, hour, origin, destination, riders in rows:
        if day == "2025-08-05" and origin != destination and {origin, destination} <= {*stops}:
            a, b = stops.index(origin), stops.index(destination)
            expected[(a, b, hour) if a < b else (13 - a, 13 - b, hour)] += riders
    assert Counter((a, b, step // 20) for a, b, step in trips(line)) == expected
    assert {a < 7 for a, _, _ in trips(line)} == {True, False}


@pytest.mark.parametrize(
    ("stops", "trip", "names"),
    [
        ("stop_id\n101\n102\n103\n", "101,103", "101 102 103"),
        ("stop_name,stop_sequence\nC,30\nA,1\nB,2\n", "A,C", "A B C"),
        ("Station,Line\nA,1\nB,1\nC,1\n", "A,C", "A B C"),
        ("Station\nB\nC\n", "Station,C", "Station B C"),
        ("stop_id,stop_name\n7,A\n8,B\n9,C\n", "7,C", "A B C"),
        ("stop_id,stop_name\n7,A\n8,A\n9,C\n", "7,9", "7 8 9"),
    ],
)
def test_lists_of_stops_as_they_are_published(read, tmp_path, stops, trip, names):
    (tmp_path / "stops.txt").write_text(stops)
    line = read(
        f"Origin Station,Destination Station,time\n{trip},0\n", stops=tmp_path / "stops.txt"
    )
    assert (line.names, line.requests) == (tuple(names.split()), [(0, 2, 0)])


@pytest.mark.parametrize(
    ("stops", "cause"),
    [
        ("name,buffer\nA,2\nB,1\nTotal,3\n", "line 4: the row holds the totals"),
        ("name,seq\nA,1\nB,1\n", "line 3: its place in the order"),
    ],
)
def test_a_list_that_is_not_one_line_is_refused(refusal, tmp_path, stops, cause):
    (tmp_path / "stops.txt").write_text(stops)
    assert cause in refusal("from,to,time\nA,B,0\n", stops=tmp_path / "stops.txt")


def test_the_decimal_mark_holds_for_the_stops_too(read, tmp_path):
    (tmp_path / "stops.txt").write_text('name,buffer\nA,"1,200"\nB,1\n')
    line = read("from,to,time\nA,B,0\n", stops=tmp_path / "stops.txt", decimal=".", buffer=None)
    assert line.buffers.tolist() == [1200, 1]


def test_a_usual_name_comes_before_a_longer_one(read):
    assert read("origin station,source,to,time\nQuay,0,1,0\n").requests == [(0, 1, 0)]
