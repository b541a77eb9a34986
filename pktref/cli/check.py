"""``pktref check``."""

from __future__ import annotations

import json
from dataclasses import replace
from typing import Annotated

from typer import Argument, Exit, Option

from pktref.cli import library
from pktref.cli.options import AsJson, InstanceFile, reads_instance, require_one_standard_input
from pktref.cli.status import CHECK_FAILED, tell
from pktref.files.schedules.read_and_write import read_schedule_with_misstatements
from pktref.model.instance import Instance
from pktref.model.limits import whole_number
from pktref.model.outcomes import request_labels
from pktref.model.result import cut_short
from pktref.text.phrases import listed, printable_lines

# The most violations that get ids in the printed report, and the most ids for each.
_LISTED = 10


@reads_instance
def check(
    source: InstanceFile,
    schedule: Annotated[
        str, Argument(metavar="SCHEDULE", help="JSON or a table, from pktref or any other program.")
    ],
    as_json: AsJson = False,
    max_length: Annotated[
        int | None, Option(metavar="N", help="Also require that no packet takes more steps.")
    ] = None,
) -> None:
    """Replay a schedule, and verify its certificate if it has one.

    Read the instance with the options that it was solved with. The exit status is 1 if a rule
    is broken; --json lists every violation.

    \b
    Examples:
      pktref check examples/small.json schedule.json
      pktref check trips.csv schedule.csv -B 2 -c 2 --json
    """
    require_one_standard_input(*source.inputs, schedule)
    if max_length is not None:
        whole_number("--max-length", max_length, 1)
    instance = source.read()
    stored, misstatements = read_schedule_with_misstatements(schedule, instance)
    report = library.check.check_schedule(instance, stored, max_length=max_length)
    false_rows = (
        library.check.Violation("false_row", text, requests=(index,))
        for index, text in misstatements.items()
    )
    report = replace(report, violations=(*report.violations, *false_rows))
    if as_json:
        print(json.dumps(report.as_dict()))
    else:
        named = tuple(_with_ids(violation, instance) for violation in report.violations[:_LISTED])
        shown = replace(report, violations=named + report.violations[_LISTED:])
        print(printable_lines(str(shown)))
    for how in cut_short(stored.stop_reason):
        tell(f"pktref: the schedule says that its run was {how}")
    kinds = {violation.kind for violation in report.violations}
    if "wrong_count" in kinds:
        tell("pktref: every request needs an entry; an empty one, or null, rejects it")
    if kinds & {"wrong_count", "false_value", "false_bound", "bad_certificate"}:
        tell("pktref: was the instance read with the options that it was solved with?")
    if not report.ok:
        raise Exit(CHECK_FAILED)


def _with_ids(violation: library.check.Violation, instance: Instance) -> library.check.Violation:
    """Return the violation with the ids of its requests added to its message, if they have any.

    The checker names requests by their positions from 0, which are easily taken for their ids.
    """
    if instance.ids is None or all(instance.ids[i] is None for i in violation.requests):
        return violation
    labels = request_labels(instance)
    ids = [str(labels[index]) for index in violation.requests[: _LISTED + 1]]
    label = "id" if len(ids) == 1 else "ids"
    return replace(violation, message=f"{violation.message}; {label} {listed(ids, _LISTED)}")
