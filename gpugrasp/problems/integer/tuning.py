"""The default approaches for integer programs."""

import functools
from dataclasses import replace

from gpugrasp.core.tuning import TAILORED, EffortSchedule, RoutineCall, TabuTuning, Tuning, tailored
from gpugrasp.problems.integer.weighted_search import STEP_WORK

READS_PER_NONZERO = 30  # A search reads the matrix so often for each unit of effort.
MOST_FIRST_STEPS = 2000  # A unit of effort is at most this many steps.
UPHILL_RATE = 0.4  # Annealing starts at this rate, or at a sixteenth of it in a relinking.
CORE_FACTOR = 1  # This scales the size of a core.
# Within a core it pays to keep moving. Among all variables it pays to wait for the weights.
IN_CORE = {"tenure": 8, "breadth": 3, "stay_probability": 0, "objective_growth": 0.03}
AMONG_ALL = {"tenure": 4, "breadth": 12, "stay_probability": 15 / 16, "objective_growth": 0.002}
BATCH_RELINKS = 4


@functools.lru_cache(1024)
def approaches(n: int, nonzeros: int, priced: bool) -> tuple[Tuning, ...]:
    """Returns both searches on all variables and, if there are reduced costs, on a core too."""

    def routines(search: str, core: int) -> tuple[RoutineCall, ...]:
        numbers = {"core_factor": core, "uphill_rate": UPHILL_RATE}
        return tailored(
            "RandomisedRounding",
            search,
            f"{search}Relinking",
            numbers | (IN_CORE if core else AMONG_ALL),
            refining={"uphill_rate": UPHILL_RATE / 16},
        )

    steps = min(1 + READS_PER_NONZERO * (nonzeros + 8 * n) // STEP_WORK, MOST_FIRST_STEPS)
    common = Tuning(
        plan={
            **TAILORED,
            "pool_size": 4,
            "pool_distance": 0,
            "post_optimization": "end",
            "batch_relinks": BATCH_RELINKS,
        },
        effort=EffortSchedule(power=3 if n > 16 else 1, per_round=300),
        tabu=TabuTuning.for_flips(n),
        population=2,
        serial_steps=steps,
        nanoseconds=3 * steps * STEP_WORK,
        fixed_nanoseconds=10 * nonzeros,
    )
    return tuple(
        replace(common, name=f"{name}, core" if core else name, routines=routines(search, core))
        for core in ((CORE_FACTOR, 0) if priced else (0,))
        for name, search in (("jumps", "FeasibilityJump"), ("repairs", "RepairChains"))
    )
