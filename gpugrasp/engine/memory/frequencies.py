"""How often each element of the ground set appears in the elite pool."""

import numpy as np

from gpugrasp.backends.arrays import Host, NumPyBackend
from gpugrasp.core.formulation import Formulation


def frequencies(formulation: Formulation, elite: Host) -> Host:
    """[elements]: the share of the solutions that hold each, or 0 if there are none."""
    if not len(elite):
        return np.zeros(formulation.elements)
    best = np.broadcast_to(elite[0], elite.shape)
    aligned = formulation.space._align(NumPyBackend(), best, elite, np.array([formulation.size]))
    return np.bincount(
        formulation.space._elements_in(aligned), minlength=formulation.elements
    ) / len(elite)
