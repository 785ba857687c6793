"""Problems of compiled functions, on every back end and in every kind of run."""

import itertools
import pickle

import numpy as np
import pytest

import gpugrasp as g
from examples import crossings, flow_shop, frequency_assignment, vehicle_routing
from gpugrasp.backends import nvrtc
from gpugrasp.native.catalog import Kernel
from gpugrasp.testing import check_problem
from tests.emulator import standin
from tests.emulator.build import environment, library
from tests.helpers import essence, python

WORTH = np.random.default_rng(1).random((9, 9))
SLOW = pytest.mark.slow


@g.compiled
def worth(chosen):
    return sum(WORTH[a, b] for a in chosen for b in chosen)


@g.compiled
def overweight(chosen, limit):
    return sum(chosen) - limit


def subset():
    options = {"constraints": overweight, "data": {"limit": 11}, "maximize": True}
    return g.CustomProblem(g.Subset(9, 4), worth, **options)


# Each small enough for brute force.
SMALL = {
    "flow shop": lambda: flow_shop.problem(6, 3),
    "frequencies": lambda: frequency_assignment.problem(9, 2, seed=3),
    "subset": subset,
    "routing": lambda: vehicle_routing.problem(6),
    "crossings": lambda: crossings.problem(3, 7),
}
SHAPES = list(SMALL)[:3]
BRIEF = {"rounds": 2, "seed": 4, "batch_size": 2}


def kernel_of(problem):
    return Kernel("Trials", problem._definition.program.kernel)


def every_solution(space):
    if isinstance(space, g.Subset):
        return itertools.combinations(range(space.n), space.size)
    if isinstance(space, g.Assignment):
        return itertools.product(range(space.agents), repeat=space.n)
    return itertools.permutations(range(space.n))


@pytest.mark.parametrize("name", SMALL)
def test_it_finds_the_optimum_and_numpy_does_the_same(name):
    problem = SMALL[name]()
    feasible = (
        x for x in map(np.array, every_solution(problem._space)) if not problem.violations(x)
    )
    best = (max if problem.sense == "maximize" else min)(map(problem.evaluate, feasible))
    assert g.solve(problem, rounds=4, seed=1).objective == best
    fused, plain = (g.solve(problem, backend=backend, **BRIEF) for backend in ("cpu", "numpy"))
    assert essence(fused) == essence(plain)
    check_problem(problem, steps=5)


@pytest.mark.parametrize("name", [SHAPES[0], *(pytest.param(n, marks=SLOW) for n in SHAPES[1:])])
def test_the_cuda_kernel_equals_the_cpus_in_the_emulator(name):
    problem = SMALL[name]()
    with standin.installed(library(kernels=[kernel_of(problem)])) as gpu:
        found = g.solve(problem, backend="cuda", **BRIEF)
    assert gpu.counts["launches"] > 50
    assert essence(found) == essence(g.solve(problem, backend="cpu", **BRIEF))


@SLOW
@pytest.mark.parametrize("sanitizer", ["thread", "address"])
@pytest.mark.parametrize("name", SHAPES)
def test_the_kernel_is_clean_under_sanitizers(name, sanitizer):
    code = """if True:
        import sys, gpugrasp as g
        from tests.emulator import standin
        from tests.test_compiled import BRIEF, SMALL
        with standin.installed(sys.argv[1]):
            print(g.solve(SMALL[sys.argv[2]](), backend="cuda", **BRIEF).backend)
    """
    built = library(sanitizer, kernels=[kernel_of(SMALL[name]())])
    assert python("-c", code, built, name, env=environment(sanitizer)) == "cuda\n"


@pytest.mark.parametrize(
    "architecture",
    [pytest.param(a, marks=[SLOW] * (a != "sm_80")) for a in ("sm_75", "sm_80", "sm_90", "sm_120")],
)
def test_nvrtc_compiles_it_with_no_spills(architecture):
    pytest.importorskip("cupy")
    names = SMALL if architecture != "sm_80" else SHAPES[:1]
    reports = nvrtc.compile_kernels([kernel_of(SMALL[name]()) for name in names], architecture)
    assert [report.spilled for report in reports] == [0] * len(names)


def test_batches_pickles_and_checkpoints_give_the_same_runs(tmp_path):
    problems, options = [flow_shop.problem(n, 3) for n in (12, 14)], BRIEF | {"rounds": 4}
    alone = [g.solve(problem, **options) for problem in problems]
    copies = pickle.loads(pickle.dumps(problems))
    assert list(map(essence, g.solve_many(copies, **options))) == list(map(essence, alone))
    g.solve(problems[0], checkpoint=tmp_path / "run", **BRIEF)
    resumed = g.solve(problems[0], rounds=4, resume=tmp_path / "run")
    assert [a.solution.tolist() for a in resumed.elite] == [
        a.solution.tolist() for a in alone[0].elite
    ]


@SLOW
def test_dask_workers_run_it():
    problem = flow_shop.problem(6, 3)
    (found,) = g.solve_many([problem], devices="cpu,cpu", **BRIEF)
    assert essence(found) == essence(g.solve(problem, **BRIEF))


def test_other_strategies_take_compiled_functions_too():
    problem = SMALL["flow shop"]()
    result = g.solve(problem, preset="chapter", **BRIEF)
    assert result.objective <= problem.evaluate(np.arange(6))


def test_a_state_that_is_not_kept_up_is_an_error():
    @g.compiled
    def forget(channel, transmitter, new):
        pass

    module = frequency_assignment
    problem = g.CustomProblem(
        g.Assignment(30, 4),
        module.interference,
        data=module.problem(30, 4)._definition.data,
        deltas=module.change,
        state={"cost": np.zeros((30, 4), int)},
        prepare=module.prepare,
        update=forget,
    )
    with pytest.raises(g.InputError, match="wrong delta"):
        g.solve(problem, **BRIEF)


def test_a_tour_is_the_same_from_any_start_and_either_way():
    tours = np.array([[[0, 1, 2, 3, 4], [3, 2, 1, 0, 4], [0, 2, 1, 3, 4]]])
    assert g.Ordering(5, cyclic=True)._distances(tours[:, :1], tours, None).tolist() == [
        [[0, 0, 2]]
    ]
    assert g.Ordering(5)._distances(tours[:, :1], tours, None).tolist() == [[[0, 4, 3]]]


def test_array_functions_order_points_on_a_circle():
    angles = np.random.default_rng(0).permutation(24) * 2 * np.pi / 24
    points = np.exp(1j * angles)
    problem = g.CustomProblem(
        g.Ordering(24, cyclic=True),
        lambda x: abs(points[x] - points[np.roll(x, 1, axis=1)]).sum(axis=1),
        labels=[f"p{k}" for k in range(24)],
    )
    result = g.solve(problem, rounds=3, seed=1)
    assert result.objective == pytest.approx(48 * np.sin(np.pi / 24))
    assert problem.evaluate(result.by_label) == result.objective


def test_array_functions_are_feasible_after_one_round():
    u, v = np.random.default_rng(0).permutation(np.argwhere(np.tri(200, k=-1)))[:800].T
    clashes = lambda x: (x[:, u] == x[:, v]).sum(axis=1)  # noqa: E731
    problem = g.CustomProblem(g.Assignment(200, 6), lambda x: x.max(axis=1), constraints=clashes)
    assert g.solve(problem, rounds=1, seed=1).feasible


@SLOW
@pytest.mark.parametrize("module", [flow_shop, vehicle_routing, frequency_assignment, crossings])
def test_the_examples_run_as_scripts(module):
    assert int(python(module.__file__).split()[-1]) >= 0
