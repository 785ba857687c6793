"""`gpugrasp doctor` checks the machine, and prints plain text that suits a bug report."""

import math
import platform
from importlib import metadata
from typing import Any

from gpugrasp.backends import NAMES, open_backend
from gpugrasp.backends.arrays import Backend, core_count, host_bytes
from gpugrasp.backends.driver import gpu_count
from gpugrasp.backends.nvrtc import compile_kernels
from gpugrasp.cli.diagnostics import compare
from gpugrasp.cli.exits import SOLVED
from gpugrasp.errors import BackendError
from gpugrasp.formats.generators import generate
from gpugrasp.problems import registry
from gpugrasp.result import Result
from gpugrasp.runs.single import solve
from gpugrasp.version import VERSION

BENCHMARK_SECONDS = 50.0  # The benchmark solves for this long, on two back ends together.
_DISAGREES = 1
_PACKAGES = ("numpy", "scipy", "array-api-compat", "cupy-cuda12x", "cupy-cuda13x", "torch")


def compile_report(architecture: str) -> int:
    reports = compile_kernels(list(registry.kernels().values()), architecture)
    print(f"{'kernel':32} registers  spilled  stack  shared  occupancy")
    for r in reports:
        print(
            f"{r.name:32} {r.registers:9} {r.spilled:8} {r.stack:6} {r.shared:7} "
            f"{r.occupancy:10.0%}"
        )
    spilling = sum(report.spilled > 0 for report in reports)
    print(f"{len(reports)} kernels compiled for {architecture}; {spilling} spill. None was run.")
    return SOLVED


def _print_machine() -> None:
    print(f"gpugrasp {VERSION}, Python {platform.python_version()}, {platform.platform()}")
    installed = (
        f"{name} {found.version}"
        for name in _PACKAGES
        for found in list(metadata.distributions(name=name))[:1]
    )
    print(", ".join(installed))
    print(f"{core_count()} cores, {host_bytes() / 2**30:.1f} GiB, {gpu_count()} GPU(s)\n")


def benchmark_report(name: str | None, device: str | None) -> int:
    """Each back end gets the same time on a generated instance of each problem."""
    _print_machine()
    other: Any = name or ("cuda" if device or gpu_count() else None)
    print(f"cpu    {open_backend('cpu').describe()}")
    print(f"{other:6} {open_backend(other, device).describe()}" if other else "There is no GPU.")
    seconds = BENCHMARK_SECONDS / 2 / len(registry.names())
    print(f"\nThe objective after {seconds:.1f} s, and the seconds to the worse of the objectives.")
    print(f"{'problem':18} {'n':>6} {'back end':8} {'batch':>6} {'objective':>14} seconds  speed")
    for kind in registry.names():
        problem = generate(kind, registry.entry(kind).benchmark_size)
        results = [solve(problem, time_limit=seconds, seed=1, backend="cpu")]
        if other:
            results += [solve(problem, time_limit=seconds, seed=1, backend=other, device=device)]
        if any(result.status == "interrupted" for result in results):
            raise KeyboardInterrupt
        times = _seconds_to_the_worst(results)
        for result, took in zip(results, times, strict=True):
            print(
                f"{kind:18} {problem.n:6} {result.backend:8} {result.batch_size:6} "
                f"{result.objective!s:>14} {took:7.3f} {times[0] / took:5.2g}x",
                flush=True,
            )
    return SOLVED


def _seconds_to_the_worst(results: list[Result]) -> list[float]:
    sign = -1 if results[0].sense == "maximize" else 1
    worst = max((sign * r.history[-1].objective for r in results if r.history), default=0)
    return [
        next((step.seconds for step in r.history if sign * step.objective <= worst), math.inf)
        for r in results
    ]


def report(only: str | None, device: str | None) -> int:
    _print_machine()
    backends = [open_backend(only, device)] if only else []
    for name in () if only else NAMES[1:]:
        try:
            backends.append(open_backend(name, None if name in ("cpu", "numpy") else device))
        except BackendError as error:
            print(f"{name:6} unavailable: {error}")
    for backend in backends:
        print(f"{backend.name:6} available: {backend.describe()}")
    agreed = [_check(backend) for backend in backends if backend.name != "numpy"]
    return SOLVED if all(agreed) else _DISAGREES


def _check(backend: Backend) -> bool:
    print(f"\n{backend.name} against numpy; instances this small show overheads, not throughput")
    print(f"{'instance':24} {'formulation':16} steps  agree       ms  numpy ms")
    faults = []
    ran = set()
    for sample in registry.samples():
        trials = list(compare(sample, backend))
        faults += [f"{t.algorithm} on {sample.name}: {t.fault}" for t in trials if t.fault]
        ran |= {trial.kernel for trial in trials}
        print(
            f"{sample.name:24} {trials[0].formulation:16} {len(trials):5} "
            f"{sum(not trial.fault for trial in trials):6} "
            f"{1000 * sum(trial.seconds for trial in trials):8.1f} "
            f"{1000 * sum(trial.numpy_seconds for trial in trials):9.1f}",
            flush=True,
        )
    faults += [f"{name} was not run" for name in sorted(registry.kernels().keys() - ran)]
    what = f"all {len(ran)} kernels" if backend.kernels else "all steps"
    print(
        "\n".join(f"FAILED {fault}" for fault in faults)
        or f"{backend.name}: {what} agree with numpy"
    )
    return not faults
