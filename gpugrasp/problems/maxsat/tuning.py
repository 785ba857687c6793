"""The defaults of MAX-SAT. `Tuning` says where the evidence for each number is."""

from gpugrasp.protocols.tuning import AnnealingTuning, Growth, TabuTuning, Tuning, reactive_sampling

SMALL = 256  # variables, up to which a CPU affords 16 trajectories
LARGE = 20_000  # variables, from which a path is too costly, as each step reads them all
VARIABLES_PER_EFFORT = 32  # longer searches pay until the effort is the round times n over this
WEIGHTED_STEPS_PER_VARIABLE = 8
MOST_WEIGHTED_TENURE = 3
SWEEPS = 16.0
HOT = 0.3
WARM = 0.2
COLD = 0.04


def tuning(variables: int, hard_clauses: bool) -> Tuning:
    population = 16 if variables <= SMALL else 4 if variables <= LARGE else 2
    return Tuning(
        plan={
            "construction": reactive_sampling(2, 4, 8),
            # Annealing seldom passes between feasible regions, which hard clauses keep apart.
            "local_search": "weighting" if hard_clauses else "annealing",
            "relinking": "mixed" if variables <= LARGE else "none",
            "pool_size": min(6, 1 + population // 2),
        },
        growth=Growth(per_round=variables / VARIABLES_PER_EFFORT),
        tabu=TabuTuning.for_flips(variables),
        annealing=AnnealingTuning(sweeps=SWEEPS, hot=HOT, warm=WARM, cold=COLD),
        weighted_steps=WEIGHTED_STEPS_PER_VARIABLE * variables + 100 if hard_clauses else 0,
        population=population,
    )


def weighted_tenure(variables: int) -> int:
    return max(1, min(variables // 4, MOST_WEIGHTED_TENURE))
