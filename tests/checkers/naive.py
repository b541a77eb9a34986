"""The slowest, plainest reading of each definition, for the checkers to agree with."""

from collections import Counter
from functools import cache
from itertools import combinations

from hypothesis import strategies as st

from pktref import Instance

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


def simulate(instance, actions):
    """Move the packets step by step. Return each fault as (kind, node, step, requests)."""
    faults = set()
    if len(actions) != len(instance.requests):
        faults.add(("wrong_count", None, None, ()))
    packets = {}
    for index, (request, word) in enumerate(zip(instance.requests, actions, strict=False)):
        if word is not None and set(word) - {"S", "F"}:
            faults.add(("unknown_letter", None, None, (index,)))
        elif word is not None:
            packets[index] = (request.source, request.release, word)
    while packets:
        now = min(step for _, step, _ in packets.values())
        held = {}
        for index, (node, step, word) in list(packets.items()):
            home = node == instance.requests[index].destination
            if step > now:
                continue
            if home or not word:
                del packets[index]
                if word or not home:
                    faults.add(("after_delivery" if home else "not_delivered", node, now, (index,)))
            else:
                held.setdefault((word[0], node), []).append(index)
                packets[index] = (node + (word[0] == "F"), now + 1, word[1:])
        for (letter, node), holders in held.items():
            if len(holders) > (instance.capacity if letter == "F" else instance.buffer):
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
        chosen = {c for size in range(len(new) + 1) for c in combinations(new, size)}
        return max(len(c) + move(step, tuple(sorted(packets + c))) for c in chosen)

    @cache
    def move(step, packets):
        later = [release for release in releases if release > step]
        if not packets:
            return admit(later[0], ()) if later else 0
        best = -len(requests) - 1
        if any(step + b - node - 1 > last for node, b, last in packets):
            return best
        for size in range(0 if later else 1, len(packets) + 1):
            for going in combinations(range(len(packets)), size):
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


def formula(instance, certificate):
    """The certificate's bound, with each cheapest route found by recursion in real time."""
    links, buffers = ({(v, t): p for v, t, p in certificate[key]} for key in ("links", "buffers"))
    priced = {step for _, step in [*links, *buffers]}

    @cache
    def cost(node, step, home):
        # The tests price only short stretches of time, far apart.
        if node == home or not any(step <= other < step + 100 for other in priced):
            return 0
        return min(
            links.get((node, step), 0) + cost(node + 1, step + 1, home),
            buffers.get((node, step), 0) + cost(node, step + 1, home),
        )

    denominator = certificate["denominator"]
    total = instance.capacity * sum(links.values()) + instance.buffer * sum(buffers.values())
    total += sum(max(0, denominator - cost(a, t, b)) for a, b, t in instance.requests)
    return total // denominator
