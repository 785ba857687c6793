"""The default approaches to the QAP, which compete for a run's work.

Tabu search suits small or random instances, annealing large geometric ones, and growth those with
sparse flows.
"""

from dataclasses import replace

from gpugrasp.core.tuning import (
    AnnealingTuning,
    EffortSchedule,
    RoutineCall,
    TabuTuning,
    Tuning,
    reactive_sampling,
)

BATCH_RELINKS = 30
LAYOUTS = 8  # A trajectory grows this many for each unit of effort.
ANNEALING = AnnealingTuning(sweeps=4.0, hot=0.06, warm=0.025, cold=0.004)
# Random instances do best with short tenures, whose random part is n over this.
RANDOM_ITEMS_PER_JITTER = 7
ROUTINES = (
    RoutineCall("construction", "growth", "LayoutGrowth", steps=int, evaluates=False),
    RoutineCall("relinking", "regrowth", "LayoutRegrowth", steps=int, evaluates=False),
)


def approaches(n: int, pairs: int) -> tuple[Tuning, ...]:
    """Returns the approaches for n items, among which this many ordered pairs have a flow."""
    step = 40 + 0.6 * n * n  # A step of tabu search takes about this many nanoseconds.
    shared = {
        "construction": reactive_sampling(1, 4, 16),
        "relinking": "mixed",
        "batch_relinks": min(BATCH_RELINKS, n * n // 100),
    }
    pool = {"pool_size": 6, "pool_distance": 0.05, "post_optimization": "end"}
    short = Tuning(
        name="tabu, short tenure",
        plan={**shared, **pool, "local_search": "tabu"},
        effort=EffortSchedule(power=1, factor=2),
        tabu=TabuTuning(steps=2 * n, tenure=1, jitter=2 + n // RANDOM_ITEMS_PER_JITTER),
        annealing=ANNEALING,
        routines=ROUTINES,
        serial_steps=LAYOUTS,
        population=8,
        relink_patience=8,
        nanoseconds=2 * n * step,
        fixed_nanoseconds=n * step / 2,
    )
    long = replace(
        short,
        name="tabu, long tenure",
        tabu=TabuTuning(steps=n, tenure=1 + n // 8, jitter=1 + n // 2),
        population=16,
        nanoseconds=n * step,
    )
    annealing = replace(
        short,
        name="annealing",
        plan={**shared, "local_search": "annealing"},
        effort=EffortSchedule(power=2, per_round=8),
        nanoseconds=ANNEALING.sweeps * n * n / 2 * (12 + n / 6),
        fixed_nanoseconds=3 * n * n * (12 + n / 6),
    )
    growth = replace(
        short,
        name="growth",
        plan={
            "construction": "growth",
            "local_search": "best",
            "relinking": "regrowth",
            "batch_relinks": BATCH_RELINKS,
        },
        effort=EffortSchedule(power=2, per_round=8),
        nanoseconds=LAYOUTS * n * (4 * n + pairs / 4),
        fixed_nanoseconds=n * step / 2,
    )
    return long, short, annealing, growth
