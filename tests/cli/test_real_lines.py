"""Delays, changes and timetables on the command line."""

import shutil
from pathlib import Path

from pktref.files import read_instance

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
