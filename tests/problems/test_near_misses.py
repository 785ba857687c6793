"""Each presolve rule and recast has a case that it takes, and near misses that it must leave alone.

Every case is also solved, and compared with brute force.
"""

import itertools

import numpy as np
import pytest
import scipy.sparse

import gpugrasp as g
from gpugrasp.backends import open_backend
from gpugrasp.backends.clock import Clock
from gpugrasp.core.problem import Presolve
from gpugrasp.problems.qap.formulation import QapFormulation
from gpugrasp.problems.quadratic.formulation import QuadraticFormulation
from gpugrasp.problems.quadratic.presolve import presolve
from gpugrasp.problems.setcover.formulation import SetCoverFormulation
from gpugrasp.problems.steiner.graph import Graph, useful_vertices, without_long_edges
from tests.support.helpers import best

INF = np.inf


def formulation_of(problem, presolving=Presolve.RECAST):
    return problem._formulate(open_backend("numpy"), Clock(), presolving)


def cases(**listed):
    return pytest.mark.parametrize("case", listed.values(), ids=listed)


def solved_program(c, constraints=(), upper=1, Q=None):
    """Each constraint is its lower bound, its coefficients and its upper bound."""
    n, c = len(c), np.array(c)
    least, a, most = (np.array([row[k] for row in constraints], float) for k in range(3))
    a, q = a.reshape(-1, n), np.zeros((n, n)) if Q is None else np.array(Q)
    x = np.array(list(itertools.product(*(range(u + 1) for u in np.broadcast_to(upper, n)))))
    x = x[((x @ a.T >= least) & (x @ a.T <= most)).all(axis=1)]
    stated = (a, least, most) if constraints else None
    problem = g.IntegerProgram(c, constraints=stated, bounds=(0, upper), Q=Q)
    assert best(problem, 8).objective == (x @ c + ((x @ q) * x).sum(axis=1)).min()
    return problem


def kept(problem):
    return formulation_of(problem, True)._reduction.kept.tolist()


# The last variable is a switch with a price, and the others pay only while it is on.
@cases(
    fits=([-3, -2, 1], [(-INF, [1, 1, -2], 0)], 1, [2]),
    written_the_other_way=([-3, -2, 1], [(0, [-1, -1, 2], INF)], 1, [2]),
    switch_too_small=([-3, -2, 1], [(-INF, [1, 1, -1], 0)], 1, [0, 1, 2]),
    room_without_the_switch=([-3, -2, 9], [(-INF, [1, 1, -2], 1)], 1, [0, 1, 2]),
    equality=([-3, -2, 1], [(0, [1, 2, -3], 0)], 1, [0, 1, 2]),
    two_switches=([-3, 1, 2], [(-INF, [1, -1, -1], 0)], 1, [0, 1, 2]),
    follower_is_no_bit=([-3, -2, 1], [(-INF, [1, 1, -4], 0)], [3, 1, 1], [0, 1, 2]),
    follower_has_another_lock=(
        [-3, -2, -1, 1],
        [(-INF, [1, 1, 0, -2], 0), (-INF, [0, 1, 1, 0], 1)],
        1,
        [1, 2, 3],
    ),
    follower_costs=(
        [-3, 2, 1, 1],
        [(-INF, [1, 1, 0, -2], 0), (1, [0, 1, 1, 0], INF)],
        1,
        [1, 2, 3],
    ),
    chain=([-3, -2, 1], [(-INF, [1, -1, 0], 0), (-INF, [0, 1, -1], 0)], 1, [0, 2]),
)
def test_a_bit_follows_its_switch(case):
    *program, remaining = case
    assert kept(solved_program(*program)) == remaining


TIE = (1, [0, 1, 1], 1)  # This keeps two variables in the program.


@cases(
    costs_and_only_hinders=([2, -1, -3], [TIE, (-INF, [1, 1, 2], 2)], None, [1, 2]),
    pays_and_only_helps=([-2, -1, -3], [TIE, (2, [1, 1, 2], INF)], None, [1, 2]),
    costs_but_helps=([1, -9, -3], [TIE, (2, [1, 1, 2], INF)], None, [0, 1, 2]),
    pays_but_hinders=([-1, -1, -9], [TIE, (-INF, [1, 1, 2], 2)], None, [0, 1, 2]),
    costs_but_pays_in_a_pair=([2, -1, -3], [TIE], [[0, -9, 0], [0] * 3, [0] * 3], [0, 1, 2]),
    hinders_a_constraint_that_always_holds=(
        [-1, -1, -9],
        [TIE, (-INF, [1, 1, 2], 4)],
        None,
        [1, 2],
    ),
    hinders_a_constraint_that_just_can_fail=(
        [-1, -1, -9],
        [TIE, (-INF, [2, 0, 2], 3)],
        None,
        [0, 1, 2],
    ),
)
def test_a_variable_is_fixed_at_its_better_bound(case):
    c, constraints, q, remaining = case
    assert kept(solved_program(c, constraints, Q=q)) == remaining


@cases(bits=(1, True), a_wider_range=([1, 3], False))
def test_a_program_with_no_constraints_is_a_qubo(case):
    upper, recast = case
    problem = solved_program([-1, -2], upper=upper, Q=[[0, 1], [0, 0]])
    assert isinstance(formulation_of(problem), QuadraticFormulation) == recast


EDGES = [[1, 1, 0], [0, 1, 1], [1, 0, 1]]


