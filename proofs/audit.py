"""Audit what the compiled proofs assume: ``audit.py SOURCE.v ...``, as ``make`` runs it.

Prints each theorem of Theorems.v with its axioms. Exits 1 if anything is taken on trust.
"""

import re
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

LIBRARY = ("-Q", "_build", "Pktref")
AXIOM_FREE = ("certificate_", "checker_")
STATEMENT = r"^\s*(?:Theorem|Lemma|Corollary|Proposition|Fact|Remark|Example)\s+([\w']+)"
NOTHING_ASSUMED = "Closed under the global context"


def run(*command: str) -> str:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(f"audit: {command[0]} failed:\n{done.stdout}{done.stderr}")
    return done.stdout + done.stderr


def unproved(sources: list[Path]) -> Iterator[str]:
    """Check every file again with coqchk, which also sees what no theorem uses."""
    modules = (".".join(["Pktref", *source.with_suffix("").parts]) for source in sources)
    ours = [argument for module in modules for argument in ("-norec", module)]
    summary = run("coqchk", "-silent", "-o", "-bytecode-compiler", "yes", *LIBRARY, *ours)
    sections = dict(re.findall(r"^\* ([^:\n]+):([^*]*)", summary, re.MULTILINE))
    for name in sections.pop("Axioms").split():
        if name.startswith("Pktref."):
            yield f"{name} is admitted, or is an axiom of our own"
    del sections["Theory"]
    for title, names in sections.items():
        if names.split() != ["<none>"]:
            yield f"{title}: {', '.join(names.split())}"


def replaced_code(sources: list[Path]) -> Iterator[str]:
    for source in sources:
        if re.search(r"\bExtract\s+(Inlined|Constant|Inductive)\b", source.read_text("utf-8")):
            yield f"{source} replaces verified code in the extraction"


def assumptions() -> dict[str, list[str]]:
    """The axioms that each main theorem rests on, as Coq names them."""
    theorems = re.findall(STATEMENT, Path("Theorems.v").read_text("utf-8"), re.MULTILINE)
    if not theorems:
        sys.exit("audit: Theorems.v states no theorem")
    queries = (f"Print Assumptions Theorems.{theorem}.\n" for theorem in theorems)
    script = Path("_build/Assumptions.v")
    script.write_text("Require Pktref.Theorems.\n" + "".join(queries))
    printed = run("coqc", "-q", "-noglob", *LIBRARY, str(script))
    answers = re.split(rf"^(?:Axioms:|{NOTHING_ASSUMED})$", printed, flags=re.MULTILINE)[1:]
    axioms = (re.findall(r"^[^\s:]+", answer, re.MULTILINE) for answer in answers)
    return dict(zip(theorems, axioms, strict=True))


def forbidden(theorem: str, axioms: list[str]) -> Iterator[str]:
    allowed = re.findall(r"^[^#\s]+", Path("allowed-axioms.txt").read_text("utf-8"), re.MULTILINE)
    for axiom in axioms:
        if theorem.startswith(AXIOM_FREE):
            yield f"{theorem} may assume nothing, but assumes {axiom}"
        elif not any(f".{name}".endswith(f".{axiom}") for name in allowed):
            yield f"{theorem} assumes {axiom}, which allowed-axioms.txt does not list"


def main(sources: list[Path]) -> int:
    with ThreadPoolExecutor() as pool:
        assumed = pool.submit(assumptions)
        faults = [*unproved(sources), *replaced_code(sources)]
    for theorem, axioms in assumed.result().items():
        print(f"{theorem}: {', '.join(axioms) or 'no axioms'}")
        faults += forbidden(theorem, axioms)
    for fault in faults:
        print(f"audit: {fault}", file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main([Path(name) for name in sys.argv[1:]]))
