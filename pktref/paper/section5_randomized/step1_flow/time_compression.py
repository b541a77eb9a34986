"""Shorten the idle time between releases, which no path of bounded length spans (Section 5.1)."""

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass

from pktref.model.limits import whole_number
from pktref.model.request import Request
from pktref.paper.section2_grid.paths_and_flows import Amount, Edge, Flow, GridPath, Packing, Vertex


@dataclass(frozen=True)
class Compression:
    """Requests that ``compress_time`` has moved to earlier releases, and the way to move back.

    Attributes:
        requests: The requests with their new releases, by index.
        shifts: The number of steps by which each request was moved, by index.

    >>> compression = compress_time({0: Request(0, 1, 100)}, max_length=2)
    >>> compression.restore_packing(Packing({0: GridPath(Vertex(0, 0), "F")}))[0].origin
    Vertex(row=0, column=100)
    """

    requests: Mapping[int, Request]
    shifts: Mapping[int, int]

    def restore_packing(self, packing: Packing) -> Packing:
        """Move paths for the compressed requests back to the original time.

        Args:
            packing: Paths for some of ``requests``.

        Returns:
            The same moves, starting at each request's original release.
        """
        return Packing({index: self._restore(index, path) for index, path in packing.items()})

    def restore_flow(self, flow: Flow[Amount]) -> Flow[Amount]:
        """Move a flow for the compressed requests back to the original time.

        Args:
            flow: A flow for some of ``requests``.

        Returns:
            The same amounts and moves, starting at each request's original release.
        """
        return Flow({i: {self._restore(i, p): x for p, x in flow[i].items()} for i in flow})

    def _restore(self, index: int, path: GridPath) -> GridPath:
        row, column = path.origin
        return GridPath(Vertex(row, column + self.shifts[index]), path.moves)


def compress_time(
    requests: Mapping[int, Request], *, max_length: int, multiple: int = 1
) -> Compression:
    """Shrink each long gap between releases to ``max_length`` steps (Section 5.1, footnote).

    Paths of at most ``max_length`` edges never meet across such a gap, so the optimum over those
    paths stays the same. The optimum over all paths can fall.

    Args:
        requests: The requests, by index.
        max_length: The most edges that a path may have.
        multiple: A number that must divide every shift, so that a gap may stay up to
            ``multiple - 1`` steps longer. Pass the tile side to keep each request in its class.

    Returns:
        The moved requests, with the shift of each.

    Raises:
        InputError: ``max_length`` or ``multiple`` is not a whole number of at least 1.

    >>> requests = {0: Request(0, 1, 1_700_000_000), 1: Request(0, 1, 1_800_000_000)}
    >>> [request.release for request in compress_time(requests, max_length=4).requests.values()]
    [0, 4]
    """
    max_length = whole_number("max_length", max_length, 1)
    multiple = whole_number("multiple", multiple, 1)
    shift_at: dict[int, int] = {}
    shift = idle_from = 0
    for release in sorted({request.release for request in requests.values()}):
        shift += max(0, release - idle_from) // multiple * multiple
        shift_at[release] = shift
        idle_from = release + max_length
    return Compression(
        {i: r._replace(release=r.release - shift_at[r.release]) for i, r in requests.items()},
        {i: shift_at[r.release] for i, r in requests.items()},
    )


def restore_prices(compression: Compression, prices: Mapping[Edge, float]) -> dict[Edge, float]:
    """Move the prices of edges from compressed time back to the original time.

    An edge is shifted as far as the last requests that were released by its step.
    """
    shift_at = {r.release: compression.shifts[i] for i, r in compression.requests.items()}
    releases = sorted(shift_at)
    restored = {}
    for ((row, column), move), price in prices.items():
        shift = shift_at[releases[bisect_right(releases, row + column) - 1]]
        restored[Edge(Vertex(row, column + shift), move)] = price
    return restored
