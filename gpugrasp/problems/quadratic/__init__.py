"""The quadratic function of bits that max-cut and QUBO share."""

from gpugrasp.native.catalog import KernelModel

_DEFAULTS = ("SampleGreedy", "Tabu", "Path", "WideLanes", "Components")

_ROUTINES = (("Chains", f"{__name__}.routines"),)


def _model(name: str, *more: str) -> KernelModel:
    return KernelModel(name, "problems/quadratic.h", (*_DEFAULTS, *more), routines=_ROUTINES)


# By the types of a weight and of a delta.
MODELS = {
    ("int16", "int16"): _model("Quadratic16", "ByteLanes"),
    ("int16", "int32"): _model("Quadratic16x32"),
    ("int32", "int32"): _model("Quadratic32"),
    ("int64", "int64"): _model("Quadratic64"),
}
# The largest weight of a small instance that runs as each of those.
SAMPLE_WEIGHTS = (("16-bit", 300), ("mixed", 15_000), ("32-bit", 10**6), ("64-bit", 2**40))
