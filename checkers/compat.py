"""Keep the programs and pickles of earlier releases working. Nothing here judges an answer."""

import sys
from collections.abc import Mapping
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType


class MovedModules(dict[str, str]):
    """An import hook that maps the old name of each moved module to its present name.

    A pickle finds a class through the module in which the class was defined at the time. Importing
    an old name gives a stand-in, which looks up every attribute in the present module.
    """

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self, is_package=True) if name in self else None  # type: ignore[arg-type]

    def create_module(self, _: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = partial(getattr, import_module(self[module.__name__]))


class Valued:
    """A mixin for records whose ``value`` defaults to their ``throughput``.

    Release 1.0 had no weights, so its pickles and its calls of the constructor give no value.
    """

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
