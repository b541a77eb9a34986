"""Search intervals of time on links, at a cost that does not depend on their lengths."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from checkers.input.values import Bools, Ints, distinct, ranges


@dataclass(frozen=True)
class Spans:
    """Intervals of time on links, such as changes of capacity or closures.

    Span i is on link ``links[i]``, from ``starts[i]`` to before ``ends[i]``. The spans are sorted
    by link and then by time, and those of one link do not overlap.
    """

    links: Ints
    starts: Ints
    ends: Ints

    def __len__(self) -> int:
        return len(self.links)

    def take(self, chosen: Ints | Bools | slice) -> "Spans":
        """Return the spans at the positions, or under the mask, that ``chosen`` gives."""
        return Spans(self.links[chosen], self.starts[chosen], self.ends[chosen])

    def between(self, low: int, high: int) -> "Spans":
        """Return the spans on links ``low`` to ``high - 1``."""
        return self.take(slice(*self.links.searchsorted([low, high])))

    def holding(self, links: Ints, times: Ints) -> Ints:
        """Return, for each link and time, the position of the span that contains it, or -1."""
        found = np.minimum(self._first_not_over(links, times), len(self) - 1)
        holds = (self.starts[found] <= times) & (times < self.ends[found])
        return np.where(holds & (self.links[found] == links), found, -1)

    def ahead(self, links: Ints, time: int) -> "Spans":
        """Return the first span that ends after ``time`` on each of ``links`` that has one."""
        found = self._first_not_over(links, np.int64(time))
        return self.take(found[found < self.links.searchsorted(links, "right")])

    def within(self, low: int, high: int, firsts: Ints, lasts: Ints) -> "Spans":
        """Return the spans on links ``low`` to ``high - 1`` that meet any of some intervals.

        Interval i is from ``firsts[i]`` to ``lasts[i]``, inclusive.
        """
        if not len(self):
            return self
        links = self.each_link[slice(*self.each_link.searchsorted([low, high]))]
        left, right = (self._first_not_over(links, t) for t in (firsts.min(), lasts.max()))
        right = np.minimum(right + 1, self.links.searchsorted(links, "right"))
        near = self.take(ranges(left, right - left))
        # A span meets an interval if more have begun before its end than ended before its start.
        begun = np.searchsorted(np.sort(firsts), near.ends)
        return near.take(begun > np.searchsorted(np.sort(lasts), near.starts))

    @cached_property
    def each_link(self) -> Ints:
        """The links that have at least one span, in order."""
        return distinct(self.links)

    def _first_not_over(self, links: Ints, times: Ints | np.int64) -> Ints:
        """Return the position of each link's first span that ends after the corresponding time.

        If the link has none, the result is the position just after its spans.
        """
        ends, keys = self._search_keys
        return keys.searchsorted(links * (len(ends) + 1) + ends.searchsorted(times, "right"))

    @cached_property
    def _search_keys(self) -> tuple[Ints, Ints]:
        """The distinct ends in order, and for each span an integer that sorts by link and end.

        That integer holds the end's rank, since the end itself could take it past 64 bits.
        """
        ends = distinct(self.ends)
        return ends, self.links * (len(ends) + 1) + ends.searchsorted(self.ends)
