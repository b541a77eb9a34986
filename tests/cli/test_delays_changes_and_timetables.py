"""Delays, changes and timetables on the command line."""

import shutil
from pathlib import Path

import pytest

from pktref import Instance, NoAnswerError, solve
from pktref.files import read_instance, write_instance

BUSES = "bus-riders.csv --stops bus-stops.txt --timetable bus-timetable.csv --max-wait 15min -c 2"


def test_a_schedule_names_vehicles_and_check_holds_it_to_them(run):
    for path in (Path(__file__).parents[2] / "examples").glob("bus-*"):
        shutil.copy(path, ".")
    timetable = Path("bus-timetable.csv")
    timetable.write_text(timetable.read_text().replace("bus 3", "=3+3"))
    assert "no vehicle reaches 1 rider of 5" in run(f"solve {BUSES} --method fifo -o s.csv").err
    table = Path("s.csv").read_text()
    assert table.splitlines()[0].endswith("from,to,vehicle,boarding time,arrival time")
    assert table.splitlines()[-2:] == [
        "3,0,,,,Mill,Depot,,,",
        "4,1,5,0,F,School,Depot,'=3+3,08:29,08:35",
    ]
    assert run(f"check {BUSES} s.csv").status == 0
    assert "in step 0 (bus 1 at 08:00), capacity 1" in run(f"check {BUSES} s.csv -c 1").out
    Path("s.csv").write_text(table.replace("'=3+3", "bus 1"))
    assert "line 6 states vehicle 'bus 1', but" in run(f"check {BUSES} s.csv").out
    assert "names and times are not kept" in run(f"convert {BUSES}").err
    assert run(f"convert {BUSES} -o bus-timetable.csv").status == 2


def test_generate_describes_the_line_as_convert_does(run):
    Path("changes.csv").write_text("stop,from,until,capacity\n1,2,5,0\n")
    line = "--wait-at source --changes changes.csv -B unlimited"
    draw = "generate uniform --nodes 3 --steps 4 --requests 5"
    assert run(f"{draw} --delays 4,1 {line} -o a.json").status == 0
    drawn = read_instance("a.json")
    assert (drawn.delays, drawn.changes) == ((4, 1), ((1, 2, 5, 0),))
    assert (drawn.waiting, drawn.buffer) == ("source", 10**9)
    run(f"{draw} --delays 4,1 -o b.json")
    assert run(f"convert b.json {line}").out == Path("a.json").read_text()
    assert "--delays takes whole numbers" in run(f"{draw} --delays slow").err
    assert "neither a whole number nor unlimited" in run(f"{draw} -B many").err


def test_waits_that_add_up_past_64_bits_are_never_spelled_out(run):
    line = Instance(2, 4, 4, [(0, 1, 0)] * 4, changes=[(0, 0, 2**62, 0)])
    write_instance(line, "shut.json")
    refused = run("solve shut.json --method ntg -o s.json")
    assert refused.status == 2
    assert f"the schedule has {2**64 + 4:,} actions" in refused.err
    schedule = solve(line, "ntg").schedule
    assert repr(schedule) == "<Schedule: 4 of 4 accepted>"
    with pytest.raises(NoAnswerError, match="Each step of a wait is a letter"):
        schedule[0]


def test_a_capacity_that_no_vehicle_has_is_not_in_the_instance(run):
    Path("log.csv").write_text("from,to,time\n0,1,08:00\n")
    Path("runs.csv").write_text("vehicle,stop,time,seats\nx,0,08:05,1\nx,1,08:10,\n")
    assert run("convert log.csv --timetable runs.csv -c 3").out == (
        run("convert log.csv --timetable runs.csv").out
    )


@pytest.mark.parametrize(
    ("delay", "until", "message"),
    [
        ("2", "23:30", "stops.csv, line 2: delay: with no unit, it counts steps of 5min"),
        ("", "23:30", "stops.csv, line 2: delay is missing"),
        ("2min", "01:00", "is not after from 23:00. After midnight, write 24:10"),
    ],
)
def test_a_slip_in_the_times_beside_a_log_is_named(run, delay, until, message):
    Path("log.csv").write_text("from,to,time\nA,B,08:00\n")
    Path("stops.csv").write_text(f"name,delay\nA,{delay}\nB,\n")
    Path("shut.csv").write_text(f"stop,from,until,capacity\nA,23:00,{until},0\n")
    said = run("convert log.csv -B 1 -c 1 --step 5min --stops stops.csv --changes shut.csv").err
    assert message in said
    assert ("no unit" in said) == (delay == "2")


def test_a_fault_between_two_files_names_the_one_to_mend(run):
    write_instance(Instance(2, 1, 1, [], changes=[(0, 4, 8, 0)]), "line.json")
    Path("shut.csv").write_text("stop,from,until,capacity\n0,0,4,0\n0,7,9,0\n")
    said = run("convert line.json --changes shut.csv").err
    assert "shut.csv, line 3: this change of link 0 -> 1 overlaps the instance's own" in said
    Path("log.csv").write_text("from,to,time\n0,1,1700000000\n")
    Path("runs.csv").write_text("vehicle,stop,time,seats\nx,0,1:00,1\nx,1,2:00\ny,0,3:00\n")
    assert "runs.csv: vehicle 'y' has no seats" in run("convert log.csv --timetable runs.csv").err
    said = run("convert log.csv --timetable runs.csv -c 1 --time-unit s").err
    assert said.endswith("Write both the same way.\n")


def test_a_short_run_past_midnight_is_not_taken_for_one_of_the_other_direction(run):
    Path("log.csv").write_text("from,to,time\n0,1,08:00\n")
    rows = "x,0,08:05\nx,1,08:10\ny,0,23:50\ny,1,00:10\n"
    Path("runs.csv").write_text(f"vehicle,stop,time\n{rows}")
    refused = run("convert log.csv --timetable runs.csv -c 3 --direction up")
    assert "line 4: vehicle 'y' takes over 18 hours" in refused.err
