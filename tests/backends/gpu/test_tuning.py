"""The device tunes itself. Time passes here only as the test says, so speeds are under control."""

from collections import Counter

import pytest

import gpugrasp as g
from gpugrasp import backends
from gpugrasp.backends import timings
from gpugrasp.backends.cpu import CpuLauncher
from gpugrasp.backends.cuda import CudaLauncher
from tests.emulator import standin
from tests.emulator.build import library
from tests.support.helpers import essence

LONG = {"rounds": 1, "seed": 2, "batch_size": 2, "local_search": g.Tabu(iterations=160)}
LONG |= {"relinking": "none"}


@pytest.fixture
def gpu(monkeypatch):
    with standin.installed(library()) as made:
        made.now = 0.0
        for module in ("clock", "cuda_jobs", "launcher"):
            monkeypatch.setattr(f"gpugrasp.backends.{module}.perf_counter", lambda: made.now)
        yield made


def steps_by_shape(gpu, problem, fastest):
    """Solves on a card on which one shape, as threads and whether it is shared, is the fastest."""
    steps = Counter()

    def launched(fields, blocks, threads, shared_bytes):
        if fields["rows"] and gpu.last.startswith("gg_Tabu"):
            count = min(int(fields["steps"]), 160)
            steps[threads, shared_bytes > 0] += count
            gpu.now += 1e-6 * count * (1 if (threads, shared_bytes > 0) == fastest else 3)

    gpu.on_launch = launched
    found = g.solve(problem, backend="cuda", **LONG)
    assert essence(found) == essence(g.solve(problem, backend="cpu", **LONG))
    return steps


@pytest.mark.parametrize("fastest", [(32, True), (64, True), (128, True), (64, False)])
def test_the_fastest_shape_is_found_and_remembered_and_changes_no_answer(fastest, gpu):
    problem = g.generate("qap", 20)
    first = steps_by_shape(gpu, problem, fastest)
    assert len(first) == 4
    assert first.most_common(1)[0][0] == fastest
    assert list(steps_by_shape(gpu, problem, fastest=None)) == [fastest]  # from the file


@pytest.mark.parametrize("text", ["", "[1]", '{"a": [2]}', '{"a": {"b": "c"}}'])
def test_a_damaged_file_of_timings_is_replaced(text, gpu):
    timings.Timings("card").keep("job", {"way": 1.0})
    (path,) = timings.cache_directory().rglob("*.json")
    path.write_text(text)
    timings.Timings("card").keep("other", {"way": 2.0})
    assert timings.Timings("card").get("other", ["way"]) == [2.0]


@pytest.fixture
def speeds(gpu, monkeypatch):
    """The seconds that each launcher takes for one trajectory of a job."""
    seconds = {}
    monkeypatch.setattr(backends, "gpu_count", lambda unusable: 1)
    for launcher in (CpuLauncher, CudaLauncher):

        def run(self, job, clock, real=launcher.run):
            done = real(self, job, clock)
            gpu.now += seconds.get(type(self), 0) * done
            return done

        monkeypatch.setattr(launcher, "run", run)
    return seconds


BRIEF = {"seed": 5, "local_search": g.Tabu(iterations=4), "relinking": "none"}


@pytest.mark.parametrize(("gpu_seconds", "winner"), [(1e-4, "cuda"), (1e-2, "cpu")])
def test_auto_takes_the_faster_device_and_the_answer_is_the_same(gpu_seconds, winner, speeds):
    speeds.update({CpuLauncher: 1e-3, CudaLauncher: gpu_seconds})
    problem = g.generate("qubo", 9)
    found = g.solve(problem, rounds=2, **BRIEF)
    assert found.backend == winner
    assert essence(found) == essence(g.solve(problem, backend="cuda", rounds=2, **BRIEF))
    assert {result.backend for result in g.solve_many([problem] * 3, rounds=1, **BRIEF)} == {winner}
    speeds.update({CpuLauncher: gpu_seconds, CudaLauncher: 1e-3})
    assert g.solve(problem, rounds=2, **BRIEF).backend == winner  # it is not timed again


def test_with_no_number_of_rounds_a_winning_cpu_runs_its_own_batch(speeds):
    speeds.update({CpuLauncher: 1e-3, CudaLauncher: 1e-2})
    found, own = (
        g.solve(g.generate("qubo", 9), backend=name, stall=1, **BRIEF) for name in ("auto", "cpu")
    )
    assert (found.backend, essence(found)) == ("cpu", essence(own))
    assert found.seconds == pytest.approx(own.seconds)


def test_doctor_races_the_gpu_against_the_cpu(speeds, cli, monkeypatch):
    speeds.update({CpuLauncher: 1e-2, CudaLauncher: 1e-3})
    small = g.generate("qubo", 9)
    monkeypatch.setattr("gpugrasp.cli.doctor.BENCHMARK_SECONDS", 0.4)
    monkeypatch.setattr("gpugrasp.problems.registry.names", lambda: ("qubo",))
    monkeypatch.setattr("gpugrasp.cli.doctor.generate", lambda kind, n: small)
    done = cli("doctor --benchmark --backend cuda")
    on_cpu, on_gpu = (line.split() for line in done.out.splitlines() if line.startswith("qubo"))
    assert (on_cpu[2], on_gpu[2], on_cpu[4]) == ("cpu", "cuda", on_gpu[4])
    assert (on_cpu[-1], on_gpu[-1]) == ("1x", "5x")  # it has twice the batch
