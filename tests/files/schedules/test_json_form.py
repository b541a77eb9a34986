import json

import numpy as np
import pytest

from pktref import Certificate, InputError, Instance, Result, Schedule, StopReason
from pktref.check import check_schedule
from pktref.files import read_schedule, write_schedule

INSTANCE = Instance(3, 1, 2, [(0, 1, 4), (1, 2, 5)], ids=["Zürich", None])


@pytest.fixture
def stored(tmp_path):
    def stored(rest):
        path = tmp_path / "s.json"
        path.write_text(f'{{"format": "pktref-schedule", "version": 1, {rest}}}')
        return read_schedule(path)

    return stored


def test_wrong_actions_are_left_for_the_checker_and_other_keys_are_allowed(stored):
    schedule = stored('"actions": ["X", null], "throughput": 7, "links": [[1, 2, 3]]')
    assert (schedule.actions, schedule.throughput, schedule.certificate) == (["X", None], 7, None)


@pytest.mark.parametrize("extra", ["", '"x": -Infinity,', '"x": {"links": [[9, 9, 9]]},'])
def test_prices_are_read_whatever_surrounds_them(stored, extra):
    prices = '"buffers": [ [0,\n4, 2] ], "bound": 2, "denominator": 3, "links": [[0,4,1],[1,5,3]]'
    found = stored(f'{extra} "actions": [], "certificate": {{{prices}}}').certificate
    found = found if isinstance(found, Certificate) else Certificate(**found)
    assert found == Certificate(2, 3, [[0, 4, 1], [1, 5, 3]], [[0, 4, 2]])


@pytest.mark.parametrize(
    "links",
    ["[[0,4,2]]", "[[0,4,true]]", "[[0,4]]", "[[0,4,-1]]", "[[0,4,0.5]]", "[[0,4,1],[0,4,1]]", "7"],
)
def test_forged_prices_reach_the_checker(stored, links):
    claim = f'"bound": 9, "denominator": 1, "links": {links}, "buffers": [[0, 0, 1]]'
    report = check_schedule(INSTANCE, stored(f'"actions": ["F", "F"], "certificate": {{{claim}}}'))
    assert [violation.kind for violation in report.violations] == ["bad_certificate"]


@pytest.mark.parametrize("prices", ["[[0,0,0]]", "[[0, 0, 0], [1, 1, 1]]", "[[0,0,0],\n [1,1,1]]"])
def test_a_syntax_error_after_prices_keeps_its_place(stored, tmp_path, prices):
    with pytest.raises(InputError) as ours:
        stored(f'"certificate": {{"links": {prices}, oops}}')
    with pytest.raises(json.JSONDecodeError) as theirs:
        json.loads((tmp_path / "s.json").read_text())
    assert f"line {theirs.value.lineno}, column {theirs.value.colno}:" in str(ours.value)


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ('"action": []', '"actions" is missing'),
        ('"actions": "FF"', '"actions" must be a list'),
        ('"actions": [], "actions": []', "appears twice"),
        ('"actions": [], "throughput": "2"', '"throughput" must be a whole number'),
        ('"actions": [], "certificate": []', '"certificate" must be an object'),
    ],
)
def test_malformed_schedules(stored, rest, message):
    with pytest.raises(InputError, match=message):
        stored(rest)


def test_many_prices_come_back_as_an_array(tmp_path):
    steps = np.arange(120_001)
    certificate = Certificate(1, 999, np.column_stack([steps % 7, steps, steps % 1000]))
    result = Result(Schedule(["F"]), "priced", 0, StopReason.OPTIMAL, 0.0, certificate)
    write_schedule(result, tmp_path / "s.json")
    assert read_schedule(tmp_path / "s.json").certificate == certificate
