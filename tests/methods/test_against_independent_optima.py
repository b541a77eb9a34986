"""The exact method and the priced one, held against exhaustive search and python-mip.

Hypothesis is derandomized, and every property exact: there are no false alarms.
"""

import functools
import itertools
from collections import Counter

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import pktref
from pktref.check import assert_valid, certified_bound, fractional_optimum, optimum
from pktref.methods.contract import Offer, Settings
from pktref.methods.exact.search import search as exact
from pktref.methods.presolve.reductions import Reduced
from pktref.methods.presolve.short_line import ShortLine, nodes_that_matter
from pktref.methods.presolve.short_time import ShortTime
from pktref.methods.priced.bound import relaxations
from pktref.methods.priced.bound.coarse_grid import Coarseness
from pktref.methods.priced.search import search as priced
from pktref.methods.priced.tuning import Tuning
from pktref.strategies import instances

MIXES = [
    pytest.param({**late, **heavy, **uneven}, id="-".join([*late, *heavy, *uneven]) or "plain")
    for late in ({}, {"max_slack": 3})
    for heavy in ({}, {"max_weight": 9})
    for uneven in ({}, {"uneven": True})
]
# Lines with delays, changes and either waiting rule, and those with all other features as well.
REAL = {"max_delay": 4, "max_changes": 12, "waiting": True, "max_capacity": 2, "max_release": 25}
EVERYTHING = {**REAL, "max_slack": 9, "max_weight": 9, "uneven": True}


def exhaustive(instance):
    """Try every move of every packet in every step, until all must be home."""
    requests = list(instance.requests)
    end = max((r.release for r in requests), default=0) + len(requests) + instance.nodes

    @functools.cache
    def best(step, travelling):
        if step > end:
            return 0
        released = [(i, r.source) for i, r in enumerate(requests) if r.release == step]
        packets, found = [*travelling, *released], 0
        for moves in itertools.product("FS-", repeat=len(packets)):
            loads = Counter((node, move) for (_, node), move in zip(packets, moves, strict=True))
            if any(
                move != "-" and load > (instance.capacities if move == "F" else instance.buffers)[v]
                for (v, move), load in loads.items()
            ):
                continue
            gain, onward = 0, []
            for (i, node), move in zip(packets, moves, strict=True):
                if move == "F" and node + 1 == requests[i].destination:
                    gain += requests[i].weight * (step + 1 <= instance.deadlines[i])
                elif move != "-":
                    onward.append((i, node + (move == "F")))
            found = max(found, gain + best(step + 1, tuple(onward)))
        return found

    return best(0, ())


def python_mip(instance):
    """Return the optimum, and the best bound that prices can prove."""
    return optimum(instance).value, int(fractional_optimum(instance).bound)


def best_offer(search, instance, short_line=None):
    """Return the value and the bound of a method alone, once each of its offers is checked."""
    reduced, offers = Reduced(instance, Settings()), []
    if short_line:
        reduced = reduced.then(short_line)
    if instance.requests and not reduced.instance.network.is_steady:
        reduced = reduced.then(ShortTime(reduced.instance))
    search(reduced.instance, Settings(), offers.append)
    reports = [
        assert_valid(instance, offer.schedule, certificate=offer.certificate)
        for offer in map(reduced.restore, offers)
    ]
    return reports[-1].value, min(report.bound for report in reports if report.bound is not None)


def assert_meets_python_mip(instance):
    best = python_mip(instance)
    assert best_offer(exact, instance) == best
    assert best_offer(priced, instance) == best
    assert pktref.solve(instance).value == best[0]


@pytest.mark.slow
@pytest.mark.parametrize("mix", MIXES)
@settings(max_examples=25)
@given(st.data())
def test_all_four_agree_on_tiny_instances(mix, data):
    limits = {"max_nodes": 4, "max_requests": 5, "max_release": 2, "max_buffer": 2}
    instance = data.draw(instances(max_capacity=2, **limits, **mix))
    best = exhaustive(instance)
    assert optimum(instance).value == best
    assert best_offer(exact, instance) == best_offer(priced, instance) == (best, best)


@pytest.mark.slow
@pytest.mark.parametrize("mix", MIXES)
@settings(max_examples=40)
@given(st.data())
def test_each_solver_meets_python_mip_on_steady_lines(mix, data):
    limits = {"max_nodes": 9, "max_requests": 24, "max_release": 20, "max_capacity": 2}
    assert_meets_python_mip(data.draw(instances(**limits, **mix)))


@settings(max_examples=120)
@given(instances(max_nodes=6, **REAL) | instances(max_nodes=6, **EVERYTHING))
def test_each_solver_meets_python_mip_on_lines_that_change(instance):
    assert_meets_python_mip(instance)


def test_a_nonstop_line_drains_though_its_links_are_never_open_together():
    gates = [(v, 2 * t + 2 * v, 2 * t + 2 * v + 1, 1) for v in range(2) for t in range(500)]
    requests = [(v, v + 1, t) for v in range(2) for t in (0, 400, 800) for _ in range(5)]
    instance = pktref.Instance(3, 3, 0, requests, changes=gates, waiting="source")
    assert ShortTime(instance).instance.deadlines.max() < 20
    assert best_offer(exact, instance) == (optimum(instance).value,) * 2


