"""Audit the compiled proofs: ``audit.py [--pin] SOURCE.v ...``, as ``make`` runs it.

Prints each theorem of Theorems.v with its axioms. Exits 1 if anything is taken on trust, or may
not mean what it says. ``--pin`` instead writes the theorems that are there to theorems.txt.
"""

import hashlib
import re
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

MAIN, SPEC = "Pktref.Theorems", "Pktref.Spec."
PINS = Path("theorems.txt")
PINS_HEADER = "# Each main theorem, with a digest of its statement. `make pin` writes this file.\n"
AXIOM_FREE = ("certificate_", "checker_")
EXTRACTION_LIBRARIES = {
    f"Coq.extraction.{name}" for name in ("Extraction", "ExtrOcamlBasic", "ExtrOcamlZBigInt")
}
IN_FULL = "Set Printing All. Set Printing Width 1000000. Set Printing Depth 1000000."


class Use(NamedTuple):
    """A word as it is written, and the module and the kind of what Coq took it to mean."""

    word: str
    home: str
    kind: str


class Source:
    """A proof file, with the records that Coq left when it compiled it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.module = ".".join(["Pktref", *path.with_suffix("").parts])
        text = path.read_bytes()
        glob, log = ((Path("_build") / path).with_suffix(end) for end in (".glob", ".log"))
        names = glob.read_text("utf-8")
        self.defines = set(re.findall(r"^(?!binder|var|sec)\w+ \d+:\d+ \S+ (\S+)$", names, re.M))
        self.uses = {
            Use(text[int(first) : int(last) + 1].decode().strip(), home, kind)
            for first, last, home, name, kind in re.findall(
                r"^R(\d+):(\d+) (\S+) \S+ (\S+) (?!var$)(\w+)$", names, re.M
            )
            if kind == "not" or ":" not in name  # Local names carry a number.
        }
        # Coq abridges the sentence as it prints it, so its whole text is kept too.
        self.sentences = [
            (printed.replace("~", " "), text[int(start) : int(end)].decode())
            for start, end, printed in re.findall(
                r"^Chars (\d+) - (\d+) \[(.*)\] ", log.read_text("utf-8", "replace"), re.M
            )
        ]


def lines_of(name: str | Path) -> list[str]:
    lines = Path(name).read_text("utf-8").splitlines()
    return [line for line in lines if line and not line.startswith("#")]


def run(program: str, *arguments: str) -> str:
    command = [program, *" ".join(lines_of("_CoqProject")).split(), *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(f"audit: {program} failed:\n{done.stdout}{done.stderr}")
    return done.stdout + done.stderr


def ask(preamble: str, queries: Sequence[str]) -> list[str]:
    """Coq's answer to each query."""
    with tempfile.TemporaryDirectory() as name:
        script = Path(name, "Questions.v")
        asked = (f'Redirect "{name}/{at}" {query}.' for at, query in enumerate(queries))
        script.write_text("\n".join([preamble, IN_FULL, *asked]), "utf-8")
        run("coqc", "-q", "-noglob", str(script))
        return [Path(name, f"{at}.out").read_text("utf-8") for at in range(len(queries))]


def require(sources: Iterable[Source]) -> str:
    return "".join(f"Require {source.module}.\n" for source in sources)


def constants_in(namespace: str) -> dict[str, str]:
    """The type of each constant, by its full name, from Coq's listing of all that is ours."""
    listed = re.findall(r"^(\S+): (.*(?:\n .*)*)", namespace, re.M)
    return {f"Pktref.{name}": " ".join(statement.split()) for name, statement in listed}


# The main theorems


def digests(constants: dict[str, str]) -> dict[str, str]:
    return {
        name.removeprefix(f"{MAIN}."): hashlib.sha256(statement.encode()).hexdigest()[:12]
        for name, statement in sorted(constants.items())
        if name.startswith(f"{MAIN}.")
    }


def changed_theorems(theorems: dict[str, str]) -> Iterator[str]:
    pinned = dict(line.split() for line in lines_of(PINS))
    if not theorems:
        yield "Theorems.v states no theorem"
    for name in sorted(pinned.keys() | theorems.keys()):
        if name not in theorems:
            yield f"{name} is in {PINS}, but Theorems.v no longer states it"
        elif name not in pinned:
            yield f"{name} is not in {PINS}: `make pin` adds it"
        elif pinned[name] != theorems[name]:
            yield f"the statement of {name} has changed: if that is meant, run `make pin`"


# What is assumed


def unproved(sources: list[Source]) -> list[str]:
    """Check every file again with coqchk, apart from the compiler."""
    ours = [argument for source in sources for argument in ("-norec", source.module)]
    summary = run("coqchk", "-silent", "-o", "-bytecode-compiler", "yes", *ours)
    sections = dict(re.findall(r"^\* ([^:\n]+):([^*]*)", summary, re.M))
    del sections["Theory"]
    axioms = [name for name in sections.pop("Axioms").split() if name.startswith("Pktref.")]
    return [f"{name} is admitted, or is an axiom of our own" for name in axioms] + [
        f"{title}: {', '.join(names.split())}"
        for title, names in sections.items()
        if names.split() != ["<none>"]
    ]


def assumptions(sources: list[Source], groups: dict[str, list[str]]) -> dict[str, list[str]]:
    """The axioms on which each group of constants rests."""
    terms = (
        f"Definition group{at} := {''.join(f'let _ := @{name} in ' for name in names)}tt.\n"
        for at, names in enumerate(groups.values())
    )
    queries = [f"Print Assumptions group{at}" for at in range(len(groups))]
    answers = ask(require(sources) + "".join(terms), queries)
    return {
        group: re.findall(r"^(\S+) (?::|is |relies )", answer, re.M)
        for group, answer in zip(groups, answers, strict=True)
    }


