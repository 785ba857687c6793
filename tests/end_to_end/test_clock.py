"""How much work may pass between two looks at the clock. Work is counted, and nothing is timed."""

import math
import threading
from unittest import mock

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse.csgraph

import gpugrasp as g
from gpugrasp.backends import cpu, open_backend
from gpugrasp.backends.arrays import BLOCKED, NumPyBackend
from gpugrasp.backends.clock import Clock
from gpugrasp.core.context import Batch
from gpugrasp.problems.assignment.prices import capacity_prices
from gpugrasp.problems.integer.prices import Prices
from gpugrasp.problems.tsp import candidates
from gpugrasp.strategies.steps import step_for
from tests.support.helpers import best, context_of, essence, random_batch
from tests.support.truth import GENERAL_KINDS, KINDS


class Meter:
    """A clock that work alone moves on."""

    def __init__(self, monkeypatch):
        self.now = self._seen = self.longest = 0.0
        monkeypatch.setattr("gpugrasp.backends.clock.perf_counter", self._look)
        for module in ("backends.launcher", "modelling.evaluator"):
            monkeypatch.setattr(f"gpugrasp.{module}.perf_counter", lambda: self.now)

    def _look(self):
        self.longest, self._seen = max(self.longest, self.now - self._seen), self.now
        return self.now


@pytest.fixture
def meter(monkeypatch):
    return Meter(monkeypatch)


@pytest.mark.parametrize("search", [None, "best", "annealing"])
@pytest.mark.parametrize(
    ("space", "seconds"),
    [(g.Permutation(300), 1e-5), (g.Subset(600, 200), 1e-5), (g.Bits(60), 1e-3)],
    ids=str,
)
def test_a_users_objective_keeps_to_the_time_limit(space, seconds, search, meter):
    def objective(x):
        meter.now += seconds * len(x)
        return (x[:, 1:] * x[:, :-1] % 7).sum(axis=1)

    result = g.solve(g.CustomProblem(space, objective), time_limit=1, local_search=search)
    assert result.seconds <= 1.2
    assert meter.longest < 0.3


@pytest.mark.parametrize(
    ("kind", "search"), [*((kind, None) for kind in KINDS), *((k, "best") for k in GENERAL_KINDS)]
)
def test_a_launch_lasts_one_slice(kind, search, meter, monkeypatch):
    """A step is made to take 0.1 ms, which is far longer than the launcher first guesses."""
    begin, launches = cpu._Prepared.begin, []

    def metered(prepared, first, teams):
        advance = begin(prepared, first, teams)

        def slice_of(steps):
            finished = advance(steps)
            if not finished:
                meter.now += 1e-4 * steps
                launches.append((prepared._job.kernel.name, steps))
            return finished

        return slice_of

    monkeypatch.setattr(cpu._Prepared, "begin", metered)
    monkeypatch.setattr(cpu.CpuLauncher, "__init__", _slow(cpu.CpuLauncher.__init__))
    options = {"rounds": 1, "seed": 1, "batch_size": 8, "local_search": search}
    g.solve(g.generate(kind, 200), backend="cpu", **options)
    assert launches
    assert meter.longest <= 0.1


def _slow(initialise):
    def slow(launcher, *arguments):
        initialise(launcher, *arguments)
        launcher.elements_per_second = 1e7

    return slow


@pytest.mark.parametrize("kind", GENERAL_KINDS)
@pytest.mark.slow
def test_array_code_touches_few_entries_between_looks(kind, meter, monkeypatch):
    """Each entry that is gathered or cast counts as 10 ns."""
    for name in ("take", "pick", "cast"):

        def metered(*arguments, original=getattr(NumPyBackend, name)):  # noqa: B008
            made = original(*arguments)
            meter.now += 1e-8 * math.prod(made.shape)
            return made

        monkeypatch.setattr(NumPyBackend, name, metered)
    n = {"pmedian": 3000, "facility": 1500}.get(kind, 120)
    options = {"backend": "numpy", "local_search": "best", "construction": g.SampleGreedy(size=1)}
    result = g.solve(g.generate(kind, n, size=10), time_limit=0.15, batch_size=8, **options)
    assert result.status == "time_limit"
    assert meter.longest < 0.1


