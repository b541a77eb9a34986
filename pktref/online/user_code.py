"""Load a user's policy that is named as ``FILE.py:NAME``, and report the errors of its code."""

import inspect
import os
import site
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any, cast

from pktref.model.errors import InputError, NoAnswerError
from pktref.online.engine import IllegalMoveError, is_algorithm
from pktref.online.interface import Packet, Policy

_POLICY_HINT = (
    "A policy is a function that ranks one packet, or a class with a method decide(view)."
)


def file_of(method: str) -> Path:
    """Return the path of the FILE in ``FILE.py:NAME``, with ``~`` expanded."""
    # Path.expanduser would raise an error for an unknown user.
    return Path(os.path.expanduser(method.rpartition(":")[0]))  # noqa: PTH111


def names_a_file(method: object) -> bool:
    """Return whether a method's name is meant as ``FILE.py:NAME``, even if a part is missing."""
    return isinstance(method, str) and (":" in method or method.endswith(".py"))


def load_policy(method: str) -> Policy:
    """Run the file of ``FILE.py:NAME`` as a module, and return the policy that it calls NAME.

    This is only for a child process that serves this one file. The file and the modules beside it
    are loaded anew, so that no earlier run leaves state.
    """
    file, colon, name = method.rpartition(":")
    if not (colon and file.endswith(".py") and name):
        raise InputError(f"method {method!r} must name a policy in the file, as in mine.py:Mine")
    working_folder, our_packages = _start_of_process()
    os.chdir(working_folder)
    path = file_of(method).absolute()
    try:
        source = path.read_bytes()
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read the method's file {file}: {cause}") from None
    _offer_modules_in(path.parent, our_packages)
    # Under its own name, the processes that it starts can import it too. But it must not replace a
    # library of that name.
    found = None if path.stem in sys.modules else PathFinder.find_spec(path.stem)
    is_free = found is not None and found.origin == str(path) and "." not in path.stem
    is_free &= path.stem not in sys.stdlib_module_names
    module = ModuleType(path.stem if is_free else f"_pktref_method_{path.stem}")
    module.__file__, sys.modules[module.__name__] = str(path), module
    with reporting_errors(f"importing {file}", in_child=True):
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    if name not in vars(module):
        homes = {key: getattr(value, "__module__", "") for key, value in vars(module).items()}
        own = [key for key, home in homes.items() if home == module.__name__]
        raise InputError(f"{file} has no {name!r}. It defines {', '.join(own) or 'no policy'}.")
    return require_policy(method, vars(module)[name])


@cache
def _start_of_process() -> tuple[Path, frozenset[str]]:
    """Return the working folder and the names of the modules, from before any user's code ran."""
    return Path.cwd(), frozenset(sys.modules)


def _offer_modules_in(folder: Path, our_packages: frozenset[str]) -> None:
    """Let the modules in ``folder`` be imported, and forget any of them that already have been.

    They come after Python's own and the installed ones, and before those of any other folder.
    """
    for name, module in [*sys.modules.items()]:
        package, file = name.partition(".")[0], Path(getattr(module, "__file__", None) or "")
        is_beside = file.parent == folder or file.is_relative_to(folder / package)
        # Compiled modules cannot be loaded twice.
        if is_beside and file.suffix == ".py" and package not in our_packages:
            del sys.modules[name]
    installed = (*site.getsitepackages(), site.getusersitepackages(), str(Path(os.__file__).parent))
    entries = dict.fromkeys([str(folder), *sys.path])
    sys.path[:] = sorted(entries, key=lambda entry: not entry.startswith(installed))


def require_policy(name: str, given: Any) -> Policy:
    """Return ``given``, or raise ``InputError`` if it is neither a ranking nor an algorithm."""
    is_class = isinstance(given, type)
    if is_algorithm(given):
        if is_class and not _takes(given, 0):
            raise InputError(
                f"{name} needs arguments. Give them defaults, or name an object of the class."
            )
        needs_self = is_class and inspect.isfunction(inspect.getattr_static(given, "decide", None))
        fits = _takes(given.decide, 2 if needs_self else 1)
    else:
        fits = callable(given) and not is_class and _takes(given, 1)
    if not fits:
        raise InputError(f"{name} is not a policy. {_POLICY_HINT}")
    return cast("Policy", given)


def _takes(function: Any, arguments: int) -> bool:
    """Return whether ``function`` can be called with this number of positional arguments."""
    try:
        inspect.signature(function).bind(*[None] * arguments)
    except TypeError:
        return False
    except ValueError:
        pass  # A function that is written in C may have no signature to inspect.
    return True


@contextmanager
def reporting_errors(name: str, *, in_child: bool) -> Iterator[None]:
    """Turn an error in the block into an ``InputError`` that gives ``name`` and the user's line.

    Code that runs ``in_child`` hears no Ctrl-C, so even a ``KeyboardInterrupt`` is then its own.
    Its lack of memory is a ``NoAnswerError``.
    """
    try:
        yield
    except InputError as error:
        kind = IllegalMoveError if isinstance(error, IllegalMoveError) else InputError
        raise kind(f"{name}: {error}") from None
    except BaseException as error:
        if isinstance(error, MemoryError | KeyboardInterrupt) and not in_child:
            raise
        ours = f"{Path(__file__).parents[1]}{os.sep}", inspect.getfile(contextmanager)
        frames = traceback.extract_tb(error.__traceback__)
        frames[:] = [frame for frame in frames if not frame.filename.startswith(ours)]
        lines = [frame for frame in frames if frame.filename == frames[0].filename]
        where = f" in line {lines[-1].lineno} of {Path(lines[-1].filename).name}" if lines else ""
        # A function that was meant to be given the whole view asks a packet for what it lacks.
        takes_packet_for_view = isinstance(error, AttributeError) and isinstance(error.obj, Packet)
        hint = f". {_POLICY_HINT}" if takes_packet_for_view else ""
        cause = f"{name} raised {type(error).__name__}{where}: {error}".removesuffix(": ")
        failure = NoAnswerError if isinstance(error, MemoryError) else InputError
        raise failure(cause + hint) from error
