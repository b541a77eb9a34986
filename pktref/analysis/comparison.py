"""Run several methods over a grid of sizes, and set their checked answers against the bound.

A valid schedule stays valid on a larger network, and so a bound holds on any smaller one.
"""

import csv
import io
import math
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import asdict, dataclass, field, fields, replace
from functools import partial
from itertools import chain, pairwise, product
from typing import Literal, TypeAlias

from pktref.analysis.capacity import open_capacity, with_capacity
from pktref.analysis.movements import AnySchedule
from pktref.analysis.wording import size_in_words
from pktref.check import Report, assert_valid, check_schedule
from pktref.compat import Valued, as_stated
from pktref.files.tables.export import text_cell
from pktref.method_table import require_method
from pktref.model.errors import CheckError, InputError, NoAnswerError
from pktref.model.instance import Instance, legend_of
from pktref.model.limits import whole_number
from pktref.model.result import Progress, Result, StopReason, cut_short, stop_reason_of
from pktref.online.engine import IllegalMoveError, is_algorithm, run_policy
from pktref.online.interface import Policy
from pktref.online.policy_process import PolicyProcess
from pktref.online.priorities import distinct_policies
from pktref.online.user_code import names_a_file
from pktref.parallel.executors import (
    concurrency,
    local_executor,
    run_all,
)
from pktref.solving import settings_of, solve
from pktref.text.phrases import counted, printable
from pktref.text.tables import table
from pktref.text.vocabulary import vocabulary

Solver: TypeAlias = Callable[[Instance], AnySchedule]
# Runs the method of that name. It raises CheckError for an invalid answer, NoAnswerError for none.
_Run: TypeAlias = Callable[[Instance, str], Result | Report]

QUICK_METHODS = ("priced", *distinct_policies())
# Above this a single run keeps all workers busy, and several at once would only need more memory.
_MOST_REQUESTS_SIDE_BY_SIDE = 50_000


