"""Unit propagation and dynamic clause weighting, against counts made from scratch."""

import itertools

import numpy as np
import pytest

import gpugrasp as g
from gpugrasp.compiler.twins import PythonAssembler
from gpugrasp.core.context import Batch
from gpugrasp.problems.maxsat.dynamic_weighting import DynamicWeighting
from gpugrasp.strategies.steps import step_for
from tests.support.helpers import context_of

N = 8


def formula(hard):
    """Its soft clauses have one to three literals. All ones satisfy its hard clauses."""
    random = np.random.default_rng(hard)

    def clause(length):
        return (1 + random.permutation(N)[:length]) * random.choice([-1, 1], length)

    soft = [clause(1 + c % 3) for c in range(40)]
    required = [[abs(first), *rest] for first, *rest in map(clause, [3] * hard)]
    return g.MaxSAT(soft, random.integers(1, 10, 40), hard=required, n=N)


@pytest.mark.parametrize("backend", ["cpu", "numpy"])
def test_propagation_follows_hard_implications_before_soft_units(backend):
    implications = [[1], *([-v, v + 1] for v in range(1, N))]
    context = context_of(g.MaxSAT([[-v] for v in range(1, N + 1)], hard=implications), backend)
    assert step_for(g.Propagation()).construct(context, np.zeros(5)).x.all()


@pytest.mark.parametrize("backend", ["cpu", "numpy"])
def test_propagation_follows_soft_units_before_it_guesses(backend):
    context = context_of(g.MaxSAT([[-1], *([v, -v - 1] for v in range(1, N))]), backend)
    assert not step_for(g.Propagation()).construct(context, np.zeros(5)).x.any()


@pytest.mark.parametrize("soft", ["each", "all"])
@pytest.mark.parametrize("hard", [0, 12])
def test_dynamic_weighting_returns_the_optimum_with_its_cost(hard, soft):
    problem = formula(hard)
    every = itertools.product((0, 1), repeat=N)
    optimum = min(problem.evaluate(x) for x in every if not problem.violations(x))
    context = context_of(problem)
    start = Batch(np.zeros((3, N), np.int8), np.zeros(3, np.int64))
    found = step_for(g.DynamicWeights(iterations=2000, soft=soft)).improve(context, start)
    for x, cost in zip(found.x, found.cost.tolist(), strict=True):
        assert not problem.violations(x)
        assert context.formulation.scale.objective(cost) == problem.evaluate(x) == optimum


@pytest.mark.parametrize("soft", ["each", "all"])
@pytest.mark.parametrize("hard", [0, 12])
def test_scores_and_sets_stay_exact_as_weights_change(hard, soft):
    context = context_of(formula(hard), "numpy")
    tables = context.formulation.routine_arguments("DynamicWeighting", context.clock)
    (call,) = (c for c in context.formulation.tunings[0].routines if c.when == {"soft": soft})
    own = {"x": np.zeros(N, np.int8), "cost": 0, "key": 1, "steps": 150, "smoothing_period": 3}
    search = PythonAssembler({**tables, **call.numbers, **own}).assemble(DynamicWeighting, {}, {})
    assignment = search.assignment
    clauses = [assignment.literals[c].tolist() for c in range(tables["m"])]

    def false_after_flipping(v):
        value = [bit ^ (u == v) for u, bit in enumerate(assignment.value)]
        return {c for c, own in enumerate(clauses) if all(value[e >> 1] == e & 1 for e in own)}

    def weight(false):
        return sum(assignment.weight[c] for c in false)

    search.begin()
    for t in range(150):
        search.step(t)
        false = false_after_flipping(None)
        scores = [weight(false) - weight(false_after_flipping(v)) for v in range(N)]
        assert list(assignment.score) == scores
        assert set(assignment.improving) == {v for v in range(N) if scores[v] > 0}
        assert {*assignment.false_hard, *(hard + s for s in assignment.false_soft)} == false
