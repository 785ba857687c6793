"""Time and memory as the instance, the batch, the threads and the number of instances grow."""

import statistics
import tempfile
from pathlib import Path
from time import perf_counter

import numpy as np

import gpugrasp
from bench import formulations
from bench.harness import figure, isolated, median, note, table, worker_pool
from bench.instances import everything
from bench.kernels import profiled
from gpugrasp.formats.generators import instance_text

THREADED = {  # rounds that take a second or two
    "maxcut/G22": 4,
    "maxcut/G81": 3,
    "qubo/gka5f.sparse": 6,
    "qap/tai100a.dat": 3,
    "pmedian/pcb3038.tsp@300": 1,
    "setcover/scpnrg1.txt": 4,
    "maxsat/s3v110c1000-8.cnf": 16,
    "gap/d10200": 4,
}


def _large(settings, path, kind, options):
    began = perf_counter()
    problem = gpugrasp.read(path, kind)
    reading, ends = perf_counter() - began, []
    result = settings.solve(
        problem, seed=1, callback=lambda progress: ends.append(progress.seconds), **options
    )
    return reading, ends[0], result.seconds, result.objective


def sizes(settings):
    """Large instances, each read from its file and solved in a new process."""
    cases = [
        ("maxcut", n, None, None, {"rounds": 1, "relinking": "none"})
        for n in (100_000, 300_000, 1_000_000)
    ]
    cases += [
        ("maxcut", 1_000_000, None, None, {"time_limit": 20}),
        ("maxcut", 2_000_000, 10_000_000, None, {"time_limit": 1}),
        ("pmedian", 20_000, None, 200, {"time_limit": 30}),
        *(("pmedian", n, None, 200, {"rounds": 1}) for n in (20_000, 200_000)),
        *(
            (kind, n, None, None, {"rounds": 1})
            for kind in ("tsp", "steiner")
            for n in (10**4, 10**5)
        ),
        *(("integer-program", n, 10, None, {"time_limit": 5}) for n in (10**4, 10**5)),
        ("maxsat", 200_000, 1_000_000, None, {"time_limit": 10}),
    ]
    rows = []

    def add(name, path, kind, options):
        (*seconds, objective), peak = isolated(_large, settings, path, kind, options)
        rule = f"{options['time_limit']} s" if "time_limit" in options else "1 round"
        rows.append(
            [name, rule, *(figure(s, 3) for s in seconds), figure(peak), f"{objective:,.0f}"]
        )
        note(*rows[-1])

    with tempfile.TemporaryDirectory() as folder:
        for kind, n, m, size, options in cases:
            with (path := Path(folder) / "instance").open("w") as file:
                file.writelines(instance_text(kind, n, m, None, size, 0))
            add(
                f"{kind}, n = {n:,}" + f", m = {m or 0:,}" * bool(m) + f", p = {size}" * bool(size),
                path,
                kind,
                options,
            )
    add("pla85900", everything()["tsp/pla85900.tsp.xz"].path, "tsp", {"time_limit": 30})
    add("rail507", everything()["setcover/rail507.txt"].path, "setcover", {"time_limit": 5})
    return table(
        [
            "Instance",
            "Stop at",
            "Reading, s",
            "First round, s",
            "Solving, s",
            "Peak MB",
            "Objective",
        ],
        rows,
    )


def _fastest(function, repeats=3):
    def timed():
        began = perf_counter()
        function()
        return perf_counter() - began

    return min(timed() for _ in range(repeats))


def _rounds_seconds(name, rounds, count):
    problem = everything()[name].read()
    return gpugrasp.solve(problem, rounds=rounds, seed=1, threads=count, backend="cpu").seconds


def _thread_gains(pool, name, rounds):
    """One thread's seconds, the gain from two, and the gain from two separate runs at once."""
    one, two = (_rounds_seconds(name, rounds, count) for count in (1, 2))
    apart = max(pool.starmap(_rounds_seconds, [(name, rounds, 1)] * 2, 1))
    return one, one / two, 2 * one / apart


