"""The randomized algorithm's parameters, and the limits derived from them (Sections 5.1 to 5.3)."""

from __future__ import annotations

import math
import numbers
from dataclasses import dataclass, field
from enum import StrEnum
from fractions import Fraction
from typing import cast

from pktref.model.errors import InputError
from pktref.model.limits import whole_number
from pktref.paper.section2_grid.tiles_and_sketches import Tiling, even_side
from pktref.paper.section3_categories import Category, Solvers, distance_range, one_of
from pktref.paper.section5_randomized.chernoff_theorem2_corollary1 import beta

LAMBDA = 1 / (6 * beta(3))
EPSILON = 0.2
# Lambda and epsilon for the polynomial solvers. Their lambda is slightly above the paper's, so
# Lemma 3 still holds.
_EXACT_CONSTANTS = cast(tuple[float, float], (Fraction(48, 733), Fraction(11, 16)))
# Below this epsilon, a solver's own tolerances would decide whether the bound is met.
_LEAST_EPSILON = 1e-6


class Rules(StrEnum):
    """The choice between the paper's rules as printed and the same rules with their gaps repaired.

    Attributes:
        REPAIRED: The rules of the errata, with which every step succeeds.
        PRINTED: The paper's own rules, with which detailed routing can fail, and Lemma 2's search
            can count one request twice.

    >>> Parameters(gamma=1, tile_side=12, max_length=24, rules=Rules.PRINTED).side_limit
    4
    """

    REPAIRED = "repaired"
    PRINTED = "printed"


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """The parameters of the algorithm for short, medium and long requests.

    ``for_category`` gives the values that the paper chooses.

    Args:
        gamma: The capacity of every edge, ``min(B, c)``.
        tile_side: The side k of a tile, which must be even.
        max_length: The most edges that a path of the fractional flow may have.
        flow_share: The paper's lambda, which is the share of ``gamma`` that the fractional flow may
            use. It must be positive and below 1/8.
        epsilon: The share by which that flow may miss the largest, from 1e-6 to below 1.
        rules: Whether the filter and the side limit are the repaired or the printed ones.
        solvers: ``"fast"`` or ``"polynomial"``. The latter set ``flow_share`` to 48/733 and
            ``epsilon`` to 11/16, and take no other values.

    Raises:
        InputError: A value is out of range, or the tiles are too small for the side limit to let
            any path out of a quadrant.

    >>> parameters = Parameters(gamma=1, tile_side=12, max_length=24)
    >>> parameters.edge_limit, parameters.tile_limit, parameters.side_limit
    (3, 6, 3)
    """

    gamma: int
    tile_side: int
    max_length: int
    flow_share: float = LAMBDA
    epsilon: float = EPSILON
    rules: Rules = Rules.REPAIRED
    solvers: str = field(default="fast", repr=False)

    def __post_init__(self) -> None:
        vars(self).update(
            gamma=whole_number("gamma", self.gamma, 1),
            tile_side=even_side(self.tile_side),
            max_length=whole_number("max_length", self.max_length, 1),
            rules=one_of(Rules, "rules", self.rules),
            solvers=one_of(Solvers, "solvers", self.solvers).value,
        )
        if self.solvers == Solvers.FAST:
            vars(self).update(
                flow_share=positive_number("flow_share (lambda)", self.flow_share),
                epsilon=valid_epsilon(self.epsilon),
            )
        elif (self.flow_share, self.epsilon) in (_EXACT_CONSTANTS, (LAMBDA, EPSILON)):
            vars(self)["flow_share"], vars(self)["epsilon"] = _EXACT_CONSTANTS
        else:
            raise InputError("the polynomial solvers take no other flow_share or epsilon")
        if 8 * self.flow_share >= 1:
            raise InputError(
                f"flow_share (lambda) must be below 1/8, not {self.flow_share:g}: paths that "
                "cross a tile would leave no room for those that start in it"
            )
        if self.side_limit < 1:
            raise InputError(f"tile side {self.tile_side} lets no path out of a quadrant")

    @classmethod
    def for_category(
        cls,
        category: Category | str,
        *,
        nodes: int,
        buffer: int,
        capacity: int,
        solvers: str = "fast",
    ) -> Parameters:
        """Choose the paper's parameters for short, medium or long requests (Section 5.1).

        Args:
            category: The category, or its name. Its distances are above d_min and at most d_max.
            nodes: The number of nodes.
            buffer: The size B of each buffer.
            capacity: The capacity c of each link.
            solvers: ``"fast"`` or ``"polynomial"``.

        Returns:
            Parameters with the length bound ``floor(2 d_max)`` and the tile side ``2 ceil(d_min)``.
            For the polynomial solvers, d_min is whole and the side is ``2 (d_min + 1)``.

        Raises:
            InputError: The category is very short or unknown, or another argument is wrong.

        >>> parameters = Parameters.for_category("long", nodes=64, buffer=3, capacity=2)
        >>> parameters.gamma, parameters.tile_side, parameters.max_length
        (2, 26, 128)
        """
        category = one_of(Category, "category", category)
        if category is Category.VERY_SHORT:
            raise InputError("very short requests are not randomized: see route_very_short")
        least, most = distance_range(category, nodes, one_of(Solvers, "solvers", solvers))
        fast = solvers == Solvers.FAST
        flow_share, epsilon = (LAMBDA, EPSILON) if fast else _EXACT_CONSTANTS
        return cls(
            gamma=min(whole_number("buffer", buffer, 1), whole_number("capacity", capacity, 1)),
            tile_side=2 * (math.ceil(least) if fast else int(least) + 1),
            max_length=math.floor(2 * most),
            flow_share=flow_share,
            epsilon=epsilon,
            solvers=solvers,
        )

    @property
    def flow_capacity(self) -> float:
        """The most fractional flow that one edge may carry, which is ``flow_share * gamma``."""
        return self.flow_share * self.gamma

    @property
    def edge_limit(self) -> int:
        """The most rounded paths that the filter allows across one side of a tile."""
        return math.floor(4 * self.flow_share * (self.tile_side * self.gamma))

    @property
    def tile_limit(self) -> int:
        """The number of paths that fit through one side of a quadrant, ``tile_side * gamma / 2``.

        The repaired filter drops a path if more rounded paths than this touch its last tile.
        """
        return self.tile_side * self.gamma // 2

    @property
    def side_limit(self) -> int:
        """The most paths that may leave a south-west quadrant through one side."""
        if self.rules is Rules.PRINTED:
            return self.tile_side * self.gamma // 3
        return self.tile_limit - self.edge_limit

    def require_side_of(self, tiling: Tiling) -> None:
        """Make sure that a tiling has the tile side for which these limits were computed.

        Args:
            tiling: The tiling that is to be used with these parameters.

        Raises:
            InputError: Its side is not ``tile_side``.
        """
        if tiling.side != self.tile_side:
            raise InputError(f"the tiling has side {tiling.side}, the parameters {self.tile_side}")


def positive_number(name: str, value: object) -> float:
    """Return ``value`` as a float, or raise ``InputError`` unless it is positive and finite."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{name} must be a number, not {value!r}")
    if not 0 < float(value) < math.inf:
        raise InputError(f"{name} must be positive and finite, not {value}")
    return float(value)


def valid_epsilon(epsilon: float) -> float:
    """Return ``epsilon`` as a float, or raise ``InputError`` unless it is from 1e-6 to below 1."""
    epsilon = positive_number("epsilon", epsilon)
    if not _LEAST_EPSILON <= epsilon < 1:
        raise InputError(f"epsilon must be at least {_LEAST_EPSILON} and below 1, not {epsilon}")
    return epsilon
