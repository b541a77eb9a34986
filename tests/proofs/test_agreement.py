"""The verified checker and ``checkers`` give the same verdict, value and bound."""

import json
import random
from collections import Counter, defaultdict
from functools import cache
from itertools import accumulate, pairwise

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import pktref
import pktref.check
from pktref.files import write_instance, write_schedule

GENEROUS = 10**30
AGES, LAST_RELEASE = 10**15, 2**62
seeded = settings(
    max_examples=200,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[*HealthCheck],
)
# A seeded generator gives dense prices and crowded lines. Hypothesis itself would draw sparse ones.
dice = st.integers(0, 2**32).map(random.Random)


def line(nodes, buffer, capacity, requests, version=2):
    network = {"nodes": nodes, "buffer": buffer, "capacity": capacity}
    return {"format": "pktref-instance", "version": version, **network, "requests": requests}


def request(source, destination, release, **more):
    return {"source": source, "destination": destination, "release": release, **more}


def answer(actions, version=2, **claims):
    return {"format": "pktref-schedule", "version": version, "actions": actions, **claims}


def change(link, start, until, capacity):
    return {"link": link, "from": start, "until": until, "capacity": capacity}


def offsets(instance):
    """Return the travel time from node 0 to each node."""
    return [0, *accumulate(instance.get("delays") or [1] * (instance["nodes"] - 1))]


def arrival(instance, request, waits):
    offset = offsets(instance)
    return request["release"] + waits + offset[request["destination"]] - offset[request["source"]]


