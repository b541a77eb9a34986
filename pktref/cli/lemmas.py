"""``pktref lemmas``: try to break the paper's statements."""

import json
from collections.abc import Iterator
from typing import Annotated

import typer

from pktref.cli.options import AsJson, Seed
from pktref.lemmas import Outcome


def lemmas(
    ids: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="NAME", help="The statements to check, by id or as in the paper. Default: all."
        ),
    ] = None,
    seed: Seed = 0,
    thorough: Annotated[
        bool, typer.Option("--thorough", help="Many more cases, and larger ones.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Check the paper's statements against independent checkers. Exits 1 if one fails.

    \b
    Examples:
      pktref lemmas
      pktref lemmas "Lemma 1" "Claim 2"
      pktref lemmas crossbar detailed-routing --seed 7 --thorough
    """
    # The suite loads Hypothesis and scipy, which would add half a second to ``pktref --help``.
    from pktref.lemmas.names import look_up
    from pktref.lemmas.runner import FALSE_ALARM_RATE, check_statement, statement_ids

    names = _join_numbers(ids) if ids else statement_ids()
    chosen = dict.fromkeys(id for name in names for id in look_up(name)[1])
    outcomes = []
    for id in chosen:
        outcomes.append(check_statement(id, seed=seed, thorough=thorough))
        if not as_json:
            typer.echo("\n".join(_report_lines(outcomes[-1])))
    if as_json:
        typer.echo(json.dumps([outcome.as_dict() for outcome in outcomes], indent=2))
    else:
        held = sum(outcome.holds for outcome in outcomes)
        proved = sum(bool(outcome.theorems) for outcome in outcomes)
        typer.echo(
            f"{held} of {len(outcomes)} hold: {proved} proved in Coq, "
            f"{len(outcomes) - proved} only tested. "
            f"The chance of a false alarm in a run is at most {FALSE_ALARM_RATE:g}."
        )
    if not all(outcome.holds for outcome in outcomes):
        raise typer.Exit(1)


def _join_numbers(arguments: list[str]) -> list[str]:
    """Join each number to the argument before it, since a shell splits ``Lemma 1`` in two."""
    names: list[str] = []
    for argument in arguments:
        if argument.isdigit() and names:
            names[-1] += " " + argument
        else:
            names.append(argument)
    return names


def _report_lines(outcome: Outcome) -> Iterator[str]:
    """Yield the lines that are printed for one statement."""
    yield f"{'holds' if outcome.holds else 'FAILS'}  {outcome.id} ({outcome.where})"
    theorems = ", ".join(outcome.theorems)
    details = [outcome.statement, f"proved: {theorems}" if theorems else "tested, and not proved"]
    for measure in outcome.measures:
        details.append(
            f"{measure.name}: worst {measure.worst:.4g}, "
            f"bound {measure.relation} {measure.bound:.4g}, margin {measure.margin:.4g}"
        )
    details.append(f"cases: {outcome.cases:,}; in {outcome.events:,} {outcome.event}")
    if not outcome.holds:
        details.append(f"failure: {outcome.failure}")
        if outcome.counterexample is not None:
            details.append(f"counterexample: {outcome.counterexample}")
        details.append(f"replay: {outcome.replay}")
    yield from (f"       {line}" for line in details)
