"""The defaults of three-index assignment."""

import functools
from dataclasses import replace

from gpugrasp.core.tuning import TAILORED, EffortSchedule, RoutineCall, TabuTuning, Tuning, tailored
from gpugrasp.problems.three_index.routines import TRIALS

CANDIDATES = 2  # of each i, times n
# Temperatures, in thousandths of the candidates' spread.
HOT = 2000
COOL = 300
RAISE = 3  # of a bid, in ten-thousandths of that


@functools.cache
def approaches(n: int) -> tuple[Tuning, ...]:
    def routines(heat: int) -> tuple[RoutineCall, ...]:
        names = ("GreedyTriples", "TripleInsertion", "GuideTriples")
        return tailored(*names, {"heat": heat}, {"heat": heat // 4})

    steps = 1 + 2 * n * n // TRIALS
    hot = Tuning(
        name="hot",
        plan={**TAILORED, "pool_size": 6, "post_optimization": "end", "batch_relinks": 4},
        routines=routines(HOT),
        effort=EffortSchedule(power=3 if n > 8 else 1, per_round=400),
        tabu=TabuTuning(steps=2 * n, tenure=1, jitter=2 + n // 4),
        population=4,
        serial_steps=steps,
        nanoseconds=40 * steps * TRIALS,
    )
    bidding = tailored("GreedyTriples", "TripleAuction", "GuideTriples", {"heat": RAISE})
    auction = replace(
        hot, name="auction", routines=bidding, serial_steps=n, nanoseconds=150 * n * n
    )
    return hot, auction, replace(hot, name="cool", routines=routines(COOL))
