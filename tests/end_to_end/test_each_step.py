"""On every problem, each default step does its job, and a check fails if it is switched off."""

import functools

import numpy as np
import pytest

import gpugrasp as g
from gpugrasp.engine.group import InstanceGroup
from gpugrasp.problems import registry
from gpugrasp.spaces.subset import SubsetSpace
from gpugrasp.strategies.scoring import score
from tests.support.helpers import step_classes

SIZES = {
    "facility": {"n": 200},
    "gap": {"n": 100},
    "gqap": {"n": 40},
    "integer-program": {"n": 200},
    "maxcut": {"n": 1000, "m": 2500},
    "maxmin-diversity": {"n": 200, "size": 30},
    "maxsat": {"n": 300},
    "maxsum-diversity": {"n": 200, "size": 30},
    "pcst": {"n": 1000, "m": 4000, "size": 200},
    "pmedian": {"n": 200, "size": 20},
    "qap": {"n": 40},
    "qubo": {"n": 1000, "density": 0.004},
    "setcover": {"n": 600},
    "steiner": {"n": 1000, "m": 4000, "size": 200},
    "three-index": {"n": 30},
    "tsp": {"n": 300},
}
each_problem = pytest.mark.parametrize("kind", registry.names())


@functools.cache
def instance(kind):
    return g.generate(kind, seed=1, **SIZES[kind])


def quality(problem, solution):
    """Lower is better, and feasibility comes first."""
    sign = -1 if problem.sense == "maximize" else 1
    return bool(problem.violations(solution)), sign * problem.evaluate(solution)


def outcome(kind, rounds, **options):
    """Presolve is left out, since it would settle a part of any solution."""
    options |= {"backend": "cpu", "batch_size": 4, "config": g.Config(presolve=False)}
    result = g.solve(instance(kind), rounds=rounds, seed=1, **options)
    return result.solution if result.feasible else result.nearest_miss


def scrambled(problem, solution, random):
    if isinstance(problem._space, SubsetSpace):
        return np.sort(random.choice(problem.n, len(solution), replace=False))
    if problem.kind == "three-index":
        return random.permuted(solution.reshape(2, -1), axis=1).ravel()
    return random.permutation(solution)


def unchanged(strategy, context, batch, *guides):
    return score(context, batch.x)


def switch_off(monkeypatch, step):
    for search in step_classes("local_search") if step == "search" else ():
        monkeypatch.setattr(search, "improve", unchanged)
        monkeypatch.setattr(search, "refine", unchanged)
    for relinking in step_classes("relinking") if step == "relinking" else ():
        monkeypatch.setattr(relinking, "relink", unchanged)
    if step == "construction":
        construct, random = InstanceGroup.construct, np.random.default_rng(1)

        def at_random(group):
            formulation, problem = group.context.formulation, group.problems[0]
            built = [formulation.decode(row) for row in construct(group).x]
            rows = [formulation.encode(scrambled(problem, each, random)) for each in built]
            return score(group.context, np.stack(rows))

        monkeypatch.setattr(InstanceGroup, "construct", at_random)


def construction_beats_chance(kind, monkeypatch):
    switch_off(monkeypatch, "search")
    monkeypatch.setattr(InstanceGroup, "repair", lambda group, context, batch: batch)
    problem, random = instance(kind), np.random.default_rng(2)
    built = outcome(kind, 1, relinking="none")
    by_chance = min(quality(problem, scrambled(problem, built, random)) for _ in range(300))
    return quality(problem, built) < by_chance


def search_improves_the_construction(kind, monkeypatch):
    searched = outcome(kind, 1, relinking="none")
    switch_off(monkeypatch, "search")
    built = outcome(kind, 1, relinking="none")
    return quality(instance(kind), searched) < quality(instance(kind), built)


def relinking_finds_what_lies_between(kind, monkeypatch):
    """Some result must be new, and be nearer to each of its parents than they are to each other."""
    between = []

    def watched(relink):
        def watching(strategy, context, batch, guides):
            found = relink(strategy, context, batch, guides)
            for rows in np.stack([batch.x, guides.x, found.x], axis=1):
                apart = context.formulation.space.distances(rows[None], rows[None], context.sizes)[
                    0
                ]
                between.append(apart[2, :2].max() < apart[0, 1])
            return found

        return watching

    relinkings = {each: each.relink for each in step_classes("relinking")}
    for relinking, relink in relinkings.items():
        monkeypatch.setattr(relinking, "relink", watched(relink))
    switch_off(monkeypatch, "search")
    outcome(kind, 5)
    return any(between)


CHECKS = {
    "construction": construction_beats_chance,
    "search": search_improves_the_construction,
    "relinking": relinking_finds_what_lies_between,
}


@each_problem
@pytest.mark.parametrize("step", CHECKS)
def test_the_default_step_gains(kind, step, monkeypatch):
    assert CHECKS[step](kind, monkeypatch)


@each_problem
@pytest.mark.parametrize("step", CHECKS)
def test_that_fails_if_the_step_is_switched_off(kind, step, monkeypatch):
    switch_off(monkeypatch, step)
    assert not CHECKS[step](kind, monkeypatch)
