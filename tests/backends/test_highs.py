"""Each assumption that pktref makes about highspy."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import pytest

from pktref import NoAnswerError
from pktref.backends.highs import Program


def knapsack(rows=3, items=25, base=0):
    rng = np.random.default_rng(0)
    weights = rng.integers(10, 100, (rows, items))
    gains = base + weights.sum(axis=0) + rng.integers(0, 10, items)
    program = Program(upper=weights.sum(axis=1) // 2)
    row, item = np.indices(weights.shape).reshape(2, -1)
    program.add_variables(gains, rows=row, variables=item, entries=weights.ravel(), upper=1)
    return program, gains, weights


@pytest.mark.parametrize("interior", [False, True])
def test_a_dual_is_the_gain_from_one_more_unit(interior):
    program = Program(upper=[4, 3, 100])
    program.add_variables([3, 2], rows=[0, 1, 2, 0], variables=[0, 0, 0, 1])
    solution = program.solve_linear(interior=interior)
    assert solution.values == pytest.approx([3, 1])
    assert solution.objective == pytest.approx(11)
    assert solution.duals == pytest.approx([2, 1, 0])


def test_variables_can_be_added_and_the_kind_of_solve_changed():
    program = Program(upper=[3])
    program.add_variables([1], rows=[0], variables=[0], entries=2)
    whole = program.solve_integer()
    assert (whole.objective, whole.duals) == (1, None)
    program.add_variables([4, 1], rows=[0], variables=[0], entries=2, upper=[9, 0.5])
    assert program.solve_linear().values == pytest.approx([0, 1.5, 0.5])


def test_an_empty_model_has_value_zero_unless_its_rows_forbid_it():
    assert Program(upper=[]).solve_integer(start=[]).objective == 0
    assert Program(upper=[1, 2]).solve_linear().duals.tolist() == [0, 0]
    with pytest.raises(NoAnswerError, match="Infeasible"):
        Program(upper=[2], lower=[1]).solve_linear()


@pytest.mark.parametrize("solve", [Program.solve_linear, Program.solve_integer])
@pytest.mark.parametrize(("upper", "status"), [(-1, "(?i)infeasible"), (np.inf, "(?i)unbounded")])
def test_any_other_status_is_no_answer(solve, upper, status):
    program = Program(upper=[upper])
    program.add_variables([1], rows=[0], variables=[0])
    with pytest.raises(NoAnswerError, match=status):
        solve(program)


@pytest.mark.parametrize("rows", [[0, 0], [0, 5]])
def test_a_repeated_or_stray_entry_is_refused(rows):
    with pytest.raises(NoAnswerError, match="refused"):
        Program(upper=[1]).add_variables([1], rows=rows, variables=[0, 0])


def test_the_default_gap_is_zero_and_not_that_of_highs():
    program, gains, weights = knapsack(items=14, base=10**6)
    choices = (np.arange(2**14)[:, None] >> np.arange(14)) & 1
    fits = (choices @ weights.T <= weights.sum(axis=1) // 2).all(axis=1)
    assert round(program.solve_integer().objective) == (choices[fits] @ gains).max()


def test_incumbents_improve_from_the_start_and_are_copies():
    program, gains, _ = knapsack(items=12)
    start, seen = np.arange(12) < 2, []
    solution = program.solve_integer(start=start, improved=seen.append)
    values = [round(gains @ point) for point in seen]
    assert values == sorted(values)
    assert gains @ start <= values[0] < values[-1] == round(solution.objective)


def test_a_start_that_is_enough_ends_the_search():
    program, gains, _ = knapsack(rows=30, items=200)
    start = np.arange(200) < 80
    solution = program.solve_integer(start=start, enough=gains @ start, seconds=60)
    assert solution.finished
    assert solution.objective >= gains @ start - 1e-6


@pytest.mark.parametrize("seconds", [-1, 0, 1e-9])
def test_an_unfinished_solve_says_so_and_gives_no_duals(seconds):
    for solve in (Program.solve_linear, Program.solve_integer):
        solution = solve(knapsack(rows=30, items=200)[0], seconds=seconds)
        assert not solution.finished
        assert solution.duals is None


def test_the_time_limit_is_for_each_solve():
    program, _, _ = knapsack(rows=30, items=200)
    stopped = program.solve_integer(seconds=0.6, start=np.zeros(200))
    assert not stopped.finished
    assert stopped.values is not None
    assert program.solve_linear(seconds=0.55).finished


def test_programs_run_in_threads_and_after_a_users_own_thread_setting():
    def solve(threads):
        own = highspy.Highs()
        own.silent()
        own.setOptionValue("threads", threads)
        own.maximize(own.addVariable(ub=1))
        return knapsack(items=12)[0].solve_integer().values.round().tolist()

    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(solve, [1, 3])
    assert first == second
    assert sum(first) > 0


def test_nothing_is_printed():
    script = (
        "from pktref.backends.highs import Program; p = Program([3, 4]);"
        "p.add_variables([1, 1], rows=[0, 0, 1, 1], variables=[0, 1, 0, 1], entries=[2, 1, 1, 3]);"
        "p.solve_linear(interior=True); p.solve_linear(); p.solve_integer(start=[0, 0])"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert done.stdout + done.stderr == b""
