"""Small instances as plain arrays, which can be scaled, permuted and spoilt, with brute force."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

import gpugrasp as g

N = 7


def _all(values, n=N):
    return np.array(list(itertools.product(range(values), repeat=n)))


@dataclass(frozen=True)
class Instance:
    """`costs` is what the objective is linear in. `other` holds the rest of the data."""

    costs: np.ndarray
    other: tuple = ()
    shape = (N, N)
    choose = staticmethod(np.argmin)

    @classmethod
    def draw(cls, seed, whole):
        random = np.random.default_rng(seed)
        costs = random.integers(1, 30, cls.shape) if whole else random.random(cls.shape)
        return cls(*cls.complete(costs, random))

    @staticmethod
    def complete(costs, random):
        return costs, ()

    def best(self):
        solutions = self.solutions()
        return solutions[self.choose(self.scores(solutions))]

    def optimum(self):
        return self.scores(self.best()[None])[0]

    def scaled(self, factor):
        return replace(self, costs=self.costs * factor)

    def with_huge_cost(self, huge):
        """At a place for which the optimum pays nothing."""
        best, optimum = self.best()[None], self.optimum()
        sign = 1 if self.choose is np.argmin else -1
        for place in self.places():
            costs = self.costs.astype(float)
            costs[place] = sign * huge
            spoilt = replace(self, costs=costs)
            if spoilt.scores(best)[0] == optimum:
                return spoilt
        return self

    def places(self):
        return np.ndindex(self.costs.shape)

    def permuted(self, seed):
        order = np.random.default_rng(seed).permutation(N)
        return replace(self, costs=self.costs[order][:, order])


class Qubo(Instance):
    @staticmethod
    def complete(costs, random):
        return costs * random.choice([-1, 1], costs.shape), ()

    def problem(self):
        return g.QUBO(self.costs)

    def solutions(self):
        return _all(2)

    def scores(self, x):
        return (x[:, :, None] * x[:, None, :] * self.costs).sum(axis=(1, 2))


class Pairs(Instance):
    """Maximised, with each pair above the diagonal."""

    choose = staticmethod(np.argmax)

    @staticmethod
    def complete(costs, random):
        return np.triu(costs, 1), ()

    def places(self):
        return itertools.combinations(range(N), 2)

    def permuted(self, seed):
        both = Instance.permuted(replace(self, costs=self.costs + self.costs.T), seed)
        return replace(self, costs=np.triu(both.costs))


class MaxCut(Pairs):
    def problem(self):
        return g.MaxCut(self.costs)

    def solutions(self):
        return _all(2)

    def scores(self, x):
        return ((x[:, :, None] != x[:, None, :]) * self.costs).sum(axis=(1, 2))


class MaxSum(Pairs):
    kind, fold = g.MaxSumDiversity, staticmethod(np.sum)

    def problem(self):
        return self.kind(self.costs, 3)

    def solutions(self):
        return np.array(list(itertools.combinations(range(N), 3)))

    def scores(self, x):
        return self.fold(self.costs[x[:, [0, 0, 1]], x[:, [1, 2, 2]]], axis=1)


class MaxMin(MaxSum):
    kind, fold = g.MaxMinDiversity, staticmethod(np.min)


class PMedian(Instance):
    def problem(self):
        return g.PMedian(self.costs, 2)

    def solutions(self):
        return _all(2)[_all(2).sum(axis=1) == 2]

    def scores(self, x):
        return np.where(x[:, None, :], self.costs, np.inf).min(axis=2).sum(axis=1)


class Facility(Instance):
    """The first row holds the opening costs."""

    def problem(self):
        return g.FacilityLocation(self.costs[1:], self.costs[0])

    def solutions(self):
        return _all(2)[1:]

    def scores(self, x):
        serving = np.where(x[:, None, :], self.costs[1:], np.inf).min(axis=2).sum(axis=1)
        return serving + x @ self.costs[0]

    def permuted(self, seed):
        return replace(self, costs=self.costs[:, np.random.default_rng(seed).permutation(N)])


class SetCover(Instance):
    shape = (N,)

    @staticmethod
    def complete(costs, random):
        return costs, ((random.random((N, N)) < 0.3) | np.eye(N, dtype=bool),)

    def problem(self):
        return g.SetCover(self.other[0], self.costs)

    def solutions(self):
        return _all(2)[(_all(2) @ self.other[0].T).all(axis=1)]

    def scores(self, x):
        return x @ self.costs

    def permuted(self, seed):
        order = np.random.default_rng(seed).permutation(N)
        return type(self)(self.costs[order], (self.other[0][::-1, order],))


class MaxSat(Instance):
    """The first few clauses of `other` are hard, and hold if all variables are 1."""

    shape, hard = (40,), 4

    @classmethod
    def complete(cls, costs, random):
        size = (cls.hard + len(costs), 2)
        literals = random.integers(1, N + 1, size) * random.choice([-1, 1], size)
        literals[: cls.hard, 0] = np.abs(literals[: cls.hard, 0])
        return costs, (literals,)

    def problem(self):
        (literals,) = self.other
        return g.MaxSAT(literals[self.hard :], self.costs, hard=literals[: self.hard], n=N)

    def _false(self, x):
        (literals,) = self.other
        return (x[:, np.abs(literals) - 1] != (literals > 0)).all(axis=2)

    def solutions(self):
        return _all(2)[~self._false(_all(2))[:, : self.hard].any(axis=1)]

    def scores(self, x):
        return self._false(x)[:, self.hard :] @ self.costs

    def permuted(self, seed):
        names = np.random.default_rng(seed).permutation(N) + 1
        (literals,) = self.other
        return replace(self, other=(np.sign(literals) * names[np.abs(literals) - 1],))


class Qap(Instance):
    """The costs are the distances, and the flows are sparse."""

    @staticmethod
    def complete(costs, random):
        return costs, (random.integers(1, 9, (N, N)) * (random.random((N, N)) < 0.4),)

    def problem(self):
        return g.QAP(self.other[0], self.costs)

    def solutions(self):
        return np.array(list(itertools.permutations(range(N))))

    def scores(self, x):
        return (self.other[0] * self.costs[x[:, :, None], x[:, None, :]]).sum(axis=(1, 2))


class Gap(Instance):
    """A hidden assignment exactly fills each capacity."""

    shape = (3, N)

    @classmethod
    def complete(cls, costs, random):
        use, hidden = cls.amounts(random), random.permutation(N) % 3
        return costs, (use, np.bincount(hidden, use[hidden, np.arange(N)]).astype(int))

    @staticmethod
    def amounts(random):
        return random.integers(1, 20, (3, N))

    def problem(self):
        return g.GAP(self.costs, *self.other)

    def solutions(self):
        use, capacities = self.other
        loads = ((_all(3)[:, None, :] == np.arange(3)[:, None]) * use).sum(axis=2)
        return _all(3)[(loads <= capacities * (1 + 1e-12)).all(axis=1)]

    def scores(self, x):
        return self.costs[x, np.arange(N)].sum(axis=1)

    def with_amounts_times(self, factor):
        return replace(self, other=tuple(part * factor for part in self.other))

    def scaled(self, factor):
        return super().scaled(factor).with_amounts_times(factor)

    def permuted(self, seed):
        order, (use, capacities) = np.random.default_rng(seed).permutation(N), self.other
        return type(self)(self.costs[::-1, order], (use[::-1, order], capacities[::-1]))


class Gqap(Gap):
    """Jobs that share an agent pay in proportion to their shares of all amounts, and to the
    least cost. That keeps the objective linear in the scale of the data."""

    @staticmethod
    def amounts(random):
        return np.tile(random.integers(1, 20, N), (3, 1))

    def _flow(self):
        shares = self.other[0][0] / self.other[0][0].sum()
        return 10 * np.outer(shares, shares) * np.abs(self.costs).min()

    def problem(self):
        use, capacities = self.other
        return g.GQAP(self._flow(), np.eye(3), use[0], capacities, costs=self.costs.T)

    def scores(self, x):
        together = x[:, :, None] == x[:, None, :]
        return super().scores(x) + (together * self._flow()).sum(axis=(1, 2))


class Tsp(Instance):
    def problem(self):
        return g.TSP(self.costs)

    def solutions(self):
        return np.array([(0, *rest) for rest in itertools.permutations(range(1, N))])

    def scores(self, x):
        return self.costs[x, np.roll(x, -1, axis=1)].sum(axis=1)


class Pcst(Instance):
    """On a complete graph. The diagonal holds the prizes."""

    @staticmethod
    def complete(costs, random):
        return np.triu(costs) + np.triu(costs, 1).T, ()

    def _edges(self):
        return {pair: self.costs[pair] for pair in self.places()}

    def problem(self):
        return g.PrizeCollectingSteinerTree(self._edges(), np.diag(self.costs))

    def places(self):
        return itertools.combinations(range(N), 2)

    def solutions(self):
        return _all(2)[1:]

    def _length(self, chosen):
        reached, left, total = chosen[:1], chosen[1:], 0
        while left:
            length, v = min((self.costs[min(u, v), max(u, v)], v) for u in reached for v in left)
            reached, left, total = [*reached, v], [w for w in left if w != v], total + length
        return total

    def scores(self, x):
        lengths = [self._length(np.flatnonzero(row).tolist()) for row in x]
        return lengths + (1 - x) @ np.diag(self.costs)


class Steiner(Pcst):
    """The terminals are the four vertices with the largest diagonal."""

    def _terminals(self):
        return np.diag(self.costs) >= np.sort(np.diag(self.costs))[3]

    def problem(self):
        return g.SteinerTree(self._edges(), self._terminals())

    def solutions(self):
        return _all(2)[_all(2)[:, self._terminals()].all(axis=1)]

    def scores(self, x):
        return np.array([self._length(np.flatnonzero(row).tolist()) for row in x])


class ThreeIndex(Instance):
    shape = (4, 4, 4)

    def problem(self):
        return g.ThreeIndexAssignment(self.costs)

    def solutions(self):
        return np.array(list(itertools.product(itertools.permutations(range(4)), repeat=2)))

    def scores(self, x):
        return self.costs[np.arange(4), x[:, 0], x[:, 1]].sum(axis=1)

    def permuted(self, seed):
        return replace(self, costs=np.random.default_rng(seed).permutation(self.costs.T))


class Program(Qubo):
    """Three variables are 1."""

    def problem(self):
        return g.IntegerProgram([0] * N, Q=self.costs, constraints=([1] * N, 3, 3), bounds=(0, 1))

    def solutions(self):
        return _all(2)[_all(2).sum(axis=1) == 3]


INSTANCES = {
    "tsp": Tsp,
    "steiner": Steiner,
    "pcst": Pcst,
    "three-index": ThreeIndex,
    "integer-program": Program,
    "maxcut": MaxCut,
    "qubo": Qubo,
    "maxsat": MaxSat,
    "qap": Qap,
    "pmedian": PMedian,
    "facility": Facility,
    "setcover": SetCover,
    "maxsum-diversity": MaxSum,
    "maxmin-diversity": MaxMin,
    "gap": Gap,
    "gqap": Gqap,
}
