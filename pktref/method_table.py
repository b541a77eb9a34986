"""The methods that ``solve`` knows by name: what each takes, and which search it runs."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from importlib import import_module
from typing import Literal

from pktref.methods.contract import Search, Settings, Submit
from pktref.model.errors import InputError
from pktref.model.instance import FEATURES, Instance, require_features, usable_slacks
from pktref.online.priorities import POLICIES
from pktref.online.user_code import names_a_file


@dataclass(frozen=True)
class Method:
    """All that ``solve`` knows of a method. Calling it runs the ``search`` of its ``module``.

    Attributes:
        module: The module to import on first use, since each loads a compiler or a solver.
        options: The options of ``solve`` that it takes, beyond those that every method does.
        covers: What an instance may use beyond the paper's model, as ``FEATURES`` names it.
        proves_bound: Whether it gives prices. It then gets a reduced instance, and a start.
        own_process: When it runs in a child process. Only that can be stopped while a solver
            library overruns its time.
        salvages: Whether a step that fails ends the run with the best answer so far, and a notice.
    """

    module: str
    options: Collection[str] = ()
    covers: Collection[str] = tuple(FEATURES)
    proves_bound: bool = False
    own_process: Literal["never", "when timed", "always"] = "never"
    salvages: bool = False

    def __call__(self, instance: Instance, settings: Settings, submit: Submit) -> bool:
        search: Search = import_module(self.module).search
        return search(instance, settings, submit)

    def for_instance(self, instance: Instance, settings: Settings) -> "Method":
        """Return this method, or one that solves such an instance outright."""
        is_free = self.proves_bound and settings.max_length is None
        return _INTERVALS if is_free and not (usable_slacks(instance) > 0).any() else self

    def needs_process(self, settings: Settings) -> bool:
        """Return whether a run with these settings must be made in a child process."""
        is_timed = math.isfinite(settings.stop_time)
        return self.own_process == "always" or (is_timed and self.own_process == "when timed")


_ONLINE, _INTERVALS = Method("pktref.online.policies"), Method("pktref.methods.intervals")
TABLE = {
    "priced": Method(
        "pktref.methods.priced_then_exact", {"gap", "start"}, proves_bound=True, salvages=True
    ),
    "exact": Method(
        "pktref.methods.exact.search",
        {"gap", "start", "max_length"},
        proves_bound=True,
        own_process="always",
    ),
    "paper": Method(
        "pktref.paper.section3_best_category", {"audit", "solvers"}, (), own_process="when timed"
    ),
    **dict.fromkeys(POLICIES, _ONLINE),
}
METHODS = tuple(TABLE)


def method_named(name: str) -> Method:
    """Return the table's entry for a method, which may be a user's own, as ``FILE.py:NAME``."""
    if names_a_file(name):
        return Method("pktref.online.policy_process")
    if name not in METHODS:
        choices = f"{', '.join(METHODS)}, or FILE.py:NAME"
        raise InputError(f"unknown method {name!r}: choose from {choices}")
    return TABLE[name]


def require_method(instance: Instance, name: str, **options: object) -> None:
    """Refuse a method that does not exist, or does not take this instance or these options.

    An option whose value is None counts as not given.
    """
    require_features(name, method_named(name).covers, instance)
    for option, value in options.items():
        takers = [key for key, method in TABLE.items() if option in method.options]
        if value is not None and name not in takers:
            shown = option.replace("_", " ")
            raise InputError(f"{shown} applies to {' and '.join(takers)} only, not to {name}")
