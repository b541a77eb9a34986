"""Write a figure to a file.

This module does not load matplotlib, so that a command can check a file's name before it starts.
"""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from pktref.files.streams.atomic_write import atomic_write
from pktref.model.errors import InputError, require_type

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Without a date, the same picture gives the same PDF.
_METADATA = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


def picture_format(path: str | os.PathLike[str]) -> str:
    """Return ``png``, ``svg`` or ``pdf`` by the ending of ``path``, or raise ``InputError``."""
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in _METADATA:
        raise InputError(f"{path}: the name of a picture must end in .png, .svg or .pdf")
    return suffix


def save_plot(figure: "Figure", path: str | os.PathLike[str]) -> None:
    """Write a figure to a file. If that fails, any earlier file of that name stays as it was.

    Args:
        figure: A matplotlib figure, such as one of the ``plot_`` functions returns.
        path: The file to write. Its ending gives the format: ``.png``, ``.svg`` or ``.pdf``.

    Raises:
        InputError: The name has another ending.

    >>> import pathlib, tempfile, pktref, pktref.report
    >>> instance = pktref.Instance(nodes=2, buffer=1, capacity=1, requests=[(0, 1, 0)])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "schedule.pdf")
    ...     save_plot(pktref.report.plot_schedule(instance, ["F"]), path)
    ...     path.read_bytes()[:4]
    b'%PDF'
    """
    kind = picture_format(path)
    import matplotlib.figure  # The figure has loaded it already.

    require_type("figure", figure, matplotlib.figure.Figure)
    # Publishers refuse the Type 3 fonts that a PDF would get by default.
    with atomic_write(path) as file, matplotlib.rc_context({"pdf.fonttype": 42}):
        figure.savefig(file, format=kind, metadata=_METADATA[kind])
