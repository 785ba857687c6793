"""Integer programs, with a linear or a quadratic objective."""

from gpugrasp.backends.native.catalog import KernelType
from gpugrasp.compiler.cache import routines_in
from gpugrasp.problems.entry import Entry

PROGRAM = KernelType.of_routines(
    "Program",
    routines_in(
        __name__,
        "rounding.Rounding",
        "jumps.Jumps",
        "jumps.JumpsBetween",
        "repairs.Repairs",
        "repairs.RepairsBetween",
    ),
)

ENTRIES = (
    Entry(name="integer-program", benchmark_size=500, either_sense=True, kernel_types=(PROGRAM,)),
)
