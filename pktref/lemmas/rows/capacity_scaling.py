"""The move to one capacity for links and buffers."""

from fractions import Fraction

from pktref.check import check_flow, fractional_optimum
from pktref.lemmas.cases.traffic import Traffic, traffic
from pktref.lemmas.definitions import plain_flow
from pktref.lemmas.trial import Trial, require, require_none, statement
from pktref.paper import Flow, scale_flow, with_uniform_capacity


@statement(
    "capacity-scaling",
    where="Section 5, opening",
    claim="At capacity gamma = min(B, c) the fractional optimum keeps min(B / c, c / B).",
    functions=("with_uniform_capacity", "scale_flow"),
    event="the smaller capacity cost throughput",
)
def loss(trial: Trial) -> None:
    trial.each([Traffic(2, 1, 3, {(0, 1, 0): 4}), Traffic(2, 3, 1, {(0, 1, 0): 4})], _scale)
    trial.search(traffic(size=5, kinds=4, copies=8), _scale, quick=30)


def _scale(trial: Trial, case: Traffic) -> bool:
    gamma, larger = sorted((case.buffer, case.capacity))
    uniform = with_uniform_capacity(case.instance)
    require(uniform == case._replace(buffer=gamma, capacity=gamma).instance, f"it gives {uniform}")
    if gamma == larger:
        return False
    best, scaled_best = fractional_optimum(case.instance), fractional_optimum(uniform)
    floor = Fraction(gamma, larger)
    trial.at_least("optimum at gamma / optimum", scaled_best.bound / best.value, floor)

    words = best.flow
    flow = Flow({i: {case.path(i, word): x for word, x in words[i].items()} for i in words})
    scaled = scale_flow(flow, buffer=case.buffer, capacity=case.capacity)
    report = check_flow(uniform, plain_flow(scaled))
    require_none(report.violations)
    trial.at_least("share that the scaled flow keeps", report.value / best.value, floor)
    return scaled_best.bound < best.value
