"""The routines of three-index assignment, run as Python and compared with plain truth."""

import itertools

import numpy as np
import pytest

import gpugrasp as g
from gpugrasp.compiler.twins import PythonAssembler
from gpugrasp.problems.three_index.annealing import TripleAnnealing
from gpugrasp.problems.three_index.auction import TripleAuction
from gpugrasp.problems.three_index.formulation import reduce_costs
from gpugrasp.problems.three_index.greedy import GreedyTriples
from gpugrasp.problems.three_index.relinking import TripleRelinking
from gpugrasp.problems.three_index.triples import ANY_DELTA
from tests.support.helpers import context_of

N = 5
COSTS = np.random.default_rng(0).integers(0, 1000, (N, N, N))
PERMUTATIONS = list(itertools.permutations(range(N)))


def random_row(seed):
    return np.random.default_rng(seed).permuted([range(N)] * 2, axis=1).astype(np.int32)


def cost_of(js, ks):
    assert sorted(js) == sorted(ks) == list(range(N))
    return sum(COSTS[i, j, k] for i, (j, k) in enumerate(zip(js, ks, strict=True)))


def started(routine, x, **more):
    arguments = context_of(g.ThreeIndexAssignment(COSTS), "numpy").formulation.arguments
    values = {"x": x, "cost": 0, "key": 1, "steps": 40, "first_temperature": 0.5}
    running = PythonAssembler(arguments | values | more).assemble(routine, {}, {})
    running.begin()
    return running


def test_an_insertion_shares_the_leftover_indices_in_the_cheapest_way():
    js, ks = x = random_row(1)
    before = cost_of(js, ks)
    for i, j, k in itertools.product(range(N), repeat=3):
        kept = [a for a in range(N) if a != i and js[a] != j and ks[a] != k]
        all_js = [p for p in PERMUTATIONS if p[i] == j and all(p[a] == js[a] for a in kept)]
        all_ks = [p for p in PERMUTATIONS if p[i] == k and all(p[a] == ks[a] for a in kept)]
        least = min(itertools.starmap(cost_of, itertools.product(all_js, all_ks)))
        delta = int(least - before)
        for most_delta, expected in ((delta - 1, before), (delta, least), (ANY_DELTA, least)):
            assignment = started(TripleAnnealing, x).assignment
            assignment.insert(i, j, k, most_delta)
            assert assignment.total == cost_of(assignment.js, assignment.ks) == expected


def test_prices_change_the_cost_of_every_solution_alike():
    reduced, prices = reduce_costs(COSTS)
    for js, ks in map(random_row, range(5)):
        assert reduced[range(N), js * N + ks].sum() + prices.sum() == pytest.approx(cost_of(js, ks))


@pytest.mark.parametrize("routine", [TripleAnnealing, TripleAuction])
def test_a_search_keeps_its_best_and_reaches_the_optimum(routine):
    x = random_row(2)
    search = started(routine, x, price_increment=0.01)
    costs = []
    while search.step(len(costs)):
        assert search.cost == cost_of(*x)
        costs.append(search.cost)
    assert costs == sorted(costs, reverse=True)
    assert search.cost == min(itertools.starmap(cost_of, itertools.product(PERMUTATIONS, repeat=2)))


def test_the_auction_frees_exactly_the_indices_that_are_in_no_triple():
    auction = started(TripleAuction, random_row(3), price_increment=0.001)
    free_counts = set()
    for t in range(40):
        auction.step(t)
        owners = set(range(N)) - set(auction.free_is)
        for taken, free in (
            (auction.assignment.js, auction.free_js),
            (auction.assignment.ks, auction.free_ks),
        ):
            assert sorted([*(taken[i] for i in owners), *free]) == list(range(N))
        free_counts.add(len(auction.free_is))
    assert len(free_counts) > 1


@pytest.mark.parametrize("key", range(5))
def test_the_construction_gives_its_first_index_the_best_candidate(key):
    x = np.zeros((2, N), np.int32)
    greedy = started(GreedyTriples, x, key=key << 40)
    assert greedy.cost == cost_of(*x)
    first = greedy.order[0]
    reduced = reduce_costs(COSTS)[0][first]
    assert reduced[x[0, first] * N + x[1, first]] < reduced.min() + 0.5  # Closer costs are ties.


@pytest.mark.parametrize("seed", range(5))
def test_relinking_approaches_the_guide(seed):
    x, guide = random_row(seed), random_row(seed + 10)
    common = (x == guide).all(axis=0)
    assert started(TripleRelinking, x, guide=guide).cost == cost_of(*x)
    assert (x == guide).all(axis=0)[common].all()
    assert (x == guide).all(axis=0).sum() > common.sum()
