import subprocess
import sys
from pathlib import Path

import numpy as np

import gpugrasp as g
from gpugrasp.backends import open_backend
from gpugrasp.backends.clock import Clock
from gpugrasp.config import STRATEGIES, strategy_class
from gpugrasp.core.context import Context
from gpugrasp.strategies.steps import step_for

ROOT = Path(__file__).resolve().parents[2]
# Bytes. On newer cards a few kernels want just over the 128 registers that 16 warps leave them.
MOST_SPILLED = {"sm_75": 0, "sm_80": 0, "sm_90": 64, "sm_120": 160}
COMMAND = [sys.executable, "-m", "gpugrasp"]
# The strategies that suit only some problems.
ONLY_FOR = {
    **dict.fromkeys(("uniform", "adaptive", "halfway"), ("custom",)),
    **dict.fromkeys(("components", "chains"), ("maxcut", "qubo")),
    **dict.fromkeys(("propagation", "dynamic-weights"), ("maxsat",)),
    **dict.fromkeys(("growth", "regrowth"), ("qap",)),
    "tailored": ("tsp", "steiner", "pcst", "three-index", "integer-program"),
    "fixing": ("setcover",),
    "classwise": (),  # small instances are stored dense
}


def essence(result):
    """All that a seed determines."""
    steps = [(step.round, step.objective, step.phase) for step in result.history]
    record = result.to_dict()
    for name in ("seconds", "seconds_to_best", "compile_seconds", "backend"):
        del record[name]
    return record | {"history": steps}


def context_of(problem, backend="cpu", seed=1):
    clock = Clock()
    return Context([problem._formulate(open_backend(backend), clock, False)], clock, seed)


def step_classes(role):
    return {type(step_for(strategy_class(role, name)())) for name in STRATEGIES[role]}


def random_batch(context, rows):
    built = step_for(g.SampleGreedy()).construct(context, np.ones(rows, np.int64))
    return type(built)(built.x, context.formulation.state(built.x, Clock()).cost)


def python(*arguments, **options):
    """Returns the standard output of a process that must succeed."""
    options = {"cwd": ROOT, "timeout": 600, "capture_output": True, "text": True} | options
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, **options)
    # This is the sanitizer's own runtime giving up on an address layout, and no finding of it.
    if "ThreadSanitizer failed to allocate" in (done.stderr or ""):
        done = subprocess.run(command, **options)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-6000:]
    return done.stdout


def best(problem, rounds=3, **options):
    """A short, repeatable run, which is enough for a tiny instance."""
    return g.solve(problem, rounds=rounds, seed=1, threads=1, **options)
