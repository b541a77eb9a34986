"""Hot loops, compiled by numba on first use and cached."""

import logging
from collections.abc import Callable
from contextlib import suppress
from typing import Any, ParamSpec, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.runtime.nrt import rtsys

from pktref.model.version import __version__

_P = ParamSpec("_P")
_R = TypeVar("_R")


def kernel(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Compile ``function`` to run without the GIL.

    The cache goes beside the source, or else in the user's cache folder. If neither can be
    written, each process compiles for itself.
    """
    compiled: Any = numba.njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError):
        compiled._cache = _Cache(function)  # type: ignore[no-untyped-call]
    return cast("Callable[_P, _R]", compiled)


class _Cache(FunctionCache):
    """numba's cache, quicker to load from, and harmless when it is stale, damaged or full."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # numba would first import its whole compiler, which takes longer than a small solve.
        rtsys.initialize(target_context)
        try:
            return self._load_overload(sig, target_context)  # type: ignore[no-untyped-call]
        except Exception:
            with suppress(OSError):
                self.flush()  # type: ignore[no-untyped-call]
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)  # type: ignore[no-untyped-call]

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        # numba notices a change to a kernel's own file only, not to what it takes from another.
        return (*super()._index_key(sig, codegen), __version__)  # type: ignore[no-untyped-call]


class _CompileNotice(event.Listener):
    """Explain the first run's pause, once. A kernel read from the cache fires no event."""

    said = False

    def on_start(self, started: event.Event) -> None:
        if not self.said and started.data["dispatcher"].py_func.__module__.startswith("pktref."):
            self.said = True
            logging.getLogger("pktref").warning(
                "compiling the solver: this takes some seconds, and later runs reuse the result"
            )

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _CompileNotice())  # type: ignore[no-untyped-call]
