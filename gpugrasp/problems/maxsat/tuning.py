"""The defaults of MAX-SAT."""

import functools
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
from gpugrasp.problems.maxsat.routines import ALL_ALIKE, EACH_FALSE, UNIT

VARIABLES_PER_EFFORT = 32  # longer searches pay until the effort is the round times n over this
FLIPS_PER_VARIABLE = 4
LEAST_FLIPS = 1000
LONGEST_FLIPS = 2_000_000  # for each round so far; beyond this, a new start pays better
WEIGHTED_STEPS_PER_VARIABLE = 8
MOST_WEIGHTED_TENURE = 3
LONGEST_PATH = 20_000  # variables; a longer path takes more time than any search
SWEEPS = 16.0
HOT = 0.3
WARM = 0.2
COLD = 0.04


def dynamic(soft: str, hard_clauses: bool) -> dict[str, int]:
    """For the routine Dynamic. Hard clauses must gain weight far faster than soft ones."""
    shared = {"rule": EACH_FALSE if soft == "each" else ALL_ALIKE, "hard_rise": 28 * UNIT}
    if hard_clauses and soft == "all":
        return shared | {
            "sample": 50,
            "walk": 200,
            "soft_limit": 0,
            "memory": 0,
            "hard_rise": 6 * UNIT,
        }
    if hard_clauses:
        return shared | {"sample": 96, "walk": 450, "soft_limit": 200, "memory": 0}
    return shared | {"sample": 50, "walk": 50, "soft_limit": 200, "memory": 100}


@functools.cache
def routines(hard_clauses: bool) -> tuple[RoutineCall, ...]:
    searches = (
        RoutineCall(
            "local_search",
            "dynamic-weights",
            "Dynamic",
            dynamic(soft, hard_clauses),
            when={"soft": soft},
            checked_steps=150,
        )
        for soft in ("each", "all")
    )
    return RoutineCall("construction", "propagation", "Propagation", evaluates=False), *searches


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
        annealing=AnnealingTuning(sweeps=SWEEPS, hot=HOT, warm=WARM, cold=COLD),
        weighted_steps=WEIGHTED_STEPS_PER_VARIABLE * variables + 100 if hard_clauses else 0,
        routines=routines(hard_clauses),
        serial_steps=flips,
        population=2,
        nanoseconds=flips * (150 + 2 * work.greedy),
        fixed_nanoseconds=work.load,
    )
    sampled = {"construction": reactive_sampling(2, 4, 8), "relinking": relinking}
    effort = EffortSchedule(per_round=variables / VARIABLES_PER_EFFORT)
    if not hard_clauses:  # annealing seldom passes between the regions that those keep apart
        annealing = replace(
            each,
            name="annealing",
            plan={**sampled, "local_search": "annealing"},
            effort=effort,
            population=4,
            nanoseconds=SWEEPS * variables * (5 + work.greedy / 4),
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
    together = {**each.plan, "local_search": {"name": "dynamic-weights", "soft": "all"}}
    together["relinking"] = relinking
    weighting = replace(
        each,
        name="weighting",
        plan={**sampled, "local_search": "weighting"},
        effort=effort,
        nanoseconds=each.weighted_steps * (400 + 2 * work.greedy),
    )
    return replace(each, name="dynamic-weights, all soft", plan=together), each, weighting


def weighted_tenure(variables: int) -> int:
    return max(1, min(variables // 4, MOST_WEIGHTED_TENURE))
