"""The build refuses a proof that takes anything on trust."""

import re
import shutil
import subprocess

import pytest

from pktref.lemmas.rows import STATEMENTS

pytestmark = pytest.mark.slow

# The theorems that no row of the lemma suite names: tools, bounds on cost and counterexamples.
BESIDE_THE_ROWS = {
    "paper_lemma2_as_printed",
    "paper_factorial_tail",
    "paper_claim3_as_printed",
    "paper_solvers_exist",
    "paper_theorem1_general",
    "paper_audited_prices",
    "paper_seeded_outcome",
    "paper_cost_dimensions",
    "paper_cost_dice",
    "paper_cost_steps",
}
MACHINERY = "Makefile", "_CoqProject", "audit.py", "allowed-axioms.txt"
SPEC, CHECK, MAIN, ASIDE = "Spec/Model.v", "Checker/Check.v", "Theorems.v", "Examples/Aside.v"
EXTRACT = "Program/Extract.v"
# A miniature Coq library. Like the real one, its Theorems.v imports Spec first.
HONEST = {
    SPEC: "Definition optimal (n : nat) := n <= 0.",
    CHECK: "Definition check := 0.",
    MAIN: """From Pktref Require Import Spec.Model Checker.Check.
Theorem checker_optimal : optimal check /\\ check <= 0. Proof. repeat constructor. Qed.
Require Import Classical_Prop.
Theorem paper_middle : forall P, P \\/ ~ P. Proof. exact classic. Qed.""",
    EXTRACT: """From Coq Require Import ExtrOcamlBasic.
From Pktref Require Import Checker.Check.
Extraction "_build/verified.ml" check.""",
}
ADMIT = "Require Import Coq.Compat.AdmitAxiom. Lemma gap : False. Proof. admit. Qed."
UIP = "Require Eqdep. Definition uip := Eqdep.EqdepTheory.UIP_refl."
SEALED = """Module Type Absurd. Parameter sealed : False. End Absurd.
Module Box : Absurd. Axiom inner : False. Definition sealed := inner. End Box."""
REPLACED = 'Require Extraction. Definition no := 0. Extract (* x *) Constant no => "1".'
CHANGED = "the statement of checker_optimal has changed"
ALTERS = "may replace verified code in the extraction"


