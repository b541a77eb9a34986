"""One run of the annealer against one method, and what it finds."""

import math
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, redirect_stdout
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, lru_cache
from operator import itemgetter
from typing import NamedTuple, TypeAlias

import numpy as np

from pktref.adversary import annealing
from pktref.adversary.annealing import (
    COLUMN,
    DESTINATION,
    NO_SLACK,
    ROUTE,
    ROUTED,
    SOURCE,
    STATUS,
    Board,
)
from pktref.model.arrays import Ints, ranges
from pktref.model.errors import CheckError, InputError
from pktref.model.instance import Instance
from pktref.model.network import Network
from pktref.model.request import Request
from pktref.model.schedule import Schedule, schedule_of_running_waits, value_of
from pktref.online.engine import Line, Run, Trip, run_on, start, trips_in
from pktref.online.interface import Policy
from pktref.online.policies import play
from pktref.online.priorities import POLICIES
from pktref.online.user_code import blaming, load, names_a_file, required_shape

# For each request, the step and the node of each step in which the method holds it.
Trails: TypeAlias = tuple[tuple[tuple[int, int], ...], ...]

_STAGES, _COOLING = 10, 0.7


class Limits(NamedTuple):
    """The instances to search among. A ``max_slack`` of -1 means no deadlines."""

    nodes: int
    buffer: int
    capacity: int
    requests: int
    max_slack: int
    max_weight: int


class Find(NamedTuple):
    """Requests with their offline routes, as the annealer's ``rows``, and the two values."""

    rows: Ints
    offline: int
    online: int

    @property
    def ratio(self) -> Fraction | float:
        return ratio_of(self.offline, self.online)


class Recipe(NamedTuple):
    """Where an attempt starts, how long it is, and the numbers of its ``Board``."""

    rows: Ints
    trials: int
    numbers: dict[str, float]


def ratio_of(offline: int, online: int) -> Fraction | float:
    return Fraction(offline, online) if online else math.inf if offline else 0


def trips_of(rows: Ints) -> tuple[Trip, ...]:
    """In order of release, so that a packet's position tells a ranking nothing of the future."""
    trips = [
        (source, home, column + source, None if slack == NO_SLACK else column + home + slack, worth)
        for source, home, column, slack, worth, status in rows[:, :ROUTE].tolist()
        if status
    ]
    return tuple(sorted(trips, key=itemgetter(2)))


def _spelled_out(limits: Limits, rows: Ints) -> tuple[Instance, Schedule]:
    rows = rows[np.argsort(rows[:, SOURCE] + rows[:, COLUMN], kind="stable")]
    forwards = (rows[:, DESTINATION] - rows[:, SOURCE]) * (rows[:, STATUS] == ROUTED)
    own = np.repeat(np.arange(len(rows)), forwards)
    waited = rows[own, ROUTE + ranges(rows[:, SOURCE], forwards)] - rows[own, COLUMN]
    instance = Instance(*limits[:3], [Request(*trip) for trip in trips_of(rows)])
    return instance, schedule_of_running_waits(forwards, waited)


def opponent_of(method: str | Policy, limits: Limits, stop_time: float) -> "Opponent":
    if not isinstance(method, str):
        name = getattr(method, "__name__", type(method).__name__)
        return Opponent(name, required_shape(name, method), limits, stop_time)
    if method not in POLICIES and not names_a_file(method):
        raise InputError(
            f"{method!r} is not an online method: choose from {', '.join(POLICIES)}, "
            "or FILE.py:NAME"
        )
    return Opponent(method, method, limits, stop_time)


