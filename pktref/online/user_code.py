"""A user's own policy as a method: found by ``FILE.py:NAME``, and blamed for its faults."""

import inspect
import math
import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from types import ModuleType
from typing import Any

from pktref.model.errors import InputError
from pktref.model.instance import Instance
from pktref.online.engine import IllegalMoveError, PolicyRun, is_algorithm, run_on
from pktref.online.interface import Packet, Policy

_SHAPES = "A policy is a function that ranks one packet, or a class with a method decide(view)."


def file_of(method: str) -> Path:
    """The FILE of ``FILE.py:NAME``. ``Path.expanduser`` would raise on an unknown user."""
    return Path(os.path.expanduser(method.rpartition(":")[0]))  # noqa: PTH111


def names_a_file(method: object) -> bool:
    """Whether this is meant as ``FILE.py:NAME``, a policy of the user's own."""
    return isinstance(method, str) and (":" in method or method.endswith(".py"))


def play_file(method: str, instance: Instance, stop_time: float = math.inf) -> PolicyRun:
    """Run the policy ``FILE.py:NAME``. The file is read anew, so that no state is left in it."""
    policy = load(method)
    # Standard output may be carrying a schedule.
    with blaming(method), redirect_stdout(sys.stderr):
        return run_on(instance, policy, stop_time)


def load(method: str) -> Policy:
    """Run the file as a module, which can import its neighbours, and find the name in it."""
    file, colon, name = method.rpartition(":")
    if not (colon and file.endswith(".py") and name):
        raise InputError(f"method {method!r} must name a policy in the file, as in mine.py:Mine")
    path = file_of(method).absolute()
    try:
        source = path.read_bytes()
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read the method's file {file}: {cause}") from None
    # Not under the file's own name, which could be that of a library.
    module = ModuleType(f"_pktref_method_{path.stem}")
    module.__file__, sys.modules[module.__name__] = str(path), module
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    with blaming(f"importing {file}"), redirect_stdout(sys.stderr):
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    if name not in vars(module):
        own = [
            k for k, v in vars(module).items() if getattr(v, "__module__", "") == module.__name__
        ]
        raise InputError(f"{file} has no {name!r}. It defines {', '.join(own) or 'no policy'}.")
    return required_shape(method, vars(module)[name])


def required_shape(name: str, given: Any) -> Policy:
    """``given``, if it can be called as a ranking or as an algorithm."""
    is_class, arguments = isinstance(given, type), 1
    if is_algorithm(given):
        if is_class and not _takes(given, 0):
            raise InputError(
                f"{name} needs arguments. Give them defaults, or name an object of the class."
            )
        arguments += is_class and inspect.isfunction(inspect.getattr_static(given, "decide", None))
        fits = _takes(given.decide, arguments)
    else:
        fits = callable(given) and not is_class and _takes(given, arguments)
    if not fits:
        raise InputError(f"{name} is not a policy. {_SHAPES}")
    policy: Policy = given
    return policy


def _takes(function: Any, arguments: int) -> bool:
    try:
        inspect.signature(function).bind(*[None] * arguments)
    except TypeError:
        return False
    except ValueError:
        pass  # A function in C need not say.
    return True


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Turn whatever the user's code raises into a message that names its line."""
    try:
        yield
    except InputError as error:
        kind = IllegalMoveError if isinstance(error, IllegalMoveError) else InputError
        raise kind(f"{name}: {error}") from None
    except (Exception, SystemExit) as error:
        if isinstance(error, MemoryError):
            raise
        ours = f"{Path(__file__).parents[1]}{os.sep}", inspect.getfile(contextmanager)
        frames = traceback.extract_tb(error.__traceback__)
        frames[:] = [frame for frame in frames if not frame.filename.startswith(ours)]
        lines = [frame for frame in frames if frame.filename == frames[0].filename]
        where = f" in line {lines[-1].lineno} of {Path(lines[-1].filename).name}" if lines else ""
        # A function that was meant to be given the whole view asks a packet for what it lacks.
        takes_packet_for_view = isinstance(error, AttributeError) and isinstance(error.obj, Packet)
        hint = f". {_SHAPES}" if takes_packet_for_view else ""
        raise InputError(f"{name} raised {type(error).__name__}{where}: {error}{hint}") from error
