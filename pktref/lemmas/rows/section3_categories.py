"""The four categories of requests."""

import math
from itertools import cycle

from pktref.lemmas.trial import Trial, require, statement
from pktref.lemmas.whole_runs import audited_solve
from pktref.model.instance import Instance
from pktref.model.limits import MAX_NODES
from pktref.paper import categorize, thresholds

# Past the largest threshold of any network, every distance is long.
_LAST_DISTANCE = math.ceil(3 * math.log(MAX_NODES))


@statement(
    "categories",
    where="Section 3",
    claim="The three thresholds part the requests into four categories, for every n.",
    functions=("thresholds", "categorize"),
    theorems=("paper_categories",),
    event="the thresholds came in reverse order",
)
def partition(trial: Trial) -> None:
    large = trial.rng.integers(300, MAX_NODES, trial.effort(50)).tolist()
    trial.each([*range(2, trial.effort(300)), *large, MAX_NODES], _categorize)
    networks = zip([*range(1, 70), *large[:20]], cycle([(1, 1), (2, 5), (7, 3)]), strict=False)
    trial.each((Instance(nodes, *sizes) for nodes, sizes in networks), _parameters)


def _parameters(trial: Trial, instance: Instance) -> bool:
    """With no requests, all that a run has to get right is each category's parameters."""
    audited_solve(instance, seed=0)
    return False


def _categorize(trial: Trial, nodes: int) -> bool:
    medium = 3 * math.log(nodes)
    short = 3 * math.log(medium)
    limits = {"very short": 3 * math.log(short), "short": short, "medium": medium, "long": nodes}
    distances = [*range(1, min(nodes - 1, _LAST_DISTANCE)), nodes - 1]
    categories = categorize(Instance(nodes, 1, 1, [(0, distance, 0) for distance in distances]))
    for index, distance in enumerate(distances):
        found_in = [str(name) for name, members in categories.items() if index in members]
        trial.at_most("categories that hold one request", len(found_in), 1)
        first = next(name for name, limit in limits.items() if distance <= limit)
        require(found_in == [first], f"distance {distance} is {first}, but is put in {found_in}")
    found = thresholds(nodes)
    require(all(map(math.isclose, found, limits.values())), f"{found} are not the paper's")
    return short > medium
