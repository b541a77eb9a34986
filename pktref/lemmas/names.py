"""Find statements by their id, or by their name in the paper."""

import difflib
import re
from collections import defaultdict

from pktref.lemmas.rows import STATEMENTS
from pktref.model.errors import InputError

_NUMBERED = re.compile(r"(Lemma|Claim|Theorem|Corollary)s? (\d+(?: and \d+)?)")


def look_up(text: str) -> tuple[str, tuple[str, ...]]:
    """Return the proper spelling of a statement's id or name, and the ids that it covers.

    Raises:
        InputError: No statement goes by ``text``. The message suggests names that do.
    """
    if not isinstance(text, str):
        raise InputError(f"a statement is named by a string, such as 'Lemma 1', not by {text!r}")
    numbered: dict[str, list[str]] = defaultdict(list)
    for id, row in STATEMENTS.items():
        for kind, numbers in _NUMBERED.findall(row.where):
            for number in numbers.split(" and "):
                numbered[f"{kind} {number}"].append(id)
    ids_of = {id: [id] for id in STATEMENTS} | numbered
    spellings = {_normalized(name): name for name in ids_of}
    if name := spellings.get(_normalized(text)):
        return name, tuple(ids_of[name])
    names, kind = sorted(numbered), _normalized(text).rstrip("0123456789")
    if same_kind := [name for name in names if _normalized(name.split()[0]) == kind]:
        advice = f"Choose from {', '.join(same_kind)}."
    elif close := difflib.get_close_matches(_normalized(text), spellings, n=1):
        advice = f"Did you mean {spellings[close[0]]}?"
    else:
        advice = f"The ids are {', '.join(STATEMENTS)}. The paper's names are {', '.join(names)}."
    raise InputError(f"no statement has the id or name {text!r}. {advice}")


def _normalized(name: str) -> str:
    """Return ``name`` in lower case, without spaces, hyphens, underscores or tildes."""
    return re.sub(r"[\s_~-]", "", name.casefold())
