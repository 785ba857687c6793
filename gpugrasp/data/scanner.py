"""Reads a long text of plain numbers with compiled code, on all cores and without copying it."""

import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from gpugrasp.backends.arrays import Host, core_count
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.host import address, host_library_if_possible

_SHORT = 1 << 16  # bytes, which do not repay loading the library
_PART = 1 << 21  # bytes that a thread takes at once


def scan(text: bytes, start: int = 0, delimiter: bytes = b" ") -> tuple[Host, Host] | None:
    """The numbers from `start` on, and each line's count of them, with 0 for the lines before.

    None if the text is short or holds anything else, which slower code must then deal with.
    """
    if len(text) - start <= _SHORT or not text.endswith(b"\n"):
        return None
    if (library := host_library_if_possible(Clock())) is None:
        return None
    bounds = [start]
    while bounds[-1] < len(text):
        bounds.append(text.find(b"\n", bounds[-1] + _PART) + 1 or len(text))
    base = address(np.frombuffer(text, np.uint8))
    parts = [(base + a, b - a, delimiter[0]) for a, b in itertools.pairwise(bounds)]
    sizes = np.zeros((1 + len(parts), 3), np.int64)  # words, lines and points
    sizes[0, 1] = text.count(b"\n", 0, start)
    with ThreadPoolExecutor(min(core_count(), 8)) as pool:
        list(
            pool.map(
                lambda k: library.gg_count(*parts[k], address(sizes[k + 1])), range(len(parts))
            )
        )
        words, lines, points = np.cumsum(sizes, axis=0).T
        values = np.empty(words[-1], np.float64 if points[-1] else np.int64)
        counts = np.zeros(lines[-1], np.int32)

        def parse(k: int) -> bool:
            first = address(values) + 8 * int(words[k])
            outputs = (None, first) if points[-1] else (first, None)
            return bool(library.gg_numbers(*parts[k], *outputs, address(counts[lines[k] :])))

        return (values, counts) if all(pool.map(parse, range(len(parts)))) else None
