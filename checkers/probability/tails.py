"""Exact tail probabilities of sums of independent variables."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction
from math import lcm
from typing import TypeAlias

from checkers.input.errors import BadInputError
from checkers.input.values import Number, exact, shown
from checkers.verdict import Verdict, Violation, readable

# A random variable: a coin's probability of showing 1, or a mapping from values to probabilities.
# Mapping is invariant in its keys, so each type of key needs an entry of its own.
Variable: TypeAlias = (
    Number
    | Mapping[int, Number]
    | Mapping[float, Number]
    | Mapping[Fraction, Number]
    | Mapping[Number, Number]
)

# The most distinct values that a sum may take, which limits time and memory.
MAX_SUMS = 10**6
# Probabilities may miss a total of 1 by this much, as floats such as 0.1, 0.2 and 0.7 do.
ROUNDING = Fraction(1, 10**12)


def exact_tail(variables: Iterable[Variable], *, at_least: Number) -> Fraction:
    """Return the exact probability that a sum of independent variables reaches a threshold.

    The distribution of the sum is computed by convolution, so the cost grows with the number of
    variables times the number of distinct sums. A float counts as the binary fraction that it is.

    Args:
        variables: The independent variables. Each is either a coin, given as its probability of
            being 1 and not 0, or a mapping ``{value: probability}``.
        at_least: The threshold that the sum must reach.

    Returns:
        The probability that the sum is ``at_least`` or more.

    Raises:
        InputError: An argument is malformed, a variable's probabilities do not add up to 1, or the
            sum takes over a million distinct values.

    >>> exact_tail([0.5, {0: 0.75, 2: 0.25}], at_least=2)
    Fraction(1, 4)
    """
    threshold = exact("at_least", at_least)
    if isinstance(variables, Mapping) or not isinstance(variables, Iterable):
        raise BadInputError(f"variables must be a list, not {shown(variables)}")
    laws = [_read_law(f"variable {index}", variable) for index, variable in enumerate(variables)]
    # Scale the values and the probabilities to integers, which are far quicker than fractions.
    unit = lcm(*(value.denominator for law in laws for value in law))
    weights = {0: 1}
    for law in laws:
        scale = lcm(*(chance.denominator for chance in law.values()))
        following: dict[int, int] = defaultdict(int)
        for value, chance in law.items():
            step, factor = int(value * unit), int(chance * scale)
            for total, weight in weights.items():
                following[total + step] += weight * factor
            if len(following) > MAX_SUMS:
                raise BadInputError(f"the sum takes over {MAX_SUMS:,} values: sample it instead")
        weights = following
    least = threshold * unit
    tail = sum(weight for total, weight in weights.items() if total >= least)
    return Fraction(tail, sum(weights.values()))


def check_tail(variables: Iterable[Variable], *, at_least: Number, bound: Number) -> Verdict:
    """Check a bound on the probability that a sum of independent variables reaches a threshold.

    The probability is that of ``exact_tail``, and is compared with no tolerance.

    Args:
        variables: The independent variables. Each is either a coin, given as its probability of
            being 1 and not 0, or a mapping ``{value: probability}``.
        at_least: The threshold that the sum must reach.
        bound: The claimed upper bound on the probability.

    Returns:
        A verdict, with a ``false_tail`` violation if the probability is above ``bound``.

    Raises:
        InputError: An argument is malformed, a variable's probabilities do not add up to 1, or the
            sum takes over a million distinct values.

    >>> print(check_tail([0.5] * 3, at_least=3, bound=0.1))
    invalid: 1 violation
      the sum is at least 3 with probability 1/8, above the bound 0.1
    """
    limit = exact("bound", bound)
    tail = exact_tail(variables, at_least=at_least)
    if tail <= limit:
        return Verdict(())
    message = (
        f"the sum is at least {at_least} with probability {readable(tail)}, "
        f"above the bound {readable(limit)}"
    )
    return Verdict((Violation("false_tail", message, load=tail, limit=limit),))


def _read_law(name: str, variable: Variable) -> dict[Fraction, Fraction]:
    """Return a variable as a mapping from values to probabilities. Raise if it is malformed."""
    if not isinstance(variable, Mapping):
        chance = exact(f"{name}: the probability", variable, 0, 1)
        return {Fraction(0): 1 - chance, Fraction(1): chance}
    law = {
        exact(f"{name}: a value", value): exact(f"{name}: a probability", chance, 0, 1)
        for value, chance in variable.items()
    }
    total = sum(law.values(), Fraction(0))
    if abs(total - 1) > ROUNDING:
        raise BadInputError(f"{name}: the probabilities add up to {float(total)}, not 1")
    return law
