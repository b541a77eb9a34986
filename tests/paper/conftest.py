import math
from collections import defaultdict

import pytest

from pktref import Instance, check


@pytest.fixture(scope="session")
def very_short_optimum():
    """Give a function that finds, with python-mip, what Section 4's algorithm must deliver.

    That is the best optimum of the four classes, on paths of at most twice the longest distance.
    """

    def very_short_optimum(instance):
        longest = math.floor(3 * math.log(3 * math.log(3 * math.log(instance.nodes))))
        half_side = 2 * longest
        classes = defaultdict(list)
        for source, destination, release in instance.requests:
            if destination - source <= longest:
                shift = source // half_side % 2, (release - source) // half_side % 2
                classes[shift].append((source, destination, release))
        network = instance.nodes, instance.buffer, instance.capacity
        return max(
            check.optimum(Instance(*network, requests), max_length=2 * longest).value
            for requests in classes.values()
        )

    return very_short_optimum
