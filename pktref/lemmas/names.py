"""Find the suite's rows by their id, or by the paper's name for their statement."""

import difflib
import re
from collections import defaultdict

from pktref.model.errors import InputError

_NUMBERED = re.compile(r"(Lemma|Claim|Theorem|Corollary)s? (\d+(?: and \d+)?)")


def look_up(text: str) -> tuple[str, tuple[str, ...]]:
    """The name that ``text`` spells, and the ids of its rows."""
    from pktref.lemmas.rows import STATEMENTS

    if not isinstance(text, str):
        raise InputError(f"a statement is named by a string, such as 'Lemma 1', not by {text!r}")
    numbered: dict[str, list[str]] = defaultdict(list)
    for id, row in STATEMENTS.items():
        for kind, numbers in _NUMBERED.findall(row.where):
            for number in numbers.split(" and "):
                numbered[f"{kind} {number}"].append(id)
    rows = {id: [id] for id in STATEMENTS} | numbered
    spellings = {_plain(name): name for name in rows}
    if name := spellings.get(_plain(text)):
        return name, tuple(rows[name])
    names, kind = sorted(numbered), _plain(text).rstrip("0123456789")
    if same_kind := [name for name in names if _plain(name.split()[0]) == kind]:
        advice = f"Choose from {', '.join(same_kind)}."
    elif close := difflib.get_close_matches(_plain(text), spellings, n=1):
        advice = f"Did you mean {spellings[close[0]]}?"
    else:
        advice = f"The ids are {', '.join(STATEMENTS)}. The paper's names are {', '.join(names)}."
    raise InputError(f"no statement has the id or name {text!r}. {advice}")


def _plain(name: str) -> str:
    return re.sub(r"[\s_~-]", "", name.casefold())
