"""Instances too hard for construction alone, whose optimum is planted or comes from HiGHS."""

import functools

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import gpugrasp as g


def _exact(costs, *constraints):
    found = milp(
        np.ravel(costs),
        constraints=constraints,
        integrality=1,
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 0},
    )
    return round(found.fun)


def sparse_cut(random):
    """Hidden sides cut every positive edge and no negative one."""
    ends, sides = random.integers(0, 600, (1500, 2)), random.integers(0, 2, 600)
    weights = np.where(sides[ends[:, 0]] != sides[ends[:, 1]], 1, -1)
    return g.MaxCut.from_edges(ends, weights, n=600), (weights > 0).sum()


def dense_qubo(random):
    """Ten small spin glasses side by side, each of which yields to brute force."""
    blocks = np.triu(random.choice([-1, 1], (10, 12, 12)), 1)
    spins = 1 - 2 * (np.arange(4096)[:, None] >> np.arange(12) & 1)
    optimum = np.einsum("kij,si,sj->ks", blocks, spins, spins).min(axis=1).sum()
    return g.QUBO.from_ising(np.zeros(120, int), scipy.linalg.block_diag(*blocks)), optimum


def _formula(random, hard):
    """Clauses of three literals that a hidden assignment satisfies."""
    hidden = random.choice([-1, 1], 151)
    variables, signs = random.integers(1, 151, (800, 3)), random.choice([-1, 1], (800, 3))
    clauses = (variables * signs)[(hidden[variables] == signs).any(axis=1)]
    return g.MaxSAT(clauses[hard:], hard=clauses[:hard]), 0


def _layout(random, n):
    """The larger a flow, the shorter its distance in the hidden layout; no order does better."""
    points, hidden = random.integers(0, 100, (n, 2)), random.permutation(n)
    distance = np.abs(points[:, None] - points).sum(axis=2)
    flow = np.maximum(60 - distance, 0)
    return g.QAP(flow[hidden][:, hidden], distance), (flow * distance).sum()


def _sites(random, size):
    """Each customer may use a few sites, and pays 1000 otherwise."""
    n = 70
    costs = np.where(random.random((n, n)) < 0.25, random.integers(1, 100, (n, n)), 1000)
    opening = np.zeros(n, int) if size else random.integers(100, 200, n)
    eye, ones = scipy.sparse.eye_array(n), np.ones((1, n))
    rows = [
        [scipy.sparse.kron(eye, ones), None],
        [scipy.sparse.eye_array(n * n), -scipy.sparse.kron(ones.T, eye)],
        [None, scipy.sparse.csr_array(ones)],
    ]
    low = np.concatenate([np.ones(n), np.full(n * n, -1), [size or 1]])
    high = np.concatenate([np.ones(n), np.zeros(n * n), [size or n]])
    limits = LinearConstraint(scipy.sparse.block_array(rows), low, high)
    problem = g.PMedian(costs, size) if size else g.FacilityLocation(costs, opening)
    return problem, _exact(np.append(costs, opening), limits)


def cover(random):
    """Many more columns than the core keeps."""
    matrix, costs = random.random((120, 1500)) < 0.03, random.integers(1, 100, 1500)
    return g.SetCover(matrix, costs), _exact(costs, LinearConstraint(matrix, 1))


def _clique(random, kind):
    near = np.triu(random.random((150, 150)) < 0.5, 1)
    hidden = random.choice(150, 11, replace=False)
    near[np.ix_(hidden, hidden)] = False
    return kind(np.triu(2 - near, 1), 11), 2 * 55 if kind is g.MaxSumDiversity else 2


def gap(random):
    costs, use = random.integers(10, 50, (4, 30)), random.integers(5, 25, (4, 30))
    capacities = use.sum(axis=1) // 5
    once = LinearConstraint(np.tile(np.eye(30), 4), 1, 1)
    within = LinearConstraint(scipy.linalg.block_diag(*use), 0, capacities)
    return g.GAP(costs, use, capacities), _exact(costs, once, within)


def gqap(random):
    """Each site holds two jobs, and the hidden layout matches large flows with short distances."""
    points, hidden = random.integers(0, 100, (12, 2)), random.permutation(24) % 12
    distance = np.abs(points[:, None] - points).sum(axis=2)
    apart = distance[hidden][:, hidden]
    flow = np.maximum(60 - apart, 0)
    return g.GQAP(flow, distance, 1, 2), (flow * apart).sum()


MAKERS = {
    "sparse cut": sparse_cut,
    "dense qubo": dense_qubo,
    "soft clauses": functools.partial(_formula, hard=0),
    "hard clauses": functools.partial(_formula, hard=300),
    "small qap": functools.partial(_layout, n=30),
    "large qap": functools.partial(_layout, n=70),
    "pmedian": functools.partial(_sites, size=12),
    "facility": functools.partial(_sites, size=None),
    "setcover": cover,
    "maxsum": functools.partial(_clique, kind=g.MaxSumDiversity),
    "maxmin": functools.partial(_clique, kind=g.MaxMinDiversity),
    "gap": gap,
    "gqap": gqap,
}


@functools.cache
def planted(name):
    """The problem and its optimum."""
    return MAKERS[name](np.random.default_rng(1))
