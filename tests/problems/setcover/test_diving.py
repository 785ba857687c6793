"""Lagrangian diving, against enumeration."""

import itertools

import numpy as np
import pytest

import gpugrasp as g
from gpugrasp.compiler.twins import PythonAssembler
from gpugrasp.core.context import Batch
from gpugrasp.problems.setcover.diving import LagrangianDiving
from gpugrasp.problems.setcover.tuning import DIVING
from gpugrasp.strategies.steps import step_for
from tests.support.helpers import context_of


def instance(seed, rows, columns):
    random = np.random.default_rng(seed)
    matrix = random.random((rows, columns)).argsort(axis=1) < 3
    return matrix.astype(int), random.integers(5, 15, columns)


@pytest.mark.parametrize("seed", range(4))
def test_it_finds_the_optimum_from_no_columns_and_from_all(seed):
    matrix, costs = instance(seed, 20, 12)
    every = np.array(list(itertools.product((0, 1), repeat=12)))
    optimum = (every @ costs)[(every @ matrix.T).all(axis=1)].min()
    context = context_of(g.SetCover(matrix, costs))
    start = Batch(every[[0, -1]].astype(np.int8), np.zeros(2, np.int64))
    found = step_for(g.Fixing(iterations=50)).improve(context, start)
    assert (found.x @ matrix.T).all()
    assert found.cost.tolist() == (found.x @ costs).tolist() == [optimum] * 2


def test_every_step_leaves_a_cover_that_is_no_worse():
    matrix, costs = instance(0, 90, 50)
    context = context_of(g.SetCover(matrix, costs), "numpy")
    tables = context.formulation.routine_arguments("LagrangianDiving", context.clock)
    x = np.zeros(50, np.int8)
    own = {"x": x, "cost": 0, "key": 1, "steps": 25}
    search = PythonAssembler({**tables, **DIVING.numbers, **own}).assemble(LagrangianDiving, {}, {})
    search.begin()
    history = [x @ costs]
    for t in range(25):
        search.step(t)
        assert (matrix @ x).all()
        assert sorted(search.cover.count) == sorted(matrix @ x)
        assert search.cover.objective == x @ costs <= history[-1]
        assert not any(search.subproblem.degree)
        assert not any(search.subproblem.activity)
        history.append(x @ costs)
    assert history[-1] < history[0]
