"""Makes random connected graphs, with terminals or with prizes."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from gpugrasp.core.problem import Problem
from gpugrasp.data.random_instances import (
    Generator,
    Parts,
    Random,
    pair_count,
    random_pairs,
    sample_table,
)
from gpugrasp.problems.steiner.problem import PrizeCollectingSteinerTree, SteinerTree


def _graph(
    with_prizes: bool, random: Random, n: int, m: int | None, density: float | None, size: int
) -> Parts:
    """A random tree keeps the graph connected, whatever the other edges are."""
    tree = np.stack([random.integers(0, np.arange(1, n)), np.arange(1, n)], axis=1)
    others = random_pairs(random, n, max(pair_count(n, m, density, 4 * n) - len(tree), 0))
    ends = np.concatenate([tree, others]) + 1
    table = np.column_stack([ends, random.integers(1, 100, len(ends))]).tolist()
    chosen = np.sort(random.choice(n, min(size, n), replace=False)) + 1
    lines = [f"TP {v} {random.integers(1, 200)}" if with_prizes else f"T {v}" for v in chosen]
    graph = [f"Nodes {n}", f"Edges {len(ends)}", *(f"E {u} {v} {c}" for u, v, c in table)]
    terminals = ["SECTION Terminals", f"Terminals {len(lines)}", *lines, "END", "", "EOF"]
    header = "33D32945 STP File, STP Format Version 1.0"
    return ["\n".join([header, "", "SECTION Graph", *graph, "END", "", *terminals])]


GENERATORS = {
    "steiner": Generator(partial(_graph, False), "stp"),
    "pcst": Generator(partial(_graph, True), "stp"),
}


def samples() -> Iterator[Problem]:
    table = sample_table(0)
    graph = np.triu(table(50, 23, 23, low=1) * (table(4, 23, 23) == 0) + np.eye(23, k=1, dtype=int))
    yield SteinerTree(graph, range(0, 23, 3), name="Steiner tree")
    yield PrizeCollectingSteinerTree(graph, table(20, 23) * table(2, 23), name="tree with prizes")
