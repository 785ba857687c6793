"""Compiles kernels for a named architecture, with no GPU and no driver."""

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from unittest import mock

from gpugrasp.backends.cupy import INSTALL
from gpugrasp.backends.native.catalog import Kernel
from gpugrasp.backends.native.sources import CUDA_OPTIONS, cuda_module
from gpugrasp.backends.shapes import MAX_THREADS, WARP
from gpugrasp.errors import BackendError, InputError

# A multiprocessor holds 2048 resident threads, except in these architectures.
_RESIDENT = {75: 1024, 86: 1536, 87: 1536, 88: 1536, 89: 1536, 110: 1536, 120: 1536, 121: 1536}
_REGISTERS = 65536


@dataclass(frozen=True)
class Report:
    """The resources that ptxas reports for a kernel. Sizes are in bytes."""

    name: str
    registers: int
    spilled: int
    stack: int
    shared: int  # This counts only static shared memory.
    occupancy: float  # This is the limit that registers set, for blocks of the largest size.


def compile_kernels(kernels: Sequence[Kernel], architecture: str) -> list[Report]:
    _, log = compile_text(cuda_module(kernels), architecture)
    return [report(kernel, log, architecture) for kernel in kernels]


def compile_text(source: str, architecture: str, form: str = "cubin") -> tuple[bytes, str]:
    """Returns the "cubin" or "ptx", and the log. It goes through CuPy, to get CuPy's flags."""
    if not (match := re.fullmatch(r"sm_(\d{2,3})[af]?", architecture)):
        raise InputError(f"an architecture looks like sm_80, not {architecture!r}")
    try:
        from cupy.cuda import compiler
        from cupy_backends.cuda.libs import nvrtc

        supported = nvrtc.getSupportedArchs()
    except Exception as error:
        raise BackendError(f"compiling needs CuPy and NVRTC ({error}); run: {INSTALL}") from None
    if int(match[1]) not in supported:
        choices = ", ".join(f"sm_{number}" for number in supported)
        raise InputError(f"this NVRTC cannot compile for {architecture}; choose from {choices}")

    log = io.StringIO()
    options = (*CUDA_OPTIONS, "-ftz=true", "--ptxas-options=-v")  # RawModule adds -ftz too.
    chosen = (f"-arch={architecture}", form)
    try:
        # That function is the one place where CuPy would ask for a device.
        with mock.patch.object(compiler, "_get_arch_for_options_for_nvrtc", return_value=chosen):
            code, _ = compiler.compile_using_nvrtc(
                source, options, match[1], log_stream=log, cache_in_memory=True
            )
    except compiler.CompileException as error:
        raise BackendError(f"kernels do not compile for {architecture}:\n{error}") from None
    return code, log.getvalue()


def report(kernel: Kernel, log: str, architecture: str) -> Report:
    resident = _RESIDENT.get(int(re.sub(r"\D", "", architecture)), 2048)
    heading = f"Function properties for {kernel.entry_point}\n"
    section = log.partition(heading)[2].partition("Compiling")[0]

    def figure(pattern: str) -> int:
        if not (found := re.search(pattern, section)):
            raise BackendError(f"ptxas gave no figures for {kernel.name}:\n{section or log}")
        return int(found[1])

    registers = figure(r"Used (\d+) registers")
    per_block = -(-registers * WARP // 256) * 256 * (MAX_THREADS // WARP)
    threads = min(_REGISTERS // per_block * MAX_THREADS, resident)
    return Report(
        kernel.name,
        registers,
        spilled=figure(r"(\d+) bytes spill stores"),
        stack=figure(r"(\d+) bytes stack frame"),
        shared=figure(r"(\d+) bytes smem") if "smem" in section else 0,
        occupancy=threads / resident,
    )
