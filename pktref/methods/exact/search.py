"""The exact method: bound every part by a linear program, then close the gaps that are left."""

import math
import time

import numpy as np

from pktref.backends.highs import Program
from pktref.methods.contract import Offer, Settings, Submit, weight_within_reach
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

# A program on at most this many vertices is solved at once, so no offer need go out before it.
_SMALL = 500
# A program on at most this many vertices takes moments. That is cheap enough to solve in the
# caller's process, or for the sake of the certificate alone.
_QUICK = 20_000
# HiGHS's peak memory for one vertex's two variables and its row, measured on linear programs.
_BYTES_PER_VERTEX = 3000
# The memory that one action of a schedule takes, by the time it is checked.
_BYTES_PER_ACTION = 40


def search(instance: Instance, settings: Settings, submit: Submit) -> bool:
    """Find an optimal schedule, among those that keep ``settings.max_length`` if it is set.

    The certificate bounds every schedule, of any length. It can lie above the optimum: under a
    length bound, and where the linear program is not tight.
    """
    return _Search(instance, settings, submit).run()


def is_quick(instance: Instance, vertices: int = _QUICK) -> bool:
    """Return whether the exact method takes only moments here, on at most so many ``vertices``."""
    parts, most = list(split(instance)), min(vertices, _QUICK)
    fits = sum(map(count_strips, parts)) <= most
    return fits and sum(flows.size for flows in _contested(parts)) <= most


