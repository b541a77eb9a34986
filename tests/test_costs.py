"""Small inputs that are large in some other way. Each test counts the work that is spared."""

import gzip
import json
from dataclasses import replace

import pytest

import pktref
import pktref.files
from checkers.certificate.prices import PriceList
from checkers.optima import relaxation
from checkers.schedule import loads
from pktref import check
from pktref.cli import main
from pktref.method_table import Method
from pktref.methods.contract import Settings
from pktref.methods.priced import search as priced
from pktref.methods.priced.schedule import improve_routes
from pktref.methods.priced.search import search
from pktref.model.machine import available_cores
from pktref.parallel.executors import usable_workers


def watch(monkeypatch, owner, name, note):
    """Return a list that gets ``note(*arguments)`` for each call of ``owner.name``."""
    notes, function = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given: notes.append(note(*given)) or function(*given))
    return notes


@pytest.mark.parametrize("buffer", [0, 1])
def test_a_very_long_line_is_solved_and_checked_on_a_few_rows(monkeypatch, buffer):
    far = 99_998
    line = pktref.Instance(far + 2, buffer, 1, [(0, far + 1, 0)] * 3 + [(far, far + 1, far)] * 3)
    solved = watch(monkeypatch, Method, "for_instance", lambda _, instance, __: instance.nodes)
    counted = watch(monkeypatch, loads, "over_limit", lambda starts, *_: len(starts))
    result = pktref.solve(line)
    assert result.throughput == result.bound == 1 + 3 * buffer
    assert 0 < max(solved) < 20 > max(counted)
    assert pktref.solve(line, start=result.schedule).schedule == result.schedule


def test_the_optimum_of_one_long_trip_among_short_ones_skips_the_quiet_rows(monkeypatch):
    monkeypatch.setattr(relaxation, "MAX_ENTRIES", 1000)
    swept = watch(monkeypatch, relaxation, "accumulate", lambda *_: None)
    short = [(1999, 2000, 1999 + k * (k + 1) // 2) for k in range(30)]
    assert check.optimum(pktref.Instance(2001, 1000, 1, [*short, (0, 2000, 436)])).value == 31
    assert 0 < len(swept) < 1000


def test_an_optimum_that_would_take_too_many_paths_is_refused(monkeypatch):
    monkeypatch.setattr("checkers.optima.relaxation.MAX_ENTRIES", 50)
    with pytest.raises(pktref.NoAnswerError, match="over 50 contested edges"):
        check.optimum(pktref.Instance(40, 1, 1, [(0, 39, 0)] * 3))


def test_prices_that_the_request_never_meets_are_not_swept(monkeypatch):
    nodes, swept = 50_000, watch(monkeypatch, PriceList, "row", lambda _, row, __: row)
    prices = pktref.Certificate(1, 1, [[0, 0, 1]], [[v, 3 * v, 1] for v in range(nodes)])
    line = pktref.Instance(nodes, 1, 1, [(0, nodes - 1, 0)])
    assert check.certified_bound(line, prices) == nodes + 1
    assert 0 < len(swept) < 10


@pytest.mark.parametrize(
    "content", ['["' + "S" * 10**7 + 'F"]', "[" + "[]," * 3_000_000 + "[]]"], ids=["route", "lists"]
)
def test_what_would_not_fit_in_memory_is_refused_by_name(tmp_path, monkeypatch, capsys, content):
    monkeypatch.chdir(tmp_path)
    pktref.files.write_instance(pktref.Instance(2, 1, 1, [(0, 1, 0)]), "line.json")
    head = json.dumps({"format": "pktref-schedule", "version": 1})[:-1]
    (tmp_path / "bomb.gz").write_bytes(gzip.compress(f'{head}, "actions": {content}}}'.encode(), 1))
    monkeypatch.setattr("pktref.model.machine.available_memory", lambda: 30 * 2**20)
    assert main(["check", "line.json", "bomb.gz"]) == 3
    assert "bomb.gz" in capsys.readouterr().err


def test_workers_far_beyond_the_cores_are_not_started():
    assert usable_workers(100_000) == 2 * available_cores()


@pytest.mark.slow
def test_a_deep_queue_is_proved_optimal_in_the_first_rounds(monkeypatch):
    rounds, planned = [], priced.counted_rounds

    def begun(*given):
        for each in planned(*given):
            rounds.append(each)
            yield each

    monkeypatch.setattr(priced, "counted_rounds", begun)
    monkeypatch.setattr("pktref.methods.exact.search.is_quick", lambda *_: False)
    result = pktref.solve(pktref.Instance(2, 5000, 1, [(0, 1, 0)] * 10_000))
    assert result.throughput == result.bound == 5001
    assert 0 < len(rounds) <= 2


def test_copies_that_cannot_leave_their_source_get_no_turns(monkeypatch):
    sizes, route = [], improve_routes.route_window

    def watched(task):
        sizes.append(len(task.free.traffic))
        return route(task)

    monkeypatch.setattr(improve_routes, "route_window", watched)
    monkeypatch.setattr(priced, "TUNING", replace(priced.TUNING, first_fit=False))
    requests = [(0, 2, 0)] * 20_000 + [(1, 2, 1)] * 10_000
    result = pktref.solve(pktref.Instance(3, 3, 1, requests, weights=[2] * 20_000 + [1] * 10_000))
    assert result.value == result.bound == 11
    offers = []
    search(pktref.Instance(3, 3, 1, requests), Settings(), offers.append)
    assert (offers[-1].schedule.throughput, max(sizes)) == (7, 8)
