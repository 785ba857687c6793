"""Compares each scheme's first choice with the probabilities that define it.

With p = 1, a p-median solution is one choice, and a site's greedy value is its cost.
"""

import itertools
import math

import numpy as np
import pytest
from scipy.stats import chisquare

import gpugrasp as g
from gpugrasp.engine.memory.reactive import ReactiveProbabilities
from gpugrasp.strategies.steps import step_for
from tests.support.helpers import context_of

COSTS = np.array([30, 10, 110, 20, 55, 80, 42])
RANKS = COSTS.argsort().argsort() + 1.0
SHARES = (COSTS - 10) / 100  # These run from 0 for the best site to 1 for the worst.
ROWS = 20_000

backends = pytest.mark.parametrize("backend", ["cpu", "numpy"])


def built(scheme, backend, problem=None, elite=None):
    context = context_of(problem or g.PMedian([COSTS], 1), backend)
    if elite is not None:
        context.elite = lambda member: np.eye(len(COSTS), dtype=np.int8)[elite]
    return (
        step_for(scheme)
        .construct(context, np.full(ROWS, step_for(scheme).levels(context.formulation)[0]))
        .x
    )


def assert_drawn_by(counts, weights):
    counts, weights = np.asarray(counts), np.asarray(weights, float)
    assert not counts[weights == 0].any()
    possible = weights > 0
    if possible.sum() > 1:
        assert chisquare(counts[possible], ROWS * weights[possible] / weights.sum()).pvalue > 1e-4


EXACT = [
    (g.SemiGreedy(alpha=0), RANKS == 1),
    (g.SemiGreedy(alpha=0.35), SHARES <= 0.35),
    (g.SemiGreedy(alpha=1), RANKS > 0),
    # While alpha lies between the k-th share and the next, the list has k members.
    (
        g.SemiGreedy(),
        [(np.diff(np.sort(SHARES)) / np.arange(1, 7))[int(r) - 1 :].sum() for r in RANKS],
    ),
    (g.Cardinality(size=3), RANKS <= 3),
    (g.SampleGreedy(size=3), [math.comb(7 - int(rank), 2) for rank in RANKS]),
    (g.Proportional(offset=0.05), 1 / (SHARES + 0.05)),
    (g.Biased(bias="random"), RANKS > 0),
    (g.Biased(bias="linear"), 1 / RANKS),
    (g.Biased(bias="log"), 1 / np.log(RANKS + 1)),
    (g.Biased(bias="exponential"), np.exp(-RANKS)),
    (g.Biased(bias="polynomial", order=3), RANKS**-3),
    (g.Biased(bias="linear", alpha=0.5), (SHARES <= 0.5) / RANKS),
]


@backends
@pytest.mark.parametrize(("scheme", "weights"), EXACT, ids=[repr(scheme) for scheme, _ in EXACT])
def test_the_first_choice_has_its_distribution(scheme, weights, backend):
    assert_drawn_by(built(scheme, backend).sum(axis=0), weights)


@backends
def test_long_term_memory_adds_frequency_to_merit(backend):
    x = built(g.LongTermMemory(alpha=0.75, schedule=[0.5]), backend, elite=[4, 4, 5, 2])
    frequency = np.bincount([4, 4, 5, 2], minlength=7) / 4
    assert_drawn_by(x.sum(axis=0), (SHARES <= 0.75) * (0.5 * (1 - SHARES) + frequency))


@backends
def test_random_plus_greedy_is_random_and_then_greedy(backend):
    d = np.triu(np.random.default_rng(0).permutation(36).reshape(6, 6) + 1, 1)
    x = built(g.RandomPlusGreedy(share=0.5), backend, g.MaxSumDiversity(d, 2))
    farthest, pairs = (d + d.T).argmax(axis=1), list(itertools.combinations(range(6), 2))
    weights = [int(farthest[i] == j) + int(farthest[j] == i) for i, j in pairs]
    assert_drawn_by([(x[:, i] & x[:, j]).sum() for i, j in pairs], weights)


@backends
def test_perturbation_scales_each_value_uniformly(backend):
    x = built(g.Perturbation(strength=1), backend, g.SetCover([[1, 1, 1]], [3, 4, 9]))
    costs = np.array([3, 4, 9]) * np.random.default_rng(0).random((2_000_000, 3))
    assert_drawn_by(x.sum(axis=0), np.bincount(costs.argmin(axis=1)))


@pytest.mark.parametrize("shift", [0, -1000, 10**12])
def test_reactive_probabilities_ignore_the_origin_of_costs(shift):
    reactive, one = ReactiveProbabilities([[0, 1, 2]]), np.array([0])
    reactive.update(one, np.array([[0, 0, 1, 2]]), np.array([[0, 2, 4, 10]]) + shift)
    means = np.array([(1 + 0 + 0.5) / 3, (1 + 1) / 2, (1 + 2.5) / 2])  # The mean excess is 4.
    keys = np.random.default_rng(0).integers(0, 2**63, (1, ROWS))
    assert_drawn_by(np.bincount(reactive.draw(one, keys)[0]), (1 + means) ** -4)


def test_reactive_grasp_learns_the_better_value_of_any_scheme():
    construction = g.Reactive(scheme=g.SampleGreedy(), values=[1, 200])
    problem = g.generate("maxcut", 300)
    result = g.solve(problem, construction=construction, local_search="first", rounds=5, seed=1)
    assert result.reactive["parameter"] == "size"
    assert result.reactive["probabilities"][-1][1] > 0.8