@cases(
    cover=([2, 3, 4], [(1, row, INF) for row in EDGES], True),
    a_constraint_needs_two=([2, 3, 4], [(1, EDGES[0], INF), (2, EDGES[1], INF)], False),
    a_constraint_is_an_equality=([1, 1, 9], [(1, EDGES[0], 1), (1, EDGES[1], INF)], False),
    a_negative_coefficient=([2, 3, 4], [(1, [1, -1, 0], INF), (1, EDGES[1], INF)], False),
    a_column_pays=([2, -3, -4], [(1, row, INF) for row in EDGES], False),
    packing=([-2, -3, -4], [(-INF, row, 1) for row in EDGES], True),
    one_of_three=([-2, -3, -4], [(-INF, [1, 1, 1], 1)], False),
    a_packed_column_costs=([-2, 3, 4], [(-INF, row, 1) for row in EDGES], False),
    both_kinds_of_constraint=([2, 3, 4], [(1, EDGES[0], INF), (-INF, EDGES[2], 1)], False),
)
def test_a_program_is_a_cover(case):
    c, constraints, recast = case
    assert isinstance(formulation_of(solved_program(c, constraints)), SetCoverFormulation) == recast


@pytest.mark.parametrize("change", [None, "one pair", "a linear cost", "a square", "an inequality"])
def test_a_program_is_a_qap(change):
    flow = np.array([[0, 5, 1], [5, 0, 2], [1, 2, 0]])
    distance = np.array([[0, 1, 7], [1, 0, 3], [7, 3, 0]])
    q, c = np.kron(flow, distance), np.zeros(9, int)
    groups = np.vstack([np.kron(np.eye(3), np.ones(3)), np.kron(np.ones(3), np.eye(3))])
    constraints = [(1, group, 1) for group in groups]
    # The best layout leaves each item at its own place, and each change makes another better.
    if change == "one pair":
        q[0, 4] += 25
    elif change == "a linear cost":
        c[0] = 99
    elif change == "a square":
        q[0, 0] = 99
    elif change == "an inequality":
        constraints = [(int(k not in (0, 3)), group, 1) for k, group in enumerate(groups)]
    assert isinstance(formulation_of(solved_program(c, constraints, Q=q)), QapFormulation) == (
        change is None
    )


UNITS = [([-1], 4), ([-2], 5), ([-3], 6)]


@cases(
    hard_clauses=([[1, 2], [2, 3]], UNITS, True),
    a_soft_clause_as_costly_as_a_variable=([[2, 3]], [*UNITS, ([1, 3], 4)], True),
    a_soft_clause_that_is_cheaper=([[2, 3]], [*UNITS, ([1, 3], 0.5)], False),
    a_variable_of_both_signs=([[1, 2], [-1, 3]], UNITS, False),
    a_variable_that_pays=([[1, 2], [2, 3]], [([-1], 4), ([2], 5), ([-3], 6)], False),
)
def test_a_formula_is_a_cover(case):
    hard, soft, recast = case

    def holds(clause, x):
        return any(x[abs(literal) - 1] == (literal > 0) for literal in clause)

    optimum = min(
        sum(weight for clause, weight in soft if not holds(clause, x))
        for x in itertools.product((0, 1), repeat=3)
        if all(holds(clause, x) for clause in hard)
    )
    problem = g.MaxSAT(*zip(*soft, strict=True), hard=hard)
    assert best(problem).objective == optimum
    assert isinstance(formulation_of(problem), SetCoverFormulation) == recast


@cases(
    a_penalty_as_large_as_a_reward=([-4, -5, -6], 4, True),
    a_smaller_penalty=([-4, -5, -6], 3, False),
    a_reward_for_a_pair=([-4, -5, -6], -1, False),
    a_reward_for_a_pair_with_a_bit_that_costs=([2, -5, -3], -9, False),
)
def test_a_qubo_is_an_independent_set(case):
    """The copies make it too large to be stacked with others, as only then is it recast."""
    diagonal, coupling, recast = case
    part = np.diag(diagonal) + np.array([[0, coupling, 0], [0, 0, 9], [0, 0, 0]])
    optimum = min(x @ part @ x for x in map(np.array, itertools.product((0, 1), repeat=3)))
    problem = g.QUBO(scipy.sparse.block_diag([part] * 200))
    assert isinstance(formulation_of(problem), SetCoverFormulation) == recast
    assert best(problem, 6).objective == 200 * optimum


@cases(no_cubic_term=(-3, True), a_cubic_term=(-1, False))
def test_a_variable_of_three_neighbours_is_eliminated(case):
    """The first of six has three neighbours, and the others are a clique."""
    field, eliminated = case
    part = 2 * (1 - np.eye(6, dtype=int))
    part[0, 4:] = part[4:, 0] = 0
    linear = np.tile([field, -4, -4, -4, -4, -4], 30)
    weights = scipy.sparse.csr_array(scipy.sparse.block_diag([part] * 30))
    weights.eliminate_zeros()
    assert len(presolve(linear, weights, Clock())[0]) == (150 if eliminated else 180)


@cases(longer_than_each_stretch=(5, 2), as_long_as_a_stretch=(4, 3), shorter=(3, 3))
def test_an_edge_of_a_tree_problem_is_too_long(case):
    length, edges = case
    graph = Graph.of(3, np.array([0, 1, 0]), np.array([1, 2, 2]), np.array([4, 4, length]))
    assert len(without_long_edges(graph, np.ones(3, bool)).u) == edges


@cases(no_prize=(False, [0, 1]), a_prize=(True, [0, 1, 2, 3]))
def test_a_dead_end_is_cut_off(case):
    prize, remaining = case
    path = Graph.of(4, np.arange(3), np.arange(1, 4), np.ones(3))
    useful = useful_vertices(path, np.array([True, True, False, prize]))
    assert np.flatnonzero(useful).tolist() == remaining
