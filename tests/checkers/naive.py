"""The slowest, plainest reading of each definition, for the checkers to agree with."""

import math
from collections import Counter, defaultdict
from dataclasses import replace
from functools import cache
from itertools import combinations, pairwise

from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import csr_matrix

from pktref import Instance, Request

ERAS = [0, 1_700_000_000, 2**62 - 50]


@st.composite
def instances(draw, *, nodes=5, requests=8, steps=4, room=2, eras=ERAS):
    nodes = draw(st.integers(2, nodes))
    starts = draw(st.lists(st.sampled_from(eras), min_size=1, max_size=2))
    triples = []
    for _ in range(draw(st.integers(0, requests))):
        source = draw(st.integers(0, nodes - 2))
        release = draw(st.sampled_from(starts)) + draw(st.integers(0, steps))
        triples.append((source, draw(st.integers(source + 1, nodes - 1)), release))
    return Instance(nodes, draw(st.integers(1, room)), draw(st.integers(1, room)), triples)


@st.composite
def mixtures(draw, *, nodes=5, requests=8, steps=4, changing=12, eras=ERAS):
    """Any of the model's features together. The changes lie within ``changing`` steps of an era."""
    nodes, era = draw(st.integers(2, nodes)), draw(st.sampled_from(eras))

    def along(count, sizes):
        return st.lists(st.sampled_from(sizes), min_size=count, max_size=count)

    delays = draw(st.none() | along(nodes - 1, [1, 2, 3]))
    changes = []
    for link in range(nodes - 1):
        for first, until in pairwise(sorted(draw(st.sets(st.integers(0, changing), max_size=5)))):
            if (capacity := draw(st.sampled_from([0, 0, 1, 2, None]))) is not None:
                changes.append((link, era + first, era + until, capacity))
    trips = []
    for _ in range(draw(st.integers(1, requests))):
        source, release = draw(st.integers(0, nodes - 2)), era + draw(st.integers(0, steps))
        home = draw(st.integers(source + 1, nodes - 1))
        soonest = release + sum((delays or [1] * nodes)[source:home])
        due = draw(st.none() | st.integers(soonest - 1, soonest + 6))
        trips.append(Request(source, home, release, due, draw(st.sampled_from([1, 1, 3]))))
    return Instance(
        nodes,
        draw(st.integers(1, 2) | along(nodes, [1, 0, 2])),
        draw(st.integers(1, 2) | along(nodes - 1, [1, 0, 2])),
        trips,
        delays=delays,
        changes=draw(st.permutations(changes)),
        waiting=draw(st.sampled_from(["anywhere", "source"])),
    )


def size(instance, letter, node, step):
    for link, first, until, capacity in instance.changes:
        if letter == "F" and link == node and first <= step < until:
            return capacity
    return int((instance.capacities if letter == "F" else instance.buffers)[node])


def after(instance, letter, node, step):
    """Where an action leads, and when."""
    if letter == "S":
        return node, step + 1
    return node + 1, step + (instance.delays[node] if instance.delays else 1)


def choices(instance, request, node, step):
    """The actions that the waiting rule and the sizes of 0 leave a packet."""
    letters = "FS" if instance.waiting == "anywhere" or node == request.source else "F"
    return [letter for letter in letters if size(instance, letter, node, step)]


def deadline(request):
    return math.inf if request.deadline is None else request.deadline


def simulate(instance, actions):
    """Move the packets step by step. Return each fault as (kind, node, step, requests)."""
    faults = set()
    if len(actions) != len(instance.requests):
        faults.add(("wrong_count", None, None, ()))
    packets, waited = {}, set()
    for index, (request, route) in enumerate(zip(instance.requests, actions, strict=False)):
        if route is not None and set(route) - {"S", "F"}:
            faults.add(("unknown_letter", None, None, (index,)))
        elif route is not None:
            packets[index] = (request.source, request.release, route)
    while packets:
        now = min(step for _, step, _ in packets.values())
        held = {}
        for index, (node, step, route) in list(packets.items()):
            request = instance.requests[index]
            home = node == request.destination
            if step > now:
                continue
            if home and now > deadline(request):
                faults.add(("late", node, now, (index,)))
            if home or not route:
                del packets[index]
                if route or not home:
                    faults.add(("after_delivery" if home else "not_delivered", node, now, (index,)))
            else:
                held.setdefault((route[0], node), []).append(index)
                packets[index] = (*after(instance, route[0], node, now), route[1:])
                midway = route[0] == "S" and node != request.source
                if midway and instance.waiting == "source" and index not in waited:
                    faults.add(("waits_midway", node, now, (index,)))
                    waited.add(index)
        for (letter, node), holders in held.items():
            if len(holders) > size(instance, letter, node, now):
                kind = "link_overload" if letter == "F" else "buffer_overload"
                faults.add((kind, node, now, tuple(holders)))
    return faults


