"""Counter-based random numbers, equal to those of kernels/backends/rng.h.

Words of 32 bits are held in int64 and every multiplier is below 2^31, so nothing overflows and
no unsigned arithmetic is needed.
"""

import hashlib
import itertools
from collections.abc import Iterator

import numpy as np

from gpugrasp.backends.arrays import Array, Backend, Ints
from gpugrasp.backends.native.sources import constant

ONE = constant("backends/rng.h", "kOne")  # Fractions and random numbers are multiples of 1 / ONE.
_FIRST_MIXER = constant("backends/rng.h", "kFirstMixer")
_SECOND_MIXER = constant("backends/rng.h", "kSecondMixer")
_GOLDEN = constant("backends/rng.h", "kGolden")
_WORD = (1 << 32) - 1


def keys(count: int, *path: int) -> Ints:
    """Returns a key for each trajectory of the stream `path`. No key depends on `count`."""
    digest = hashlib.shake_128(",".join(map(str, path)).encode()).digest(8 * count)
    return np.frombuffer(digest, dtype="<i8").astype(np.int64) & ((1 << 63) - 1)


def fraction(value: float) -> int:
    return round(value * ONE)


def mix(x: Array) -> Array:
    x = (x ^ (x >> 16)) * _FIRST_MIXER & _WORD
    x = (x ^ (x >> 15)) * _SECOND_MIXER & _WORD
    return x ^ (x >> 15)


def draw(key: Array, step: Array, k: Array) -> Array:
    """Returns the k-th random number of a step, in [0, ONE). The arguments broadcast."""
    word = mix((key & _WORD) + step & _WORD) ^ (key >> 32)
    return mix(word + k * _GOLDEN & _WORD) >> 1


def portion(total: Array, part: Array) -> Array:
    """Returns floor(total * part / ONE) without overflow."""
    return (total >> 31) * part + ((total & (ONE - 1)) * part >> 31)


def spread(salt: Array, index: Array, bits: int) -> Array:
    """Hashes `index` to `bits` bits. It is cheaper than `draw`, since a sweep needs one
    per move."""
    x = salt + index * _GOLDEN & _WORD
    return ((x ^ (x >> 15)) * _SECOND_MIXER & _WORD) >> (32 - bits)


def draws(backend: Backend, key: Array, width: int) -> Iterator[Array]:
    """Yields each step's first `width` numbers as [batch, width], computing many steps at once."""
    block = max(1, min(64, 16384 // (key.shape[0] * width)))
    k = backend.arange(width)[None, None, :]
    for first in itertools.count(0, block):
        numbers = draw(key[None, :, None], first + backend.arange(block)[:, None, None], k)
        for step in range(block):
            yield numbers[step, ...]


class RandomStreams:
    """The numbered random streams of one stage of a round.

    A loop whose length depends on the data must draw from a fork, or be followed by a new stage.
    Otherwise the numbers of an instance would depend on the other instances of its group.
    """

    def __init__(self, seed: int, *stage: int) -> None:
        self.seed = seed
        self.stage = stage
        self._numbers = itertools.count()

    def fork(self) -> "RandomStreams":
        return RandomStreams(self.seed, *self.stage, next(self._numbers))

    def next_keys(self, trajectories: int, *turn: int) -> Ints:
        return keys(trajectories, self.seed, *turn, *self.stage, next(self._numbers))
