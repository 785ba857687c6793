"""How work is shared among approaches, and what the special ones achieve."""

import itertools

import numpy as np
import pytest
import scipy

import gpugrasp as g
from gpugrasp.engine.memory.shares import Shares
from tests.support.helpers import essence


def shares_after(*turns):
    shares = Shares([[], [], []])
    for turn in turns:
        shares.record(*turn)
    return shares


def test_work_leaves_an_approach_that_keeps_losing_but_never_all_of_it():
    turns = [(0, 1, 10), (0, 100, 5), *[(1, 2, 12)] * 4]
    found = [shares_after(*turns[:count]).share(1) for count in range(2, 7)]
    assert found == [1 / 4, 1 / 8, 1 / 32, 1 / 32, 1 / 32]


def test_an_approach_is_compared_with_what_others_had_after_as_much_work():
    shares = shares_after((0, 1, 10), (0, 100, 5), (1, 2, 8), (2, 2, 8))
    assert (shares.leader(), shares.share(1)) == (0, 1 / 2)
    shares.record(1, 4, 7)
    assert (shares.leader(), shares.share(1), shares.share(2)) == (0, 1, 1 / 2)
    shares.record(1, 10, 5)
    assert shares.leader() == 1  # It is as good, with less work.


def chain_of_spins(n):
    """Each bond far outweighs the small random couplings, so the best cut satisfies them all."""
    random = np.random.default_rng(n)
    sides = random.integers(0, 2, n)
    weights = np.triu(random.integers(-1, 2, (n, n)), 2)
    bonds = random.integers(10**5, 10**6, n - 1) * np.where(sides[:-1] != sides[1:], 1, -1)
    weights += np.diag(bonds, 1)
    return g.MaxCut(weights + weights.T), sides


def test_chains_take_the_lead_where_single_flips_are_stuck():
    problem, sides = chain_of_spins(250)
    result = g.solve(problem, rounds=7, seed=1)
    assert result.objective == problem.evaluate(sides)
    assert result.shares["chains"] > 0.1
    assert sum(result.shares.values()) == pytest.approx(1, abs=0.01)
    alone = {"rounds": 2, "seed": 1, "relinking": "none"}
    single, chained = (g.solve(problem, local_search=s, **alone) for s in ("tabu", "chains"))
    assert single.objective < chained.objective


def test_a_search_that_is_asked_for_has_no_rivals_and_a_relinking_holds_for_all():
    problem = g.generate("qap", 30)
    assert g.solve(problem, rounds=4, local_search="annealing").shares == {"annealing": 1.0}
    result = g.solve(problem, rounds=6, seed=1, relinking="none")
    assert len(result.shares) == 4
    assert {step.phase for step in result.history} == {"local_search"}


def test_growth_finds_a_hidden_grid():
    random = np.random.default_rng(0)
    cells = np.array(list(itertools.product(range(6), range(8))))
    adjacent = np.abs(cells[:, None] - cells).sum(axis=2) == 1
    flow, distance = (np.triu(random.integers(2, 10, adjacent.shape), 1) for _ in range(2))
    flow, distance = (flow + flow.T) * adjacent, np.where(adjacent, 1, distance + distance.T)
    order = random.permutation(len(cells))
    result = g.solve(g.QAP(flow[order][:, order], distance), rounds=6, seed=1)
    assert result.objective == flow.sum()
    assert max(result.shares, key=result.shares.get) == "growth"


@pytest.mark.parametrize("kind", ["qap", "maxsat", "setcover"])
def test_turns_are_the_same_in_company_and_after_a_checkpoint(kind, tmp_path):
    problems = [g.generate(kind, 24, seed=seed) for seed in range(4)]
    alone = [g.solve(problem, rounds=5, seed=2) for problem in problems]
    assert all(len(result.shares) > 1 for result in alone)
    assert list(map(essence, g.solve_many(problems, rounds=5, seed=2))) == list(map(essence, alone))
    g.solve(problems[0], rounds=3, seed=2, checkpoint=tmp_path / "run")
    assert g.solve(problems[0], rounds=5, resume=tmp_path / "run").shares == alone[0].shares


def test_a_formula_that_is_a_cover_gets_its_optimum_as_one():
    for seed in range(12):
        random = np.random.default_rng(seed)
        signs = random.choice([-1, 1], 9) * np.arange(1, 10)
        rows = [random.choice(signs[:8], 3, replace=False).tolist() for _ in range(12)]
        soft = [*rows[:5], *(-signs[:, None]).tolist()]
        problem = g.MaxSAT(soft, [7] * 5 + random.integers(1, 8, 9).tolist(), hard=rows[5:])
        every = map(np.array, itertools.product((0, 1), repeat=9))
        best = min(problem.evaluate(x) for x in every if not problem.violations(x))
        result = g.solve(problem, rounds=3, seed=seed)
        assert (result.objective, result.history[-1].objective) == (best, best)
        assert "long weighting" in result.shares


def test_an_independent_set_is_solved_as_a_cover_unless_a_strategy_is_named():
    """Random edges join cliques of five, but none joins the first vertices of two cliques."""
    random = np.random.default_rng(0)
    clique = np.arange(200) // 5
    edges = (clique[:, None] == clique) | (random.random((200, 200)) < 0.1)
    edges[::5, ::5] = False
    problem = g.QUBO(scipy.sparse.csr_array(3 * np.triu(edges, 1) - 2 * np.eye(200)), offset=1)
    result = g.solve(problem, rounds=4, seed=1, initial=np.ones(200, int))
    assert (result.objective, list(result.shares)) == (-79, ["long weighting"])
    named = g.solve(problem, rounds=2, seed=1, relinking="components")
    assert named.strategy == "classwise, annealing, components"


def test_propagation_alone_satisfies_a_circuit():
    """Each gate is the AND of two earlier wires, and the inputs are given."""
    random = np.random.default_rng(0)
    hard = [[v * int(random.choice([-1, 1]))] for v in range(1, 21)]
    for gate in range(21, 2000):
        a, b = (random.choice(gate - 1, 2, replace=False) + 1) * random.choice([-1, 1], 2)
        hard += [[-gate, a], [-gate, b], [gate, -a, -b]]
    problem = g.MaxSAT([[1], [-1]], hard=hard)
    assert g.solve(problem, rounds=1, local_search=g.DynamicWeights(iterations=1)).feasible
