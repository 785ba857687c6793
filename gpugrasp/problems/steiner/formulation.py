"""Trees as sets of vertices. Terminals are prizes that outweigh everything else."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import LIMIT, Backend, Host, Ints
from gpugrasp.core.formulation import CostScale, Formulation, ReorderedSubsetFormulation, Workload
from gpugrasp.core.rescored import RescoredFormulation
from gpugrasp.core.revision import RevisableFormulation
from gpugrasp.data.fixed_point import fit, lower_big_m
from gpugrasp.data.matrices import absolute_sum
from gpugrasp.problems.steiner import TREE, tuning
from gpugrasp.problems.steiner.graph import Graph, useful_vertices, without_long_edges
from gpugrasp.spaces.subset import SubsetSpace


class TreeFormulation(RescoredFormulation, RevisableFormulation, ReorderedSubsetFormulation):
    """A general move flips a vertex. Each part of a broken tree costs as much as a terminal."""

    kernel = TREE

    def __init__(
        self, graph: Graph, prizes: Host, terminals: Host, reduce: bool, backend: Backend
    ) -> None:
        self._source = graph, prizes, terminals
        self._reduced = reduce
        values = np.concatenate([graph.lengths, prizes])
        lowered = lower_big_m(values, 2 * graph.n)
        finest = absolute_sum(lowered) * 4 * (graph.n + 2) / LIMIT
        fixed = fit(lowered, "lengths and prizes", [finest], [lowered[len(graph.u) :]])
        whole = fixed.integers(lowered).astype(np.int64)
        unit = fixed.unit if lowered is values else 0.0
        must = int(whole.sum()) + 1
        self.infeasible_from = must
        prizes = np.where(terminals, must, whole[len(graph.u) :])
        self._all_prizes = int(prizes.sum())
        graph = Graph(graph.n, graph.u, graph.v, whole[: len(graph.u)])
        prized = bool(prizes[~terminals].any()) or not terminals.any()

        self.order = np.arange(graph.n)
        if reduce and terminals.any():
            joined = graph.components == graph.components[terminals][0]
            graph, self.order = graph.among(joined), self.order[joined]
        if reduce and not prized:
            shorter = without_long_edges(graph, terminals[self.order])
            # A poor set of vertices may be cheaper to span with the edges that were left out.
            unit = unit if len(shorter.u) == len(graph.u) else 0.0
            graph = shorter
        if reduce and prizes.any():
            useful = useful_vertices(graph, prizes[self.order] > 0)
            graph, self.order = graph.among(useful), self.order[useful]
        self._graph = graph
        self.scale = CostScale(unit)
        self._prizes = prizes[self.order]
        super().__init__(backend, SubsetSpace(graph.n, None), 1, "flip")
        tails = np.stack([graph.u, graph.v], axis=1).ravel()
        by_tail = np.argsort(tails, kind="stable")
        edges = len(graph.u) * prized  # which only the primal-dual construction reads
        self.offer(
            n=graph.n,
            slots=max(graph.n, edges),
            must=self.infeasible_from,
            all_prizes=self._all_prizes,
            offsets=np.searchsorted(tails[by_tail], np.arange(graph.n + 1)).astype(np.int32),
            heads=tails[by_tail ^ 1].astype(np.int32),
            lengths=graph.lengths[by_tail // 2],
            prizes=self._prizes,
            edges=edges,
            ends=tails[: 2 * edges].astype(np.int32),
            edge_lengths=graph.lengths[:edges],
        )
        arcs = 2 * len(graph.u)
        shortest = np.zeros(graph.n, np.int64)  # of the edges at each vertex
        shortest[np.stack([graph.u, graph.v], axis=1).ravel()[::-1]] = graph.lengths.repeat(2)[::-1]
        count = int(np.count_nonzero(2 * self._prizes > shortest))
        self.tunings = tuning.approaches(graph.n, arcs, count, prized)
        self.additions = 1 + arcs // 64
        load = 30 * (graph.n + arcs)
        self.work = Workload(load=load, addition=20_000, serial=20_000, delta=load, greedy=load)

    def costs(self, rows: Host) -> Ints:
        """All rows are spanned at once, as the parts of one graph."""
        graph, count = self._graph, len(rows)
        row, edge = np.nonzero(rows[:, graph.u] & rows[:, graph.v])
        ends = (row * graph.n + end[edge] for end in (graph.u, graph.v))
        copies = Graph(count * graph.n, next(ends), next(ends), graph.lengths[edge])
        forest = copies.forest(np.ones(copies.n, bool))
        length = np.zeros(count, np.int64)
        np.add.at(length, row[forest], copies.lengths[forest])
        parts = rows.sum(axis=1) - np.bincount(row[forest], minlength=count)
        left_out = self._all_prizes - rows @ self._prizes
        # A terminal that is left out must cost more than one that stands alone.
        broken = np.abs(parts - 1) + left_out // self.infeasible_from
        return np.asarray(length + left_out + self.infeasible_from * broken)

    def first_row(self) -> Host:
        largest = np.argmax(np.bincount(self._graph.components, self._prizes + 1.0))
        return np.asarray((self._graph.components == largest).astype(np.int8))

    def moved(self, rows: Host, place: Ints, option: Ints) -> Host:
        return np.asarray(rows ^ (np.arange(self.size) == place[:, None]))

    def approaching(self, rows: Host, guides: Host) -> Host:
        return np.asarray(rows != guides)

    def holding(self, solutions: Sequence[Ints]) -> Formulation:
        whole = self._source[0]
        for solution in solutions if self._reduced else ():
            chosen = np.bincount(solution, minlength=whole.n) > 0
            kept = chosen[self.order]
            if kept.sum() < len(solution) or len(self._graph.forest(kept)) < len(
                whole.forest(chosen)
            ):
                return self.with_choices("whole")
        return self

    def choices(self) -> Any:
        return None if self._reduced else "whole"

    def with_choices(self, choices: Any) -> Formulation:
        if choices == "whole" and self._reduced:
            return TreeFormulation(*self._source, False, self.backend)
        return self
