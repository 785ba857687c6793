"""A Steiner tree in the kernel language, with edits that can be undone.

Each vertex of the tree points to its parent. During a move the tree may fall into several parts,
each with its own root. The edits keep the degrees and the objective up to date.
"""

from gpugrasp.compiler.containers import IndexedSet, Int32Array, Int64Array, SparseRows
from gpugrasp.compiler.language import Component, given, part, scratch, table

ROOT, OUTSIDE = -1, -2  # These stand in place of a parent.
NO_VERTEX = -1
_PARENT, _LENGTH, _DEGREE, _NEIGHBOURS = range(4)  # These are the columns of `Tree.backup`.


class Instance(Component):
    """The graph and its prizes. A terminal is a vertex whose prize outweighs everything else."""

    n: int = given()
    arcs: SparseRows = table()  # Row v has v's neighbours and their distances, the nearest first.
    prizes: Int64Array = table("n")
    terminal_prize: int = given()

    def is_terminal(self, v: int) -> bool:
        return self.prizes[v] >= self.terminal_prize


class Tree(Instance):
    parent: Int32Array = scratch("n")
    parent_length: Int64Array = scratch("n")  # This is the length of the edge to the parent.
    degree: Int32Array = scratch("n")
    # This is the exclusive or of a vertex's neighbours in the tree, so a leaf's is its neighbour.
    neighbour_xor: Int32Array = scratch("n")
    objective: int = 0  # This is the length of the edges, plus the prizes that are left out.

    # Row k of the backup has the entries of changed[k] as they were when the move began.
    changed: IndexedSet = part(capacity="n")
    backup: Int64Array = scratch("n", 4)
    old_objective: int = 0

    def __contains__(self, v: int) -> bool:
        return self.parent[v] != OUTSIDE

    def has_edge(self, v: int, w: int) -> bool:
        return self.parent[w] == v or self.parent[v] == w

    def edge_length(self, v: int, w: int) -> int:
        return self.parent_length[v] if self.parent[v] == w else self.parent_length[w]

    def is_key(self, v: int) -> bool:
        """Whether key paths end at v. A prize counts only if it pays for the edge to the parent."""
        return self.degree[v] != 2 or self.prizes[v] > self.parent_length[v]

    def count_edge(self, v: int, w: int, change: int) -> None:
        self.degree[v] += change
        self.degree[w] += change
        self.neighbour_xor[v] ^= w
        self.neighbour_xor[w] ^= v

    def begin_move(self) -> None:
        self.changed.clear()
        self.old_objective = self.objective

    def _back_up(self, v: int) -> None:
        if v not in self.changed:
            k = len(self.changed)
            self.changed.add(v)
            self.backup[k, _PARENT] = self.parent[v]
            self.backup[k, _LENGTH] = self.parent_length[v]
            self.backup[k, _DEGREE] = self.degree[v]
            self.backup[k, _NEIGHBOURS] = self.neighbour_xor[v]

    def undo_move(self) -> None:
        for k, v in enumerate(self.changed):
            self.parent[v] = self.backup[k, _PARENT]
            self.parent_length[v] = self.backup[k, _LENGTH]
            self.degree[v] = self.backup[k, _DEGREE]
            self.neighbour_xor[v] = self.backup[k, _NEIGHBOURS]
        self.objective = self.old_objective

    def add_vertex(self, v: int) -> None:
        self._back_up(v)
        self.parent[v] = ROOT
        self.objective -= self.prizes[v]

    def remove_vertex(self, v: int) -> None:
        """Removes v with the edge to its parent. Any neighbours that it has must be removed too."""
        self._back_up(v)
        self.objective += self.removal_delta(v)
        self.parent[v] = OUTSIDE
        self.degree[v] = self.neighbour_xor[v] = 0

    def removal_delta(self, v: int) -> int:
        return self.prizes[v] - (self.parent_length[v] if self.parent[v] >= 0 else 0)

    def cut(self, v: int, w: int) -> None:
        self._back_up(v)
        self._back_up(w)
        self.objective -= self.edge_length(v, w)
        self.parent[v if self.parent[v] == w else w] = ROOT
        self.count_edge(v, w, -1)

    def link(self, v: int, w: int, length: int) -> None:
        """Adds an edge between two parts. The part of w keeps its root."""
        self.make_root(v)
        self._back_up(w)
        self.parent[v] = w
        self.parent_length[v] = length
        self.objective += length
        self.count_edge(v, w, 1)

    def make_root(self, v: int) -> None:
        new_parent, new_length = ROOT, 0
        while v != ROOT:
            self._back_up(v)
            old_parent, old_length = self.parent[v], self.parent_length[v]
            self.parent[v] = new_parent
            self.parent_length[v] = new_length
            new_parent, new_length, v = v, old_length, old_parent

    def trim(self, v: int, kept: int = NO_VERTEX) -> int:
        """Removes leaves whose prizes do not pay for their edges, from v inward.

        Returns the first vertex that stays, which is `kept` at the latest.
        """
        while (
            v != kept
            and self.degree[v] == 1
            and self.prizes[v] <= self.edge_length(v, self.neighbour_xor[v])
        ):
            w = self.neighbour_xor[v]
            self.cut(v, w)
            self.remove_vertex(v)
            v = w
        return v
