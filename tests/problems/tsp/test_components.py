"""The components of the tour's routines, run as Python and compared with plain truth."""

import itertools

import numpy as np
import pytest

import gpugrasp as g
from gpugrasp.compiler.twins import PythonAssembler
from gpugrasp.problems.tsp.edge_assembly import EdgeAssembly
from gpugrasp.problems.tsp.greedy_edges import GreedyEdges
from gpugrasp.problems.tsp.iterated_search import IteratedTourSearch
from tests.support.helpers import context_of

N = 9  # With so few cities, every edge is a candidate.
each_kind = pytest.mark.parametrize("directed", [False, True])


def random_tour(seed, n=N):
    return np.random.default_rng(seed).permutation(n).astype(np.int32)


def started(routine, directed, x, **more):
    matrix = np.random.default_rng(0).integers(1, 1000, (len(x), len(x)))
    problem = g.TSP(matrix if directed else matrix + matrix.T)
    arguments = context_of(problem, "numpy").formulation.arguments
    values = {"x": x, "cost": 0, "key": 1, "steps": 30, "brood_size": 2}
    running = PythonAssembler(arguments | values | more).assemble(routine, {}, {})
    running.begin()
    return running


def edges_of(tour, directed=True):
    pairs = zip(tour, np.roll(tour, -1), strict=True)
    return {pair if directed else frozenset(pair) for pair in pairs}


def length_of(routine, tour):
    assert sorted(tour) == list(range(routine.n))
    return sum(routine.matrix[pair] for pair in edges_of(tour))


def assert_consistent(search):
    assert search.tour.length == length_of(search, search.x)
    assert search.tour.position.tolist() == np.argsort(search.x).tolist()


def test_reversals_wrap_round_and_are_rolled_back():
    x = random_tour(0)
    tour = started(IteratedTourSearch, False, x).tour
    for first, size in itertools.product(range(N), range(N + 1)):
        expected, places = x.copy(), (first + np.arange(size)) % N
        expected[places] = expected[places[::-1]]
        tour.reverse(first, size)
        assert x.tolist() == expected.tolist()
        assert tour.position.tolist() == np.argsort(x).tolist()
    tour.roll_back()
    assert x.tolist() == random_tour(0).tolist()


@pytest.mark.parametrize(
    ("name", "directed"),
    [("segment_swap", False), ("segment_swap", True), ("lin_kernighan", False)],
)
def test_a_move_keeps_its_contract(name, directed):
    x = random_tour(1, 30)
    search = started(IteratedTourSearch, directed, x)
    outcomes = set()
    for city, direction in itertools.product(range(30), [1] if directed else [1, -1]):
        search.tour.active.clear()
        before, length = edges_of(x, directed), search.tour.length
        improved = getattr(search, name).improve(city, direction)
        assert_consistent(search)
        removed = before - edges_of(x, directed)
        assert search.tour.length < length if improved else not removed
        assert set().union(*removed) <= set(search.tour.active)
        outcomes.add(improved)
    assert outcomes == {False, True}


@each_kind
def test_segment_swaps_end_where_no_swap_improves(directed):
    for x in map(random_tour, range(5)):
        search = started(IteratedTourSearch, directed, x)
        while any(search.segment_swap.improve(city, 1) for city in range(N)):
            pass
        for i, j, k in itertools.combinations(range(N + 1), 3):
            assert length_of(search, [*x[:i], *x[j:k], *x[i:j], *x[k:]]) >= search.tour.length


def test_lin_kernighan_ends_where_no_two_opt_move_improves():
    for x in map(random_tour, range(5)):
        search = started(IteratedTourSearch, False, x)
        while any(search.lin_kernighan.improve(city, way) for city in range(N) for way in (1, -1)):
            pass
        for i, j in itertools.combinations(range(N + 1), 2):
            assert length_of(search, [*x[:i], *x[i:j][::-1], *x[j:]]) >= search.tour.length


@pytest.mark.parametrize("n", [4, 30])
def test_a_kick_replaces_four_arcs(n):
    x = random_tour(2, n)
    search = started(IteratedTourSearch, True, x)
    for _ in range(20):
        before = edges_of(x)
        search.kick.apply()
        assert_consistent(search)
        assert len(before - edges_of(x)) == 4


@each_kind
def test_the_search_never_keeps_a_longer_tour(directed):
    search = started(IteratedTourSearch, directed, random_tour(3, 30))
    lengths = []
    while search.step(len(lengths)):
        assert_consistent(search)
        lengths.append(search.tour.length)
    assert lengths == sorted(lengths, reverse=True)


@each_kind
def test_a_construction_that_is_cut_short_still_gives_a_tour(directed):
    x = np.zeros(60, np.int32)
    construction = started(GreedyEdges, directed, x)
    assert construction.joined < len(x) - 1
    construction.finish()
    assert construction.cost == length_of(construction, x)


@each_kind
def test_ab_cycles_hold_each_differing_edge_once(directed):
    x, guide = random_tour(4, 30), random_tour(5, 30)
    cycles = started(EdgeAssembly, directed, x, guide=guide).cycles
    pairs = [cycles.edge_pair(c, k) for c in range(cycles.count) for k in range(cycles.size(c))]
    edge = tuple if directed else frozenset
    own, other = edges_of(x, directed), edges_of(guide, directed)
    assert len(pairs) == len(own - other)
    assert {edge((a, b)) for a, b, _ in pairs} == own - other
    assert {edge((c, b)) for _, b, c in pairs} == other - own


@each_kind
def test_each_child_of_edge_assembly_is_a_tour_with_the_gain_that_it_claims(directed):
    guide = random_tour(7, 30)
    count = started(EdgeAssembly, directed, random_tour(6, 30), guide=guide).cycles.count
    assert count > 1
    for cycle in range(count):
        x = random_tour(6, 30)
        assembly = started(EdgeAssembly, directed, x, guide=guide)
        links = assembly.tour.links.tolist()
        assert assembly.make_child(cycle)
        assembly.tour.roll_back()
        assert assembly.tour.links.tolist() == links
        assert assembly.make_child(cycle)
        claimed = assembly.cost - assembly.tour.gain
        assembly.tour.commit()
        assert length_of(assembly, x) == claimed
