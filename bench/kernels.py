"""The hot kernels on one core: beside dwave-samplers' annealing, and beside the core's limit."""

import collections
import contextlib
import ctypes
import os
import subprocess
import tempfile
from pathlib import Path
from time import perf_counter
from unittest import mock

import numpy as np

import gpugrasp
from bench import formulations
from bench.harness import figure, table
from bench.instances import everything
from gpugrasp.backends import open_backend
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.launcher import Launcher
from gpugrasp.core.context import Context
from gpugrasp.strategies.steps import step_for


@contextlib.contextmanager
def profiled():
    """Counts the seconds inside each kernel."""
    spent, run = collections.Counter(), Launcher.run

    def timed(launcher, job, clock):
        before = launcher.seconds
        done = run(launcher, job, clock)
        spent[job.kernel.name] += launcher.seconds - before
        return done

    with mock.patch.object(Launcher, "run", timed):
        yield spent


def search_seconds(problem, search, rows):
    """Of a search from local optima, with no presolve; and the model."""
    context = Context(
        [problem._formulate(open_backend("cpu", threads=1), Clock(), False)], Clock(), 1
    )
    batch = step_for(gpugrasp.SampleGreedy()).construct(context, np.full(rows, 4))
    batch = step_for(gpugrasp.Annealing(sweeps=1)).improve(context, batch)
    times = []
    for _ in range(3):
        began = perf_counter()
        step_for(search).improve(context, batch)
        times.append(perf_counter() - began)
    return min(times), context.formulation


def sweeps(settings):
    """Flip trials per second on one core."""
    from dwave.samplers import SimulatedAnnealingSampler

    rows = []
    for name in ("G14", "G55", "G81"):
        problem = everything()[f"maxcut/{name}"].read()
        count, bqm = 20_000_000 // problem.n, formulations.bqm(problem)
        ours = (
            32
            * 2
            * count
            * problem.n
            / search_seconds(problem, gpugrasp.Annealing(sweeps=2 * count), 32)[0]
        )
        timings = (
            SimulatedAnnealingSampler().sample(bqm, num_sweeps=count).info["timing"]
            for _ in range(3)
        )
        theirs = count * problem.n / min(timing["sampling_ns"] / 1e9 for timing in timings)
        rows.append([name, figure(ours / 1e9), figure(theirs / 1e9), figure(ours / theirs)])
    return table(["Graph", "gpugrasp, 10^9 trials/s", "dwave-samplers", "Ratio"], rows)


def _cases():
    """Name, problem, search, rows, and from the model: steps, bytes a step, and the working set."""

    def read(name):
        return everything()[name].read()

    def lanes(m):
        return (
            8000 * m.size,
            m.weights.entries / m.size * 38 + 96,
            32 * m.size + 6 * m.weights.entries,
        )

    def dense(m):  # a row, the fields read and written, and three arrays scanned 1.5 times
        return 100_000, m.size * (2 + 6.5 * np.dtype(m.moves.delta_dtype).itemsize), 14 * m.size

    def swaps(m):  # deltas and table read and written, and two arrays scanned 1.5 times
        return 40_000, 4 * (7 * m.moves.count + 2 * m.size**2), 8 * m.size**2

    def trials(m):
        return 2000 * m.moves.count, 4 * 2 * m.size, 4 * m.size**2

    def sites(m):  # two rows of bounds, and two rows of costs in the blocks that come near
        near = 32 + 4 * m.customers // m.p
        return 400 * m.moves.count, 8 * (m.customers / 32 + near), 4 * m.size * m.customers

    def rows(m):  # each row of the column: its entry, and its count and sole column rewritten
        return (
            500_000,
            20 * (m.work.load // 8 // m.size) + 24 * min(m.additions, 128),
            2 * m.work.load,
        )

    def offers(m):  # four numbers for the job, each partner, and each job that a chain may push
        return (
            2_000_000,
            16 * (1 + m.tables.offers / m.tables.agents**2 + m.size / m.tables.agents),
            8 * m.space.elements,
        )

    anneal, tabu, weighting = gpugrasp.Annealing, gpugrasp.Tabu, gpugrasp.Weighting
    yield (
        "Lane annealing, G55: a vertex in 32 lanes",
        read("maxcut/G55"),
        anneal(sweeps=8000),
        32,
        lanes,
    )
    yield "Tabu, gka5f: a move", read("qubo/gka5f.sparse"), tabu(iterations=100_000), 1, dense
    yield "Tabu, tai100a: a move", read("qap/tai100a.dat"), tabu(iterations=40_000), 1, swaps
    yield "Annealing, sko100a: a trial", read("qap/sko100a.dat"), anneal(sweeps=2000), 1, trials
    yield (
        "Annealing, pcb3038: a trial",
        read("pmedian/pcb3038.tsp@300"),
        anneal(sweeps=400),
        1,
        sites,
    )
    yield (
        "Weighting, scpcyc09: a flip",
        read("setcover/scpcyc09.txt"),
        weighting(iterations=500_000),
        1,
        rows,
    )
    yield (
        "Weighting, d10200: an offer",
        read("gap/d10200"),
        weighting(iterations=2_000_000),
        1,
        offers,
    )


def limits(settings):
    """The bytes that each kernel moves, against a plain vector loop over as large a buffer."""
    with tempfile.TemporaryDirectory() as folder:
        flags = ["-mavx2"] * (open_backend("cpu").kernels.instruction_set == "avx2")
        source, built = Path(__file__).with_name("limits.cpp"), Path(folder) / "limits.so"
        compiler = os.environ.get("CXX", "c++")
        subprocess.run(
            [compiler, "-O3", "-funroll-loops", *flags, "-shared", "-fPIC", source, "-o", built],
            check=True,
        )
        stream = ctypes.CDLL(str(built)).bytes_per_second
    stream.argtypes, stream.restype, rows = [ctypes.c_longlong], ctypes.c_double, []
    for name, problem, search, count, counts in _cases():
        seconds, formulation = search_seconds(problem, search, count)
        steps, moved, held = counts(formulation)
        rate, limit = steps * moved / seconds, max(stream(held) for _ in range(3))
        rows.append(
            [
                name,
                *map(
                    figure,
                    (1e9 * seconds / steps, moved, rate / 1e9, limit / 1e9, 100 * rate / limit),
                ),
            ]
        )
    return table(["Kernel and its step", "ns", "Bytes", "GB/s", "Limit, GB/s", "Share, %"], rows)
