"""Orders variables by colour class, so that a sweep can update a whole class at once."""

import numpy as np

from gpugrasp.backends.arrays import Host
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.host import address, host_library_if_possible
from gpugrasp.data.matrices import Sparse, narrowest


def greedy_colours(offsets: Host, columns: Host) -> Host:
    """Gives each variable in turn the lowest colour that no earlier neighbour has."""
    colours: list[int] = []
    for i in range(len(offsets) - 1):
        taken = {colours[j] for j in columns[offsets[i] : offsets[i + 1]].tolist() if j < i}
        colour = 0
        while colour in taken:
            colour += 1
        colours.append(colour)
    return np.array(colours, dtype=np.int32)


def colour_order(weights: Sparse, clock: Clock) -> tuple[Host, Host]:
    """Returns the variables in their new order, and where each class starts."""
    offsets = weights.indptr.astype(np.int32)
    columns = weights.indices.astype(np.int32)
    if (library := host_library_if_possible(clock)) is None:
        colours = greedy_colours(offsets, columns)
    else:
        colours = np.empty(len(offsets) - 1, dtype=np.int32)
        scratch = np.full(len(offsets), -1, np.int32)
        library.gg_colour(len(colours), *map(address, (offsets, columns, scratch, colours)))
    # Equal degrees side by side keep a CPU's branches predictable and a warp's loops even.
    keys = np.diff(offsets), colours
    # NumPy sorts narrow keys by radix sort, which is faster.
    order = np.lexsort([key.astype(narrowest(key.max())) for key in keys])
    return order, np.concatenate([[0], np.cumsum(np.bincount(colours))]).astype(np.int32)
