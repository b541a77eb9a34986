"""Convert between schedules and packings of paths in the grid (Section 2.2, Appendix A.3)."""

from collections.abc import Sequence

from pktref.model.errors import InputError
from pktref.model.instance import Instance, require_features
from pktref.model.schedule import Schedule
from pktref.paper.section2_grid.paths_and_flows import GridPath, Packing, origin_of


def to_packing(instance: Instance, schedule: Sequence[str | None]) -> Packing:
    """Convert a schedule to paths in the grid.

    Args:
        instance: The line and its requests.
        schedule: For each request its actions, or None if it is rejected.

    Returns:
        The path of each accepted request. The packing is valid exactly if the schedule is.

    Raises:
        InputError: The instance goes beyond the paper's model, the schedule has the wrong length,
            or an entry is neither None nor a string of S and F.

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
    """Convert paths in the grid to a schedule. This undoes ``to_packing``.

    Args:
        instance: The line and its requests.
        packing: The path of each accepted request.

    Returns:
        The schedule that follows those paths, and rejects every other request.

    Raises:
        InputError: A path is for a request that the instance lacks, or does not start at its
            request's source and release.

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