class _Search:
    """One run of the exact method, with the best routes and the prices that it has so far.

    The parts of an instance share no edge, so each part's routes can be replaced on their own.
    """

    def __init__(self, instance: Instance, settings: Settings, submit: Submit) -> None:
        self._instance, self._settings, self._submit = instance, settings, submit
        self._denominator = denominator_for(int(instance.weights.max(initial=1)))
        self._within_reach = weight_within_reach(instance)
        self._routes: list[str | None] = [None] * len(instance.requests)
        self._prices: list[PartPrices] = []
        self._bounds: dict[int, int] = {}  # The key is the part's origin.
        self._value = self._saving = 0
        self._has_news, self._next_offer = False, -math.inf

    def run(self) -> bool:
        """Solve the instance, and return whether that was done before the stop time."""
        parts = list(split(self._instance, self._settings.max_length))
        # Memory is checked twice, as even the layout of the flows may be too large.
        _require_room(max(map(count_strips, parts), default=0))
        contested = _contested(parts)
        _require_room(contested[-1].size if contested else 0)
        self._begin(parts)
        relaxed = contested if self._settings.max_length is None else self._unrestricted(contested)
        finished = all(map(self._relax, relaxed)) and all(map(self._close_gap, contested))
        self._has_news |= finished
        self._offer(urgent=True)
        return finished

    def _begin(self, parts: list[Part]) -> None:
        """Route the parts that a simple queue delivers in full, and take the start for others."""
        waits = sum(sum(part.waits or ()) for part in parts)
        require_memory(waits * _BYTES_PER_ACTION, "the schedule", "Use the priced method.")
        start = self._settings.start
        for part in parts:
            if part.waits is not None:
                self._improve(part, part.queued_routes())
            elif start is not None:
                self._improve(part, part.drained(part.select(start)))

    def _unrestricted(self, restricted: list[Flows]) -> list[Flows]:
        """Return the flows to price under a length bound, which are laid out without that bound.

        The certificate must hold for routes of any length. A part that would be far larger than the
        ``restricted`` ones is left unpriced.
        """
        most = max([_QUICK, *(2 * flows.size for flows in restricted)])
        parts = [part for part in split(self._instance) if count_strips(part) <= most]
        return [flows for flows in _contested(parts) if flows.size <= most]

    def _relax(self, flows: Flows) -> bool:
        """Price a part by its linear program, and adopt the solution if it is already integral.

        Return False if time ran out.
        """
        part, is_large = flows.part, flows.size > _SMALL
        total = int(part.weights.sum())
        if self._missing() <= 0 or self._delivered(part) == total:
            return True
        self._offer(urgent=is_large)
        model = Model(flows)
        program = _program(model)
        solution = program.solve_linear(seconds=self._settings.seconds_left(), interior=is_large)
        if solution.values is None or solution.duals is None:
            return False
        prices = prices_from(model, solution.duals, self._denominator)
        if prices.saving > 0:
            self._prices.append(prices)
            self._saving += prices.saving
            self._has_news = True
        if self._settings.max_length is None:
            self._bounds[part.origin] = bound_of(total, prices.saving, self._denominator)
            if np.allclose(solution.values, solution.values.round(), rtol=0, atol=1e-6):
                self._improve(part, flows.routes_of(solution.values))
        return True

    def _close_gap(self, flows: Flows) -> bool:
        """Solve a part's integer program, until it is optimal or the whole instance is settled.

        Return False if time ran out.
        """
        part, is_large = flows.part, flows.size > _SMALL
        delivered = self._delivered(part)
        bound = self._bounds.get(part.origin, int(part.weights.sum()))
        enough = min(bound, delivered + self._missing())
        if delivered >= enough:
            return True

        def improved(values: Float64s) -> None:
            self._improve(part, flows.routes_of(values))
            self._offer(urgent=is_large)

        self._offer(urgent=is_large)
        solution = _program(Model(flows)).solve_integer(
            seconds=self._settings.seconds_left(),
            start=flows.values_of(part.select(self._routes)),
            enough=enough,
            improved=improved,
        )
        if solution.values is not None:
            self._improve(part, flows.routes_of(solution.values))
        return solution.finished

    def _delivered(self, part: Part) -> int:
        """Return the weight that the best routes so far deliver in this part."""
        return part.value(part.select(self._routes))

    def _improve(self, part: Part, routes: list[str | None]) -> None:
        """Replace the part's routes by ``routes``, if those deliver more."""
        if (gain := part.value(routes) - self._delivered(part)) > 0:
            for index, route in zip(part.indices.tolist(), routes, strict=True):
                self._routes[index] = route
            self._value += gain
            self._has_news = True

    def _missing(self) -> int:
        """Return how much more value would meet the gap or the target, at the bound so far."""
        bound = bound_of(self._within_reach, self._saving, self._denominator)
        if (target := self._settings.target) is not None:
            return target - self._value if target <= bound else 0
        return bound - math.floor((self._settings.gap or 0) * bound) - self._value

    def _offer(self, *, urgent: bool) -> None:
        """Submit the schedule and the certificate, if either has changed since the last offer.

        An offer covers the whole instance and is costly, so one that is not ``urgent`` is skipped
        if the last was recent.
        """
        began = time.monotonic()
        if self._has_news and (urgent or began >= self._next_offer):
            prices = certificate_of(self._within_reach, self._prices, self._denominator)
            self._submit(Offer(Schedule(self._routes), prices))
            self._has_news = False
            self._next_offer = began + max(0.1, 20 * (time.monotonic() - began))


def _program(model: Model) -> Program:
    """Return the model as a program that HiGHS can solve."""
    program = Program(model.upper, model.lower)
    rows, variables, entries = model.matrix()
    program.add_variables(
        model.gains, rows=rows, variables=variables, entries=entries, upper=model.variable_limits
    )
    return program


def _contested(parts: list[Part]) -> list[Flows]:
    """Return the flows of each part that a simple queue cannot deliver, smallest first."""
    return sorted((Flows(p) for p in parts if p.waits is None), key=lambda flows: flows.size)


def _require_room(vertices: int) -> None:
    """Raise ``NoAnswerError`` if a program on so many vertices would not fit in memory."""
    advice = "Use the priced method, which also proves a bound."
    require_memory(vertices * _BYTES_PER_VERTEX, "the exact method's model", advice)
