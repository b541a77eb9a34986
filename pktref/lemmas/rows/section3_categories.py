"""Check Section 3: the four categories of requests."""

import math
from itertools import cycle

from pktref import paper
from pktref.lemmas.trial import Trial, require, statement
from pktref.lemmas.whole_runs import audited_solve
from pktref.model.instance import Instance
from pktref.model.limits import MAX_NODES

# From this distance on, a request is long on every line, so longer ones test nothing new.
_LAST_DISTANCE = math.ceil(3 * math.log(MAX_NODES))


@statement(
    "categories",
    where="Section 3",
    claim="The three thresholds part the requests into four categories, for every n.",
    functions=("thresholds", "categorize"),
    theorems=("paper_categories",),
    event="the thresholds came in reverse order",
)
def categories(trial: Trial) -> None:
    large = trial.rng.integers(300, MAX_NODES, trial.effort(50)).tolist()
    trial.each([*range(2, trial.effort(300)), *large, MAX_NODES], _test_categories)
    networks = zip([*range(1, 70), *large[:20]], cycle([(1, 1), (2, 5), (7, 3)]), strict=False)
    trial.each((Instance(nodes, *sizes) for nodes, sizes in networks), _test_parameters)


def _test_parameters(trial: Trial, instance: Instance) -> None:
    """Audit a run on an instance with no requests, which tests each category's parameters."""
    audited_solve(instance)


def _test_categories(trial: Trial, nodes: int) -> bool:
    """Require that each distance on this line is in just the first category that allows it.

    Return whether the line is so short that its thresholds are out of order.
    """
    medium = 3 * math.log(nodes)
    short = 3 * math.log(medium)
    limits = {"very short": 3 * math.log(short), "short": short, "medium": medium, "long": nodes}
    distances = [*range(1, min(nodes - 1, _LAST_DISTANCE)), nodes - 1]
    by_category = paper.categorize(Instance(nodes, 1, 1, [(0, d, 0) for d in distances]))
    for index, distance in enumerate(distances):
        found_in = [str(name) for name, members in by_category.items() if index in members]
        trial.at_most("categories that hold one request", len(found_in), 1)
        first = next(name for name, limit in limits.items() if distance <= limit)
        require(found_in == [first], f"distance {distance} is {first}, but is put in {found_in}")
    found = paper.thresholds(nodes)
    require(all(map(math.isclose, found, limits.values())), f"{found} are not the paper's")
    return short > medium
