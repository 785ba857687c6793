"""Compiles kernels ahead of their use, into a folder that the package carries."""

import os
import shutil
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from gpugrasp.backends.native import toolchain
from gpugrasp.backends.native.catalog import Kernel
from gpugrasp.backends.native.toolchain import host_unit, kernel_unit


def prebuild(kernels: Sequence[Kernel], instruction_sets: set[str], folder: Path) -> int:
    """Leaves just these kernels in the folder, with the translations of their routines. Returns
    how many libraries had to be compiled."""
    units = [host_unit(), *(kernel_unit(k, name) for k in kernels for name in instruction_sets)]
    wanted = {unit.key: unit for unit in units}
    for old in folder.iterdir() if folder.exists() else ():
        if old.name not in wanted:
            shutil.rmtree(old)
    for routine in {each for kernel in kernels for each in kernel.kernel_type.routines}:
        toolchain.keep(routine.key, ".h", routine.source.encode(), folder)
    missing = []
    for key, unit in wanted.items():
        if any((folder / key).glob("*")):
            continue
        if cached := toolchain.find(key):
            toolchain.keep(key, cached.suffix, cached.read_bytes(), folder)
        else:
            missing.append(unit)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return len(list(pool.map(lambda unit: toolchain.build(unit, folder), missing)))
