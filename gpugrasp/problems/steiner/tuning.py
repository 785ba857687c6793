"""The default approaches to Steiner trees, which differ only in the annealing's temperature."""

import functools
from dataclasses import replace

from gpugrasp.core.tuning import TAILORED, EffortSchedule, RoutineCall, TabuTuning, Tuning, tailored
from gpugrasp.problems.steiner.annealing import WORK_PER_STEP

# These initial temperatures are shares of the mean length of a key path.
HOT = 0.27
WARM = 0.16
COOL = 0.05
COOL_WITH_PRIZES = 0.01  # Prizes may differ by far less than the length of an edge.
# For each unit of effort, a search scans so many arcs for each prize and for each arc of the graph.
SCANS_PER_PRIZE = 200
SCANS_PER_ARC = 2


@functools.lru_cache(1024)
def approaches(n: int, arcs: int, prizes: int, has_prizes: bool) -> tuple[Tuning, ...]:
    """Graphs with many equal lengths need a high temperature, and geometric ones a low one.

    `prizes` counts the terminals and the worthwhile prizes. `has_prizes` says whether the instance
    is prize-collecting.
    """

    def routines(temperature: float) -> tuple[RoutineCall, ...]:
        return tailored(
            "PrimalDual" if has_prizes else "ShortestPaths",
            "KeyPathAnnealing",
            "UnionAnnealing",
            numbers={"initial_temperature": temperature},
            refining={"initial_temperature": temperature / 2},
        )

    steps = 1 + (SCANS_PER_PRIZE * prizes + SCANS_PER_ARC * arcs) // WORK_PER_STEP
    pool = {"pool_size": 4, "pool_distance": 0, "post_optimization": "end"}
    cool = Tuning(
        name="cool",
        plan={**TAILORED, **pool, "batch_relinks": 0},
        routines=routines(COOL_WITH_PRIZES if has_prizes else COOL),
        effort=EffortSchedule(power=3, per_round=200),
        tabu=TabuTuning.for_flips(n),
        population=2,
        serial_steps=steps,
        nanoseconds=15 * steps * WORK_PER_STEP,
        fixed_nanoseconds=30 * (n + arcs),
    )
    warm = replace(cool, name="warm", routines=routines(WARM))
    hot = replace(cool, name="hot", routines=routines(HOT))
    return (cool, warm, hot) if has_prizes else (warm, cool, hot)
