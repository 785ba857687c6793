import itertools

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.csgraph import connected_components
from scipy.stats import chisquare

import gpugrasp as g
from gpugrasp.backends.clock import Clock
from gpugrasp.core.context import Batch
from gpugrasp.strategies.steps import step_for
from tests.support.helpers import context_of, random_batch
from tests.support.truth import case

backends = pytest.mark.parametrize("backend", ["cpu", "numpy"])


def distance(a, b):
    return sum(u != v for u, v in zip(a, b, strict=True))


def flips_toward(x, guide):
    return [[*x[:i], guide[i], *x[i + 1 :]] for i in range(len(x)) if x[i] != guide[i]]


def swaps_toward(x, guide):
    pairs = [{x[i]: guide[i], guide[i]: x[i]} for i in range(len(x)) if x[i] != guide[i]]
    return [[pair.get(v, v) for v in x] for pair in pairs]


def reference(cost, toward, stride, here, there, mixed, truncation):
    """Runs Algorithm 5 on one pair, and returns every point of the path."""
    points, length = [here, there], distance(here, there)
    while distance(here, there) > max(stride, int((1 - truncation) * length)):
        here = min(toward(here, there), key=cost)
        points.append(here)
        if mixed:
            here, there = there, here
    return points


@backends
@pytest.mark.parametrize("scheme", [g.Forward, g.Backward, g.Both, g.Mixed])
@pytest.mark.parametrize(
    ("kind", "toward", "stride"), [("qubo", flips_toward, 1), ("qap", swaps_toward, 2)]
)
def test_paths_follow_the_reference_step_for_step(kind, toward, stride, scheme, backend):
    """Truncating after each step in turn shows the best point so far."""
    made = case(kind, 1, "real", n=16)  # Real weights leave no ties.
    context = context_of(made.problem, backend)
    formulation, starts, guides = (
        context.formulation,
        random_batch(context, 12),
        random_batch(context, 12),
    )
    sign = -1 if made.problem.sense == "maximize" else 1

    def cost(x):
        return sign * made.score(x)

    for truncation in np.arange(1, 17) / 16:
        found = step_for(scheme(truncation=truncation, margin=0)).relink(context, starts, guides)
        for row in range(12):
            a, b, x = (
                formulation.decode(batch.x[row]).tolist() for batch in (starts, guides, found)
            )
            better, worse = sorted([a, b], key=cost)
            walks = {
                g.Forward: [(worse, better)],
                g.Backward: [(better, worse)],
                g.Both: [(a, b), (b, a)],
            }
            ends = walks.get(scheme, [(a, b)])
            paths = [
                reference(cost, toward, stride, *pair, scheme is g.Mixed, truncation)
                for pair in ends
            ]
            assert x == min(itertools.chain(*paths), key=cost)


@backends
def test_a_margin_keeps_the_point_away_from_both_ends(backend):
    context = context_of(case("qubo", 1, n=60).problem, backend)
    a, b = (step_for(g.BestImprovement()).improve(context, random_batch(context, 1)) for _ in "ab")
    b = Batch(1 - a.x, b.cost)
    (x,) = step_for(g.Mixed(margin=0.25)).relink(context, a, b).x
    assert min(distance(x, a.x[0]), distance(x, b.x[0])) >= 14


@backends
def test_randomised_paths_draw_uniformly_from_the_restricted_list(backend):
    context = context_of(g.QUBO(np.diag([-10, -9, -8, -1, 100, 100, 100, 100]), offset=1), backend)
    ends = [np.full((6000, 8), bit, np.int8) for bit in (0, 1)]
    a, b = (Batch(x, context.formulation.state(x, Clock()).cost) for x in ends)
    counts = (
        step_for(g.Backward(alpha=0.05, truncation=1 / 8, margin=0))
        .relink(context, a, b)
        .x.sum(axis=0)
    )
    assert counts[:3].sum() == 6000
    assert chisquare(counts[:3]).pvalue > 1e-4


@backends
def test_components_give_the_best_of_all_their_combinations(backend):
    random = np.random.default_rng(0)
    q = scipy.sparse.random_array((200, 200), density=0.02, rng=random).toarray()
    q = np.rint(100 * q * random.choice([-1, 1], q.shape)).astype(int)
    context = context_of(g.QUBO(q), backend)
    starts = random_batch(context, 5)
    guides = Batch(starts.x ^ (random.random(starts.x.shape) < 0.06), starts.cost)
    found = step_for(g.Components()).relink(context, starts, guides)
    for row in range(5):
        a, b, x = (context.formulation.decode(batch.x[row]) for batch in (starts, guides, found))
        differing = np.flatnonzero(a != b)
        count, part = connected_components(q[np.ix_(differing, differing)], directed=False)
        mixes = np.tile(a, (2**count, 1))
        mixes[:, differing] ^= np.arange(2**count)[:, None] >> part & 1
        assert x @ q @ x == ((mixes @ q) * mixes).sum(axis=1).min()


@pytest.mark.parametrize(
    "settings",
    [
        {"guides": 3, "guide_choice": "distance", "mates": 0},
        {"replacement": "worst", "post_optimization": 2},
        {"replacement": "similar", "post_optimization": "end"},
    ],
)
def test_relinking_beats_plain_grasp(settings):
    options = {"rounds": 6, "seed": 1, "construction": "semi-greedy", "local_search": "best"}
    problem = g.generate("maxcut", 500, m=4000)
    plain = g.solve(problem, relinking="none", **options)
    linked = g.solve(problem, relinking="mixed", config=g.Config(**settings), **options)
    assert linked.objective > plain.objective
    assert linked.history[-1].phase in ("relinking", "post_optimization")