@pytest.mark.parametrize("backend", ["cpu", "numpy"])
def test_one_thread_means_one_thread(backend):
    problem = g.PMedian.from_points(np.random.default_rng(0).random((1500, 2)), 5)
    with mock.patch.object(threading.Thread, "start") as start:
        g.solve(problem, time_limit=0.01, threads=1, backend=backend)
    assert not start.called


class Countdown(Clock):
    """A clock that runs out after so many looks."""

    def __init__(self, looks):
        super().__init__()
        self.looks = looks

    def remaining(self):
        self.looks -= 1
        return math.inf if self.looks >= 0 else 0.0


def test_a_chain_ends_after_a_bounded_number_of_reads():
    """From all zeros every flip gains, so one chain could run through half of the variables."""
    n = 40_000
    ends = np.random.default_rng(0).integers(0, n, (2, 4 * n))
    matrix = scipy.sparse.coo_array((-np.ones(4 * n, int), ends), (n, n))
    context = context_of(g.QUBO(matrix - scipy.sparse.eye_array(n, dtype=int)))
    start = Batch(np.zeros((1, n), np.int8), np.zeros(1, np.int64))
    assert 0 < step_for(g.Chains(1)).improve(context, start).x.sum() < n // 20


def launches(monkeypatch):
    """The kernel of each launch. Each is held to one step, so this also counts the steps."""
    begin, names = cpu._Prepared.begin, []

    def stepping(prepared, first, teams):
        advance = begin(prepared, first, teams)

        def one_step(steps):
            names.append(prepared._job.kernel.algorithm)
            return advance(min(steps, 1))

        return one_step

    monkeypatch.setattr(cpu._Prepared, "begin", stepping)
    return names


def test_a_sweep_that_accepts_nothing_takes_several_steps(monkeypatch):
    context = context_of(g.PMedian.from_points(np.random.default_rng(0).random((3000, 2)), 2))
    settled = step_for(g.FirstImprovement()).improve(context, random_batch(context, 1))
    steps = launches(monkeypatch)
    assert (step_for(g.FirstImprovement()).improve(context, settled).x == settled.x).all()
    assert len(steps) > 10


@pytest.mark.parametrize("kind", ["steiner", "pcst"])
def test_a_tree_is_built_in_steps_and_a_late_one_is_given_up(kind, monkeypatch):
    context = context_of(g.generate(kind, 5000, m=10_000, size=100))
    build, steps = step_for(g.TailoredConstruction()).construct, launches(monkeypatch)
    assert build(context, np.zeros(1)).cost < context.formulation.infeasible_from
    assert len(steps) > 10
    for context.round in (1, 2):
        context.clock = Countdown(2)
        assert (build(context, np.zeros(1)).cost[0] == BLOCKED) == (context.round == 2)


def test_a_table_of_costs_is_cut_short_and_then_not_trusted(monkeypatch):
    monkeypatch.setattr("gpugrasp.problems.location.costs._QUICKLY_FILLED", 0)
    points = np.random.default_rng(0).integers(0, 1000, (2000, 2))
    problem = g.PMedian.from_points(points, 5, distance_rounding="nearest")
    formulation = problem._formulate(open_backend("cpu", threads=1), Countdown(3), False)
    assert 0 < formulation._table.any(axis=1).sum() < 200
    result = g.solve(problem, time_limit=1e-9)
    distances = np.linalg.norm(points[:, None] - points[result.solution], axis=2)
    assert result.objective == result.history[-1].objective == np.rint(distances).min(axis=1).sum()


