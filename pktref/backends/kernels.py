"""Compile inner loops with numba on first use, and cache them on disk in a way that is safe.

numba has no documented hook for verifying a cache entry, so ``_Cache`` relies on its private parts.
If those have changed, each process compiles its own kernels, as it would without a cache.
"""

import hashlib
import inspect
import logging
import os
import pickle
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.cpu import CPUTargetOptions

from pktref.model.arrays import Bools
from pktref.model.version import __version__

_P = ParamSpec("_P")
_R = TypeVar("_R")
# numba's private parts are looked up only when used, so that a missing one breaks no import.
_numba_core: Any = numba.core
# While a kernel runs, the clock is read this often. One that ends sooner is never stopped.
_WATCH_SECONDS = 0.05


def kernel(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Compile ``function`` to run without the GIL.

    The cache goes beside the source, or else in the user's cache folder. If neither can be
    written, each process compiles for itself.
    """
    return _compiled(function)


def lean_kernel(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Compile a ``kernel`` that allocates no arrays, without numba's costly reference counting."""
    return _compiled(function, **({"_nrt": False} if hasattr(CPUTargetOptions, "_nrt") else {}))


def run_until(stop_time: float, long_kernel: Callable[..., _R], *arguments: object) -> _R:
    """Return ``long_kernel(halt, *arguments)``, unless the stop time or Ctrl-C comes first.

    Compiled code hears neither, so it runs on a thread of its own while this one listens. The
    kernel must return soon after ``halt[0]`` is set. It must read that flag in a loop that also
    writes to an array, or else the compiler may read it only once.

    Raises:
        TimeoutError: ``time.monotonic`` has passed ``stop_time``, and the kernel was stopped.
    """
    halt: Bools = np.zeros(1, np.bool_)
    with ThreadPoolExecutor(1, thread_name_prefix="pktref") as thread:
        try:
            # Compiling is done in this thread, where Ctrl-C can cut it short.
            if hasattr(compiled := cast("Any", long_kernel), "typeof_pyval"):
                compiled.compile(tuple(map(compiled.typeof_pyval, (halt, *arguments))))
            running = thread.submit(long_kernel, halt, *arguments)
            while not wait([running], _WATCH_SECONDS).done:
                if time.monotonic() > stop_time:
                    raise TimeoutError
        finally:
            halt[0] = True
    return running.result()


def _compiled(function: Callable[_P, _R], **options: Any) -> Callable[_P, _R]:
    """Return ``function`` as numba compiles it with these options, with our cache if possible."""
    compiled: Any = numba.njit(nogil=True, error_model="numpy", **options)(function)
    with suppress(Exception):
        compiled._cache = _Cache(function)
    return cast("Callable[_P, _R]", compiled)


class _Cache:
    """A replacement for numba's disk cache of one kernel, which verifies each entry that it loads.

    Each compiled signature is one file, which is written atomically and begins with a checksum.
    That covers the machine code and all that it was made from, so an entry that is damaged, stale
    or half written is ignored. Whatever is not defined here is passed on to numba's built-in cache.
    """

    def __init__(self, function: Callable[..., object]) -> None:
        self._function = function
        # Hash the file now, as an upgrade may replace it while this process runs the old code.
        _digest(inspect.getfile(function))
        self._builtin: Any = _numba_core.caching.FunctionCache(function)
        self._stem = Path(self._builtin.cache_path, self._builtin._impl.filename_base)

    def __getattr__(self, name: str) -> object:
        return getattr(self._builtin, name)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the cached code for these argument types, or None if there is no valid entry."""
        with suppress(Exception):
            path = self._path(signature, context.codegen())
            checksum, code = (content := path.read_bytes())[:32], content[32:]
            if checksum == self._checksum(path, code):
                _start_runtime(context)
                return self._builtin._impl.rebuild(context, pickle.loads(code))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Write newly compiled code to the cache. A failure to write is ignored."""
        with suppress(Exception):
            if self._builtin._impl.check_cachable(compiled):
                path = self._path(signature, compiled.codegen)
                code = _numba_core.serialize.dumps(self._builtin._impl.reduce(compiled))
                path.parent.mkdir(parents=True, exist_ok=True)
                with tempfile.TemporaryDirectory(dir=path.parent) as folder:
                    Path(folder, "entry").write_bytes(self._checksum(path, code) + code)
                    Path(folder, "entry").replace(path)

    def _path(self, signature: Any, codegen: Any) -> Path:
        """Return the entry's file, whose name depends on the argument types and the processor."""
        arguments = tuple(getattr(signature, "args", signature))
        variant = hashlib.sha256(repr((arguments, codegen.magic_tuple())).encode())
        return Path(f"{self._stem}.{variant.hexdigest()[:16]}.nbc")

    def _checksum(self, path: Path, code: bytes) -> bytes:
        """Return a hash of an entry's code, of its file name and of what it was made from."""
        return hashlib.sha256(self._origin + os.fsencode(path.name) + code).digest()

    @cached_property
    def _origin(self) -> bytes:
        """A description of all that the compiled code depends on: versions and source code."""
        versions = __version__, numba.__version__, np.__version__, sys.version
        return repr((versions, sorted(set(_dependencies(self._function))))).encode()


def _dependencies(function: Any) -> Iterator[str]:
    """Yield a fingerprint of each thing that a kernel's compiled code depends on.

    Those are its own file and bytecode, the constants, functions and kernels that it names, and the
    fields of the named tuples that it takes.
    """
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
    """Return the hash of a file, as it was when this process first asked."""
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


def _start_runtime(context: Any) -> None:
    """Start numba's runtime, which is all that a cached kernel needs.

    numba's own way to do so, which is the fallback, also imports its whole compiler, which is slow.
    """
    try:
        _numba_core.runtime.nrt.rtsys.initialize(context)
    except (AttributeError, TypeError):
        context.refresh()


class _CompileNotice(event.Listener):
    """A listener that warns, once, when numba starts to compile one of pktref's kernels.

    The warning explains the first run's pause. A kernel that is read from the cache fires no event.
    """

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
