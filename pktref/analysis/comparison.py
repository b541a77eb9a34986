"""``compare``: run methods over a grid of sizes, and set their checked answers against the bound.

A valid schedule stays valid on a larger network, and so a bound holds on any smaller one.
"""

import csv
import io
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import asdict, dataclass, field, fields, replace
from functools import partial
from itertools import chain, pairwise
from typing import Literal, TypeAlias

from pktref.analysis.capacity import open_capacity, with_capacity
from pktref.analysis.movements import AnySchedule
from pktref.analysis.wording import size_in_words
from pktref.check import check_schedule
from pktref.compat import Valued, as_stated
from pktref.files.tables.export import text_cell
from pktref.method_table import require_method
from pktref.model.errors import CheckError, InputError, NoAnswerError
from pktref.model.instance import Instance, legend_of
from pktref.model.limits import whole_number
from pktref.model.result import Progress
from pktref.online.engine import IllegalMoveError, is_algorithm, run_policy
from pktref.online.interface import Policy
from pktref.online.priorities import telling_policies
from pktref.online.user_code import load, names_a_file, play_file
from pktref.parallel.executors import is_executor, local_executor, run_all, usable_workers, width
from pktref.solving import solve
from pktref.text.phrases import counted, printable
from pktref.text.tables import table
from pktref.text.vocabulary import vocabulary

Solver: TypeAlias = Callable[[Instance], AnySchedule]

QUICK_METHODS = ("priced", *telling_policies())
# Above this a single run keeps all workers busy, and several at once would only need more memory.
_MOST_REQUESTS_SIDE_BY_SIDE = 50_000


@dataclass(frozen=True)
class Row(Valued):
    """One method on one network. Only a ``checked`` row has a throughput; others have a ``note``.

    ``bound`` is the best checked bound for the network, and ``share`` is value / bound.
    Without weights, ``value`` is the throughput.

    >>> import pktref, pktref.report
    >>> instance = pktref.Instance(nodes=2, buffer=1, capacity=1, requests=[(0, 1, 0)] * 2)
    >>> row = pktref.report.compare(instance, solvers={"rash": lambda _: ["F", "F"]}).rows[-1]
    >>> row.method, row.status, row.throughput, row.bound
    ('rash', 'invalid', None, 2)
    """

    buffer: int
    capacity: int
    method: str
    status: Literal["checked", "invalid", "no answer"]
    throughput: int | None = None
    bound: int | None = None
    share: float | None = None
    seconds: float = 0.0
    note: str = ""
    value: int | None = field(default=None, repr=False, compare=False)


@dataclass(frozen=True)
class Gain:
    """What the step from one (buffer, capacity) to a larger one buys, in value.

    ``seen`` is the difference of the best schedules found. The checked bounds prove that the
    difference of the two optima is from ``at_least`` to ``at_most``.

    >>> import pktref, pktref.report
    >>> instance = pktref.Instance(nodes=2, buffer=1, capacity=1, requests=[(0, 1, 0)] * 9)
    >>> pktref.report.compare(instance, buffers=[1, 3]).gains
    (Gain(before=(1, 1), after=(3, 1), seen=2, at_least=2, at_most=2),)
    """

    before: tuple[int, int]
    after: tuple[int, int]
    seen: int
    at_least: int
    at_most: int


