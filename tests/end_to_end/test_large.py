"""What large instances do differently must change no answer."""

import numpy as np
import pytest

import gpugrasp as g
from gpugrasp.cli.diagnostics import STEPS
from gpugrasp.strategies.steps import step_for
from tests.support.helpers import context_of, essence, random_batch

SPARSE = {
    "cut": lambda: g.generate("maxcut", 290),
    "qubo": lambda: g.generate("qubo", 270, m=500),
    "formula": lambda: g.generate("maxsat", 600, m=700),
}
KEPT = ("SemiGreedy", "Biased", "Proportional", "Perturbation", "Best", "Tabu")


def assert_agrees(problem, step):
    contexts = [context_of(problem, backend) for backend in ("cpu", "numpy")]
    fused, plain = (step(each, random_batch(each, 2), None) for each in contexts)
    assert fused.x.tolist() == plain.x.tolist()


@pytest.mark.parametrize("algorithm", KEPT)
@pytest.mark.parametrize("name", SPARSE)
def test_values_that_are_kept_by_block_give_the_choices_of_a_full_scan(name, algorithm):
    assert_agrees(SPARSE[name](), STEPS[algorithm])


@pytest.mark.parametrize("top", [3, 1000])
def test_a_shortlist_of_swaps_gives_the_choices_of_a_full_scan(top):
    distances = np.triu(np.random.default_rng(top).integers(0, top, (150, 150)), 1)
    search = g.Tabu(iterations=200, tenure=3)
    assert_agrees(
        g.MaxSumDiversity(distances, 30), lambda c, batch, _: step_for(search).improve(c, batch)
    )


@pytest.fixture
def few_count_as_many(monkeypatch):
    """Returns a function that makes small sets of points take the way of huge ones."""

    def shrink():
        monkeypatch.setattr("gpugrasp.problems.location.points.LARGEST_TABLE", 0)
        monkeypatch.setattr("gpugrasp.problems.location.costs._SEARCHED_FROM", 0)
        monkeypatch.setattr("gpugrasp.problems.location.tuning.LEAST_CORE", 150)
        monkeypatch.setattr("gpugrasp.problems.location.tuning.CORE_PER_OPEN_SITE", 30)
        monkeypatch.setattr("gpugrasp.problems.diversity.problem.MOST_POINTS", 0)
        monkeypatch.setattr("gpugrasp.problems.diversity.core._LEAST_CORE", 120)

    return shrink


POINTS = np.random.default_rng(0).uniform(-40, 40, (600, 2))
DEMAND = np.random.default_rng(1).integers(0, 5, 600)
FROM_POINTS = {
    "p-median": lambda: g.PMedian.from_points(POINTS, 5, demand=DEMAND, must_open=[7]),
    "on a sphere": lambda: g.PMedian.from_points(POINTS, 5, metric="great-circle"),
    "facility": lambda: g.FacilityLocation.from_points(POINTS, 700.0, sites=POINTS[:400] + 1),
    "max-sum": lambda: g.MaxSumDiversity.from_points(POINTS, 8, distance_rounding="nearest"),
    "max-min": lambda: g.MaxMinDiversity.from_points(POINTS, 8),
}


@pytest.mark.parametrize("name", FROM_POINTS)
def test_points_with_no_table_do_about_as_well_as_with_one(name, few_count_as_many, tmp_path):
    whole = FROM_POINTS[name]()
    best = g.solve(whole, rounds=4, seed=1).objective
    few_count_as_many()
    problem = FROM_POINTS[name]()
    assert context_of(problem).formulation.size < 300
    result = g.solve(problem, rounds=6, seed=1, checkpoint=tmp_path / "run")
    resumed = g.solve(problem, rounds=7, resume=tmp_path / "run")
    assert result.objective == pytest.approx(whole.evaluate(result.solution), rel=1e-12)
    assert not whole.violations(result.solution)
    assert [result.objective, resumed.objective] == pytest.approx([best] * 2, rel=0.01)


@pytest.mark.parametrize("name", ["p-median", "max-min"])
def test_back_ends_agree_on_points_with_no_table(name, few_count_as_many):
    few_count_as_many()
    options = {"rounds": 2, "seed": 1, "batch_size": 2, "local_search": "best"}
    fused, plain = (g.solve(FROM_POINTS[name](), backend=b, **options) for b in ("cpu", "numpy"))
    assert essence(fused) == essence(plain)
