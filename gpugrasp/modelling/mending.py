"""A quick way to a feasible solution, where entries can be set freely and functions take batches.

One step of array code costs as much as hundreds of scores. So each step scores a new value for
many entries, and then makes as many of the harmless changes together as still do no harm.
"""

import numpy as np

from gpugrasp.backends.arrays import Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.rng import draw
from gpugrasp.modelling.evaluator import Evaluator
from gpugrasp.modelling.trials import scored

_TOGETHER = 128  # entries in a step
_MOST_PASSES = 60


def mended(evaluator: Evaluator, x: Ints, key: int, clock: Clock) -> Ints:
    """Lessens the violation of one solution, until there is none or the passes are spent."""
    n, values = evaluator.shape.n, evaluator.shape.values
    violation = scored(evaluator, x[None])[1][0]
    offsets = draw(key, 0, np.arange(n))
    for number in range(_MOST_PASSES * (values > 1)):
        order = np.argsort(draw(key, 1 + number, np.arange(n)), kind="stable")
        for entries in np.array_split(order, -(-n // _TOGETHER)):
            if violation == 0 or clock.expired():
                return x
            new = (x[entries] + 1 + (offsets[entries] + number) % (values - 1)) % values
            alone = np.tile(x, (len(entries), 1))
            alone[np.arange(len(entries)), entries] = new
            objectives, violations = scored(evaluator, alone)
            ranked = np.lexsort((objectives, violations))[
                : np.count_nonzero(violations <= violation)
            ]
            if not len(ranked):
                continue
            lengths = np.unique(np.geomspace(1, len(ranked), 12).round().astype(int))
            together = np.tile(x, (len(lengths), 1))
            for row, length in zip(together, lengths, strict=True):
                row[entries[ranked[:length]]] = new[ranked[:length]]
            violations = scored(evaluator, together)[1]
            least = np.flatnonzero(violations == violations.min())
            best = least[0] if violations.min() == 0 else least[-1]  # wander, but do not overshoot
            x, violation = together[best], violations[best]
    return x
