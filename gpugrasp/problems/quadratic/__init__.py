"""The quadratic function of bits that max-cut and QUBO share."""

from gpugrasp.native.catalog import KernelModel

_DEFAULTS = ("SampleGreedy", "Tabu", "Path", "WideLanes", "Components")

# By the types of a weight and of a delta.
MODELS = {
    ("int16", "int16"): KernelModel(
        "Quadratic16", "problems/quadratic.h", (*_DEFAULTS, "ByteLanes")
    ),
    ("int16", "int32"): KernelModel("Quadratic16x32", "problems/quadratic.h", _DEFAULTS),
    ("int32", "int32"): KernelModel("Quadratic32", "problems/quadratic.h", _DEFAULTS),
    ("int64", "int64"): KernelModel("Quadratic64", "problems/quadratic.h", _DEFAULTS),
}
# The largest weight of a small instance that runs as each of those.
SAMPLE_WEIGHTS = (("16-bit", 300), ("mixed", 15_000), ("32-bit", 10**6), ("64-bit", 2**40))
