from fractions import Fraction

import pytest

from pktref import InputError, Instance
from pktref.paper import (
    Flow,
    GridPath,
    Packing,
    scale_flow,
    shorten_flow,
    shorten_packing,
    untilt,
    with_uniform_capacity,
)


def path(node, step, moves):
    return GridPath(untilt(node, step), moves)


def routes(packing):
    return {index: path.moves for index, path in packing.items()}


@pytest.mark.parametrize(
    ("node", "step", "expected"), [(0, 0, "SSSFF"), (2, 3, "SSSFF"), (1, 4, "SSFF"), (4, 2, "SFF")]
)
def test_slabs_are_half_open_and_cut_in_real_time(node, step, expected):
    packing = Packing({0: path(node, step, "SSSSSFSF")})
    assert routes(shorten_packing(packing, max_distance=3, capacity=1)) == {0: expected}


def test_the_heavier_parity_is_kept():
    packing = Packing({step: path(0, step, "F") for step in (0, 2, 3)})
    assert list(shorten_packing(packing, max_distance=2, capacity=1)) == [2, 3]


def test_only_paths_that_go_on_count_at_a_boundary():
    packing = Packing({0: path(0, 0, "F"), 1: path(1, 0, "SF"), 2: path(1, 0, "SSF")})
    assert routes(shorten_packing(packing, max_distance=1, capacity=1)) == {0: "F", 1: "SF"}


def test_paths_that_become_one_add_up_exactly():
    flow = Flow({3: {path(0, 0, "SSF"): 0.25, path(0, 0, "SSSF"): 0.5}})
    shortened = shorten_flow(flow, max_distance=1, buffer=3, capacity=2)
    assert shortened[3] == {path(0, 0, "SF"): Fraction(3, 4) * Fraction(2, 7)}


def test_nothing_stays_nothing():
    assert not shorten_packing(Packing(), max_distance=1, capacity=1)
    assert not shorten_flow(Flow({}), max_distance=1, buffer=1, capacity=1)


def test_a_request_that_travels_too_far_is_refused():
    far = path(0, 0, "FFF")
    with pytest.raises(InputError, match="request 5 travels 3 links"):
        shorten_packing(Packing({5: far}), max_distance=2, capacity=1)
    with pytest.raises(InputError, match="request 5 travels 3 links"):
        shorten_flow(Flow({5: {far: 1.0}}), max_distance=2, buffer=1, capacity=1)


@pytest.mark.parametrize(("buffer", "capacity"), [(2, 6), (6, 2)])
def test_scaling_treats_buffers_and_links_alike(buffer, capacity):
    flow = Flow({0: {path(0, 0, "SF"): Fraction(1, 2)}})
    assert scale_flow(flow, buffer=buffer, capacity=capacity).value == Fraction(1, 6)
    instance = Instance(2, buffer, capacity, [(0, 1, 0)], ids=["a"])
    assert with_uniform_capacity(instance) == Instance(2, 2, 2, [(0, 1, 0)], ids=["a"])
