"""A user's text cannot forge a line on the terminal, or become a formula in a spreadsheet."""

import csv
import re

import pytest

import pktref
from pktref.cli import main
from pktref.files import read_schedule, write_instance, write_schedule

FORGED = "Quay\nvalid: delivers 9"


def test_a_name_starts_no_line_and_keeps_its_spaces(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    line = pktref.Instance(2, 1, 1, [(0, 1, 0)] * 2, [None, "b"], names=[FORGED, "Gare\xa0Nord"])
    write_instance(line, "line.json")
    write_schedule(["F", "F"], "clash.json")
    (tmp_path / "log.csv").write_text('from,to,time,"due\nvalid"\n0,1,0,0\n')
    main(["check", "line.json", "clash.json"])
    main(["solve", "log.csv", "-B", "1", "-c", "1"])
    main(["solve", FORGED])
    out, err = capsys.readouterr()
    assert not re.search("(?m)^valid", out + err)
    assert r"Quay\nvalid: delivers 9 -> " + "Gare\xa0Nord" in out
    assert "ids '0', 'b'" in out


@pytest.mark.parametrize("ending", ["csv", "tsv"])
def test_no_cell_becomes_a_formula_or_a_value_wherever_it_is_split(tmp_path, ending):
    ids = ["x;=1+1;", "y,@a", "z\t+1", "00123", "3-4", "1e5", "MARCH1", "TRUE", "1" * 16, "1,5"]
    line = pktref.Instance(2, 20, 1, [(0, 1, 0)] * len(ids), ids, names=['a;"=1', "007"])
    path, result = tmp_path / f"s.{ending}", pktref.solve(line, "fifo")
    write_schedule(result, path, instance=line)
    for mark in ",;\t":
        cells = {
            cell
            for row in csv.reader(path.read_text().splitlines(), delimiter=mark)
            for cell in row
        }
        assert not [c for c in cells if c.startswith(("=", "+", "@")) or c in [*ids, "007"]]
    assert read_schedule(path, instance=line).actions == list(result.schedule)
