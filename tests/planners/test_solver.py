"""These run under PuLP 3.3 and PuLP 4 alike."""

import math
import subprocess
import sys

import numpy as np
import pytest

from planners.lookahead.solver import Program, total

pytestmark = pytest.mark.filterwarnings("error")


def market_split():
    """A few rows whose optimum takes very many nodes to prove."""
    program = Program()
    picks = [program.binary() for _ in range(30)]
    misses = []
    for weights in np.random.default_rng(0).integers(100, size=(4, 30)).tolist():
        over, under = program.variable(), program.variable()
        share = total(weight * pick for weight, pick in zip(weights, picks, strict=True))
        program.require(share - over + under == sum(weights) // 2)
        misses += [over, under]
    return program, total(misses) + 1


@pytest.mark.parametrize(("whole", "x", "y"), [(False, 1.5, 2.0), (True, 2.0, 2.0)])
def test_it_finds_the_optimum_in_silence(whole, x, y, capfd):
    program = Program()
    first, second = program.variable(whole=whole), program.variable(high=2)
    unused = program.variable(7, 7)
    program.require(first + second >= 3.5)
    program.require(second >= 2)
    outcome = program.minimise(3 * first + second)
    assert (program.value(first), program.value(second)) == pytest.approx((x, y))
    assert outcome.value == outcome.bound == pytest.approx(3 * x + y)
    assert program.value(unused) == 7
    assert outcome.proven
    assert outcome.gap == 0
    assert capfd.readouterr() == ("", "")


def test_no_solution_is_an_infinite_value():
    program = Program()
    x = program.binary()
    program.require(x >= 2)
    outcome = program.minimise(x)
    assert (outcome.value, outcome.bound, outcome.proven) == (math.inf, math.inf, True)


def test_the_node_limit_leaves_a_solution_and_a_gap():
    program, objective = market_split()
    outcome = program.minimise(objective, nodes=5)
    assert not outcome.proven
    assert outcome.nodes <= 5
    assert outcome.bound == pytest.approx(1)
    assert outcome.gap == pytest.approx(1 - 1 / outcome.value)
    assert 0 < outcome.gap < 1


def test_a_search_of_no_nodes_finds_nothing():
    program, objective = market_split()
    outcome = program.minimise(objective, nodes=0)
    assert (outcome.value, outcome.proven, outcome.gap) == (math.inf, False, 1)


def test_a_deadline_ends_the_search():
    program, objective = market_split()
    assert not program.minimise(objective, deadline=0.01).proven


def test_it_solves_after_the_user_has_run_highs_on_more_threads():
    code = """
import highspy
from planners.lookahead.solver import Program
own = highspy.Highs()
own.silent()
own.setOptionValue("threads", 2)
own.minimize(own.addVariable())
program = Program()
print(program.minimise(program.variable(low=3)).value)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout == "3.0\n"
