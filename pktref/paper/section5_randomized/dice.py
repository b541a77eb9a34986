"""The random numbers of the polynomial solvers, which the program ``verified-paper`` draws too."""

from fractions import Fraction

_MULTIPLIER, _INCREMENT, _MODULUS = 6364136223846793005, 1442695040888963407, 2**64


class Dice:
    """Knuth's 64-bit linear congruential generator, whose first state is the seed.

    The Coq program rolls a die of D faces as ``floor(D * random())``, and tests whether it shows
    less than a. The Python tests ``random() < a / D``, which always gives the same answer.

    >>> Dice(0).random()
    Fraction(1442695040888963407, 18446744073709551616)
    """

    def __init__(self, seed: int) -> None:
        self._state = seed

    def random(self) -> Fraction:
        """Advance the generator, and return an exact fraction that is at least 0 and below 1."""
        self._state = (_MULTIPLIER * self._state + _INCREMENT) % _MODULUS
        return Fraction(self._state, _MODULUS)
