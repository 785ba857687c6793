"""Compiles the kernels of every problem ahead of their use. The build of a wheel runs this.

python -m gpugrasp.problems.prebuild FOLDER    # the kernels of the default plans
python -m gpugrasp.problems.prebuild --all     # every kernel, for this processor, into the package
"""

import platform
import sys
from pathlib import Path

from gpugrasp.backends.prebuild import prebuild
from gpugrasp.problems import registry

if __name__ == "__main__":
    if sys.argv[1] == "--all":
        from gpugrasp.backends.clock import Clock
        from gpugrasp.backends.cpu import CpuLauncher

        kernels = list(registry.kernels().values())
        instruction_sets = [CpuLauncher(1, Clock()).instruction_set]
        folder = Path(__file__).parents[1] / "prebuilt"
    else:
        kernels = [kernel for each in registry.kernel_types() for kernel in each.prebuilt]
        on_x86 = platform.machine().lower() in ("x86_64", "amd64")
        instruction_sets = ["baseline", "avx2"] if on_x86 else ["baseline"]
        folder = Path(sys.argv[1])
    print(f"compiled {prebuild(kernels, instruction_sets, folder)} libraries")
