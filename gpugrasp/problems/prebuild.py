"""Compiles the kernels of every problem ahead of their use. The build of a wheel runs this.

python -m gpugrasp.problems.prebuild FOLDER    # the kernels of the default plans
python -m gpugrasp.problems.prebuild --all     # every kernel, into the package

They are for this processor. With GPUGRASP_PORTABLE=1, a processor with AVX2 also builds them for
those without it, which takes twice as long.
"""

import os
import sys
from pathlib import Path

from gpugrasp.backends.clock import Clock
from gpugrasp.backends.cpu import CpuLauncher
from gpugrasp.backends.prebuild import prebuild
from gpugrasp.problems import registry

if __name__ == "__main__":
    if sys.argv[1] == "--all":
        kernels = list(registry.kernels().values())
        folder = Path(__file__).parents[1] / "prebuilt"
    else:
        kernels = [kernel for each in registry.kernel_types() for kernel in each.prebuilt]
        folder = Path(sys.argv[1])
    instruction_sets = {CpuLauncher(1, Clock()).instruction_set}
    if os.environ.get("GPUGRASP_PORTABLE"):
        instruction_sets.add("baseline")
    print(f"compiled {prebuild(kernels, instruction_sets, folder)} libraries")
