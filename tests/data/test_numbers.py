"""Real numbers, big-Ms and bounds, against brute force."""

import itertools

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import gpugrasp as g
from gpugrasp.data import fixed_point
from tests.support.instances import INSTANCES
from tests.support.truth import KINDS

seeds = st.integers(0, 10**6)
kinds = pytest.mark.parametrize("kind", KINDS)


def solved(instance):
    problem = instance.problem()
    # A tiny GQAP with tight capacities can stall for longer than the default six rounds.
    result = g.solve(problem, seed=1, stall=12 if problem.kind == "gqap" else None)
    assert result.lower_bound is None or result.lower_bound <= instance.optimum()
    return result


def assert_optimal(instance, optimum):
    assert solved(instance).objective == pytest.approx(optimum, rel=1e-9, abs=0)


@kinds
@settings(max_examples=6)
@given(seeds, st.sampled_from([1 / 60, 1e-9, 1e9, np.pi, 1e-100, 1e100]), st.booleans())
def test_scaling_all_data_leaves_the_optimum(kind, seed, factor, whole):
    instance = INSTANCES[kind].draw(seed, whole)
    assert_optimal(instance.scaled(factor), factor * instance.optimum())


@kinds
@settings(max_examples=6)
@given(seeds, st.sampled_from([1e9, 1e12, 1e18, 1e30]), st.booleans())
def test_a_huge_cost_that_no_good_solution_pays_leaves_the_optimum(kind, seed, huge, whole):
    instance = INSTANCES[kind].draw(seed, whole)
    if whole and kind in ("qap", "gap", "gqap") and huge < 1e17:
        huge = min(huge, 1e12)  # whole costs past 2^54 are refused
    assert_optimal(instance.with_huge_cost(huge), instance.optimum())


@kinds
@settings(max_examples=6)
@given(seeds, st.booleans())
@example(seed=33779, whole=True)
def test_permuting_the_input_leaves_the_optimum(kind, seed, whole):
    instance = INSTANCES[kind].draw(seed, whole)
    assert_optimal(instance.permuted(seed), instance.optimum())


@pytest.mark.parametrize("kind", ["gap", "setcover"])
@settings(max_examples=25)
@given(seeds)
def test_a_bound_holds_for_the_users_own_data(kind, seed):
    instance = INSTANCES[kind].draw(seed, whole=True)
    if kind == "gap":
        instance = instance.with_amounts_times([1 / 60, 0.1, np.pi][seed % 3])
    bound = g.solve(instance.problem(), rounds=1).lower_bound
    assert 0 <= bound <= instance.optimum()


def test_sixtieths_that_exactly_fill_a_capacity_fit():
    result = g.solve(g.GAP([[1, 1, 1], [10, 10, 10]], np.array([10, 20, 30]) / 60, [1, 1]))
    assert (result.objective, result.lower_bound) == (3, 3)


@pytest.mark.parametrize("backend", ["cpu", "numpy"])
@pytest.mark.parametrize("over", [0, 1e-8])
@pytest.mark.parametrize("seed", range(3))
def test_any_reals_fit_exactly_and_no_further(seed, over, backend):
    amounts = np.random.default_rng(seed).random(7)
    capacities = [amounts.sum() * (1 - over), 1e6]
    costs = np.array([[1] * 7, [10] * 7])
    none = np.zeros((7, 7)), np.zeros((2, 2))
    options = {"rounds": 1, "batch_size": 2, "backend": backend, "seed": 1}
    for problem in (
        g.GAP(costs, amounts, capacities),
        g.GQAP(*none, amounts, capacities, costs=costs.T),
    ):
        assert g.solve(problem, **options).objective == (16 if over else 7)


@pytest.mark.parametrize("seed", range(4))
def test_dividing_amounts_by_sixty_changes_no_run(seed):
    whole = g.generate("gap", 40, seed=seed)
    parts = g.GAP(whole._costs, whole._usage / 60, whole._capacities / 60)
    first, second = (g.solve(problem, rounds=3, seed=1) for problem in (whole, parts))
    assert (first.objective, first.lower_bound) == (second.objective, second.lower_bound)


def test_a_tiny_tight_assignment_is_found_from_every_seed():
    costs = [[16, 17, 4, 11, 11, 5], [16, 9, 4, 1, 7, 9], [15, 8, 12, 1, 16, 2]]
    use = [[17, 13, 9, 2, 15, 8], [6, 6, 7, 1, 11, 2], [18, 16, 12, 15, 14, 6]]
    problem = g.GAP(costs, use, [24, 14, 30])
    assert {g.solve(problem, seed=seed).objective for seed in range(40)} == {42}


def test_one_large_real_erases_no_other(caplog):
    costs = np.random.default_rng(0).random((3, 8))
    costs[0, 0] = 1e12
    result = g.solve(g.GAP(costs, np.ones(8, int), [8] * 3))
    assert result.objective == pytest.approx(costs.min(axis=0).sum())
    assert not caplog.text


