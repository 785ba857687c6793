"""The real `cuda` and `cupy` back ends, on a strict stand-in over the emulator."""

import ctypes
import logging
from types import SimpleNamespace

import numpy as np
import pytest

import gpugrasp as g
from gpugrasp import backends
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.cuda import CudaLauncher
from gpugrasp.backends.launcher import GROUP
from gpugrasp.engine.plan import make_plan
from gpugrasp.runs.cluster import local_options
from gpugrasp.runs.options import Options, fitting_batch
from tests.emulator import standin
from tests.emulator.build import library
from tests.support.helpers import context_of, essence
from tests.support.truth import KINDS, TAILORED_KINDS

OPTIONS = {"rounds": 3, "seed": 3, "batch_size": 3}


def short(search=None):
    return g.Config(local_search=search or g.Tabu(iterations=6), mates=1, pool_size=2)


@pytest.fixture
def gpu():
    with standin.installed(library()) as made:
        yield made


def assert_agrees(problem, backend="cuda", **options):
    found = g.solve(problem, backend=backend, **OPTIONS | options)
    assert found.backend == backend
    assert essence(found) == essence(g.solve(problem, backend="cpu", **OPTIONS | options))


@pytest.mark.parametrize("backend", ["cuda", pytest.param("cupy", marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", KINDS)
def test_whole_solves_agree(kind, backend, gpu):
    assert_agrees(
        g.generate(kind, 11),
        backend,
        config=short(g.Weighting(iterations=40) if kind in ("gap", "gqap") else None),
    )
    assert (gpu.counts["launches"] > 0) == (backend == "cuda")


@pytest.mark.parametrize(("backend", "batch_size"), [("cuda", 5), ("cuda", 34), ("cupy", 5)])
def test_lanes_agree_in_narrow_and_wide_tiles(backend, batch_size, gpu):
    assert_agrees(
        g.generate("maxcut", 170),
        backend,
        config=short(g.Annealing(sweeps=2)),
        batch_size=batch_size,
    )


def test_instances_share_a_launch(gpu):
    problems = [g.generate("qap", n) for n in (9, 12, 10)]
    ours, theirs = (
        g.solve_many(problems, backend=b, config=short(), **OPTIONS) for b in ("cuda", "cpu")
    )
    assert list(map(essence, ours)) == list(map(essence, theirs))


def test_transfers_do_not_grow_with_moves_and_the_instance_goes_once(gpu, monkeypatch):
    monkeypatch.setattr("gpugrasp.backends.launcher._SLICE_SECONDS", 1e6)  # the emulator is slow
    monkeypatch.setattr(CudaLauncher, "threads", 32)  # so that no shapes are timed
    problem, counts = g.generate("qubo", 120, density=1), []
    for iterations in (1, 5, 100):  # the first run also asks each kernel for its layout
        gpu.counts.clear()
        config = g.Config(
            local_search=g.Tabu(iterations=iterations),
            construction="sample-greedy",
            post_optimization="none",
            pool_size=2,
        )
        g.solve(problem, backend="cuda", config=config, **OPTIONS | {"rounds": 2})
        counts.append(gpu.counts.copy())
    del counts[0]
    assert counts[0]["downloads"] == counts[1]["downloads"] <= 20
    assert counts[1]["launches"] == 6
    assert counts[1]["uploaded"] < 1.3 * 120 * 120 * 2
    assert counts[1]["compilations"] == 0


def test_array_code_asks_for_the_end_only_now_and_then(gpu):
    g.solve(
        g.generate("qubo", 128),
        backend="cupy",
        rounds=1,
        local_search="best",
        relinking="none",
        batch_size=2,
    )
    assert gpu.counts["downloads"] < 20  # for well over 128 steps


def test_state_on_either_side_of_the_shared_memory_limit():
    places = []
    for n in (64, 65):
        with standin.installed(
            library(), sharedMemPerBlockOptin=standin.STATIC_SHARED + 448
        ) as gpu:
            assert_agrees(g.generate("qubo", n, m=60), rounds=1, config=short("best"), batch_size=1)
        places.append((gpu.counts["in shared"] > 0, gpu.counts["in global"] > 0))
    assert places == [(True, True), (False, True)]


def test_running_out_of_memory_splits_the_batch(gpu):
    gpu.largest_allocation = 3000
    assert_agrees(g.generate("qubo", 30), config=short(), batch_size=9)
    assert gpu.counts["refused"]
    gpu.largest_allocation = 10
    with pytest.raises(MemoryError, match=r"needs \d+ bytes on the GPU"):
        g.solve(g.generate("qubo", 30), backend="cuda", **OPTIONS)


@pytest.mark.parametrize(
    ("kind", "n", "properties", "batch"),
    [
        ("qubo", 100, {}, 16 * 108),  # a warp for each trajectory
        ("qubo", 100, {"totalGlobalMem": 120_000}, 3 * GROUP),
        ("qap", 80, {}, 108),  # a block for each
        ("maxcut", 300, {}, 16 * 108),  # a tile for each multiprocessor
        ("maxcut", 30_000, {}, 2 * GROUP),  # tiles that are spread over all
    ],
)
def test_the_default_batch_just_fills_the_device(kind, n, properties, batch):
    with standin.installed(library(), multiProcessorCount=108, **properties):
        formulation = context_of(g.generate(kind, n), "cuda").formulation
        assert fitting_batch(formulation, make_plan(g.Config(), formulation), None) == batch


@pytest.mark.parametrize("seconds", [1e-6, 1e6], ids=["short slices", "one slice"])
def test_a_tile_that_is_spread_over_many_blocks_agrees(seconds, gpu, monkeypatch):
    monkeypatch.setattr("gpugrasp.backends.shapes._SPREAD_FROM", 1)
    monkeypatch.setattr("gpugrasp.backends.launcher._SLICE_SECONDS", seconds)
    spreads = set()
    gpu.on_launch = lambda fields, *shape: spreads.add(int(fields["blocks"]))
    config = short(g.Annealing(sweeps=3))
    assert_agrees(g.generate("maxcut", 170), config=config, batch_size=34, rounds=1)
    assert spreads == {0, 4, 8}  # other kernels; and the blocks for each of two tiles, or for one


def test_device_arrays_are_accepted_as_input(gpu):
    assert g.solve(g.QUBO(gpu.cupy.asarray(-np.eye(3))), backend="cpu").objective == -3


def test_auto_takes_a_gpu_that_works_and_explains_one_that_does_not(gpu, monkeypatch, caplog):
    monkeypatch.setattr(backends, "gpu_count", lambda unusable: 1)
    assert backends.open_backend("auto").name == "cuda"
    monkeypatch.setattr(gpu.cupy.cuda.runtime, "getDeviceCount", lambda: int("driver too old"))
    with caplog.at_level(logging.WARNING):
        assert backends.open_backend("auto").name == "cpu"
    assert "driver too old" in caplog.text
    assert "pip install" in caplog.text


@pytest.mark.parametrize("fault", ["does not compile", "does not run", "gives a wrong answer"])
def test_auto_proves_a_real_kernel_and_otherwise_takes_the_cpu(fault, gpu, monkeypatch, caplog):
    def refuse(*arguments, **options):
        raise RuntimeError("the driver says no")

    def do_nothing(kernel, grid, block, arguments, shared_mem=0):
        launch = arguments[0][0]
        if launch["rows"]:
            ctypes.c_int64.from_address(int(launch["progress"])).value = -1

    monkeypatch.setattr(backends, "gpu_count", lambda unusable: 1)
    if fault == "does not compile":
        monkeypatch.setattr(gpu.cupy, "RawModule", refuse)
    else:
        call = refuse if fault == "does not run" else do_nothing
        monkeypatch.setattr(standin.RawKernel, "__call__", call)
    assert g.solve(g.QUBO([[-2]]), rounds=1).backend == "cpu"
    assert fault in caplog.text


@pytest.mark.parametrize("kind", [*KINDS, "sparse"])
def test_no_compilation_is_charged_to_the_time_limit(kind, gpu, monkeypatch):
    """Time passes only while something compiles: our kernels, or CuPy's own."""
    problem = g.generate("maxcut", 150) if kind == "sparse" else g.generate(kind, 9)
    start, now = g.solve(problem, rounds=1, backend="cpu"), [0.0]
    monkeypatch.setattr("gpugrasp.backends.clock.perf_counter", lambda: now[0])
    gpu.on_compile = lambda: now.append(now.pop() + 1)
    search = g.Annealing(sweeps=1)
    if kind in ("gap", "gqap", "setcover"):
        search = g.Weighting(iterations=20)
    elif kind in TAILORED_KINDS:
        search = g.TailoredSearch(iterations=2)
    result = g.solve(problem, backend="cuda", config=short(search), initial=start, **OPTIONS)
    assert now[0] > 5
    assert result.seconds == 0


def test_the_device_is_selected_only_while_it_is_used(gpu):
    def wander(progress):
        gpu.cupy.cuda.Device(0).use()

    problem, options = g.generate("qubo", 9), OPTIONS | {"backend": "cuda", "device": 1}
    g.solve(problem, config=short(), callback=wander, **options)
    assert gpu.current == 0
    for _ in g.solve_each([problem, g.generate("qap", 5)], config=short(), **options):
        assert gpu.current == 0
    assert gpu.devices_used == {1}


def test_a_cpu_worker_leaves_the_gpu_alone(gpu, monkeypatch):
    monkeypatch.setattr(backends, "gpu_count", lambda unusable: 1)
    opened = []
    for name in ("gpugrasp-0-cpu", "gpugrasp-1-1", "a worker of the user's own"):
        monkeypatch.setattr("distributed.get_worker", lambda name=name: SimpleNamespace(name=name))
        backend = local_options(Options.of({})).open(Clock())
        opened.append((backend.name, getattr(backend.device, "id", None)))
    assert opened == [("cpu", None), ("cuda", 1), ("cuda", 0)]
