"""Tests that need each part of the method, and proof that they fail without it."""

import numpy as np
import pytest

import gpugrasp as g
from gpugrasp.engine.group import InstanceGroup
from gpugrasp.strategies.relinking.components import ComponentsStep
from gpugrasp.strategies.relinking.path import PathStep
from gpugrasp.strategies.scoring import score
from gpugrasp.strategies.specialised import RoutineConstructionStep
from gpugrasp.strategies.steps import step_for
from tests.end_to_end import test_pitfalls
from tests.support.helpers import step_classes
from tests.support.planted import MAKERS, planted
from tests.support.truth import KINDS, wide_cover


@pytest.mark.parametrize("name", MAKERS)
def test_the_default_search_reaches_an_optimum_beyond_construction(name):
    problem, optimum = planted(name)
    result = g.solve(problem, rounds=8, target=optimum, seed=1, relinking="none", backend="cpu")
    assert result.objective == optimum


@pytest.mark.parametrize("name", MAKERS)
def test_that_fails_if_the_search_does_nothing(name, monkeypatch):
    for search in step_classes("local_search"):
        for method in ("improve", "refine"):
            monkeypatch.setattr(search, method, lambda _, context, batch: score(context, batch.x))
    construct = RoutineConstructionStep.construct

    def without_growth(step, context, parameters):
        if isinstance(step.settings, g.Growth):
            return step_for(g.SampleGreedy()).construct(context, parameters + 1)
        return construct(step, context, parameters)

    monkeypatch.setattr(RoutineConstructionStep, "construct", without_growth)
    with pytest.raises(AssertionError):
        test_the_default_search_reaches_an_optimum_beyond_construction(name)


def _torus():
    nodes = np.arange(3600).reshape(60, 60)
    ends = [np.stack([nodes, np.roll(nodes, 1, axis)], 2).reshape(-1, 2) for axis in (0, 1)]
    return g.MaxCut.from_edges(np.vstack(ends), np.random.default_rng(0).choice([-1, 1], 7200))


RELINKED = {"components": _torus, "paths": lambda: g.generate("pmedian", 900, size=90)}


@pytest.mark.parametrize("name", RELINKED)
def test_the_default_relinking_beats_the_search_alone(name):
    problem = RELINKED[name]()
    alone, linked = (g.solve(problem, rounds=3, seed=1, relinking=r) for r in ("none", None))
    gain = linked.objective - alone.objective
    assert gain > 0 if problem.sense == "maximize" else gain < 0
    relinked = g.solve(problem, rounds=3, seed=1, local_search="first")
    assert relinked.history[-1].phase in ("relinking", "post_optimization")


@pytest.mark.parametrize("name", RELINKED)
def test_that_fails_if_relinking_does_nothing(name, monkeypatch):
    for relinking in (PathStep, ComponentsStep):
        monkeypatch.setattr(relinking, "relink", lambda _, context, batch, guides: batch)
    with pytest.raises(AssertionError):
        test_the_default_relinking_beats_the_search_alone(name)


@pytest.mark.parametrize("kind", KINDS)
def test_the_warm_start_test_fails_if_the_start_is_dropped(kind, monkeypatch):
    monkeypatch.setattr(InstanceGroup, "admit", lambda *arguments: None)
    with pytest.raises(AssertionError):
        test_pitfalls.test_a_warm_start_is_never_made_worse(kind)


@pytest.mark.parametrize("options", [{}, {"islands": 2}], ids=str)
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_columns_outside_the_first_core_come_back(seed, options):
    problem = wide_cover()
    assert g.solve(problem, rounds=2, seed=seed).objective == 4
    result = g.solve(problem, rounds=30, target=3, seed=seed, **options)
    assert (result.objective, problem.violations(result.solution)) == (3, [])


def test_the_core_keeps_a_warm_starts_columns():
    result = g.solve(wide_cover(), initial=[118, 739, 1557], target=3)
    assert (result.status, result.rounds) == ("target", 0)
    assert result.solution.tolist() == [118, 739, 1557]
