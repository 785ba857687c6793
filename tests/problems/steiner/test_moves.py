"""The tree's incremental data, checked against a count from scratch after every move."""

import networkx as nx
import numpy as np
import pytest

import gpugrasp as g
from gpugrasp.compiler.twins import PythonAssembler
from gpugrasp.problems.steiner.annealing import KeyPathAnnealing
from tests.support.helpers import context_of

N = 40


def state_of(tree):
    arrays = tree.parent, tree.parent_length, tree.degree, tree.neighbour_xor
    return tree.objective, *map(list, arrays)


def assert_consistent(tree):
    graph = nx.empty_graph([v for v in range(N) if v in tree])
    graph.add_edges_from((v, tree.parent[v]) for v in range(N) if tree.parent[v] >= 0)
    assert nx.is_tree(graph)
    for v in range(N):
        neighbours = np.array(list(graph[v]) if v in graph else [], int)
        assert tree.degree[v] == len(neighbours)
        assert tree.neighbour_xor[v] == np.bitwise_xor.reduce(neighbours)
    length = sum(dict(tree.arcs.items(v))[w] for v, w in graph.edges)
    assert tree.objective == length + sum(tree.prizes[v] for v in range(N) if v not in graph)


@pytest.mark.parametrize("kind", ["steiner", "pcst"])
def test_a_move_leaves_a_consistent_tree_and_can_be_undone(kind):
    formulation = context_of(g.generate(kind, N, m=90, size=12), "numpy").formulation
    numbers = {"key": 1, "cost": 0, "steps": 1, "initial_temperature": 1.0}
    arguments = formulation.arguments | numbers | {"x": np.ones(N, np.int8)}
    search = PythonAssembler(arguments).assemble(KeyPathAnnealing, {}, {})
    search.begin()
    tree, accepted = search.tree, set()
    for turn, v in enumerate(np.random.default_rng(0).integers(0, N, 300).tolist()):
        assert_consistent(tree)
        before = state_of(tree)
        move = search.moves.eliminate if v in tree else search.moves.insert
        tree.begin_move()
        if move(v, tree.objective + 50) and turn % 2:
            accepted.add(move.__name__)
        else:
            tree.undo_move()
            assert state_of(tree) == before
    assert accepted == {"eliminate", "insert"}
