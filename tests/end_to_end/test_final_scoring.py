"""Feasibility and objectives are decided on the user's own numbers, by the user's own function."""

import functools
import itertools
import math
from types import SimpleNamespace

import dimod
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import gpugrasp as g
from gpugrasp.backends.arrays import NumPyBackend
from gpugrasp.backends.clock import Clock
from gpugrasp.problems.location import points
from tests.emulator import standin
from tests.emulator.build import library
from tests.support.helpers import best


@pytest.mark.parametrize("k", [10**8, 3 * 10**8 + 7])
def test_a_row_past_the_precision_of_floats_is_added_exactly(k):
    """(k + 1)^2 - k (k + 2) is 1."""
    x, row = [k + 1, k + 2], [[k + 1, -k]]
    bounds = Bounds([0, k + 2], [k + 1, 2 * k])
    problem = g.IntegerProgram([1, 1], constraints=(row, 1, None), bounds=bounds)
    assert best(problem).solution.tolist() == x
    assert g.IntegerProgram([1, 1], constraints=(row, None, 0), bounds=bounds).violations(x)


@pytest.mark.parametrize("factors", [(3999.97, -2749.13), (4000 / 3, -2750 / 7)])
def test_a_row_that_is_met_exactly_stays_met(factors):
    side = factors[0] * 6000 + factors[1] * 8000
    problem = g.IntegerProgram(
        [1, 1], constraints=([factors], side, None), bounds=Bounds([0, 8000])
    )
    assert best(problem, 8).solution.tolist() == [6000, 8000]


@pytest.mark.parametrize("cheapest", range(3))
def test_large_whole_costs_that_differ_by_one_are_told_apart(cheapest):
    costs = 3 * 10**15 + (np.arange(3) != cheapest)
    problem = g.IntegerProgram(costs, constraints=([1, 1, 1], 1, 1), bounds=(0, 1))
    assert best(problem).objective == 3 * 10**15


def test_whole_squares_stay_exact_without_bounds():
    weights, aims = np.array([30011, 60013]), np.array([250_000, -150_000])
    problem = g.IntegerProgram(-2 * weights * aims, Q=np.diag(weights), bounds=(None, None))
    assert best(problem, 8).solution.tolist() == aims.tolist()


@pytest.mark.parametrize("upper", [None, 7_000_000])
def test_a_row_may_need_more_than_a_million(upper):
    problem = g.IntegerProgram([2, 3], constraints=([1, 1], 7_000_000, upper))
    assert best(problem, 6).objective == 14_000_000


def test_a_working_bound_that_may_hide_the_solution_is_named(warned):
    rows = ([[1, -(10**6), 0], [0, 1, -(10**6)], [0, 2, 0], [1, 1, 2]], [0, 0, 1, 1], [0, 0, 1, 1])
    result = best(g.IntegerProgram([0] * 3, constraints=rows, bounds=(None, None)))
    assert not result.feasible
    assert "working bounds" in warned()


@pytest.mark.parametrize("seed", range(20))
def test_closing_open_ranges_keeps_an_optimum(seed):
    random = np.random.default_rng(seed)
    a = random.integers(-1, 5, (3, 4))
    rows = LinearConstraint(a, a @ random.integers(0, 9, 4))
    c, upper = random.integers(1, 9, 4), np.where(random.random(4) < 0.5, 9, np.inf)
    closed = g.IntegerProgram(c, constraints=rows, bounds=Bounds(0, upper))._bounded[0]
    optimum, within = (
        milp(c, constraints=rows, bounds=bounds, integrality=1).fun
        for bounds in (Bounds(0, upper), Bounds(closed.lower, closed.upper))
    )
    assert within == pytest.approx(optimum)


def test_a_slack_is_checked_too():
    rows = ([2, 1], 4.5, 4.5)
    problem = g.IntegerProgram([1, 0], constraints=rows, bounds=(0, 3), integrality=[1, 0])
    assert not problem.violations([1, 2.5])
    assert problem.violations([1, 2]) == ["row 0 is 4, but must be 4.5"]
    assert problem.violations([0, 4.5]) == ["variable 1 is 4.5, but must be from 0 to 3"]


