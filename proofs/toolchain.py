"""Exit 0 if the tools that build the proofs are here. If not, print the line that installs them."""

import shutil
import subprocess
import sys

PACKAGES = "coq libzarith-ocaml-dev make ocaml-findlib"
PROGRAMS = ("coqc", "coqchk", "coqdep", "make", "ocamlfind", "ocamlopt")


def installed() -> bool:
    if not all(map(shutil.which, PROGRAMS)):
        return False
    query = subprocess.run(["ocamlfind", "query", "zarith"], capture_output=True, check=False)
    return query.returncode == 0


if __name__ == "__main__":
    if sys.argv[1:] == ["--packages"]:
        print(PACKAGES)
    elif not installed():
        print(f"the proofs need Coq and OCaml: sudo apt-get install {PACKAGES}")
        sys.exit(1)
