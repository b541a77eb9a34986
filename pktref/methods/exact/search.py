"""The exact method: bound every part by a linear program, then close the gaps that are left."""

import math
import time
from collections.abc import Sequence

import numpy as np

from pktref.backends.highs import Program
from pktref.methods.contract import Offer, Settings, Submit
from pktref.methods.exact.linear_program import Flows, Model, count_strips
from pktref.methods.exact.prices import (
    PartPrices,
    bound_of,
    certificate_of,
    denominator_for,
    prices_from,
)
from pktref.methods.presolve.independent_parts import Part, split
from pktref.model.arrays import Float64s
from pktref.model.instance import Instance
from pktref.model.machine import require_memory
from pktref.model.schedule import Schedule

# A program on fewer vertices takes moments, so no offer has to go out before it.
_SMALL = 500
# Under a length bound the unrestricted program serves the certificate alone, and can be far
# the larger. It is solved while it has at most this many vertices, or twice the restricted one's.
_WORTH_A_BOUND = 20_000
# HiGHS's peak for the two variables and the row of one vertex, measured on linear programs.
_BYTES_PER_VERTEX = 3000
# What a letter of a schedule costs by the time it is checked.
_BYTES_PER_LETTER = 40


class ExactSearch:
    """One run of the exact method."""

    def __init__(self, instance: Instance, settings: Settings, submit: Submit) -> None:
        self._instance, self._settings = instance, settings
        self._tally = Tally(instance, submit)
        self._bounds: dict[int, int] = {}  # By the part's origin.

    def run(self) -> bool:
        """Whether the work was done before the deadline."""
        parts = list(split(self._instance, self._settings.max_length))
        # Twice, as even the layout of the flows may be too large.
        _require_room(max(map(count_strips, parts), default=0))
        contested = _contested(parts)
        _require_room(contested[-1].size if contested else 0)
        self._begin(parts)
        relaxed = contested if self._settings.max_length is None else self._unrestricted(contested)
        finished = all(map(self._relax, relaxed)) and all(map(self._close, contested))
        self._tally.offer(always=finished)
        return finished

    def _begin(self, parts: list[Part]) -> None:
        """Deliver what a queue can, and elsewhere adopt the start."""
        waits = sum(sum(part.waits or ()) for part in parts)
        require_memory(waits * _BYTES_PER_LETTER, "the schedule", "Use the priced method.")
        start = self._settings.start
        for part in parts:
            if part.waits is not None:
                self._tally.improve(part, part.queued())
            elif start is not None:
                self._tally.improve(part, part.settled([start[i] for i in part.indices.tolist()]))

    def _unrestricted(self, restricted: list[Flows]) -> list[Flows]:
        most = max([_WORTH_A_BOUND, *(2 * flows.size for flows in restricted)])
        parts = [part for part in split(self._instance) if count_strips(part) <= most]
        return [flows for flows in _contested(parts) if flows.size <= most]

    def _relax(self, flows: Flows) -> bool:
        """Price a part by its linear program, whose solution is often whole already."""
        part = flows.part
        if self._missing() <= 0 or self._tally.delivered(part) == part.weights.sum():
            return True
        self._tally.offer(urgent=flows.size > _SMALL)
        model = Model(flows)
        solution = _program(model).solve_linear(
            seconds=self._settings.seconds_left(), interior=flows.size > _SMALL
        )
        if solution.values is None or solution.duals is None:
            return False
        prices = prices_from(model, solution.duals, denominator := self._tally.denominator)
        self._tally.price(prices)
        if self._settings.max_length is None:
            self._bounds[part.origin] = bound_of(
                int(part.weights.sum()), prices.saving, denominator
            )
            if np.allclose(solution.values, solution.values.round(), rtol=0, atol=1e-6):
                self._adopt(flows, solution.values)
        return True

    def _close(self, flows: Flows) -> bool:
        """Search a part until it is optimal, or the whole is within the gap."""
        part, tally = flows.part, self._tally
        delivered = tally.delivered(part)
        bound = self._bounds.get(part.origin, int(part.weights.sum()))
        enough = min(bound, delivered + self._missing())
        if delivered >= enough:
            return True

        def improved(values: Float64s) -> None:
            self._adopt(flows, values)
            tally.offer(urgent=flows.size > _SMALL)

        tally.offer(urgent=flows.size > _SMALL)
        solution = _program(Model(flows)).solve_integer(
            seconds=self._settings.seconds_left(),
            start=flows.values_of(tally.words(part)),
            enough=enough,
            improved=improved,
        )
        if solution.values is not None:
            self._adopt(flows, solution.values)
        return solution.finished

    def _adopt(self, flows: Flows, values: Float64s) -> None:
        self._tally.improve(flows.part, flows.words_of(np.rint(values).astype(np.int64)))

    def _missing(self) -> int:
        return self._tally.missing(self._settings)


