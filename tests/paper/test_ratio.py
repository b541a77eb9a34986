import math
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pktref import InputError, Instance, check, paper
from pktref.paper import Category, Parameters
from pktref.paper.section5_randomized.step4_filter_claim1_lemma3 import tail_bound


@given(
    st.lists(st.fractions(Fraction(1, 20), 1, max_denominator=20), min_size=1), st.integers(0, 9)
)
def test_the_tail_bound_lies_between_the_exact_tail_and_chernoffs(coins, count):
    mean = float(sum(coins))
    assert check.exact_tail(coins, at_least=count) <= tail_bound(mean, count) * (1 + 1e-9)
    if count > mean:
        assert tail_bound(mean, count) <= paper.chernoff_bound(mean=mean, epsilon=count / mean - 1)


def test_the_filters_bound_counts_the_requests_own_path():
    # The path has two sketch edges. Two other paths overload one, and five overload its last tile.
    mean = 10 * paper.LAMBDA
    loss = 2 * mean**2 / 2 + (3 * mean) ** 4 / 120
    size = {"gamma": 1, "tile_side": 10, "max_length": 10}
    assert paper.filter_survival(Parameters(**size)) == pytest.approx(1 - loss)
    assert paper.filter_survival(Parameters(**size, rules="printed")) == pytest.approx(1 - mean**2)
    assert paper.filter_survival(Parameters(gamma=1, tile_side=2, max_length=99)) == 0


@pytest.mark.parametrize(("buffer", "capacity"), [(1, 1), (2, 2), (3, 300), (10**9, 10**9), (9, 1)])
def test_the_ratio_keeps_its_stated_ceiling_for_every_size(buffer, capacity):
    ceiling = 8 * (buffer + capacity) / capacity + 3_480 * max(buffer / capacity, capacity / buffer)
    for nodes in [*range(1, 700), *(10**power for power in range(3, 200, 3))]:
        promise = paper.guarantee(nodes, buffer, capacity)
        assert 1 <= promise.ratio <= ceiling
        for category in promise.categories.values():
            assert all(0 < share <= 1 for share in category.factors.values())


@settings(max_examples=60)
@given(st.integers(1, 12) | st.integers(1, 300))
def test_exactly_the_categories_that_can_hold_a_request_are_counted(nodes):
    categories = paper.categorize(Instance(nodes, 1, 1, [(0, d, 0) for d in range(1, nodes)]))
    counted = paper.guarantee(nodes, 1, 1).categories
    assert list(counted) == [category for category in Category if categories[category]]
    for category in set(counted) - {Category.VERY_SHORT}:
        parameters = Parameters.for_category(category, nodes=nodes, buffer=1, capacity=1)
        distances = [request.distance for request in categories[category].values()]
        assert parameters.tile_side <= 2 * min(distances)
        assert 2 * max(distances) <= parameters.max_length <= 2 * math.exp(parameters.tile_side / 6)


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"flow_share": 1 / 8}, "below 1/8"),
        ({"flow_share": 0}, "positive"),
        ({"flow_share": math.nan}, "positive"),
        ({"flow_share": True}, "must be a number"),
        ({"tile_side": 7}, "even"),
        ({"tile_side": 2, "rules": "printed"}, "lets no path out"),
        ({"gamma": 0}, "gamma must be at least 1"),
        ({"epsilon": 1e-9}, "epsilon must be at least"),
        ({"rules": "mended"}, "'repaired', 'printed'"),
    ],
)
def test_parameters_validate_themselves(wrong, message):
    with pytest.raises(InputError, match=message):
        Parameters(**{"gamma": 1, "tile_side": 12, "max_length": 24, **wrong})


def test_very_short_requests_have_no_randomized_parameters():
    with pytest.raises(InputError, match="not randomized"):
        Parameters.for_category("very short", nodes=64, buffer=1, capacity=1)


def test_chernoffs_bound_leaves_claim_1_open_on_six_and_seven_nodes_only():
    def union_bound(nodes, category, spare_edges=1):
        own = Parameters.for_category(category, nodes=nodes, buffer=1, capacity=1)
        mean = own.flow_capacity * own.tile_side
        edge, tile = (
            paper.chernoff_bound(mean=m, epsilon=count / m - 1)
            for m, count in ((mean, own.edge_limit), (3 * mean, own.tile_limit))
        )
        return round((math.ceil(own.max_length / own.tile_side) + spare_edges) * edge + tile, 3)

    assert (union_bound(64, "short"), union_bound(64, "short", spare_edges=2)) == (0.789, 1.018)
    failing = {
        (nodes, str(category)): union_bound(nodes, category)
        for nodes in range(1, 3000)
        for category in set(paper.guarantee(nodes, 1, 1).categories) - {Category.VERY_SHORT}
        if union_bound(nodes, category) >= 1
    }
    assert failing == {(6, "short"): 1.018, (7, "short"): 1.018}
