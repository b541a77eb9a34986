"""Draw a whole instance from one number: ``python -m benchmarks.draw NUMBER FILE.json [real]``.

The line is even or not. On it run one to three classes of traffic, each with its own pairs,
timing, weights and deadlines, and together they overload the busiest link. A *real* line
also has some of delays, links that close, and no waiting on the way.
"""

import sys
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from pktref import Instance
from pktref.files import write_instance
from pktref.methods.presolve.short_line import link_crossings
from pktref.model.arrays import Ints
from pktref.model.limits import NO_DEADLINE

_Dice: TypeAlias = np.random.Generator
# So that the longest lines get a few thousand requests.
_MOST_HOPS = 2_000_000


def _spread(dice: _Dice, least: int, most: int) -> int:
    """Each order of magnitude is as likely as any other."""
    return round(least * float((most / least) ** dice.random()))


def _anywhere(dice: _Dice, nodes: int, count: int) -> Ints:
    return dice.integers(nodes, size=(2, count))


def _nearby(dice: _Dice, nodes: int, count: int) -> Ints:
    start = dice.integers(nodes - 1, size=count)
    return np.array([start, start + 1 + dice.poisson(_spread(dice, 1, 16), count)])


def _to_a_server(dice: _Dice, nodes: int, count: int) -> Ints:
    server = dice.integers(nodes // 2, nodes)
    return np.array([dice.integers(server, size=count), np.full(count, server)])


def _few_flows(dice: _Dice, nodes: int, count: int) -> Ints:
    sizes = dice.lognormal(sigma=1.5, size=_spread(dice, 8, 256))
    chosen = dice.choice(len(sizes), count, p=sizes / sizes.sum())
    return _anywhere(dice, nodes, len(sizes))[:, chosen]


def _in_bursts(dice: _Dice, count: int) -> NDArray[np.float64]:
    starts = dice.random(_spread(dice, 4, 200))
    late = dice.exponential(0.05 / len(starts), count)
    return np.asarray((dice.choice(starts, count) + late) % 1)


_PAIRS = {"anywhere": _anywhere, "nearby": _nearby, "server": _to_a_server, "flows": _few_flows}
_TIMES: dict[str, Callable[[_Dice, int], NDArray[np.float64]]] = {
    "even": lambda dice, count: dice.random(count),
    "peak": lambda dice, count: dice.beta(3, 4, count),
    "bursts": _in_bursts,
}
_WEIGHTS: dict[str, Callable[[_Dice, Ints], Ints]] = {
    "one weight": lambda dice, hops: np.full_like(hops, dice.choice([1, 1, 4, 12])),
    "fares": lambda dice, hops: hops,
    "bids": lambda dice, hops: np.ceil(dice.lognormal(2, 1.2, len(hops))).astype(np.int64),
}


def draw(number: int) -> tuple[str, Instance]:
    """A description, and the instance."""
    dice = np.random.default_rng(number)
    nodes, capacity = _spread(dice, 8, 1500), _spread(dice, 1, 16)
    buffer = 0 if dice.random() < 0.1 else max(1, capacity * _spread(dice, 1, 64) // 2)
    narrowed = dice.random(nodes - 1) < dice.choice([0, 0, 0.1])
    capacities = np.where(narrowed, (capacity + 1) // 2, capacity)

    classes, total = int(dice.choice([1, 1, 2, 3])), _spread(dice, 2_000, 100_000)
    words, tables, times = [], [], []
    for _ in range(classes):
        pairs, timing = str(dice.choice([*_PAIRS])), str(dice.choice([*_TIMES]))
        worth = str(dice.choice([*_WEIGHTS], p=[0.6, 0.2, 0.2]))
        ends = np.sort(_PAIRS[pairs](dice, nodes, total // classes).clip(0, nodes - 1), axis=0)
        ends = ends[:, ends[0] < ends[1]]
        source, home = ends[:, np.cumsum(ends[1] - ends[0]) < _MOST_HOPS // classes]
        slack = _spread(dice, 2, 200) if dice.random() < 0.5 else 0
        slacks = dice.integers(slack, size=len(home)) if slack else np.full(len(home), -1)
        tables.append([source, home, _WEIGHTS[worth](dice, home - source), slacks])
        times.append(_TIMES[timing](dice, len(home)))
        words.append(f"{pairs}, {timing}, {worth}" + f", slack under {slack}" * bool(slack))

    source, home, weights, slacks = np.concatenate(tables, axis=1)
    crossing = link_crossings(source, home, nodes)[:-1]
    steps = max(4, (crossing / capacities).max() / dice.uniform(0.8, 2.5))
    release = (np.concatenate(times) * steps).astype(np.int64)
    instance = Instance(
        nodes,
        buffer,
        capacities.tolist(),
        np.column_stack((source, home, release)),
        deadlines=np.where(slacks < 0, NO_DEADLINE, release + home - source + slacks),
        weights=weights,
    )
    line = f"n={nodes} B={buffer} c={capacity}" + " narrowing" * bool(np.ptp(capacities))
    return "; ".join([f"{line}, {len(home):,} requests", *words]), instance


def draw_real(number: int) -> tuple[str, Instance]:
    """The same traffic, in the same columns, on a real line."""
    (words, plain), dice = draw(number), np.random.default_rng([number, 1])
    links, span = plain.nodes - 1, 2 * int(plain.releases.max()) + 200
    delays = dice.integers(1, _spread(dice, 2, 1000), links)
    later = np.append(0, np.cumsum(delays - 1))
    kind = str(dice.choice(["steady", "gates", "outages", "contacts"]))
    nonstop = kind == "steady" or dice.random() < 0.25
    changed = np.flatnonzero(dice.random(links) < dice.choice([1, 3 / links]) * (kind != "steady"))
    period = max(
        _spread(dice, 6, 60) * (8 if kind == "outages" else 1), len(changed) * span // 10**5
    )
    changes, capacities = [], plain.capacities.copy()
    for link in changed.tolist():
        starts = np.arange(dice.integers(period), span + link, period) + later[link]
        most = period // (8 if kind == "outages" else 2)
        lengths = (
            np.full(len(starts), most)
            if kind == "gates"
            else dice.integers(1, most + 1, len(starts))
        )
        size = 3 * int(capacities[link]) * (kind == "contacts")
        changes += [(link, a, b, size) for a, b in zip(starts, starts + lengths, strict=True)]
        capacities[link] *= kind != "contacts"
    is_due = plain.deadlines < NO_DEADLINE
    real = Instance(
        plain.nodes,
        plain.buffer,
        capacities.tolist(),
        np.column_stack((plain.sources, plain.destinations, plain.releases + later[plain.sources])),
        deadlines=plain.deadlines + later[plain.destinations] * is_due,
        weights=plain.weights,
        delays=delays,
        changes=changes,
        waiting="source" if nonstop else "anywhere",
    )
    line = f"{kind} on {len(changed)} links" * bool(changes) or "steady"
    return f"{line}{', nonstop' * nonstop}; {words}", real


if __name__ == "__main__":
    description, drawn = (draw_real if sys.argv[3:] == ["real"] else draw)(int(sys.argv[1]))
    write_instance(drawn, sys.argv[2])
    print(description)
