"""The best words and prices of every part so far, joined into offers."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence

from pktref.exact.parts import Part
from pktref.exact.prices import Prices, bound_of, certificate_of
from pktref.model.schedule import Schedule
from pktref.runtime.method import Offer, Submit


class Tally:
    """Parts never meet, so any part's words can be replaced on their own."""

    def __init__(self, requests: int, submit: Submit) -> None:
        self.throughput = 0
        self._words: list[str | None] = [None] * requests
        self._prices: list[Prices] = []
        self._saving = 0
        self._submit = submit
        self._news = False
        self._next_offer = -math.inf

    def words(self, part: Part) -> list[str | None]:
        return [self._words[index] for index in part.indices.tolist()]

    def delivered(self, part: Part) -> int:
        return sum(map(bool, self.words(part)))

    def improve(self, part: Part, words: Sequence[str | None]) -> None:
        """Take ``words`` for the part, if they deliver more."""
        if (gain := sum(map(bool, words)) - self.delivered(part)) > 0:
            for index, word in zip(part.indices.tolist(), words, strict=True):
                self._words[index] = word
            self.throughput += gain
            self._news = True

    def price(self, prices: Prices) -> None:
        if prices.saving > 0:
            self._prices.append(prices)
            self._saving += prices.saving
            self._news = True

    def missing(self, gap: float) -> int:
        """How many more packets would prove ``gap`` against the bound so far."""
        bound = bound_of(len(self._words), self._saving)
        return bound - math.floor(gap * bound) - self.throughput

    def offer(self, *, urgent: bool = True, always: bool = False) -> None:
        """Submit any news. Each offer covers the instance, so those that can wait are spaced."""
        began = time.monotonic()
        if always or (self._news and (urgent or began >= self._next_offer)):
            self._submit(
                Offer(Schedule(self._words), certificate_of(len(self._words), self._prices))
            )
            self._news = False
            self._next_offer = began + max(0.1, 20 * (time.monotonic() - began))
