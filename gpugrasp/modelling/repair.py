"""Repairs a solution of bits or assignments, under constraints that are array functions.

This is our own batched descent on the violation. One step of array code costs as much as hundreds
of evaluations. So each step evaluates a new value for many entries, each on its own, and ranks the
changes that add no violation. It then evaluates prefixes of that ranking, and applies the best
prefix. The violation never rises.
"""

import numpy as np

from gpugrasp.backends.arrays import Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.rng import draw
from gpugrasp.modelling.evaluator import Evaluator

_ENTRIES_PER_STEP = 128
_MOST_PASSES = 60


def repair(evaluator: Evaluator, x: Ints, key: int, clock: Clock) -> Ints:
    """Reduces the violation of one solution, until there is none or the passes run out."""
    n, values = evaluator.shape.n, evaluator.shape.values
    violation = evaluator.total_violation(x[None])[0]
    offsets = draw(key, 0, np.arange(n))
    for number in range(_MOST_PASSES * (values > 1)):
        order = np.argsort(draw(key, 1 + number, np.arange(n)), kind="stable")
        for entries in np.array_split(order, -(-n // _ENTRIES_PER_STEP)):
            if violation == 0 or clock.expired():
                return x
            new = (x[entries] + 1 + (offsets[entries] + number) % (values - 1)) % values
            singles = np.tile(x, (len(entries), 1))
            singles[np.arange(len(entries)), entries] = new
            objectives, violations = evaluator.evaluate(singles)
            ranked = np.lexsort((objectives, violations))[: np.sum(violations <= violation)]
            if not len(ranked):
                continue
            lengths = np.unique(np.geomspace(1, len(ranked), 12).round().astype(int))
            prefixes = np.tile(x, (len(lengths), 1))
            for row, length in zip(prefixes, lengths, strict=True):
                row[entries[ranked[:length]]] = new[ranked[:length]]
            violations = evaluator.total_violation(prefixes)
            least = np.flatnonzero(violations == violations.min())
            # The longest prefix explores most, but the shortest is enough once it is feasible.
            best = least[0] if violations.min() == 0 else least[-1]
            x, violation = prefixes[best], violations[best]
    return x
