"""Faults that users of other solvers report."""

import itertools
import os
import signal
import threading
import tracemalloc
from unittest import mock

import networkx as nx
import numpy as np
import pytest
import scipy.sparse

import gpugrasp as g
from tests.support.helpers import essence, python
from tests.support.truth import KINDS, case

kinds = pytest.mark.parametrize("kind", KINDS)
backends = pytest.mark.parametrize(
    "backend", ["cpu", "numpy", pytest.param("cuda", marks=pytest.mark.gpu)]
)


@backends
@kinds
def test_a_limit_of_one_millisecond_gives_a_valid_solution(kind, backend):
    problem = g.generate(kind, 120)
    result = g.solve(problem, time_limit=0.001, backend=backend)
    assert result.status == "time_limit"
    assert result.feasible or (kind in ("gap", "gqap") and result.violations)
    if result.feasible:
        assert problem.evaluate(result.solution) == result.objective
        assert problem.violations(result.solution) == []


@pytest.mark.parametrize("backend", ["cpu", "numpy"])
@kinds
def test_the_clock_may_run_out_at_any_point(kind, backend):
    """A clock that ticks when it is read expires in each phase in turn, relinking included."""
    made = case(kind, 4, n=15)
    for ticks in (1, 3, 10, 25, 40, 60, 90, 150, 400):
        with mock.patch("gpugrasp.backends.clock.perf_counter", itertools.count().__next__):
            result = g.solve(made.problem, time_limit=ticks, seed=1, backend=backend, batch_size=4)
        assert result.status == "time_limit"
        assert result.seconds < ticks + 30
        if result.feasible:
            assert made.score(result.solution.tolist()) == result.objective


def test_a_time_limit_alone_is_used_up():
    result = g.solve(case("maxcut").problem, time_limit=0.3)
    assert (result.status, result.seconds >= 0.3) == ("time_limit", True)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("backend", ["cpu", "numpy"])
def test_a_signal_ends_an_endless_search_with_the_best_so_far(number, backend):
    problem, handler = g.generate("qubo", 100), signal.getsignal(number)
    threading.Timer(0.3, os.kill, (os.getpid(), number)).start()
    result = g.solve(problem, rounds=1, local_search=g.Tabu(iterations=10**15), backend=backend)
    assert result.status == "interrupted"
    assert result.objective == problem.evaluate(result.solution)
    assert signal.getsignal(number) is handler


@pytest.mark.parametrize(
    ("rules", "status"),
    [
        ({"target": 0}, "target"),
        ({"rounds": 2}, "rounds"),
        ({"stall": 1}, "stall"),
        ({"time_limit": 1e-6}, "time_limit"),
    ],
)
def test_the_status_names_the_rule_that_fired(rules, status):
    options = {"time_limit": 600, "rounds": 500, "stall": 400, "target": 10**9, "seed": 0} | rules
    first, second = (g.solve(g.generate("maxcut", 50), **options) for _ in range(2))
    assert first.status == status
    assert essence(first) == essence(second)


def test_a_callback_sees_each_round_and_can_stop_the_run():
    seen = []
    result = g.solve(
        g.generate("qap", 12), rounds=99, callback=lambda p: seen.append(p) or p.round == 3
    )
    assert [progress.round for progress in seen] == [1, 2, 3]
    assert (result.status, result.objective) == ("interrupted", seen[-1].objective)


def test_a_drawn_seed_is_reported_and_repeats_the_run():
    first = g.solve(g.generate("qap", 20), rounds=2)
    assert essence(g.solve(g.generate("qap", 20), rounds=2, seed=first.seed)) == essence(first)


DEGENERATE = {
    "one vertex": (lambda: g.MaxCut([[0]]), 0),
    "no edges": (lambda: g.MaxCut.from_edges([], n=500), 0),
    "one variable": (lambda: g.QUBO([[-2]]), -2),
    "only linear terms": (lambda: g.QUBO(scipy.sparse.diags_array(np.arange(-150.0, 150))), -11325),
    "one item": (lambda: g.QAP([[3]], [[4]]), 12),
    "all items fixed": (lambda: g.QAP([[0, 1], [2, 0]], [[0, 3], [5, 0]], fixed={0: 1, 1: 0}), 11),
    "entries near 1e5": (lambda: g.QAP(*np.full((2, 4, 4), 99_999)), 16 * 99_999**2),
    "one site": (lambda: g.PMedian([[5]], 1), 5),
    "p = n": (lambda: g.PMedian([[1, 2], [4, 3]], 2), 4),
    "one facility": (lambda: g.FacilityLocation([[5], [1]], [2]), 8),
    "all items chosen": (lambda: g.MaxSumDiversity([[0, 2], [2, 0]], 2), 2),
    "one item chosen": (lambda: g.MaxSumDiversity([[0, 2], [2, 0]], 1), 0),
    "one pair": (lambda: g.MaxMinDiversity([[0, 2], [2, 0]], 2), 2),
    "one column": (lambda: g.SetCover([[1]], [3]), 3),
    "no clauses": (lambda: g.MaxSAT([], n=3), 0),
    "odd clauses": (lambda: g.MaxSAT([[], [1, -1], [2, 2], [-2]], [5, 9, 3, 2]), 7),
    "64-bit weights": (lambda: g.MaxSAT([[1], [-1]], [2**62, 2**61]), 2**61),
    "one agent": (lambda: g.GAP([[1, 2]], [[1, 1]], [2]), 3),
    "one job": (lambda: g.GQAP([[2]], [[3]], [1], [1]), 6),
    "inf forbids a site": (lambda: g.PMedian([[np.inf, 9], [0, 9]], 1), 18),
    "the largest int64 forbids an agent": (lambda: g.GAP([[2**63 - 1], [9]], [1], [1, 1]), 9),
}


