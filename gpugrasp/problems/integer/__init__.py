"""Integer programs, with a linear or a quadratic objective.

problem.py takes the user's model, and holds it as the arrays of program.py. On the way to a search,
continuous.py, bounds.py and presolve.py simplify it, prices.py solves its linear relaxation, and
formulation.py scales it to whole numbers. recast.py may hand it to another solver instead.

rounding.py constructs solutions. feasibility_jump.py and repair_chains.py improve and relink them,
with the parts in weighted_search.py and solution.py.
"""

from gpugrasp.problems.entry import Entry, KernelType, routines_in

PROGRAM = KernelType.of_routines(
    "Program",
    routines_in(
        __name__,
        "rounding.RandomisedRounding",
        "feasibility_jump.FeasibilityJump",
        "feasibility_jump.FeasibilityJumpRelinking",
        "repair_chains.RepairChains",
        "repair_chains.RepairChainsRelinking",
    ),
)

ENTRIES = (
    Entry(name="integer-program", benchmark_size=500, either_sense=True, kernel_types=(PROGRAM,)),
)