def _program(model: Model) -> Program:
    program = Program(model.upper, model.lower)
    rows, columns, entries = model.matrix()
    program.add_variables(
        model.gains, rows=rows, variables=columns, entries=entries, upper=model.ceilings
    )
    return program


def _contested(parts: list[Part]) -> list[Flows]:
    """The flows of the parts that a queue cannot deliver, smallest first."""
    return sorted((Flows(p) for p in parts if p.waits is None), key=lambda flows: flows.size)


def _require_room(vertices: int) -> None:
    advice = "Use the priced method, which also proves a bound."
    require_memory(vertices * _BYTES_PER_VERTEX, "the exact method's model", advice)


class Tally:
    """Parts never meet, so any part's words can be replaced on their own."""

    def __init__(self, instance: Instance, submit: Submit) -> None:
        self.value = 0
        self.denominator = denominator_for(int(instance.weights.max(initial=1)))
        self._within_reach = int(instance.weights[instance.slacks >= 0].sum())
        self._words: list[str | None] = [None] * len(instance.requests)
        self._prices: list[PartPrices] = []
        self._saving = 0
        self._submit = submit
        self._news = False
        self._next_offer = -math.inf

    def words(self, part: Part) -> list[str | None]:
        return [self._words[index] for index in part.indices.tolist()]

    def delivered(self, part: Part) -> int:
        return part.value(self.words(part))

    def improve(self, part: Part, words: Sequence[str | None]) -> None:
        """Take ``words`` for the part, if they deliver more."""
        if (gain := part.value(words) - self.delivered(part)) > 0:
            for index, word in zip(part.indices.tolist(), words, strict=True):
                self._words[index] = word
            self.value += gain
            self._news = True

    def price(self, prices: PartPrices) -> None:
        if prices.saving > 0:
            self._prices.append(prices)
            self._saving += prices.saving
            self._news = True

    def missing(self, settings: Settings) -> int:
        """How much more value would answer what was asked, against the bound so far."""
        bound = bound_of(self._within_reach, self._saving, self.denominator)
        if settings.target is not None:
            return settings.target - self.value if settings.target <= bound else 0
        return bound - math.floor((settings.gap or 0) * bound) - self.value

    def offer(self, *, urgent: bool = True, always: bool = False) -> None:
        """Submit any news. Each offer covers the instance, so those that can wait are spaced."""
        began = time.monotonic()
        if always or (self._news and (urgent or began >= self._next_offer)):
            self._submit(
                Offer(
                    Schedule(self._words),
                    certificate_of(self._within_reach, self._prices, self.denominator),
                )
            )
            self._news = False
            self._next_offer = began + max(0.1, 20 * (time.monotonic() - began))


def is_quick(instance: Instance) -> bool:
    """Whether the program is so small that it takes moments, and needs no process of its own."""
    parts = list(split(instance))
    fits = sum(map(count_strips, parts)) <= _WORTH_A_BOUND
    return fits and sum(flows.size for flows in _contested(parts)) <= _WORTH_A_BOUND


def search(instance: Instance, settings: Settings, submit: Submit) -> bool:
    """Find an optimal schedule, among those that keep ``settings.max_length`` if it is set.

    The certificate bounds every schedule, of any length. It can lie above the optimum: under a
    length bound, and where the linear program is not tight.
    """
    return ExactSearch(instance, settings, submit).run()
