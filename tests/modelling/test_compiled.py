"""Problems of compiled functions, on every back end and in every kind of run."""

import itertools
import pickle

import numpy as np
import pytest

import gpugrasp as g
from examples import crossings, flow_shop, frequency_assignment, vehicle_routing
from gpugrasp.backends import nvrtc, open_backend
from gpugrasp.backends.native.catalog import Kernel
from gpugrasp.cli.diagnostics import compare
from gpugrasp.spaces.assignment import AssignmentSpace
from gpugrasp.spaces.bits import BitSpace
from gpugrasp.spaces.declarations import space_of
from gpugrasp.spaces.subset import SubsetSpace
from gpugrasp.testing import check_problem
from tests.emulator import standin
from tests.emulator.build import environment, library
from tests.support.helpers import MOST_SPILLED, essence, python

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


@g.compiled
def load(bits, sizes):
    return sum(bit * size for bit, size in zip(bits, sizes))  # noqa: B905


@g.compiled
def excess(bits, sizes):
    return load(bits, sizes) - 40


@g.compiled
def fits(bits, item, sizes):
    return bits[item] == 1 or excess(bits, sizes) + sizes[item] <= 0


@g.compiled
def greedy_value(bits, item, value, sizes):
    return value * sizes[item] * (0.5 + (bits[item - 1] < 0))


def filling():
    data = {"sizes": [17, 3, 12, 9, 22, 6, 14]}
    functions = {"constraints": excess, "allowed": fits, "greedy": greedy_value}
    return g.CustomProblem(g.Bits(7), load, data=data, maximize=True, **functions)


# Each of these is small enough for brute force.
SMALL = {
    "flow shop": lambda: flow_shop.problem(6, 3),
    "frequencies": lambda: frequency_assignment.problem(9, 2, seed=3),
    "subset": subset,
    "filling": filling,
    "routing": lambda: vehicle_routing.problem(6),
    "crossings": lambda: crossings.problem(3, 7),
}
SHAPES = list(SMALL)[:4]
BRIEF = {"rounds": 2, "seed": 4, "batch_size": 2}


def kernels_of(problem, algorithms=("Score", "SampleGreedy")):
    program = problem._definition.program
    return [program.trials, *(Kernel(a, program.formulation) for a in algorithms)]


def faults_of(name, backend, only=None):
    """Lists where the kernels of the general strategies differ from the array code."""
    problem = SMALL[name]()
    only = only and Kernel(only, problem._definition.program.formulation).name
    trials = list(compare(problem, open_backend(backend), rows=2, only=only))
    assert trials
    return [f"{trial.kernel}: {trial.fault}" for trial in trials if trial.fault]


def all_kernels_of(name):
    problem = SMALL[name]()
    return kernels_of(problem, problem._definition.program.formulation.algorithms)


def every_solution(space):
    if isinstance(space, SubsetSpace):
        return itertools.combinations(range(space.n), space.size)
    if isinstance(space, AssignmentSpace | BitSpace):
        return itertools.product(range(space.values), repeat=space.n)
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
    constrained = "Weighting" in problem._definition.program.formulation.algorithms
    kernels = kernels_of(problem, ["Score", "SampleGreedy", *["Weighting"] * constrained])
    with standin.installed(library(kernels=kernels)) as gpu:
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
        from tests.modelling.test_compiled import BRIEF, SMALL, faults_of
        with standin.installed(sys.argv[1]):
            print(g.solve(SMALL[sys.argv[2]](), backend="cuda", **BRIEF).backend)
            print(faults_of(sys.argv[2], "cuda"))
    """
    built = library(sanitizer, kernels=all_kernels_of(name))
    assert python("-c", code, built, name, env=environment(sanitizer)) == "cuda\n[]\n"


@pytest.mark.parametrize(
    "architecture",
    [pytest.param(a, marks=[SLOW] * (a != "sm_80")) for a in ("sm_75", "sm_80", "sm_90", "sm_120")],
)
def test_nvrtc_compiles_it_within_its_registers(architecture):
    pytest.importorskip("cupy")
    kernels = kernels_of(SMALL["flow shop"](), ["Tabu"])
    if architecture != "sm_80":
        kernels = all_kernels_of(SHAPES[["sm_75", "sm_90", "sm_120"].index(architecture) + 1])
    reports = nvrtc.compile_kernels(kernels, architecture)
    assert max(report.spilled for report in reports) <= MOST_SPILLED[architecture]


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


@pytest.mark.parametrize(
    ("name", "only"),
    [
        *zip(SHAPES, ("Path", "Tabu", "Weighting", "SemiGreedy"), strict=True),
        *(pytest.param(name, None, marks=SLOW) for name in SHAPES),
    ],
)
def test_the_kernels_of_other_strategies_take_compiled_functions_and_equal_numpy(name, only):
    assert faults_of(name, "cpu", only) == []


@SLOW
def test_instances_share_those_kernels_in_a_batch():
    problems = [flow_shop.problem(n, 3) for n in (9, 12)]
    options = BRIEF | {"preset": "chapter"}
    alone = [essence(g.solve(problem, **options)) for problem in problems]
    assert list(map(essence, g.solve_many(problems, **options))) == alone


@SLOW
def test_in_those_kernels_local_arrays_grow_and_a_fault_names_its_line():
    @g.compiled
    def change(bits, item, sizes, shift):
        return (1 - 2 * bits[item]) * sizes[item + shift] + len(np.zeros(5000)) - 5000

    def solve(shift):
        data = {"sizes": [4, -2, -7], "shift": shift}
        problem = g.CustomProblem(g.Bits(3), load, data=data, deltas=change)
        return g.solve(problem, local_search="best", relinking="none", rounds=1)

    assert solve(0).objective == -9
    with pytest.raises(g.InputError, match=r"change .*sizes\[item \+ shift\].* out of range"):
        solve(1)


@pytest.mark.parametrize("search", ["adaptive", pytest.param("tabu", marks=SLOW)])
def test_a_state_that_is_not_kept_up_is_an_error(search):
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
        g.solve(problem, local_search=search, **BRIEF)


def test_a_tour_is_the_same_from_any_start_and_either_way():
    tours = np.array([[[0, 1, 2, 3, 4], [3, 2, 1, 0, 4], [0, 2, 1, 3, 4]]])
    assert space_of(g.Ordering(5, cyclic=True)).distances(tours[:, :1], tours, None).tolist() == [
        [[0, 0, 2]]
    ]
    assert space_of(g.Ordering(5)).distances(tours[:, :1], tours, None).tolist() == [[[0, 4, 3]]]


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
