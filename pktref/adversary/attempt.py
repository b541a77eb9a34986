"""One attempt of the search: a single run of the annealer against an online policy."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property, lru_cache, partial
from operator import itemgetter
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np

from pktref.adversary import annealing
from pktref.adversary.annealing import COLUMN, DESTINATION, NO_SLACK, ROUTE, ROUTED, SOURCE, STATUS
from pktref.model.arrays import Ints, ranges
from pktref.model.errors import CheckError, InputError
from pktref.model.instance import Instance
from pktref.model.network import Network
from pktref.model.request import Request
from pktref.model.schedule import Schedule, schedule_of_running_waits, value_of
from pktref.online.engine import Line, Run, Trip, new_run, run_on, trips_in
from pktref.online.interface import Policy
from pktref.online.policies import play
from pktref.online.policy_process import PolicyProcess
from pktref.online.priorities import POLICIES
from pktref.online.user_code import load_policy, names_a_file, reporting_errors, require_policy

# For each request, the (step, node) pairs at which the online policy holds its packet.
Trails: TypeAlias = tuple[tuple[tuple[int, int], ...], ...]

# Over one attempt the temperature falls by the factor _COOLING. Compiled code runs in _STAGES
# calls, each at one temperature, and the clock is read between them.
_STAGES, _COOLING = 10, 0.7


class Limits(NamedTuple):
    """The family of instances to search among.

    Attributes:
        nodes: The number of nodes on the line.
        buffer: The size of every buffer.
        capacity: The capacity of every link.
        requests: The most requests that an instance may have.
        max_slack: The most waits that a deadline may allow, or -1 for no deadlines.
        max_weight: The greatest weight that a request may have.
    """

    nodes: int
    buffer: int
    capacity: int
    requests: int
    max_slack: int
    max_weight: int


class Find(NamedTuple):
    """An instance that the search has found, with an offline schedule for it.

    Attributes:
        rows: The requests and their offline routes, in the layout of ``annealing``.
        offline: The value of the offline schedule.
        online: The value that the online policy delivers.
    """

    rows: Ints
    offline: int
    online: int

    @property
    def ratio(self) -> Fraction | float:
        return ratio_of(self.offline, self.online)


class Recipe(NamedTuple):
    """The settings of one attempt.

    Attributes:
        rows: The requests and routes to start from, in the layout of ``annealing``.
        trials: The number of moves to try.
        fields: Values for the annealer's ``Board`` by name, such as its seed and temperature.
    """

    rows: Ints
    trials: int
    fields: dict[str, float]


def ratio_of(offline: int, online: int) -> Fraction | float:
    """Return ``offline / online`` exactly. Division by 0 gives infinity, but 0 / 0 gives 0."""
    if online:
        return Fraction(offline, online)
    return math.inf if offline else 0


def trips_of(rows: Ints) -> tuple[Trip, ...]:
    """Return the requests in the annealer's ``rows`` as tuples, in order of release.

    In that order, a packet's position tells a ranking nothing of the future.
    """
    trips = [
        (source, home, column + source, None if slack == NO_SLACK else column + home + slack, worth)
        for source, home, column, slack, worth, status in rows[:, :ROUTE].tolist()
        if status
    ]
    return tuple(sorted(trips, key=itemgetter(2)))


def instance_and_witness(limits: Limits, rows: Ints) -> tuple[Instance, Schedule]:
    """Return the instance and the offline schedule that the ``rows`` of a ``Find`` describe."""
    rows = rows[np.argsort(rows[:, SOURCE] + rows[:, COLUMN], kind="stable")]
    forwards = (rows[:, DESTINATION] - rows[:, SOURCE]) * (rows[:, STATUS] == ROUTED)
    own = np.repeat(np.arange(len(rows)), forwards)
    waited = rows[own, ROUTE + ranges(rows[:, SOURCE], forwards)] - rows[own, COLUMN]
    instance = Instance(*limits[:3], [Request(*trip) for trip in trips_of(rows)])
    return instance, schedule_of_running_waits(forwards, waited)


def opponent_of(method: str | Policy, limits: Limits) -> "Opponent":
    """Return the ``Opponent`` for an online policy or its name, or raise ``InputError``."""
    if not isinstance(method, str):
        name = getattr(method, "__name__", type(method).__name__)
        return Opponent(name, require_policy(name, method), limits)
    if not (method in POLICIES or names_a_file(method)):
        raise InputError(
            f"{method!r} is not an online method: choose from {', '.join(POLICIES)}, "
            "or FILE.py:NAME"
        )
    if method in POLICIES:
        return Opponent(method, method, limits)
    return _FileOpponent(method, method, limits, process=PolicyProcess(method))


@dataclass
class Opponent:
    """The online policy whose worst case is sought. Calling it runs one attempt against it.

    Attributes:
        name: What messages call the policy.
        method: A built-in policy's name, ``FILE.py:NAME``, or a user's ranking or algorithm.
        limits: The instances to search among.
        stop_time: The ``time.monotonic`` at which attempts end. Setting it to 0 ends those that
            are running in this process.
        cut_off: The time at which a policy that runs in another process is stopped by force. Its
            call then raises ``TimeoutError``.
        spare_calls: That happens sooner, to leave time for this many calls like the longest so far.
    """

    name: str
    method: str | Policy
    limits: Limits
    stop_time: float = math.inf
    cut_off: float = math.inf
    spare_calls: int = 0

    @property
    def is_built_in(self) -> bool:
        return isinstance(self.method, str) and self.method in POLICIES

    def __reduce__(self) -> tuple[object, ...]:
        """Pickle only the fields, so that another process loads the policy's file for itself."""
        return Opponent, (self.name, self.method, self.limits, self.stop_time)

    def seconds_left(self) -> float:
        """Return the seconds until a policy in another process is stopped by force."""
        return self.cut_off - time.monotonic()

    def close(self) -> None:
        """End the policy's process, if it has one."""

    def first_find(self) -> Find:
        """Return a find with a single request, from which the search can start.

        Running it brings out a plain fault of the policy at once. The annealer is compiled here
        too, in the calling thread.
        """
        slack = NO_SLACK if self.limits.max_slack < 0 else self.limits.max_slack
        rows = np.zeros((1, ROUTE + self.limits.nodes), np.int64)
        rows[0, :ROUTE] = 0, 1, 0, slack, 1, ROUTED
        instance, _ = instance_and_witness(self.limits, rows)
        find = Find(rows, 1, self.schedule(instance).throughput)
        board = annealing.new_board(rows, slots=1)
        annealing.keep(board, annealing.policy_value(board))
        annealing.anneal(board, 0)
        return find

    def __call__(self, recipe: Recipe) -> list[Find]:
        """Run one attempt, and return its find of the highest ratio and its final one.

        A find with an offline value of 0 is left out.
        """
        sizes = {name: size for name, size in self.limits._asdict().items() if name != "requests"}
        board = annealing.new_board(recipe.rows, **sizes, **recipe.fields)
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
        for find in finds:
            if not self.is_built_in and self.value(find.rows) != find.online:
                raise self._unrepeatable(trips_of(find.rows))
        return finds

    def _anneal_compiled(self, board: annealing.Board, trials: int) -> None:
        """Anneal against a built-in policy, wholly in compiled code."""
        board["key"], board["sign"] = POLICIES[self.name]
        annealing.keep(board, annealing.policy_value(board))
        for _ in range(_STAGES):
            if time.monotonic() < self.stop_time:
                annealing.anneal(board, trials // _STAGES)
                board["temperature"] *= _COOLING ** (1 / _STAGES)

    def _anneal_in_python(self, board: annealing.Board, trials: int) -> None:
        """Anneal against a user's policy, which is simulated in Python after each move."""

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
            board["temperature"] *= _COOLING ** (1 / trials)

    def value(self, rows: Ints) -> int:
        """Return the value that the policy delivers of ``rows``. Raise if a second run differs."""
        trips = trips_of(rows)
        one, other = self._run(trips), self._run(trips)
        if (one.delivered, one.waits) != (other.delivered, other.waits):
            raise self._unrepeatable(trips)
        return sum(trips[position][4] for position in one.delivered)

    def schedule(self, instance: Instance) -> Schedule:
        """Return the policy's schedule for an instance."""
        if self.is_built_in:
            return play(self.name, instance).schedule
        policy = self._policy
        with self._reporting_errors(trips_in(instance)):
            return run_on(instance, policy).schedule

    def confirmed(self, find: Find) -> tuple[Instance, Schedule]:
        """Return a find's instance and offline schedule, once a new run gives its online value."""
        instance, witness = instance_and_witness(self.limits, find.rows)
        if value_of(self.schedule(instance), instance.weights) != find.online:
            raise self._unrepeatable(trips_in(instance))
        return instance, witness

    def last_run(self, instance: Instance) -> tuple[Schedule, Trails]:
        """Return the policy's schedule for the final instance, and where it holds each packet.

        The policy's file is also loaded anew, as ``solve`` would do, and must give that schedule.
        """
        trips, schedule = trips_in(instance), self.schedule(instance)
        run = self._run(trips, watched=True)
        again = replace(self).schedule(instance)  # Last, as this replaces the policy's modules.
        delivered = [position for position, actions in enumerate(schedule) if actions]
        if again != schedule or sorted(run.delivered) != delivered:
            raise self._unrepeatable(trips)
        trails: list[list[tuple[int, int]]] = [[] for _ in trips]
        for packet in run.seen or ():
            trails[run.positions[packet.index]].append((packet.step, packet.node))
        return schedule, tuple(map(tuple, trails))

    def _run(self, trips: Sequence[Trip], *, watched: bool = False) -> Run:
        """Simulate the policy in Python. A ``watched`` run records each packet in each step."""
        policy = self._policy
        with self._reporting_errors(trips):
            run = new_run(self._line, trips, policy)
            run.seen = [] if watched else None
            run.play()
        return run

    @contextmanager
    def _reporting_errors(self, trips: Sequence[Trip]) -> Iterator[None]:
        """Turn an error of the policy in the block into an ``InputError`` that lists ``trips``."""
        try:
            with reporting_errors(self.name, in_child=names_a_file(self.method)):
                yield
        except InputError as error:
            raise InputError(f"{error}\n{_listed(trips)}") from error.__cause__

    def _unrepeatable(self, trips: Sequence[Trip]) -> Exception:
        """Return the error to raise when two runs of the policy on ``trips`` have differed."""
        if self.is_built_in:
            return CheckError(f"a bug in pktref: two forms of {self.name} differ. {_listed(trips)}")
        return InputError(
            f"{self.name} is not deterministic: it gave different answers to the same input. "
            "Keep any state or seeded generator in an object with a method decide, which each run "
            f"makes anew.\n{_listed(trips)}"
        )

    @cached_property
    def _policy(self) -> Policy:
        """The policy as a ranking or an algorithm, which the Python simulation can run."""
        if not isinstance(self.method, str):
            return self.method
        # The compiled policies do not say where they drop a packet, which a picture must show.
        return POLICIES[self.method].rank if self.is_built_in else load_policy(self.method)

    @cached_property
    def _line(self) -> Line:
        return Line(Network(*self.limits[:3]))


@dataclass
class _FileOpponent(Opponent):
    """An opponent in a user's file, which hands each run to a plain ``Opponent`` in a child."""

    process: PolicyProcess = field(kw_only=True)

    def seconds_left(self) -> float:
        return super().seconds_left() - self.spare_calls * self.process.longest_call

    def close(self) -> None:
        self.process.close()

    def value(self, rows: Ints) -> int:
        return int(self._in_child(Opponent.value, rows))

    def schedule(self, instance: Instance) -> Schedule:
        return cast("Schedule", self._in_child(Opponent.schedule, instance))

    def last_run(self, instance: Instance) -> tuple[Schedule, Trails]:
        return cast("tuple[Schedule, Trails]", self._in_child(Opponent.last_run, instance))

    def _in_child(self, method: Callable[..., object], argument: object) -> Any:
        call = partial(_call, Opponent(self.name, self.method, self.limits))
        return self.process.call(call, (method, argument), self.seconds_left)


def _call(opponent: Opponent, method: Callable[..., object], argument: object, _: object) -> object:
    return method(opponent, argument)


def _listed(trips: Sequence[Trip]) -> str:
    """Return a sentence that lists the requests, so that the user can repeat a fault."""
    if all(trip[3:] == (None, 1) for trip in trips):
        return f"The requests (source, destination, release) were {[trip[:3] for trip in trips]}"
    return f"The requests (source, destination, release, deadline, weight) were {list(trips)}"
