"""Array types, and the index arithmetic for rows of unequal length kept in one flat array."""

from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
Float32s: TypeAlias = NDArray[np.float32]
Float64s: TypeAlias = NDArray[np.float64]

_Scalar = TypeVar("_Scalar", bound=np.generic)


def read_only(array: NDArray[_Scalar]) -> NDArray[_Scalar]:
    """Make ``array`` read-only and return it, so that it stays as it was validated."""
    array.flags.writeable = False
    return array


class ReadOnlyArrays:
    """A mixin for a value whose arrays must stay read-only when it is copied or unpickled."""

    def __setstate__(self, state: dict[str, object]) -> None:
        for name, value in state.items():
            vars(self)[name] = read_only(value) if isinstance(value, np.ndarray) else value


def offsets_of(lengths: Ints) -> Ints:
    """Return where each row of these ``lengths`` starts in a flat array, and then the total."""
    offsets = np.zeros(len(lengths) + 1, dtype=np.int64)
    np.cumsum(lengths, out=offsets[1:])
    return offsets


def ranges(starts: Ints, lengths: Ints) -> Ints:
    """Join ``range(start, start + length)`` over all pairs.

    >>> ranges(np.array([5, 0]), np.array([2, 3])).tolist()
    [5, 6, 0, 1, 2]
    """
    offsets = offsets_of(lengths)
    joined: Ints = np.repeat(starts - offsets[:-1], lengths)
    joined += np.arange(offsets[-1])
    return joined


def least_between(values: NDArray[_Scalar], starts: Ints, stops: Ints) -> NDArray[_Scalar]:
    """Return the minimum of ``values[start:stop]`` for each pair. No slice may be empty."""
    ends = np.column_stack((starts, stops)).ravel()
    return np.minimum.reduceat(np.append(values, values[:1]), ends)[::2]
