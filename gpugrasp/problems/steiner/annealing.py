"""Simulated annealing on a Steiner tree, over the moves of moves.py, and a relinking that uses it.

The scheme is our own. Each sweep lists candidate vertices depth first along the tree, and tries one
move at each. The root follows the moves, so that the paths up to it stay short. If a sweep ends
below the incumbent, the tree is spanned and pruned afresh, and becomes the incumbent.

Between moves there is a single tree that holds every terminal. `x` and `cost` hold the incumbent.
"""

from gpugrasp.compiler.containers import CoolingSchedule, Int8Array, IntList
from gpugrasp.compiler.language import given, part, row, scratch
from gpugrasp.problems.steiner.builder import TreeRoutine
from gpugrasp.problems.steiner.moves import KeyPathMoves
from gpugrasp.problems.steiner.path_search import PathSearch
from gpugrasp.problems.steiner.tree import ROOT

# Moves differ too much in cost to be counted, so work is measured in arcs scanned.
WORK_PER_STEP = 1000
_WORK_PER_MOVE = 30  # A move costs so much beyond the arcs that it scans.
_DESCENT_FROM = 7 / 8  # After this share of the steps, the temperature is 0.
# A path search starts from so many key paths' share of the tree's vertices, and scans so many key
# paths' share of the graph's arcs. Each limit also has a fixed part.
_SOURCE_SHARES, _FIXED_SOURCES = 6, 2
_ARC_SHARES, _FIXED_ARCS = 4, 64
# Of every `most_sources` ordinary vertices on the tree, and beside it, this many are candidates.
_SAMPLED_INSIDE, _SAMPLED_OUTSIDE = 8, 16


class KeyPathAnnealing(TreeRoutine):
    steps: int = given()
    initial_temperature: float = given()  # Its unit is the mean length of a key path.
    cooling: CoolingSchedule = part(halvings=3)
    paths: PathSearch = part()
    moves: KeyPathMoves = part()

    candidates: IntList = part(capacity="n")
    next_candidate: int = 0
    stack: IntList = part(capacity="n")
    considered: Int8Array = scratch("n")

    def start(self) -> None:
        for v in range(self.n):
            self.select_at_start(v)
        self.builder.build()
        self.store_solution()
        size = sum(self.builder.selected)
        length = sum(self.tree.parent_length[v] for v in range(self.n) if self.tree.parent[v] >= 0)
        key_paths = 1 + sum(v in self.tree and self.tree.is_key(v) for v in range(self.n))
        self.moves.mean_key_path = length // key_paths + 1
        self.paths.most_sources = _FIXED_SOURCES + _SOURCE_SHARES * size // key_paths
        self.paths.most_arcs = _FIXED_ARCS + _ARC_SHARES * self.arcs.offsets[self.n] // key_paths
        self.list_candidates()

    def select_at_start(self, v: int) -> None:
        self.builder.selected[v] = self.x[v]

    def step(self, t: int) -> bool:
        factor = self.cooling.factor(t) if t < _DESCENT_FROM * self.steps else 0.0
        temperature = self.moves.mean_key_path * self.initial_temperature * factor
        while self.paths.work < WORK_PER_STEP * (t + 1):
            self.paths.work += _WORK_PER_MOVE
            if self.next_candidate < len(self.candidates):
                self.try_move(self.candidates[self.next_candidate], temperature)
                self.next_candidate += 1
            else:
                if self.tree.objective < self.cost:
                    self.finish()
                self.list_candidates()
        return t + 1 < self.steps

    def finish(self) -> None:
        """Rebuilds the tree on its vertices, and stores it unless the incumbent is better."""
        for v in range(self.n):
            self.builder.selected[v] = int(v in self.tree)
        self.builder.build()
        if self.tree.objective <= self.cost:
            self.store_solution()

    def try_move(self, v: int, temperature: float) -> None:
        if self.tree.degree[v] > 0:
            self.root_at_random_neighbour(v)  # This chooses which key path lies above v.
        self.tree.begin_move()
        limit = self.tree.objective + int(temperature * self.random.exponential())
        made = self.moves.eliminate(v, limit) if v in self.tree else self.moves.insert(v, limit)
        if not made or self.tree.objective > limit:
            self.tree.undo_move()

    def root_at_random_neighbour(self, v: int) -> None:
        to_skip = self.random.below(self.tree.degree[v])
        for w in self.arcs[v]:
            if self.tree.has_edge(v, w):
                if to_skip == 0:
                    self.tree.make_root(w)
                    return
                to_skip -= 1

    def list_candidates(self) -> None:
        """Considers the tree's vertices and their neighbours depth first, and then other prizes."""
        self.candidates.clear()
        self.next_candidate = 0
        self.paths.work += self.n // 4  # A pass over the vertices is cheaper than one over arcs.
        for v in range(self.n):
            self.considered[v] = 0
            if self.tree.parent[v] == ROOT:
                self.stack.append(v)
        while len(self.stack) > 0:
            v = self.stack.pop()
            self.consider(v)
            for w in self.arcs[v]:
                if self.tree.parent[w] == v:
                    self.stack.append(w)
                elif w not in self.tree and not self.considered[w]:
                    self.consider(w)
        for v in range(self.n):
            if self.prizes[v] and not self.considered[v]:
                self.consider(v)

    def consider(self, v: int) -> None:
        """Lists every branching, and every prize above half of its shortest edge.

        Of the other vertices, it samples about one on each key path, and a few beside it that have
        two edges to the tree.
        """
        self.considered[v] = 1
        self.paths.work += len(self.arcs[v])
        shortest = self.arcs.offsets[v]
        wanted = len(self.arcs[v]) > 0 and 2 * self.prizes[v] > self.arcs.values[shortest]
        if v in self.tree:
            wanted = wanted or self.tree.degree[v] > 2 or self.is_sampled(_SAMPLED_INSIDE)
        elif not wanted:
            edges_to_tree = sum(w in self.tree for w in self.arcs[v])
            wanted = edges_to_tree >= 2 and self.is_sampled(_SAMPLED_OUTSIDE)
        if wanted and not self.paths.excluded[v]:
            self.candidates.append(v)

    def is_sampled(self, count: int) -> bool:
        return self.random.below(self.paths.most_sources) < count


class UnionAnnealing(KeyPathAnnealing):
    """Relinks two trees: it builds a tree on the union of their vertices, and anneals within it."""

    guide: Int8Array = row("n")

    def select_at_start(self, v: int) -> None:
        self.builder.selected[v] = self.x[v] | self.guide[v]
        self.paths.excluded[v] = 1 - self.builder.selected[v]
