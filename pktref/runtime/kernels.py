"""Hot loops, compiled by numba on first use and cached."""

import logging
from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

import numba
from numba.core import event

_P = ParamSpec("_P")
_R = TypeVar("_R")


def kernel(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Compile ``function`` to run without the GIL."""
    try:
        compiled = numba.njit(nogil=True, error_model="numpy", cache=True)(function)
    except RuntimeError:
        # Neither the package's folder nor the user's cache folder can be written.
        compiled = numba.njit(nogil=True, error_model="numpy")(function)
    return cast("Callable[_P, _R]", compiled)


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


event.register("numba:compile", _CompileNotice())
