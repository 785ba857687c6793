"""Integer programs, with a linear or a quadratic objective."""

from gpugrasp.backends.native.catalog import KernelType
from gpugrasp.problems.entry import Entry

PROGRAM = KernelType.of_routines(
    "Program",
    Rounding=f"{__name__}.rounding",
    Jumps=f"{__name__}.jumps",
    JumpsBetween=f"{__name__}.jumps",
    Repairs=f"{__name__}.repairs",
    RepairsBetween=f"{__name__}.repairs",
)

ENTRIES = (
    Entry(name="integer-program", benchmark_size=500, either_sense=True, kernel_types=(PROGRAM,)),
)
