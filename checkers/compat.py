"""All that exists only for the programs and pickles of earlier releases. It judges nothing."""

import sys
from collections.abc import Mapping
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType


class MovedModules(dict[str, str]):
    """A finder of modules by their old names, under which a pickle looks for its classes."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self, is_package=True) if name in self else None  # type: ignore[arg-type]

    def create_module(self, _: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = partial(getattr, import_module(self[module.__name__]))


class Valued:
    """Release 1.0 had no weights, so where it leaves out the ``value``, that is the throughput."""

    def __post_init__(self) -> None:
        self.__setstate__(vars(self))

    def __setstate__(self, state: Mapping[str, object]) -> None:
        given = state.get("value")
        vars(self).update(state, value=state["throughput"] if given in (None, -1) else given)


MOVED = MovedModules()
MOVED["checkers.audit"] = MOVED["checkers.audit.report"] = "checkers.paper.audit.report"
MOVED["checkers.lengths"] = "checkers.optima.bounded_length"
MOVED["checkers.optimum"] = "checkers.optima.checked_optimum"
MOVED["checkers.sampling"] = "checkers.probability.sampling"
sys.meta_path.append(MOVED)
