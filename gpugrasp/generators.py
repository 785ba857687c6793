"""Random instances of every problem, written in the standard file formats."""

import io
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Host
from gpugrasp.errors import InputError, check_choice, check_integer, check_number
from gpugrasp.formats.reading import read
from gpugrasp.problems.matrices import MAX_VARIABLES

_MOST_NUMBERS = 10**9

Random = np.random.Generator
Parts = list[str | Host]  # lines, and tables with a line for each row


def _check_size(numbers: int) -> None:
    if numbers > _MOST_NUMBERS:
        raise InputError(
            f"that instance would hold {numbers} numbers; the limit is {_MOST_NUMBERS}"
        )


def _pairs(random: Random, n: int, count: int) -> Host:
    """Distinct pairs i < j."""
    if count > n * (n - 1) // 2:
        raise InputError(f"{n} items have only {n * (n - 1) // 2} pairs, not {count}")
    _check_size(3 * count)
    index = np.sort(random.choice(n * (n - 1) // 2, count, replace=False, shuffle=False))
    starts = np.arange(n) * (np.arange(n) - 1) // 2
    high = np.searchsorted(starts, index, side="right") - 1
    return np.stack([index - starts[high], high], axis=1)


def _count(n: int, m: int | None, density: float | None, default: int) -> int:
    pairs = n * (n - 1) // 2
    return (
        m if m is not None else min(default, pairs) if density is None else round(density * pairs)
    )


def _maxcut(random: Random, n: int, m: int | None, density: float | None, size: int) -> Parts:
    edges = _pairs(random, n, _count(n, m, density, 3 * n)) + 1
    return [f"{n} {len(edges)}", np.column_stack([edges, np.ones(len(edges), int)])]


def _qubo(random: Random, n: int, m: int | None, density: float | None, size: int) -> Parts:
    pairs = _pairs(random, n, _count(n, m, density, 25 * n))
    entries = np.concatenate([np.tile(np.arange(n), (2, 1)).T, pairs])
    values = random.integers(-100, 101, len(entries))
    return [f"p qubo 0 {n} {n} {len(pairs)}", np.column_stack([entries, values])]


def _maxsat(random: Random, n: int, m: int | None, density: float | None, size: int) -> Parts:
    m = 5 * n if m is None else m
    _check_size(5 * m)
    literals = random.integers(1, n + 1, (m, 3)) * random.choice([-1, 1], (m, 3))
    return [
        f"p wcnf {n} {m}",
        np.column_stack([random.integers(1, 11, m), literals, np.zeros(m, int)]),
    ]


def _symmetric(random: Random, n: int, top: int) -> Host:
    _check_size(2 * n * n)
    upper = np.triu(random.integers(0, top, (n, n)), 1)
    return np.asarray(upper + upper.T)


def _distances(random: Random, rows: int, columns: int | None = None) -> Host:
    """Rounded, between random points of a square."""
    _check_size(rows * (columns or rows))
    a = random.integers(0, 1000, (rows, 1, 2))
    b = a if columns is None else random.integers(0, 1000, (columns, 1, 2))
    return np.asarray(np.rint(np.linalg.norm(a - b.swapaxes(0, 1), axis=2)).astype(np.int64))


def _qap(random: Random, n: int, m: int | None, density: float | None, size: int) -> Parts:
    return [str(n), _symmetric(random, n, 100), _symmetric(random, n, 100)]


def _points(random: Random, n: int, m: int | None, density: float | None, size: int) -> Parts:
    points = np.column_stack([np.arange(1, n + 1), random.integers(0, 100_000, (n, 2))])
    return [
        "TYPE : TSP",
        f"DIMENSION : {n}",
        f"MEDIANS : {size}",
        "EDGE_WEIGHT_TYPE : EUC_2D",
        "NODE_COORD_SECTION",
        points,
        "EOF",
    ]


def _facility(random: Random, n: int, m: int | None, density: float | None, size: int) -> Parts:
    sites = m or n
    costs, opening = _distances(random, n, sites), random.integers(500, 1500, sites)
    return [
        f"{sites} {n}",
        np.column_stack([opening * 0, opening]),
        np.column_stack([np.ones(n, int), costs]),
    ]


def _diversity(random: Random, n: int, m: int | None, density: float | None, size: int) -> Parts:
    pairs = _pairs(random, n, n * (n - 1) // 2)
    return [f"{n} {size}", np.column_stack([pairs, random.integers(1, 1001, len(pairs))])]


def _setcover(random: Random, n: int, m: int | None, density: float | None, size: int) -> Parts:
    m, length = m or max(n // 5, 1), min(n, max(2, round((density or 0.02) * n)))
    _check_size(m * length)
    rows = [np.sort(random.choice(n, length, replace=False)) + 1 for _ in range(m)]
    return [
        f"{m} {n}",
        random.integers(1, 101, (1, n)),
        np.column_stack([np.full(m, length), rows]),
    ]


def _capacities(random: Random, use: Host, share: float) -> Host:
    """A share of the mean load, raised where a hidden assignment needs it, so that one fits."""
    m, n = use.shape
    hidden = (use * random.uniform(1, 3, use.shape)).argmin(axis=0)
    loads = np.bincount(hidden, use[hidden, np.arange(n)], m)
    return np.asarray(np.maximum(share * use.sum(axis=1) / m, loads).astype(np.int64)[None, :])


def _gap(random: Random, n: int, m: int | None, density: float | None, size: int) -> Parts:
    m = m or max(2, min(n // 10, 20))
    _check_size(2 * m * n)
    use = random.integers(1, 101, (m, n))
    costs = 111 - use + random.integers(-10, 11, (m, n))
    return [f"{m} {n}", costs, use, _capacities(random, use, 0.8)]


def _gqap(random: Random, n: int, m: int | None, density: float | None, size: int) -> Parts:
    m, weights = m or max(2, min(n // 4, 15)), random.integers(1, 51, (1, n))
    matrices = [
        _symmetric(random, n, 100),
        _distances(random, m) // 10,
        random.integers(0, 10_000, (n, m)),
    ]
    return [f"{n} {m} 1", *matrices, weights, _capacities(random, np.tile(weights, (m, 1)), 1.2)]


_GENERATORS: dict[str, tuple[Callable[..., Parts], str]] = {
    "maxcut": (_maxcut, "rudy"),
    "qubo": (_qubo, "qbsolv"),
    "maxsat": (_maxsat, "wcnf"),
    "qap": (_qap, "qaplib"),
    "pmedian": (_points, "tsplib"),
    "facility": (_facility, "orlib-cap"),
    "setcover": (_setcover, "orlib-scp"),
    "maxsum-diversity": (_diversity, "mdplib-maxsum"),
    "maxmin-diversity": (_diversity, "mdplib-maxsum"),
    "gap": (_gap, "gap-single"),
    "gqap": (_gqap, "cordeau-gqap"),
}


def instance_text(
    problem: str, n: int, m: int | None, density: float | None, size: int | None, seed: int
) -> Iterator[str]:
    check_choice("problem", problem, _GENERATORS)
    check_integer("n", 0 if n is None else n, 2, MAX_VARIABLES)
    check_integer("m", m, 0)
    check_integer("size", size, 1, n)
    check_integer("seed", seed, 0, 2**64 - 1)
    check_number("density", density, 0, 1)
    parts = _GENERATORS[problem][0](
        np.random.default_rng(seed), n, m, density, size or max(2, n // 10)
    )

    def pieces() -> Iterator[str]:
        for part in parts:
            if isinstance(part, str):
                yield part + "\n"
                continue
            line, step = " ".join(["%d"] * part.shape[1]) + "\n", 1 + 100_000 // part.shape[1]
            for begin in range(0, len(part), step):
                rows = part[begin : begin + step]
                yield line * len(rows) % tuple(rows.ravel().tolist())

    return pieces()


def generate(
    problem: str,
    n: int = 100,
    *,
    m: int | None = None,
    density: float | None = None,
    size: int | None = None,
    seed: int = 0,
) -> Any:
    """A random instance with n vertices, variables, items, customers, columns or jobs.

    `m` counts its edges, couplers, clauses, sites, rows or agents, and `size` the items to choose.
    `density` is for max-cut, QUBO and set cover. Constrained instances are always feasible.
    """
    text = "".join(instance_text(problem, n, m, density, size, seed))
    made = read(io.BytesIO(text.encode()), problem, format=_GENERATORS[problem][1])
    made.name = f"{problem}-{n}-{seed}"
    return made
