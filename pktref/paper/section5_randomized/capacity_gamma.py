"""The opening of Section 5: links and buffers both get the capacity gamma = min(B, c)."""

from dataclasses import replace
from fractions import Fraction

from pktref.model.instance import Instance, require_features
from pktref.model.limits import whole_number
from pktref.paper.section2_grid.paths_and_flows import Flow


def with_uniform_capacity(instance: Instance) -> Instance:
    """Give every buffer and every link the capacity ``gamma = min(B, c)``.

    Args:
        instance: The line and its requests.

    Returns:
        The same requests on the smaller network. A schedule for it is valid for ``instance`` too.

    Raises:
        InputError: The instance goes beyond the paper's model.

    >>> uniform = with_uniform_capacity(Instance(nodes=3, buffer=5, capacity=2))
    >>> uniform.buffer, uniform.capacity
    (2, 2)
    """
    require_features("the paper", (), instance)
    gamma = min(instance.buffer, instance.capacity)
    return replace(instance, buffer=gamma, capacity=gamma)


def scale_flow(flow: Flow[Fraction] | Flow[float], *, buffer: int, capacity: int) -> Flow[Fraction]:
    """Scale a feasible flow down, so that it fits the capacity ``gamma = min(B, c)`` on every edge.

    Args:
        flow: A flow that is feasible for ``buffer`` and ``capacity``.
        buffer: The size B of each buffer.
        capacity: The capacity c of each link.

    Returns:
        The same paths, with each amount multiplied by exactly ``min(B / c, c / B)``.

    Raises:
        InputError: ``buffer`` or ``capacity`` is not a whole number of at least 1.

    >>> from pktref.paper import GridPath, Vertex
    >>> scale_flow(Flow({0: {GridPath(Vertex(0, 0), "F"): 1.0}}), buffer=5, capacity=2).value
    Fraction(2, 5)
    """
    sizes = whole_number("buffer (B)", buffer, 1), whole_number("capacity (c)", capacity, 1)
    share = Fraction(min(sizes), max(sizes))
    return Flow(
        {
            index: {path: share * Fraction(amount) for path, amount in flow[index].items()}
            for index in flow
        }
    )