def threads(settings):
    """The same rounds on one thread and on two, and the time outside kernels in a 5 s run."""
    rows = []
    with worker_pool(2) as pool:
        for name, rounds in THREADED.items():
            trials = [_thread_gains(pool, name, rounds) for _ in range(7)]
            one, *gains = map(median, zip(*trials, strict=True))
            problem = everything()[name].read()
            with profiled() as spent:
                seconds = settings.solve(problem, time_limit=5, seed=1).seconds
            outside = 100 * (1 - spent.total() / seconds)
            rows.append([name, figure(one), *(figure(gain, 3) for gain in gains), figure(outside)])
            note(*rows[-1])
    gains = ["Gain from two threads", "Gain from two processes"]
    return table(["Instance", "One thread, s", *gains, "Outside kernels, %"], rows)


def batches(settings):
    """Milliseconds for each trajectory of one round, at n = 100."""
    rows, counts = [], (1, 16, 256)
    for kind in ("maxcut", "qubo", "maxsat"):
        problem = gpugrasp.generate(kind, 100)
        for backend in ("numpy", settings.backend):
            each = [
                1000
                / b
                * _fastest(
                    lambda p=problem, b=b, on=backend: gpugrasp.solve(
                        p,
                        rounds=1,
                        seed=1,
                        batch_size=b,
                        backend=on,
                        config=gpugrasp.Config(post_optimization="none"),
                    ),
                    2,
                )
                for b in counts
            ]
            rows.append([kind, backend, *map(figure, each), figure(each[0] / each[-1])])
    return table(["Problem", "Back end", *(f"Batch of {b}" for b in counts), "Gain"], rows)


def _small(kind, count):
    """Made as they are asked for. The time that takes is noted, to be taken out."""
    random = np.random.default_rng(0)
    for _ in range(count):
        began = perf_counter()
        if kind == "qubo":
            n = random.integers(50, 101)
            problem = gpugrasp.QUBO(np.triu(random.integers(-100, 101, (n, n))))
        else:
            n = random.integers(12, 21)
            problem = gpugrasp.QAP(
                *(m + m.T for m in np.triu(random.integers(0, 100, (2, n, n)), 1))
            )
        _small.seconds += perf_counter() - began
        yield problem


def _batch(settings, kind, count, way, rounds):
    options, _small.seconds = {"rounds": rounds, "seed": 1, "backend": settings.backend}, 0.0
    if way == "dwave":
        from dwave.samplers import SimulatedAnnealingSampler

        models = [formulations.bqm(problem) for problem in _small(kind, count)]
        began = perf_counter()
        found = [SimulatedAnnealingSampler().sample(bqm, seed=1).first.energy for bqm in models]
        return perf_counter() - began, 0, found
    began, found = perf_counter(), np.zeros(count)
    with profiled() as spent:
        if way == "loop":
            found[:] = [
                gpugrasp.solve(problem, **options).objective for problem in _small(kind, count)
            ]
        else:
            for at, result in gpugrasp.solve_each(_small(kind, count), **options):
                found[at] = result.objective
    return perf_counter() - began - _small.seconds, spent.total(), found


def many(settings):
    """Many small instances. The loops solve the first thousand, and quality is compared there."""
    rows = []
    names = {"batch": "`solve_each`", "loop": "loop over `solve`", "dwave": "loop over dwave"}
    for kind, count in (("qubo", 10_000), ("qap", 1000)):
        ways = [(count, "batch", 1), (10 * count, "batch", 1), (1000, "loop", 1)]
        ways += (
            [(1000, "dwave", "")] if kind == "qubo" else [(count, "batch", 2), (1000, "loop", 2)]
        )
        for size, way, rounds in ways:
            (seconds, inside, found), peak = isolated(_batch, settings, kind, size, way, rounds)
            share = figure(100 * inside / seconds) if inside else ""
            each, mean = figure(1000 * seconds / size, 3), f"{statistics.mean(found[:1000]):,.1f}"
            rows.append([kind, names[way], rounds, f"{size:,}", each, share, figure(peak), mean])
            note(*rows[-1])
    counts = ["Rounds", "Instances", "ms each", "In kernels, %", "Peak MB"]
    return table(["Problem", "How", *counts, "Mean objective"], rows)