@backends
@pytest.mark.parametrize("name", DEGENERATE)
def test_degenerate_instances_end_with_the_right_answer(name, backend):
    make, objective = DEGENERATE[name]
    assert g.solve(make(), rounds=2, backend=backend, batch_size=4).objective == objective


WRONG = {
    r"Q\[0, 1\] is nan": lambda: g.QUBO([[0, np.nan], [0, 0]]),
    r"graph\[0, 1\] is inf": lambda: g.MaxCut([[0, np.inf], [0, 0]]),
    r"Q\[1, 0\].*overflow": lambda: g.QUBO(np.array([[0, 0], [2**63 - 1, 0]])),
    "overflow": lambda: g.QAP(*np.full((2, 4, 4), 2**32)),
    r"flow\[1, 1\] is nan": lambda: g.QAP([[0, 1], [1, np.nan]], np.eye(2)),
    "must be square": lambda: g.QUBO(np.ones((2, 3))),
    "symmetric or triangular": lambda: g.MaxCut([[0, 1], [2, 0]]),
    "not a rectangular array": lambda: g.QUBO([[1, 2], [3]]),
    r"shape \(3, 3\), but distance \(2, 2\)": lambda: g.QAP(np.eye(3), np.eye(2)),
    "only 2 to choose": lambda: g.PMedian(np.eye(2), 3),
    r"costs\[0, 0\] is nan": lambda: g.FacilityLocation([[np.nan]], [1]),
    "disconnected": lambda: g.PMedian.from_graph(nx.Graph([("a", "b"), ("c", "d")]), 1),
    r"points\[1, 0\] is nan": lambda: g.MaxMinDiversity.from_points([[0, 0], [np.nan, 1]], 2),
    r"costs\[1\] is -1": lambda: g.SetCover([[1, 1]], [1, -1]),
    r"clauses\[1\]": lambda: g.MaxSAT([[1], [0]]),
    "but resources": lambda: g.GAP(np.ones((2, 3)), np.ones((3, 2)), [1, 1]),
    r"need \d+ bytes": lambda: g.solve(g.PMedian.from_points(np.ones((2_000_000, 4)), 5)),
    r"needs about \d+ bytes": lambda: g.solve(g.generate("maxcut", 100_000), batch_size=2**24),
    "expected a problem": lambda: g.solve(np.eye(2)),
}


@pytest.mark.parametrize("message", WRONG)
def test_bad_data_is_refused_with_its_cause(message):
    with pytest.raises(g.InputError, match=message):
        WRONG[message]()


@pytest.mark.parametrize(
    "options",
    [
        {"time_limit": -1},
        {"time_limit": float("nan")},
        {"rounds": 0},
        {"rounds": 1.5},
        {"seed": -1},
        {"threads": 0},
        {"backend": "gpu"},
        {"construction": "greedy"},
        {"batch_size": True},
    ],
    ids=str,
)
def test_bad_options_are_named(options):
    with pytest.raises(g.InputError, match=next(iter(options))):
        g.solve(g.MaxCut([[0]]), **options)


@pytest.mark.parametrize("function", [g.solve, g.solve_many])
def test_a_misspelt_option_gets_a_suggestion(function):
    with pytest.raises(TypeError, match="did you mean 'time_limit'"):
        function([], timelimit=1)


OF_A_MATRIX = {
    "maxcut": lambda m: g.MaxCut(m),
    "qubo": lambda m: g.QUBO(m, maximize=True),
    "qap": lambda m: g.QAP(m, m),
    "pmedian": lambda m: g.PMedian(m, 3),
    "facility": lambda m: g.FacilityLocation(m, 2),
    "setcover": lambda m: g.SetCover(m),
    "maxsum": lambda m: g.MaxSumDiversity(m, 5),
    "maxmin": lambda m: g.MaxMinDiversity(m, 3),
    "gap": lambda m: g.GAP(m, m, 2),
    "gqap": lambda m: g.GQAP(m, m, 1, 2),
}


