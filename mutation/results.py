"""Whether a mutant changes a result: every public function's output, on a fixed set of inputs."""

import dataclasses
import hashlib
from collections.abc import Iterator, Mapping
from itertools import product

import numpy as np

import pktref
from pktref import paper
from pktref.lemmas.cases.dense_instances import DenseInstance, LoadedDice


def digest() -> str:
    """The same for two versions of the code, unless some output differs within nine digits."""
    return hashlib.sha256(repr(_plain(list(_outputs()))).encode()).hexdigest()


def _outputs() -> Iterator[object]:
    for nodes, buffer, capacity in product([*range(1, 30), 64, 5_000], (1, 5), (1, 2)):
        promise = paper.guarantee(nodes, buffer, capacity)
        yield paper.thresholds(nodes), promise, promise.ratio
    yield [paper.chernoff_bound(mean=2, epsilon=x) for x in (0.5, 3)]
    yield [paper.chernoff_corollary(mean=2, alpha=x) for x in (2, 4)]
    for side, gamma, rules in product((4, 14), (1, 3), paper.Rules):
        parameters = paper.Parameters(gamma=gamma, tile_side=side, max_length=30, rules=rules)
        yield paper.filter_survival(parameters), paper.side_survival(parameters)
    yield from _whole_runs()
    yield from _constructions()


def _whole_runs() -> Iterator[object]:
    for nodes, buffer, capacity in ((24, 2, 1), (14, 3, 4)):
        instance = pktref.generate(
            "local", nodes=nodes, steps=12, requests=220, buffer=buffer, capacity=capacity
        )
        result = pktref.solve(instance, "paper", seed=1)
        yield result.schedule, result.trace, result.stop_reason
    yield paper.best_of_four(instance).record()
    yield paper.run_category(instance, "long", tile_side=8, flow_share=0.1, epsilon=1e-4)
    yield paper.run_category(instance, "short", rules="printed")
    yield paper.run_category(instance, "very short", tile_side=26)
    run = paper.run_category(DenseInstance("short", (1, 1)).traffic.instance, "short")
    assert isinstance(run, paper.RandomizedRun)
    for seed in range(12):
        dice = LoadedDice(seed, 2 + seed / 10)
        other = paper.finish_randomized(run.requests, run.solution, run.parameters, seed=dice)
        origins = {index: path.origin for index, path in other.rounded.items()}
        yield other.rounded, other.filtered, other.exits, other.limited, other.final
        yield paper.overloaded_rectangles(origins, run.tiling, gamma=1)
        yield paper.clear_of_overloads(origins, run.tiling, gamma=1)


def _constructions() -> Iterator[object]:
    instance = pktref.generate("bursty", nodes=4, steps=40, requests=70, buffer=4, capacity=2)
    requests = dict(enumerate(instance.requests))
    packing = paper.to_packing(instance, pktref.solve(instance, "ntg").schedule)
    flow = paper.Flow({index: {path: 0.5} for index, path in packing.items()})
    yield packing.loads(), flow.loads(), paper.with_uniform_capacity(instance).buffer
    yield paper.shorten_packing(packing, max_distance=3, capacity=2)
    yield paper.shorten_flow(flow, max_distance=3, buffer=4, capacity=2)
    yield paper.scale_flow(flow, buffer=4, capacity=2)
    yield paper.round_flow(flow, np.random.default_rng(0))
    yield paper.compress_time(requests, max_length=3, multiple=2)
    yield paper.fractional_flow(requests, capacity=0.7, max_length=2)
    tiling, corners = paper.Tiling(4, 2, 0), (paper.Vertex(1, -3), paper.Vertex(9, 5))
    yield paper.walls(tiling, paper.Tile(1, -1)), sorted(paper.sketch_graph(tiling, *corners).edges)
    few = dict(enumerate([pktref.Request(0, 1, 0)] * 7 + [pktref.Request(0, 1, 1)] * 2))
    for rules in paper.Rules:
        yield paper.search_tile(few, max_length=2, buffer=2, capacity=3, rules=rules)


def _plain(value: object) -> object:
    if dataclasses.is_dataclass(value):
        return [_plain(getattr(value, field.name)) for field in dataclasses.fields(value)]
    if isinstance(value, Mapping):
        return sorted(repr(_plain(entry)) for entry in value.items())
    if isinstance(value, list | tuple | pktref.Schedule):
        return [_plain(entry) for entry in value]
    if isinstance(value, str):
        return str(value)  # A StrEnum equals its text.
    return f"{value + 1:.8g}" if isinstance(value, float) else value
