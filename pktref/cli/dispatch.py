"""Gather the commands into one typer application, and run the one that the arguments name."""

import io
import sys
from collections.abc import Sequence
from contextlib import nullcontext, redirect_stderr
from importlib import import_module
from typing import Annotated, TextIO

import typer

from pktref.cli.clock import start_clock
from pktref.cli.signals import terminate_as_interrupt
from pktref.cli.status import exit_status, notices_to_stderr
from pktref.model.version import __version__
from pktref.text.phrases import printable, printable_lines

COMMANDS = (
    "solve",
    "check",
    "explain",
    "compare",
    "size",
    "plot",
    "convert",
    "generate",
    "lemmas",
    "worst-case",
)


def application(names: Sequence[str] = COMMANDS) -> typer.Typer:
    """Return the typer application, after importing the module of each command in ``names``."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_pktref)
    for name in names:
        module = name.replace("-", "_")
        command = getattr(import_module(f"pktref.cli.{module}"), module)
        # Left to itself, the list of commands would cut a long summary short.
        app.command(name, short_help=(command.__doc__ or "").partition("\n")[0])(command)
    return app


def run(arguments: Sequence[str], whole_process: bool) -> int:
    """Run the command in ``arguments``, and return its exit status.

    If the command is the ``whole_process``, its time limit counts from the start of the process.
    """
    start_clock(whole_process)
    with terminate_as_interrupt(), notices_to_stderr():
        return exit_status(lambda: _parse_and_call(list(arguments)))


def _parse_and_call(arguments: list[str]) -> None:
    # Only the command that runs is imported, since start-up is most of a small instance's time.
    named = [name for name in arguments[:1] if name in COMMANDS]
    names = [] if arguments == ["--version"] else named or COMMANDS
    # typer would print a wrong argument back as it is, with any control characters.
    is_unsafe = any(printable(argument) != argument for argument in arguments)
    with redirect_stderr(_Escaped(sys.stderr)) if is_unsafe else nullcontext():
        typer.main.get_command(application(names)).main(arguments, prog_name="pktref")


class _Escaped(io.StringIO):
    """A text stream that writes to another one, with control characters shown as escapes."""

    def __init__(self, stream: TextIO) -> None:
        super().__init__()
        self._stream = stream

    def write(self, text: str) -> int:
        return self._stream.write(printable_lines(text))


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"pktref {__version__}")
        raise typer.Exit


def _pktref(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Schedule packets on a line network, with answers that an independent checker confirms.

    \b
    Examples:
      pktref generate uniform --nodes 16 --steps 40 --requests 300 -o line.json
      pktref solve line.json -o schedule.json
      pktref check line.json schedule.json
      pktref compare trips.csv -B 1,2,4 -c 2

    Exit status: 0 done, 1 a check failed, 2 bad input, 3 no answer, 130 interrupted,
    143 terminated.
    """