@pytest.mark.parametrize("kind", OF_A_MATRIX)
def test_the_type_and_layout_of_a_matrix_change_nothing(kind):
    upper = np.triu(np.random.default_rng(0).random((20, 20)) < 0.6, 1)
    matrix = upper | upper.T
    frozen = matrix.astype(np.int64)
    frozen.flags.writeable = False
    forms = [matrix.astype(t) for t in ("bool", "int8", "uint8", "float32", "float64")]
    forms += [frozen, frozen.tolist(), frozen.T]
    results = [essence(g.solve(OF_A_MATRIX[kind](form), rounds=2, seed=0)) for form in forms]
    assert all(result == results[0] for result in results)
    assert all((np.asarray(form) == matrix).all() for form in forms)


def test_hash_seeds_change_nothing():
    code = """if True:
        import gpugrasp as g
        sets = {f"s{i}": {f"e{i * k % 23}" for k in range(1, 5)} for i in range(40)}
        edges = {(f"x{i}", f"x{i * 7 % 31}"): 1 + i % 3 for i in range(31)}
        for problem in (g.SetCover(sets), g.MaxCut(edges)):
            print(g.solve(problem, rounds=2, seed=0).by_label)
    """
    assert (
        len({python("-c", code, env=os.environ | {"PYTHONHASHSEED": seed}) for seed in "12"}) == 1
    )


@kinds
def test_a_warm_start_is_never_made_worse(kind):
    problem = g.generate(kind, 40)
    best = g.solve(problem, rounds=4, seed=1)
    best.solution.flags.writeable = False
    for initial in (best, best.solution, [best.solution, best.elite[-1].solution]):
        assert g.solve(problem, initial=initial, time_limit=1e-6).objective == best.objective
        # The search itself must hold it: a solution pasted back at the end meets no target.
        warm = g.solve(problem, initial=initial, target=best.objective, rounds=3)
        assert (warm.status, warm.rounds, warm.objective) == ("target", 0, best.objective)
    with pytest.raises(g.InputError, match="initial solution"):
        g.solve(problem, initial=[*best.solution, 999])


def test_labels_come_back_and_serve_as_a_warm_start():
    graph = nx.Graph([("x10", "x2", {"weight": 3}), ("x2", (1, 2)), ((1, 2), "x10", {"weight": 2})])
    graph.add_node("alone")
    sides = g.solve(g.MaxCut(graph), seed=0).by_label
    assert list(sides) == list(graph)
    assert nx.cut_size(graph, [node for node in graph if sides[node]], weight="weight") == 5
    spins = {node: 2 * sides[node] - 1 for node in reversed(sides)}
    for initial in (spins, list(spins.values())[::-1]):
        assert g.solve(g.MaxCut(graph), initial=initial, target=5).history[0].phase == "initial"


@pytest.mark.parametrize(
    ("make", "limit"),
    [
        (lambda: g.generate("maxcut", 100_000), 200e6),
        (lambda: g.generate("pmedian", 2000, size=100), 60e6),
    ],
)
def test_memory_follows_the_data_and_not_its_square_or_the_batch(make, limit):
    problem = make()
    tracemalloc.start()
    try:
        g.solve(problem, rounds=1, batch_size=32, backend="cpu", config=g.Config(pool_size=1))
        assert tracemalloc.get_traced_memory()[1] < limit
    finally:
        tracemalloc.stop()


def test_repeated_solves_load_no_kernel_twice():
    g.solve(g.generate("qubo", 20), seed=0, backend="cpu")
    with mock.patch("ctypes.CDLL", side_effect=AssertionError) as load:
        for seed in range(30):
            g.solve(g.generate("qubo", 20, seed=seed), seed=0, backend="cpu")
    assert not load.called


@pytest.mark.parametrize(
    ("problem", "reason"),
    [
        (g.SetCover([[1, 0], [0, 0]]), "row 1 is covered by no column"),
        (g.MaxSAT([[2]], hard=[[1], [-1]]), "conflict"),
        (g.GAP(np.ones((2, 3)), [2, 2, 2], [2, 3]), "need at least 6"),
        (g.GQAP(np.eye(2), np.eye(2), [1, 9], [5, 5]), "job 1 fits within no"),
        (g.PMedian([[np.inf, np.inf], [1, 2]], 1), "customer 0 has no site"),
    ],
)
def test_plain_infeasibility_is_reported_at_once(problem, reason):
    result = g.solve(problem, time_limit=600)
    assert (result.status, result.feasible, result.solution, result.rounds) == (
        "infeasible",
        False,
        None,
        0,
    )
    assert reason in result.violations[0]
