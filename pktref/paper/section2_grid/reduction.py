"""Schedules are path packings in the grid, and back (Section 2.2, Appendix A.3)."""

from collections.abc import Sequence

from pktref.model.errors import InputError
from pktref.model.instance import Instance, require_features
from pktref.model.schedule import Schedule
from pktref.paper.section2_grid.paths_and_flows import GridPath, Packing, origin_of


def to_packing(instance: Instance, schedule: Sequence[str | None]) -> Packing:
    """The path of each accepted request. It is a valid packing exactly if the schedule is valid.

    >>> from pktref import Instance
    >>> instance = Instance(nodes=3, buffer=1, capacity=1, requests=[(0, 1, 0), (1, 2, 0)])
    >>> to_packing(instance, [None, "SF"])
    Packing({1: GridPath(origin=Vertex(row=1, column=-1), moves='SF')})
    """
    require_features("the paper", (), instance)
    if len(schedule) != len(instance.requests):
        raise InputError(
            f"the schedule has {len(schedule):,} entries for {len(instance.requests):,} requests"
        )
    pairs = enumerate(zip(instance.requests, Schedule(schedule), strict=True))
    return Packing({i: GridPath(origin_of(r), actions) for i, (r, actions) in pairs if actions})


def to_schedule(instance: Instance, packing: Packing) -> Schedule:
    """The inverse of ``to_packing``: a request with no path is rejected.

    >>> from pktref import Instance
    >>> instance = Instance(nodes=3, buffer=1, capacity=1, requests=[(0, 1, 0), (1, 2, 0)])
    >>> to_schedule(instance, to_packing(instance, [None, "SF"]))
    Schedule([None, 'SF'])
    """
    actions: list[str | None] = [None] * len(instance.requests)
    for index, path in packing.items():
        if not 0 <= index < len(actions):
            raise InputError(f"the packing serves request {index}, which the instance lacks")
        if path.origin != (origin := origin_of(instance.requests[index])):
            raise InputError(f"request {index} starts at {origin}, its path at {path.origin}")
        actions[index] = path.moves
    return Schedule(actions)