@dataclass
class Opponent:
    """The ``method`` to defeat: a built-in policy's name, ``FILE.py:NAME`` or a user's policy."""

    name: str
    method: str | Policy
    limits: Limits
    stop_time: float = math.inf

    @property
    def is_built_in(self) -> bool:
        return isinstance(self.method, str) and self.method in POLICIES

    def __reduce__(self) -> tuple[object, ...]:
        """Another process reads the method's file for itself."""
        return Opponent, (self.name, self.method, self.limits, self.stop_time)

    def first_find(self) -> Find:
        """One request. It brings out a plain fault at once, and compiles in the calling thread."""
        slack = NO_SLACK if self.limits.max_slack < 0 else self.limits.max_slack
        rows = np.zeros((1, ROUTE + self.limits.nodes), np.int64)
        rows[0, :ROUTE] = 0, 1, 0, slack, 1, ROUTED
        instance, _ = _spelled_out(self.limits, rows)
        find = Find(rows, 1, self.schedule(instance).throughput)
        board = annealing.new_board(rows, slots=1)
        annealing.keep(board, annealing.policy_value(board))
        annealing.anneal(board, 0)
        return find

    def __call__(self, recipe: Recipe) -> list[Find]:
        """The highest ratio on the way, and the place where the attempt ends."""
        sizes = {name: size for name, size in self.limits._asdict().items() if name != "requests"}
        board = annealing.new_board(recipe.rows, **sizes, **recipe.numbers)
        if self.is_built_in:
            self._anneal_compiled(board, recipe.trials)
        else:
            self._anneal_in_python(board, recipe.trials)
        finds = []
        for name in "best", "kept":
            rows = board[name][: board["slots"], : ROUTE + self.limits.nodes]
            values = int(board[f"{name}_offline"]), int(board[f"{name}_online"])
            finds.append(Find(rows[rows[:, STATUS] > 0].astype(np.int64), *values))
        finds = [find for find in finds if find.offline]
        for find in () if self.is_built_in else finds:
            if self.value(find.rows) != find.online:
                raise self._unrepeatable(trips_of(find.rows))
        return finds

    def _anneal_compiled(self, board: Board, trials: int) -> None:
        board["key"], board["sign"] = POLICIES[self.name]
        annealing.keep(board, annealing.policy_value(board))
        for _ in range(_STAGES):
            if time.monotonic() < self.stop_time:
                annealing.anneal(board, trials // _STAGES)
                board["heat"] *= _COOLING ** (1 / _STAGES)

    def _anneal_in_python(self, board: Board, trials: int) -> None:
        @lru_cache(maxsize=4096)  # A cold search often tries a neighbour again.
        def value(trips: Sequence[Trip]) -> int:
            return sum(trips[position][4] for position in self._run(trips).delivered)

        rows = board["rows"][: board["slots"]]
        annealing.keep(board, value(trips_of(rows)))
        for _ in range(trials):
            if time.monotonic() > self.stop_time or not board["best_online"]:
                break
            annealing.propose(board)
            annealing.settle(board, value(trips_of(rows)))
            board["heat"] *= _COOLING ** (1 / trials)

    def value(self, rows: Ints) -> int:
        """What a user's method delivers. It is run twice, to see that it does the same."""
        trips = trips_of(rows)
        one, other = self._run(trips), self._run(trips)
        if (one.delivered, one.waits) != (other.delivered, other.waits):
            raise self._unrepeatable(trips)
        return sum(trips[position][4] for position in one.delivered)

    def schedule(self, instance: Instance) -> Schedule:
        if self.is_built_in:
            return play(self.name, instance).schedule
        policy = self._policy
        with self._blamed(trips_in(instance)):
            return run_on(instance, policy).schedule

    def confirmed(self, find: Find) -> tuple[Instance, Schedule]:
        """The find's instance and offline schedule, if the method does there as it did before."""
        instance, witness = _spelled_out(self.limits, find.rows)
        if value_of(self.schedule(instance), instance.weights) != find.online:
            raise self._unrepeatable(trips_in(instance))
        return instance, witness

    def last_run(self, instance: Instance) -> tuple[Schedule, Trails]:
        """The schedule as ``solve`` gets it, from a file that is read anew, and the trails."""
        trips, schedule = trips_in(instance), self.schedule(instance)
        again = replace(self).schedule(instance)
        run = self._run(trips, watched=True)
        delivered = [position for position, actions in enumerate(schedule) if actions]
        if again != schedule or sorted(run.delivered) != delivered:
            raise self._unrepeatable(trips)
        trails: list[list[tuple[int, int]]] = [[] for _ in trips]
        for packet in run.seen or ():
            trails[run.positions[packet.index]].append((packet.step, packet.node))
        return schedule, tuple(map(tuple, trails))

    def _run(self, trips: Sequence[Trip], *, watched: bool = False) -> Run:
        policy = self._policy
        with self._blamed(trips):
            run = start(self._line, trips, policy)
            run.seen = [] if watched else None
            run.play()
        return run

    @contextmanager
    def _blamed(self, trips: Sequence[Trip]) -> Iterator[None]:
        quiet = redirect_stdout(sys.stderr) if names_a_file(self.method) else nullcontext()
        try:
            with blaming(self.name), quiet:
                yield
        except InputError as error:
            raise InputError(f"{error}\n{_quoted(trips)}") from error.__cause__

    def _unrepeatable(self, trips: Sequence[Trip]) -> Exception:
        if self.is_built_in:
            return CheckError(f"a bug in pktref: two forms of {self.name} differ. {_quoted(trips)}")
        return InputError(
            f"{self.name} is not deterministic: it gave different answers to the same input. "
            "Keep any state or seeded generator in an object with a method decide, which each run "
            f"makes anew.\n{_quoted(trips)}"
        )

    @cached_property
    def _policy(self) -> Policy:
        if not isinstance(self.method, str):
            return self.method
        # The compiled policies do not say where they drop a packet, which a picture must show.
        return POLICIES[self.method].rank if self.is_built_in else load(self.method)

    @cached_property
    def _line(self) -> Line:
        return Line(Network(*self.limits[:3]))


def _quoted(trips: Sequence[Trip]) -> str:
    """So that the user can repeat the fault."""
    is_plain = all(trip[3:] == (None, 1) for trip in trips)
    fields = "source, destination, release" + ", deadline, weight" * (not is_plain)
    return f"The requests ({fields}) were {[trip[:3] if is_plain else trip for trip in trips]}"
