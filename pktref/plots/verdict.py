"""Turn the checker's verdict on a schedule into a plot's title, and into places to mark."""

from collections.abc import Iterable

import numpy as np

from pktref.analysis.wording import PlaceKind
from pktref.check import Report, Violation
from pktref.model.arrays import Ints
from pktref.model.instance import Instance
from pktref.model.result import cut_short, stop_reason_of, summary
from pktref.plots import lettering
from pktref.plots.canvas import network_in_words
from pktref.text.phrases import counted, shortened

_OVERLOADS = {"link": "link_overload", "buffer": "buffer_overload"}


def title(instance: Instance, schedule: object, report: Report) -> str:
    """Return a title of two lines: the network, and what is delivered or the first violation."""
    if report.ok:
        verdict = outcome(instance, schedule, report.throughput, report.value, report.bound)
    else:
        first = lettering.drawable(str(report.violations[0]), 200).replace("$", r"\$")
        violations = counted(len(report.violations), "violation")
        verdict = f"NOT VALID, {violations}. First: {shortened(first, 84)}"
    return f"{network_in_words(instance)}\n{verdict}"


def outcome(
    instance: Instance, schedule: object, throughput: int, value: int, bound: int | None
) -> str:
    """Return a line on what a checked schedule delivers, and on how near that is to the bound.

    The line also says so if the run that made ``schedule`` was cut short.
    """
    worth = (value, int(instance.weights.sum())) if instance.has_weights else None
    line = summary(len(instance.requests), throughput, bound, worth)
    return "; ".join([line, *cut_short(stop_reason_of(schedule))])


def overloads(violations: Iterable[Violation], kind: PlaceKind, steps: range) -> Ints:
    """Return a row (node, step, load) for each overloaded link, or buffer, within ``steps``."""
    name = _OVERLOADS[kind]
    rows = [(v.node, v.step, v.load) for v in violations if v.kind == name and v.step in steps]
    return np.array(rows, dtype=np.int64).reshape(-1, 3)


def misrouted(violations: Iterable[Violation]) -> Ints:
    """Return the positions of the requests that are named in any violation but an overload."""
    others = (v for v in violations if v.kind not in _OVERLOADS.values())
    return np.array([index for v in others for index in v.requests], dtype=np.int64)
