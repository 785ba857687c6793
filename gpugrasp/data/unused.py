"""Leaves out the variables that no term mentions, so that the work depends on the data alone."""

from dataclasses import dataclass

import numpy as np

from gpugrasp.backends.arrays import Host, Ints

_LEAST = 4096  # Fewer variables than this cost almost nothing to search.


@dataclass(frozen=True)
class Unused:
    n: int
    kept: Ints

    @classmethod
    def among(cls, used: Host) -> "Unused | None":
        """Takes a mask of the used variables, and returns None unless most are unused."""
        if len(used) < _LEAST or 2 * np.count_nonzero(used) > len(used):
            return None
        # Variable 0 is always kept, since a formulation needs at least one.
        return cls(len(used), np.union1d(np.flatnonzero(used), [0]))

    def restore(self, solution: Host) -> Host:
        whole = np.zeros(self.n, solution.dtype)
        whole[self.kept] = solution
        return whole