@dataclass(frozen=True)
class Row(Valued):
    """The outcome of one method on one network.

    Attributes:
        buffer: The network's buffer size.
        capacity: The capacity of its open links.
        method: The name of the method, policy or solver.
        status: ``"checked"`` if the checker accepted the answer, ``"invalid"`` if the answer broke
            a rule, and ``"no answer"`` if the run failed or ran out of time.
        throughput: The number of packets delivered, or None unless the row is checked.
        bound: The least checked bound that holds for this network, or None if there is none.
        share: ``value / bound``, or None if either is missing.
        seconds: The time that the run and its check took.
        note: The cause if the row is not checked, or else whether the run was cut short.
        value: The weight delivered. Without weights, it is the throughput.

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
    """The value that is gained by going from one network to the next larger one.

    Attributes:
        before: The smaller network, as (buffer, capacity).
        after: The larger network, as (buffer, capacity).
        seen: The difference between the best values that were found for the two.
        at_least: A proved lower bound on the difference between their optima.
        at_most: A proved upper bound on that difference.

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
    """The outcomes of several methods on one or more networks. ``str()`` gives them as tables.

    Attributes:
        requests: The number of requests in the instance.
        rows: A row for each network and method, ordered by capacity and then by buffer.
        gains: A gain for each pair of neighbouring networks that both have a checked row.
        total: The weight of all requests, or None if they have no weights.
        has_timetable: Whether the requests are riders against a timetable.
    """

    requests: int
    rows: tuple[Row, ...]
    gains: tuple[Gain, ...]
    total: int | None = field(default=None, repr=False)
    has_timetable: bool = field(default=False, repr=False)

    def as_dict(self) -> dict[str, object]:
        """Return the rows and the gains as plain data.

        Returns:
            A dictionary for ``json.dumps``, as ``pktref compare --json`` prints it.
        """
        gains = [
            asdict(g) | {"before": [*map(as_stated, g.before)], "after": [*map(as_stated, g.after)]}
            for g in self.gains
        ]
        names = self._field_names()
        rows = [{name: as_stated(getattr(row, name)) for name in names} for row in self.rows]
        return {"requests": self.requests, "rows": rows, "gains": gains}

    def as_csv(self) -> str:
        """Return the rows as CSV, without the gains.

        Returns:
            The text of the file, with a header. It has the field ``value`` only with weights.
        """
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(names := self._field_names())
        writer.writerows([_csv_cell(getattr(row, name)) for name in names] for row in self.rows)
        return text.getvalue()

    def _field_names(self) -> list[str]:
        """Return the names of the fields of ``Row`` to export: ``value`` only with weights."""
        return [own.name for own in fields(Row) if own.name != "value" or self.total is not None]

    def __str__(self) -> str:
        networks: dict[tuple[int, int], list[Row]] = {}
        for row in self.rows:
            networks.setdefault((row.buffer, row.capacity), []).append(row)
        if len(networks) == 1:
            parts = self._single_network_text()
        else:
            parts = [*self._sweep_text(list(networks.values())), self._gain_table()]
        notes = "\n".join(
            printable(f"{r.method} on B = {size_in_words(r.buffer)}, c = {r.capacity}: {r.note}")
            for r in self.rows
            if r.note
        )
        return "\n\n".join(filter(None, [*parts, notes]))

    def _single_network_text(self) -> list[str]:
        """Return an opening sentence, and a table with a line for each method."""
        first = self.rows[0]
        network = f"B = {size_in_words(first.buffer)}, c = {first.capacity}"
        opening = f"{counted(self.requests, vocabulary(self.has_timetable).request)} on {network}"
        if first.bound is not None:
            verb = "delivers" if self.total is None else "is worth"
            opening += f"; no schedule {verb} more than {first.bound:,}"
        header, rows = ["method", "delivered", "value", "of bound", "seconds"], []
        for row in self.rows:
            counts = _count_or_status(row, row.throughput), _count_or_status(row, row.value)
            share = "" if row.share is None else _percent(row)
            rows.append([row.method, *counts, share, f"{row.seconds:.2f}"])
        if self.total is None:  # Without weights, the value only repeats the throughput.
            for line in header, *rows:
                del line[2]
        return [opening, table(header, rows, "<".ljust(len(header), ">"))]

    def _sweep_text(self, networks: list[list[Row]]) -> list[str]:
        """Return an opening sentence, and a table with a line for each network's list of rows."""
        terms = vocabulary(self.has_timetable)
        header = ["B", terms.capacity_heading, "bound", *(row.method for row in networks[0])]
        lines = []
        for rows in networks:
            bound = "none" if rows[0].bound is None else f"{rows[0].bound:,}"
            sizes = size_in_words(rows[0].buffer), str(rows[0].capacity)
            lines.append([*sizes, bound, *(_count_or_status(r, r.value) for r in rows)])
        measure = "Value" if self.total else terms.packets.title()
        total = self.total or self.requests
        opening = f"{measure} delivered, of {total:,}. No schedule exceeds the bound."
        return [opening, table(header, lines, ">" * len(header))]

    def _gain_table(self) -> str:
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


def _count_or_status(row: Row, count: int | None) -> str:
    """Return ``count`` as text or, if it is None, the row's status, which says why."""
    return row.status if count is None else f"{count:,}"


def _percent(row: Row) -> str:
    """Return the row's share of the bound, rounded down so that only an optimum reads 100%."""
    return f"{(row.value or 0) * 10_000 // row.bound / 100 if row.bound else 100:.2f}%"


