"""Run methods over a grid of buffer sizes and link capacities, and check every answer."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import TypeAlias

from pktref.check import check_schedule
from pktref.files.messages import counted
from pktref.model.errors import CheckError, InputError, NoAnswerError
from pktref.model.instance import Instance, weights_if_any
from pktref.model.limits import whole_number
from pktref.model.result import Progress
from pktref.online.custom import Packet, run_policy
from pktref.report.comparison import Comparison, Row
from pktref.report.gains import summarize
from pktref.report.journeys import AnySchedule
from pktref.runtime.workers import is_executor, local_executor, run_all, usable_workers, width
from pktref.solving import require_method, solve

Solver: TypeAlias = Callable[[Instance], AnySchedule]

QUICK_METHODS = ("priced", "ntg", "ftg", "lis", "fifo")
# Above this a single run keeps all workers busy, and several at once would only need more memory.
_MOST_REQUESTS_SIDE_BY_SIDE = 50_000


@dataclass(frozen=True)
class Runner:
    """Runs pktref's own methods. ``abandoned`` stops a run in a thread, which Ctrl-C cannot."""

    seed: int
    time_limit: float | None
    workers: int | None = 1
    executor: Executor | None = None
    abandoned: threading.Event | None = None

    def __call__(self, task: tuple[Instance, str]) -> Row:
        instance, method = task
        row = partial(Row, instance.buffer, instance.capacity, method)
        began = time.monotonic()
        try:
            result = solve(
                instance,
                method=method,
                seed=self.seed,
                time_limit=self.time_limit,
                workers=self.workers,
                executor=self.executor,
                progress=self._stop_if_abandoned,
            )
        except NoAnswerError as error:
            return row("no answer", seconds=time.monotonic() - began, note=str(error))
        except CheckError as error:
            return row("invalid", seconds=time.monotonic() - began, note=str(error))
        return row(
            "checked", result.throughput, result.bound, seconds=result.seconds, value=result.value
        )

    def _stop_if_abandoned(self, _: Progress) -> None:
        if self.abandoned is not None and self.abandoned.is_set():
            raise NoAnswerError("the comparison was abandoned")


def run_guest(instance: Instance, name: str, solver: Solver) -> Row:
    """Run a user's solver in this thread, and put its answer and its claims to the checker."""
    row = partial(Row, instance.buffer, instance.capacity, name)
    began = time.monotonic()
    try:
        answer = solver(instance)
    except Exception as error:  # Whatever the user's code raises, the other rows still count.
        note = f"raised {type(error).__name__}: {error}"
        return row("no answer", seconds=time.monotonic() - began, note=note)
    if answer is None:
        return row("no answer", seconds=time.monotonic() - began, note="returned None")
    try:
        report = check_schedule(instance, answer)
    except InputError as error:
        return row("invalid", seconds=time.monotonic() - began, note=str(error))
    seconds = time.monotonic() - began
    if not report.ok:
        note = f"{counted(len(report.violations), 'violation')}, first: {report.violations[0]}"
        return row("invalid", seconds=seconds, note=note)
    return row("checked", report.throughput, report.bound, seconds=seconds, value=report.value)


