"""Choices among each row's values, equal to those of kernels/backends/choice.h."""

from gpugrasp.backends.arrays import BLOCKED, Array, Backend
from gpugrasp.backends.rng import portion


def best_after(backend: Backend, values: Array, random: Array) -> tuple[Array, Array]:
    """Each row's least value and its index. Ties go to the first after a random index."""
    xp = backend.xp
    n = values.shape[1]
    least = xp.min(values, axis=1)
    tied = values == least[:, None]
    late = tied & (backend.arange(n)[None, :] >= portion(n, random)[:, None])
    return least, xp.argmax(backend.cast(tied, "int8") + backend.cast(late, "int8"), axis=1)


def value_range(backend: Backend, values: Array) -> tuple[Array, Array]:
    """The least and the largest value that is not blocked. Both are 0 if all are."""
    xp = backend.xp
    least = xp.min(values, axis=1)
    least = xp.where(least == BLOCKED, 0, least)
    return least, xp.max(xp.where(values == BLOCKED, least[:, None], values), axis=1)


def restricted(backend: Backend, values: Array, alpha: Array) -> Array:
    """The restricted candidate list, as a mask."""
    least, most = value_range(backend, values)
    return values <= (least + portion(most - least, alpha))[:, None]


def choose_weighted(backend: Backend, weights: Array, random: Array) -> Array:
    """An index drawn with probability proportional to its weight; 0 if all weights are."""
    xp = backend.xp
    running = xp.cumulative_sum(backend.cast(weights), axis=1)
    past = running > portion(running[:, -1], random)[:, None]
    return xp.argmax(backend.cast(past, "int8"), axis=1)


def choose_restricted(backend: Backend, values: Array, alpha: Array, random: Array) -> Array:
    """An index drawn uniformly from the restricted candidate list."""
    return choose_weighted(backend, restricted(backend, values, alpha), random)


def choose_distinct(backend: Backend, size: Array, n: Array, randoms: Array) -> Array:
    """Draws size[b] distinct indices below n[b] by Floyd's algorithm, and pads with zeros."""
    xp = backend.xp
    width = randoms.shape[1]
    last = (n - size)[:, None] + backend.arange(width)[None, :]
    sample = portion(last + 1, randoms)
    for j in range(1, width):
        seen = xp.any(sample[:, :j] == sample[:, j : j + 1], axis=1)
        sample[:, j] = xp.where(seen, last[:, j], sample[:, j])
    return xp.where(last < n[:, None], sample, 0)
