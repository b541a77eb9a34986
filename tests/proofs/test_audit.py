"""The build refuses a proof that takes anything on trust."""

import re
import shutil
import subprocess

import pytest

from pktref.lemmas.rows import STATEMENTS

ONLY_TESTED = ["very-short-tile", "fractional-flow"]
# Each is a part of a row, a tool, or a counterexample.
BESIDE_THE_ROWS = {
    "paper_lemma2",
    "paper_lemma2_as_printed",
    "paper_factorial_tail",
    "paper_claim3_as_printed",
    "paper_solvers_exist",
}
TRUE = "Theorem checker_true : True. Proof. exact I. Qed."
CLASSICAL = """Require Import Classical_Prop.
Theorem {} : forall P, P \\/ ~ P. Proof. exact classic. Qed."""
UNLISTED = """Require Import Eqdep.
Theorem paper_uip : forall A (x : A) (p : x = x), p = eq_refl. Proof. exact UIP_refl. Qed."""
LOOP = "Unset Guard Checking. Fixpoint loop (n : nat) : False := loop n."
REPLACED = 'Require Extraction. Definition no := false. Extract Constant no => "true".'


@pytest.fixture
def audit(proofs, tmp_path):
    """Audit a library of two files, with the real Makefile."""

    def audit(theorems, aside=""):
        for name in "Makefile", "audit.py", "allowed-axioms.txt":
            shutil.copy(proofs / name, tmp_path)
        (tmp_path / "Paper").mkdir()
        (tmp_path / "Paper" / "Aside.v").write_text(aside)
        (tmp_path / "Theorems.v").write_text(theorems)
        command = ["make", "-s", "-C", tmp_path, "_build/audit.txt"]
        return subprocess.run(command, capture_output=True, text=True, check=False)

    return audit


@pytest.mark.parametrize(
    ("theorems", "aside", "complaint"),
    [
        ("Theorem paper_gap : False. Proof. Admitted.", "", "Theorems.paper_gap is admitted"),
        (TRUE, "Lemma unused : False. Proof. Admitted.", "Paper.Aside.unused is admitted"),
        (TRUE, "Axiom ours : False.", "Paper.Aside.ours is admitted, or is an axiom of our own"),
        (TRUE, LOOP, "unsafe (co)fixpoints: Pktref.Paper.Aside.loop"),
        (TRUE, REPLACED, "Paper/Aside.v replaces verified code"),
        (CLASSICAL.format("checker_middle"), "", "checker_middle may assume nothing"),
        (UNLISTED, "", "eq_rect_eq, which allowed-axioms.txt does not list"),
        ("", "", "states no theorem"),
    ],
    ids=["admitted", "unused", "axiom", "loop", "extraction", "checker", "unlisted", "empty"],
)
def test_refused(audit, theorems, aside, complaint):
    done = audit(theorems, aside)
    assert done.returncode != 0
    assert complaint in done.stderr


def test_a_listed_axiom_is_allowed_and_shown(audit, tmp_path):
    done = audit(f"{TRUE}\n{CLASSICAL.format('paper_middle')}")
    assert done.returncode == 0, done.stderr
    listed = (tmp_path / "_build" / "audit.txt").read_text()
    assert listed == "checker_true: no axioms\npaper_middle: Classical_Prop.classic\n"


def test_the_manual_states_every_theorem(program, proofs):
    audited = (program.parent / "audit.txt").read_text().splitlines()
    docs = proofs.parent / "docs"
    pages = "".join((docs / name).read_text("utf-8") for name in ("proofs.md", "paper.md"))
    assert audited
    assert [line for line in audited if f"`{line.partition(':')[0]}`" not in pages] == []


def test_the_lemma_suite_names_only_theorems_that_coq_checked(program):
    audited = (program.parent / "audit.txt").read_text().splitlines()
    checked = {line.partition(":")[0] for line in audited if line.startswith("paper_")}
    named = {theorem for row in STATEMENTS.values() for theorem in row.theorems}
    assert named <= checked
    assert checked - named == BESIDE_THE_ROWS
    assert [id for id, row in STATEMENTS.items() if not row.theorems] == ONLY_TESTED


def test_the_map_gives_each_row_its_theorems(proofs):
    page = (proofs.parent / "docs" / "paper.md").read_text("utf-8")
    mapped = dict(re.findall(r"^\| `([a-z-]+)` \|(.*)", page, re.MULTILINE))
    for id, row in STATEMENTS.items():
        assert tuple(re.findall(r"`(paper_\w+)`", mapped[id])) == row.theorems