@dataclass(frozen=True)
class Comparison:
    """A row for each network and method, and a gain for each step between networks.

    ``str()`` gives the tables. ``total`` is the weight of all requests, if they have weights.

    >>> import pktref, pktref.report
    >>> instance = pktref.Instance(nodes=2, buffer=1, capacity=1, requests=[(0, 1, 0)] * 3)
    >>> [(row.method, row.share) for row in pktref.report.compare(instance, ["fifo"]).rows]
    [('priced', 1.0), ('fifo', 1.0)]
    """

    requests: int
    rows: tuple[Row, ...]
    gains: tuple[Gain, ...]
    total: int | None = field(default=None, repr=False)
    has_timetable: bool = field(default=False, repr=False)

    def as_dict(self) -> dict[str, object]:
        """The same facts, ready for ``json.dumps``."""
        gains = [
            asdict(g) | {"before": [*map(as_stated, g.before)], "after": [*map(as_stated, g.after)]}
            for g in self.gains
        ]
        rows = [{name: as_stated(getattr(r, name)) for name in self._columns()} for r in self.rows]
        return {"requests": self.requests, "rows": rows, "gains": gains}

    def as_csv(self) -> str:
        """The rows, under a header."""
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(names := self._columns())
        writer.writerows([_cell(getattr(row, name)) for name in names] for row in self.rows)
        return text.getvalue()

    def _columns(self) -> list[str]:
        return [own.name for own in fields(Row) if own.name != "value" or self.total is not None]

    def __str__(self) -> str:
        networks: dict[tuple[int, int], list[Row]] = {}
        for row in self.rows:
            networks.setdefault((row.buffer, row.capacity), []).append(row)
        if len(networks) == 1:
            parts = self._one_network()
        else:
            parts = [*self._sweep(list(networks.values())), self._gains()]
        notes = "\n".join(
            printable(f"{r.method} on B = {size_in_words(r.buffer)}, c = {r.capacity}: {r.note}")
            for r in self.rows
            if r.note
        )
        return "\n\n".join(filter(None, [*parts, notes]))

    def _one_network(self) -> list[str]:
        first, counts = self.rows[0], ["delivered", *["value"] * (self.total is not None)]
        network = f"B = {size_in_words(first.buffer)}, c = {first.capacity}"
        opening = f"{counted(self.requests, vocabulary(self.has_timetable).request)} on {network}"
        if first.bound is not None:
            verb = "delivers" if self.total is None else "is worth"
            opening += f"; no schedule {verb} more than {first.bound:,}"
        rows = [
            [
                r.method,
                *[_shown(r, r.throughput), _shown(r, r.value)][: len(counts)],
                "" if r.share is None else _percent(r),
                f"{r.seconds:.2f}",
            ]
            for r in self.rows
        ]
        header = ["method", *counts, "of bound", "seconds"]
        return [opening, table(header, rows, "<".ljust(len(header), ">"))]

    def _sweep(self, networks: list[list[Row]]) -> list[str]:
        terms = vocabulary(self.has_timetable)
        header = ["B", terms.capacity_heading, "bound", *(row.method for row in networks[0])]
        lines = []
        for rows in networks:
            bound = "none" if rows[0].bound is None else f"{rows[0].bound:,}"
            sizes = size_in_words(rows[0].buffer), str(rows[0].capacity)
            lines.append([*sizes, bound, *(_shown(r, r.value) for r in rows)])
        measure = "Value" if self.total else terms.packets.title()
        total = self.total or self.requests
        opening = f"{measure} delivered, of {total:,}. No schedule exceeds the bound."
        return [opening, table(header, lines, ">" * len(header))]

    def _gains(self) -> str:
        rows = []
        for gain in self.gains:
            (buffer, capacity), (more_buffer, more_capacity) = gain.before, gain.after
            if buffer == more_buffer:
                change = f"c {capacity} -> {more_capacity} at B = {size_in_words(buffer)}"
            else:
                change = f"B {buffer} -> {size_in_words(more_buffer)} at c = {capacity}"
            exact = gain.at_least == gain.at_most
            proved = f"exactly {gain.seen:,}" if exact else f"{gain.at_least:,} to {gain.at_most:,}"
            rows.append([change, f"{gain.seen:+,}", proved])
        return table(["change", "gain seen", "gain proved"], rows, "<><") if rows else ""


def _shown(row: Row, count: int | None) -> str:
    return row.status if count is None else f"{count:,}"


def _percent(row: Row) -> str:
    """Rounded down, so that only a proved optimum reads 100%."""
    return f"{(row.value or 0) * 10_000 // row.bound / 100 if row.bound else 100:.2f}%"


def _cell(value: object) -> object:
    if isinstance(value, float):
        return round(value, 6)
    return text_cell(value) if isinstance(value, str) and value else value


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
        row = partial(Row, instance.buffer, open_capacity(instance), method)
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


