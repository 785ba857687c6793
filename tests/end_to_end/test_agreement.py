"""For one seed, batch size and number of rounds, every back end gives the same result."""

from unittest import mock

import array_api_strict
import numpy as np
import pytest

import gpugrasp as g
from gpugrasp.backends import open_backend
from gpugrasp.backends.arrays import Backend
from gpugrasp.cli.diagnostics import compare
from gpugrasp.config import STRATEGIES
from gpugrasp.engine import pairing
from gpugrasp.problems import registry
from gpugrasp.problems.registry import samples
from gpugrasp.strategies.scoring import score
from gpugrasp.strategies.steps import step_for
from tests.support.helpers import ONLY_FOR, context_of, essence, random_batch
from tests.support.truth import KINDS, case, wide_cover

ON_GPU = [pytest.param(name, marks=pytest.mark.gpu) for name in ("cuda", "cupy")]
NOT_FOR_CUTS = ("weighting", *(name for name, kinds in ONLY_FOR.items() if "maxcut" not in kinds))
EVERY_STRATEGY = [(role, name) for role, names in STRATEGIES.items() for name in names]


def strict_backend():
    return Backend("strict", array_api_strict, array_api_strict.Device("device1"))


def solved(problem, backend, **options):
    # Relinking within the batch begins in the third round.
    options = {"rounds": 3, "seed": 5, "batch_size": 3} | options
    if backend != "strict":
        return essence(g.solve(problem, backend=backend, **options))
    with mock.patch("gpugrasp.runs.options.open_backend", return_value=strict_backend()):
        return essence(g.solve(problem, **options))


def brief(kind, pool_size):
    """The problem's default search, kept short, as array code takes long over a small batch."""
    search = g.Tabu(iterations=10)
    if kind in ("gap", "gqap", "setcover", "maxmin-diversity"):
        search = g.Weighting(iterations=60)
    elif kind in ONLY_FOR["tailored"]:
        search = g.TailoredSearch(iterations=3)
    elif kind in ("pmedian", "facility", "maxsat"):
        search = g.Annealing(sweeps=1)
    return g.Config(local_search=search, mates=2, guides=1, pool_size=pool_size)


def test_these_runs_are_long_enough_to_relink_within_the_batch():
    with mock.patch.object(pairing, "from_the_batch", side_effect=pairing.from_the_batch) as mates:
        solved(g.generate("qap", 16, seed=2), "cpu", config=brief("qap", 3))
    assert mates.called


def test_the_cpu_back_end_is_the_default_without_a_gpu():
    assert g.solve(case("maxcut").problem, rounds=1, device="cpu").backend == "cpu"


@pytest.mark.parametrize(
    "name", ["cpu", pytest.param("baseline", marks=pytest.mark.slow), ON_GPU[0]]
)
def test_every_kernel_equals_its_array_code(name):
    backend = open_backend("cpu" if name == "baseline" else name)
    if name == "baseline":
        backend.kernels.instruction_set = name
    trials = [trial for sample in samples() for trial in compare(sample, backend)]
    assert [trial for trial in trials if trial.fault] == []
    assert {trial.kernel for trial in trials} == set(registry.kernels())


@pytest.mark.parametrize(
    "name", ["strict", pytest.param("torch", marks=pytest.mark.slow), ON_GPU[1]]
)
@pytest.mark.parametrize(
    "sample",
    [
        pytest.param(s, id=s.name, marks=[pytest.mark.slow] * (at % 3 > 0))
        for at, s in enumerate(s for s in samples() if "64" not in s.name)
    ],
)
def test_every_step_is_the_same_in_each_array_library(sample, name):
    backend = strict_backend() if name == "strict" else open_backend(name)
    assert [trial for trial in compare(sample, backend, rows=2) if trial.fault] == []


@pytest.mark.parametrize("backend", ["cpu", "torch", *ON_GPU])
@pytest.mark.parametrize("kind", KINDS)
def test_whole_runs_agree(kind, backend):
    problem = g.generate(kind, 16, size=4, seed=2)
    config = brief(kind, 3)
    assert solved(problem, backend, config=config) == solved(problem, "numpy", config=config)


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["cpu", *ON_GPU])
@pytest.mark.parametrize("kind", KINDS)
def test_default_runs_agree_as_their_searches_grow(kind, backend):
    problem = g.generate(kind, 16, size=4, seed=2)
    assert solved(problem, backend) == solved(problem, "numpy")


def test_a_core_that_is_priced_again_agrees():
    problem, options = wide_cover(), {"rounds": 5, "config": brief("setcover", 3)}
    assert solved(problem, "cpu", **options) == solved(problem, "numpy", **options)


