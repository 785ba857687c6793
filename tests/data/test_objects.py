"""Python arguments in their ordinary shapes, each aligned by its index or refused."""

import itertools
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction

import dimod
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse
from pysat.formula import CNF, WCNF
from scipy.spatial.distance import cdist, pdist, squareform

import gpugrasp as g
from gpugrasp.dimod import GraspSampler
from tests.formats.test_reading import assert_same

RANDOM = np.random.default_rng(3)
CLOUD = RANDOM.integers(1, 9, (7, 3))
LINE = np.array([0.0, 1, 7, 12])
GAPS = np.abs(LINE[:, None] - LINE)
NAMED = pd.DataFrame(GAPS, index=list("abcd"), columns=list("abcd"))
DEMAND = [1, 2, 3, 40]
FLOW, DISTANCE = RANDOM.integers(0, 5, (2, 5, 5))
COSTS = pd.DataFrame([[8, 4, 7], [5, 2, 3]], index=["Ann", "Bo"], columns=list("xyz"))


def best(problem, **options):
    return g.solve(problem, rounds=3, seed=1, **options)


def by_cost(name="cost"):
    graph = nx.Graph()
    graph.add_weighted_edges_from([(0, 1, 7), (1, 2, 2)], weight=name)
    return graph


def formula():
    made = WCNF()
    made.append([1, 2])
    made.extend([[-1], [-2, 3]], weights=[4, 3])
    return made


def gap(resources=(3, 2, 4), capacities=(5, 6)):
    return g.GAP(COSTS, resources, capacities)


# Two ways to state one instance.
SAME = {
    "a sorted Series": (
        lambda: g.PMedian(pd.DataFrame(GAPS), 1, demand=pd.Series(DEMAND)[::-1]),
        lambda: g.PMedian(GAPS, 1, demand=DEMAND),
    ),
    "a longer Series": (
        lambda: g.PMedian(NAMED, 1, demand=pd.Series([9, *DEMAND[::-1]], list("zdcba"))),
        lambda: g.PMedian(NAMED, 1, demand=DEMAND),
    ),
    "a column": (
        lambda: g.PMedian(GAPS, 1, demand=np.array(DEMAND)[:, None]),
        lambda: g.PMedian(GAPS, 1, demand=DEMAND),
    ),
    "flags": (
        lambda: g.PMedian(GAPS, 2, must_open=np.array([0, 0, 0, 1])),
        lambda: g.PMedian(GAPS, 2, must_open=[3]),
    ),
    "a mask by label": (
        lambda: g.PMedian(NAMED, 2, must_open=pd.Series([True, False, False, False], list("dcba"))),
        lambda: g.PMedian(NAMED, 2, must_open=["d"]),
    ),
    "a masked array": (
        lambda: g.PMedian(np.ma.masked_greater(GAPS, 10), 2),
        lambda: g.PMedian(np.where(GAPS > 10, np.inf, GAPS), 2),
    ),
    "a flat vector of points": (
        lambda: g.PMedian.from_points(LINE, 1),
        lambda: g.PMedian.from_points(LINE[:, None], 1),
    ),
    "longitude first": (
        lambda: g.PMedian.from_points(
            pd.DataFrame({"lon": [5, 9], "lat": [60, 50]}), 1, metric="great-circle"
        ),
        lambda: g.PMedian.from_points([[60, 5], [50, 9]], 1, metric="great-circle"),
    ),
    "sites with other columns first": (
        lambda: g.PMedian.from_points(
            pd.DataFrame({"x": [1], "y": [2]}), 1, sites=pd.DataFrame({"y": [4], "x": [3]})
        ),
        lambda: g.PMedian.from_points([[1, 2]], 1, sites=[[3, 4]]),
    ),
    "names in a column": (
        lambda: g.PMedian.from_points(pl.DataFrame({"name": list("abcd"), "x": LINE}), 1),
        lambda: g.PMedian.from_points(LINE, 1, labels="abcd"),
    ),
    "exact numbers": (
        lambda: g.PMedian([[Decimal("1.5"), Fraction(1, 4)]], 1),
        lambda: g.PMedian([[1.5, 0.25]], 1),
    ),
    "condensed distances": (
        lambda: g.MaxSumDiversity(pdist(CLOUD), 3),
        lambda: g.MaxSumDiversity(squareform(pdist(CLOUD)), 3),
    ),
    "swapped columns": (
        lambda: g.QUBO(pd.DataFrame([[-5, 9], [9, 1]])[[1, 0]]),
        lambda: g.QUBO([[-5, 9], [9, 1]]),
    ),
    "spins with labels": (
        lambda: g.QUBO.from_ising([1, -1], {(0, 1): 1}, labels="ab"),
        lambda: g.QUBO.from_ising({"a": 1, "b": -1}, {("a", "b"): 1}),
    ),
    "fields by index": (
        lambda: g.QUBO.from_ising({1: 3}, [[0, 2], [0, 0]]),
        lambda: g.QUBO.from_ising([0, 3], [[0, 2], [0, 0]]),
    ),
    "labels that order a dictionary": (
        lambda: g.QUBO({("b", "b"): 1, ("a", "a"): 2}, labels="ab"),
        lambda: g.QUBO([[2, 0], [0, 1]], labels="ab"),
    ),
    "triples": (
        lambda: g.MaxCut.from_edges([(0, 1, 7), (1, 2, 2)]),
        lambda: g.MaxCut([[0, 7, 0], [0, 0, 2], [0, 0, 0]]),
    ),
    "named triples": (
        lambda: g.MaxCut.from_edges([("a", "b", 7), ("b", "c", 2)]),
        lambda: g.MaxCut({("a", "b"): 7, ("b", "c"): 2}),
    ),
    "a frame of edges": (
        lambda: g.MaxCut.from_edges(
            pd.DataFrame({"weight": [7], "source": ["a"], "target": ["b"]})
        ),
        lambda: g.MaxCut({("a", "b"): 7}),
    ),
    "an attribute": (
        lambda: g.MaxCut(by_cost("ohms"), weight="ohms"),
        lambda: g.MaxCut(by_cost("weight")),
    ),
    "sparse flows": (
        lambda: g.QAP(*map(scipy.sparse.csr_array, (FLOW, DISTANCE))),
        lambda: g.QAP(FLOW, DISTANCE),
    ),
    "one size for all": (lambda: gap(2, 4), lambda: gap([2, 2, 2], [4, 4])),
    "sizes by label": (lambda: gap(pd.Series([4, 2, 3], list("zyx")), {"Bo": 6, "Ann": 5}), gap),
    "a frame of sizes": (lambda: gap(COSTS.iloc[::-1, ::-1], 9), lambda: gap(COSTS.to_numpy(), 9)),
    "a WCNF": (
        lambda: g.MaxSAT(formula()),
        lambda: g.MaxSAT([[-1], [-2, 3]], [4, 3], hard=[[1, 2]]),
    ),
    "a CNF": (
        lambda: g.MaxSAT(CNF(from_clauses=[[1, -2]])),
        lambda: g.MaxSAT([[1, -2]], hard=None),
    ),
}