@pytest.mark.parametrize("constrained", [False, True])
@pytest.mark.parametrize("penalty", [1e9, 1e15, 1e25])
def test_a_penalty_in_an_objective_erases_nothing(penalty, constrained):
    values = np.random.default_rng(0).random(12)
    problem = g.CustomProblem(
        g.Bits(12),
        lambda x: x @ values + penalty * (x.sum(1) - 4) ** 2,
        constraints=(lambda x: x.sum(1) - 8) if constrained else None,
    )
    assert g.solve(problem, seed=1).objective == pytest.approx(np.sort(values)[:4].sum())


@pytest.mark.parametrize("n", [12, 100])
def test_a_penalty_spread_over_a_qubo_erases_nothing(n, caplog):
    values = np.random.default_rng(0).random(n)
    matrix = 1e9 * (np.ones((n, n)) - 8 * np.eye(n)) + np.diag(values)
    chosen = np.flatnonzero(g.solve(g.QUBO(matrix), seed=1).solution)
    assert set(chosen) == set(np.argsort(values)[:4])
    assert not caplog.text


@pytest.mark.parametrize("kind", ["pmedian", "facility", "maxsum"])
def test_one_far_point_erases_no_distance(kind, caplog):
    points = np.vstack([np.random.default_rng(0).random((30, 2)), [1e10, 0]])
    d = np.linalg.norm(points[:, None] - points, axis=2)
    triples = np.array(list(itertools.combinations(range(30), 3)))
    if kind == "maxsum":
        near = d[triples, 30].sum(axis=1) + d[triples, np.roll(triples, 1, axis=1)].sum(axis=1)
        found = g.solve(g.MaxSumDiversity.from_points(points, 4), seed=1)
        assert found.objective == pytest.approx(near.max(), abs=1e-4, rel=0)
    elif kind == "pmedian":
        optimum = d[:30, triples].min(axis=2).sum(axis=0).min()
        found = g.solve(g.PMedian.from_points(points, 4), seed=1)
        assert found.objective == pytest.approx(optimum)
    else:
        found = g.solve(g.FacilityLocation.from_points(points, 1.5), seed=1)
        apart = g.solve(g.FacilityLocation(d[:30, :30], 1.5), seed=1)
        assert found.objective == pytest.approx(apart.objective + 1.5)
    assert not caplog.text


def _mixed(*shape):
    """Small reals beside huge ones that share no unit."""
    values = np.random.default_rng(0).random(shape)
    values.reshape(-1)[1::5] *= 1e22
    return values


TOO_WIDE = {
    "maxcut": lambda: g.MaxCut(np.triu(_mixed(8, 8), 1)),
    "qubo": lambda: g.QUBO(_mixed(8, 8)),
    "maxsat": lambda: g.MaxSAT([[k] for k in range(1, 13)], _mixed(12)),
    "qap": lambda: g.QAP(_mixed(6, 6), np.random.default_rng(1).random((6, 6))),
    "pmedian": lambda: g.PMedian(_mixed(8, 8), 2),
    "points": lambda: g.PMedian.from_points(_mixed(12, 2), 5),
    "facility": lambda: g.FacilityLocation(_mixed(8, 8), 1),
    "setcover": lambda: g.SetCover(np.ones((2, 12)), _mixed(12)),
    "maxsum": lambda: g.MaxSumDiversity(np.triu(_mixed(8, 8), 1), 2),
    "gap": lambda: g.GAP(_mixed(3, 8), np.ones(8), 8),
    "gqap": lambda: g.GQAP(np.eye(8), np.eye(3), 1, 8, costs=_mixed(8, 3)),
}


@pytest.mark.parametrize("name", TOO_WIDE)
def test_a_range_that_64_bits_cannot_hold_gets_a_warning(name, caplog):
    assert g.solve(TOO_WIDE[name](), rounds=1).feasible
    assert "more than 64 bits can hold" in caplog.text


@settings(max_examples=50)
@given(seeds, st.integers(-200, 200), st.integers(1, 5000))
def test_rounding_keeps_within_the_error_that_it_states(seed, exponent, count):
    values = np.random.default_rng(seed).normal(size=count) * 10.0**exponent
    integers, fixed = fixed_point.to_integers(values, "values", 10.0**exponent / 2**28)
    assert np.abs(integers.astype(object)).sum() < 2**58
    assert (np.abs(integers * fixed.unit - values) <= fixed.error + 2e-15 * np.abs(values)).all()


def test_a_rare_small_value_is_seen_among_many_big_ms():
    values = np.full(1_000_001, 1e7 / 3)
    values[[1, 2, 3]] = 0.1 * np.sqrt([2, 3, 5])
    integers, _ = fixed_point.to_integers(values, "values", coarse=1.0)
    assert 0 < integers[1] < integers[2] < integers[3]
