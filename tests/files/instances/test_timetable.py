"""A log read against vehicles. The property is exact and seeded: it raises no false alarm."""

import pickle
import random
import zipfile
from itertools import combinations

import numpy as np
import pytest

from pktref import InputError, Instance, solve
from pktref.check import optimum
from pktref.model.outcomes import unreached

HEADER = "vehicle,stop,time"
RUNS = "x,0,08:00", "x,1,08:04", "x,2,08:09", "y,0,08:10", "y,1,08:14", "y,2,08:19"
LOG = "from,to,time\n0,2,08:00\n"


def offers(instance):
    """For each rider, the vehicles that the model lets them take, with the seats on each link."""
    network, names = instance.network, instance.legend.timetable.vehicles
    for rider in instance.requests:
        links = np.arange(rider.source, rider.destination)
        columns = range(rider.release - rider.source, rider.deadline - rider.destination + 1)
        seats = {k: network.capacities_at(links, np.array(k)).tolist() for k in columns}
        yield {names[k]: own for k, own in seats.items() if all(own)}


def clock(minute):
    return f"{23 + minute // 6}:{minute % 6}0:00"


def test_riders_are_offered_what_one_who_stands_at_the_stop_would_see(read, beside):
    draw, refused, offered = random.Random(0), 0, 0
    for _ in range(60):
        runs, seats, rows = {}, {}, []
        for name in draw.sample("abcdef", draw.randint(1, 6)):
            first, last = draw.sample(range(5), 2)
            way, time = (1 if first < last else -1), draw.randrange(8)
            runs[name] = (
                way,
                {v: (time := time + draw.randrange(3)) for v in range(first, last + way, way)},
            )
            seats[name] = draw.choice(["", "", 0, 1, 7])
            rows += [
                f"{name},{v},{clock(t)},{50 + way * v},{seats[name]}"
                for v, t in runs[name][1].items()
            ]
        draw.shuffle(rows)
        timetable = beside("t.txt", "trip_id,stop_id,departure_time,stop_sequence,seats", *rows)
        riders = [
            (*draw.sample(range(5), 2), draw.randrange(14), draw.randrange(6, 30))
            for _ in range(15)
        ]
        log = "from,to,time,due\n" + "".join(
            f"{a},{b},{clock(t)},{clock(d)}\n" for a, b, t, d in riders
        )
        wait = draw.choice([None, 0, 2, 5])
        options = {"capacity": 3, "direction": "both", "columns": {"deadline": "due"}}
        options |= {"timetable": timetable, "max_wait": None if wait is None else f"{wait}0min"}
        if any(
            way == other_way and {-1, 1} <= {np.sign(one[v] - other[v]) for v in one.keys() & other}
            for (way, one), (other_way, other) in combinations(runs.values(), 2)
        ):
            with pytest.raises(InputError, match="overtakes"):
                read(log, **options)
            refused += 1
            continue
        expected = [
            {
                name: [seats[name] or 3] * abs(b - a)
                for name, (way, at) in runs.items()
                if way * (b - a) > 0 and a in at and b in at and seats[name] != 0
                if time <= at[a] <= time + (99 if wait is None else wait) and at[b] <= due
            }
            for a, b, time, due in riders
        ]
        instance = read(log, **options)
        assert [*offers(instance)] == expected
        assert unreached(instance).tolist() == [not own for own in expected]
        offered += sum(map(len, expected))
        draw.shuffle(rows)
        beside("t.txt", "trip_id,stop_id,departure_time,stop_sequence,seats", *rows)
        assert read(log, **options) == instance
    assert refused > 0
    assert offered > 30


def test_the_model_is_the_one_that_the_manual_states(read, beside, caplog):
    rows = *RUNS[:5], "z,1,08:24", "z,2,08:29"
    log = LOG + "0,2,08:01\n1,2,08:04\n1,2,08:25\n"
    instance = read(log, timetable=beside("t.csv", HEADER, *rows), buffer=None, max_wait="20min")
    assert (instance.waiting, instance.buffer, instance.delays) == ("source", 10**9, None)
    assert instance.changes == ((0, 2, 3, 0), (1, 2, 3, 0))
    assert (instance.releases.tolist(), instance.deadlines.tolist()) == ([0, 1, 1, 4], [3, 3, 4, 4])
    assert "no vehicle reaches 2 riders of 4" in caplog.text
    legend = pickle.loads(pickle.dumps(instance)).legend
    assert [legend.step_at(1, 2), legend.step_at(2, 3)] == ["2 (y at 08:14)", "3 (no vehicle)"]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("x,2,08:09", "x,2,08:20", "t.csv: vehicle 'y' overtakes 'x' before node 2"),
        ("y,1,08:14", "", "line 5: vehicle 'y' passes '1' without halting"),
        ("y,2,", "y,1,", "line 7: vehicle 'y' calls at '1' twice"),
        ("08:19", "00:19", "line 7: vehicle 'y' is at '2' before it leaves '1'"),
        ("y,0,08:10\ny,1,08:14\ny,2", "y,2,08:10\ny,1,08:14\ny,0", "'y' runs backwards"),
        ("y,1,08:14", "y,1,", "line 6: time is missing"),
        ("y,1,", ",1,", "line 6: vehicle is missing"),
        ("y,1,", "y,Mill,", "line 6: stop 'Mill' is not a number"),
        ("08:14", "494", "line 6: time '494' is a number, but the log has a time"),
        ("08:14", "08:14,9", "line 6: "),
        ("vehicle,", "driver,", "no column for vehicle"),
        ("\n".join(RUNS), "", "t.csv: it has no vehicle"),
    ],
)
def test_a_fault_is_refused_by_name_and_never_skipped(refusal, beside, old, new, cause):
    timetable = beside("t.csv", "\n".join([HEADER, *RUNS]).replace(old, new))
    assert cause in refusal(LOG, timetable=timetable, skip_invalid=True)