def compare(
    instance: Instance,
    methods: Iterable[str] = QUICK_METHODS,
    *,
    buffers: Iterable[int] | None = None,
    capacities: Iterable[int] | None = None,
    policies: Mapping[str, Callable[[Packet], float | tuple[float, ...]]] | None = None,
    solvers: Mapping[str, Solver] | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Comparison:
    """Run ``methods`` on each pair of ``buffers`` and ``capacities`` (default: the instance's).

    ``priced`` always takes part, as it proves the bound. ``policies`` names ranking functions,
    as for ``pktref.online.run_policy``, and ``solvers`` names functions from an instance to a
    schedule. These run in this thread, with no time limit, and their answers are checked.

    ``seed`` and ``time_limit`` are for each run of ``solve``; all runs share the ``workers`` or
    the ``executor``. ``progress`` is called with the number of runs done, and of all runs.

    >>> instance = Instance(3, buffer=1, capacity=1, requests=[(0, 2, 0), (0, 1, 0), (1, 2, 1)])
    >>> newest = {"newest": lambda packet: -packet.release}
    >>> [(row.method, row.throughput) for row in compare(instance, [], policies=newest).rows]
    [('priced', 3), ('newest', 3)]
    """
    own = _own_methods(methods)
    guests = _guests(policies or {}, solvers or {}, own)
    workers = usable_workers(workers)
    if executor is not None and not is_executor(executor):
        raise InputError(f"executor must be a concurrent.futures.Executor, not {executor!r}")
    networks = [
        replace(instance, buffer=buffer, capacity=capacity)
        for capacity in _sizes("capacities", capacities, instance.capacity, least=1)
        for buffer in _sizes("buffers", buffers, instance.buffer, least=0)
    ]
    for method in own:
        require_method(networks[0], method)
    names = [*own, *guests]
    rows: list[Row] = []
    runner = Runner(seed, time_limit, workers, executor)
    with ExitStack() as stack:
        tasks = [(network, method) for method in own for network in networks]
        if len(networks) > 1 and len(instance.requests) <= _MOST_REQUESTS_SIDE_BY_SIDE:
            own_rows = _side_by_side(stack, runner, tasks, workers)
        else:
            own_rows = map(runner, tasks)
        guest_rows = (run_guest(n, *guest) for guest in guests.items() for n in networks)
        for row in chain(own_rows, guest_rows):
            rows.append(row)
            if progress is not None:
                progress(len(rows), len(names) * len(networks))
    weights = weights_if_any(instance)
    rows.sort(key=lambda row: (row.capacity, row.buffer))
    return summarize(len(instance.requests), None if weights is None else int(weights.sum()), rows)


def _side_by_side(
    stack: ExitStack, runner: Runner, tasks: Sequence[tuple[Instance, str]], workers: int
) -> Iterator[Row]:
    """Each run gets one worker and no executor, so that no task ever waits for another."""
    executor = runner.executor or stack.enter_context(local_executor(workers))
    runner = replace(runner, workers=1, executor=None)
    if isinstance(executor, ThreadPoolExecutor):
        abandoned = threading.Event()
        stack.callback(abandoned.set)
        runner = replace(runner, abandoned=abandoned)
    rows = run_all(executor, runner, tasks, in_flight=4 * width(executor, workers))
    return stack.enter_context(closing(rows))


def _own_methods(methods: Iterable[str]) -> list[str]:
    names = list(dict.fromkeys([methods] if isinstance(methods, str) else methods))
    return names if "priced" in names else ["priced", *names]


def _guests(
    policies: Mapping[str, Callable[[Packet], float | tuple[float, ...]]],
    solvers: Mapping[str, Solver],
    own: Iterable[str],
) -> dict[str, Solver]:
    taken = set(own)
    for option, functions in (("policies", policies), ("solvers", solvers)):
        if not isinstance(functions, Mapping):
            raise InputError(f"{option} must map names to functions, as in {{'mine': function}}")
        for name, function in functions.items():
            if not isinstance(name, str) or not callable(function):
                raise InputError(f"{option} must map names to functions, and {name!r} does not")
            if name in taken:
                raise InputError(f"{option}: the name {name!r} is taken by another method")
            taken.add(name)
    ranked = {name: partial(run_policy, rank=rank) for name, rank in policies.items()}
    return {**ranked, **solvers}


def _sizes(name: str, sizes: Iterable[int] | None, default: int, *, least: int) -> list[int]:
    if sizes is None:
        return [default]
    if not isinstance(sizes, Iterable) or not (listed := list(sizes)):
        raise InputError(f"{name} must be a list of at least one whole number, not {sizes!r}")
    return sorted({whole_number(f"each of the {name}", size, least) for size in listed})
