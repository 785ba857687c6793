from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import gpugrasp as g
from gpugrasp.backends.arrays import BLOCKED
from gpugrasp.engine.group import InstanceGroup
from gpugrasp.engine.memory.pool import ElitePool
from gpugrasp.spaces.bits import BitSpace, CutSpace
from gpugrasp.strategies.relinking.path import PathStep

ONE = np.array([0])


def plain_pool(batches, capacity, least, rule, mirrored):
    def apart(a, b):
        count = int((a[1] != b[1]).sum())
        return min(count, 12 - count) if mirrored else count

    def has_a_chance(new):
        dominated = any(member[0] <= new[0] and apart(member, new) < least for member in pool)
        return not dominated and (len(pool) < capacity or max(pool, key=lambda m: m[0])[0] > new[0])

    pool = []
    for batch in batches:
        pool.sort(key=lambda member: member[0])
        while batch := list(filter(has_a_chance, batch)):
            new = batch.pop(0)
            near = [member for member in pool if apart(member, new) < least]
            worse = [member for member in pool if member[0] > new[0]]
            if not near and len(pool) == capacity:
                near = [min(worse, key=lambda m: apart(m, new) if rule == "similar" else -m[0])]
            pool = [member for member in pool if member[0] not in dict(near)] + [new]
    return sorted(member[0] for member in pool)


@given(
    st.integers(0, 10**6),
    st.integers(1, 5),
    st.integers(1, 4),
    st.sampled_from(["worst", "similar"]),
    st.booleans(),
)
@example(
    0, 3, 4, "worst", True
)  # A newcomer frees places that refused candidates would have fitted.
def test_the_pool_equals_a_plain_one(seed, capacity, least, rule, mirrored):
    random = np.random.default_rng(seed)
    x, cost = (
        random.integers(0, 2, (4, 6, 12), np.int8),
        np.sort(random.permutation(24).reshape(4, 6)),
    )
    formulation = SimpleNamespace(
        size=12, dtype="int8", space=CutSpace(12) if mirrored else BitSpace(12)
    )
    pool = ElitePool([formulation], capacity, least / 12, rule)
    for k in range(4):
        pool.update(ONE, x[k : k + 1], cost[k : k + 1])
    batches = [list(zip(c.tolist(), rows, strict=True)) for c, rows in zip(cost, x, strict=True)]
    assert pool.cost[pool.cost != BLOCKED].tolist() == plain_pool(
        batches, capacity, least, rule, mirrored
    )


def test_alternatives_are_distinct_cuts_and_sorted():
    result = g.solve(
        g.generate("maxcut", 100), rounds=3, seed=1, config=g.Config(pool_distance=0.1)
    )
    x = np.array([member.solution for member in result.elite[1:]])
    apart = (x[:, None] != x).sum(axis=2)[np.triu_indices(len(x), 1)]
    assert len(x) > 2
    assert np.minimum(apart, 100 - apart).min() >= 10
    objectives = [member.objective for member in result.elite]
    assert objectives == sorted(objectives, reverse=True)


def test_a_large_pool_relinks_only_the_pairs_that_it_holds(monkeypatch):
    rows, relink = [], PathStep.relink
    monkeypatch.setattr(
        PathStep, "relink", lambda *given: rows.append(len(given[2])) or relink(*given)
    )
    two_optima = g.QUBO([[-2, 9], [0, -1]])
    config = g.Config(pool_size=400, local_search="best", construction=g.SemiGreedy(alpha=1))
    assert len(g.solve(two_optima, rounds=1, seed=1, config=config).elite) == 2
    assert rows == [1]


@pytest.mark.parametrize(("restart", "emptied"), [(0, False), (2, True)])
def test_a_stale_pool_restarts_and_the_best_is_kept(restart, emptied, monkeypatch):
    sizes, construct = [], InstanceGroup.construct

    def spy(group):
        sizes.append(int(group.pool.counts(ONE)[0]))
        return construct(group)

    monkeypatch.setattr(InstanceGroup, "construct", spy)
    result = g.solve(g.generate("qubo", 20), rounds=8, seed=1, config=g.Config(restart=restart))
    assert (0 in sizes[1:]) == emptied
    assert result.objective == min(step.objective for step in result.history)
