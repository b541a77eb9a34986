"""Stretches of time on links: a change of capacity, or a closure. Their length costs nothing."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from checkers.input.values import Bools, Ints, distinct, ranges


@dataclass(frozen=True)
class Spans:
    """Each lasts from its start to before its end. They are by link and time, and disjoint."""

    links: Ints
    starts: Ints
    ends: Ints

    def __len__(self) -> int:
        return len(self.links)

    def take(self, chosen: Ints | Bools | slice) -> "Spans":
        return Spans(self.links[chosen], self.starts[chosen], self.ends[chosen])

    def between(self, low: int, high: int) -> "Spans":
        """Those of links ``low`` to ``high - 1``."""
        return self.take(slice(*self.links.searchsorted([low, high])))

    def holding(self, links: Ints, times: Ints) -> Ints:
        """For each link and time, the position of the span that holds it, or -1."""
        found = np.minimum(self._first_not_over(links, times), len(self) - 1)
        holds = (self.starts[found] <= times) & (times < self.ends[found])
        return np.where(holds & (self.links[found] == links), found, -1)

    def ahead(self, links: Ints, time: int) -> "Spans":
        """Each link's first span that is not over by then, if it has one."""
        found = self._first_not_over(links, np.int64(time))
        return self.take(found[found < self.links.searchsorted(links, "right")])

    def within(self, low: int, high: int, firsts: Ints, lasts: Ints) -> "Spans":
        """Those of links ``low`` to ``high - 1`` that meet some ``[first, last]``."""
        if not len(self):
            return self
        links = self.each_link[slice(*self.each_link.searchsorted([low, high]))]
        left, right = (self._first_not_over(links, t) for t in (firsts.min(), lasts.max()))
        right = np.minimum(right + 1, self.links.searchsorted(links, "right"))
        near = self.take(ranges(left, right - left))
        begun = np.searchsorted(np.sort(firsts), near.ends)
        return near.take(begun > np.searchsorted(np.sort(lasts), near.starts))

    @cached_property
    def each_link(self) -> Ints:
        return distinct(self.links)

    def _first_not_over(self, links: Ints, times: Ints | np.int64) -> Ints:
        """The position of each link's first span to end after the time, or of the next link's."""
        ends, keys = self._index
        return keys.searchsorted(links * (len(ends) + 1) + ends.searchsorted(times, "right"))

    @cached_property
    def _index(self) -> tuple[Ints, Ints]:
        """A link and an end fit one number if the end goes by its rank."""
        ends = distinct(self.ends)
        return ends, self.links * (len(ends) + 1) + ends.searchsorted(self.ends)
