"""Run every method on every network of a sweep."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from itertools import chain

from pktref.model.errors import InputError
from pktref.model.instance import Instance
from pktref.model.limits import whole_number
from pktref.online.custom import Packet, run_policy
from pktref.report.comparison import Comparison, Row
from pktref.report.gains import summarize
from pktref.report.runs import Runner, Solver, run_guest
from pktref.runtime.workers import default_workers, is_executor, local_executor, run_all, width
from pktref.solving import METHODS

QUICK_METHODS = ("priced", "ntg", "ftg", "lis", "fifo")
# Above this a single run keeps all workers busy, and several at once would only need more memory.
_MOST_REQUESTS_SIDE_BY_SIDE = 50_000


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
    guests = _guests(policies or {}, solvers or {})
    workers = default_workers() if workers is None else whole_number("workers", workers, 1)
    if executor is not None and not is_executor(executor):
        raise InputError(f"executor must be a concurrent.futures.Executor, not {executor!r}")
    networks = [
        replace(instance, buffer=buffer, capacity=capacity)
        for capacity in _sizes("capacities", capacities, instance.capacity)
        for buffer in _sizes("buffers", buffers, instance.buffer)
    ]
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
    rows.sort(key=lambda row: (row.capacity, row.buffer))
    return summarize(len(instance.requests), rows)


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
    for name in names:
        if name not in METHODS:
            raise InputError(f"unknown method {name!r}: choose from {', '.join(METHODS)}")
    return names if "priced" in names else ["priced", *names]


def _guests(
    policies: Mapping[str, Callable[[Packet], float | tuple[float, ...]]],
    solvers: Mapping[str, Solver],
) -> dict[str, Solver]:
    taken = set(METHODS)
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


def _sizes(name: str, sizes: Iterable[int] | None, default: int) -> list[int]:
    if sizes is None:
        return [default]
    if not isinstance(sizes, Iterable) or not (listed := list(sizes)):
        raise InputError(f"{name} must be a list of at least one whole number, not {sizes!r}")
    return sorted({whole_number(f"each of the {name}", size, 1) for size in listed})
