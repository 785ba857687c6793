"""Compiles the kernels of every problem's defaults into a folder. The build of a wheel runs this.

python -m gpugrasp.backends.prebuild FOLDER
python -m gpugrasp.backends.prebuild --all    # every kernel, for this processor, into the package
"""

import os
import platform
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from gpugrasp.backends.native import toolchain
from gpugrasp.backends.native.toolchain import Unit
from gpugrasp.backends.native.units import host_unit, kernel_unit
from gpugrasp.problems import registry


def all_units() -> list[Unit]:
    from gpugrasp.backends.clock import Clock
    from gpugrasp.backends.cpu import CpuLauncher

    instruction_set = CpuLauncher(1, Clock()).instruction_set
    return [host_unit(), *(kernel_unit(k, instruction_set) for k in registry.kernels().values())]


def default_units() -> list[Unit]:
    on_x86 = platform.machine().lower() in ("x86_64", "amd64")
    instruction_sets = ["baseline", "avx2"] if on_x86 else ["baseline"]
    kernels = [kernel for kernel_type in registry.kernel_types() for kernel in kernel_type.prebuilt]
    return [host_unit(), *(kernel_unit(k, name) for k in kernels for name in instruction_sets)]


def prebuild(units: list[Unit], folder: Path) -> int:
    """Leaves just those libraries in the folder. Returns how many had to be compiled."""
    wanted = {unit.key: unit for unit in units}
    for old in folder.iterdir() if folder.exists() else ():
        if old.name not in wanted:
            shutil.rmtree(old)
    missing = []
    for key, unit in wanted.items():
        if any((folder / key).glob("*")):
            continue
        if cached := toolchain.find(unit):
            (folder / key).mkdir(parents=True, exist_ok=True)
            shutil.copy(cached, folder / key)
        else:
            missing.append(unit)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return len(list(pool.map(lambda unit: toolchain.build(unit, folder), missing)))


if __name__ == "__main__":
    if sys.argv[1] == "--all":
        compiled = prebuild(all_units(), Path(__file__).parents[1] / "prebuilt")
    else:
        compiled = prebuild(default_units(), Path(sys.argv[1]))
    print(f"compiled {compiled} libraries")
