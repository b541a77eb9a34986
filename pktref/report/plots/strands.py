"""Lines for packets, set a little apart where they share a link or a buffer."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from itertools import count, groupby

import numpy as np
from numpy.typing import NDArray

from pktref.report.journeys import Journeys
from pktref.report.plots.timeline import Timeline


def lanes(paths: Mapping[int, Iterable[Hashable]]) -> dict[int, float]:
    """An offset within a third of a cell for each path, distinct for paths that share an edge."""
    taken: defaultdict[Hashable, set[int]] = defaultdict(set)
    lane_of = {}
    for index, edges in paths.items():
        users = [taken[edge] for edge in edges]
        # Past a few lanes the eye cannot tell them apart, and the search would only cost time.
        lane = next(n for n in count() if n == 8 or not any(n in used for used in users))
        for used in users:
            used.add(lane)
        lane_of[index] = lane
    most = max(lane_of.values(), default=0)
    spacing = min(0.1, 0.3 / (most // 2 + 1))
    return {i: spacing * ((lane + 1) // 2) * (-1) ** (lane + 1) for i, lane in lane_of.items()}


def strands(journeys: Journeys, timeline: Timeline) -> dict[int, NDArray[np.float64]]:
    """The points (position in time, node) of each packet that moves on the timeline."""
    paths: dict[int, list[tuple[int, int, bool]]] = {}
    for moves in journeys.moves(timeline.steps):
        columns = (timeline.position(moves.step), moves.node, moves.forward)
        edges = zip(*(column.tolist() for column in columns), strict=True)
        pairs = zip(moves.request.tolist(), edges, strict=True)
        for index, own in groupby(pairs, key=lambda pair: pair[0]):
            paths[index] = [edge for _, edge in own]
    lines = {}
    for index, offset in lanes(paths).items():
        time, node, forward = paths[index][-1]
        points = [edge[:2] for edge in paths[index]] + [(time + 1, node + forward)]
        lines[index] = np.array(points) + np.array([-offset / 2, offset])
    return lines