def test_the_lists_of_a_dense_matrix_are_cut_short():
    context = context_of(g.QUBO(np.random.default_rng(0).integers(-9, 10, (600, 600))))
    batch = random_batch(context, 2)
    context.clock = Countdown(1)
    assert step_for(g.Chains(5)).improve(context, batch) is batch
    context.clock = Clock()
    searched = step_for(g.Chains(5)).improve(context, batch)
    assert (searched.cost == context.formulation.state(searched.x, Clock()).cost).all()
    assert (searched.cost < batch.cost).all()


@pytest.mark.parametrize("looks", [0, 1, 99])
def test_candidates_of_a_tour_are_found_in_parts_and_join_all_cities(looks, monkeypatch):
    monkeypatch.setattr(candidates, "_PART", 500)
    points = np.random.default_rng(0).random((2000, 2))
    tails, heads = candidates.among_points(
        points[candidates.spatial_order(points)], Countdown(looks)
    )
    graph = scipy.sparse.coo_array((np.ones(len(tails)), (tails, heads)), (2000, 2000))
    assert scipy.sparse.csgraph.connected_components(graph, directed=False)[0] == 1
    assert (np.bincount(tails) > 8).sum() == pytest.approx(500 * min(looks, 4), abs=150)


def test_the_prices_of_capacities_are_cut_short_and_still_give_a_bound():
    random = np.random.default_rng(0)
    costs, use = random.integers(1, 50, (2, 2, 10_000)).astype(float)
    room = 0.4 * use.sum(axis=1)
    rows = {"A_ub": scipy.sparse.block_diag(list(use[:, None])), "b_ub": room}
    each_job = {"A_eq": scipy.sparse.hstack([scipy.sparse.eye_array(10_000)] * 2)}
    relaxed = scipy.optimize.linprog(costs.ravel(), **rows, **each_job, b_eq=np.ones(10_000)).fun
    early, late = (capacity_prices(costs, use, room, Countdown(looks))[1] for looks in (1, 999))
    assert early < 0.999 * relaxed < late <= relaxed


def test_a_linear_program_is_cut_short():
    program = g.generate("integer-program", 300, m=150)._bounded[1]
    assert Prices.of(program, Countdown(10**9)).solved
    clock = Countdown(3)
    Prices.of(program, clock)
    assert -10 < clock.looks < 0


@pytest.mark.parametrize("kind", ["qap", "gqap", "gap", "pmedian", "facility"])
def test_a_state_that_loads_in_parts_gives_the_same_run(kind, monkeypatch):
    problem = g.generate(kind, 70)
    whole = best(problem, backend="cpu")
    load = context_of(problem).formulation.work.load
    monkeypatch.setattr("gpugrasp.backends.launcher._PART_ELEMENTS", load // 5)
    assert essence(best(problem, backend="cpu")) == essence(whole)

    context = context_of(problem)
    batch = random_batch(context, 1)
    for looks, loaded in ((3, False), (30, True)):
        context.clock = Countdown(looks)
        assert (step_for(g.Tabu(5)).improve(context, batch).x != batch.x).any() == loaded


@pytest.mark.parametrize("looks", [0, 3])
def test_a_dense_layout_grows_in_steps_and_is_whole_when_cut_short(looks, monkeypatch):
    context, steps = context_of(g.generate("qap", 200)), launches(monkeypatch)
    context.clock = Countdown(looks)
    assert sorted(step_for(g.Growth()).construct(context, np.zeros(1)).x[0]) == list(range(200))
    assert len(steps) == looks + 1


@pytest.mark.parametrize(("room", "by_simplex"), [(19_990, True), (1000, False)])
def test_a_simplex_step_that_would_flip_very_many_bounds_is_avoided(room, by_simplex):
    profits = np.random.default_rng(0).integers(1, 999, 20_000)
    problem = g.IntegerProgram(-profits, constraints=(np.ones((1, 20_000)), 0, room), bounds=(0, 1))
    with mock.patch("gpugrasp.problems.integer.prices.primal_dual", return_value=None):
        assert Prices.of(problem._bounded[1], Clock()).solved == by_simplex
