"""Import the optional libraries that read some formats, and explain their failures."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType

from pktref.model.errors import InputError, PktrefError
from pktref.text.phrases import printable

# How the libraries say that a file is sound, but uses a feature that they lack.
_UNSUPPORTED = "not ?(yet )?implemented|not supported(?! by)|unsupported(?! format)|not built"


def library(name: str, kind: str, module: str) -> ModuleType:
    """Import and return ``module``, or raise ``InputError`` that says how to install it.

    The message says that the file ``name`` is ``kind``, as in "a Parquet file".
    """
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"{name} is {kind}, which needs the extra tables: in pktref's folder, "
            "pip install '.[tables]'. Or save it as CSV."
        ) from None


@contextmanager
def failure_explained(name: str, kind: str) -> Iterator[None]:
    """Turn any library's error in the block into an ``InputError`` about the file ``name``.

    The message says whether the ``kind`` of data is damaged, encrypted or unsupported. Each library
    has exceptions of its own, so that is judged from the error's text.
    """
    try:
        yield
    except (PktrefError, MemoryError, KeyboardInterrupt, GeneratorExit):
        raise
    except BaseException as error:  # A panic in Rust is no Exception.
        cause, report = "is damaged or cut short", f"{type(error).__name__} {error}".lower()
        if re.search("password|encrypt", report):
            cause = "needs a password"
        elif re.search(_UNSUPPORTED, report):
            cause = "is in a form that pktref cannot read, so save it another way"
        raise InputError(f"{name}: the {kind} {cause} ({printable(str(error))})") from None
