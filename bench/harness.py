"""What the benchmarks share: running gpugrasp and its peers, and setting tables."""

import math
import multiprocessing
import os
import platform
import re
import statistics
import sys
from dataclasses import dataclass
from pathlib import Path

import gpugrasp
from bench import peers
from gpugrasp.backends import open_backend
from gpugrasp.backends.arrays import core_count


@dataclass(frozen=True)
class Settings:
    backend: str
    seeds: range
    peer_seeds: range
    only: str  # a pattern for the names of instances
    out: Path

    def solve(self, problem, **options):
        return gpugrasp.solve(problem, **{"backend": self.backend} | options)

    def chosen(self, instances):
        return [instance for instance in instances if re.search(self.only, instance.name)]

    def machine(self):
        info = Path("/proc/cpuinfo")
        named = info.exists() and re.search(r"model name\s*: (.*)", info.read_text())
        processor = named[1] if named else platform.processor()
        return f"{processor}, {core_count()} cores; {open_backend(self.backend).describe()}"


def note(*words):
    print(*words, file=sys.stderr, flush=True)


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


def figure(value, digits=2):
    """Rounded to so many significant digits, and written without an exponent."""
    if not math.isfinite(value):
        return "none"
    return f"{float(f'{value:.{digits}g}'):,.10f}".rstrip("0").rstrip(".")


def median(values):
    return statistics.median_low(list(values))


def loss(problem, objective):
    """The objective, to be minimised."""
    return (
        math.inf if objective is None else -objective if problem.sense == "maximize" else objective
    )


def _trace(peer, problem, seconds, seed, enough):
    trace = []
    for when, solution in peer(problem, seconds, seed):
        value = (
            math.inf if problem.violations(solution) else loss(problem, problem.evaluate(solution))
        )
        if not trace or value < trace[-1][1]:
            trace.append((when, value))
        if value <= enough:
            break
    return trace


def worker_pool(count):
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")  # each has a core of its own
    return multiprocessing.get_context("spawn").Pool(count)


class Rivals:
    """A worker process for each core. `grace` is the seconds for a peer to build its model."""

    def __init__(self, grace):
        self._grace = grace
        self.fault = None  # of the last trace

    def __enter__(self):
        self._pool = worker_pool(core_count())
        return self

    def __exit__(self, *details):
        self._pool.terminate()

    def trace(self, peer, problem, seconds, seed, enough=-math.inf):
        """Each improvement as (seconds, loss). A peer that ignores its limit finds nothing."""
        copies = 1 if peer in peers.SOLITARY else core_count()
        tasks = [(peer, problem, seconds, seed * copies + k, enough) for k in range(copies)]
        self.fault = None
        try:
            traces = self._pool.starmap_async(_trace, tasks, 1).get(2 * seconds + self._grace)
        except multiprocessing.TimeoutError:
            self.__exit__()
            self.__enter__()
            self.fault = "overran"
            return []
        except Exception as error:
            note(peer.__name__, repr(error))
            self.fault = "failed"
            return []
        return sorted(point for trace in traces for point in trace)


def best_by(trace, seconds):
    return min((value for when, value in trace if when <= seconds), default=math.inf)


def _with_peak(function, arguments):
    value = function(*arguments)
    status = Path("/proc/self/status")  # getrusage would count the parent's memory too
    peak = (
        int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1]) / 1000
        if status.exists()
        else math.nan
    )
    return value, peak


def isolated(function, *arguments):
    """The value, and the peak memory in MB, of a call in a new process."""
    with worker_pool(1) as pool:
        return pool.apply(_with_peak, (function, arguments))
