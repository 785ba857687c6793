"""Very large instances of every built-in problem, made from arrays with no file between."""

import numpy as np
import scipy.sparse

import gpugrasp

MILLION = 10**6


def _sparse(random, rows, columns, entries, low, high):
    places = random.integers(0, rows, entries), random.integers(0, columns, entries)
    values = random.integers(low, high, entries)
    return scipy.sparse.coo_array((values, places), shape=(rows, columns)).tocsr()


def _symmetric(random, n, high, dtype=np.int32):
    upper = np.triu(random.integers(1, high, (n, n), dtype), 1)
    return upper + upper.T


def _points(random, n):
    return random.integers(0, MILLION, (n, 2))


def _grid(random, n):
    """A square grid with random lengths, which is as near to a road map as is quick to make."""
    side = round(n**0.5)
    vertex = np.arange(side * side).reshape(side, side)
    u = np.concatenate([vertex[:-1].ravel(), vertex[:, :-1].ravel()])
    v = np.concatenate([vertex[1:].ravel(), vertex[:, 1:].ravel()])
    return scipy.sparse.coo_array((random.integers(1, 100, len(u)), (u, v)), (side * side,) * 2)


def max_cut(random, n):
    ends = random.integers(0, n, (3 * n, 2))
    return gpugrasp.MaxCut.from_edges(ends[ends[:, 0] != ends[:, 1]], n=n)


def sparse_qubo(random, n):
    return gpugrasp.QUBO(_sparse(random, n, n, 4 * n, -9, 10))


def dense_qubo(random, n):
    return gpugrasp.QUBO(random.integers(-100, 101, (n, n), np.int8))


def _clauses(random, n, count, length):
    return random.integers(1, n + 1, (count, length)) * random.choice([-1, 1], (count, length))


def max_sat(random, n):
    return gpugrasp.MaxSAT(_clauses(random, n, 5 * n, 3), n=n)


def partial_max_sat(random, n):
    weights = random.integers(1, 1000, 2 * n)
    hard = _clauses(random, n, 2 * n, 3)
    return gpugrasp.MaxSAT(_clauses(random, n, 2 * n, 2), weights, hard=hard, n=n)


def _cover(random, rows, n):
    return (_sparse(random, rows, n, 8 * n, 1, 2) + scipy.sparse.eye_array(rows, n)) > 0


def set_cover(random, n):
    return gpugrasp.SetCover(_cover(random, n // 10, n), random.integers(1, 101, n))


def unicost_cover(random, n):
    return gpugrasp.SetCover(_cover(random, n, n))


def dense_qap(random, n):
    return gpugrasp.QAP(_symmetric(random, n, 100), _symmetric(random, n, 100))


def sparse_qap(random, n):
    flow = _sparse(random, n, n, 2 * n, 1, 10).toarray()
    cell = np.stack(np.divmod(np.arange(n), round(n**0.5)), axis=1)
    return gpugrasp.QAP(flow + flow.T, np.abs(cell[:, None] - cell).sum(axis=2))


def gap(random, n, agents=10):
    use = random.integers(1, 101, (agents, n))
    costs = 111 - use + random.integers(-10, 11, use.shape)
    return gpugrasp.GAP(costs, use, (0.8 * use.sum(axis=1) / agents).astype(int))


def gap_with_many_agents(random, n):
    return gap(random, n, n // 20)


def gqap(random, n, sites=100):
    weights = random.integers(1, 51, n)
    capacities = np.full(sites, int(1.2 * weights.sum() / sites) + 50)
    flow, distance = _symmetric(random, n, 100), _symmetric(random, sites, 100)
    return gpugrasp.GQAP(flow, distance, weights, capacities)


def p_median(random, n):
    return gpugrasp.PMedian.from_points(_points(random, n), min(n // 100, 1000))


def p_median_table(random, n):
    return gpugrasp.PMedian(random.integers(1, 10**4, (n, n), np.int32), n // 100)


def facility_location(random, n):
    opening = random.integers(MILLION, 5 * MILLION, n)
    return gpugrasp.FacilityLocation.from_points(_points(random, n), opening)


def max_sum_diversity(random, n):
    return gpugrasp.MaxSumDiversity(_symmetric(random, n, 1000), n // 10)


def max_min_diversity(random, n):
    return gpugrasp.MaxMinDiversity.from_points(_points(random, n), n // 10)


def tsp(random, n):
    return gpugrasp.TSP.from_points(_points(random, n))


def open_tsp(random, n):
    return gpugrasp.TSP.from_points(_points(random, n), path=True)


def directed_tsp(random, n):
    return gpugrasp.TSP(random.integers(1, 10**4, (n, n), np.int32))


def steiner_tree(random, n):
    graph = _grid(random, n)
    return gpugrasp.SteinerTree(graph, random.choice(graph.shape[0], n // 100, replace=False))


def tree_with_prizes(random, n):
    graph = _grid(random, n)
    prizes = random.integers(1, 300, graph.shape[0]) * (random.random(graph.shape[0]) < 0.2)
    return gpugrasp.PrizeCollectingSteinerTree(graph, prizes)


def three_index(random, n):
    return gpugrasp.ThreeIndexAssignment(random.integers(1, 10**4, (n, n, n), np.int32))


def knapsacks(random, n):
    weights = random.integers(1, 1000, (5, n))
    profits = weights.mean(axis=0).astype(int) + random.integers(1, 500, n)
    rows = (weights, -np.inf, weights.sum(axis=1) // 4)
    return gpugrasp.IntegerProgram(profits, constraints=rows, bounds=(0, 1), maximize=True)


def sparse_program(random, n):
    matrix = _sparse(random, n // 2, n, 4 * n, -9, 10)
    planted = matrix @ random.integers(0, 4, n)
    rows = (matrix, planted - 20, planted + 20)
    return gpugrasp.IntegerProgram(random.integers(-50, 50, n), constraints=rows, bounds=(0, 3))


# Each has a million variables, or else a table that takes gigabytes while it is solved.
SIZES = {
    max_cut: MILLION,
    sparse_qubo: MILLION,
    dense_qubo: 15_000,
    max_sat: MILLION,
    partial_max_sat: MILLION,
    set_cover: MILLION,
    unicost_cover: MILLION,
    dense_qap: 2000,
    sparse_qap: 3000,
    gap: MILLION,
    gap_with_many_agents: 20_000,
    gqap: 10_000,
    p_median: MILLION,
    p_median_table: 15_000,
    facility_location: MILLION,
    max_sum_diversity: 15_000,
    max_min_diversity: 15_000,
    tsp: MILLION,
    open_tsp: MILLION,
    directed_tsp: 10_000,
    steiner_tree: MILLION,
    tree_with_prizes: MILLION,
    three_index: 400,
    knapsacks: MILLION,
    sparse_program: MILLION,
}
