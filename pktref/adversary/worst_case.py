"""Find an online method's worst case: search, shrink, and check both sides of the ratio."""

import math
import time
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace

from pktref.adversary.annealing import MOST_NODES, MOST_REQUESTS
from pktref.adversary.attempt import Limits, Opponent, Trails, opponent_of
from pktref.adversary.search import Archive, search
from pktref.adversary.shrinking import Shrinker
from pktref.check import assert_valid
from pktref.methods.contract import Settings
from pktref.model.certificate import with_bound
from pktref.model.errors import CheckError, NoAnswerError
from pktref.model.instance import Instance
from pktref.model.limits import MAX_CAPACITY, MAX_WEIGHT, whole_number
from pktref.model.result import Result, StopReason, cut_short
from pktref.model.schedule import Schedule
from pktref.online.interface import Policy
from pktref.solving import settings_of
from pktref.text.notices import notice
from pktref.text.phrases import counted

_MOST_SLACK = 1_000_000
# This share of a time limit, but at least these seconds, is held back for shrinking and checking.
_RESERVE, _LEAST_RESERVE_SECONDS = 0.08, 1.0
# Shrinking ends this long before the time limit, and at most this long after Ctrl-C.
_CHECK_SECONDS, _SECONDS_AFTER_CTRL_C = 0.3, 2.0
# A user's policy that is still running this long after the time limit is stopped by force.
_OVERRUN_SECONDS = 0.7


@dataclass(frozen=True)
class WorstCase:
    """An instance on which an online method does badly, with two checked schedules that show it.

    Attributes:
        method: The name of the online method.
        instance: The line and the requests that were found.
        schedule: The method's schedule for them.
        witness: The best offline schedule that was found, with any bound on the optimum.
        online: The value of ``schedule``.
        offline: The value of ``witness``.
        is_minimal: Whether the solver found the witness optimal, and found that without any one
            request the ratio of the optimum to the method is lower.
        stop_reason: ``INTERRUPTED`` after Ctrl-C, and ``TIME_LIMIT`` if the method had to be
            stopped by force. Otherwise it is ``COMPLETED``.

    >>> found = worst_case("ftg", nodes=3, buffer=0, requests=3)
    >>> found.ratio, found.offline, found.online, len(found.instance.requests)
    (2.0, 2, 1, 3)
    """

    method: str
    instance: Instance
    schedule: Schedule
    witness: Result
    online: int
    offline: int
    is_minimal: bool
    _trails: Trails = field(repr=False, compare=False)  # For ``plot_worst_case``.
    stop_reason: StopReason = field(default=StopReason.COMPLETED, repr=False, compare=False)

    @property
    def ratio(self) -> float:
        """The offline value over the online one, or ``math.inf`` if the method delivers nothing.

        It is a lower bound on the competitive ratio in its strict sense, with no additive constant.
        """
        return self.offline / self.online if self.online else math.inf

    def as_dict(self) -> dict[str, object]:
        """Return the figures in a form that ``json.dumps`` takes.

        Returns:
            The keys ``method``, ``ratio``, ``online``, ``offline``, ``requests`` (their number),
            ``minimal`` and ``stop_reason``. An infinite ratio is given as None.
        """
        return {
            "method": self.method,
            "ratio": self.ratio if self.online else None,
            "online": self.online,
            "offline": self.offline,
            "requests": len(self.instance.requests),
            "minimal": self.is_minimal,
            "stop_reason": self.stop_reason,
        }

    def __str__(self) -> str:
        unit = "a value of " if self.instance.has_weights else ""
        requests = counted(len(self.instance.requests), "request")
        cut = "".join(f"; {how}" for how in cut_short(self.stop_reason))
        # Rounded down, as it is a lower bound.
        shown = f"{self.offline * 1000 // self.online / 1000:.12g}" if self.online else "unbounded"
        return (
            f"ratio {shown}: on {requests}, {self.method} delivers {unit}{self.online:,}, "
            f"and an offline schedule {self.offline:,}; checked{cut}\n"
            "This is a lower bound on the competitive ratio in its strict sense, with no additive "
            "constant.\n"
        ) + (
            "Removing any one request lowers the ratio."
            if self.is_minimal
            else "It was not decided whether a request could be removed at no loss."
        )


class WorstCaseInterrupted(KeyboardInterrupt):
    """Ctrl-C was pressed during ``worst_case``.

    Attributes:
        worst_case: The best that was found so far, checked.
    """

    def __init__(self, found: WorstCase) -> None:
        super().__init__(found)
        self.worst_case = found


