import json
import os
import shlex
import subprocess
import sys
from functools import partial

import pytest
from hypothesis import strategies as st

from pktref import InputError, NoAnswerError
from pktref.cli import main
from pktref.lemmas import Measure, check_statement, statement_ids
from pktref.lemmas.names import look_up
from pktref.lemmas.rows import STATEMENTS
from pktref.lemmas.trial import Statement, Trial


@pytest.fixture
def row(monkeypatch):
    """Register a check under the id "toy"."""

    def register(check):
        toy = Statement("toy", "nowhere", "A claim.", (), "it rained", check)
        monkeypatch.setitem(STATEMENTS, "toy", toy)

    return register


def small_sum(trial, numbers):
    trial.at_most("sum", sum(numbers), 50)
    return True


def test_the_ids_stay_as_they_are():
    ids = """reduction time-compression tiling-classes sketch-length categories
        bounded-length-fractional bounded-length-integral very-short-tile capacity-scaling
        chernoff chernoff-corollary fractional-flow best-class rounding-marginals
        sketch-edge-load filter-survival rectangle-cuts quadrant-survival side-limit crossbar
        detailed-routing randomized-ratio main-theorem"""
    assert list(statement_ids()) == ids.split()


def test_a_row_in_which_the_event_never_occurs_fails(row):
    row(lambda trial: trial.each([1, 2], lambda trial, case: False))
    outcome = check_statement("toy")
    assert (outcome.holds, outcome.cases, outcome.counterexample) == (False, 2, None)
    assert "in no case it rained" in outcome.failure


def test_the_worst_value_is_the_one_nearest_to_its_own_bound(row):
    def test(trial, case):
        trial.at_least("share", *case)
        return True

    row(lambda trial: trial.each([(0.02, 0.01), (0.75, 0.5), (0.9, 0.1)], test))
    assert check_statement("toy").measures == (Measure("share", ">=", 0.5, 0.75),)


def test_a_failure_prints_a_shrunk_counterexample_and_a_command_that_replays_it(row, capsys):
    row(lambda trial: trial.search(st.lists(st.integers(0, 99)), small_sum, quick=50))
    assert main(["lemmas", "toy", "--seed", "5", "--thorough"]) == 1
    printed = capsys.readouterr().out
    assert "FAILS  toy" in printed
    assert "sum: worst" in printed
    assert "counterexample: [51]\n" in printed
    command = printed.split("replay: pktref ")[1].splitlines()[0]
    assert main(shlex.split(command)) == 1
    assert capsys.readouterr().out == printed


def test_a_crash_is_a_failure_and_a_solver_that_gives_up_is_not(row):
    def give_up(trial):
        raise NoAnswerError("the solver failed")

    row(lambda trial: trial.each([0], lambda trial, case: 1 // case))
    outcome = check_statement("toy")
    assert (outcome.failure.split(":")[0], outcome.counterexample) == ("ZeroDivisionError", "0")
    row(give_up)
    assert main(["lemmas", "toy"]) == 3


def test_the_seed_picks_the_cases_and_thorough_adds_more(row):
    seen = []

    def note(trial, case):
        seen[-1].append(case)
        return True

    row(lambda trial: trial.search(st.lists(st.integers(0, 99)), note, quick=10))
    for options in ({"seed": 1}, {"seed": 1}, {"seed": 2}, {"seed": 1, "thorough": True}):
        seen.append([])
        check_statement("toy", **options)
    assert seen[0] == seen[1] != seen[2]
    assert len(seen[3]) > 10 * len(seen[0])


def test_bad_arguments_are_refused_before_any_row_runs(capsys):
    assert main(["lemmas", "categories", "crosbar"]) == 2
    printed = capsys.readouterr()
    assert (printed.out, "Did you mean crossbar?" in printed.err) == ("", True)
    assert main(["lemmas", "categories", "--seed", "-1"]) == 2
    with pytest.raises(InputError, match="The ids are reduction, "):
        check_statement("?")


@pytest.mark.parametrize(
    ("name", "ids"),
    {
        "Lemma 1": "bounded-length-fractional bounded-length-integral",
        "lemma2": "very-short-tile",
        " LEMMA   3 ": "sketch-edge-load",
        "claim-1": "filter-survival",
        "Claim~2": "crossbar",
        "claim_3": "detailed-routing",
        "Claim 4": "rounding-marginals",
        "Theorem 1": "main-theorem",
        "Theorem 2": "chernoff",
        "Theorem 3": "rectangle-cuts quadrant-survival",
        "Theorem 4": "randomized-ratio",
        "Theorem 5": "randomized-ratio",
        "Corollary 1": "chernoff-corollary",
        "Corollary 2": "side-limit",
        "Side Limit": "side-limit",
    }.items(),
)
def test_each_numbered_statement_of_the_paper_is_found_by_its_name(name, ids):
    assert list(look_up(name)[1]) == ids.split()


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("Lemma 10", "Choose from Lemma 1, Lemma 2, Lemma 3.$"),
        ("corollary", "Choose from Corollary 1, Corollary 2.$"),
        ("Theorm 3", "Did you mean Theorem 3?"),
        ("", "The paper's names are Claim 1, "),
        (1, "named by a string"),
    ],
)
def test_an_unknown_name_gets_advice(name, advice):
    with pytest.raises(InputError, match=advice):
        check_statement(name)


def test_a_name_with_two_rows_checks_both(monkeypatch, capsys):
    for id, where, numbers in (("a", "Lemma 9", [1]), ("b", "Lemma 9, proof", [51])):
        check = partial(Trial.each, cases=[numbers], test=small_sum)
        monkeypatch.setitem(STATEMENTS, id, Statement(id, where, "A claim.", (), "rain", check))
    outcome = check_statement("lemma 9")
    assert (outcome.id, outcome.holds, outcome.counterexample) == ("Lemma 9", False, "[51]")
    assert (outcome.cases, len(outcome.measures)) == (2, 2)
    assert main(["lemmas", "Lemma", "9", "a", "--json"]) == 1
    assert [row["holds"] for row in json.loads(capsys.readouterr().out)] == [True, False]


def test_a_row_run_alone_repeats_itself_prints_only_json_and_leaves_no_file(tmp_path):
    ids = ["capacity-scaling", "best-class"]
    script = "import sys, pktref.cli; sys.exit(pktref.cli.main(sys.argv[1:]))"
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("HYPOTH", "COV"))}
    printed = subprocess.check_output(
        [sys.executable, "-c", script, "lemmas", *ids, "--seed", "3", "--json"],
        cwd=tmp_path,
        env=environment,
    )
    rows = json.loads(printed)
    assert rows == json.loads(json.dumps([check_statement(id, seed=3).as_dict() for id in ids]))
    assert [rows[1][key] for key in ("id", "holds", "bound", "margin")] == [ids[1], True, 0.25, 0]
    assert list(tmp_path.iterdir()) == []


def test_each_row_is_marked_proved_or_tested(row, capsys):
    row(lambda trial: trial.each([1], lambda trial, case: True))
    assert main(["lemmas", "toy", "tiling-classes"]) == 0
    tested, proved = capsys.readouterr().out.split("holds  tiling-classes")
    assert "tested, and not proved\n" in tested
    assert "proved: paper_tiling_classes\n" in proved
    assert "2 of 2 hold: 1 proved in Coq, 1 only tested." in proved
    main(["lemmas", "toy", "tiling-classes", "--json"])
    rows = json.loads(capsys.readouterr().out)
    assert [row["theorems"] for row in rows] == [[], ["paper_tiling_classes"]]
