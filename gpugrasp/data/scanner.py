"""Reads a long text of plain numbers with compiled code, on all cores and without copying it."""

import itertools

import numpy as np

from gpugrasp.backends.arrays import Host, core_count
from gpugrasp.backends.host import address, host_library_if_possible
from gpugrasp.lazy import futures

_SHORT = 1 << 16  # A text of at most this many bytes does not repay loading the library.
_CHUNK = 1 << 21  # A text is parsed in chunks of about this many bytes.


def chunks(text: bytes, start: int = 0) -> list[tuple[int, int]]:
    """Returns where each chunk of whole lines begins and ends."""
    bounds = [start]
    while bounds[-1] < len(text):
        bounds.append(text.find(b"\n", bounds[-1] + _CHUNK) + 1 or len(text))
    return list(itertools.pairwise(bounds))


def scan(text: bytes, start: int = 0, delimiter: bytes = b" ") -> tuple[Host, Host] | None:
    """Returns the numbers from `start` on, and how many are on each line of the whole text.

    Lines before `start` count as empty. If the text is short, or holds anything but plain numbers,
    the result is None, and slower code must read it.
    """
    if len(text) - start <= _SHORT or not text.endswith(b"\n"):
        return None
    if (library := host_library_if_possible()) is None:
        return None
    base = address(np.frombuffer(text, np.uint8))
    parts = [(base + a, b - a, delimiter[0]) for a, b in chunks(text, start)]
    # Each row counts a chunk's words, lines and decimal points.
    sizes = np.zeros((1 + len(parts), 3), np.int64)
    sizes[0, 1] = text.count(b"\n", 0, start)
    with futures.ThreadPoolExecutor(min(core_count(), 8)) as pool:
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
