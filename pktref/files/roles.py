"""Tell which column of a table plays which role."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from pktref.files.text import quoted
from pktref.model.errors import InputError


def simplified(name: str) -> str:
    """A column's name without case, spacing or punctuation."""
    plain = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"[\W_]+", "", plain) or plain.strip()


@dataclass(frozen=True)
class Roles:
    """The usual names of each role, and the user's ``chosen`` name or position for some."""

    usual: Mapping[str, Sequence[str]]
    required: tuple[str, ...]
    advice: str
    chosen: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for role, name in self.chosen.items():
            if role not in self.usual:
                raise InputError(f"--columns: {role!r} is not one of {', '.join(self.usual)}")
            if not isinstance(name, str) or (role in self.required and not name.strip()):
                raise InputError(f"--columns: {role} needs a column's name or position, as text")

    @property
    def by_position(self) -> bool:
        """Whether the columns can be found with no header."""
        return all(_position(self.chosen.get(role, "")) for role in self.required)

    def candidates(self, header: Sequence[str]) -> dict[str, list[int]]:
        """For each role that some column could play, all such columns."""
        names = [simplified(cell) for cell in header]
        found = {role: self._chosen(name, header, names) for role, name in self.chosen.items()}
        taken = {index for indices in found.values() for index in indices}
        for role, usual in self.usual.items():
            if role not in self.chosen:
                found[role] = [
                    i for i, name in enumerate(names) if name in usual and i not in taken
                ]
        return {role: indices for role, indices in found.items() if indices}

    def missing(self, found: Mapping[str, object]) -> list[str]:
        """The roles that must have a column and have none."""
        wanted = [*self.required, *(role for role, name in self.chosen.items() if name.strip())]
        return [role for role in dict.fromkeys(wanted) if role not in found]

    def assign(self, place: str, header: Sequence[str]) -> dict[str, int]:
        """One column for each role found, or an error: never a guess."""
        found = self.candidates(header)
        if missing := self.missing(found):
            wanted = [
                f"{role} ({quoted(self.chosen[role])})" if role in self.chosen else role
                for role in missing
            ]
            listed = ", ".join(quoted(cell.strip()) for cell in header[:12])
            more = ", ..." if len(header) > 12 else ""
            raise InputError(
                f"{place}: no column for {', '.join(wanted)} among {listed}{more}. {self.advice}"
            )
        owners: dict[int, str] = {}
        for role, (index, *others) in found.items():
            if others:
                both = " or ".join(
                    f"{quoted(header[i].strip())} (column {i + 1})" for i in (index, others[0])
                )
                raise InputError(
                    f"{place}: {role} could be {both}. Rename one, or for an instance "
                    f"choose by name or position, as in --columns {role}={index + 1}."
                )
            if owners.setdefault(index, role) != role:
                raise InputError(f"{place}: column {index + 1} is both {owners[index]} and {role}")
        return {role: index for index, role in owners.items()}

    def _chosen(self, name: str, header: Sequence[str], names: Sequence[str]) -> list[int]:
        if not name.strip():
            return []
        position = _position(name)
        placed = [position - 1] if 0 < position <= len(header) else []
        if self.by_position and position:
            return placed
        exact = [i for i, cell in enumerate(header) if cell.strip() == name.strip()]
        simple = simplified(name)
        return exact or [i for i, other in enumerate(names) if other == simple] or placed


def _position(name: str) -> int:
    """The column number, from 1, that ``name`` spells; 0 if it is no number."""
    return int(name) if re.fullmatch(r" *[0-9]{1,6} *", name) else 0
