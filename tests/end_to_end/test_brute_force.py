import numpy as np
import pytest
import scipy.sparse

import gpugrasp as g
from gpugrasp.backends.arrays import BLOCKED
from gpugrasp.backends.clock import Clock
from gpugrasp.testing import check_problem
from tests.support.helpers import best, context_of
from tests.support.truth import KINDS, WEIGHTS, case


def assert_optimal(made, **options):
    result, optimum = g.solve(made.problem, seed=1, **options), made.optimum()
    if optimum is None:
        assert (result.feasible, result.objective, result.solution) == (False, None, None)
        assert result.violations
        return
    wanted = optimum if isinstance(optimum, int) else pytest.approx(optimum, rel=1e-9, abs=0)
    assert result.objective == wanted
    assert made.score(result.solution.tolist()) == wanted
    assert result.history[-1].objective == wanted
    if result.lower_bound is not None:
        assert result.lower_bound <= optimum
    for other in result.elite:
        assert made.score(other.solution.tolist()) == pytest.approx(other.objective)


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("kind", KINDS)
def test_defaults_find_the_optimum(kind, weights):
    for seed in range(6 if weights == "small" else 2):
        assert_optimal(case(kind, seed, weights))


@pytest.mark.parametrize("kind", KINDS)
def test_the_chapters_algorithm_finds_the_optimum(kind):
    # The chapter's moves change one variable, so they cannot follow an equality.
    made = case(kind, 7, **{"equality": False} if kind == "integer-program" else {})
    assert_optimal(made, preset="chapter", rounds=20)


@pytest.mark.parametrize("kind", ["maxsat", "gap", "gqap"])
def test_infeasible_instances_are_reported(kind):
    cases = (case(kind, seed) for seed in range(200))
    subtle = (made for made in cases if not made.problem._obstacles() and made.optimum() is None)
    assert_optimal(next(subtle))


@pytest.mark.parametrize("kind", KINDS)
def test_deltas_and_paths_hold(kind):
    check_problem(case(kind, 3, n=13).problem, steps=30)


# The cost of max-min diversity also counts the closest pairs, which its objective does not.
@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "maxmin-diversity"])
def test_a_moves_delta_is_the_change_in_a_plain_recomputation(kind):
    """Some models compute deltas from their own costs, so `check_problem` cannot fault them."""
    ratios = []
    options = {"equality": False} if kind == "integer-program" else {}
    for made in (case(kind, seed, **options) for seed in range(12)):
        formulation, unit = context_of(made.problem, "numpy").formulation, []
        for x in (formulation.encode(each.solution) for each in best(made.problem).elite[:3]):
            deltas = formulation.state(x[None], Clock()).deltas()[0]
            moves = np.flatnonzero(deltas != BLOCKED)
            after = formulation.state(np.tile(x, (len(moves), 1)), Clock())
            after.apply(moves, np.ones(len(moves), bool))
            old, *new = (made.score(formulation.decode(row).tolist()) for row in (x, *after.x))
            for delta, score in zip(deltas[moves].tolist(), new, strict=True):
                if None not in (old, score):
                    assert (delta == 0) == (score == old)
                    unit += [(score - old) / delta] if delta else []
        assert unit == pytest.approx(unit[:1] * len(unit))
        assert all((ratio < 0) == (made.problem.sense == "maximize") for ratio in unit)
        ratios += unit
    assert len(ratios) > 10


@pytest.mark.parametrize("kind", [g.MaxCut, g.QUBO])
@pytest.mark.parametrize("seed", range(3))
def test_presolve_keeps_the_optimum(kind, seed):
    """Many small graphs side by side are large enough for it, and still yield to brute force."""
    random = np.random.default_rng(seed)
    parts = random.integers(-9, 10, (40, 8, 8)) * (random.random((40, 8, 8)) < 0.4)
    parts = np.triu(parts, int(kind is g.MaxCut))
    x = np.arange(256)[:, None] >> np.arange(8) & 1
    if kind is g.MaxCut:
        optimum = np.einsum("kij,sij->ks", parts, x[:, :, None] ^ x[:, None, :]).max(axis=1).sum()
    else:
        optimum = np.einsum("kij,si,sj->ks", parts, x, x).min(axis=1).sum()
    problem = kind(scipy.sparse.block_diag(list(parts)))
    for presolve in (True, False):
        assert g.solve(problem, seed=1, config=g.Config(presolve=presolve)).objective == optimum


def test_ising_energies_survive_the_round_trip():
    random = np.random.default_rng(0)
    h, j = random.integers(-5, 6, 8), random.integers(-5, 6, (8, 8))
    problem = g.QUBO.from_ising(h, j, offset=3)
    fields, couplings, offset = problem.to_ising()
    for s in random.choice([-1, 1], (20, 8)):
        assert (
            problem.evaluate(s) == h @ s + s @ j @ s + 3 == fields @ s + s @ couplings @ s + offset
        )


@pytest.mark.parametrize("metric", ["euclidean", "great-circle"])
def test_points_give_each_customer_its_nearest_site(metric):
    points = np.random.default_rng(0).uniform(-60, 60, (300, 2))
    if metric == "euclidean":
        d = np.linalg.norm(points[:, None] - points, axis=2)
    else:
        lat, lon = np.radians(points).T
        half = np.sin((lat[:, None] - lat) / 2) ** 2
        half += np.outer(np.cos(lat), np.cos(lat)) * np.sin((lon[:, None] - lon) / 2) ** 2
        d = 2 * 6371.0088 * np.arcsin(np.sqrt(half))
    result = g.solve(g.PMedian.from_points(points, 2, metric=metric), seed=1)
    assert result.objective == pytest.approx(min(np.minimum(row, d).sum(axis=1).min() for row in d))
    assert (result.assignment == result.solution[d[:, result.solution].argmin(axis=1)]).all()
