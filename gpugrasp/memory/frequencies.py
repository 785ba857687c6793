"""How often each element of the ground set appears in the elite pool."""

import numpy as np

from gpugrasp.backends.arrays import Host
from gpugrasp.problems.protocol import Model


def frequencies(model: Model, elite: Host) -> Host:
    """[elements]: the share of the solutions that hold each, or 0 if there are none."""
    if not len(elite):
        return np.zeros(model.elements)
    if model.mirrored:
        # A cut and its complement are one solution, so all are turned to face the best.
        far = 2 * np.count_nonzero(elite != elite[0], axis=1) > model.size
        elite = elite ^ far[:, None]
    return np.bincount(model.members(elite), minlength=model.elements) / len(elite)
