"""Coq proves that Theorem 1's parameters and shares are those that the Python computes.

They are real numbers, so they cannot be extracted and run.
"""

import math
import subprocess

from pktref import paper

NETWORKS = [(6, 1, 1), (7, 3, 1), (20, 1, 4), (64, 2, 2), (1_000, 5, 3), (1_000_000, 1, 1)]
COQ_NAMES = {"medium": "Medium", "short": "Short", "very_short": "VeryShort", "long": "Long"}


def thresholds(nodes):
    """Yield Coq tactics that enclose each threshold to five decimals, from the one before."""
    low = high = nodes
    for name in ("medium", "short", "very_short"):
        below, above = math.floor(3e5 * math.log(low)), math.ceil(3e5 * math.log(high))
        low, high = (below - 1) / 1e5, (above + 1) / 1e5
        assert low < getattr(paper.thresholds(nodes), name) < high
        yield f"threshold {nodes} {COQ_NAMES[name]} {below - 1} {above + 1}."


def claims(nodes, buffer, capacity, error=1.0):
    for category, promise in paper.guarantee(nodes, buffer, capacity).categories.items():
        if category is paper.Category.VERY_SHORT:
            continue
        used = paper.Parameters.for_category(
            category, nodes=nodes, buffer=buffer, capacity=capacity
        )
        name, half, length = COQ_NAMES[str(category)], used.tile_side // 2, used.max_length
        mean, share = used.flow_capacity * used.tile_side, promise.share * error
        yield f"""
            Goal half_side {nodes} {name} = {half} /\\ max_length {nodes} {name} = {length}.
            {" ".join(thresholds(nodes))} parameters {nodes}. Qed.
            Goal edge_limit (Z.min {buffer} {capacity}) {half} = {used.edge_limit} /\\
              ({share * 0.999:.9f} <= randomized_share {buffer} {capacity} {half} {length}
               <= {share * 1.001:.9f})%R.
            share paper_tuning {used.edge_limit} {math.floor(mean)} {math.floor(3 * mean)}. Qed."""


def polynomial_claim(nodes, buffer, capacity, error=1.0):
    """Return a Coq goal and its proof, which enclose the ratio of the polynomial solvers.

    Coq must find the same categories and dimensions as the Python, or the tactic `change` fails.
    """
    promise = paper.guarantee(nodes, buffer, capacity, solvers="polynomial")
    very_short, *others = promise.categories.items()
    factor = round(1 / very_short[1].factors["tile"])
    terms, steps = [f"{capacity} / (8 * {factor} * ({buffer} + {capacity}))"], []
    for category, part in others:
        used = paper.Parameters.for_category(
            category, nodes=nodes, buffer=buffer, capacity=capacity, solvers="polynomial"
        )
        half, mean = used.tile_side // 2, used.flow_capacity * used.tile_side
        sizes, limit = f"{buffer} {capacity}", used.edge_limit
        terms.append(f"@randomized_share rational_tuning {sizes} {half} {used.max_length}")
        steps.append(f"""
            assert (@edge_limit rational_tuning (Z.min {sizes}) {half} = {limit} /\\
              ({part.share * 0.9995:.12f} <= {terms[-1]} <= {part.share * 1.0005:.12f})%R)
              as [_ ?%inverse_between];
            [share rational_tuning {limit} {math.floor(mean)} {math.floor(3 * mean)} | | lra].""")
    total = "".join(f"/ ({term}) + (" for term in terms) + "0" + ")" * len(terms)
    ratio, theorems = promise.ratio * error, f"whole_ratio {nodes} {buffer} {capacity}"
    return f"""
        Goal ({ratio * 0.999:.3f} <= {theorems} <= {ratio * 1.001:.3f})%R.
        unfold whole_ratio, ratio.
        set (listed := filter _ _). vm_compute in listed. subst listed.
        change (add_up _ _) with ({total})%R. {"".join(steps)} lra. Qed."""


def refusal(program, folder, goals):
    script = folder / "Claims.v"
    script.write_text("From Pktref Require Import Examples.Shares." + "".join(goals))
    command = ["coqc", "-q", "-Q", program.parent, "Pktref", script]
    done = subprocess.run(command, capture_output=True, text=True, check=False, cwd=folder)
    return done.stderr if done.returncode else None


def test_the_guarantee_is_the_theorems_to_three_digits(program, tmp_path):
    goals = [goal for network in NETWORKS for goal in claims(*network)]
    assert len(goals) >= 12
    assert refusal(program, tmp_path, goals) is None


def test_so_is_that_of_the_polynomial_solvers(program, tmp_path):
    networks = [(2, 1, 1), (7, 3, 1), (16, 1, 4), (64, 2, 2), (1_000, 5, 3)]
    assert refusal(program, tmp_path, [polynomial_claim(*network) for network in networks]) is None
    off = polynomial_claim(16, 1, 1, error=1.003)
    assert "Cannot find witness" in refusal(program, tmp_path, [off])


def test_a_share_that_is_slightly_off_is_refused(program, tmp_path):
    assert "Cannot find witness" in refusal(program, tmp_path, claims(64, 2, 2, error=1.003))
