"""The names and the tables that every report shares."""

from collections.abc import Sequence
from typing import Literal, TypeAlias

from pktref.files.messages import terminal_safe

Kind: TypeAlias = Literal["link", "buffer"]


def place(kind: Kind, node: int) -> str:
    return f"link {node} -> {node + 1}" if kind == "link" else f"buffer of node {node}"


def request_name(index: int, label: str | int | None) -> str:
    """A request's position, which is never ambiguous, and its id if it has one."""
    return str(index) if label is None else f"{index} ({terminal_safe(str(label))})"


def table(header: Sequence[str], rows: Sequence[Sequence[str]], align: str) -> str:
    """Plain columns. ``align`` has a ``<`` or a ``>`` for each."""
    lines = [[terminal_safe(cell) for cell in line] for line in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    formats = [f"{side}{width}" for side, width in zip(align, widths, strict=True)]
    return "\n".join("  ".join(map(format, line, formats)).rstrip() for line in lines)
