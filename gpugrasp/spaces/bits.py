"""The spaces of solutions that have a bit for each variable."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Array, Backend, Host, Ints
from gpugrasp.data.labels import Labels, in_label_order, is_keyed
from gpugrasp.data.matrices import as_array
from gpugrasp.errors import InputError
from gpugrasp.spaces.base import Space, pairwise_counts

_FEW_WORDS = 4  # NumPy would sum slowly along an axis of at most this many words.


@dataclass(frozen=True)
class BitSpace(Space):
    dtype = "int8"
    values = 2

    def distances(self, a: Host, b: Host, sizes: Ints) -> Ints:
        return bit_distances(a, b)

    def check(self, solution: Any, labels: Labels, targets: Labels | None) -> Ints:
        if is_keyed(solution, labels):
            solution = in_label_order(solution, labels)
        values = as_array(solution, "solution")
        if values.shape != (self.n,):
            raise InputError(f"solution must have {self.n} entries, but has shape {values.shape}")
        off = -1 if values.dtype.kind in "if" and (values == -1).any() else 0
        wrong = (values != 1) & (values != off)
        if wrong.any():
            at = int(np.argmax(wrong))
            raise InputError(
                f"solution[{at}] is {values[at]}; entries must be all 0/1 or all -1/+1"
            )
        return np.asarray(values == 1, np.int64)


@dataclass(frozen=True)
class CutSpace(BitSpace):
    """The bits name two sides, so a row and its complement are the same solution."""

    def distances(self, a: Host, b: Host, sizes: Ints) -> Ints:
        distance = bit_distances(a, b)
        return np.asarray(np.minimum(distance, sizes[:, None, None] - distance))

    def align(self, backend: Backend, rows: Array, guides: Array, sizes: Ints) -> Array:
        count, width = rows.shape
        size = backend.put(np.repeat(sizes, count // len(sizes)))
        far = 2 * backend.xp.count_nonzero(rows != guides, axis=1) > size
        flips = far[:, None]
        if sizes.min() < width:
            flips = flips & (backend.arange(width)[None, :] < size[:, None])
        return guides ^ backend.cast(flips, "int8")


def bit_distances(a: Host, b: Host) -> Ints:
    left, right = _words(a), _words(b)
    if left.shape[2] > _FEW_WORDS:
        return pairwise_counts(left, right, lambda u, v: np.bitwise_count(u ^ v))
    distance = np.zeros((*left.shape[:2], right.shape[1]), np.int64)
    for word in range(left.shape[2]):
        distance += np.bitwise_count(left[:, :, None, word] ^ right[:, None, :, word])
    return distance


def _words(rows: Host) -> Host:
    width = rows.shape[2]
    packed = np.zeros((*rows.shape[:2], -(-width // 64) * 8), dtype=np.uint8)
    packed[..., : -(-width // 8)] = np.packbits(rows, axis=2)
    return packed.view(np.uint64)
