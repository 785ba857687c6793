"""How much work may pass between two looks at the clock. Work is counted, and nothing is timed."""

import math
import threading
from unittest import mock

import numpy as np
import pytest

import gpugrasp as g
from gpugrasp.backends import cpu
from gpugrasp.backends.arrays import NumPyBackend
from tests.truth import GENERAL_KINDS, KINDS


class Meter:
    """A clock that work alone moves on."""

    def __init__(self, monkeypatch):
        self.now = self._seen = self.longest = 0.0
        monkeypatch.setattr("gpugrasp.backends.clock.perf_counter", self._look)
        for module in ("backends.launcher", "problems.custom.model"):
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
