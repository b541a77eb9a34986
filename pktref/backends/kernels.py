"""Hot loops, compiled by numba on first use, and cached so that the cache cannot hurt.

numba has no documented hook for checking a cache entry, so ``_Cache`` leans on its private parts.
If those have changed, kernels are compiled in each process, as they are without a cache.
"""

import hashlib
import inspect
import logging
import os
import pickle
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.cpu import CPUTargetOptions

from pktref.model.version import __version__

_P = ParamSpec("_P")
_R = TypeVar("_R")
# numba's private parts are looked up when they are used, so that a missing one can be survived.
_numba_core: Any = numba.core


def kernel(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Compile ``function`` to run without the GIL.

    The cache goes beside the source, or else in the user's cache folder. If neither can be
    written, each process compiles for itself.
    """
    return _compiled(function)


def lean_kernel(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """A ``kernel`` that makes no arrays, so that its calls need not count references to them."""
    return _compiled(function, **({"_nrt": False} if hasattr(CPUTargetOptions, "_nrt") else {}))


def _compiled(function: Callable[_P, _R], **options: Any) -> Callable[_P, _R]:
    compiled: Any = numba.njit(nogil=True, error_model="numpy", **options)(function)
    with suppress(Exception):
        compiled._cache = _Cache(function)
    return cast("Callable[_P, _R]", compiled)


class _Cache:
    """One file for each compiled form, written whole, and sealed with a hash.

    The hash covers the machine code and all that it was made from. An entry that is damaged,
    stale or half written is therefore as good as none.
    """

    def __init__(self, function: Callable[..., object]) -> None:
        self._function = function
        # Now, as an upgrade may replace the file while this process runs its old code.
        _digest(inspect.getfile(function))
        self._builtin: Any = _numba_core.caching.FunctionCache(function)
        self._stem = Path(self._builtin.cache_path, self._builtin._impl.filename_base)

    def __getattr__(self, name: str) -> object:
        return getattr(self._builtin, name)

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            path = self._path(signature, context.codegen())
            checksum, code = (content := path.read_bytes())[:32], content[32:]
            if checksum == self._checksum(path, code):
                _start_runtime(context)
                return self._builtin._impl.rebuild(context, pickle.loads(code))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            if self._builtin._impl.check_cachable(compiled):
                path = self._path(signature, compiled.codegen)
                code = _numba_core.serialize.dumps(self._builtin._impl.reduce(compiled))
                path.parent.mkdir(parents=True, exist_ok=True)
                with tempfile.TemporaryDirectory(dir=path.parent) as folder:
                    Path(folder, "entry").write_bytes(self._checksum(path, code) + code)
                    Path(folder, "entry").replace(path)

    def _path(self, signature: Any, codegen: Any) -> Path:
        arguments = tuple(getattr(signature, "args", signature))
        variant = hashlib.sha256(repr((arguments, codegen.magic_tuple())).encode())
        return Path(f"{self._stem}.{variant.hexdigest()[:16]}.nbc")

    def _checksum(self, path: Path, code: bytes) -> bytes:
        return hashlib.sha256(self._origin + os.fsencode(path.name) + code).digest()

    @cached_property
    def _origin(self) -> bytes:
        versions = __version__, numba.__version__, np.__version__, sys.version
        return repr((versions, sorted(set(_dependencies(self._function))))).encode()


def _dependencies(function: Any) -> Iterator[str]:
    """The file of a kernel, and the constants, classes, functions and kernels that it names."""
    yield _digest(inspect.getfile(function))
    yield function.__code__.co_code.hex()
    for name in function.__code__.co_names:
        value = function.__globals__.get(name)
        if isinstance(value, int | float | np.generic):
            yield f"{name} = {value!r}"
        elif hasattr(value, "py_func"):
            yield from _dependencies(value.py_func)
        elif inspect.isfunction(value) and value.__module__.startswith("pktref."):
            yield _digest(inspect.getfile(value))
    for kind in inspect.get_annotations(function, eval_str=True).values():
        yield repr(getattr(kind, "_fields", ()))


@cache
def _digest(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


def _start_runtime(context: Any) -> None:
    """A loaded kernel needs numba's runtime alone. Its whole compiler is slow to import."""
    try:
        _numba_core.runtime.nrt.rtsys.initialize(context)
    except (AttributeError, TypeError):
        context.refresh()


class _CompileNotice(event.Listener):
    """Explain the first run's pause, once. A kernel read from the cache fires no event."""

    has_warned = False

    def on_start(self, started: event.Event) -> None:
        if not self.has_warned and started.data["dispatcher"].py_func.__module__.startswith(
            "pktref."
        ):
            self.has_warned = True
            logging.getLogger("pktref").warning(
                "compiling the solver: this takes some seconds, and later runs reuse the result"
            )

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _CompileNotice())  # type: ignore[no-untyped-call]
