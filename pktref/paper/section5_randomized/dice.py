"""The random numbers of the polynomial variant, which ``verified-paper`` draws too."""

from fractions import Fraction

_MULTIPLIER, _INCREMENT, _MODULUS = 6364136223846793005, 1442695040888963407, 2**64


class Dice:
    """Knuth's 64-bit linear congruential generator, whose first state is the seed.

    The proof rolls a die of D faces as ``floor(D * random())``, and asks if it shows less than a.
    That is so exactly when ``random() < a / D``.

    >>> Dice(0).random()
    Fraction(1442695040888963407, 18446744073709551616)
    """

    def __init__(self, seed: int) -> None:
        self._state = seed

    def random(self) -> Fraction:
        """The next state, as a share of the modulus."""
        self._state = (_MULTIPLIER * self._state + _INCREMENT) % _MODULUS
        return Fraction(self._state, _MODULUS)
