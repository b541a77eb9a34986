import time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pktref
from pktref import InputError, Instance, check, paper
from pktref.methods.contract import Settings
from pktref.model.generators import generate
from pktref.paper import Category
from pktref.paper.section3_best_category import search
from pktref.paper.section5_randomized.step1_flow import path_generation

MIXED = generate("uniform", nodes=24, steps=60, requests=400, buffer=9, capacity=7, seed=0)


@st.composite
def instances(draw):
    nodes = draw(st.integers(2, 8) | st.integers(2, 40))
    ends = st.lists(st.integers(0, nodes - 1), min_size=2, max_size=2, unique=True).map(sorted)
    era = st.sampled_from([0, 0, 1_700_000_000, 2**62 - 6])
    rows = draw(st.lists(st.tuples(ends, era, st.integers(0, 6), st.integers(1, 4)), max_size=12))
    requests = [(*pair, start + t) for pair, start, t, copies in rows for _ in range(copies)]
    sizes = st.sampled_from([1, 2, 3, 20, 300])
    return Instance(nodes, draw(sizes), draw(sizes), requests)


@settings(max_examples=80)
@given(instances(), st.integers(0, 2**64))
def test_every_category_gives_a_valid_schedule(instance, seed):
    run = paper.best_of_four(instance, seed=seed)
    delivered = [
        check.assert_valid(instance, paper.to_schedule(instance, each.final)).throughput
        for each in run.runs.values()
    ]
    assert check.assert_valid(instance, run.schedule).throughput == max(delivered)
    assert [trace.left["delivered"] for trace in run.trace] == delivered
    assert sum(trace.left["requests"] for trace in run.trace) == len(instance.requests)


@pytest.mark.slow
def test_long_requests_are_delivered_across_tiles_in_both_directions(monkeypatch):
    monkeypatch.setattr(path_generation, "SPARE_EFFORT", 0)
    rng = np.random.default_rng(0)
    sources = rng.integers(0, 100, 2_000)
    rows = np.column_stack(
        [sources, sources + rng.integers(70, 100, 2_000), rng.integers(0, 200, 2_000)]
    )
    instance = Instance(200, 3, 3, rows)
    first = paper.run_category(instance, "long", epsilon=0.8)
    assert len(first.requests) == 2_000
    promise = paper.guarantee(200, 3, 3).categories[Category.LONG].factors
    share = promise["filter"] * promise["quadrant"] * promise["side limit"]
    delivered, spans = [], []
    for seed in range(12):
        run = paper.finish_randomized(first.requests, first.solution, first.parameters, seed=seed)
        delivered.append(
            check.assert_valid(instance, paper.to_schedule(instance, run.final)).throughput
        )
        for path in run.final.values():
            start, *_, end = paper.sketch_path(path, run.tiling)
            spans.append(min(end.row - start.row, end.column - start.column))
    assert min(delivered) > 0
    assert max(spans) >= 2
    # About twice the promise is delivered, so by Chernoff a false alarm is rarer than 1e-9.
    assert np.mean(delivered) >= share * first.class_flow.value


def test_the_seed_decides_the_run_however_it_is_started():
    run = paper.best_of_four(MIXED, seed=3)
    result = pktref.solve(MIXED, method="paper", seed=3)
    assert (result.schedule, result.trace) == (run.schedule, run.trace)
    assert paper.run_category(MIXED, "long", seed=3) == run.runs[Category.LONG]
    assert paper.run_category(MIXED, "long", seed=4).rounded != run.runs[Category.LONG].rounded


def test_a_randomized_category_wins_where_it_delivers_most():
    instance = Instance(24, 30, 30, [(0, 1, 0), *[(0, 20, t) for t in range(40)]])
    run = paper.best_of_four(instance)
    assert run.best is Category.LONG
    assert run.schedule[0] is None
    assert check.assert_valid(instance, run.schedule).throughput > 1


def test_a_category_runs_with_other_parameters():
    options = {"tile_side": 40, "flow_share": 0.12, "epsilon": 0.1, "rules": paper.Rules.PRINTED}
    run = paper.run_category(MIXED, "long", **options)
    assert run.parameters == paper.Parameters(gamma=7, max_length=48, **options)
    assert check.assert_valid(MIXED, paper.to_schedule(MIXED, run.final)).throughput > 0
    assert 7 * paper.LAMBDA < max(run.solution.flow.loads().values()) <= 7 * 0.12


def test_search_submits_after_each_category_until_the_stop_time():
    offers = []
    assert search(MIXED, Settings(), offers.append)
    assert [[trace.category for trace in offer.trace] for offer in offers] == [
        list(Category)[:count] for count in range(1, 5)
    ]
    assert all(next(iter(trace.left)) == "requests" for trace in offers[-1].trace)
    assert not search(MIXED, Settings(stop_time=time.monotonic()), offers.append)
    assert len(offers) == 4


@pytest.mark.parametrize(
    ("category", "options", "message"),
    [
        ("huge", {}, "category must be one of 'very short'"),
        ("long", {"seed": -1}, "seed must be at least 0"),
        ("long", {"tile_side": 0}, "tile side must be at least 2"),
        ("very short", {"flow_share": 0.1}, "take no flow_share"),
    ],
)
def test_wrong_options_are_refused(category, options, message):
    with pytest.raises(InputError, match=message):
        paper.run_category(MIXED, category, **options)
