"""Seeded. Each statistical margin is over 6 standard errors: false alarms are below 1e-7."""

import numpy as np
import pytest

import pktref
from pktref.model.generators import KINDS, generate

LARGE = {"nodes": 200, "steps": 600, "requests": 40_000}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("nodes", "steps", "requests"), [(2, 1, 5), (3, 2**62, 9), (9, 7, 0)])
def test_every_kind_fits_its_size(kind, nodes, steps, requests):
    instance = generate(kind, nodes=nodes, steps=steps, requests=requests, buffer=2, capacity=3)
    assert (instance.nodes, instance.buffer, instance.capacity) == (nodes, 2, 3)
    releases = instance.releases.tolist()
    assert (len(releases), releases) == (requests, sorted(releases))
    assert all(release < steps for release in releases)


@pytest.mark.parametrize("kind", KINDS)
def test_the_seed_decides(kind):
    one, same, other = (generate(kind, nodes=9, steps=9, requests=99, seed=s) for s in (1, 1, 2))
    assert one == same != other


@pytest.mark.parametrize(("kind", "mean", "margin"), [("uniform", 67, 1.5), ("local", 5, 0.15)])
def test_mean_distance(kind, mean, margin):
    instance = generate(kind, **LARGE)
    assert np.mean(instance.destinations - instance.sources) == pytest.approx(mean, abs=margin)


def test_bursts_are_far_more_uneven_than_uniform_releases():
    calm, bursty = (np.bincount(generate(k, **LARGE).releases).var() for k in ("uniform", "bursty"))
    assert bursty > 10 * calm


def test_the_hotspot_takes_half():
    assert np.mean(generate("hotspot", **LARGE).destinations == 133) == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize("policy", ["ftg", "lis"])
@pytest.mark.parametrize(("buffer", "capacity"), [(1, 1), (2, 3)])
def test_greed_loses_most_of_the_adversarial_family(policy, buffer, capacity):
    size = {"nodes": 17, "steps": 60, "requests": 960 * capacity}
    instance = generate("adversarial", **size, buffer=buffer, capacity=capacity)
    attainable = pktref.solve(instance, method="ntg").throughput
    assert pktref.solve(instance, method=policy).throughput < attainable / 3


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"kind": "zipf"}, "choose from uniform, local"),
        ({"nodes": 1}, "nodes must be at least 2"),
        ({"steps": 0}, "steps must be at least 1"),
        ({"requests": 10**12}, "requests must be at most 20,000,000"),
        ({"seed": -1}, "seed must be at least 0"),
    ],
)
def test_wrong_arguments(wrong, message):
    with pytest.raises(pktref.InputError, match=message):
        generate(**{"kind": "uniform", "nodes": 4, "steps": 4, "requests": 4} | wrong)
