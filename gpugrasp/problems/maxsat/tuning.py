"""The defaults of MAX-SAT."""

from dataclasses import replace

from gpugrasp.core.formulation import Workload
from gpugrasp.core.tuning import (
    AnnealingTuning,
    EffortSchedule,
    RoutineCall,
    TabuTuning,
    Tuning,
    reactive_sampling,
)

VARIABLES_PER_EFFORT = 32  # Longer searches pay until the effort is the round times n over this.
FLIPS_PER_VARIABLE = 4
LEAST_FLIPS = 1000
LONGEST_FLIPS = 2_000_000  # Beyond this many for each round so far, a new start pays better.
WEIGHTED_STEPS_PER_VARIABLE = 8
MAX_WEIGHTED_TENURE = 3
LONGEST_PATH = 20_000  # With more variables, a relinking path takes more time than any search.
ANNEALING = AnnealingTuning(sweeps=16.0, hot=0.3, warm=0.2, cold=0.04)
# A soft clause of average cost gains this much dynamic weight, so that cheaper ones gain some too.
UNIT_WEIGHT = 256


def _dynamic_weighting(soft: str, **numbers: float) -> RoutineCall:
    # Hard clauses must gain weight far faster than soft ones.
    usual = {"hard_increment": 28 * UNIT_WEIGHT, "soft_limit": 200, "smoothing_period": 0}
    return RoutineCall(
        "local_search",
        "dynamic-weights",
        "DynamicWeighting",
        {**usual, "sample_size": 50, "raises_all_soft": soft == "all", **numbers},
        when={"soft": soft},
        checked_steps=150,
    )


PROPAGATION = RoutineCall("construction", "propagation", "UnitPropagation", evaluates=False)
WITH_HARD_CLAUSES = (
    PROPAGATION,
    _dynamic_weighting("each", noise=0.056, walk_probability=0.45, sample_size=96),
    _dynamic_weighting("all", noise=0.025, walk_probability=0.2, hard_increment=6 * UNIT_WEIGHT),
)
WITHOUT_HARD_CLAUSES = (
    PROPAGATION,
    _dynamic_weighting("each", noise=0.006, walk_probability=0.05, smoothing_period=100),
    _dynamic_weighting("all", noise=0.006, walk_probability=0.05),
)


def approaches(variables: int, hard_clauses: bool, work: Workload) -> tuple[Tuning, ...]:
    flips = LEAST_FLIPS + FLIPS_PER_VARIABLE * variables
    relinking = "mixed" if variables <= LONGEST_PATH else "none"
    each = Tuning(
        name="dynamic-weights",
        plan={
            "construction": "propagation",
            "local_search": "dynamic-weights",
            "relinking": "none",
            "pool_size": 4,
        },
        effort=EffortSchedule(base=4, per_round=max(LONGEST_FLIPS / flips, 1)),
        tabu=TabuTuning.for_flips(variables),
        annealing=ANNEALING,
        weighted_steps=WEIGHTED_STEPS_PER_VARIABLE * variables + 100 if hard_clauses else 0,
        routines=WITH_HARD_CLAUSES if hard_clauses else WITHOUT_HARD_CLAUSES,
        serial_steps=flips,
        population=2,
        nanoseconds=flips * (150 + 2 * work.greedy),
        fixed_nanoseconds=work.load,
    )
    sampled = {"construction": reactive_sampling(2, 4, 8), "relinking": relinking}
    effort = EffortSchedule(per_round=variables / VARIABLES_PER_EFFORT)
    # Annealing seldom passes between the feasible regions that hard clauses keep apart.
    if not hard_clauses:
        annealing = replace(
            each,
            name="annealing",
            plan={**sampled, "local_search": "annealing"},
            effort=effort,
            population=4,
            nanoseconds=ANNEALING.sweeps * variables * (5 + work.greedy / 4),
        )
        tabu = replace(
            annealing,
            name="tabu",
            plan={**sampled, "local_search": "tabu"},
            tabu=TabuTuning(
                steps=variables, tenure=4 + variables // 50, jitter=min(10, variables // 2)
            ),
            nanoseconds=variables * (2 * variables + 2 * work.greedy),
        )
        return each, annealing, tabu
    all_soft = replace(
        each,
        name="dynamic-weights, all soft",
        plan={
            **each.plan,
            "local_search": {"name": "dynamic-weights", "soft": "all"},
            "relinking": relinking,
        },
    )
    weighting = replace(
        each,
        name="weighting",
        plan={**sampled, "local_search": "weighting"},
        effort=effort,
        nanoseconds=each.weighted_steps * (400 + 2 * work.greedy),
    )
    return all_soft, each, weighting