def _csv_cell(value: object) -> object:
    """Return ``value`` for a CSV cell: a float rounded, and a text safe for a spreadsheet."""
    if isinstance(value, float):
        return round(value, 6)
    return text_cell(value) if isinstance(value, str) and value else value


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
    """Run each method on each pair of a buffer and a capacity, and compare it with the bound.

    Your own code in ``policies`` and ``solvers`` runs in this thread, with no time limit. A file
    runs in a process of its own. All answers go through the checker, and an exception in your code
    becomes a row with no answer.

    Args:
        instance: The line and its requests.
        methods: Names from ``METHODS``, or ``"FILE.py:NAME"`` for a policy in a file. ``priced``
            always takes part, since it proves the bound.
        buffers: The buffer sizes to try. The default is the instance's own.
        capacities: The capacities to try. Each applies to every open link, and closed links stay
            closed. The default is the instance's own.
        policies: Your own rankings or online algorithms by name, as ``pktref.online.run_policy``
            takes them.
        solvers: Your own functions by name. Each takes an instance, and returns the actions or a
            ``Result``.
        seed: The seed of each run of ``solve``.
        time_limit: The seconds that each of ``methods`` may take on each network.
        workers: The number of local threads, which all runs share. The default is one for each
            core.
        executor: A ``concurrent.futures`` executor or a Dask client, to use in place of threads.
        progress: A function that is called after each run, with the number of runs that are done
            and the number of all runs.

    Returns:
        A row for each network and method, and the gain from each network to the next larger ones.

    Raises:
        InputError: An option is wrong, a name is used twice, or a method does not cover the
            instance.

    >>> instance = Instance(3, buffer=1, capacity=1, requests=[(0, 2, 0), (0, 1, 0), (1, 2, 1)])
    >>> newest = {"newest": lambda packet: -packet.release}
    >>> [(row.method, row.throughput) for row in compare(instance, [], policies=newest).rows]
    [('priced', 3), ('newest', 3)]
    """
    require_method(instance, "priced")
    named = list(dict.fromkeys([methods] if isinstance(methods, str) else methods))
    named = named if "priced" in named else ["priced", *named]
    built_in = [method for method in named if not names_a_file(method)]
    in_files = [method for method in named if names_a_file(method)]
    functions = _users_solvers(policies or {}, solvers or {}, named)
    workers = settings_of("priced", seed, time_limit, workers, executor).workers
    lines = [instance]
    if capacities is not None:
        capacities = _sorted_sizes("capacities", capacities, least=1)
        resized = (with_capacity(instance, capacity) for capacity in capacities)
        # A line that is never open is the same at every capacity.
        lines = [*{open_capacity(line): line for line in resized}.values()]
    buffers = [instance.buffer] if buffers is None else _sorted_sizes("buffers", buffers, least=0)
    networks = [replace(line, buffer=buffer) for line in lines for buffer in buffers]
    for method in built_in:
        require_method(networks[0], method)
    tasks = list(product(built_in, networks))
    users_tasks = list(product([*in_files, *functions], networks))
    run = partial(solve, seed=seed, time_limit=time_limit, workers=workers, executor=executor)
    runs: dict[str, _Run] = {name: partial(_run_function, f) for name, f in functions.items()}
    rows: list[Row] = []
    with ExitStack() as stack:
        seconds = math.inf if time_limit is None else float(time_limit)
        for method in in_files:
            process = stack.enter_context(closing(PolicyProcess(method)))
            # A wrong name is refused before anything runs, and a hang is not waited for twice.
            runs[method] = partial(_run_file, process, seconds if process.loads_in(seconds) else 0)
        if len(networks) > 1 and len(instance.requests) <= _MOST_REQUESTS_SIDE_BY_SIDE:
            built_in_rows = _side_by_side(stack, run, tasks, workers, executor)
        else:
            built_in_rows = (_row_of(run, task) for task in tasks)
        users_rows = (_row_of(runs[task[0]], task) for task in users_tasks)
        for row in chain(built_in_rows, users_rows):
            rows.append(row)
            if progress is not None:
                progress(len(rows), len(tasks) + len(users_tasks))
    total = int(instance.weights.sum()) if instance.has_weights else None
    rows.sort(key=lambda row: (row.capacity, row.buffer))
    found = summarize(len(instance.requests), total, rows)
    return replace(found, has_timetable=legend_of(instance).timetable is not None)


def _row_of(run: _Run, task: tuple[str, Instance]) -> Row:
    """Time ``run`` on the task's method and instance, and return its outcome as a row."""
    method, instance = task
    row = partial(Row, instance.buffer, open_capacity(instance), method)
    began = time.monotonic()
    try:
        found = run(instance, method)
    except NoAnswerError as error:
        return row("no answer", seconds=time.monotonic() - began, note=str(error))
    except CheckError as error:
        return row("invalid", seconds=time.monotonic() - began, note=str(error))
    seconds = time.monotonic() - began
    note = "".join(cut_short(stop_reason_of(found)))
    return row("checked", found.throughput, found.bound, None, seconds, note, found.value)


def _run_file(process: PolicyProcess, seconds: float, instance: Instance, name: str) -> Result:
    """Run the policy ``FILE.py:NAME`` in its process for up to ``seconds``, and check its answer.

    Raises:
        CheckError: A move breaks a rule.
        NoAnswerError: The code raised an exception, or ended its process.
    """
    try:
        schedule, complete, _ = process.play(instance, time.monotonic() + seconds)
    except InputError as error:
        kind = CheckError if isinstance(error, IllegalMoveError) else NoAnswerError
        raise kind(str(error).removeprefix(name).lstrip(": ")) from None  # The row has the name.
    assert_valid(instance, schedule)
    reason = StopReason.COMPLETED if complete else StopReason.TIME_LIMIT
    return Result(schedule, name, 0, reason, 0.0, weights=instance.weights)


