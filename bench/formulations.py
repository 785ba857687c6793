"""gpugrasp's problems in the forms that its peers take."""

import contextlib
import ctypes
import os
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp


@dataclass
class Linear:
    """Minimise costs . x within the bounds, with low <= rows @ x <= high."""

    costs: np.ndarray
    rows: sp.csr_array
    low: np.ndarray
    high: np.ndarray
    whole: np.ndarray
    decode: Callable
    bounds: tuple = (0, 1)


@contextlib.contextmanager
def silenced():
    """For a peer that prints from C++."""
    kept, nowhere = os.dup(1), os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 1)
    try:
        yield
    finally:
        ctypes.CDLL(None).fflush(None)
        os.dup2(kept, 1)
        os.close(kept)
        os.close(nowhere)


def bqm(problem):
    import dimod

    if problem.kind == "maxcut":
        edges = sp.triu(sp.coo_array(problem._weights), 1)
        linear, vartype = np.zeros(problem.n), "SPIN"
    else:
        matrix = problem._matrix * (-1.0 if problem.sense == "maximize" else 1.0)
        edges, linear, vartype = (
            sp.triu(sp.coo_array(matrix + matrix.T), 1),
            matrix.diagonal(),
            "BINARY",
        )
    return dimod.BQM.from_numpy_vectors(
        linear, (edges.row, edges.col, edges.data.astype(float)), 0, vartype
    )


def costs(problem):
    """[customers, sites]"""
    table = problem._costs
    if hasattr(table, "matrix"):
        return table.matrix
    return table.sites.between(table.customers.embedded(), table.sites.embedded())


def _model(costs, blocks, decode, whole=1):
    """blocks: (rows, low, high)"""
    low, high = (
        np.concatenate([np.broadcast_to(b[k], b[0].shape[0]) for b in blocks]) for k in (1, 2)
    )
    rows = sp.csr_array(sp.vstack([block[0] for block in blocks]), dtype=float)
    return Linear(np.asarray(costs), rows, low, high, np.broadcast_to(whole, len(costs)), decode)


def _location(problem):
    table = costs(problem) * problem._demand[:, None]
    n, m = table.shape
    served = sp.hstack([sp.csr_array((n, m)), sp.kron(sp.eye(n), np.ones((1, m)))])
    opened = sp.hstack([-sp.kron(np.ones((n, 1)), sp.eye(m)), sp.eye(n * m)])
    is_site = np.arange(m + n * m) < m
    blocks = [(served, 1, 1), (opened, -np.inf, 0)]
    if problem._size:
        blocks.append((sp.csr_array(is_site[None, :]), problem._size, problem._size))
    prices = np.concatenate([problem._opening, table.ravel()])
    return _model(prices, blocks, lambda x: np.flatnonzero(x[:m]), is_site)


def _maxsat(problem):
    def block(clauses, slack):
        owner = np.repeat(np.arange(len(clauses.lengths)), clauses.lengths)
        entries = np.sign(clauses.literals), (owner, np.abs(clauses.literals) - 1)
        signs = sp.coo_array(entries, shape=(len(clauses.lengths), problem.n))
        return (
            sp.hstack([signs, slack]),
            1 - np.bincount(owner, clauses.literals < 0, signs.shape[0]),
            np.inf,
        )

    count = len(problem._weights)
    none = sp.csr_array((len(problem._hard.lengths), count))
    blocks = [block(problem._soft, sp.eye(count)), block(problem._hard, none)]
    return _model(
        np.concatenate([np.zeros(problem.n, int), problem._weights]),
        blocks,
        lambda x: x[: problem.n],
    )


def _gap(problem):
    m, n = problem._costs.shape
    loads = sp.block_diag([row[None, :] for row in problem._usage])
    blocks = [(sp.kron(np.ones((1, m)), sp.eye(n)), 1, 1), (loads, -np.inf, problem._capacities)]
    sign = -1 if problem.sense == "maximize" else 1
    return _model(sign * problem._costs.ravel(), blocks, lambda x: x.reshape(m, n).argmax(axis=0))


def program(problem, linearise=True):
    """A product of bits becomes a variable, with the rows that its cost presses it against."""
    given, n = problem._program, problem.n
    blocks = [(given.a, given.least, given.most)]
    costs, pairs = given.c, sp.triu(given.q, 1)
    added = pairs.nnz * linearise
    if linearise:
        costs = np.concatenate([costs + given.q.diagonal(), pairs.data])
    if added:
        one, other, product = (
            sp.eye(n + added, format="csr")[k] for k in (pairs.row, pairs.col, slice(n, None))
        )
        costly = pairs.data > 0
        blocks = [(sp.hstack([given.a, sp.csr_array((len(given.least), added))]), *blocks[0][1:])]
        blocks.append(((one + other - product)[costly], -np.inf, 1))
        blocks += [((product - each)[~costly], -np.inf, 0) for each in (one, other)]
    model = _model(costs, blocks, lambda x: x[:n])
    model.bounds = np.append(given.lower, [0] * added), np.append(given.upper, [1] * added)
    return model


def _triples(problem):
    n = problem.n
    columns = np.arange(n**3)
    blocks = [
        (sp.csr_array((np.ones(n**3), (index.ravel(), columns))), 1, 1)
        for index in np.indices((n,) * 3)
    ]
    return _model(
        problem._costs.ravel(), blocks, lambda x: np.concatenate(np.nonzero(x.reshape(n, n, n))[1:])
    )


def linear(problem):
    if problem.kind == "setcover":
        return _model(problem._costs, [(problem._cover, 1, np.inf)], np.flatnonzero)
    return {
        "maxsat": _maxsat,
        "gap": _gap,
        "integer-program": program,
        "three-index": _triples,
    }.get(problem.kind, _location)(problem)
