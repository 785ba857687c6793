"""Annealing over chains of flips, against enumeration."""

import itertools

import numpy as np
import pytest

import gpugrasp as g
from gpugrasp.compiler.language import Random
from gpugrasp.compiler.twins import PythonAssembler
from gpugrasp.core.context import Batch
from gpugrasp.problems.quadratic.chains import RisingTemperature
from gpugrasp.strategies.steps import step_for
from tests.support.helpers import context_of


def objectives_after(chains, problem, backend):
    """Searches from all zeros, and checks the costs that the search reports."""
    context = context_of(problem, backend)
    formulation = context.formulation
    start = Batch(np.zeros((3, formulation.size), np.int8), np.zeros(3, np.int64))
    found = step_for(g.Chains(iterations=chains)).improve(context, start)
    objectives = [problem.evaluate(formulation.decode(x)) for x in found.x]
    assert objectives == [formulation.scale.objective(cost) for cost in found.cost.tolist()]
    return objectives


@pytest.mark.parametrize("backend", ["cpu", "numpy"])
@pytest.mark.parametrize("largest", [9, 2**40])
def test_it_finds_the_optimum(largest, backend):
    q = np.random.default_rng(0).integers(-largest, largest, (10, 10))
    optimum = min(np.dot(x, q) @ x for x in itertools.product((0, 1), repeat=10))
    assert objectives_after(300, g.QUBO(q), backend) == [optimum] * 3


def test_it_moves_domains_that_no_single_flip_can_leave():
    """Each of 40 paths of four variables gains 1 by moving whole, and any part of one loses."""
    q = np.zeros((160, 160), int)
    for v in range(160):
        if v % 4 == 0:
            q[v, v] -= 1
        else:
            q[v - 1 : v + 1, v - 1 : v + 1] += 10**6 * np.array([[1, -1], [-1, 1]])
    assert max(objectives_after(400, g.QUBO(q), "cpu")) <= -35


@pytest.mark.parametrize("delta", [10, 10**9])
def test_the_temperature_finds_its_rate_at_any_scale(delta):
    random = PythonAssembler({}).assemble(Random, {}, {})
    temperature = PythonAssembler({}).assemble(RisingTemperature, {}, {"random": random})
    accepted = [temperature.accepts(delta, odds=10) for _ in range(8000)]
    assert 0.07 < np.mean(accepted[3000:]) < 0.11
