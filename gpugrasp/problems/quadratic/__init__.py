"""The quadratic function of bits that max-cut and QUBO share."""

from gpugrasp.problems.entry import KernelType, routines_in


def _kernel_type(name: str, *more: str) -> KernelType:
    return KernelType(
        name,
        "problems/quadratic/formulation.h",
        ("SampleGreedy", "Tabu", "Path", "WideLanes", "Components", *more),
        routines=routines_in(__name__, "chains.ChainAnnealing"),
    )


# The keys are the types of a weight and of a delta.
KERNEL_TYPES = {
    ("int16", "int16"): _kernel_type("Quadratic16", "ByteLanes"),
    ("int16", "int32"): _kernel_type("Quadratic16x32"),
    ("int32", "int32"): _kernel_type("Quadratic32"),
    ("int64", "int64"): _kernel_type("Quadratic64"),
}
# A small instance with weights up to each of these runs as the matching type above.
SAMPLE_WEIGHTS = (("16-bit", 300), ("mixed", 15_000), ("32-bit", 10**6), ("64-bit", 2**40))
