"""The quadratic function of bits that max-cut and QUBO share."""

from gpugrasp.backends.native.catalog import KernelType
from gpugrasp.compiler.cache import routines_in

_DEFAULTS = ("SampleGreedy", "Tabu", "Path", "WideLanes", "Components")

_ROUTINES = routines_in(__name__, "routines.Chains")


def _formulation(name: str, *more: str) -> KernelType:
    return KernelType(
        name, "problems/quadratic/formulation.h", (*_DEFAULTS, *more), routines=_ROUTINES
    )


# By the types of a weight and of a delta.
KERNEL_TYPES = {
    ("int16", "int16"): _formulation("Quadratic16", "ByteLanes"),
    ("int16", "int32"): _formulation("Quadratic16x32"),
    ("int32", "int32"): _formulation("Quadratic32"),
    ("int64", "int64"): _formulation("Quadratic64"),
}
# The largest weight of a small instance that runs as each of those.
SAMPLE_WEIGHTS = (("16-bit", 300), ("mixed", 15_000), ("32-bit", 10**6), ("64-bit", 2**40))