def _run_function(function: Solver, instance: Instance, _name: str) -> Report:
    """Call a user's function, and check its answer.

    Raises:
        CheckError: The answer, a claim that comes with it, or a policy's move breaks a rule.
        NoAnswerError: The code raised an exception, or returned None.
    """
    try:
        answer = function(instance)
    except IllegalMoveError as error:
        raise CheckError(str(error)) from None
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # Whatever the user's code raises, the other rows still count.
        raise NoAnswerError(f"raised {type(error).__name__}: {error}") from None
    if answer is None:
        raise NoAnswerError("returned None")
    try:
        report = check_schedule(instance, answer)
    except InputError as error:
        raise CheckError(str(error)) from None
    if violations := report.violations:
        raise CheckError(f"{counted(len(violations), 'violation')}, first: {violations[0]}")
    return report


def _side_by_side(
    stack: ExitStack,
    run: partial[Result],
    tasks: Sequence[tuple[str, Instance]],
    workers: int,
    executor: Executor | None,
) -> Iterator[Row]:
    """Run the tasks in parallel, and return an iterator over their rows, in order.

    Each run gets one worker and no executor, so that no task ever waits for another. Closing
    ``stack`` cancels the tasks that have not started, and stops those that run in threads.
    """
    executor = executor or stack.enter_context(local_executor(workers))
    run = partial(run, workers=1, executor=None)
    if isinstance(executor, ThreadPoolExecutor):
        # Ctrl-C does not reach a run in another thread, so it is stopped at its next report.
        abandoned = threading.Event()
        stack.callback(abandoned.set)
        run = partial(run, progress=partial(_stop_if_set, abandoned))
    rows = run_all(
        executor, partial(_row_of, run), tasks, in_flight=4 * concurrency(executor, workers)
    )
    return stack.enter_context(closing(rows))


def _stop_if_set(abandoned: threading.Event, _: Progress) -> None:
    """Raise ``NoAnswerError`` if the comparison has been ``abandoned``, to end a run early."""
    if abandoned.is_set():
        raise NoAnswerError("the comparison was abandoned")


def _users_solvers(
    policies: Mapping[str, Policy], solvers: Mapping[str, Solver], methods: Iterable[str]
) -> dict[str, Solver]:
    """Validate the user's policies and solvers, and return them all as solvers, by name.

    No name may be used twice, or be that of one of ``methods``.
    """
    taken = set(methods)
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


def _sorted_sizes(name: str, sizes: Iterable[int], *, least: int) -> list[int]:
    """Validate the option ``name``, a list of sizes, and return them sorted without repeats."""
    if not isinstance(sizes, Iterable) or not (listed := list(sizes)):
        raise InputError(f"{name} must be a list of at least one whole number, not {sizes!r}")
    return sorted({whole_number(f"each of the {name}", size, least) for size in listed})


def summarize(requests: int, total: int | None, runs: Sequence[Row]) -> Comparison:
    """Combine the runs on a grid of networks into a ``Comparison``, with bounds and gains.

    Each run comes with the bound that it proved itself, if any. Its row gets the least bound that
    was proved on its network or on a larger one. ``requests`` and ``total`` are as in the result.
    """
    buffers = sorted({run.buffer for run in runs})
    capacities = sorted({run.capacity for run in runs})
    # For each network: the best value that was found, and the most that is not ruled out.
    found, most, bounds = {}, {}, {}
    for b, c in {(run.buffer, run.capacity) for run in runs}:
        found[b, c] = max(r.value or 0 for r in runs if r.buffer <= b and r.capacity <= c)
        larger = [r for r in runs if r.buffer >= b and r.capacity >= c]
        proved = [r.bound for r in larger if r.bound is not None]
        most[b, c] = min([total or requests, *proved])
        bounds[b, c] = most[b, c] if proved else None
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
    rows = [_with_bound(run, bounds[run.buffer, run.capacity]) for run in runs]
    return Comparison(requests, tuple(rows), tuple(gains), total)


def _with_bound(run: Row, bound: int | None) -> Row:
    """Return the row with this ``bound``, and with its value's share of that bound."""
    if run.value is None or bound is None:
        return replace(run, bound=bound)
    return replace(run, bound=bound, share=run.value / bound if bound else 1.0)