def some_changes(rng, instance, epochs):
    """Draw changes of capacity that begin and end as packets pass, or ages later. Some touch."""
    changes = []
    for link, offset in enumerate(offsets(instance)[:-1]):
        steps = [
            rng.choice(epochs) + offset + rng.choice([0, 0, 0, AGES]) + rng.randrange(-1, 7)
            for _ in range(rng.choice([0, 2, 2, 4, 6]))
        ]
        ends = sorted({min(max(step, 0), LAST_RELEASE) for step in steps})
        changes += [change(link, *span, rng.choice([0, 0, 1, 3])) for span in pairwise(ends)]
    return rng.sample(changes, len(changes) - len(changes) // 4)


@st.composite
def instances(draw):
    version = draw(st.sampled_from([3, 2, 3, 3, 1]))
    nodes, rng = draw(st.integers(2, 7)), draw(dice)
    epochs = draw(st.lists(st.sampled_from([0, 12, 1_700_000_000, 2**62 - 40]), min_size=1))

    def sizes(count, choices):
        listed = version > 1 and draw(st.booleans())
        return rng.choices(choices, k=count) if listed else rng.choice(choices)

    buffers = sizes(nodes, [0, 0, 1, 1, 2, 10**9] if version > 1 else [1, 2, 10**9])
    capacities = sizes(nodes - 1, [0, 1, 1, 1, 2] if version == 3 else [1, 1, 2])
    instance = line(nodes, buffers, capacities, [], version)
    if version == 3:
        instance["delays"] = rng.choice([None, *[rng.choices([1, 2, 3, AGES], k=nodes - 1)] * 2])
        instance["changes"] = rng.choice([None, *[some_changes(rng, instance, epochs)] * 4])
        instance["waiting"] = rng.choice([None, "anywhere", "source", "source"])
    for _ in range(draw(st.integers(1, 14))):
        source, destination = sorted(rng.sample(range(nodes), 2))
        shift = rng.choice([0, *[offsets(instance)[source]] * 2]) + rng.randrange(4)
        packet = request(source, destination, min(rng.choice(epochs) + shift, LAST_RELEASE))
        if version > 1 and rng.random() < 0.6:
            slack = rng.choice([-9, -1, 0, 0, 1, 1, 2, 3, 10**12, AGES, AGES + 3])
            packet["deadline"] = arrival(instance, packet, slack)
        if version > 1 and rng.random() < 0.5:
            packet["weight"] = rng.choice([1, 2, 3, 7])
        instance["requests"].append(packet)
    return instance


def with_weights(instance):
    """Return the instance in a version that allows deadlines and weights."""
    return {**instance, "version": max(2, instance["version"])}


def some_route(rng, request):
    hops = range(request["destination"] - request["source"])
    return "".join("S" * rng.choice([0, 0, 0, 0, 1, 2]) + "F" for _ in hops)


def valid_actions(rng, instance):
    """Return a valid schedule that mostly forwards a packet as soon as there is room."""
    loads, offset, changes = Counter(), offsets(instance), defaultdict(list)
    for each in instance.get("changes") or []:
        changes["F", each["link"]].append(each)

    def has_room(letter, node, step):
        size = instance["buffer" if letter == "S" else "capacity"]
        usual = size[node] if isinstance(size, list) else size
        now = (c["capacity"] for c in changes[letter, node] if c["from"] <= step < c["until"])
        return loads[letter, node, step] < next(now, usual)

    def route(request):
        node, step, moves = request["source"], request["release"], []
        while node < request["destination"]:
            order = "SF" if rng.random() < 0.1 else "FS"
            if instance.get("waiting") == "source" and node > request["source"]:
                order = "F"
            letter = next((letter for letter in order if has_room(letter, node, step)), None)
            if letter is None or len(moves) > instance["nodes"] + 30:
                return None
            moves.append((letter, node, step))
            step += offset[node + 1] - offset[node] if letter == "F" else 1
            node += letter == "F"
        if step > request.get("deadline", step):
            return None
        loads.update(moves)
        return "".join(letter for letter, _, _ in moves)

    return [route(request) for request in instance["requests"]]


def some_certificate(rng, instance, density, denominator, ceiling):
    """Draw prices for the columns near those in which packets start and changes end.

    A low ``ceiling`` leaves requests a profit, so that a mistake in it would change the bound.
    """
    nodes, offset = instance["nodes"], offsets(instance)
    starts = {request["release"] - offset[request["source"]] for request in instance["requests"]}
    starts |= {each["until"] - offset[each["link"]] for each in instance.get("changes") or []}
    columns = sorted({start + wait for start in starts for wait in range(-1, 6)})

    def prices(count):
        places = [(node, column + offset[node]) for node in range(count) for column in columns]
        places = [(node, step) for node, step in places if step >= 0 and rng.random() < density]
        rng.shuffle(places)
        return [[node, step, rng.randint(0, ceiling)] for node, step in places]

    lists = {"links": prices(nodes - 1), "buffers": prices(nodes)}
    return {"bound": GENEROUS, "denominator": denominator, **lists}


@st.composite
def true_answers(draw):
    instance, rng = draw(instances()), draw(dice)
    actions = valid_actions(rng, instance)
    accepted = [r for r, route in zip(instance["requests"], actions, strict=True) if route]
    counts = {"throughput": len(accepted), "value": sum(r.get("weight", 1) for r in accepted)}
    denominator = draw(st.sampled_from([1, 4, 10, 1000, 2**28]))
    ceiling = max(1, denominator // draw(st.sampled_from([1, 2, 5])))
    density = draw(st.sampled_from([1, 0.7, 0.3, 0.05]))
    certificate = some_certificate(rng, instance, density, denominator, ceiling)
    return instance, answer(actions, min(2, instance["version"]), **counts, certificate=certificate)


@seeded
@given(true_answers())
def test_valid_answers(agreed, case):
    outcome = agreed(*case)
    assert outcome["status"] == 0
    assert case[1]["value"] == outcome["value"] <= outcome["bound"]


@seeded
@given(instances(), dice, st.sampled_from([1, 0.8, 0.4, 0.1, 0]))
def test_every_unit_of_profit(agreed, instance, rng, density):
    """A denominator of 1 rounds nothing away, and heavy weights keep every profit above 0."""
    heavy = [{**request, "weight": 1000} for request in instance["requests"]]
    instance = {**with_weights(instance), "requests": heavy}
    certificate = some_certificate(rng, instance, density, 1, 30)
    assert agreed(instance, answer([None] * len(heavy), certificate=certificate))["status"] == 0


@seeded
@given(true_answers(), dice, st.sampled_from(["reroute", "dawdle", "edit", "junk", "resize"]))
def test_corrupted_schedules(agreed, case, rng, how):
    instance, actions = case[0], case[1]["actions"]
    index = rng.randrange(len(actions))
    route = actions[index] or some_route(rng, instance["requests"][index])
    cut = rng.randrange(len(route) + 1)
    if how == "reroute":
        actions[index] = some_route(rng, instance["requests"][index])
    elif how == "dawdle":
        actions[index] = route[:cut] + "S" + route[cut:]
    elif how == "edit":
        actions[index] = route[:cut] + rng.choice(["", "F", "SF"]) + route[cut + 1 :]
    elif how == "junk":
        actions[index] = rng.choice(["", route.lower(), route + " ", 0, False, list(route), {}])
    else:
        actions = rng.choice([actions[:-1], [*actions, None], [*actions, "F"]])
    status = agreed(instance, answer(actions))["status"]
    assert status in ((1,) if how in ("junk", "resize") else (0, 1))


@seeded
@given(instances(), dice)
def test_colliding_schedules(agreed, instance, rng):
    requests = [{k: v for k, v in r.items() if k != "deadline"} for r in instance["requests"]]
    actions = [some_route(rng, request) if rng.random() < 0.5 else None for request in requests]
    assert agreed({**instance, "requests": requests}, answer(actions))["status"] in (0, 1)


@seeded
@given(true_answers(), st.sampled_from(["throughput", "value", "bound"]))
def test_claims_that_are_off_by_one(agreed, case, claim):
    instance, schedule = case[0], {**case[1], "version": 2}
    schedule["certificate"]["bound"] = agreed(instance, schedule)["bound"]
    assert agreed(instance, schedule)["status"] == 0
    (schedule["certificate"] if claim == "bound" else schedule)[claim] -= 1
    assert agreed(instance, schedule)["status"] == 1


@seeded
@given(instances(), dice)
def test_deadlines_that_are_off_by_one(agreed, instance, rng):
    instance, actions = with_weights(instance), valid_actions(rng, instance)
    accepted = [(r, route) for r, route in zip(instance["requests"], actions, strict=True) if route]
    for request, route in accepted:
        request["deadline"] = arrival(instance, request, route.count("S"))
    assert agreed(instance, answer(actions))["status"] == 0
    if accepted:
        rng.choice(accepted)[0]["deadline"] -= 1
        assert agreed(instance, answer(actions))["status"] == 1


@seeded
@given(instances(), dice)
def test_closures_that_are_off_by_one(agreed, instance, rng):
    """One packet goes straight home, and one of its links closes around the step that it needs."""
    packet = {**instance["requests"][0], "release": rng.choice([1, AGES]), "deadline": None}
    link = rng.randrange(packet["source"], packet["destination"])
    step = arrival(instance, {**packet, "destination": link}, 0)
    start, until = rng.choice([(0, step), (step, step + 1), (step + 1, LAST_RELEASE)])
    instance |= {"version": 3, "capacity": 1, "requests": [packet]}
    instance["changes"] = [change(link, start, until, 0)]
    outcome = agreed(instance, answer(["F" * (packet["destination"] - packet["source"])]))
    assert outcome["ok"] == (start != step)


@seeded
@given(true_answers(), st.sampled_from(["links", "buffers"]), st.data())
def test_forged_prices(agreed, case, key, data):
    instance, schedule = case
    certificate = schedule["certificate"]
    heaviest = max(request.get("weight", 1) for request in instance["requests"])
    forgeries = {
        "negative": [[0, 99, -1]],
        "too high": [[0, 99, certificate["denominator"] * heaviest + 1]],
        "a fraction": [[0, 99, 0.5]],
        "twice": [[0, 99, 0], [0, 99, 1]],
        "off the line": [[instance["nodes"] - (key == "links"), 99, 1]],
        "before the line": [[-1, 99, 1]],
        "before time": [[0, -1, 1]],
    }
    certificate[key] += forgeries[data.draw(st.sampled_from(list(forgeries)))]
    outcome = agreed(instance, schedule)
    assert (outcome["status"], outcome["bound"]) == (1, None)


def test_many_requests_and_prices(agreed):
    """One packet is released in each step from a Unix time on, with its own distant deadline."""
    count, epoch = 50_000, 1_700_000_000
    requests = [request(0, 1, epoch + i, deadline=2**60 + i) for i in range(count)]
    links = [[0, epoch + i, 1] for i in range(count)]
    buffers = [[0, epoch + i, 1] for i in range(count)]
    certificate = {"bound": GENEROUS, "denominator": 1, "links": links, "buffers": buffers}
    outcome = agreed(line(2, 1, 1, requests), answer(["F"] * count, certificate=certificate))
    assert outcome == {"status": 0, "ok": True, "value": count, "bound": 2 * count}


def test_a_long_line_and_a_long_wait(agreed):
    hops = 30_000
    links = [[node, node, 1] for node in reversed(range(hops))]
    certificate = {"bound": 2, "denominator": hops, "links": links, "buffers": []}
    instance = line(hops + 1, 10**9, 1, [request(0, hops, 0)])
    outcome = agreed(instance, answer(["S" * hops + "F" * hops], certificate=certificate))
    assert outcome == {"status": 0, "ok": True, "value": 1, "bound": 2}


def test_many_closures_and_deadlines_within_a_long_one(agreed):
    """Link 0 opens for one step in three, and link 1 only after ages. One packet can wait."""
    count = 20_000
    requests = [request(0, 2, 3 * i, deadline=AGES - i) for i in range(count)]
    changes = [change(0, 3 * i, 3 * i + 2, 0) for i in range(count)] + [change(1, 0, AGES, 0)]
    instance = line(3, 1, 1, [*requests, request(0, 2, 0, deadline=AGES + 7)], version=3)
    instance |= {"changes": changes, "delays": [10**12, 7]}
    certificate = {"bound": GENEROUS, "denominator": 1, "links": [], "buffers": []}
    outcome = agreed(instance, answer([None] * (count + 1), certificate=certificate))
    assert outcome == {"status": 0, "ok": True, "value": 0, "bound": 1}


def windows(links, steps, capacity):
    """Return changes that give each link this capacity for 3 steps in every 12."""
    return [
        change(link, start, start + 3, capacity)
        for link in range(links)
        for start in range(5 * link % 12, steps, 12)
    ]


def in_turn(values, count):
    return [values[index % len(values)] for index in range(count)]


def uneven(nodes):
    sizes = {"buffer": in_turn([2, 1, 0, 2], nodes), "capacity": in_turn([2, 3, 1], nodes - 1)}
    return {"nodes": nodes, **sizes, "max_slack": 6, "weights": [1, 2, 7]}


def contacts(nodes, steps):
    links = {"delays": in_turn([3, 1, 5], nodes - 1), "changes": windows(nodes - 1, steps, 3)}
    return {"nodes": nodes, "buffer": 6, "capacity": 0, **links, "weights": [1, 2, 7]}


# Each is a set of options for pktref.generate.
VERSION_2 = {
    "deadlines": {"nodes": 16, "buffer": 2, "max_slack": 6},
    "weights": {"nodes": 12, "buffer": 2, "capacity": 2, "weights": [1, 5, 25]},
    "uneven": uneven(14),
    "bufferless": {"nodes": 32, "buffer": 0, "weights": "distance"},
}
VERSION_3 = {
    "delays": {"nodes": 14, "buffer": 2, "delays": in_turn([5, 1, 9, 2], 13), "max_slack": 6},
    "contacts": contacts(8, 100),
    "nonstop": {"nodes": 16, "buffer": 3, "capacity": 2, "waiting": "source"},
    "everything": {
        **uneven(20),
        "delays": in_turn([2, 1, 4], 19),
        "changes": windows(19, 100, 0),
        "waiting": "source",
    },
}
SMALL = VERSION_2 | VERSION_3
LARGE = {
    "uneven": {**uneven(48), "steps": 600},
    "contacts": {**contacts(16, 2_000), "steps": 1_500},
}


@cache
def small(name):
    """Return a crowded instance of this kind, and its optimum according to python-mip."""
    instance = pktref.generate("uniform", steps=20, requests=150, **SMALL[name])
    return instance, pktref.check.optimum(instance).value


def document_of(instance, folder):
    write_instance(instance, folder / "instance.json")
    return json.loads((folder / "instance.json").read_bytes())


def agreed_on_a_random_answer(agreed, instance):
    rng = random.Random(0)
    certificate = some_certificate(rng, instance, 0.9, 100, 20)
    outcome = agreed(instance, answer(valid_actions(rng, instance), certificate=certificate))
    assert outcome["status"] == 0
    return outcome


@pytest.mark.parametrize("name", SMALL)
def test_a_random_answer_encloses_the_optimum(agreed, tmp_path, name):
    instance, optimum = small(name)
    outcome = agreed_on_a_random_answer(agreed, document_of(instance, tmp_path))
    assert 0 < outcome["value"] <= optimum <= outcome["bound"]


@pytest.mark.parametrize("name", LARGE)
def test_a_random_answer_to_ten_thousand_requests(agreed, tmp_path, name):
    instance = pktref.generate("uniform", requests=10_000, **LARGE[name])
    outcome = agreed_on_a_random_answer(agreed, document_of(instance, tmp_path))
    assert 0 < outcome["value"] <= outcome["bound"]


@pytest.mark.parametrize("method", ["priced", "exact"])
@pytest.mark.parametrize("name", VERSION_3)
def test_the_solvers_optima_are_confirmed(agreed, tmp_path, name, method):
    instance, optimum = small(name)
    path = tmp_path / "schedule.json"
    write_schedule(pktref.solve(instance, method), path)
    outcome = agreed(document_of(instance, tmp_path), path.read_bytes())
    assert outcome == {"status": 0, "ok": True, "value": optimum, "bound": optimum}
