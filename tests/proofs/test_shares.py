"""Coq proves that Theorem 1's parameters and shares are those that the Python computes.

They are real numbers, so they cannot be extracted and run.
"""

import math
import subprocess

from pktref import paper

NETWORKS = [(6, 1, 1), (7, 3, 1), (20, 1, 4), (64, 2, 2), (1_000, 5, 3), (1_000_000, 1, 1)]
COQ_NAMES = {"medium": "Medium", "short": "Short", "very_short": "VeryShort", "long": "Long"}


def thresholds(nodes):
    """Each one is enclosed to five decimals, and that enclosure gives the next."""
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
            share {used.edge_limit} {math.floor(mean)} {math.floor(3 * mean)}. Qed."""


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


def test_a_share_that_is_slightly_off_is_refused(program, tmp_path):
    assert "Cannot find witness" in refusal(program, tmp_path, claims(64, 2, 2, error=1.003))
