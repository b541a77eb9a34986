"""Evaluate the formula for a certificate's bound, and hold the claimed bound against it."""

from collections.abc import Mapping

import numpy as np

from checkers.certificate.cheapest_routes import cheapest_routes
from checkers.certificate.prices import read_prices
from checkers.input.errors import BadInputError
from checkers.input.problem import Problem
from checkers.input.values import integer, shown
from checkers.verdict import Violation

# Neither a price, nor a weight times the denominator, may exceed this.
MAX_PRICE = 2**31


def check_certificate(problem: Problem, certificate: object) -> int | Violation:
    """Return the bound that a certificate's prices prove.

    If the certificate is malformed, or claims a lower bound than that, return the violation.
    """
    try:
        claimed = integer("bound", _field(certificate, "bound"))
        proved = proved_bound(problem, certificate)
    except BadInputError as error:
        return Violation("bad_certificate", f"certificate: {error}")
    if claimed < proved:
        message = f"the certificate claims bound {shown(claimed)}, but its prices prove {proved}"
        return Violation("false_bound", message, load=proved, limit=claimed)
    return proved


def proved_bound(problem: Problem, certificate: object) -> int:
    """Return the bound on every schedule's value that the prices prove, whatever is claimed.

    The bound adds up each price times the size of its link or buffer, and each request's profit:
    its weight less the price of its cheapest route, if that is positive. Malformed prices raise
    ``BadInputError``.
    """
    heaviest = int(problem.weights.max(initial=1))
    stated = _field(certificate, "denominator")
    denominator = integer("denominator", stated, 1, MAX_PRICE // heaviest)
    highest, network = denominator * heaviest, problem.network
    links = read_prices("links", _field(certificate, "links"), network, highest)
    buffers = read_prices("buffers", _field(certificate, "buffers"), network, highest)
    costs = cheapest_routes(problem, links, buffers)
    # No profit exceeds 2^31, so 2^32 of them fit 64 bits.
    profits = int(np.maximum(problem.weights * denominator - costs, 0).sum())
    capacities = network.capacities_at(links.nodes, network.step(links.nodes, links.columns))
    total_price = links.total(capacities) + buffers.total(network.buffers[buffers.nodes])
    return (total_price + profits) // denominator


def _field(certificate: object, key: str) -> object:
    """Return the certificate's entry for ``key``, or raise ``BadInputError`` if it has none."""
    if not isinstance(certificate, Mapping):
        raise BadInputError(f"expected an object with a bound and prices, not {shown(certificate)}")
    if key not in certificate:
        raise BadInputError(f"the key {key!r} is missing")
    return certificate[key]
