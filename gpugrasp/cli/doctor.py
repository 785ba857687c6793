"""`gpugrasp doctor`: plain text, fit to paste into a bug report."""

import platform
from importlib import metadata

import gpugrasp
from gpugrasp import registry
from gpugrasp.backends import NAMES, open_backend
from gpugrasp.backends.arrays import Backend, core_count, host_bytes
from gpugrasp.backends.driver import gpu_count
from gpugrasp.backends.nvrtc import compile_kernels
from gpugrasp.cli.exits import SOLVED
from gpugrasp.diagnostics import compare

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


def _versions() -> str:
    found = []
    for package in _PACKAGES:
        try:
            found.append(f"{package} {metadata.version(package)}")
        except metadata.PackageNotFoundError:
            continue
    return ", ".join(found)


def report(only: str | None, device: str | None) -> int:
    print(
        f"gpugrasp {gpugrasp.__version__}, Python {platform.python_version()}, "
        f"{platform.platform()}"
    )
    print(_versions())
    print(f"{core_count()} cores, {host_bytes() / 2**30:.1f} GiB, {gpu_count()} GPU(s)\n")
    backends = [open_backend(only, device)] if only else []
    for name in () if only else NAMES[1:]:
        try:
            backends.append(open_backend(name, None if name in ("cpu", "numpy") else device))
        except gpugrasp.BackendError as error:
            print(f"{name:6} unavailable: {error}")
    for backend in backends:
        print(f"{backend.name:6} available: {backend.describe()}")
    agreed = [_check(backend) for backend in backends if backend.name != "numpy"]
    return SOLVED if all(agreed) else _DISAGREES


def _check(backend: Backend) -> bool:
    print(f"\n{backend.name} against numpy; instances this small show overheads, not throughput")
    print(f"{'instance':24} {'model':16} steps  agree       ms  numpy ms")
    faults = []
    ran = set()
    for sample in registry.samples():
        trials = list(compare(sample, backend))
        faults += [f"{t.algorithm} on {sample.name}: {t.fault}" for t in trials if t.fault]
        ran |= {trial.kernel for trial in trials}
        ours, theirs = (
            1000 * sum(getattr(t, f) for t in trials) for f in ("seconds", "numpy_seconds")
        )
        counts = f"{len(trials):5} {sum(not trial.fault for trial in trials):6}"
        print(
            f"{sample.name:24} {trials[0].model:16} {counts} {ours:8.1f} {theirs:9.1f}", flush=True
        )
    faults += [f"{name} was not run" for name in sorted(registry.kernels().keys() - ran)]
    what = f"all {len(ran)} kernels" if backend.kernels else "all steps"
    print(
        "\n".join(f"FAILED {fault}" for fault in faults)
        or f"{backend.name}: {what} agree with numpy"
    )
    return not faults
