"""Steiner trees as sets of vertices, each of which stands for its minimum spanning tree.

Both problems are formulated with prizes. A terminal gets a prize that outweighs everything else,
so a solution that leaves one out costs more than any feasible one.
"""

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
    """A general move flips a vertex. Each extra part of a forest costs a terminal's prize."""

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
        unit = fixed.unit if lowered is values else 0.0  # A float marks the costs as inexact.
        lengths, prizes = np.split(fixed.integers(lowered).astype(np.int64), [len(graph.u)])
        graph = Graph(graph.n, graph.u, graph.v, lengths)
        self.infeasible_from = int(lengths.sum() + prizes.sum()) + 1
        prizes = np.where(terminals, self.infeasible_from, prizes)
        self._total_prize = int(prizes.sum())
        has_prizes = bool(prizes[~terminals].any()) or not terminals.any()

        self.order = np.arange(graph.n)
        if reduce and terminals.any():
            reachable = graph.components == graph.components[terminals][0]
            graph, self.order = graph.among(reachable), self.order[reachable]
        if reduce and not has_prizes:
            sparser = without_long_edges(graph, terminals[self.order])
            # A poor set of vertices may be cheaper to span with the edges that were left out.
            unit = unit if len(sparser.u) == len(graph.u) else 0.0
            graph = sparser
        if reduce and prizes.any():
            useful = useful_vertices(graph, prizes[self.order] > 0)
            graph, self.order = graph.among(useful), self.order[useful]
        self._graph = graph
        self._prizes = prizes[self.order]
        self.scale = CostScale(unit)
        super().__init__(backend, SubsetSpace(graph.n, None), 1, "flip")

        # Edge e gives the arcs 2e and 2e + 1. A stable sort keeps each vertex's arcs by length.
        tails = np.stack([graph.u, graph.v], axis=1).ravel()
        by_tail = np.argsort(tails, kind="stable")
        edges = len(graph.u) if has_prizes else 0  # Only the primal-dual method reads the edges.
        self.add_arguments(
            n=graph.n,
            arcs_offsets=np.searchsorted(tails[by_tail], np.arange(graph.n + 1)).astype(np.int32),
            arcs_columns=tails[by_tail ^ 1].astype(np.int32),
            arcs_values=graph.lengths[by_tail // 2],
            prizes=self._prizes,
            terminal_prize=self.infeasible_from,
            total_prize=self._total_prize,
            richest=np.argmax(self._prizes),
            edges=edges,
            end_vertex=tails[: 2 * edges].astype(np.int32),
            edge_lengths=graph.lengths[:edges],
        )
        shortest_edge = np.zeros(graph.n, np.int64)
        shortest_edge[tails[::-1]] = graph.lengths.repeat(2)[::-1]  # The last write stands.
        worthwhile = int(np.count_nonzero(2 * self._prizes > shortest_edge))
        self.tunings = tuning.approaches(graph.n, len(tails), worthwhile, has_prizes)
        self.additions = 1 + len(tails) // 64
        load = 30 * (graph.n + len(tails))
        self.work = Workload(load=load, addition=20_000, serial=20_000, delta=load, greedy=load)

    def costs(self, rows: Host) -> Ints:
        """Spans all rows at once, in one graph that has a copy of the vertices for each."""
        graph, count = self._graph, len(rows)
        row, edge = np.nonzero(rows[:, graph.u] & rows[:, graph.v])
        u, v = (row * graph.n + ends[edge] for ends in (graph.u, graph.v))
        copies = Graph(count * graph.n, u, v, graph.lengths[edge])
        forest = copies.forest(np.ones(copies.n, bool))
        length = np.zeros(count, np.int64)
        np.add.at(length, row[forest], copies.lengths[forest])
        parts = rows.sum(axis=1) - np.bincount(row[forest], minlength=count)
        left_out = self._total_prize - rows @ self._prizes
        # A terminal that is left out must cost more than one that stands alone.
        violation = np.abs(parts - 1) + left_out // self.infeasible_from
        return np.asarray(length + left_out + self.infeasible_from * violation)

    def first_row(self) -> Host:
        largest = np.argmax(np.bincount(self._graph.components, self._prizes + 1.0))
        return np.asarray((self._graph.components == largest).astype(np.int8))

    def moved(self, rows: Host, place: Ints, option: Ints) -> Host:
        return np.asarray(rows ^ (np.arange(self.size) == place[:, None]))

    def approaching(self, rows: Host, guides: Host) -> Host:
        return np.asarray(rows != guides)

    def holding(self, solutions: Sequence[Ints]) -> Formulation:
        original = self._source[0]
        for solution in solutions if self._reduced else ():
            chosen = np.bincount(solution, minlength=original.n) > 0
            kept = chosen[self.order]
            # The reductions may have removed one of its vertices, or an edge that connects it.
            if kept.sum() < len(solution) or (
                len(self._graph.forest(kept)) < len(original.forest(chosen))
            ):
                return self.with_choices("whole")
        return self

    def choices(self) -> Any:
        return None if self._reduced else "whole"

    def with_choices(self, choices: Any) -> Formulation:
        if choices == "whole" and self._reduced:
            return TreeFormulation(*self._source, False, self.backend)
        return self
