"""How promptly a run on a very large instance obeys its time limit and Ctrl-C."""

import os
import re
import signal
import threading
from time import perf_counter
from unittest import mock

import numpy as np

from bench import large
from bench.harness import figure, isolated, note, table
from gpugrasp.engine.group import InstanceGroup

# Seconds after the first solution is built.
INTERRUPTS = (0.1, 1.5, 6)
LIMITS = (0.5, 4)
INTERRUPT_SECONDS = 0.5


def _run(settings, problem, limit, delay=None):
    """The seconds until the first solution, and until `solve` returns.

    Ctrl-C comes `delay` seconds after the first solution.
    """
    construct, firsts = InstanceGroup.construct, []

    def watched(group):
        batch = construct(group)
        if not firsts:
            firsts.append((group.context.clock.elapsed(), perf_counter()))
            if delay is not None:
                threading.Timer(delay, os.kill, (os.getpid(), signal.SIGINT)).start()
        return batch

    with mock.patch.object(InstanceGroup, "construct", watched):
        settings.solve(problem, time_limit=limit, seed=1)
    ((first, moment),) = firsts
    return first, first + perf_counter() - moment


def _measure(settings, make):
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it.
    problem = make(np.random.default_rng(1), large.SIZES[make])
    firsts, waits, overruns = [], [], []
    for delay in INTERRUPTS:
        first, end = _run(settings, problem, 3600, delay)
        firsts.append(first)
        waits.append(end - first - delay)
    for limit in np.median(firsts) + LIMITS:
        first, end = _run(settings, problem, limit)
        overruns.append((end - max(limit, first), 0.1 * limit + 0.2))
    return np.median(firsts), max(waits), max(overruns, key=lambda pair: pair[0] / pair[1])


def deadlines(settings):
    """How late very large runs end, after their limit and after Ctrl-C."""
    rows = []
    for make, n in large.SIZES.items():
        if not re.search(settings.only, make.__name__):
            continue
        (first, wait, (late, allowed)), peak = isolated(_measure, settings, make)
        name = make.__name__.replace("_", " ")
        seconds = (f"{late:.2f}", f"{allowed:.2f}", f"{wait:.2f}")
        rows.append([name, f"{n:,}", figure(peak / 1000), figure(first), *seconds])
        note(*rows[-1], "MISSED" * (late > allowed or wait > INTERRUPT_SECONDS))
    header = ["Instance", "n", "GB", "First solution, s", "Past the limit, s", "10% + 0.2 s"]
    return table([*header, "After Ctrl-C, s"], rows)
