"""Problems whose functions take batches of solutions as arrays."""

import itertools

import numpy as np
import pytest

import gpugrasp as g
from examples.densest_subgraph import densest_subgraph, exchange
from examples.knapsack import knapsack
from gpugrasp.config import STRATEGIES
from gpugrasp.testing import ProblemCheckError, check_problem
from tests.support.helpers import ONLY_FOR, essence, python

RANDOM = np.random.default_rng(0)
TABLE, UPPER = RANDOM.integers(-20, 20, (8, 8)), np.triu(RANDOM.integers(0, 9, (14, 14)), 1)
VALUES, WEIGHTS = RANDOM.integers(1, 50, 12), RANDOM.integers(1, 50, (3, 12))
SHAPES = {
    "bits": (g.Bits(8), itertools.product((0, 1), repeat=8)),
    "subset": (g.Subset(8, 3), itertools.combinations(range(8), 3)),
    "permutation": (g.Permutation(6), itertools.permutations(range(6))),
    "assignment": (g.Assignment(5, 3), itertools.product(range(3), repeat=5)),
}
ALL = {name: np.array(list(listed)) for name, (_, listed) in SHAPES.items()}


def chain(x, table):
    return (table[x[:, :-1], x[:, 1:]] * table[0, 1 : x.shape[1]]).sum(1)


def low_start(x, table):
    return x[:, 0] + x[:, 1] - 1


def chained(name, constrained=False):
    constraints = low_start if constrained else None
    return g.CustomProblem(SHAPES[name][0], chain, constraints=constraints, data={"table": TABLE})


@pytest.mark.parametrize("constrained", [False, True])
@pytest.mark.parametrize("name", SHAPES)
def test_each_kind_reaches_its_optimum(name, constrained):
    x = ALL[name][low_start(ALL[name], TABLE) <= 0] if constrained else ALL[name]
    check_problem(chained(name, constrained), steps=20)
    assert g.solve(chained(name, constrained), rounds=3, seed=1).objective == chain(x, TABLE).min()


@pytest.mark.parametrize("name", SHAPES)
def test_sampling_reaches_each_kinds_optimum_too(name):
    x = ALL[name][low_start(ALL[name], TABLE) <= 0]
    steps = {"construction": "uniform", "local_search": "adaptive", "relinking": "halfway"}
    config = g.Config(post_optimization="none", **steps)
    result = g.solve(chained(name, True), rounds=3, seed=1, config=config)
    assert result.objective == chain(x, TABLE).min()


@pytest.mark.parametrize("name", SHAPES)
def test_every_strategy_works(name):
    for role, names in STRATEGIES.items():
        for strategy in names.keys() - {
            each for each, kinds in ONLY_FOR.items() if "custom" not in kinds
        }:
            options = {role: strategy, "batch_size": 4, "config": g.Config(pool_size=2)}
            result = g.solve(chained(name, True), rounds=2, seed=1, **options)
            assert result.objective == chain(result.solution[None, :], TABLE)[0]
            assert low_start(result.solution[None, :], TABLE)[0] <= 0


@pytest.mark.parametrize("backend", ["cpu", "torch", pytest.param("cupy", marks=pytest.mark.gpu)])
def test_the_examples_are_optimal_and_agree_across_back_ends(backend):
    x = np.array(list(itertools.product((0, 1), repeat=12)))
    packed = (x @ VALUES)[(x @ WEIGHTS.T <= 120).all(axis=1)].max()
    densest = max(UPPER[np.ix_(s, s)].sum() for s in itertools.combinations(range(14), 4))
    problems = (knapsack(VALUES, WEIGHTS, np.full(3, 120)), densest_subgraph(UPPER + UPPER.T, 4))
    for problem, optimum in zip(problems, (packed, densest), strict=True):
        ours, theirs = (
            g.solve(problem, rounds=2, seed=1, batch_size=8, backend=b) for b in (backend, "numpy")
        )
        assert ours.objective == optimum
        assert essence(ours) == essence(theirs)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "start"), [("knapsack", "value"), ("densest_subgraph", "weight")])
def test_the_examples_run_as_scripts(name, start):
    assert python(f"examples/{name}.py").startswith(start)


def test_a_subset_of_all_items_is_solved():
    everything = g.CustomProblem(g.Subset(3, 3), lambda x: x.sum(axis=1))
    assert g.solve(everything, rounds=3, seed=1).objective == 3


def test_real_objectives_keep_their_precision():
    target = RANDOM.random(10) * 1e-7
    problem = g.CustomProblem(g.Bits(10), lambda x: (x @ target - target[::2].sum()) ** 2)
    x = np.array(list(itertools.product((0, 1), repeat=10)))
    assert g.solve(problem, seed=1).objective <= np.sort((x @ target - target[::2].sum()) ** 2)[1]


def ones(x):
    return x.sum(1)


BROKEN = {
    "objective raised ZeroDivisionError": {"objective": lambda x: 1 // 0},
    "objective returned NaN": {"objective": lambda x: np.where(ones(x) > 2, np.nan, 0)},
    r"objective returned shape \(\)": {"objective": lambda x: x.sum()},
    "must return an array of real numbers": {"objective": lambda x: None},
    "wrong delta": {"objective": ones, "deltas": lambda x, i: i * 0 - 1},
    "not deterministic": {"objective": lambda x: RANDOM.random(len(x))},
    "infeasible move": {
        "objective": lambda x: -ones(x),
        "constraints": lambda x: ones(x) - 2,
        "allowed": lambda x, i: i >= 0,
    },
}


@pytest.mark.parametrize("message", BROKEN)
def test_a_broken_function_ends_in_a_clear_error(message):
    problem = g.CustomProblem(g.Bits(8), **BROKEN[message])
    for search in ("best", "first", "tabu", "annealing"):
        with pytest.raises(g.InputError, match=message):
            g.solve(problem, rounds=2, seed=1, local_search=search)
    with pytest.raises(ProblemCheckError, match=message):
        check_problem(problem)


def test_the_check_finds_a_slightly_wrong_delta():
    def forgetful(x, leaving, joining, weights):
        return exchange(x, leaving, joining, weights) + weights[leaving, joining]

    with pytest.raises(ProblemCheckError, match="wrong delta"):
        check_problem(densest_subgraph(UPPER + UPPER.T, 4, forgetful))


def test_the_check_finds_a_path_that_misses_its_guide():
    with pytest.raises(ProblemCheckError, match="misses its guide"):
        check_problem(g.CustomProblem(g.Bits(8), ones, allowed=lambda x, i: i > 0))


def test_unmet_constraints_are_named():
    result = g.solve(g.CustomProblem(g.Bits(4), ones, constraints=lambda x: 9 - ones(x)), rounds=2)
    assert (result.feasible, result.violations) == (False, ("constraint 0 is exceeded by 5",))