def test_small_fields_of_a_float32_model_count():
    fields, couplings = {0: 2.0**-8, 1: 0, 2: -(2.0**-9)}, {(0, 1): -(2.0**21), (1, 2): 2.0**19}
    problem = g.QUBO(dimod.Float32BQM(fields, couplings, 0.5, "SPIN"))
    exact = dimod.BQM(fields, couplings, 0.5, "SPIN")
    for bits in itertools.product((0, 1), repeat=3):
        spins = {v: 2 * bit - 1 for v, bit in enumerate(bits)}
        assert problem.evaluate(dict(enumerate(bits))) == exact.energy(spins)


def test_negative_real_weights_and_new_variables():
    clauses, weights = [[1, 2, 3], [-1], [2, -3]], [-math.e, math.pi / 9, -math.sqrt(0.3)]
    formula = SimpleNamespace(soft=clauses, wght=weights, hard=[], nv=3)
    problem = g.MaxSAT(formula, hard=[[4, 1], [-4, 3]])
    every = [x for x in itertools.product((0, 1), repeat=4) if not problem.violations(x)]
    assert best(problem).objective == min(map(problem.evaluate, every))


@pytest.mark.parametrize("seed", range(10, 16))
@pytest.mark.parametrize(("agents", "jobs", "spare"), [(15, 30, 1.05), (3, 6, 1), (4, 9, 1)])
def test_tight_assignments_are_packed(agents, jobs, spare, seed):
    random = np.random.default_rng(seed)
    sizes = np.exp(random.uniform(1, 5, jobs)).astype(int)
    capacities = np.bincount(random.permutation(jobs) % agents, sizes) * spare
    problem = g.GAP(random.integers(1, 50, (agents, jobs)), sizes, capacities.astype(int))
    assert g.solve(problem, seed=1, threads=1, target=10**6, stall=6).feasible


@pytest.mark.parametrize("odd", ["point", "demand"])
def test_one_outlier_does_not_blind_location(odd, monkeypatch, warned):
    monkeypatch.setattr(points, "LARGEST_TABLE", 1000)
    places, demand = np.random.default_rng(1).random((60, 2)), np.ones(60)
    (places if odd == "point" else demand)[0] = 1e10
    problem = g.PMedian.from_points(places, 3, demand=demand)
    others = itertools.combinations(range(1, 60), 2)
    assert best(problem).objective == pytest.approx(min(problem.evaluate([0, *o]) for o in others))
    monkeypatch.setattr(points, "host_bytes", lambda: 1000)
    problem._formulate(NumPyBackend(), Clock(), 1)
    assert "steps of precision" in warned()


# Users' own functions.

TAKEN = [2, 0]


@g.compiled
def overload(machine, hours):
    load = TAKEN.copy()
    for job, m in enumerate(machine):
        load[m] += hours[job]
    return max(max(load) - 7, 0)


@g.compiled
def second_machine(machine):
    return sum(machine)


@pytest.mark.parametrize("backend", ["cpu", "numpy"])
def test_a_copied_list_keeps_fractions(backend):
    data = {"hours": [1.75] * 6}
    problem = g.CustomProblem(g.Assignment(6, 2), second_machine, constraints=overload, data=data)
    assert best(problem, backend=backend).objective == 4


@g.compiled
def picked(x, table):
    return sum(table[k][x[k]] for k in range(3))


def test_a_frame_is_not_read_otherwise_than_python_reads_it():
    table = np.array([[1, 5, 9], [2, 6, 3], [8, 4, 7]])
    with pytest.raises(g.InputError, match=r"table\.to_numpy"):
        best(g.CustomProblem(g.Assignment(3, 3), picked, data={"table": pd.DataFrame(table)}))
    same = g.CustomProblem(
        g.Assignment(3, 3), picked, data={"table": pd.DataFrame(table + table.T)}
    )
    assert best(same).objective == 2 + 7 + 7


def test_the_reported_objective_is_that_of_the_function_on_its_own_arrays(warned):
    table = np.full((3, 3), 100, np.int8)
    result = best(g.CustomProblem(g.Assignment(3, 3), picked, data={"table": table}))
    with np.errstate(over="ignore"):
        assert result.objective == picked(result.solution, table) == 44
    assert "as Python, picked gives 44" in warned()


