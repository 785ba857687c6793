"""The defaults of a problem that is given as array functions."""

from gpugrasp.protocols.tuning import AnnealingTuning, Growth, TabuTuning, Tuning, reactive_sampling


def tuning(size: int, additions: int, constrained: bool, weighting: bool) -> Tuning:
    """Every step scores all moves with the user's functions, so searches stay short."""
    return Tuning(
        plan={
            "construction": reactive_sampling(2, 4, 16),
            "local_search": "weighting" if weighting else "tabu",
            "relinking": "mixed",
            "pool_size": 6,
        },
        growth=Growth(power=1),
        tabu=TabuTuning(
            steps=2 + additions / 4, tenure=min(size // 8, 1 + size // 50), jitter=min(6, size // 4)
        ),
        annealing=AnnealingTuning(sweeps=4.0),
        weighted_steps=10 + additions // 2 if constrained else 0,
    )
