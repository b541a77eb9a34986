import random
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from checkers.certificate import cheapest_routes as routes
from checkers.certificate.prices import PriceList
from pktref import Certificate, CheckError, Instance
from pktref.check import Violation, certified_bound, check_schedule, fractional_optimum, optimum
from tests.checkers.naive import formula, instances, mixtures

THREE = Instance(3, 1, 1, [(0, 1, 0), (0, 1, 0), (0, 2, 0)])
PROOF = {"bound": 2, "denominator": 1, "links": [[0, 0, 1]], "buffers": [[0, 0, 1]]}


def random_prices(instance, seed):
    rng = random.Random(seed)
    denominator, density = rng.choice([1, 4, 12, 2**31]), rng.choice([0, 0.2, 0.7, 0.95, 1])
    denominator = min(denominator, 2**31 // max((r.weight for r in instance.requests), default=1))
    highest = max(1, denominator // rng.choice([1, 3, 10]))
    steps = {t + d for _, _, t in instance.requests for d in range(-1, 9) if t + d >= 0}

    def entries(nodes):
        chosen = [(v, t) for v in range(nodes) for t in steps if rng.random() < density]
        rng.shuffle(chosen)
        return [[v, t, rng.randint(0, highest)] for v, t in chosen]

    links, buffers = entries(instance.nodes - 1), entries(instance.nodes)
    return {"denominator": denominator, "links": links, "buffers": buffers}


def assert_matches_formula(instance, prices):
    """With a denominator's worth of copies of each request, the floor hides no error."""
    assert certified_bound(instance, prices) == formula(instance, prices)
    copies = replace(instance, requests=list(instance.requests) * 12)
    assert certified_bound(copies, prices) == formula(copies, prices)


@pytest.mark.slow
@settings(max_examples=150)
@given(instances(nodes=7, room=10**9), st.integers(0, 10**6))
def test_the_bound_is_the_formula(instance, seed):
    assert_matches_formula(instance, random_prices(instance, seed))


@settings(max_examples=100)
@given(mixtures(nodes=6), st.integers(0, 10**6), st.booleans())
def test_the_bound_is_the_formula_on_mixtures(instance, seed, in_pieces):
    with pytest.MonkeyPatch.context() as patch:
        if in_pieces:
            patch.setattr(routes, "MAX_CELLS", 1)
            patch.setattr(routes, "MAX_CLOSURES", 1)
        assert_matches_formula(instance, random_prices(instance, seed))


@pytest.mark.parametrize("waiting", ["anywhere", "source"])
@pytest.mark.parametrize("closures", [2, routes.MAX_CLOSURES])
def test_far_deadlines_among_many_closures(waiting, closures, monkeypatch):
    monkeypatch.setattr(routes, "MAX_CLOSURES", closures)
    rng = random.Random(closures)
    changes = [(v, t, t + 2, 1) for v in range(5) for t in range(0, 80, 2) if rng.random() < 0.3]
    trips = [(*sorted(rng.sample(range(6), 2)), rng.randrange(20)) for _ in range(80)]
    due = [release + rng.randrange(70) for *_, release in trips]
    line = Instance(6, 1, 0, trips, deadlines=due, changes=changes, waiting=waiting)
    # Waiting is free, and the later a route, the cheaper.
    links = [[v, t, (80 - t) // 8] for v in range(5) for t in range(80)]
    prices = {"denominator": 20, "links": links, "buffers": []}
    assert certified_bound(line, prices) == formula(line, prices)


@pytest.mark.parametrize("waiting", ["anywhere", "source"])
def test_long_delays_long_closures_and_links_closed_for_ever(waiting):
    far, opens = 10**15, 2**62 - 1
    changes = [(0, 0, far, 0), (1, opens, opens + 1, 2)]
    trips = [(0, 1, 0)] * 2 + [(0, 2, 0)] * 4 + [(1, 2, opens + 1)] * 8
    due = [far + 2**59 - 1, far + 2**59] + [None] * 12
    timing = {"delays": [2**59, 2**59], "changes": changes, "waiting": waiting}
    line = Instance(3, 1, [1, 0], trips, deadlines=due, **timing)
    assert certified_bound(line, Certificate(0)) == 1 + 4
    assert certified_bound(line, Certificate(0, 1, [[1, opens, 1], [1, 5, 1]])) == 1 + 2


@pytest.mark.slow
@pytest.mark.parametrize("cells", [0, routes.MAX_CELLS])
@pytest.mark.parametrize("seed", range(6))
def test_the_bound_is_the_formula_on_a_long_line_however_it_is_grouped(seed, cells, monkeypatch):
    monkeypatch.setattr(routes, "MAX_CELLS", cells)
    rng = random.Random(seed)
    sources = [rng.randrange(59) for _ in range(80)]
    requests = [(a, min(59, a + rng.choice([1, 2, 5, 40])), rng.randrange(12)) for a in sources]
    instance = Instance(60, 2, 1, requests)
    assert_matches_formula(instance, random_prices(instance, seed))


@settings(max_examples=40)
@given(instances(nodes=4, steps=2), st.integers(0, 10**6))
def test_no_prices_prove_less_than_the_optimum(instance, seed):
    best = optimum(instance).value
    # Walk downhill, since random prices alone would rarely come near the optimum.
    rng = random.Random(seed)
    prices = random_prices(instance, seed)
    assert certified_bound(instance, prices) >= best
    prices, bound = {"denominator": 2, "links": [], "buffers": []}, len(instance.requests)
    for source, _, release in list(instance.requests) * 3:
        trial = dict(prices)
        for key in "links", "buffers":
            others = [entry for entry in prices[key] if entry[:2] != [source, release]]
            trial[key] = [*others, [source, release, rng.randint(0, 2)]]
        proved = certified_bound(instance, trial)
        assert proved >= best
        if proved <= bound:
            prices, bound = trial, proved
    assert fractional_optimum(instance).bound >= best


def test_a_packet_may_wait_past_every_release_and_price():
    instance = Instance(2, 3, 1, [(0, 1, 0)] * 4)
    prices = {
        "denominator": 1,
        "links": [[0, step, 1] for step in range(3)],
        "buffers": [[0, 9, 0]],
    }
    assert certified_bound(instance, prices) == 3 + 4


def test_one_unpriced_column_between_priced_ones_is_a_way_up():
    instance = Instance(2, 1, 1, [(0, 1, 0)] * 4)
    prices = {"denominator": 1, "links": [[0, 0, 1], [0, 2, 1]], "buffers": [[0, 2, 1]]}
    assert certified_bound(instance, prices) == 3 + 4


def test_rows_that_no_request_crosses_are_not_swept(monkeypatch):
    swept, row = set(), PriceList.row
    monkeypatch.setattr(PriceList, "row", lambda self, v, x: swept.add(v) or row(self, v, x))
    sources = [0, 4000, 9997]
    instance = Instance(10_000, 1, 1, [(v, v + 2, v) for v in sources] * 5)
    entries = [[v + hop, v + hop, 1 - hop] for v in sources for hop in (0, 1)]
    assert certified_bound(instance, Certificate(0, 1, entries, entries)) == 6
    assert swept == {v for v, _, _ in entries}


def test_the_largest_numbers_do_not_overflow():
    instance = Instance(10**6, 10**9, 10**9 - 1, [(0, 10**6 - 1, 2**62)])
    entries = [[0, step, 2**31] for step in [0, 1, 2, 3, 2**62, 2**63 - 2]]
    proof = Certificate(0, 2**31, entries, entries)
    assert certified_bound(instance, proof) == 6 * (2 * 10**9 - 1)


@pytest.mark.parametrize(
    "entries", [[(0, 0, 1)], ([0, 0, 1],), np.int32([[0, 0, 1]]), [np.uint8([0, 0, 1])]]
)
def test_any_integer_triples_serve(entries):
    assert certified_bound(THREE, {**PROOF, "links": entries, "note": "ignored"}) == 2


def test_a_loose_claim_is_accepted_and_the_recomputed_bound_reported():
    report = check_schedule(THREE, [None] * 3, certificate={**PROOF, "bound": 10**30})
    assert (report.ok, report.bound) == (True, 2)


def test_a_bound_below_the_proof_is_refused():
    report = check_schedule(THREE, ["F", None, None], certificate={**PROOF, "bound": 1})
    message = "the certificate claims bound 1, but its prices prove 2"
    assert report.violations == (Violation("false_bound", message, load=2, limit=1),)
    assert report.bound is None


FORGERIES = [
    ({"bound": 2.0}, "bound must be an integer, not 2.0"),
    ({"denominator": 0}, "denominator must be at least 1, not 0"),
    ({"denominator": 2**31 + 1}, "denominator must be at most 2147483648, not 2147483649"),
    ({"denominator": True}, "denominator must be an integer, not True"),
    ({"denominator": 10**5000}, "denominator must be at most 2147483648, not "),
    ({"links": [[0, 0, 1], [0, 5, -1]]}, "links, entry 1: price must be at least 0, not -1"),
    ({"links": [[0, 0, 2]]}, "links, entry 0: price must be at most 1, not 2"),
    ({"links": [[0, 0, 2**64 + 1]]}, "links, entry 0: price must be at most 1"),
    ({"links": [[0, 0, True]]}, "links, entry 0: price must be an integer, not True"),
    ({"links": [[0, 0, 1.0]]}, "links, entry 0: price must be an integer, not 1.0"),
    ({"links": [[0, "0", 1]]}, "links, entry 0: step must be an integer, not '0'"),
    ({"links": [[0, -1, 1]]}, "links, entry 0: step must be at least 0"),
    ({"links": [[0, 2**63 - 1, 1]]}, "links, entry 0: step must be at most"),
    ({"links": [[2, 0, 1]]}, "links, entry 0: node must be at most 1, not 2"),
    ({"buffers": [[3, 0, 1]]}, "buffers, entry 0: node must be at most 2, not 3"),
    ({"buffers": [[-1, 0, 1]]}, "buffers, entry 0: node must be at least 0"),
    (
        {"buffers": [[1, 4, 0], [0, 4, 1], [1, 5, 0], [1, 4, 1]]},
        "buffers prices node 1, step 4 twice",
    ),
    ({"links": [[0, 0], [1, 0, 0, 1]]}, "links, entry 0 must be [node, step, price], not [0, 0]"),
    ({"links": [[0, 0, 1], None]}, "links, entry 1 must be [node, step, price], not None"),
    ({"links": "1"}, "links must be a list of [node, step, price], not '1'"),
    ({"links": np.array(3)}, "links must be a list"),
    ({"links": np.array([0, 0, 1])}, "links, entry 0 must be [node, step, price]"),
    ({"links": np.array([[0, 0, 0.5]])}, "links, entry 0: node must be an integer"),
    ({"links": np.array([[False, False, True]])}, "links, entry 0: node must be an integer"),
    ({"links": np.uint64([[0, 2**64 - 1, 1]])}, "links, entry 0: step must be at most"),
]


@pytest.mark.parametrize(("change", "cause"), FORGERIES, ids=[cause for _, cause in FORGERIES])
def test_forgeries_are_refused_with_the_cause(change, cause):
    report = check_schedule(THREE, ["F", "SF", None], certificate={**PROOF, **change})
    (violation,) = report.violations
    assert (violation.kind, report.bound) == ("bad_certificate", None)
    assert str(violation).startswith(f"certificate: {cause}")


@pytest.mark.parametrize("key", PROOF)
def test_every_key_is_required(key):
    partial = {name: value for name, value in PROOF.items() if name != key}
    assert f"{key!r} is missing" in str(check_schedule(THREE, [None] * 3, certificate=partial))


def test_certified_bound_raises_on_malformed_prices():
    with pytest.raises(CheckError, match=r"expected an object with a bound and prices, not \[2\]"):
        certified_bound(THREE, [2])