def unlisted(axioms: list[str]) -> list[str]:
    allowed = lines_of("allowed-axioms.txt")
    return [a for a in axioms if not any(f".{name}".endswith(f".{a}") for name in allowed)]


def forbidden_axioms(sources: list[Source], constants: list[str]) -> Iterator[str]:
    """One question covers every constant. Only if it fails is each file asked about."""
    if not unlisted(assumptions(sources, {"all": constants})["all"]):
        return
    files = {
        str(source.path): [name for name in constants if name.startswith(f"{source.module}.")]
        for source in sources
    }
    yield "the proofs assume more than they may"
    for path, axioms in assumptions(sources, files).items():
        for axiom in unlisted(axioms):
            yield f"{path} assumes {axiom}, which allowed-axioms.txt does not list"


# What the words mean


def is_proof_file(module: str) -> bool:
    return module.startswith("Pktref.") and not module.startswith(SPEC)


def vocabulary(sources: list[Source]) -> str:
    """Import what a reader takes as given: Spec, and the parts of Coq's library that we use."""
    used = {use.home for source in sources for use in source.uses if use.kind == "lib"}
    modules = sorted(module for module in used if module.startswith("Coq."))
    modules += [source.module for source in sources if source.module.startswith(SPEC)]
    return "".join(f"Require Import {module}.\n" for module in modules)


def misleading_words(sources: list[Source]) -> Iterator[str]:
    """Find each word that a file takes from a proof file, and that has a second meaning."""
    borrowed = [
        (source, use)
        for source in sources
        for use in sorted(source.uses)
        if is_proof_file(use.home) and (use.home != source.module or source.module == MAIN)
    ]
    homes = defaultdict(list)
    for source in sources:
        for name in source.defines:
            homes[name].append(str(source.path))
    words = sorted({use.word for _, use in borrowed if use.kind not in ("not", "lib", "mod")})
    answers = ask(vocabulary(sources), [f"About {word}" for word in words])
    meanings = dict(zip(words, answers, strict=True))
    for source, (word, home, kind) in borrowed:
        if source.module.startswith(SPEC):
            yield f"{source.path} is part of the specification, but depends on {home}"
        elif kind == "not":
            yield f"{source.path} takes the notation {word} from {home}"
        elif hidden := re.search(r"^Expands to: \w+\s+(\S+)", meanings.get(word, ""), re.M):
            yield f"{word} from {home} hides {hidden[1]}"
        elif word in meanings and len(homes[word]) > 1:
            yield f"{word} is used in other files, and defined in {' and in '.join(homes[word])}"


def hidden_coercions(sources: list[Source]) -> Iterator[str]:
    (main,) = (source for source in sources if source.module == MAIN)
    imported = sorted({use.home for use in main.uses if use.kind == "lib"})
    ours = "".join(f"Require Import {module}.\n" for module in [*imported, MAIN])
    given, found = (
        {name.rpartition(".")[2] for name in ask(preamble, ["Print Coercions"])[0].split()}
        for preamble in (vocabulary(sources), ours)
    )
    for name in sorted(found - given):
        yield f"{name} is a coercion, which a statement could use unseen"


# What is extracted


def altered_extraction(sources: list[Source], libraries: str) -> Iterator[str]:
    for library in re.findall(r"^ +(\S+)$", libraries, re.M):
        directs = re.search(r"\.extraction\.|Extraction$", library)
        if library.startswith("Coq."):
            if directs and library not in EXTRACTION_LIBRARIES:
                yield f"{library} is loaded, and replaces verified code in the extraction"
        elif library not in {source.module for source in sources}:
            yield f"{library} is loaded, but is neither a source here nor in Coq's library"
    written = set()
    for source in sources:
        for printed, text in source.sentences:
            target = re.match(r'Extraction\s+"(_build/\w+\.ml)"', text)
            if target and source.path.parts[0] == "Program" and target[1] not in written:
                written.add(target[1])
            elif printed.startswith(("From ", "Require ")):
                continue
            elif re.search(r"\b(Extract|Extraction|Load)\b", text):
                yield f"{source.path} may replace verified code in the extraction: {printed}"


def main(arguments: list[str]) -> int:
    sources = [Source(Path(name)) for name in arguments if name != "--pin"]
    namespace, libraries = ask(require(sources), ["Print Namespace Pktref", "Print Libraries"])
    constants = constants_in(namespace)
    theorems = digests(constants)
    if "--pin" in arguments:
        PINS.write_text(PINS_HEADER + "".join(f"{n} {d}\n" for n, d in theorems.items()), "utf-8")
        return 0
    with ThreadPoolExecutor() as pool:
        rechecked = pool.submit(unproved, sources)
        assumed = pool.submit(assumptions, sources, {name: [f"{MAIN}.{name}"] for name in theorems})
        faults = [
            *changed_theorems(theorems),
            *misleading_words(sources),
            *hidden_coercions(sources),
            *altered_extraction(sources, libraries),
            *forbidden_axioms(sources, list(constants)),
            *rechecked.result(),
        ]
    for theorem, axioms in assumed.result().items():
        print(f"{theorem}: {', '.join(axioms) or 'no axioms'}")
        if axioms and theorem.startswith(AXIOM_FREE):
            faults.append(f"{theorem} may assume nothing, but assumes {', '.join(axioms)}")
    for fault in dict.fromkeys(faults):
        print(f"audit: {fault}", file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
