"""Exhaustive search, python-mip, the exact method and the priced one, held against each other.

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
import pktref.check
import pktref.files
from pktref.methods.contract import Settings
from pktref.methods.exact.search import search as exact
from pktref.methods.presolve.short_line import ShortLine, nodes_that_matter
from pktref.methods.priced.bound import price_window
from pktref.methods.priced.bound.coarse_grid import Block
from pktref.methods.priced.search import search as priced
from pktref.methods.priced.tuning import Tuning
from pktref.strategies import instances

pytestmark = pytest.mark.slow

MIXES = [
    pytest.param({**late, **heavy, **uneven}, id="-".join([*late, *heavy, *uneven]) or "plain")
    for late in ({}, {"max_slack": 3})
    for heavy in ({}, {"max_weight": 9})
    for uneven in ({}, {"uneven": True})
]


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


def last_offer(search, instance, line=None):
    """The value and the bound, once every offer on the way is checked."""
    offers, bounds = [], []
    search(instance, Settings(), offers.append)
    for offer in map(line.restore, offers) if line else offers:
        whole = line._whole if line else instance
        report = pktref.check.assert_valid(whole, offer.schedule, certificate=offer.certificate)
        bounds += [] if offer.certificate is None else [report.bound]
    return report.value, min(bounds)


@pytest.mark.parametrize("mix", MIXES)
@settings(max_examples=25)
@given(st.data())
def test_all_four_agree_on_tiny_instances(mix, data):
    limits = {"max_nodes": 4, "max_requests": 5, "max_release": 2, "max_buffer": 2}
    instance = data.draw(instances(max_capacity=2, **limits, **mix))
    optimum = exhaustive(instance)
    assert pktref.check.optimum(instance).value == optimum
    assert last_offer(exact, instance) == last_offer(priced, instance) == (optimum, optimum)


@pytest.mark.parametrize("mix", MIXES)
@settings(max_examples=40)
@given(st.data())
def test_the_solvers_agree_with_python_mip(mix, data):
    limits = {"max_nodes": 9, "max_requests": 24, "max_release": 20, "max_capacity": 2}
    instance = data.draw(instances(**limits, **mix))
    optimum = pktref.check.optimum(instance).value
    relaxed = int(pktref.check.fractional_optimum(instance).bound)
    assert last_offer(exact, instance) == (optimum, relaxed)
    assert last_offer(priced, instance) == (optimum, relaxed)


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
    assert pktref.check.certified_bound(instance, other) >= result.value


@pytest.mark.parametrize("mix", MIXES[::3])
@settings(max_examples=30)
@given(st.data())
def test_quiet_stretches_are_left_out_at_no_loss(mix, data):
    few = data.draw(instances(max_nodes=4, max_requests=6, max_release=2, max_capacity=2, **mix))
    far = 12
    instance = pktref.Instance(
        far * few.nodes,
        np.repeat(few.buffers, far).tolist(),
        np.repeat([*few.capacities, 1], far)[:-1].tolist(),
        [(far * a, far * b, t + (far - 1) * a) for a, b, t in few.requests],
        deadlines=[r.deadline and r.deadline + (far - 1) * r.destination for r in few.requests],
        weights=few.weights,
    )
    best = (
        pktref.check.optimum(instance).value,
        int(pktref.check.fractional_optimum(instance).bound),
    )
    assume(instance.requests)
    line = ShortLine(instance, np.flatnonzero(nodes_that_matter(instance, spare=1)))
    for search in exact, priced:
        assert last_offer(search, line.instance, line) == best


@pytest.mark.parametrize(("scale", "width"), [(2, 2), (3, 1), (1, 4), (8, 8)])
@settings(max_examples=40)
@given(instances(max_nodes=40, max_requests=60, max_release=30, max_slack=5, uneven=True))
def test_prices_from_a_coarse_grid_prove_what_they_claim(scale, width, instance):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(price_window, "_first_block", lambda traffic: Block(scale, width))
        patch.setattr(price_window, "FINEST", Block(scale, width))
        patch.setattr(
            "pktref.methods.priced.search.TUNING", Tuning(default_effort=1, first_steps=20)
        )
        value, bound = last_offer(priced, instance)
    assert value <= bound


@pytest.mark.parametrize(("scale", "width"), [(1, 1), (2, 2)])
@settings(max_examples=60)
@given(instances(max_nodes=12, max_requests=60, max_release=9, max_slack=5, uneven=True))
def test_prices_under_any_ceiling_prove_what_they_claim(scale, width, instance):
    def ragged(traffic, guide, rejected):
        columns = traffic.limit[-1] - traffic.column[0] + 1
        return np.random.default_rng(len(traffic)).integers(0, traffic.rows.stop + 2, columns)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(price_window, "_first_block", lambda traffic: Block(scale, width))
        patch.setattr(price_window, "FINEST", Block(scale, width))
        patch.setattr(price_window, "_ceiling", ragged)
        patch.setattr(
            "pktref.methods.priced.search.TUNING", Tuning(default_effort=1, first_steps=20)
        )
        value, bound = last_offer(priced, instance)
    assert value <= bound


@pytest.mark.parametrize("method", ["priced", "exact"])
@pytest.mark.parametrize(
    ("name", "optimum"),
    [("due-300", 170), ("classes-300", 1616), ("uneven-300", 777), ("bufferless-600", 1106)],
)
def test_reference_instances_are_proved_optimal(workloads, name, optimum, method):
    result = pktref.solve(pktref.files.read_instance(workloads / f"{name}.json"), method)
    assert (result.value, result.bound, result.stop_reason) == (optimum, optimum, "optimal")
