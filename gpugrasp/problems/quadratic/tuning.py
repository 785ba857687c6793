"""The defaults of max-cut and QUBO. `Tuning` says where the evidence for each number is."""

from typing import Any

from gpugrasp.protocols.tuning import Growth, TabuTuning, Tuning, reactive_sampling

SMALL = 1000  # variables, up to which a CPU affords 16 dense trajectories
VARIABLES_PER_EFFORT = 32  # longer searches pay until the effort is the round times n over this
BATCH_RELINKS = 100  # merging components is so cheap that it goes on for as long as it gains


def tuning(variables: int, dense: bool) -> Tuning:
    population = 16 if variables <= SMALL else 4
    plan: dict[str, Any] = {"construction": reactive_sampling(1, 2, 4), "post_optimization": "end"}
    if dense:
        # A flip touches every variable anyway, so tabu search's scan of them is nearly free.
        plan.update(local_search="tabu", relinking="mixed", pool_size=min(6, population))
    else:
        plan.update(local_search="annealing", relinking="components", pool_size=11)
        plan["batch_relinks"] = BATCH_RELINKS
        plan["construction"] = "classwise"
    return Tuning(
        plan=plan,
        growth=Growth(per_round=variables / VARIABLES_PER_EFFORT),
        tabu=TabuTuning.for_flips(variables),
        population=population,
    )
