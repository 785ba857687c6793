"""Variables that nothing mentions, which a model leaves out so that its cost follows the data."""

from dataclasses import dataclass

import numpy as np

from gpugrasp.backends.arrays import Host, Ints

_LEAST = 4096  # variables; fewer cost nothing to search


@dataclass(frozen=True)
class Unused:
    n: int
    kept: Ints

    @classmethod
    def among(cls, used: Host) -> "Unused | None":
        """None unless most variables are unused."""
        if len(used) < _LEAST or 2 * np.count_nonzero(used) > len(used):
            return None
        return cls(len(used), np.union1d(np.flatnonzero(used), [0]))  # a model needs a variable

    def restore(self, solution: Host) -> Host:
        whole = np.zeros(self.n, solution.dtype)
        whole[self.kept] = solution
        return whole
