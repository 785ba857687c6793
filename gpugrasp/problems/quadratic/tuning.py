"""The defaults of max-cut and QUBO."""

from dataclasses import replace
from typing import Any

from gpugrasp.core.tuning import (
    AnnealingTuning,
    EffortSchedule,
    RoutineCall,
    TabuTuning,
    Tuning,
    reactive_sampling,
)

SMALL = 1000  # variables, up to which a CPU affords 16 dense trajectories
VARIABLES_PER_EFFORT = 32  # longer searches pay until the effort is the round times n over this
BATCH_RELINKS = 100  # merging components is so cheap that it goes on for as long as it gains
LONGEST_PULL = 6  # log2 of the most flips that gain nothing, in a chain
# One chain in so many goes uphill: in a new search, from a relinked solution, and at the end.
HOT_CHAIN_ODDS = 10
WARM_CHAIN_ODDS = 40
COLD_CHAIN_ODDS = 200
COOL = AnnealingTuning(hot=0.14, warm=0.12, cold=0.04)  # for landscapes that freeze late
CHAINS = RoutineCall(
    "local_search",
    "chains",
    "Chains",
    {"first_odds": HOT_CHAIN_ODDS, "last_odds": COLD_CHAIN_ODDS},
    {"first_odds": WARM_CHAIN_ODDS},
    checked_steps=40,
)


def approaches(variables: int, entries: int, dense: bool) -> tuple[Tuning, ...]:
    population = 16 if variables <= SMALL else 4
    sampled = reactive_sampling(1, 2, 4)
    tabu = TabuTuning.for_flips(variables)
    plan: dict[str, Any] = {"post_optimization": "end"}
    if dense:
        # A flip touches every variable anyway, so tabu search's scan of them is nearly free.
        plan.update(construction=sampled, local_search="tabu", relinking="mixed")
        plan["pool_size"] = min(6, population)
        unit = tabu.steps * (60 + variables / 4)
    else:
        plan.update(construction="classwise", local_search="annealing", relinking="components")
        plan.update(pool_size=11, batch_relinks=BATCH_RELINKS)
        unit = AnnealingTuning.sweeps * (3 * variables + entries) / 32
    first = Tuning(
        name=plan["local_search"],
        plan=plan,
        effort=EffortSchedule(per_round=variables / VARIABLES_PER_EFFORT),
        tabu=tabu,
        routines=(CHAINS,),
        serial_steps=16 + variables // 8,
        population=population,
        nanoseconds=unit,
        fixed_nanoseconds=variables * (40 if dense else 3) + entries / 8,
    )
    chains = replace(
        first,
        name="chains",
        plan={"construction": sampled, "local_search": "chains", "relinking": "none"},
        effort=EffortSchedule(base=3, per_round=800),
        population=2,
        nanoseconds=first.serial_steps * (1500 + (40 if dense else 800) * entries / variables),
        fixed_nanoseconds=60 * variables + entries,
    )
    if dense:
        return first, chains
    return first, chains, replace(first, name="cool annealing", annealing=COOL)
