"""Prices on links and buffers that prove an upper bound on the value."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pktref.model.arrays import Ints, ReadOnlyArrays, read_only
from pktref.model.errors import InputError
from pktref.model.limits import whole_number

MAX_DENOMINATOR = 2**31


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Certificate(ReadOnlyArrays):
    """The claim that no schedule's value exceeds ``bound``, and the prices that prove it.

    Only the form is validated here. ``pktref.check`` says whether the prices prove the claim.

    Args:
        bound: The claimed upper bound on the value of every schedule.
        denominator: The price that a weight of 1 is worth, from 1 to 2**31.
        links: A row ``[node, step, price]`` for each link that has a price in a step. A link goes
            by the node that it leaves. Whatever is not listed costs 0.
        buffers: A row ``[node, step, price]`` for each buffer that has a price in a step.

    Raises:
        InputError: A row is not three integers, or a number is out of range.

    >>> Certificate(bound=2, denominator=1, links=[[0, 0, 1]], buffers=[[0, 0, 1]])
    <Certificate: bound 2, from 1 link and 1 buffer prices>
    """

    bound: int
    denominator: int
    links: Ints
    buffers: Ints

    def __init__(
        self,
        bound: int,
        denominator: int = 1,
        links: Sequence[Sequence[int]] | Ints = (),
        buffers: Sequence[Sequence[int]] | Ints = (),
    ) -> None:
        denominator = whole_number("denominator", denominator, 1, MAX_DENOMINATOR)
        vars(self).update(
            bound=whole_number("bound", bound, 0),
            denominator=denominator,
            links=_entries("links", links),
            buffers=_entries("buffers", buffers),
        )

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Certificate)
            and (self.bound, self.denominator) == (other.bound, other.denominator)
            and np.array_equal(self.links, other.links)
            and np.array_equal(self.buffers, other.buffers)
        )

    def __hash__(self) -> int:
        return hash((self.bound, self.denominator, len(self.links), len(self.buffers)))

    def __repr__(self) -> str:
        return (
            f"<Certificate: bound {self.bound:,}, "
            f"from {len(self.links):,} link and {len(self.buffers):,} buffer prices>"
        )


def with_bound(prices: Certificate | Mapping[str, object], bound: int) -> Certificate:
    """Return a certificate with this ``bound``, for ``prices`` that the checker has read."""
    fields = prices if isinstance(prices, Mapping) else vars(prices)
    return Certificate(bound, fields["denominator"], fields["links"], fields["buffers"])  # type: ignore[arg-type]


def _entries(name: str, rows: Sequence[Sequence[int]] | Ints) -> Ints:
    """Validate rows of ``[node, step, price]``, and return them as a read-only array."""
    wrong_form = InputError(f"{name} must be rows of three integers: node, step, price")
    try:
        entries = np.array(rows) if len(rows) else np.empty((0, 3), dtype=np.int64)
    except (TypeError, ValueError):
        raise wrong_form from None
    if entries.dtype.kind != "i" or entries.shape[1:] != (3,):
        raise wrong_form
    wrong = np.flatnonzero((entries < 0).any(axis=1) | (entries[:, 2] > MAX_DENOMINATOR))
    if len(wrong):
        raise InputError(
            f"{name}, entry {wrong[0]}: {entries[wrong[0]].tolist()} has a negative number, "
            "or a price above 2^31"
        )
    return read_only(entries.astype(np.int64, copy=False))
