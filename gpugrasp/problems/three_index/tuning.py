"""The defaults of three-index assignment, where an auction and two kinds of annealing compete."""

import functools
from dataclasses import replace

from gpugrasp.core.tuning import TAILORED, EffortSchedule, RoutineCall, TabuTuning, Tuning, tailored
from gpugrasp.problems.three_index.annealing import TRIALS_PER_STEP

CANDIDATES_PER_INDEX = 2  # Each i has n times this many candidates.
# The next three are multiples of the spread of the candidates' reduced costs.
HOT = 2.0
COOL = 0.3
PRICE_INCREMENT = 0.0003
AFTER_RELINKING = 1 / 4  # Annealing from a relinked solution starts so much cooler.


def _annealing(temperature: float) -> tuple[RoutineCall, ...]:
    return tailored(
        "GreedyTriples",
        "TripleAnnealing",
        "TripleRelinking",
        numbers={"first_temperature": temperature},
        refining={"first_temperature": temperature * AFTER_RELINKING},
    )


@functools.cache
def approaches(n: int) -> tuple[Tuning, ...]:
    steps = 1 + 2 * n * n // TRIALS_PER_STEP
    hot = Tuning(
        name="hot",
        plan={**TAILORED, "pool_size": 6, "post_optimization": "end", "batch_relinks": 4},
        routines=_annealing(HOT),
        effort=EffortSchedule(power=3 if n > 8 else 1, per_round=400),
        tabu=TabuTuning(steps=2 * n, tenure=1, jitter=2 + n // 4),
        population=4,
        serial_steps=steps,
        nanoseconds=40 * steps * TRIALS_PER_STEP,
    )
    auction = replace(
        hot,
        name="auction",
        routines=tailored(
            "GreedyTriples",
            "TripleAuction",
            "TripleRelinking",
            {"price_increment": PRICE_INCREMENT},
        ),
        serial_steps=n,
        nanoseconds=150 * n * n,
    )
    return hot, auction, replace(hot, name="cool", routines=_annealing(COOL))