def run_users_solver(instance: Instance, name: str, solver: Solver) -> Row:
    """Run a user's solver in this thread, and put its answer and its claims to the checker."""
    row = partial(Row, instance.buffer, open_capacity(instance), name)
    began = time.monotonic()
    try:
        answer = solver(instance)
    except IllegalMoveError as error:
        note = str(error).removeprefix(f"{name}: ")
        return row("invalid", seconds=time.monotonic() - began, note=note)
    except Exception as error:  # Whatever the user's code raises, the other rows still count.
        note = f"raised {type(error).__name__}: {error}"
        if names_a_file(name) and str(error).startswith(name):
            note = str(error).removeprefix(name).lstrip(": ")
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
    policies: Mapping[str, Policy] | None = None,
    solvers: Mapping[str, Solver] | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Comparison:
    """Run ``methods`` on each pair of ``buffers`` and ``capacities`` (default: the instance's).

    Each of ``capacities`` takes the place of every one above 0: what is closed stays closed.
    ``priced`` always takes part, as it proves the bound. ``policies`` names rankings or
    algorithms, as for ``pktref.online.run_policy``, and ``solvers`` names functions from an
    instance to a schedule. These, and a method ``"FILE.py:NAME"``, run in this thread, with no
    time limit, and their answers are checked.

    ``seed`` and ``time_limit`` are for each run of ``solve``; all runs share the ``workers`` or
    the ``executor``. ``progress`` is called with the number of runs done, and of all runs.

    >>> instance = Instance(3, buffer=1, capacity=1, requests=[(0, 2, 0), (0, 1, 0), (1, 2, 1)])
    >>> newest = {"newest": lambda packet: -packet.release}
    >>> [(row.method, row.throughput) for row in compare(instance, [], policies=newest).rows]
    [('priced', 3), ('newest', 3)]
    """
    named = _own_methods(methods)
    own = [method for method in named if not names_a_file(method)]
    users_solvers = {method: _in_a_file(method) for method in named if method not in own}
    users_solvers |= _users_solvers(policies or {}, solvers or {}, named)
    workers = usable_workers(workers)
    if executor is not None and not is_executor(executor):
        raise InputError(f"executor must be a concurrent.futures.Executor, not {executor!r}")
    lines = [instance]
    if capacities is not None:
        resized = (with_capacity(instance, c) for c in _sizes("capacities", capacities, least=1))
        # A line that is never open is the same at every capacity.
        lines = [*{open_capacity(line): line for line in resized}.values()]
    rooms = [instance.buffer] if buffers is None else _sizes("buffers", buffers, least=0)
    networks = [replace(line, buffer=buffer) for line in lines for buffer in rooms]
    for method in own:
        require_method(networks[0], method)
    names = [*own, *users_solvers]
    rows: list[Row] = []
    runner = Runner(seed, time_limit, workers, executor)
    with ExitStack() as stack:
        tasks = [(network, method) for method in own for network in networks]
        if len(networks) > 1 and len(instance.requests) <= _MOST_REQUESTS_SIDE_BY_SIDE:
            own_rows = _side_by_side(stack, runner, tasks, workers)
        else:
            own_rows = map(runner, tasks)
        users_rows = (
            run_users_solver(n, *named) for named in users_solvers.items() for n in networks
        )
        for row in chain(own_rows, users_rows):
            rows.append(row)
            if progress is not None:
                progress(len(rows), len(names) * len(networks))
    total = int(instance.weights.sum()) if instance.has_weights else None
    rows.sort(key=lambda row: (row.capacity, row.buffer))
    found = summarize(len(instance.requests), total, rows)
    return replace(found, has_timetable=legend_of(instance).timetable is not None)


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


def _in_a_file(method: str) -> Solver:
    load(method)  # A wrong name is refused before anything runs.
    return lambda instance: play_file(method, instance).schedule


def _users_solvers(
    policies: Mapping[str, Policy],
    solvers: Mapping[str, Solver],
    own: Iterable[str],
) -> dict[str, Solver]:
    taken = set(own)
    for option, functions in (("policies", policies), ("solvers", solvers)):
        if not isinstance(functions, Mapping):
            raise InputError(f"{option} must map names to functions, as in {{'mine': function}}")
        for name, function in functions.items():
            can_run = callable(function) or (option == "policies" and is_algorithm(function))
            if not isinstance(name, str) or not can_run:
                raise InputError(f"{option} must map names to functions, and {name!r} does not")
            if name in taken:
                raise InputError(f"{option}: the name {name!r} is taken by another method")
            taken.add(name)
    ranked = {name: partial(run_policy, rank=rank) for name, rank in policies.items()}
    return {**ranked, **solvers}


def _sizes(name: str, sizes: Iterable[int], *, least: int) -> list[int]:
    if not isinstance(sizes, Iterable) or not (listed := list(sizes)):
        raise InputError(f"{name} must be a list of at least one whole number, not {sizes!r}")
    return sorted({whole_number(f"each of the {name}", size, least) for size in listed})


def summarize(requests: int, total: int | None, runs: Sequence[Row]) -> Comparison:
    """``runs`` cover a grid of networks, and each has the bound that it proved itself, if any."""
    buffers = sorted({run.buffer for run in runs})
    capacities = sorted({run.capacity for run in runs})
    found: dict[tuple[int, int], int] = {}
    bounds: dict[tuple[int, int], int | None] = {}
    for b, c in {(run.buffer, run.capacity) for run in runs}:
        smaller = [r.value or 0 for r in runs if r.buffer <= b and r.capacity <= c]
        larger = [
            r.bound for r in runs if r.bound is not None and r.buffer >= b and r.capacity >= c
        ]
        found[b, c] = max(smaller)
        bounds[b, c] = min(total or requests, *larger) if larger else None
    most = {
        network: (total or requests) if bound is None else bound
        for network, bound in bounds.items()
    }
    answered = {(run.buffer, run.capacity) for run in runs if run.throughput is not None}
    steps = [((b, c), (more, c)) for c in capacities for b, more in pairwise(buffers)]
    steps += [((b, c), (b, more)) for b in buffers for c, more in pairwise(capacities)]
    gains = [
        Gain(
            before,
            after,
            seen=found[after] - found[before],
            at_least=max(0, found[after] - most[before]),
            at_most=most[after] - found[before],
        )
        for before, after in steps
        if before in answered and after in answered
    ]
    rows = [_against(run, bounds[run.buffer, run.capacity]) for run in runs]
    return Comparison(requests, tuple(rows), tuple(gains), total)


def _against(run: Row, bound: int | None) -> Row:
    if run.value is None or bound is None:
        return replace(run, bound=bound)
    return replace(run, bound=bound, share=run.value / bound if bound else 1.0)
