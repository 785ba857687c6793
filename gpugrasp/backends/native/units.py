"""The libraries that the cpu back end loads."""

from gpugrasp.backends.native.catalog import Kernel
from gpugrasp.backends.native.sources import cpu_module, joined
from gpugrasp.backends.native.toolchain import INSTRUCTION_SETS, Unit


def host_unit() -> Unit:
    """The threads that run every kernel, and the helpers for set-up and reading."""
    return Unit(joined(["backends/host/library.h"]), ("-pthread",))


def kernel_unit(kernel: Kernel, instruction_set: str) -> Unit:
    return Unit(cpu_module(kernel), INSTRUCTION_SETS[instruction_set])