@pytest.mark.parametrize("name", SAME)
def test_an_ordinary_shape_gives_the_plain_instance(name, caplog):
    assert_same(*(make() for make in SAME[name]))
    assert not caplog.text


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: g.PMedian(NAMED, 1, demand=pd.Series(DEMAND, list("abcz"))), "no entry for 'd'"),
        (lambda: g.PMedian(GAPS, 1, demand=pd.Series(DEMAND)[::-1]), "shuffled"),
        (lambda: g.PMedian(NAMED, 1, labels="dcba"), "another order"),
        (lambda: g.PMedian(GAPS, 2, labels=[1, 2, 3, 4], must_open=[0, 2]), "no label"),
        (lambda: g.PMedian(GAPS, 2, labels=5), "labels must be a list"),
        (lambda: g.PMedian(GAPS, 2, must_open=1), "must_open must be a list"),
        (lambda: g.PMedian(scipy.sparse.csr_array(GAPS), 1), "free or forbidden"),
        (
            lambda: g.PMedian.from_points(NAMED.set_axis(["x", "y", "demand", "w"], axis=1), 1),
            "coordinate",
        ),
        (lambda: g.PMedian.from_points(LINE, 1, metric="manhatan"), "did you mean 'manhattan'"),
        (lambda: g.PMedian.from_graph(by_cost(), 1, weight="length"), r"\['cost'\]"),
        (lambda: g.FacilityLocation(GAPS, None), "opening_costs"),
        (lambda: g.QUBO(np.ma.masked_equal(GAPS, 1)), "masked"),
        (lambda: g.MaxCut([(0, 1, 2), (1, 2, 1), (0, 2, 3)]), "from_edges"),
        (lambda: g.SetCover([[1, 2], [2, 3]]), "from_sets"),
        (lambda: g.SetCover([[1, 2], [3]]), "from_sets"),
        (lambda: g.GAP([[np.nan, 1]], 1, 2), "inf to forbid"),
        (lambda: g.QAP(FLOW, GAPS), "more items than places"),
        (lambda: g.solve(gap(), backend="gpu"), "did you mean 'cuda'"),
        (lambda: g.solve(gap(), resume=True), "resume must be the path"),
        (lambda: g.solve(gap(), checkpoint=True), "checkpoint must be the path"),
        (lambda: g.solve(gap(), time_limit=timedelta(seconds=1)), "time_limit"),
        (lambda: g.solve(gap(), seed=np.random.default_rng(0)), "seed"),
    ],
)
def test_what_cannot_be_aligned_is_refused(make, message):
    with pytest.raises(g.InputError, match=message):
        make()


