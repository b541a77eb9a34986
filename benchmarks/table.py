"""Markdown tables, printed a row at a time."""

from benchmarks.measure import Run


def header(*names: str) -> None:
    print()
    row(*names)
    row(*["---"] * len(names))


def row(*cells: str | int | float | None) -> None:
    print("|", " | ".join(map(_cell, cells)), "|", flush=True)


def percent(share: float | None) -> str | None:
    return None if share is None else f"{share:.2%}"


def mebibytes(run: Run) -> int:
    return round(run.peak / 2**20)


def _cell(value: str | int | float | None) -> str:
    if isinstance(value, float):
        return f"{value:,.2f}"
    return f"{value:,}" if isinstance(value, int) else (value or "").replace("|", "/")
