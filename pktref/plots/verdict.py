"""The checker's verdict on a schedule, as a title and as marks on a picture."""

from collections.abc import Iterable

import numpy as np

from pktref.check import Report, Violation
from pktref.model.arrays import Ints
from pktref.model.instance import Instance
from pktref.model.result import summary
from pktref.plots import lettering
from pktref.plots.canvas import network_in_words
from pktref.text.phrases import counted, shortened

LINK_OVERLOAD, BUFFER_OVERLOAD = "link_overload", "buffer_overload"


def title(instance: Instance, report: Report) -> str:
    if report.ok:
        verdict = outcome(instance, report.throughput, report.value, report.bound)
    else:
        first = lettering.drawable(str(report.violations[0]), 200).replace("$", r"\$")
        violations = counted(len(report.violations), "violation")
        verdict = f"NOT VALID, {violations}. First: {shortened(first, 84)}"
    return f"{network_in_words(instance)}\n{verdict}"


def outcome(instance: Instance, throughput: int, value: int, bound: int | None) -> str:
    worth = (value, int(instance.weights.sum())) if instance.has_weights else None
    return summary(len(instance.requests), throughput, bound, worth)


def overloads(violations: Iterable[Violation], kind: str, steps: range) -> Ints:
    """A row (node, step, load) for each overload of one kind in ``steps``."""
    rows = [(v.node, v.step, v.load) for v in violations if v.kind == kind and v.step in steps]
    return np.array(rows, dtype=np.int64).reshape(-1, 3)


def misrouted(violations: Iterable[Violation]) -> Ints:
    """The requests whose own actions are wrong."""
    others = (v for v in violations if v.kind not in (LINK_OVERLOAD, BUFFER_OVERLOAD))
    return np.array([index for v in others for index in v.requests], dtype=np.int64)
