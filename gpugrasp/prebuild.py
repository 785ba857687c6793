"""Compiles the kernels of every problem's defaults into a folder. The build of a wheel runs this.

python -m gpugrasp.prebuild FOLDER
python -m gpugrasp.prebuild --all    # every kernel, for this processor, into the package
"""

import os
import platform
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from gpugrasp import registry
from gpugrasp.native import toolchain
from gpugrasp.native.toolchain import Unit
from gpugrasp.native.units import host_unit, kernel_unit


def all_units() -> list[Unit]:
    from gpugrasp.backends.clock import Clock
    from gpugrasp.backends.cpu import CpuLauncher

    instruction_set = CpuLauncher(1, Clock()).instruction_set
    return [host_unit(), *(kernel_unit(k, instruction_set) for k in registry.kernels().values())]


def default_units() -> list[Unit]:
    on_x86 = platform.machine().lower() in ("x86_64", "amd64")
    instruction_sets = ["baseline", "avx2"] if on_x86 else ["baseline"]
    kernels = [kernel for model in registry.kernel_models() for kernel in model.prebuilt]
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
        compiled = prebuild(all_units(), Path(__file__).parent / "prebuilt")
    else:
        compiled = prebuild(default_units(), Path(sys.argv[1]))
    print(f"compiled {compiled} libraries")
