"""Solve an instance in which no request can wait, as a packing of intervals in each column.

Send each accepted request up its interval, and the load of each link back down. This is a
circulation, so its linear program has an integer optimum, and integer duals that prove it.
"""

from itertools import pairwise

import numpy as np

from pktref.backends.highs import Program
from pktref.methods.contract import Offer, Settings, Submit
from pktref.model.arrays import Bools, Ints
from pktref.model.certificate import Certificate
from pktref.model.instance import Instance
from pktref.model.schedule import runs_of, schedule_of

# Whole columns are batched into programs of about this many requests: the simplex method slows down
# on larger ones, and smaller ones would be mostly overhead.
_REQUESTS_PER_PROGRAM = 1000


def search(instance: Instance, settings: Settings, submit: Submit) -> bool:
    """Submit an optimal schedule and its certificate, for an instance in which nobody can wait.

    Columns that need no solving, or for which time runs out, stay as in ``settings.start``. Return
    whether all were solved in time.
    """
    assert settings.start is not None
    accepted, columns = runs_of(settings.start).accepted, instance.first_columns
    order = np.argsort(columns, kind="stable")
    order = order[instance.slacks[order] >= 0]
    firsts = np.flatnonzero(np.diff(columns[order], prepend=columns[order[:1]] - 1))
    cuts = firsts[np.diff(firsts // _REQUESTS_PER_PROGRAM, prepend=-1) > 0].tolist()
    prices, bound = [np.empty((0, 3), np.int64)], int(instance.weights[order].sum())
    try:
        for first, end in pairwise([*cuts, len(order)]):
            own = order[first:end]
            if accepted[own].all():
                continue
            if (
                found := _pack_intervals(instance, own, columns[own], settings.seconds_left())
            ) is None:
                return False
            accepted[own], link_prices = found
            prices.append(link_prices)
            bound -= int(instance.weights[own[~accepted[own]]].sum())
    finally:
        forwards = instance.distances * accepted
        schedule = schedule_of(forwards, np.zeros(forwards.sum(), np.int32))
        submit(Offer(schedule, Certificate(bound, 1, np.concatenate(prices))))
    return True


def _pack_intervals(
    instance: Instance, requests: Ints, columns: Ints, seconds: float
) -> tuple[Bools, Ints] | None:
    """Return which of ``requests`` an optimum accepts, and the link prices that prove it.

    ``columns`` has each request's column. The prices are rows of link, step and price. Return None
    if the ``seconds`` run out first.
    """
    if seconds <= 0:
        return None
    network, count, weights = instance.network, len(requests), instance.weights[requests]
    columns, rank = np.unique(columns, return_inverse=True)
    ends = rank * network.nodes + [instance.sources[requests], instance.destinations[requests]]
    places, vertex = np.unique(ends.ravel(), return_inverse=True)
    rank, nodes = np.divmod(places, network.nodes)
    # Between two vertices of a column, only the narrowest link counts.
    below = np.flatnonzero(rank[1:] == rank[:-1])
    columns = columns[rank[below]]
    links = network.narrowest_links(nodes[below], nodes[below + 1], columns)

    program, edges = Program(np.zeros(len(places)), 0), np.arange(count + len(below))
    program.add_variables(
        np.append(weights, np.zeros(len(below))),
        rows=np.concatenate([vertex[:count], below + 1, vertex[count:], below]),
        variables=np.tile(edges, 2),
        entries=np.repeat([1, -1], len(edges)),
        upper=np.append(np.ones(count), network.capacities_at(links, columns)),
    )
    solution = program.solve_linear(seconds=seconds)
    if solution.values is None or solution.duals is None:
        return None
    prices = np.rint(solution.duals[below] - solution.duals[below + 1]).astype(np.int64)
    steps = network.step(links, columns)
    entries = np.column_stack((links, steps, prices.clip(max=weights.max())))
    return solution.values[:count] > 0.5, entries[prices > 0]
