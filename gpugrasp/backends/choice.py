"""Choices among the values of each row. kernels/backends/choice.h makes the same choices."""

from gpugrasp.backends.arrays import BLOCKED, Array, Backend
from gpugrasp.backends.rng import portion


def best_after(backend: Backend, values: Array, random: Array) -> tuple[Array, Array]:
    """Returns each row's least value and its index.

    A tie goes to the first index at or cyclically after a random one.
    """
    xp = backend.xp
    n = values.shape[1]
    least = xp.min(values, axis=1)
    tied = values == least[:, None]
    late = tied & (backend.arange(n)[None, :] >= portion(n, random)[:, None])
    return least, xp.argmax(backend.cast(tied, "int8") + backend.cast(late, "int8"), axis=1)


def value_range(backend: Backend, values: Array) -> tuple[Array, Array]:
    """Returns the least and the largest value that is not blocked, or zeros if all are blocked."""
    xp = backend.xp
    least = xp.min(values, axis=1)
    least = xp.where(least == BLOCKED, 0, least)
    return least, xp.max(xp.where(values == BLOCKED, least[:, None], values), axis=1)


def restricted(backend: Backend, values: Array, alpha: Array) -> Array:
    """Returns the restricted candidate list as a mask."""
    least, most = value_range(backend, values)
    return values <= (least + portion(most - least, alpha))[:, None]


def choose_weighted(backend: Backend, weights: Array, random: Array) -> Array:
    """Draws an index with probability proportional to its weight, or gives 0 if all are zero."""
    xp = backend.xp
    running = xp.cumulative_sum(backend.cast(weights), axis=1)
    past = running > portion(running[:, -1], random)[:, None]
    return xp.argmax(backend.cast(past, "int8"), axis=1)


def choose_restricted(backend: Backend, values: Array, alpha: Array, random: Array) -> Array:
    """Draws an index uniformly from the restricted candidate list."""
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