def exhaustive(instance, max_length=None):
    """The optimum, by trying every choice in every step. It assumes no horizon.

    Once all are released, a step that forwards nothing changes nothing, and is not tried.
    """
    requests = list(instance.requests)
    releases = sorted({request.release for request in requests})
    limit = max_length if max_length is not None else float("inf")

    @cache
    def admit(step, packets):
        # A packet is (node, destination, last step in which it may move).
        new = [(a, b, t + limit - 1) for a, b, t in requests if t == step]
        chosen = {c for count in range(len(new) + 1) for c in combinations(new, count)}
        return max(len(c) + move(step, tuple(sorted(packets + c))) for c in chosen)

    @cache
    def move(step, packets):
        later = [release for release in releases if release > step]
        if not packets:
            return admit(later[0], ()) if later else 0
        best = -len(requests) - 1
        if any(step + b - node - 1 > last for node, b, last in packets):
            return best
        for count in range(0 if later else 1, len(packets) + 1):
            for going in combinations(range(len(packets)), count):
                sent = Counter(packets[i][0] for i in going)
                kept = Counter(packet[0] for packet in packets) - sent
                if max(sent.values(), default=0) > instance.capacity:
                    continue
                if max(kept.values(), default=0) > instance.buffer:
                    continue
                after = [(v + (i in going), b, last) for i, (v, b, last) in enumerate(packets)]
                best = max(best, admit(step + 1, tuple(sorted(p for p in after if p[0] < p[1]))))
        return best

    return move(-1, ())


def generous(instance, max_length=None, *, whole, capacity=None):
    """The optimum, by a program with a variable for each request and edge, and time to spare.

    Once nothing changes any more, it leaves each packet time to cross the whole line alone.
    """
    instance = instance if capacity is None else replace(instance, capacity=1)
    requests = list(instance.requests)
    calm = max([r.release for r in requests] + [change[2] for change in instance.changes])
    alone = sum(instance.delays or [1] * instance.nodes)
    horizon = calm + 8 + (len(requests) + 1) * alone * math.ceil(1 / (capacity or 1))
    gains, rows, limits = [], defaultdict(dict), {}
    for index, request in enumerate(requests):
        layer, actions = {(request.source, request.release)}, 0
        limits[index, request.source, request.release] = 1
        while layer and actions != max_length:
            reached = set()
            for node, step in sorted(layer):
                for letter in choices(instance, request, node, step):
                    there, then = after(instance, letter, node, step)
                    if then > min(horizon, deadline(request)):
                        continue
                    edge = letter, node, step
                    rows[edge][len(gains)] = rows[index, node, step][len(gains)] = 1
                    usual = not any(v == node and a <= step < b for v, a, b, _ in instance.changes)
                    limits[edge] = (letter == "F" and usual and capacity) or size(instance, *edge)
                    if there < request.destination:
                        rows[index, there, then][len(gains)] = -1
                        reached.add((there, then))
                    gains.append(request.weight * (there == request.destination))
            layer, actions = reached, actions + 1
    if not gains:
        return 0
    entries = [(x, i, j) for i, row in enumerate(rows.values()) for j, x in row.items()]
    values, *where = zip(*entries, strict=True)
    fits = LinearConstraint(csr_matrix((values, where)), ub=[limits.get(row, 0) for row in rows])
    options = {"mip_rel_gap": 0}
    return -milp([-g for g in gains], constraints=fits, integrality=int(whole), options=options).fun


def formula(instance, certificate):
    """The certificate's bound, with each cheapest route found by recursion in real time."""
    prices = {("F", v, t): price for v, t, price in certificate["links"]}
    prices |= {("S", v, t): price for v, t, price in certificate["buffers"]}
    events = {step for *_, step in prices} | {t for change in instance.changes for t in change[1:3]}

    def dist(request):
        # The tests price and change only short stretches of time, far apart.
        calm = max((t for t in events if t < request.release + 100), default=0)

        @cache
        def cost(node, step):
            if node == request.destination:
                return 0 if step <= deadline(request) else math.inf
            ways = [x for x in choices(instance, request, node, step) if x == "F" or step <= calm]
            paid = (
                prices.get((x, node, step), 0) + cost(*after(instance, x, node, step)) for x in ways
            )
            return min(paid, default=math.inf)

        return cost(request.source, request.release)

    denominator = certificate["denominator"]
    total = sum(size(instance, *edge) * price for edge, price in prices.items())
    for request, copies in Counter((r, r.deadline, r.weight) for r in instance.requests).items():
        total += copies * max(0, request[0].weight * denominator - dist(request[0]))
    return total // denominator
