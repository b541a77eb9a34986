import subprocess
import sys

import pytest

import pktref
from pktref import paper
from pktref.methods.contract import Offer
from pktref.model.generators import generate

THREE = pktref.Instance(3, 1, 1, [(0, 1, 0), (0, 1, 0), (0, 2, 0)])


@pytest.mark.parametrize("method", pktref.METHODS)
def test_no_requests(method):
    result = pktref.solve(pktref.Instance(2, 1, 1, []), method)
    assert (result.schedule, result.throughput, result.method) == ([], 0, method)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "best"}, "unknown method 'best': choose from priced"),
        ({"seed": -1}, "seed must be at least 0"),
        ({"workers": 0}, "workers must be at least 1"),
        ({"time_limit": float("nan")}, "time limit must be a positive"),
        ({"time_limit": "5"}, "time limit must be a positive"),
        ({"gap": 1}, "gap must be a share"),
        ({"method": "ntg", "gap": 0.1}, "gap applies to priced and exact only"),
        ({"max_length": 3}, "max length applies to exact only"),
        ({"executor": "tcp://somewhere"}, "executor must be"),
        ({"start": ["F", "F", None]}, "start schedule is not valid: link 0 -> 1"),
    ],
)
def test_wrong_options_are_named(options, message):
    with pytest.raises(pktref.InputError, match=message):
        pktref.solve(THREE, **options)


def plant(monkeypatch, offer):
    """Replace the priced search by one that submits ``offer`` and ends."""
    monkeypatch.setattr(
        "pktref.methods.priced.search.search", lambda _, __, submit: submit(offer) or True
    )


@pytest.mark.parametrize(
    "offer",
    [Offer(pktref.Schedule(["F", "F", "FF"])), Offer(certificate=pktref.Certificate(2))],
    ids=["overload", "unproved bound"],
)
def test_a_wrong_answer_is_never_returned(monkeypatch, offer):
    plant(monkeypatch, offer)
    with pytest.raises(pktref.CheckError, match="priced gave a wrong answer"):
        pktref.solve(THREE)


def test_optimal_is_said_only_of_a_checked_bound(monkeypatch):
    monkeypatch.setattr("pktref.methods.exact.search.is_quick", lambda *_: False)
    plant(monkeypatch, Offer(certificate=pktref.Certificate(3)))
    result = pktref.solve(THREE)
    assert result.stop_reason == "completed"
    assert str(result) == "delivered 2 of 3; no schedule delivers more than 3 (gap 33.33%); checked"
    plant(monkeypatch, Offer(certificate=pktref.Certificate(3, 1, [[0, 0, 1]], [[0, 0, 1]])))
    assert str(pktref.solve(THREE)) == "delivered 2 of 3; proved optimal; checked"


def test_a_start_better_than_the_search_is_kept():
    instance = generate("uniform", nodes=10, steps=30, requests=200, buffer=2, capacity=1, seed=0)
    good = pktref.solve(instance)
    assert good.throughput > pktref.solve(instance, "ntg").throughput
    assert pktref.solve(instance, start=good.schedule, time_limit=1e-6).schedule == good.schedule


def test_ctrl_c_keeps_the_best_so_far():
    # Reports are spaced in time, so the instance must keep a gap for long after the first prices.
    instance = generate("uniform", nodes=48, steps=200, requests=3000, buffer=2, capacity=2, seed=0)
    pressed = []

    def press_once_priced(progress):
        if progress.bound not in (None, 3000) and not pressed:
            pressed.append(progress)
            raise KeyboardInterrupt

    with pytest.raises(pktref.Interrupted) as stop:
        pktref.solve(instance, progress=press_once_priced)
    result = stop.value.result
    assert (result.throughput, result.bound) == (pressed[0].throughput, pressed[0].bound)
    assert result.stop_reason == "interrupted"


def test_importing_the_checker_loads_nothing_heavy():
    heavy = {"numba", "llvmlite", "highspy", "mip", "matplotlib", "scipy", "networkx", "dask"}
    script = "import sys, pktref.check; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "checkers" in loaded
    assert not heavy.intersection(loaded)


def test_a_starts_certificate_is_kept_if_it_checks(caplog):
    line = pktref.generate("bursty", nodes=10, steps=20, requests=90)
    first = pktref.solve(line)
    assert pktref.solve(line, start=first, time_limit=1e-6).bound == first.bound < 90
    forged = pktref.StoredSchedule(first.schedule, certificate=pktref.Certificate(1))
    assert pktref.solve(line, start=forged, time_limit=1e-6).bound == 90
    stray = pktref.Certificate(1, 1, [[500, 0, 1]])
    again = pktref.solve(line, start=pktref.StoredSchedule(first.schedule, certificate=stray))
    assert again.bound == first.bound
    assert "the start's prices are not used" in caplog.text


@pytest.mark.parametrize(
    ("new", "name"),
    [
        ({"deadlines": [5]}, "deadlines"),
        ({"weights": [2]}, "weights"),
        ({"buffer": 0}, "buffers of 0"),
        ({"buffer": [1, 2, 2]}, "buffers of different sizes"),
        ({"capacity": [1, 2]}, "links of different capacities"),
    ],
)
def test_the_paper_refuses_what_it_does_not_cover(new, name):
    line = pktref.Instance(**{"nodes": 3, "buffer": 1, "capacity": 1, **new}, requests=[(0, 2, 0)])
    for call in lambda: pktref.solve(line, "paper"), lambda: paper.best_of_four(line):
        with pytest.raises(pktref.InputError, match=name):
            call()


def test_new_fields_leave_old_programs_alone():
    line = pktref.Instance(3, [1, 4, 0], 1, [(0, 2, 7)], deadlines=[9], weights=[5])
    source, destination, release = line.requests[0]
    assert (source, destination, release, line.buffer + 1) == (0, 2, 7, 5)
