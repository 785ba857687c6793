"""The defaults of trees."""

import functools
from dataclasses import replace

from gpugrasp.core.tuning import TAILORED, EffortSchedule, RoutineCall, TabuTuning, Tuning, tailored
from gpugrasp.problems.steiner.search import STEP

# Temperatures, in thousandths of a mean key path.
HOT = 270
WARM = 160
COOL = 50
COOL_WITH_PRIZES = 10  # which may differ by far less than an edge
# The arcs that a search scans for each unit of effort: for each prize, and for each arc.
SCANS_PER_PRIZE = 200
SCANS_PER_ARC = 2
BATCH_RELINKS = 0


@functools.lru_cache(1024)
def approaches(n: int, arcs: int, prizes: int, prized: bool) -> tuple[Tuning, ...]:
    """Graphs with many equal lengths need heat, and those that are drawn on a map need little."""

    def routines(heat: int) -> tuple[RoutineCall, ...]:
        construction = "PrimalDual" if prized else "ShortestPaths"
        return tailored(construction, "KeyPaths", "TreeUnion", {"heat": heat}, {"heat": heat // 2})

    steps = 1 + (SCANS_PER_PRIZE * prizes + SCANS_PER_ARC * arcs) // STEP
    pool = {"pool_size": 4, "pool_distance": 0, "post_optimization": "end"}
    cool = Tuning(
        name="cool",
        plan={**TAILORED, **pool, "batch_relinks": BATCH_RELINKS},
        routines=routines(COOL_WITH_PRIZES if prized else COOL),
        effort=EffortSchedule(power=3, per_round=200),
        tabu=TabuTuning.for_flips(n),
        population=2,
        serial_steps=steps,
        nanoseconds=15 * steps * STEP,
        fixed_nanoseconds=30 * (n + arcs),
    )
    warm = replace(cool, name="warm", routines=routines(WARM))
    hot = replace(cool, name="hot", routines=routines(HOT))
    return (cool, warm, hot) if prized else (warm, cool, hot)