def test_options_that_contradict_a_timetable_are_refused(refusal, beside):
    timetable = beside("t.csv", HEADER, *RUNS)
    assert "neither --changes nor" in refusal(LOG, timetable=timetable, wait_at="anywhere")
    assert "needs a unit, as in 15min" in refusal(LOG, timetable=timetable, max_wait=15)
    assert "'x' has no seats" in refusal(LOG, timetable=timetable, capacity=None)
    assert "line 4: stop '2' is not a stop" in refusal(LOG, timetable=timetable, nodes=2)


def test_seats_stand_in_any_row_of_a_vehicle_and_can_replace_c(read, refusal, beside):
    rows = [HEADER + ",seats", "#1,0,08:00,40", "#1,1,08:04,", "#1,2,08:09,"]
    instance = read(LOG, timetable=beside("t.csv", *rows), capacity=None)
    assert [*offers(instance)] == [{"#1": [40, 40]}]
    rows[-1] += "50"
    assert "has 40 seats here, and 50" in refusal(LOG, timetable=beside("t.csv", *rows))


def test_plain_numbers_are_never_taken_for_seconds(read, refusal, beside):
    timetable = beside("t.csv", HEADER, "x,0,480", "x,1,484.5", "y,0,495", "y,1,499")

    def seen(name, **options):
        instance = read(
            f"from,to,{name}\n0,1,479.5\n",
            timetable=timetable,
            columns={"release": name},
            **options,
        )
        return [*next(offers(instance))], instance.legend.time_at(1, 1)

    assert seen("t", max_wait=15) == (["x"], "484.5")
    assert seen("t", max_wait="15.5") == (["x", "y"], "484.5")
    assert seen("t", max_wait="15min", time_unit="min") == (["x"], "08:04:30")
    assert seen("arrival_minute", max_wait="15min") == (["x"], "08:04:30")
    assert "--time-unit min" in refusal(
        "from,to,t\n0,1,479\n", timetable=timetable, max_wait="15min"
    )


@pytest.mark.parametrize(
    ("rider", "times", "shown"),
    [
        ("2024-03-05 23:59:30", ("23:59:29", "25:10:00"), "2024-03-06 01:10:00"),
        ("2024-03-05T23:59:30+01:00", ("23:59", "25:10"), "2024-03-06 01:10"),
        ("2024-03-06 00:05", ("2024-03-05 23:50", "2024-03-06 01:10"), "2024-03-06 01:10"),
    ],
)
def test_a_dated_log_meets_a_timetable_across_midnight(read, beside, rider, times, shown):
    rows = (
        f"{name},{stop},{time}" for name, time in zip("xy", times, strict=True) for stop in "01"
    )
    instance = read(f"from,to,time\n0,1,{rider}\n", timetable=beside("t.csv", HEADER, *rows))
    assert ([*offers(instance)], instance.legend.time_at(0, 1)) == ([{"y": [1]}], shown)


def test_counts_are_spread_over_the_vehicles_of_one_direction(read, beside, caplog):
    timetable = beside("t.csv", HEADER, *RUNS, "z,1,07:00", "z,0,07:10")
    log = "from,to,time,count\n0,2,07:50,100\n"
    instance = read(log, timetable=timetable, spread="20min", direction="up")
    assert np.bincount(instance.releases) == pytest.approx([50, 50], abs=2)
    assert "left out 1 vehicle of the other direction" in caplog.text


def test_a_whole_feed_is_refused_with_advice_that_works(refusal, tmp_path):
    with zipfile.ZipFile(tmp_path / "feed.zip", "w") as feed:
        for name in "stop_times.txt", "trips.txt":
            feed.writestr(name, "\n".join([HEADER, *RUNS]))
    assert "a file of its own: 'stop_times.txt'" in refusal(LOG, timetable=tmp_path / "feed.zip")


def test_a_frame_is_a_timetable_too(read, beside):
    frame = pytest.importorskip("pandas").read_csv(path := beside("t.csv", HEADER, *RUNS))
    assert read(LOG, timetable=frame) == read(LOG, timetable=path)


@pytest.mark.parametrize("seats", [2, 4])
def test_a_bus_line_carries_as_many_riders_as_the_optimum_of_its_model(read, beside, seats):
    draw, starts = random.Random(0), [380, 388, 400, 425, 431, 445]
    calls = [f"bus {k},{v},{start + 2 * v}" for k, start in enumerate(starts) for v in range(8)]
    riders = [(*sorted(draw.sample(range(8), 2)), draw.randrange(375, 460)) for _ in range(70)]
    instance = read(
        "FROM_STATION,TO_STATION,ARRIVAL_MINUTE\n"
        + "".join(f"{a},{b},{t}\n" for a, b, t in riders),
        timetable=beside("t.csv", HEADER, *calls),
        columns={"release": "ARRIVAL_MINUTE"},
        max_wait="15min",
        buffer=None,
        capacity=seats,
    )
    # The same model, built without the reader: bus k is at stop v in step k + v.
    requests, deadlines = [], []
    for a, b, time in riders:
        if buses := [k for k, start in enumerate(starts) if time <= start + 2 * a <= time + 15]:
            requests.append((a, b, buses[0] + a))
            deadlines.append(buses[-1] + b)
    carried = optimum(Instance(8, 70, seats, requests, deadlines=deadlines, waiting="source")).value
    result = solve(instance, workers=1)
    assert (result.throughput, result.bound) == (carried, carried)
    assert unreached(instance).sum() == len(riders) - len(requests)
    assert carried < len(requests) < len(riders)
