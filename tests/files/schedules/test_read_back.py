"""A bug between the check and the disk must not leave a file that is called checked."""

import pytest

import pktref
from pktref.cli import main
from pktref.files import write_instance, write_schedule
from pktref.files.schedules import json_form

LINE = pktref.Instance(3, 1, 1, [(0, 2, 0)] * 3, ids=['a "b", c', "F", None])


def wait_last(monkeypatch):
    spell = pktref.Schedule.__iter__
    monkeypatch.setattr(
        pktref.Schedule, "__iter__", lambda self: (route and route[::-1] for route in spell(self))
    )


@pytest.mark.parametrize("name", ["s.json", "s.csv", "s.tsv.gz"])
def test_misspelled_letters_are_not_written(tmp_path, monkeypatch, capsys, name):
    write_instance(LINE, tmp_path / "line.json")
    command = ["solve", str(tmp_path / "line.json"), "-o", str(tmp_path / name)]
    assert main(command) == 0
    (tmp_path / name).unlink()
    capsys.readouterr()
    wait_last(monkeypatch)
    monkeypatch.setattr("pktref.check.schedules.MOST_LETTERS", 0)
    assert main(command) == 1
    assert "checked" not in capsys.readouterr().out
    assert not (tmp_path / name).exists()


def test_a_small_answer_is_checked_by_its_letters(monkeypatch):
    wait_last(monkeypatch)
    with pytest.raises(pktref.CheckError):
        pktref.solve(LINE, "ntg")


@pytest.mark.parametrize("spoil", [lambda rows: rows[1:], lambda rows: rows + 1])
def test_nor_are_other_prices_written(tmp_path, monkeypatch, spoil):
    result, spell = pktref.solve(LINE), json_form._prices
    monkeypatch.setattr(json_form, "_prices", lambda rows: spell(spoil(rows)))
    with pytest.raises(pktref.CheckError, match="differ from the answer"):
        write_schedule(result, tmp_path / "s.json")