@pytest.mark.parametrize("backend", ["cpu", "torch", "strict", *ON_GPU])
def test_sparse_runs_agree(backend):
    problem, config = (
        g.generate("maxcut", 200, seed=2),
        g.Config(local_search=g.Annealing(sweeps=4), pool_size=3),
    )
    assert solved(problem, backend, config=config) == solved(problem, "numpy", config=config)


@pytest.mark.parametrize("backend", ["cpu", pytest.param("cuda", marks=pytest.mark.gpu)])
@pytest.mark.parametrize(
    ("role", "name"), [pair for pair in EVERY_STRATEGY if pair[1] not in NOT_FOR_CUTS]
)
def test_every_strategy_agrees_on_max_cut(role, name, backend):
    for problem in (g.generate("maxcut", 40, m=300), g.generate("maxcut", 150, m=500)):
        options = {"local_search": "first", role: name, "config": g.Config(pool_size=3)}
        assert solved(problem, backend, **options) == solved(problem, "numpy", **options)


@pytest.mark.parametrize("kind", KINDS)
def test_threads_parts_and_slices_change_nothing(kind):
    problem = g.generate(kind, 300 if kind in ("maxcut", "pmedian", "setcover") else 40, seed=1)
    config = g.Config(pool_size=4) if kind == "maxcut" else brief(kind, 4)
    options = {"batch_size": 35, "config": config}
    wanted = solved(problem, "cpu", threads=1, **options)
    assert solved(problem, "cpu", threads=3, **options) == wanted
    with (
        mock.patch("gpugrasp.backends.launcher._SLICE_SECONDS", 1e-4),
        mock.patch("gpugrasp.backends.cpu._WORKSPACE_BYTES", 1),
    ):
        assert solved(problem, "cpu", threads=2, **options) == wanted


@pytest.mark.parametrize(
    ("kind", "n"), [("pmedian", 300), ("facility", 70), ("maxsat", 300), ("setcover", 900)]
)
def test_instances_past_one_block_or_window_agree(kind, n):
    problem = g.generate(kind, n, m=700 if kind == "setcover" else None, density=0.003, seed=1)
    options = {"rounds": 1, "batch_size": 2, "config": brief(kind, 2)}
    assert solved(problem, "cpu", **options) == solved(problem, "numpy", **options)


def test_tensors_are_accepted_as_input():
    import torch

    q = np.random.default_rng(0).integers(-9, 9, (12, 12))
    for tensor in (torch.tensor(q), torch.tensor(q, dtype=torch.bfloat16, requires_grad=True)):
        assert solved(g.QUBO(tensor), "cpu") == solved(g.QUBO(q), "cpu")


def test_torch_out_of_memory_is_a_memory_error():
    import torch

    failure = torch.OutOfMemoryError("CUDA out of memory")
    with mock.patch("torch.full", side_effect=failure), pytest.raises(MemoryError, match="CUDA"):
        g.solve(g.generate("qubo", 9), backend="torch", rounds=1)


def test_torch_counts_its_cache_as_free_memory():
    import torch

    backend = open_backend("torch")
    backend.device = torch.device("cuda:0")
    figures = {"mem_get_info": (100, 999), "memory_reserved": 50, "memory_allocated": 20}
    functions = {name: mock.Mock(return_value=value) for name, value in figures.items()}
    with mock.patch.multiple(torch.cuda, **functions):
        assert backend.total_bytes() == 130


@pytest.mark.parametrize(("kind", "n", "rows"), [("maxcut", 170, 512), ("qap", 6, 128)])
def test_population_annealing_agrees(kind, n, rows):
    options = {"rounds": 2, "seed": 1, "batch_size": rows, "local_search": g.Annealing(sweeps=9)}
    fused, plain = (g.solve(g.generate(kind, n), backend=b, **options) for b in ("cpu", "numpy"))
    assert essence(fused) == essence(plain)


def test_a_window_of_partners_among_many_jobs_agrees():
    problem = g.generate("gap", 2500, m=4)
    start = random_batch(context_of(problem), 2)
    fused, plain = (
        step_for(g.Weighting(300)).improve(context_of(problem, backend), start)
        for backend in ("cpu", "numpy")
    )
    assert (fused.x == plain.x).all()
    assert (fused.cost < start.cost).all()


def test_more_open_sites_than_one_page_of_bounds_holds_are_scored_rightly():
    """The search opens sites one by one, and so crosses into the second page."""
    points = np.random.default_rng(0).integers(0, 10**4, (2500, 2))
    problem = g.FacilityLocation.from_points(
        points, np.full(2500, 110), distance_rounding="nearest"
    )
    context = context_of(problem)
    start = score(context, context.formulation.encode(np.arange(5))[None])
    found = step_for(g.FirstImprovement()).improve(context, start)
    sites = context.formulation.decode(found.x[0])
    assert len(sites) > 1100
    assert context.formulation.scale.objective(int(found.cost[0])) == problem.evaluate(sites)
    assert score(context, found.x).cost == found.cost
