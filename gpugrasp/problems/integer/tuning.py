"""The defaults of integer programs."""

import functools
from dataclasses import replace

from gpugrasp.core.tuning import TAILORED, EffortSchedule, RoutineCall, TabuTuning, Tuning, tailored
from gpugrasp.problems.integer.walk import STEP

READS_PER_NONZERO = 30  # for each unit of effort
MOST_FIRST_STEPS = 2000
HEAT = 400  # thousandths of the worse moves that are taken at first
CORE = 1
# Within a core it pays to keep moving. Among all variables it pays to wait for the weights.
RESTLESS = {"tenure": 8, "breadth": 3, "patience": 0, "rise": 30}
PATIENT = {"tenure": 4, "breadth": 12, "patience": 15, "rise": 2}
BATCH_RELINKS = 4


@functools.lru_cache(1024)
def approaches(n: int, nonzeros: int, priced: bool) -> tuple[Tuning, ...]:
    """Where the relaxation gives prices, both searches also run on a core."""

    def routines(search: str, core: int) -> tuple[RoutineCall, ...]:
        numbers = {"core": core, "heat": HEAT, **(RESTLESS if core else PATIENT)}
        return tailored("Rounding", search, f"{search}Between", numbers, {"heat": HEAT // 16})

    steps = min(1 + READS_PER_NONZERO * (nonzeros + 8 * n) // STEP, MOST_FIRST_STEPS)
    pool = {"pool_size": 4, "pool_distance": 0, "post_optimization": "end"}
    first = Tuning(
        plan={**TAILORED, **pool, "batch_relinks": BATCH_RELINKS},
        effort=EffortSchedule(power=3 if n > 16 else 1, per_round=300),
        tabu=TabuTuning.for_flips(n),
        population=2,
        serial_steps=steps,
        nanoseconds=3 * steps * STEP,
        fixed_nanoseconds=10 * nonzeros,
    )
    return tuple(
        replace(first, name=search.lower() + ", core" * (core > 0), routines=routines(search, core))
        for core in ((CORE, 0) if priced else (0,))
        for search in ("Jumps", "Repairs")
    )