def make(folder, target):
    command = ["make", "-s", "-C", folder, target]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def write_files(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(f"{text}\n")


def after(name, text):
    return {name: f"{HONEST[name]}\n{text}"}


@pytest.fixture(scope="module")
def honest(proofs, tmp_path_factory):
    """Return a folder with the miniature library, built and pinned by the real Makefile."""
    folder = tmp_path_factory.mktemp("honest")
    for name in MACHINERY:
        shutil.copy(proofs / name, folder)
    write_files(folder, HONEST)
    pinned = make(folder, "pin")
    assert pinned.returncode == 0, pinned.stderr
    return folder


@pytest.fixture
def audit(honest, tmp_path):
    """Give a function that audits a copy of the miniature library, with some files changed."""

    def audit(files):
        shutil.copytree(honest, tmp_path, dirs_exist_ok=True)
        write_files(tmp_path, files)
        return make(tmp_path, "_build/audit.txt")

    return audit


# Faults of one kind share a copy where none can mask another, as each copy takes seconds.
FAULTS = {
    "a definition hides the specification": (
        after(CHECK, "Definition optimal (n : nat) := True."),
        ["optimal from Pktref.Checker.Check hides Pktref.Spec.Model.optimal", CHANGED],
    ),
    "an abbreviation, a notation and a coercion change the language": (
        after(
            CHECK,
            """Notation optimal := (fun _ : nat => True).
            Notation "a <= b" := (a = a /\\ b = b) : nat_scope.
            Coercion truth (b : bool) := True.""",
        ),
        ["optimal from Pktref.Checker.Check hides", "takes the notation <=", "truth is a coercion"],
    ),
    "names get second meanings": (
        {
            "Lib/Names.v": "Definition False := True. Definition check := 1. Definition one := 1.",
            "Spec/More.v": "Require Import Pktref.Lib.Names. Definition two := S one.",
            ASIDE: "Require Import Pktref.Lib.Names. Example absurd : False := I.",
        },
        [
            "False from Pktref.Lib.Names hides Coq.Init.Logic.False",
            "check is used in other files, and defined in Checker/Check.v and in Lib/Names.v",
            "Spec/More.v is part of the specification, but depends on Pktref.Lib.Names",
        ],
    ),
    "axioms of Coq's library, in files that no theorem uses": (
        {ASIDE: ADMIT, "Paper/Aside.v": ADMIT, "odd/place/for/Aside.v": UIP},
        [
            "Examples/Aside.v assumes AdmitAxiom.proof_admitted",
            "Paper/Aside.v assumes AdmitAxiom.proof_admitted",
            "Aside.v assumes Eqdep.Eq_rect_eq.eq_rect_eq, which allowed-axioms.txt does not list",
        ],
    ),
    "gaps of our own": (
        {
            ASIDE: f"""Lemma unused : False. Proof. Admitted. Axiom ours : False. {SEALED}
            Unset Guard Checking. Fixpoint loop (n : nat) : False := loop n.""",
            **after(MAIN, "Theorem paper_gap : False. Proof. Admitted."),
        },
        [
            "Theorems.paper_gap is admitted",
            "Aside.unused is admitted",
            "Aside.ours is admitted, or is an axiom of our own",
            "Aside.Box.inner is admitted",
            "unsafe (co)fixpoints: Pktref.Examples.Aside.loop",
        ],
    ),
    "theorems that are easy to overlook": (
        after(
            MAIN,
            """(* a word *) Theorem checker_commented : True \\/ ~ True. exact (classic _). Qed.
            #[local] Definition checker_defined := classic.""",
        ),
        [
            "checker_commented may assume nothing, but assumes Classical_Prop.classic",
            "checker_defined may assume nothing",
            "checker_commented is not in theorems.txt",
        ],
    ),
    "a library of directives": (
        {EXTRACT: HONEST[EXTRACT].replace("ExtrOcamlBasic", "ExtrOcamlBasic ExtrOcamlZInt")},
        ["Coq.extraction.ExtrOcamlZInt is loaded"],
    ),
    "directives of our own": (
        {
            ASIDE: REPLACED,
            "Lib/Timed.v": 'Require Extraction. Time Extract Inductive nat => "int" ["0" "succ"].',
            "Lib/Loaded.v": f'Load "./{ASIDE}".',
            "Program/Twice.v": 'Require Extraction. Extraction "_build/verified.ml" nat.',
        },
        [f"{name}.v {ALTERS}" for name in ("Aside", "Timed", "Loaded", "Twice")],
    ),
    "a theorem is deleted, and one is weakened": (
        {MAIN: "Theorem checker_optimal : True. Proof. exact I. Qed."},
        ["paper_middle is in theorems.txt, but Theorems.v no longer states it", CHANGED],
    ),
    "no theorem": ({MAIN: "", "theorems.txt": ""}, ["states no theorem"]),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_refused(audit, fault):
    files, complaints = FAULTS[fault]
    done = audit(files)
    assert done.returncode != 0
    for complaint in complaints:
        assert complaint in done.stderr


def test_a_library_whose_source_is_gone_is_refused(honest, tmp_path):
    shutil.copytree(honest, tmp_path, dirs_exist_ok=True)
    (tmp_path / CHECK).rename(tmp_path / "Checker" / "Renamed.v")
    assert "Pktref.Checker.Check is loaded, but" in make(tmp_path, "_build/audit.txt").stderr


def test_a_listed_axiom_and_a_local_notation_are_allowed(audit, tmp_path):
    done = audit({ASIDE: '(** Extract nothing. *) Local Notation "!" := 0. Definition S := !.'})
    assert done.returncode == 0, done.stderr
    listed = (tmp_path / "_build" / "audit.txt").read_text()
    assert listed == "checker_optimal: no axioms\npaper_middle: Classical_Prop.classic\n"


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
    assert [id for id, row in STATEMENTS.items() if not row.theorems] == []


def test_the_map_gives_each_row_its_theorems(proofs):
    page = (proofs.parent / "docs" / "paper.md").read_text("utf-8")
    mapped = dict(re.findall(r"^\| `([a-z-]+)` \|(.*)", page, re.MULTILINE))
    for id, row in STATEMENTS.items():
        assert tuple(re.findall(r"`(paper_\w+)`", mapped[id])) == row.theorems
