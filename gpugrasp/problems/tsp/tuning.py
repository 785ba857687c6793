"""The defaults for the TSP, where each round is a genetic algorithm with edge assembly."""

import functools

from gpugrasp.core.tuning import TAILORED, EffortSchedule, TabuTuning, Tuning, tailored

FIRST_POPULATION = 4
LARGEST_POPULATION = 512
MOST_CITIES = 1 << 22  # All the tours of a population hold at most this many cities.
CITIES_PER_KICK = 50
BROOD_SIZE = 8  # This many AB-cycles compete in one step of edge assembly.
LONGEST_CYCLE = 1000  # An AB-cycle that would remove more edges is not tried.


@functools.cache
def approach(n: int) -> Tuning:
    """Edge assembly gains far more from a larger population than from better first tours."""
    population = max(min(LARGEST_POPULATION, MOST_CITIES // n, n), 2 * FIRST_POPULATION)
    pool = {"pool_size": 3, "pool_distance": 0, "post_optimization": "end"}
    return Tuning(
        name="edge assembly",
        plan={**TAILORED, **pool, "batch_relinks": 1000},
        routines=tailored(
            "GreedyEdges", "IteratedTourSearch", "EdgeAssembly", {"brood_size": BROOD_SIZE}
        ),
        effort=EffortSchedule(base=3, most=2 * population / FIRST_POPULATION),
        tabu=TabuTuning(steps=n, tenure=1 + n // 8, jitter=1 + n // 2),
        population=FIRST_POPULATION,
        widest=population / FIRST_POPULATION,
        serial_steps=4 + n // CITIES_PER_KICK,
        relink_patience=3,
    )
