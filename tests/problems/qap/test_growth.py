"""The QAP's routines, checked against costs that are computed from the plain matrices."""

from unittest import mock

import numpy as np
import pytest

import gpugrasp as g
from gpugrasp.backends.clock import Clock
from gpugrasp.compiler.twins import PythonAssembler
from gpugrasp.problems.qap.growth import LayoutGrowth, LayoutRegrowth
from gpugrasp.strategies.steps import step_for
from tests.support.helpers import context_of

N = 9
FORMS = ["asymmetric", "symmetric flows", "symmetric distances", "no flows"]


def matrices(form):
    random = np.random.default_rng(0)
    flow = random.integers(-9, 30, (N, N)) * (random.random((N, N)) < 0.4)
    distance = random.integers(0, 30, (N, N))
    return {
        "asymmetric": (flow, distance),
        "symmetric flows": (flow + flow.T, distance),
        "symmetric distances": (flow, distance + distance.T),
        "no flows": (np.diag(np.arange(N)), distance),
    }[form]


def cost_of(flow, distance, places):
    """The cost of a layout that may be partial. It is a dictionary from items to places."""
    return sum(flow[i, j] * distance[places[i], places[j]] for i in places for j in places)


def started(routine, problem, **arguments):
    """Returns the routine in its Python form, before its first step."""
    tables = context_of(problem, "numpy").formulation.routine_arguments(routine.__name__, Clock())
    defaults = {"x": np.zeros(N, np.int32), "key": 1, "steps": 1}
    running = PythonAssembler(tables | defaults | arguments).assemble(routine, {}, {})
    running.begin()
    return running


@pytest.mark.parametrize("form", FORMS)
def test_each_item_takes_a_cheapest_free_place(form):
    flow, distance = matrices(form)
    growth, places = started(LayoutGrowth, g.QAP(flow, distance)), {}
    for _ in range(N):
        item = growth.most_attracted_item()
        free = set(range(N)) - set(places.values())
        least = min(cost_of(flow, distance, places | {item: place}) for place in free)
        growth.evaluate_places(item)
        places[item] = growth.cheapest_place(item)
        growth.assign(item, places[item])
        assert growth.layout_cost == cost_of(flow, distance, places) == least
    assert sorted(places.values()) == list(range(N))


def test_the_next_item_has_the_most_flow_to_those_placed():
    flow, distance = matrices("asymmetric")
    growth, placed = started(LayoutGrowth, g.QAP(flow, distance)), []
    for place in range(N):
        attraction = (abs(flow) + abs(flow.T))[:, placed].sum(axis=1)
        item = growth.most_attracted_item()
        assert item not in placed
        assert attraction[item] == np.delete(attraction, placed).max()
        growth.assign(item, place)
        placed.append(item)


def test_the_best_of_the_layouts_is_kept():
    problem, costs = g.QAP(*matrices("asymmetric")), []
    growth = started(LayoutGrowth, problem, steps=20)
    for t in range(20):
        assert growth.step(t) == (t < 19)
        costs.append(problem.evaluate(list(growth.place_of)))
    growth.finish()
    assert problem.evaluate(list(growth.x)) == min(costs) < max(costs)


@pytest.mark.parametrize("kept", [0, 4, N])
def test_regrowth_keeps_some_items_and_breaks_ties_by_the_guide(kept):
    problem = g.QAP(np.ones((N, N), int), np.ones((N, N), int))  # All places tie.
    x = np.arange(N, dtype=np.int32)
    guide = np.roll(x, 1)
    regrowth = started(LayoutRegrowth, problem, x=x, guide=guide)
    regrowth.kept_items = kept
    with mock.patch.object(regrowth, "assign", wraps=regrowth.assign) as assign:
        regrowth.step(0)
    items, places = zip(*(call.args for call in assign.call_args_list), strict=True)
    assert places[:kept] == items[:kept]
    for k in range(kept, N):
        assert guide[items[k]] in places[: k + 1]  # It takes that place unless another item has.
    assert x[list(items)].tolist() == list(places)


@pytest.mark.parametrize("form", FORMS)
def test_the_kernels_equal_the_python_form_and_report_true_costs(form):
    problem, answers = g.QAP(*matrices(form)), []
    for backend in ("cpu", "numpy"):
        context = context_of(problem, backend)
        built, guides = (step_for(g.Growth()).construct(context, np.zeros(3)) for _ in range(2))
        relinked = step_for(g.Regrowth()).relink(context, built, guides)
        assert relinked.cost.tolist() == [problem.evaluate(row) for row in relinked.x]
        answers.append((built.x.tolist(), relinked.x.tolist()))
    assert answers[0] == answers[1]