@pytest.mark.slow
@settings(max_examples=60)
@given(instances(max_slack=3, max_weight=9, uneven=True, max_release=3), st.integers(0, 99))
def test_no_prices_undercut_the_optimum(instance, seed):
    """Prices near the best ones are the likeliest to."""
    rng, result = np.random.default_rng(seed), pktref.solve(instance)
    proof, heaviest = result.certificate, instance.weights.max(initial=1)
    shaken = [entries.copy() for entries in (proof.links, proof.buffers)]
    for entries in shaken:
        moved = entries[:, 2] * rng.uniform(0.7, 1.3, len(entries))
        entries[:, 2] = moved.clip(0, proof.denominator * heaviest)
    other = pktref.Certificate(0, proof.denominator, *shaken)
    assert certified_bound(instance, other) >= result.value


def stretched(few, far, tail):
    """Return ``few`` with ``far`` links for each of its own, and ``tail`` more nodes at the end."""
    nodes, shift = far * (few.nodes - 1) + 1 + tail, (far - 1) * np.arange(few.nodes)
    delays = [d for own in few.delays or [1] * (few.nodes - 1) for d in [1] * (far - 1) + [own]]
    return pktref.Instance(
        nodes,
        np.repeat(few.buffers, far)[:nodes].tolist(),
        np.repeat([*few.capacities.clip(1), 1], far)[: nodes - 1].tolist(),
        [(far * a, far * b, t + shift[a]) for a, b, t in few.requests],
        deadlines=[r.deadline and r.deadline + shift[r.destination] for r in few.requests],
        weights=few.weights,
        delays=delays + [1] * tail,
        changes=[(far * v + 2, a + shift[v], b + shift[v], c) for v, a, b, c in few.changes],
        waiting=few.waiting,
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "mix",
    [
        *MIXES[::3],
        pytest.param({**EVERYTHING, "max_slack": None}, id="changes"),
        pytest.param(EVERYTHING, id="changes-max_slack"),
    ],
)
@settings(max_examples=30)
@given(st.data(), st.sampled_from([0, 11]))
def test_quiet_stretches_are_left_out_at_no_loss(mix, data, tail):
    limits = {"max_nodes": 4, "max_requests": 6, "max_release": 2, "max_capacity": 2}
    few = data.draw(instances(**limits | mix))
    assume(few.requests)
    instance = stretched(few, 12, tail)
    best = python_mip(instance)
    line = ShortLine(instance, np.flatnonzero(nodes_that_matter(instance, spare=1)))
    for search in exact, priced:
        assert best_offer(search, instance, line) == best
    result = pktref.solve(line.instance)
    back = line.restore(Offer(result.schedule, result.certificate))
    report = assert_valid(instance, back.schedule, certificate=back.certificate)
    assert (report.value, report.bound) == (best[0], result.bound)


def assert_sound_when_relaxed(instance, coarseness):
    """Price briefly with the traffic relaxed just this far. ``best_offer`` checks each bound."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            "pktref.methods.priced.search.TUNING", Tuning(default_effort=1, first_steps=20)
        )
        patch.setattr(relaxations, "_rungs", lambda *_: [coarseness])
        value, bound = best_offer(priced, instance)
    assert value <= bound


LONG = instances(max_nodes=40, max_requests=60, max_release=30, max_slack=5, uneven=True)
POWERS = st.sampled_from([1, 1, 2, 4, 8])
CHANGING = instances(max_nodes=16, max_requests=50, **EVERYTHING)


@pytest.mark.slow
@pytest.mark.parametrize("lines", [LONG, CHANGING], ids=["long", "changing"])
@settings(max_examples=250)
@given(st.data(), st.builds(Coarseness, *[POWERS] * 4, st.sampled_from([1, 2])))
def test_prices_from_any_relaxation_prove_what_they_claim(lines, data, coarseness):
    assert_sound_when_relaxed(data.draw(lines), coarseness)


DELAYS = [3, 1, 9, 2, 5, 1, 4]
CONTACTS = [(v, t, t + 6, 2) for v in range(7) for t in range(3 * v % 10, 120, 10)]
OVER_CONTACTS = {"capacity": 0, "changes": CONTACTS, "delays": DELAYS, "weights": [1, 2, 8]}
FEATURES = {
    "deadlines": {"max_slack": 4},
    "classes": {"weights": [1, 4, 16]},
    "uneven": {"buffer": [2, 0, 3, 1, 0, 4, 1, 2], "capacity": [2, 1, 3, 1, 2, 1, 2]},
    "bufferless": {"buffer": 0, "weights": "distance"},
    "delays": {"delays": DELAYS, "max_slack": 6},
    "contacts": OVER_CONTACTS,
    "nonstop": {"waiting": "source"},
    "all": {**OVER_CONTACTS, "waiting": "source", "max_slack": 12},
}


@pytest.mark.slow
@pytest.mark.parametrize("name", FEATURES)
def test_a_crowded_instance_with_each_feature_is_proved_optimal(name):
    """The requests are too many for ``priced`` to hand the instance on to ``exact``."""
    options = {"buffer": 2, **FEATURES[name]}
    instance = pktref.generate("uniform", nodes=8, steps=50, requests=300, seed=1, **options)
    best = optimum(instance).value
    assert pktref.solve(instance, "ntg").value < best
    for method in "priced", "exact":
        result = pktref.solve(instance, method)
        assert (result.value, result.bound, result.stop_reason) == (best, best, "optimal")
