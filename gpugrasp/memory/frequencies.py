"""How often each element of the ground set appears in the elite pool."""

import numpy as np

from gpugrasp.backends.arrays import Host, NumPyBackend
from gpugrasp.protocols.model import Model


def frequencies(model: Model, elite: Host) -> Host:
    """[elements]: the share of the solutions that hold each, or 0 if there are none."""
    if not len(elite):
        return np.zeros(model.elements)
    best = np.broadcast_to(elite[0], elite.shape)
    aligned = model.space._align(NumPyBackend(), best, elite, np.array([model.size]))
    return np.bincount(model.space._elements_in(aligned), minlength=model.elements) / len(elite)