def worst_case(
    method: str | Policy,
    nodes: int,
    buffer: int = 1,
    capacity: int = 1,
    *,
    requests: int = 60,
    max_slack: int | None = None,
    max_weight: int = 1,
    seed: int = 0,
    time_limit: float | None = None,
    workers: int | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> WorstCase:
    """Search for the requests on which a deterministic online method does worst.

    The search is simulated annealing, so it may miss worse traffic than it finds. Each link of the
    line takes one step, and never changes.

    Args:
        method: A built-in policy's name, ``"FILE.py:NAME"``, or a ranking or an algorithm as for
            ``pktref.online.run_policy``.
        nodes: The number of nodes on the line, from 2 to 256.
        buffer: The number of packets that each node can store.
        capacity: The number of packets that each link carries in a step.
        requests: The most requests to use, up to 1,000.
        max_slack: If given, each request has a deadline that allows from 0 to this many waits.
        max_weight: The greatest weight that a request may have.
        seed: Without a time limit, the same seed gives the same answer on any number of workers.
        time_limit: The seconds to spend. Without a limit the effort is fixed, and takes some tens
            of seconds at the default number of requests.
        workers: The number of cores to use. The default is all of them.
        progress: A function that is called with the offline and the online value of the best
            instance so far.

    Returns:
        The instance of the highest ratio found, shrunk, with both of its schedules checked.

    Raises:
        InputError: An option is wrong, or the method raises an error, moves illegally or is not
            deterministic. The message then lists the requests on which it did.
        NoAnswerError: A method in a file was too slow to give any answer within the time limit.
        CheckError: The checker refused a schedule, which would be a bug in pktref.
        KeyboardInterrupt: Ctrl-C was pressed. Once the search has begun, the exception's
            attribute ``worst_case`` holds the best so far, checked.

    >>> print(worst_case("ntg", nodes=3, requests=3))
    ratio 1.5: on 3 requests, ntg delivers 2, and an offline schedule 3; checked
    This is a lower bound on the competitive ratio in its strict sense, with no additive constant.
    Removing any one request lowers the ratio.
    """
    settings = settings_of("exact", seed, time_limit, workers, None)
    limits = Limits(
        whole_number("nodes", nodes, 2, MOST_NODES),
        whole_number("buffer (B)", buffer, 0, MAX_CAPACITY),
        whole_number("capacity (c)", capacity, 1, MAX_CAPACITY),
        whole_number("requests", requests, 1, MOST_REQUESTS),
        -1 if max_slack is None else whole_number("max slack", max_slack, 0, _MOST_SLACK),
        whole_number("max weight", max_weight, 1, MAX_WEIGHT),
    )
    with closing(opponent_of(method, limits)) as opponent:
        try:
            return _search_and_shrink(opponent, settings, progress)
        except TimeoutError:
            raise NoAnswerError(
                f"time ran out while {opponent.name} was running. "
                "If it does return in the end, raise the time limit."
            ) from None


def _search_and_shrink(
    opponent: Opponent, settings: Settings, progress: Callable[[int, int], object] | None
) -> WorstCase:
    """Do the work of ``worst_case``. Raise ``TimeoutError`` if the policy leaves no answer."""
    began, left = time.monotonic(), min(settings.seconds_left(), 1e9)
    reserve = min(max(_RESERVE * left, _LEAST_RESERVE_SECONDS), left / 2)
    opponent.cut_off = settings.stop_time
    archive, reason = Archive(opponent.first_find()), StopReason.COMPLETED
    # Even if compiling has spent the time, the search gets some: a ratio of 1 that was found
    # with no search would look like good news.
    opponent.stop_time = max(settings.stop_time - reserve, time.monotonic() + left / 2)
    opponent.cut_off, opponent.spare_calls = opponent.stop_time + reserve, 3
    try:
        search(opponent, archive, settings, progress)
    except KeyboardInterrupt:
        reason = StopReason.INTERRUPTED
    except TimeoutError:
        reason = StopReason.TIME_LIMIT
        notice(opponent.name, "it was still running when time ran out, which cut the search short")
    stop_time = max(settings.stop_time - _CHECK_SECONDS, time.monotonic() + reserve / 2)
    if reason is StopReason.INTERRUPTED:
        stop_time = min(stop_time, time.monotonic() + _SECONDS_AFTER_CTRL_C)
    opponent.cut_off, opponent.spare_calls = opponent.cut_off + _OVERRUN_SECONDS, 0
    shrinker = Shrinker(*opponent.confirmed(archive.best()), opponent.schedule)
    opponent.spare_calls = 2
    try:
        with suppress(TimeoutError):
            shrinker.shrink(stop_time)
    except KeyboardInterrupt:
        reason = StopReason.INTERRUPTED
    opponent.spare_calls = 0
    found = _checked(opponent, shrinker, settings.seed, time.monotonic() - began)
    found = replace(found, stop_reason=reason)
    if reason is StopReason.INTERRUPTED:
        raise WorstCaseInterrupted(found)
    return found


def _checked(opponent: Opponent, shrinker: Shrinker, seed: int, seconds: float) -> WorstCase:
    """Return the shrinker's instance as a ``WorstCase``, with the values that the checker finds."""
    instance, witness, prices = shrinker.state
    schedule, trails = opponent.last_run(instance)
    try:
        online = assert_valid(instance, schedule)
        offline = assert_valid(instance, witness, certificate=prices)
    except CheckError as error:
        raise CheckError(f"a bug in pktref: worst-case gave a wrong answer. {error}") from None
    if prices is not None and offline.bound is not None:
        prices = with_bound(prices, offline.bound)
    stop = StopReason.OPTIMAL if offline.bound == offline.value else StopReason.COMPLETED
    weights = instance.weights if instance.has_weights else None
    result = Result(witness, "worst-case", seed, stop, seconds, prices, weights=weights)
    figures = online.value, offline.value, shrinker.is_minimal
    return WorstCase(opponent.name, instance, schedule, result, *figures, trails)
