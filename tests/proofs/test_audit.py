"""The build refuses a proof that takes anything on trust."""

import shutil
import subprocess

import pytest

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


def test_a_listed_axiom_is_allowed_and_shown(audit):
    done = audit(f"{TRUE}\n{CLASSICAL.format('paper_middle')}")
    assert done.returncode == 0, done.stderr
    assert "checker_true: no axioms\npaper_middle: Classical_Prop.classic\n" in done.stdout


def test_the_manual_states_every_theorem(program, proofs):
    audited = (program.parent / "audit.txt").read_text().splitlines()
    page = (proofs.parent / "docs" / "proofs.md").read_text("utf-8")
    assert audited
    assert [line for line in audited if f"`{line.partition(':')[0]}`" not in page] == []