def test_later_changes_to_the_data_do_not_reach_the_problem():
    table = [[1, 2], [3, 4], [5, 6]]
    problem = g.CustomProblem(g.Assignment(3, 2), picked, data={"table": table})
    table[0][0] = 50
    assert problem.evaluate([0, 0, 0]) == 9


def test_unused_data_and_truth_values_are_named(warned):
    g.CustomProblem(g.Bits(2), second_machine, data={"TAKEN": [1, 1]})
    assert "'TAKEN' is not used" in warned()
    best(g.CustomProblem(g.Bits(2), lambda x: x[:, 0], constraints=lambda x: x[:, 1] <= 0))
    assert "True counts as broken" in warned()


@g.compiled
def mean_value(x):
    least = float("inf")
    for k in range(len(x)):
        least = min(least, (k + 1) ** -1)
    return (3 * x[0] + 8 * x[1] + 6 * x[2]) // sum(x) + least


@g.compiled
def too_few(x):
    return 2 - sum(x)


@pytest.mark.parametrize("form", ["cpu", "numpy", "arrays"])
@pytest.mark.filterwarnings("ignore:invalid value")
def test_an_objective_need_not_be_defined_where_it_is_infeasible(form):
    objective, constraints = mean_value, too_few
    if form == "arrays":
        objective, constraints = lambda x: x @ [3, 8, 6] / x.sum(1) + 1 / 3, lambda x: 2 - x.sum(1)
    problem = g.CustomProblem(g.Bits(3), objective, constraints=constraints, maximize=True)
    backend = form.replace("arrays", "cpu")
    assert best(problem, backend=backend).objective == pytest.approx(7 + 1 / 3)
    with pytest.raises(g.InputError):
        problem.evaluate([0, 0, 0])
    with pytest.raises(g.InputError):
        best(g.CustomProblem(g.Bits(3), objective), backend=backend)


def test_what_cannot_be_compiled_is_refused_by_its_cause():
    class Plan:
        @g.compiled
        def cost(self, x):
            return x[0]

    with pytest.raises(g.InputError, match="is a method"):
        g.CustomProblem(g.Bits(2), Plan().cost)
    with pytest.raises(g.InputError, match="has a decorator"):
        g.compiled(functools.wraps(picked.function)(lambda x: -picked(x)))
    with pytest.raises(g.InputError, match="the rows of table differ"):
        g.CustomProblem(g.Bits(3), picked, data={"table": [[1, 2], [3], [4, 5]]})
    with pytest.raises(g.InputError, match=r"@gpugrasp\.compiled"):
        best(g.CustomProblem(g.Bits(3), lambda x: x[0] + x[1]))


def test_a_function_for_numpy_gets_numpy_arrays_beside_a_gpu(monkeypatch):
    """CuPy refuses to multiply one of its arrays by one of NumPy's, and so does the stand-in."""
    values, sizes = np.array([3, 8, 6, 5]), np.array([2, 5, 4, 3])
    problem = g.CustomProblem(
        g.Bits(4), lambda x: x @ values, constraints=lambda x: x @ sizes - 8, maximize=True
    )
    monkeypatch.setattr("gpugrasp.backends.gpu_count", lambda unusable=False: 1)
    with standin.installed(library(names=["Score<Quadratic32>"])):
        result = g.solve(problem, rounds=3, seed=1)
    assert (result.objective, result.backend) == (13, "cpu")


def test_a_series_is_not_read_by_position_in_silence(warned):
    series = pd.Series(10**6 + np.arange(6), index=np.arange(6)[::-1])
    g.CustomProblem(g.Subset(6, 1), lambda x, w: w[x[:, 0]], data={"w": series})
    assert "read by position" in warned()

    @g.compiled
    def first(x, w):
        return w[x[0]]

    with pytest.raises(g.InputError, match="by its labels"):
        best(g.CustomProblem(g.Subset(6, 1), first, data={"w": series}))


def test_the_history_ends_at_a_cover_that_was_tidied():
    problem = g.generate("setcover", 300)
    result = g.solve(problem, initial=np.arange(300), target=10**9)
    assert result.history[-1].objective == result.objective < problem.evaluate(np.arange(300))


def test_a_bound_beyond_the_working_range_is_not_called_missing(warned):
    best(g.IntegerProgram([1], bounds=(0, 5e9), maximize=True))
    assert "larger unit" in warned()
