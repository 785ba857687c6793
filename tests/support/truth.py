"""Small random instances, each with a plain scoring function that shares no code with gpugrasp."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import gpugrasp as g


@dataclass
class Case:
    problem: g.Problem
    score: Callable  # of a solution as a list; None if it is infeasible
    solutions: Callable  # lists them all

    def optimum(self):
        scores = [s for s in map(self.score, self.solutions()) if s is not None]
        return (max if self.problem.sense == "maximize" else min)(scores, default=None)


def _bits(n):
    return lambda: itertools.product((0, 1), repeat=n)


def _subsets(n, *sizes):
    return lambda: (s for k in sizes for s in itertools.combinations(range(n), k))


def _pairs(n):
    return itertools.product(range(n), repeat=2)


def maxcut(draw, random, n=10):
    w = np.triu(draw((n, n), signed=True), 1)
    rows = w.tolist()
    return Case(
        g.MaxCut(w), lambda x: sum(rows[i][j] for i, j in _pairs(n) if x[i] != x[j]), _bits(n)
    )


def qubo(draw, random, n=10):
    q = draw((n, n), signed=True)
    rows = q.tolist()
    problem = g.QUBO(q, maximize=bool(random.integers(2)))
    return Case(problem, lambda x: sum(rows[i][j] for i, j in _pairs(n) if x[i] and x[j]), _bits(n))


def maxsat(draw, random, n=10):
    def clauses(count, shortest):
        lengths = random.integers(shortest, 4, count)
        return [
            (random.integers(1, n + 1, k) * random.choice([-1, 1], k)).tolist() for k in lengths
        ]

    soft, hard, weights = (
        clauses(4 * n, 0),
        clauses(random.integers(3) * n, 2),
        draw(4 * n).tolist(),
    )

    def score(x):
        def holds(clause):
            return any(x[abs(literal) - 1] == (literal > 0) for literal in clause)

        lost = sum(w for w, clause in zip(weights, soft, strict=True) if not holds(clause))
        return lost if all(map(holds, hard)) else None

    return Case(g.MaxSAT(soft, weights, hard=hard, n=n), score, _bits(n))


def qap(draw, random, n=6):
    a, b = draw((n, n), signed=True), random.integers(0, 9, (n, n))
    symmetric, fixed = random.integers(3), {1: 3} if random.integers(2) else {}
    a, b = (a + a.T if symmetric == 1 else a).tolist(), (b + b.T if symmetric == 2 else b).tolist()

    def score(p):
        cost = sum(a[i][j] * b[p[i]][p[j]] for i, j in _pairs(n))
        return cost if all(p[i] == place for i, place in fixed.items()) else None

    return Case(g.QAP(a, b, fixed=fixed), score, lambda: itertools.permutations(range(n)))


def _location(draw, random, n, size):
    costs, demand = draw((n + 4, n)).tolist(), random.integers(0, 4, n + 4).tolist()
    opening, forced = [0] * n if size else (2 * draw(n)).tolist(), [2][: random.integers(2)]

    def score(sites):
        paid = sum(d * min(row[f] for f in sites) for d, row in zip(demand, costs, strict=True))
        fits = set(forced) <= set(sites) and size in (None, len(sites))
        return paid + sum(opening[f] for f in sites) if fits else None

    kind, second = (g.PMedian, size) if size else (g.FacilityLocation, opening)
    problem = kind(costs, second, demand=demand, must_open=forced)
    return Case(problem, score, _subsets(n, *([size] if size else range(1, n + 1))))


def pmedian(draw, random, n=10):
    return _location(draw, random, n, n // 3)


def facility(draw, random, n=9):
    return _location(draw, random, n, None)


def setcover(draw, random, n=11):
    cover, costs = random.random((n, n)) < 0.3, draw(n).tolist()
    cover[np.arange(n), random.integers(0, n, n)] = True

    def score(columns):
        return sum(costs[j] for j in columns) if cover[:, list(columns)].any(axis=1).all() else None

    return Case(g.SetCover(cover, costs), score, _subsets(n, *range(n + 1)))


def _diversity(kind, fold, draw, n):
    d = np.triu(draw((n, n)), 1).tolist()

    def score(items):
        assert len(set(items)) == n // 3
        return fold(d[i][j] for i, j in itertools.combinations(items, 2))

    return Case(kind(d, n // 3), score, _subsets(n, n // 3))


def maxsum(draw, random, n=12):
    return _diversity(g.MaxSumDiversity, sum, draw, n)


def maxmin(draw, random, n=12):
    return _diversity(g.MaxMinDiversity, min, draw, n)


def _capacitated(problem, cost, use, capacities):
    m, n = use.shape

    def score(x):
        loads = [sum(use[k, j] for j in range(n) if x[j] == k) for k in range(m)]
        return cost(x) if (loads <= capacities).all() else None

    return Case(problem, score, lambda: itertools.product(range(m), repeat=n))


def gap(draw, random, n=6):
    costs, use = draw((3, n)).tolist(), random.integers(1, 10, (3, n))
    capacities = random.integers(n, 2 * n, 3)
    problem = g.GAP(costs, use, capacities, maximize=bool(random.integers(2)))
    return _capacitated(problem, lambda x: sum(costs[x[j]][j] for j in range(n)), use, capacities)


def gqap(draw, random, n=6):
    a, b, c = draw((n, n)).tolist(), random.integers(0, 9, (3, 3)).tolist(), draw((n, 3)).tolist()
    weights = random.integers(1, 10, n)
    capacities = weights.sum() // 3 + random.integers(0, 5, 3)

    def cost(x):
        flows = sum(a[i][j] * b[x[i]][x[j]] for i, j in _pairs(n))
        return flows + sum(c[j][x[j]] for j in range(n))

    problem = g.GQAP(a, b, weights, capacities, costs=c)
    return _capacitated(problem, cost, np.tile(weights, (3, 1)), capacities)


def tsp(draw, random, n=7):
    d = draw((n, n), signed=not random.integers(4))
    directed, path = random.integers(2), bool(random.integers(2))
    d = (d if directed else d + d.T).tolist()
    ends = dict([("start", 2), ("end", 0)][: random.integers(3) * path])
    barred, wanted = [(1, 3)][: random.integers(2)], [(4, 5)][: random.integers(2)]
    one_way = any(d[i][j] != d[j][i] for i, j in _pairs(n))

    def score(tour):
        links = list(itertools.pairwise([*tour, *tour[: 1 - path]]))
        used = {*links, *(link[::-1] for link in links if not one_way)}
        fits = tour[0] == ends.get("start", tour[0]) and tour[-1] == ends.get("end", tour[-1])
        fits = fits and used >= set(wanted) and not used & set(barred)
        return sum(d[i][j] for i, j in links) if fits else None

    problem = g.TSP(d, path=path, forbidden=barred, required=wanted, **ends)
    return Case(problem, score, lambda: itertools.permutations(range(n)))


def _tree(draw, random, n, prizes, needed):
    pairs = [(i, j) for i, j in _pairs(n) if i < j and (j == i + 1 or random.random() < 0.25)]
    edges = dict(zip(pairs, draw(len(pairs)).tolist(), strict=True))

    def score(vertices):
        if not len(vertices) or not set(needed) <= set(vertices):
            return None
        reached, total = {vertices[0]}, sum(p for v, p in enumerate(prizes) if v not in vertices)
        while len(reached) < len(vertices):
            inside = (e for e in edges if set(e) <= set(vertices) and len(reached & set(e)) == 1)
            if (edge := min(inside, key=edges.get, default=None)) is None:
                return None
            reached, total = reached | set(edge), total + edges[edge]
        return total

    return edges, score, _subsets(n, *range(n + 1))


def steiner(draw, random, n=10):
    terminals = random.choice(n, n // 3 + 1, replace=False).tolist()
    edges, *truth = _tree(draw, random, n, [0] * n, terminals)
    return Case(g.SteinerTree(edges, terminals), *truth)


def pcst(draw, random, n=9):
    prizes, root = (draw(n) * random.integers(0, 3, n)).tolist(), [2][: random.integers(2)]
    edges, *truth = _tree(draw, random, n, prizes, root)
    return Case(g.PrizeCollectingSteinerTree(edges, prizes, root=[*root, None][0]), *truth)


def three_index(draw, random, n=4):
    c = draw((n, n, n), signed=True).tolist()
    orders = itertools.permutations
    return Case(
        g.ThreeIndexAssignment(c, maximize=bool(random.integers(2))),
        lambda x: sum(c[i][x[i]][x[n + i]] for i in range(n)),
        lambda: (js + ks for js in orders(range(n)) for ks in orders(range(n))),
    )


def integer_program(draw, random, n=6, equality=True):
    """With an equality, a range and a one-sided row, which some solution meets."""
    lower = random.integers(-2, 1, n)
    upper = lower + random.integers(1, 4, n)
    c, q = draw(n, signed=True), draw((n, n), signed=True) * random.integers(2)
    a = random.integers(-4, 5, (3, n)) / random.choice([1, 1, 3, 10])
    met = a @ random.integers(lower, upper + 1)
    least, most = met - [0 if equality else 4, 1, np.inf], met + np.array([0, 2, 1])
    costs, pairs = c.tolist(), q.tolist()

    def score(x):
        if not ((least - 1e-9 <= a @ x) & (a @ x <= most + 1e-9)).all():
            return None
        linear = sum(costs[i] * x[i] for i in range(n))
        return linear + sum(pairs[i][j] * x[i] * x[j] for i, j in _pairs(n))

    options = {"bounds": (lower, upper), "maximize": bool(random.integers(2))}
    problem = g.IntegerProgram(c, Q=q, constraints=(a, least, most), **options)
    return Case(problem, score, lambda: itertools.product(*map(range, lower, upper + 1)))


MAKERS = {
    "maxcut": maxcut,
    "qubo": qubo,
    "maxsat": maxsat,
    "qap": qap,
    "pmedian": pmedian,
    "facility": facility,
    "setcover": setcover,
    "maxsum-diversity": maxsum,
    "maxmin-diversity": maxmin,
    "gap": gap,
    "gqap": gqap,
    "tsp": tsp,
    "steiner": steiner,
    "pcst": pcst,
    "three-index": three_index,
    "integer-program": integer_program,
}
KINDS = list(MAKERS)
GENERAL_KINDS = KINDS[:-5]  # whose kernels run every strategy; format version 1 has just these
TAILORED_KINDS = KINDS[-5:]
WEIGHTS = {
    "small": lambda random, shape: random.integers(0, 20, shape),
    "huge": lambda random, shape: 2**32 + random.integers(0, 20, shape),
    "2^24": lambda random, shape: 2**24 + random.integers(0, 2, shape),
    "real": lambda random, shape: random.random(shape),
    "tenths": lambda random, shape: random.integers(0, 20, shape) * 0.1,
    "tiny": lambda random, shape: random.integers(0, 20, shape) * 1e-9,
    "large": lambda random, shape: random.integers(0, 20, shape) * 1e9,
    "zero": lambda random, shape: np.zeros(shape, int),
    "equal": lambda random, shape: np.full(shape, 7),
}


def wide_cover(seed=0):
    """At seed 0 its least cover, of three columns, lies outside the first core."""
    costs = np.ones(2000, int)
    costs[0] = 2
    return g.SetCover(np.random.default_rng(seed).random((30, 2000)) < 0.2, costs)


def case(kind, seed=0, weights="small", **size):
    random = np.random.default_rng(seed)

    def draw(shape, signed=False):
        values = WEIGHTS[weights](random, shape)
        return values * random.choice([-1, 1], shape) if signed else values

    return MAKERS[kind](draw, random, **size)