def test_nothing_falls_back_in_silence(caplog):
    assert best(g.MaxCut(by_cost())).objective == 9
    assert "'cost' is taken as their weight" in caplog.text
    assert best(g.MaxCut(by_cost("year"))).objective == 2
    assert "give weight='year'" in caplog.text
    g.PMedian(GAPS, 1, demand=pd.Series(DEMAND, list("abcd")))
    assert "taken by position" in caplog.text


def test_a_list_of_costs_follows_the_columns_as_they_stand():
    costs = pd.DataFrame([[5, 5], [5, 5]], index=["a", "b"], columns=["b", "a"])
    assert best(g.FacilityLocation(costs, [1, 100])).by_label == ["b"]


def test_labels_that_are_numbers_are_not_taken_for_indices(tmp_path):
    problem = g.PMedian(GAPS, 2, labels=[1, 2, 3, 4], demand=[9, 1, 5, 1])
    result = best(problem)
    (path := tmp_path / "r.json").write_text(result.to_json())
    for stored in (result, *g.read_results(path)):
        assert problem.evaluate(stored.by_label) == result.objective
    assert best(problem, initial=[str(path), path]).history[0].phase == "initial"


@pytest.mark.parametrize(
    "metric",
    ["manhattan", "chebyshev", "sqeuclidean", "cosine", "hamming", lambda a, b: abs(a - b)[0]],
)
def test_any_metric_of_scipy(metric):
    distances = cdist(CLOUD, CLOUD, "cityblock" if metric == "manhattan" else metric)
    least = min(
        distances[:, pair].min(axis=1).sum() for pair in itertools.combinations(range(7), 2)
    )
    assert best(g.PMedian.from_points(CLOUD, 2, metric=metric)).objective == pytest.approx(least)


def test_a_medoid_is_in_its_own_cluster_where_points_coincide():
    points = [[0, 0]] * 3 + [[5, 5]] * 3
    for problem in (g.PMedian.from_points(points, 4), g.PMedian(pdist(points), 4)):
        result = best(problem)
        assert result.assignment[result.solution].tolist() == result.solution.tolist()


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("items", [3, 5])
def test_qap_with_spare_places_or_maximised(items, maximize):
    flow = FLOW[:items, :items]
    orders = (p for p in itertools.permutations(range(5), items) if p[0] == 4)
    sums = [(flow * DISTANCE[np.ix_(p, p)]).sum() for p in orders]
    problem = g.QAP(flow, DISTANCE, fixed={0: 4}, maximize=maximize)
    result = best(problem)
    assert result.objective == (max(sums) if maximize else min(sums))
    assert best(problem, initial=result).history[0].objective == result.objective


@pytest.mark.parametrize("seed", range(8))
def test_negative_clause_weights(seed):
    random = np.random.default_rng(seed)
    clauses = [random.choice([-5, -4, -3, -2, -1, 1, 2, 3, 4, 5], k % 4) for k in range(14)]
    weights = random.integers(-9, 9, 14) * (0.5 if seed % 2 else 1)
    costs = [
        sum(
            w
            for c, w in zip(clauses, weights, strict=True)
            if not any(x[abs(v) - 1] == (v > 0) for v in c)
        )
        for x in itertools.product([0, 1], repeat=5)
    ]
    assert best(g.MaxSAT(clauses, weights, n=5)).objective == min(costs)


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_a_dimod_model(vartype):
    model = dimod.BQM({"a": 1, "b": -2}, {("a", "b"): 3, ("b", "c"): -1.5}, 4, vartype)
    least = dimod.ExactSolver().sample(model).first.energy
    assert best(g.QUBO(model)).objective == best(g.QUBO(model.to_qubo())).objective == least
    assert GraspSampler(rounds=2).sample_qubo(np.array([[-2, 3], [0, -1]])).first.energy == -2
