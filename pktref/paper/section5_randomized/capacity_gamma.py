"""The opening of Section 5: links and buffers both get the capacity gamma = min(B, c)."""

from dataclasses import replace
from fractions import Fraction

from pktref.model.instance import Instance, require_features
from pktref.model.limits import whole_number
from pktref.paper.section2_grid.paths_and_flows import Flow


def with_uniform_capacity(instance: Instance) -> Instance:
    """The same requests on the network of capacity gamma. Its schedules fit the original too.

    >>> uniform = with_uniform_capacity(Instance(nodes=3, buffer=5, capacity=2))
    >>> uniform.buffer, uniform.capacity
    (2, 2)
    """
    require_features("the paper", (), instance)
    gamma = min(instance.buffer, instance.capacity)
    return replace(instance, buffer=gamma, capacity=gamma)


def scale_flow(flow: Flow[Fraction] | Flow[float], *, buffer: int, capacity: int) -> Flow[Fraction]:
    """Fit a feasible flow to capacity gamma, keeping exactly min(B / c, c / B) of it.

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
