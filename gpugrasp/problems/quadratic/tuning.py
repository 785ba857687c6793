"""The defaults of max-cut and QUBO."""

from dataclasses import replace

from gpugrasp.core.tuning import (
    AnnealingTuning,
    EffortSchedule,
    RoutineCall,
    TabuTuning,
    Tuning,
    reactive_sampling,
)

SMALL = 1000  # Up to this many variables, a CPU affords 16 dense trajectories.
VARIABLES_PER_EFFORT = 32  # Longer searches pay until the effort is the round times n over this.
BATCH_RELINKS = 100  # Merging components is so cheap that it goes on for as long as it improves.
COOL = AnnealingTuning(hot=0.14, warm=0.12, cold=0.04)  # This suits landscapes that freeze late.
CHAINS = RoutineCall(
    "local_search",
    "chains",
    "ChainAnnealing",
    {"first_odds": 10, "last_odds": 200, "uphill_bits": 6},
    refining={"first_odds": 40},
    checked_steps=40,
)


def approaches(variables: int, entries: int, dense: bool) -> tuple[Tuning, ...]:
    population = 16 if variables <= SMALL else 4
    sampled = reactive_sampling(1, 2, 4)
    tabu = TabuTuning.for_flips(variables)
    if dense:
        # A flip touches every variable anyway, so tabu search's scan of them is nearly free.
        search = "tabu"
        plan = {"construction": sampled, "relinking": "mixed", "pool_size": min(6, population)}
        nanoseconds = tabu.steps * (60 + variables / 4)
    else:
        search = "annealing"
        plan = {
            "construction": "classwise",
            "relinking": "components",
            "pool_size": 11,
            "batch_relinks": BATCH_RELINKS,
        }
        nanoseconds = AnnealingTuning.sweeps * (3 * variables + entries) / 32
    first = Tuning(
        name=search,
        plan={**plan, "local_search": search, "post_optimization": "end"},
        effort=EffortSchedule(per_round=variables / VARIABLES_PER_EFFORT),
        tabu=tabu,
        routines=(CHAINS,),
        serial_steps=16 + variables // 8,
        population=population,
        nanoseconds=nanoseconds,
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
