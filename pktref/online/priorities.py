"""The built-in policies: their names, and the one number by which each ranks its packets."""

import math
from typing import NamedTuple

from pktref.model.instance import Instance
from pktref.online.interface import Packet

# What a policy can rank by. The arrival is the step in which a packet came to its present node.
BY_DESTINATION, BY_RELEASE, BY_ARRIVAL, BY_LAST_COLUMN, BY_WEIGHT = range(5)


class Priority(NamedTuple):
    """The order in which a built-in policy prefers the packets at a node.

    Attributes:
        key: The quantity to rank by, as one of the ``BY_`` constants.
        sign: 1 if the least value goes first, and -1 if the greatest does.
    """

    key: int
    sign: int = 1

    def rank(self, packet: Packet) -> float:
        """Return the rank of a packet, on a line whose links each take one step."""
        last_column = (packet.deadline or math.inf) - packet.destination
        keys = packet.destination, packet.release, packet.arrival, last_column, packet.weight
        return self.sign * keys[self.key]


POLICIES = {
    "ntg": Priority(BY_DESTINATION),  # Nearest to go.
    "ftg": Priority(BY_DESTINATION, -1),  # Farthest to go.
    "lis": Priority(BY_RELEASE),  # Longest in the system.
    "fifo": Priority(BY_ARRIVAL),  # First in, first out.
    # Least slack first. At one node in one step, the last column orders packets as the slack does.
    "lsf": Priority(BY_LAST_COLUMN),
    "hwf": Priority(BY_WEIGHT, -1),  # Highest weight first.
}


def distinct_policies(*, deadlines: bool = False, weights: bool = False) -> list[str]:
    """Return the built-in policies that are worth running on requests with these features.

    The policy that ranks by slack is left out unless there are ``deadlines``, and the one that
    ranks by weight unless there are ``weights``, since every packet would tie.
    """
    all_tie = {BY_LAST_COLUMN: not deadlines, BY_WEIGHT: not weights}
    return [name for name, priority in POLICIES.items() if not all_tie.get(priority.key)]


def strong_policies(instance: Instance) -> list[str]:
    """Return the policies that tend to deliver most of this instance, to start a search from."""
    return ["ntg", "hwf"] if instance.has_weights else ["ntg"]
