"""The defaults of tours."""

import functools

from gpugrasp.core.tuning import TAILORED, EffortSchedule, TabuTuning, Tuning, tailored

FIRST_POPULATION = 4
MOST_POPULATION = 512
MOST_CITIES = 1 << 22  # in a whole population
CITIES_PER_KICK = 50
BROOD = 8


@functools.cache
def approach(n: int, directed: bool) -> Tuning:
    """Edge assembly gains far more from a wider population than from better tours to start with."""
    population = max(min(MOST_POPULATION, MOST_CITIES // n, n), 2 * FIRST_POPULATION)
    pool = {"pool_size": 3, "pool_distance": 0, "post_optimization": "end"}
    return Tuning(
        name="edge assembly",
        plan={**TAILORED, **pool, "batch_relinks": 1000},
        routines=tailored("GreedyEdges", "LinKernighan", "EdgeAssembly", {"brood": BROOD}),
        effort=EffortSchedule(base=3, most=2 * population / FIRST_POPULATION),
        tabu=TabuTuning(steps=n, tenure=1 + n // 8, jitter=1 + n // 2),
        population=FIRST_POPULATION,
        widest=population / FIRST_POPULATION,
        serial_steps=4 + n // CITIES_PER_KICK,
        relink_patience=3,
    )
