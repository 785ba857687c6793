import itertools
from unittest import mock

import numpy as np
import pytest

import gpugrasp as g
from gpugrasp.backends.clock import Clock
from gpugrasp.config import STRATEGIES, strategy_class
from gpugrasp.core.context import Batch
from gpugrasp.problems.location.formulation import LocationState
from gpugrasp.strategies.search import ils
from gpugrasp.strategies.search.weighting import repair
from gpugrasp.strategies.steps import step_for
from gpugrasp.strategies.sweeps import _exponentials
from tests.support.helpers import ONLY_FOR, context_of, random_batch
from tests.support.truth import GENERAL_KINDS, KINDS, case

DESCENTS = ["best", "first", "sampled", "vnd", "vns", "ils", "variable-depth", "annealing"]


def neighbours(kind, x, n):
    """Lists the neighbours of a solution, straight from each problem's definition."""
    swaps = [
        [x[j] if k == i else x[i] if k == j else v for k, v in enumerate(x)]
        for i, j in itertools.combinations(range(len(x)), 2)
    ]
    if kind == "qap":
        return swaps
    if kind in ("maxcut", "qubo", "maxsat", "gap", "gqap"):
        values = range(3 if "ap" in kind else 2)
        return [[*x[:i], v, *x[i + 1 :]] for i in range(n) for v in values] + swaps * ("ap" in kind)
    toggles = [sorted(set(x) ^ {i}) for i in range(n) if x != [i]]
    exchanges = [sorted(set(x) ^ {i, j}) for i in x for j in range(n) if j not in x]
    return {"setcover": toggles, "facility": toggles + exchanges}.get(kind, exchanges)


@pytest.mark.parametrize("name", DESCENTS)
@pytest.mark.parametrize("kind", GENERAL_KINDS)
def test_each_descent_ends_in_a_local_optimum(kind, name):
    made = case(kind, 4, n=15)
    context, sign = context_of(made.problem), -1 if made.problem.sense == "maximize" else 1
    start = repair(context, random_batch(context, 6))
    found = step_for(strategy_class("local_search", name)()).improve(context, start)
    assert (found.cost == context.formulation.state(found.x, Clock()).cost).all()
    solutions = [context.formulation.decode(x).tolist() for x in found.x]
    feasible = [x for x in solutions if made.score(x) is not None]
    assert feasible
    for x in feasible:
        scores = [s for s in map(made.score, neighbours(kind, x, 15)) if s is not None]
        assert min(sign * s for s in [*scores, made.score(x)]) == sign * made.score(x)


@pytest.mark.parametrize("backend", ["cpu", "numpy"])
def test_vnd_takes_the_first_neighbourhood_that_improves(backend):
    problem = g.FacilityLocation(np.random.default_rng(0).integers(0, 99, (30, 12)), 60)
    context = context_of(problem, backend)
    assert [each.name for each in context.formulation.moves.neighbourhoods] == [
        "open or close",
        "swap",
    ]
    x, applied = np.eye(1, 12, dtype=np.int8), []
    x[0, 1:4] = 1
    start = g.Batch(x, context.formulation.state(x, Clock()).cost)
    apply = LocationState.apply

    def spy(state, move, active):
        applied.append((int(move[0]), state.deltas()[0]))
        apply(state, move, active)

    with mock.patch.object(LocationState, "apply", spy):
        plain = step_for(g.VND()).improve(context_of(problem, "numpy"), start)
    toggles = slice(12, None)
    improving = list(itertools.takewhile(lambda step: step[1].min() < 0, applied))
    chosen = [(move >= 12) for move, deltas in improving if deltas[toggles].min() < 0]
    assert chosen
    assert all(chosen)
    assert any(deltas.argmin() < 12 <= move for move, deltas in improving)  # A swap gained more.
    context.stage(0)
    assert np.array_equal(step_for(g.VND()).improve(context, start).x, plain.x)


def test_vns_shakes_in_each_neighbourhood_in_turn():
    context = context_of(g.generate("gap", 8), "numpy")
    with mock.patch.object(ils, "descend", side_effect=lambda _, batch, *shake: batch) as descend:
        step_for(g.VNS(iterations=5, kicks=2)).improve(context, random_batch(context, 1))
    shakes = [[int(a[0]) for a in call.args[2:]] for call in descend.call_args_list[1:]]
    # Each shake has a number of moves and a neighbourhood.
    assert shakes == [[1, 0], [1, 1], [2, 0], [2, 1], [1, 0]]


def test_vnd_leaves_no_improving_pair_of_flips():
    made = case("maxcut", 1, n=14)
    context = context_of(made.problem)
    for x in step_for(g.VND()).improve(context, random_batch(context, 8)).x.tolist():
        twice = (z for y in neighbours("maxcut", x, 14) for z in neighbours("maxcut", y, 14))
        assert max(map(made.score, twice)) == made.score(x)


@pytest.mark.parametrize("backend", ["cpu", "numpy"])
def test_tabu_search_follows_a_plain_reference(backend):
    made = case("maxcut", 2, "real", n=16)  # Real weights leave no ties.
    context = context_of(made.problem, backend)
    start = random_batch(context, 4)
    found = step_for(g.Tabu(iterations=40, tenure=4, jitter=0)).improve(context, start)
    for x, result in zip(start.x.tolist(), found.x.tolist(), strict=True):
        best, until = made.score(x), [0] * 16
        for step in range(40):
            flips = [[*x[:i], 1 - x[i], *x[i + 1 :]] for i in range(16)]
            scored = [(made.score(y), i, y) for i, y in enumerate(flips)]
            score, i, x = max(s for s in scored if until[s[1]] <= step or s[0] > best)
            best, until[i] = max(best, score), step + 5
        assert made.score(result) == pytest.approx(best)


def test_annealing_thresholds_accept_by_the_metropolis_rule():
    thresholds = _exponentials(12)[: 1 << 12]
    for delta in (0.1, 1, 3):
        assert (delta <= thresholds).mean() == pytest.approx(np.exp(-delta), abs=2**-12)


@pytest.mark.parametrize("kind", ["setcover", "gap", "gqap", "maxsat"])
def test_repair_makes_infeasible_solutions_feasible(kind):
    made = case(kind, 4, n=15)
    context = context_of(made.problem)
    empty = np.zeros((4, context.width), context.formulation.space.dtype)
    assert made.score(context.formulation.decode(empty[0]).tolist()) is None
    for x in repair(context, Batch(empty, np.zeros(4, np.int64))).x:
        assert made.score(context.formulation.decode(x).tolist()) is not None


@pytest.mark.parametrize("kind", KINDS)
def test_every_strategy_runs_or_is_refused_with_a_reason(kind):
    made, refused = case(kind, 4, **({"n": 15} if kind in GENERAL_KINDS else {})), {}
    for role, names in STRATEGIES.items():
        for name in names:
            try:
                result = g.solve(made.problem, rounds=3, seed=1, **{role: name})
            except g.InputError as error:
                refused[name] = str(error)
            else:
                assert result.objective == made.score(result.solution.tolist())
    expected = {name for name, kinds in ONLY_FOR.items() if kind not in kinds}
    assert refused.keys() - {"weighting"} == expected
    assert all("does not apply here: " in reason for reason in refused.values())


def test_each_name_leads_to_the_class_that_has_it():
    names = [(role, name) for role in STRATEGIES for name in STRATEGIES[role]]
    assert [(role, strategy_class(role, name).name) for role, name in names] == names
