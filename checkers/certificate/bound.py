"""The certificate checker: the bound that prices prove. docs/certificate.md has the proof."""

from collections.abc import Mapping

import numpy as np

from checkers.certificate.cheapest_routes import cheapest_routes
from checkers.certificate.prices import read_prices
from checkers.input.errors import BadInputError
from checkers.input.problem import Problem
from checkers.input.values import integer, shown
from checkers.verdict import Violation

MAX_PRICE = 2**31


def check_certificate(problem: Problem, certificate: object) -> int | Violation:
    """The bound that the prices prove, if the claimed one is no lower. Otherwise, the fault."""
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
    """No schedule's value exceeds this, whatever bound the certificate claims."""
    heaviest = int(problem.weights.max(initial=1))
    denominator = integer(
        "denominator", _field(certificate, "denominator"), 1, MAX_PRICE // heaviest
    )
    highest, network = denominator * heaviest, problem.network
    links = read_prices("links", _field(certificate, "links"), network, highest)
    buffers = read_prices("buffers", _field(certificate, "buffers"), network, highest)
    costs = cheapest_routes(problem, links, buffers)
    # No profit exceeds 2^31, so 2^32 of them fit 64 bits.
    profits = int(np.maximum(problem.weights * denominator - costs, 0).sum())
    capacities = network.capacities_at(links.nodes, network.step(links.nodes, links.columns))
    rent = links.rent(capacities) + buffers.rent(network.buffers[buffers.nodes])
    return (rent + profits) // denominator


def _field(certificate: object, key: str) -> object:
    if not isinstance(certificate, Mapping):
        raise BadInputError(f"expected an object with a bound and prices, not {shown(certificate)}")
    if key not in certificate:
        raise BadInputError(f"the key {key!r} is missing")
    return certificate[key]
